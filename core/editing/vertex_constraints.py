"""Vertices that belong on one surface, or on the edge or corner where several meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Floats, Indices, indices_by_label, length
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.intersection import intersect

_CROSSING = 1 - np.cos(np.radians(12))  # Surfaces that meet at less than this count as tangent.
_STEEP_CROSSING = 0.5  # The same for 60°, at which a small error cannot move an edge far.


@dataclass(frozen=True, eq=False)
class VertexConstraints:
    surfaces: Sequence[AnalyticSurface]
    table: csr_array  # Vertices by regions.
    reaches: Floats  # How far each may go to an edge.

    @classmethod
    def of(
        cls, surfaces: Sequence[AnalyticSurface], cells: Indices, labels: Indices, reaches: Floats
    ) -> "VertexConstraints":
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
            for label, own in enumerate(indices_by_label(pairs.col, len(self.surfaces)))
            if len(own)
        ]
        moved, is_shared = points.copy(), self.counts[rows] > 1
        for surface, own in groups:
            moved[own[~is_shared[own]]] = surface.nearest(points[own[~is_shared[own]]])
        shared = np.flatnonzero(is_shared)
        met = self._meet(groups, moved, shared, _CROSSING)
        # Walls that nearly miss each other meet far away, if at all.
        is_far = length(met - points[shared]) > self.reaches[rows[shared]]
        met[is_far] = self._meet(groups, moved, shared[is_far], _STEEP_CROSSING)
        moved[shared] = met
        return moved

    @staticmethod
    def _meet(
        groups: Sequence[tuple[AnalyticSurface, Indices]],
        points: Floats,
        chosen: Indices,
        cutoff: float,
    ) -> Floats:
        """The chosen points, each moved to where the surfaces of its groups meet."""
        position = np.full(len(points), -1)
        position[chosen] = np.arange(len(chosen))
        surfaces = [(one.offset, position[own][position[own] >= 0]) for one, own in groups]
        return intersect(surfaces, points[chosen], steps=5, cutoff=cutoff)
