"""The faces of the old fillet, and the chains of vertices that bound each stretch of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length
from ...base.errors import FitError
from ...fillets.edge_blend import EdgeBlend
from ...mesh.halfedge_mesh import HalfedgeMesh

_ACROSS = 0.8  # Of the strip's width.
_PINHOLE = 30  # Triangles.

TANGLED = (
    "The faces of this fillet do not form a simple band. "
    "Select all of it from wall to wall, and mend any holes or flipped faces in it"
)


@dataclass(frozen=True, eq=False)
class BorderChain:
    """A path along the outline, with the stretch on its left."""

    vertices: Indices
    beyond: Indices  # The face across each edge, or -1.


@dataclass(frozen=True, eq=False)
class Outline:
    rails: tuple[
        BorderChain, BorderChain
    ]  # Along the first wall and the second. A loop repeats its start.
    ends: tuple[BorderChain, ...]  # At u = 0 and at u = 1; none for a loop.


def old_faces(
    mesh: HalfedgeMesh, chosen: Mask, blends: Sequence[EdgeBlend], tolerance: float, cell: float
) -> Indices:
    """For each triangle, the stretch that it is part of, or -1.

    A stretch that was fitted to a thinned mesh may end up to two of its `cell`s short.
    """
    owners, least = np.full(len(chosen), -1), np.full(len(chosen), np.inf)
    centers = mesh.facets.centers
    for index, blend in enumerate(blends):
        net, slack = blend.sheet.spline.c, 0.1 * blend.width + 2 * max(tolerance, cell)
        inside = (centers > net.min(axis=(0, 1)) - slack) & (centers < net.max(axis=(0, 1)) + slack)
        rows = np.flatnonzero(inside.all(axis=1))
        rows = rows[blend.sheet.roughly_within(centers[rows], 2 * slack)]
        u, v = blend.sheet.coordinates(centers[rows])
        away = centers[rows] - blend.sheet.points_at(u, v)
        gaps, sag = length(away), np.abs(dot(away, blend.sheet.normals_at(u, v)))
        is_over = (gaps - sag < 0.05 * sag + 1e-4 * blend.width) & (gaps < slack)
        is_over &= blend.sheet.closed | ((u > 1e-6) & (u < 1 - 1e-6))
        is_over |= chosen[rows] & (gaps < 2 * cell) & (sag < tolerance)
        is_over &= (v > 1e-4) & (v < 1 - 1e-4)
        if blend.is_corner:
            is_over = chosen[rows] & (v > 1e-4)
        better = is_over & (gaps < least[rows])
        owners[rows[better]], least[rows[better]] = index, gaps[better]
    owners[~mesh.flood(owners >= 0, chosen)] = -1
    return owners


def tidied(mesh: HalfedgeMesh, polygons: Indices, owners: Indices, is_noisy: bool) -> Indices:
    """With each polygon in one piece, and no pinches or pinholes in the band."""
    whole = np.full(polygons.max() + 1, -1)
    for _ in range(20):
        np.maximum.at(whole, polygons, owners)
        owners = whole[polygons]
        band = owners >= 0
        rim = mesh.halfedges[mesh.outline(band)]
        pinched = np.bincount(rim.ravel(), minlength=len(mesh.points)) > 2
        by_vertex = np.full(len(mesh.points), -1)
        by_vertex[mesh.triangles[band]] = owners[band, None]
        gaps = ~band & mesh.touching(pinched)
        if is_noisy:
            gaps |= ~band & (mesh.beyond(band).sum(axis=1) > 1)  # Notches.
            holes = mesh.pieces(~band) + 1
            is_open = np.bincount(holes, (mesh.opposite_faces < 0).any(axis=1)) > 0
            gaps |= (
                ~band
                & ((np.bincount(holes) <= _PINHOLE) & ~is_open)[holes]
                & mesh.touching(by_vertex >= 0)
            )
        if not gaps.any():
            break
        owners = np.where(gaps, by_vertex[mesh.triangles].max(axis=1), owners)
    return owners


def outline_of(
    mesh: HalfedgeMesh, owners: Indices, index: int, blend: EdgeBlend, is_exact: bool
) -> Outline:
    loops = _loops(mesh, owners == index)
    if len(loops) != (2 if blend.sheet.closed else 1):
        raise FitError(TANGLED)
    if blend.sheet.closed:
        first, second = sorted(
            loops, key=lambda loop: blend.sheet.coordinates(mesh.points[loop.vertices])[1].mean()
        )
        return Outline((first, second), ())

    (loop,) = loops
    count = len(loop.beyond)
    places = _corners(mesh.points[loop.vertices[:-1]], blend, is_exact)
    # Where it ends on another stretch, both have to agree on the vertices that they share. Where
    # it ends at the mesh's border, no edge of that may go to a rail.
    neighbors = np.where(loop.beyond >= 0, owners[loop.beyond], -1)
    u, v = blend.sheet.coordinates(mesh.points[loop.vertices[:-1]])
    for end in (0, 1):
        is_here = np.round(u) == end
        near = neighbors[(neighbors >= 0) & is_here]
        is_shared = neighbors == np.bincount(near).argmax() if len(near) else loop.beyond < 0
        shared = np.flatnonzero(is_shared & is_here)
        gaps = (shared - np.roll(shared, 1) - 1) % count
        if len(near) or (np.count_nonzero(gaps) == 1 and np.ptp(v[shared]) > _ACROSS):
            start = int(gaps.argmax())
            pair = [shared[start], (shared[start - 1] + 1) % count]
            places[end] = sorted(pair, key=lambda place: v[place])

    def chain(one: int, other: int) -> BorderChain:
        """Between two corners, the way that passes no third."""
        for start, stop in ((one, other), (other, one)):
            steps = (stop - start) % count
            if np.sum((places.ravel() - start) % count <= steps) == 2:
                rows = (start + np.arange(steps + 1)) % count
                return BorderChain(loop.vertices[rows], loop.beyond[rows[:-1]])
        raise FitError(TANGLED)

    return Outline(
        (chain(*places[:, 0]), chain(*places[:, 1])), (chain(*places[0]), chain(*places[1]))
    )


def _corners(points: Floats, blend: EdgeBlend, is_exact: bool) -> Indices:
    """By end and by wall: which of an outline's points is farthest out along that contact line."""
    u = blend.sheet.coordinates(points)[0]
    run = blend.length
    strictness = 30 if is_exact else 1.5
    offs = [length(points - blend.sheet.points_at(u, wall)) for wall in (0, 1)]
    return np.array(
        [[np.argmax(way * run * u - strictness * off) for off in offs] for way in (-1, 1)]
    )


def _loops(mesh: HalfedgeMesh, faces: Mask) -> list[BorderChain]:
    rim = mesh.outline(faces)
    (starts, stops), beyond = mesh.halfedges[rim].T, mesh.opposite_faces[rim]
    edge_from = dict(zip(starts.tolist(), range(len(starts)), strict=True))
    if len(edge_from) < len(starts) or set(stops.tolist()) != edge_from.keys():
        raise FitError(TANGLED)
    loops = []
    while edge_from:
        edges = [edge_from.popitem()[1]]
        while (following := edge_from.pop(int(stops[edges[-1]]), None)) is not None:
            edges.append(following)
        loops.append(BorderChain(np.append(starts[edges], starts[edges[0]]), beyond[edges]))
    return loops
