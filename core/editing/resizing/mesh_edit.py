"""An edit to a mesh while it is being put together."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Floats, Index, Indices


class DoesNotFitError(Exception):
    """The new fillet runs off a wall, or folds."""


@dataclass(frozen=True, eq=False)
class Patchwork:
    """New faces, and the old ones whose materials and UVs they take over."""

    faces: list[list[int]]
    sources: Indices  # Triangles.
    is_fillet: bool
    normal: Callable[[Floats], Floats]  # Of the true surface, with either sign.


@dataclass(eq=False)
class Draft:
    """New vertices are numbered on from the mesh's own."""

    points: Floats
    origins: Floats  # Where on the old fillet each vertex takes its UVs from.
    patches: list[Patchwork] = field(default_factory=list)
    sharp_edges: list[Indices] = field(default_factory=list)  # Paths of vertices.
    successors: list[Indices] = field(default_factory=list)  # (k, 4): a new edge, and its old one.
    is_tapered: bool = False

    def succeed(self, new: Indices, old: Indices) -> None:
        """Note that a path takes the place of another, for the sake of the edges' marks."""
        rows = ((np.arange(len(new) - 1) + 0.5) * (len(old) - 1) / max(len(new) - 1, 1)).astype(
            Index
        )
        self.successors.append(np.column_stack([new[:-1], new[1:], old[rows], old[rows + 1]]))

    def add(self, points: Floats, origins: Floats) -> Indices:
        numbers = len(self.points) + np.arange(points.size // 3).reshape(points.shape[:-1])
        self.points = np.vstack([self.points, points.reshape(-1, 3)])
        self.origins = np.vstack([self.origins, origins.reshape(-1, 3)])
        return numbers


def quads(lattice: Indices) -> list[list[int]]:
    """The cells of a lattice of vertices, as triangles where two corners are one."""
    cells = np.stack(
        [lattice[:-1, :-1], lattice[1:, :-1], lattice[1:, 1:], lattice[:-1, 1:]], axis=-1
    )
    return [list(dict.fromkeys(cell)) for cell in cells.reshape(-1, 4).tolist()]
