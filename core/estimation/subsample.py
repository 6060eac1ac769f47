"""About 1,200 vertices and 400 triangles that stand for the selection during the search.

Triangles are integrated by Dunavant's six-point rule (Andrews and Séquin, section 6).
"""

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

# These limits keep the cost of the search the same for a selection of any size.
_MAX_POINTS = 1200
_MAX_FACETS = 400
_MAX_MEASURED_TRIANGLES = 4000  # The facets are drawn from these, by area.
_MAX_TRIAL_POINTS = 250  # For trying starts, of which each shape has many.

_NEIGHBOR_COUNT = 12  # For a tangent plane: more average out noise, and fewer follow curvature.
_FINEST_ERROR = 3e-6  # Of the size. No artist tells shapes apart by less.


@dataclass(frozen=True, eq=False)
class Subsample:
    samples: Samples
    triangles: Facets
    floor: float  # Errors below this are rounding.

    @classmethod
    def of(cls, samples: Samples, mesh: TriangleMesh) -> "Subsample":
        floor = _FINEST_ERROR + mesh.rounding
        triangles = mesh.facets_at(thinned(len(mesh.triangles), _MAX_MEASURED_TRIANGLES))
        return cls(samples.thinned(_MAX_POINTS), triangles[triangles.weights > floor**2], floor)

    def without_faces(self) -> "Subsample":
        return replace(self, triangles=self.triangles[:0])

    @cached_property
    def facets(self) -> Facets:
        """A few hundred of the triangles that stand for the area of all."""
        if len(self.triangles) <= _MAX_FACETS:
            return self.triangles
        drawn = sample_by_weight(self.triangles.weights, _MAX_FACETS)
        indices, counts = np.unique(drawn, return_counts=True)
        return replace(self.triangles[indices], weights=counts.astype(float))

    @cached_property
    def neighbors(self) -> Indices:
        return nearest_neighbors(self.samples.points, _NEIGHBOR_COUNT)[1]

    def tangent_planes(self, indices: Indices) -> tuple[Floats, Floats]:
        """The normals (n, 3) of these samples' neighborhoods, and their RMS roughness (n,)."""
        return tangent_planes(self.samples.points[self.neighbors[indices]])

    @cached_property
    def few_points(self) -> Floats:
        return self.samples.thinned(_MAX_TRIAL_POINTS).points

    @cached_property
    def estimates(self) -> list[AxisEstimates]:
        """Axis estimates from the points, for a scan, then from any faces, for a coarse mesh."""
        indices = thinned(len(self.samples), _MAX_TRIAL_POINTS)
        normals = self.tangent_planes(indices)[0]
        estimates = [AxisEstimates(self.samples[indices], normals, thorough=True)]
        if len(self.facets):
            estimates.append(estimates_from_faces(self.facets, _MAX_TRIAL_POINTS))
        return estimates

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


def estimates_from_faces(facets: Facets, max_points: int) -> AxisEstimates:
    """Axis estimates from the triangles' quadrature points, six to each triangle's normal."""
    indices = thinned(len(facets.quadrature), max_points)
    return AxisEstimates(facets.quadrature[indices], facets.normals[indices // 6])
