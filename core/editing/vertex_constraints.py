"""Vertices that belong on one surface, or on the edge or corner where several meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Floats, Index, Indices, length
from ..segmentation.cell_graph import rows_by_label
from ..surfaces.analytic import Sized

_CROSSING = 1 - np.cos(np.radians(12))  # Surfaces that meet at less than this count as tangent.


@dataclass(frozen=True, eq=False)
class Bonds:
    surfaces: Sequence[Sized]
    table: csr_array  # Vertices by regions.
    reaches: Floats  # How far each may go to an edge.

    @classmethod
    def of(
        cls, surfaces: Sequence[Sized], cells: Indices, labels: Indices, reaches: Floats
    ) -> "Bonds":
        ends = cells[labels >= 0].ravel(), np.repeat(labels[labels >= 0], cells.shape[1])
        shape = len(reaches), max(len(surfaces), 1)
        return cls(surfaces, csr_array((np.ones(len(ends[0]), bool), ends), shape), reaches)

    @property
    def counts(self) -> Indices:
        return np.diff(self.table.indptr)

    def gaps(self, points: Floats) -> Floats:
        """How far each vertex is from the farthest of its surfaces."""
        columns, gaps = self.table.tocsc(), np.zeros(len(points))
        for surface, own in zip(
            self.surfaces, np.split(columns.indices, columns.indptr[1:]), strict=False
        ):
            gaps[own] = np.maximum(gaps[own], np.abs(surface.distance(points[own])))
        return gaps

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
    points = start.copy()
    rows = np.unique(np.concatenate([np.empty(0, Index), *(own for _, own in groups)]))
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
