"""The mathutils routine that is passed to the core, which cannot import Blender."""

from dataclasses import dataclass

import numpy as np
from mathutils.bvhtree import BVHTree

from ..core.base.arrays import TINY, Floats, Index, Indices, chunks, grid_keys, renumber
from ..core.base.progress import PAUSE, Work, collected

_BLOCK = 4096  # Triangles in one tree. Blender takes them as lists, at about 1 kB each.
_CELLS = 32  # Along each side of the grid that sorts the triangles into blocks.


@dataclass(frozen=True, eq=False)
class _Block:
    """A tree over some triangles that lie near each other."""

    members: Indices
    tree: BVHTree
    low: Floats
    high: Floats

    @classmethod
    def of(cls, points: Floats, triangles: Indices, members: Indices) -> "_Block":
        used, local = renumber(triangles[members])
        own = points[used].astype(np.float32)  # As the tree has them.
        tree = BVHTree.FromPolygons(own.tolist(), local.tolist(), all_triangles=True)
        return cls(members, tree, np.fmin.reduce(own), np.fmax.reduce(own))


def overlap(points: Floats, first: Indices, second: Indices) -> Work[Indices]:
    """The pairs (k, 2) of a triangle in `first` and one in `second` that intersect."""
    blocks = yield from _blocks(points, first)
    others = blocks if second is first else (yield from _blocks(points, second))
    pairs = [np.empty((0, 2), Index)]
    for block in blocks:
        for other in others:
            if (block.low <= other.high).all() and (other.low <= block.high).all():
                yield PAUSE
                own = np.array(block.tree.overlap(other.tree), Index).reshape(-1, 2)
                pairs.append(np.column_stack([block.members[own[:, 0]], other.members[own[:, 1]]]))
    return np.vstack(pairs)


def _blocks(points: Floats, triangles: Indices) -> Work[list[_Block]]:
    order = np.arange(len(triangles))
    if len(triangles) > _BLOCK:
        places = np.nan_to_num(points[triangles[:, 0]], posinf=0, neginf=0)
        places -= places.min(axis=0)
        order = np.argsort(grid_keys(_CELLS * places / (places.max() + TINY)), kind="stable")
    parts = chunks(len(order), _BLOCK)
    return (yield from collected(_Block.of(points, triangles, order[part]) for part in parts))
