"""Clean Up Part: every vertex onto the surfaces of the regions round it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..arrays import TINY, Floats, Indices, Mask, dot, length, sums
from ..connectivity import distinct_links, graph_of
from ..progress import Work
from ..samples import Facets
from ..sized import Sized
from .ground import Ground
from .segmentation import Segmentation
from .terrain import rows_by_label

_CROSSING = 1 - np.cos(np.radians(12))  # Surfaces that meet at less than this count as tangent.
_FARTHEST = 3.0  # A vertex goes to an edge no farther than this many of its own edges' lengths,
_THINNEST = 0.03  # and a face keeps this much of its area.
_UNTANGLING_ROUNDS = 24


@dataclass(frozen=True, eq=False)
class Cleaned:
    found: Segmentation  # A few faces change sides, so that none is squashed into an edge.
    held_back: int  # Vertices that stayed short of their place, where a face would have folded.


@dataclass(frozen=True, eq=False)
class _Bonds:
    """Which vertices belong on which surfaces."""

    surfaces: Sequence[Sized]
    table: csr_array  # Vertices by regions.
    reaches: Floats

    @property
    def counts(self) -> Indices:
        return np.diff(self.table.indptr)

    def placed(self, points: Floats, rows: Indices) -> Floats:
        """These vertices, from these points to the nearest that lie on all of their surfaces."""
        pairs = self.table[rows].tocoo()
        groups = [
            (self.surfaces[label], pairs.row[own])
            for label, own in enumerate(rows_by_label(pairs.col, len(self.surfaces)))
            if len(own)
        ]
        moved, is_shared = points.copy(), self.counts[rows] > 1
        for surface, own in groups:
            moved[own[~is_shared[own]]] = surface.nearest(points[own[~is_shared[own]]])
        groups = [(surface, own[is_shared[own]]) for surface, own in groups]
        crossed = _met(groups, moved, _CROSSING)
        # Walls that nearly miss each other meet far away, if at all.
        is_far = length(crossed - points) > self.reaches[rows]
        if (is_far & is_shared).any():
            groups = [(surface, own[is_far[own]]) for surface, own in groups]
            crossed[is_far] = _met(groups, moved, 0.5)[is_far]
        return crossed


def _met(groups: Sequence[tuple[Sized, Indices]], start: Floats, cutoff: float) -> Floats:
    """Gauss-Newton toward all surfaces, in the directions in which they differ by the cutoff."""
    points, rows = start.copy(), np.unique(np.concatenate([own for _, own in groups] + [[]]))
    rows = rows.astype(int)
    for _ in range(5 if len(rows) else 0):
        pulls, stiffness = np.zeros((len(rows), 3)), np.zeros((len(rows), 3, 3))
        for surface, own in groups:
            if len(own):
                gaps, normals = surface.offset(points[own])
                at = np.searchsorted(rows, own)
                pulls[at] -= gaps[:, None] * normals
                stiffness[at] += normals[:, :, None] * normals[:, None]
        values, axes = np.linalg.eigh(stiffness)
        steps = (
            np.einsum("nij,ni->nj", axes, pulls) * (values > cutoff) / np.maximum(values, cutoff)
        )
        points[rows] += np.einsum("nij,nj->ni", axes, steps)
    return points


def clean_up(found: Segmentation, polygons: Indices, movable: Mask) -> Work[Cleaned]:
    """`polygons` gives the face of each triangle. Only the `movable` vertices move."""
    yield 0.0
    ground = Ground.of(found.patch)
    surfaces = [surface.moved(ground.placement.inverse()) for surface in found.surfaces]
    start, cells, labels = ground.mesh.points, ground.mesh.triangles, found.labels[ground.rows]
    is_valid = ground.places >= 0
    free = np.bincount(ground.places[is_valid], ~movable[is_valid], len(start)) == 0
    if not len(cells):
        bonds = _bonds(surfaces, np.arange(len(start))[:, None], labels, np.zeros(len(start)))
        points, held_back = bonds.placed(start, np.arange(len(start))), 0
    else:
        edges = distinct_links(ground.mesh.sides.reshape(-1, 2))
        edges = np.vstack([edges, edges[:, ::-1]])
        spans = length(start[edges[:, 0]] - start[edges[:, 1]])
        degrees = np.maximum(np.bincount(edges[:, 0], minlength=len(start)), 1)
        reaches = _FARTHEST * np.bincount(edges[:, 0], spans, len(start)) / degrees
        faces = np.unique(polygons[ground.rows], return_inverse=True)[1]
        yield 0.2
        labels = _without_ears(ground, surfaces, labels, faces)
        bonds = _bonds(surfaces, cells, labels, reaches)
        points = np.where(free[:, None], bonds.placed(start, np.arange(len(start))), start)
        yield 0.5
        free &= bonds.counts > 0
        points, held_back = yield from _untangled(ground, bonds, points, edges, faces, free)
    moved = found.patch.points.copy()
    rows = np.flatnonzero(is_valid & movable)
    rows = rows[(points != start).any(axis=1)[ground.places[rows]]]
    moved[rows] = ground.placement(points[ground.places[rows]])
    patch = replace(found.patch, points=moved)
    return Cleaned(Segmentation(patch, ground.for_input(labels), found.surfaces), held_back)


def _bonds(surfaces: Sequence[Sized], cells: Indices, labels: Indices, reaches: Floats) -> _Bonds:
    vertices = cells[labels >= 0].ravel()
    ends = vertices, np.repeat(labels[labels >= 0], cells.shape[1])
    table = csr_array((np.ones(len(vertices), bool), ends), (len(reaches), max(len(surfaces), 1)))
    return _Bonds(surfaces, table, reaches)


def _without_ears(
    ground: Ground, surfaces: Sequence[Sized], labels: Indices, faces: Indices
) -> Indices:
    """A face that has all of its corners on one border goes to the other side, if it is off both.

    Otherwise it would collapse onto the edge. A face of a CAD mesh may well lie so, and is on its
    surface.
    """
    mesh, labels = ground.mesh, labels.copy()
    for turn in range(6):
        table = _bonds(surfaces, mesh.triangles, labels, np.zeros(len(mesh.points))).table
        on_border = np.diff(table.indptr)[mesh.triangles].min(axis=1) > 1
        is_ear = (np.bincount(faces, ~on_border) == 0)[faces] & (labels >= 0)
        rows = np.flatnonzero(is_ear)
        others = np.where(mesh.across[rows] >= 0, labels[mesh.across[rows]], -1)
        own, side = np.nonzero((others >= 0) & (others != labels[rows, None]))
        rows, others = rows[own], others[own, side]
        if not len(rows):
            break
        touches = np.all([table[corner, others] for corner in mesh.triangles[rows].T], axis=0)
        lean = np.zeros(len(rows))
        for surface, some in zip(surfaces, rows_by_label(labels[rows], len(surfaces)), strict=True):
            gaps = ground.terrain.gaps(surface, rows[some])
            lean[some] = np.abs(gaps).max(axis=0, initial=0)
        turns = touches & (lean > 1e-5)
        targets = np.full(faces.max() + 1, -1)
        targets[faces[rows[turns]]] = others[turns]
        # Two ears that face each other would only swap.
        targets[faces[rows[turns & (others > labels[rows]) & (turn % 2 == 0)]]] = -1
        labels = np.where(targets[faces] >= 0, targets[faces], labels)
    return labels


def _untangled(
    ground: Ground, bonds: _Bonds, points: Floats, edges: Indices, faces: Indices, free: Mask
) -> Work[tuple[Floats, int]]:
    """The vertices of folded faces relax along their surfaces and edges, or else step back."""
    mesh, start = ground.mesh, ground.mesh.points
    # A vertex on a border leans only on others that are on all of its surfaces.
    shared = (bonds.table[edges[:, 0]].multiply(bonds.table[edges[:, 1]])).sum(axis=1)
    leans = graph_of(len(points), edges[shared >= bonds.counts[edges[:, 0]]])
    supports = leans.sum(axis=1)
    adjacent = graph_of(len(points), edges)
    held = np.zeros(len(points), bool)
    near = np.arange(len(faces))
    for done in range(2 * _UNTANGLING_ROUNDS):
        folded = np.zeros(len(points), bool)
        folded[mesh.triangles[near[_folds(ground, points, near, faces)]]] = True
        if not (folded & free).any():
            break
        yield 0.5 + done / (4 * _UNTANGLING_ROUNDS)
        if done < _UNTANGLING_ROUNDS:
            folded |= (adjacent @ folded > 0) & (done > 2)
            rows = np.flatnonzero(folded & free & (supports > 1))
            middles = leans[rows] @ points / supports[rows, None]
            points[rows] = bonds.placed((points[rows] + 2 * middles) / 3, rows)
        else:
            rows = np.flatnonzero(folded & free)
            share = 0.5 if done < 1.5 * _UNTANGLING_ROUNDS else 1.0
            points[rows] += share * (start[rows] - points[rows])
            held[rows] = True
        near = np.flatnonzero(np.bincount(faces, mesh.touching(folded))[faces] > 0)
    return points, int(held.sum())


def _folds(ground: Ground, points: Floats, rows: Indices, faces: Indices) -> Mask:
    """Which of these triangles have turned over, or belong to a face that has all but vanished."""
    before, after = ground.mesh.facets[rows], Facets.by_area(points[ground.mesh.triangles[rows]])
    steady = ground.scan.terrain.normals[rows]
    steady *= np.sign(dot(steady, before.normals))[:, None]
    areas = after.weights * dot(after.normals, steady)
    old, new = (sums(faces[rows], values, faces.max() + 1) for values in (before.weights, areas))
    is_sound = before.weights > 1e-6 * ground.terrain.spacing**2 + TINY
    return is_sound & ((areas < -0.01 * before.weights) | (new < _THINNEST * old)[faces[rows]])
