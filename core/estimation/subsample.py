"""The thousand or so samples on which starts are tried, outliers found and shapes compared."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import Floats, Indices, sample_by_weight, thinned
from ..mesh.neighbors import nearest_neighbors, tangent_planes
from ..mesh.samples import Facets, Samples
from ..mesh.triangle_mesh import TriangleMesh

# A vertex off by less than this share of the faces' own sag is as exact as the mesh can show.
SAG_SHARE = 0.05

_PROBE_POINTS = 1200
_PROBE_FACETS = 400
_MEASURED_FACETS = 4000  # Of a larger mesh, only this many triangles have their area taken.
_SKETCH_POINTS = 250
_NEIGHBORS = 12
_FINEST_ERROR = 3e-6  # Of the size. No artist tells shapes apart by less.


@dataclass(frozen=True, eq=False)
class Subsample:
    samples: Samples
    triangles: Facets
    floor: float  # Errors below this are rounding.

    @classmethod
    def of(cls, samples: Samples, mesh: TriangleMesh) -> "Subsample":
        floor = _FINEST_ERROR + mesh.rounding
        triangles = mesh.facets_at(thinned(len(mesh.triangles), _MEASURED_FACETS))
        return cls(samples.thinned(_PROBE_POINTS), triangles[triangles.weights > floor**2], floor)

    def without_faces(self) -> "Subsample":
        return replace(self, triangles=self.triangles[:0])

    @cached_property
    def facets(self) -> Facets:
        """A few hundred of the triangles that stand for the area of all."""
        if len(self.triangles) <= _PROBE_FACETS:
            return self.triangles
        drawn = sample_by_weight(self.triangles.weights, _PROBE_FACETS)
        rows, times = np.unique(drawn, return_counts=True)
        return replace(self.triangles[rows], weights=times.astype(float))

    @cached_property
    def neighbors(self) -> Indices:
        return nearest_neighbors(self.samples.points, _NEIGHBORS)[1]

    def tangent_planes(self, rows: Indices) -> tuple[Floats, Floats]:
        return tangent_planes(self.samples.points[self.neighbors[rows]])

    @cached_property
    def few_points(self) -> Floats:
        return self.samples.thinned(_SKETCH_POINTS).points

    @cached_property
    def estimates(self) -> list[AxisEstimates]:
        """From the points, which serve a scan, and from the faces, which serve a coarse mesh."""
        rows = thinned(len(self.samples), _SKETCH_POINTS)
        found = [AxisEstimates(self.samples[rows], self.tangent_planes(rows)[0], thorough=True)]
        if len(self.facets):
            rows = thinned(len(self.facets.quadrature), _SKETCH_POINTS)
            found.append(
                AxisEstimates(self.facets.quadrature[rows], self.facets.normals[rows // 6])
            )
        return found

    @cached_property
    def trial_samples(self) -> Samples:
        """A few samples for trying starts. The faces weigh just enough to break ties."""
        points, *faces = (estimates.samples for estimates in self.estimates)
        if not faces:
            return points
        # The sag of narrow faces is no measure of a fit: a thin rim's exceeds its width.
        width = float(np.average(self.facets.widths, weights=self.facets.weights))
        share = SAG_SHARE * min(10 * width, 1)
        weights = np.r_[points.shares, share**2 * faces[0].shares]
        return Samples(np.vstack([points.points, faces[0].points]), weights)
