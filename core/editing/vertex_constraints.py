"""Vertices that belong on one surface, or on the edge or corner where several meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..base.arrays import Floats, Indices, indices_by_label, length
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.intersection import intersect

_TANGENT_CUTOFF = 1 - np.cos(np.radians(12))  # Surfaces that meet at less count as tangent.
_STEEP_CUTOFF = 0.5  # The same for 60°, at which a small error cannot move an edge far.


@dataclass(frozen=True, eq=False)
class VertexConstraints:
    surfaces: Sequence[AnalyticSurface]
    incidence: csr_array  # Which regions (columns) each vertex (row) belongs to.
    reaches: Floats  # How far each vertex may move to reach an edge.

    @classmethod
    def of(
        cls, surfaces: Sequence[AnalyticSurface], cells: Indices, labels: Indices, reaches: Floats
    ) -> "VertexConstraints":
        vertices, regions = cells[labels >= 0].ravel(), labels[labels >= 0].repeat(cells.shape[1])
        owners = np.full(len(reaches), -1)
        owners[vertices] = regions  # Most vertices have only this one, and need no sorting.
        is_other, used = owners[vertices] != regions, np.flatnonzero(owners >= 0)
        ends = np.r_[used, vertices[is_other]], np.r_[owners[used], regions[is_other]]
        shape = len(reaches), max(len(surfaces), 1)
        return cls(surfaces, csr_array((np.ones(len(ends[0]), bool), ends), shape), reaches)

    @property
    def counts(self) -> Indices:
        """The number of surfaces that each vertex belongs to."""
        return np.diff(self.incidence.indptr)

    def errors(self, points: Floats) -> Floats:
        """How far each vertex is from the farthest of its surfaces."""
        columns, errors = self.incidence.tocsc(), np.zeros(len(points))
        by_region = np.split(columns.indices, columns.indptr[1:])
        for surface, members in zip(self.surfaces, by_region, strict=False):
            errors[members] = np.maximum(errors[members], np.abs(surface.distance(points[members])))
        return errors

    def project(self, points: Floats, vertices: Indices) -> Floats:
        """Move `points`, one for each of `vertices`, to the nearest spot on all their surfaces."""
        pairs = self.incidence[vertices].tocoo()
        groups = [
            (self.surfaces[label], pairs.row[members])
            for label, members in enumerate(indices_by_label(pairs.col, len(self.surfaces)))
            if len(members)
        ]
        moved, is_shared = points.copy(), self.counts[vertices] > 1
        for surface, members in groups:
            inner = members[~is_shared[members]]
            moved[inner] = surface.nearest(points[inner])
        shared = np.flatnonzero(is_shared)
        met = self._intersect(groups, moved, shared, _TANGENT_CUTOFF)
        # Walls that nearly miss each other meet far away, if at all.
        is_far = length(met - points[shared]) > self.reaches[vertices[shared]]
        met[is_far] = self._intersect(groups, moved, shared[is_far], _STEEP_CUTOFF)
        moved[shared] = met
        return moved

    @staticmethod
    def _intersect(
        groups: Sequence[tuple[AnalyticSurface, Indices]],
        points: Floats,
        chosen: Indices,
        cutoff: float,
    ) -> Floats:
        """The chosen points, each moved to where the surfaces of its groups meet."""
        position = np.full(len(points), -1)
        position[chosen] = np.arange(len(chosen))
        listed = ((surface, position[members]) for surface, members in groups)
        surfaces = [(surface.offset, indices[indices >= 0]) for surface, indices in listed]
        return intersect(surfaces, points[chosen], steps=5, cutoff=cutoff, takes_any_points=True)
