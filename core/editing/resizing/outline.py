"""The faces of the old fillet, and the chains of vertices that bound each blend of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length
from ...base.errors import FitError
from ...fillets.edge_blend import EdgeBlend
from ...mesh.halfedge_mesh import HalfedgeMesh

_MIN_END_SPAN = 0.8  # Of the strip's width. An open border that spans less is not the strip's end.
_MAX_PINHOLE = 30  # Triangles. A hole this small in a scan's fillet is put down to noise.
_CLOSING_ROUNDS = 20  # A work limit: closing one gap can pinch off another.

TANGLED = (
    "The faces of this fillet do not form a simple band. "
    "Select all of it from wall to wall, and mend any holes or flipped faces in it"
)


@dataclass(frozen=True, eq=False)
class BorderChain:
    """A path along the outline, with the blend on its left."""

    vertices: Indices
    beyond: Indices  # The face across each edge, or -1.


@dataclass(frozen=True, eq=False)
class Outline:
    rails: tuple[BorderChain, BorderChain]  # Along each wall. A loop repeats its start.
    ends: tuple[BorderChain, ...]  # At u = 0 and at u = 1; none for a loop.


def label_old_faces(
    mesh: HalfedgeMesh, chosen: Mask, blends: Sequence[EdgeBlend], tolerance: float, cell: float
) -> Indices:
    """For each triangle, the blend that it is part of, or -1.

    A blend that was fitted to a thinned mesh may end up to two of its `cell`s short.
    """
    owners, least = np.full(len(chosen), -1), np.full(len(chosen), np.inf)
    centers = mesh.facets.centers
    for index, blend in enumerate(blends):
        net, slack = blend.surface.spline.c, 0.1 * blend.width + 2 * max(tolerance, cell)
        inside = (centers > net.min(axis=(0, 1)) - slack) & (centers < net.max(axis=(0, 1)) + slack)
        near = np.flatnonzero(inside.all(axis=1))
        near = near[blend.surface.roughly_within(centers[near], 2 * slack)]
        u, v = blend.surface.coordinates(centers[near])
        away = centers[near] - blend.surface.points_at(u, v)
        distances, sag = length(away), np.abs(dot(away, blend.surface.normals_at(u, v)))
        is_over = (distances - sag < 0.05 * sag + 1e-4 * blend.width) & (distances < slack)
        is_over &= blend.surface.closed | ((u > 1e-6) & (u < 1 - 1e-6))
        is_over |= chosen[near] & (distances < 2 * cell) & (sag < tolerance)
        is_over &= (v > 1e-4) & (v < 1 - 1e-4)
        if blend.is_corner:
            is_over = chosen[near] & (v > 1e-4)
        better = is_over & (distances < least[near])
        owners[near[better]], least[near[better]] = index, distances[better]
    owners[~mesh.flood(owners >= 0, chosen)] = -1
    return owners


def close_gaps(mesh: HalfedgeMesh, polygons: Indices, owners: Indices, is_noisy: bool) -> Indices:
    """Extend the blends' labels over whole polygons, and over pinches and pinholes in the band."""
    whole = np.full(polygons.max() + 1, -1)
    for _ in range(_CLOSING_ROUNDS):
        np.maximum.at(whole, polygons, owners)
        owners = whole[polygons]
        band = owners >= 0
        rim = mesh.halfedges[mesh.outline(band)]
        pinched = np.bincount(rim.ravel(), minlength=len(mesh.points)) > 2
        by_vertex = np.full(len(mesh.points), -1)
        by_vertex[mesh.triangles[band]] = owners[band, None]
        gaps = ~band & mesh.touching(pinched)
        if is_noisy:
            gaps |= ~band & (mesh.halfedges_facing(band).sum(axis=1) > 1)  # Notches.
            holes = mesh.face_components(~band) + 1
            is_open = np.bincount(holes, (mesh.opposite_faces < 0).any(axis=1)) > 0
            is_pinhole = (np.bincount(holes) <= _MAX_PINHOLE) & ~is_open
            gaps |= ~band & is_pinhole[holes] & mesh.touching(by_vertex >= 0)
        if not gaps.any():
            break
        owners = np.where(gaps, by_vertex[mesh.triangles].max(axis=1), owners)
    return owners


def outline_of(
    mesh: HalfedgeMesh, owners: Indices, index: int, blend: EdgeBlend, is_exact: bool
) -> Outline:
    """Split the outline of the blend at `index` into its two rails and its ends."""
    loops = _loops(mesh, owners == index)
    if len(loops) != (2 if blend.surface.closed else 1):
        raise FitError(TANGLED)
    if blend.surface.closed:
        first, second = sorted(
            loops, key=lambda loop: blend.surface.coordinates(mesh.points[loop.vertices])[1].mean()
        )
        return Outline((first, second), ())

    (loop,) = loops
    count = len(loop.beyond)
    corners = _corners(mesh.points[loop.vertices[:-1]], blend, is_exact)
    # Where it ends on another blend, both have to agree on the vertices that they share. Where
    # it ends at the mesh's border, no edge of that may go to a rail.
    neighbors = np.where(loop.beyond >= 0, owners[loop.beyond], -1)
    u, v = blend.surface.coordinates(mesh.points[loop.vertices[:-1]])
    for end in (0, 1):
        is_here = np.round(u) == end
        near = neighbors[(neighbors >= 0) & is_here]
        is_shared = neighbors == np.bincount(near).argmax() if len(near) else loop.beyond < 0
        shared = np.flatnonzero(is_shared & is_here)
        skips = (shared - np.roll(shared, 1) - 1) % count
        if len(near) or (np.count_nonzero(skips) == 1 and np.ptp(v[shared]) > _MIN_END_SPAN):
            start = int(skips.argmax())
            pair = [shared[start], (shared[start - 1] + 1) % count]
            corners[end] = sorted(pair, key=lambda corner: v[corner])

    def chain(corner_a: int, corner_b: int) -> BorderChain:
        """The chain between two corners that passes no third corner."""
        for start, stop in ((corner_a, corner_b), (corner_b, corner_a)):
            steps = (stop - start) % count
            if np.sum((corners.ravel() - start) % count <= steps) == 2:
                indices = (start + np.arange(steps + 1)) % count
                return BorderChain(loop.vertices[indices], loop.beyond[indices[:-1]])
        raise FitError(TANGLED)

    rails = chain(*corners[:, 0]), chain(*corners[:, 1])
    return Outline(rails, (chain(*corners[0]), chain(*corners[1])))


def _corners(points: Floats, blend: EdgeBlend, is_exact: bool) -> Indices:
    """The outline's points (2, 2) farthest out along each contact line, by end and by wall."""
    u = blend.surface.coordinates(points)[0]
    run = blend.length
    strictness = 30 if is_exact else 1.5
    distances = [length(points - blend.surface.points_at(u, wall)) for wall in (0, 1)]
    return np.array(
        [[np.argmax(sign * run * u - strictness * off) for off in distances] for sign in (-1, 1)]
    )


def _loops(mesh: HalfedgeMesh, faces: Mask) -> list[BorderChain]:
    """The closed chains that bound these faces."""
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
