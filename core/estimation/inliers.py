"""Which samples are inliers of a surface, and how likely the surface is, given them.

A scorer's samples are the vertices of a scan, or the triangles of a CAD mesh. The width of the
noise is estimated from the inliers themselves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats, Indices, Mask
from ..mesh.samples import Facets, Samples
from ..surfaces.analytic import Model
from .candidate import coherence, faces_along, mesh_error
from .subsample import Subsample, estimates_from_faces

MIN_INLIER_SHARE = 0.4  # Under a half, so that a scan with half its points wrong has a winner.

_FORM_PENALTY = 5.0**2  # The weight of form error, which suggests a fit that straddles two faces.
_PARAMETER_PENALTY = 0.05  # Log-likelihood for each parameter, so that the simpler shape wins ties.
_MIN_FACE_SHARE = 0.05  # With half the vertices astray, an eighth of the triangles are whole.
_CROSSING_FACE_DISTANCE = 1e30  # Beyond any cutoff, but with a finite square.


@dataclass(frozen=True, eq=False)
class ConsensusSet:
    surface: Model
    inliers: Mask
    share: float  # The inliers' part of the total weight.
    variance: float  # Of the inliers' distances.
    cutoff: float  # The distance beyond which a sample is an outlier.


def cutoff_in_sigmas(spare: Any) -> Any:
    """Three standard deviations, and more, as for Student's t, if few samples are spare."""
    return 3 + 9 / np.maximum(spare, 0.5)


@dataclass(frozen=True, eq=False)
class VertexScorer:
    """Scores a surface by vertex. This suits scans, where one stray vertex makes huge triangles."""

    subsample: Subsample

    @property
    def samples(self) -> Samples:
        return self.subsample.samples

    @cached_property
    def _tangent_planes(self) -> tuple[Floats, Floats]:
        return self.subsample.tangent_planes(np.arange(len(self.samples)))

    @cached_property
    def trusted(self) -> Indices:
        """The samples in the smoother half of the neighborhoods, which leaves out clutter."""
        roughness = self._tangent_planes[1]
        return np.flatnonzero(roughness <= np.median(roughness))

    def distances(self, surface: Model) -> Floats:
        return np.abs(surface.distance(self.samples.points))

    def vertices(self, indices: Indices | Mask) -> Samples:
        return self.samples[indices]

    def estimates(self, indices: Indices) -> AxisEstimates:
        return AxisEstimates(self.samples[indices], self._tangent_planes[0][indices])

    def consensus_set(self, surface: Model) -> ConsensusSet:
        return _select_inliers(surface, self, needed=len(surface.parameters))

    def inlier_subsample(self, consensus: ConsensusSet) -> Subsample:
        triangles = self.subsample.triangles
        whole = _farthest_corner(consensus.surface, triangles) <= consensus.cutoff
        return Subsample(self.samples[consensus.inliers], triangles[whole], self.subsample.floor)

    def score(self, consensus: ConsensusSet) -> float:
        surface, inliers = consensus.surface, self.inlier_subsample(consensus)
        if len(inliers.triangles) < _MIN_FACE_SHARE * len(self.subsample.triangles):
            return -np.inf  # Vertices with no faces between them: a plane through one edge loop.
        distances = np.where(consensus.inliers, surface.distance(self.samples.points), np.nan)
        form = consensus.variance * coherence(distances, self.subsample.neighbors)
        unresolved = mesh_error(surface, inliers.facets, self.subsample.floor)
        return _log_likelihood(consensus, consensus.variance + _FORM_PENALTY * form + unresolved)


@dataclass(frozen=True, eq=False)
class FaceScorer:
    """Scores a surface by area. This suits CAD, where a wall may have only four vertices."""

    subsample: Subsample

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.subsample.facets.centers, self.subsample.facets.weights)

    @property
    def trusted(self) -> Indices:
        return np.arange(len(self.samples))

    def distances(self, surface: Model) -> Floats:
        facets = self.subsample.facets
        farthest = _farthest_corner(surface, facets)
        return np.where(faces_along(surface, facets), farthest, _CROSSING_FACE_DISTANCE)

    def vertices(self, indices: Indices | Mask) -> Samples:
        facets = self.subsample.facets[indices]
        return Samples(facets.corners.reshape(-1, 3), np.repeat(facets.weights, 3))

    def estimates(self, indices: Indices) -> AxisEstimates:
        return estimates_from_faces(self.subsample.facets[indices], max_points=200)

    def consensus_set(self, surface: Model) -> ConsensusSet:
        # A strip has two more vertices than triangles.
        return _select_inliers(surface, self, needed=len(surface.parameters) - 2)

    def inlier_subsample(self, consensus: ConsensusSet) -> Subsample:
        vertices, facets = self.subsample.samples, self.subsample.facets
        near = np.abs(consensus.surface.distance(vertices.points)) <= consensus.cutoff
        return Subsample(vertices[near], facets[consensus.inliers], self.subsample.floor)

    def score(self, consensus: ConsensusSet) -> float:
        facets = self.subsample.facets[consensus.inliers]
        unresolved = mesh_error(consensus.surface, facets, self.subsample.floor)
        if consensus.variance > unresolved:
            return -np.inf  # Faces that are not exact are not CAD.
        return _log_likelihood(consensus, consensus.variance + unresolved)


InlierScorer = VertexScorer | FaceScorer


def _select_inliers(surface: Model, scorer: InlierScorer, needed: int) -> ConsensusSet:
    """Take samples from the nearest on, until the next is too far for the noise of those taken.

    This is Bab-Hadiashar and Suter's selective scale estimate. Any `needed` samples fit a surface
    of this kind, so the fewer there are beyond those, the larger the share that they have to hold.
    """
    distances = scorer.distances(surface)
    order = np.argsort(distances)
    squares, weights = distances[order] ** 2, scorer.samples.shares[order]
    share = np.cumsum(weights)
    count = np.arange(1, len(distances) + 1)
    spare = np.maximum(count - needed, 0.5)
    variance = np.cumsum(weights * squares) / (share + TINY) * np.maximum(count / spare, 1)
    limit = cutoff_in_sigmas(spare) ** 2 * np.maximum(variance, scorer.subsample.floor**2)
    stops = (share[:-1] >= MIN_INLIER_SHARE + 0.3 / spare[:-1]) & (squares[1:] > limit[:-1])
    last = np.append(stops, True).argmax()
    cutoff = float(np.sqrt(max(limit[last], squares[last])))
    inlier_share = min(float(share[last]), 1)
    return ConsensusSet(surface, distances <= cutoff, inlier_share, float(variance[last]), cutoff)


def _farthest_corner(surface: Model, facets: Facets) -> Floats:
    distances = np.abs(surface.distance(facets.corners.reshape(-1, 3)))
    return np.maximum.reduce([distances[0::3], distances[1::3], distances[2::3]])


def _log_likelihood(consensus: ConsensusSet, variance: float) -> float:
    """The mean log-likelihood of a sample, if inliers are Gaussian and outliers lie anywhere."""
    inlier_likelihood = -np.log(2 * np.pi * np.e * variance) / 2
    mixture_entropy = entr(consensus.share) + entr(1 - consensus.share)
    penalty = _PARAMETER_PENALTY * len(consensus.surface.parameters)
    return consensus.share * inlier_likelihood - mixture_entropy - penalty
