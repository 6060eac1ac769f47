"""Removing the triangles that have no area: those with an edge of no length, and caps."""

from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Indices, edge_keys, length
from .graphs import components
from .halfedge_mesh import HalfedgeMesh

_MAX_ROUNDS = 12  # A work limit. Each one takes a layer off a stack of caps.


def without_null_edges(mesh: HalfedgeMesh, tolerance: float) -> tuple[HalfedgeMesh, Indices]:
    """The mesh with its shorter edges collapsed, and the triangles that it keeps."""
    corners = mesh.facets.corners
    if (is_null := length(np.roll(corners, -1, axis=1) - corners) < tolerance).any():
        groups = components(len(mesh.points), mesh.halfedges[is_null])
        homes = np.unique(groups, return_index=True)[1][groups]
        mesh = replace(mesh, triangles=homes[mesh.triangles])
    kept = np.flatnonzero(mesh.is_proper)
    is_whole = len(kept) == len(mesh.triangles)
    return mesh if is_whole else replace(mesh, triangles=mesh.triangles[kept]), kept


def without_caps(mesh: HalfedgeMesh, tolerance: float) -> tuple[HalfedgeMesh, Indices, Indices]:
    """The mesh without caps, the triangle that each of its own is part of, and the caps' tips.

    A cap has its tip on its long side. Flipping that side divides the triangle beyond at the tip.
    """
    sources, tips = np.arange(len(mesh.triangles)), [mesh.triangles[:0, 0]]
    for _ in range(_MAX_ROUNDS):
        if not len(sides := _flippable_sides(mesh, tolerance)):
            break
        (caps, corner), (hosts, other) = np.divmod(sides, 3), np.divmod(mesh.twins.flat[sides], 3)
        triangles = mesh.triangles.copy()
        triangles[caps, corner - 2] = mesh.triangles[hosts, other - 1]
        triangles[hosts, other - 2] = mesh.triangles[caps, corner - 1]
        mesh, sources[caps] = replace(mesh, triangles=triangles), sources[hosts]
        tips.append(triangles[caps, corner - 1])
    return mesh, sources, np.concatenate(tips)


def _flippable_sides(mesh: HalfedgeMesh, tolerance: float) -> Indices:
    """The long sides of caps whose flips make new edges, and share no triangle."""
    corners, triangles = mesh.facets.corners, mesh.triangles
    spans = length(np.roll(corners, -1, axis=1) - corners)
    longest = spans.argmax(axis=1)
    is_cap = 2 * mesh.facets.weights / (spans.max(axis=1) + TINY) < tolerance
    if not len(caps := np.flatnonzero(is_cap)):
        return caps
    sides = 3 * caps + longest[caps]
    hosts, other = np.divmod(mesh.twins.flat[sides], 3)
    # A host that is a cap too has to wait for its own flip, unless the two share their long side.
    is_ready = (hosts >= 0) & (~is_cap[hosts] | (longest[hosts] == other))
    is_ready &= triangles.flat[sides] != triangles[hosts, other]  # They have to be wound alike.
    tips = triangles[caps, longest[caps] - 1], triangles[hosts, other - 1]
    count = len(mesh.points)
    keys, present = edge_keys(*tips, count), edge_keys(triangles, np.roll(triangles, 1, 1), count)
    rows = np.flatnonzero(is_ready & (tips[0] != tips[1]) & ~np.isin(keys, present))
    for shared in keys, hosts:  # Of two caps back to back, one goes first by its key.
        rows = rows[np.unique(shared[rows], return_index=True)[1]]
    return sides[rows]
