"""How much of the data votes for a surface, with the width of its noise found from the votes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import entr

from ..algebraic.axis_estimates import AxisEstimates
from ..base.arrays import TINY, Floats, Indices, Mask, thinned
from ..mesh.samples import Facets, Samples
from ..surfaces.analytic import Model
from .candidate import blur, coherence, faces_along
from .subsample import Subsample

QUORUM = 0.4  # Under a half, so that a scan with half its points wrong still has a winner.
_FORM_PENALTY = 5.0**2  # A smooth misfit suggests that the surface straddles two others.
_FREEDOM_PENALTY = 0.05
_LEAST_FACE_SHARE = 0.05  # With half the vertices astray, an eighth of the triangles are whole.
_FAR = 1e30


@dataclass(frozen=True, eq=False)
class ConsensusSet:
    surface: Model
    votes: Mask
    share: float
    variance: float  # Of the voters' distances.
    cutoff: float


def deviations(spare: Any) -> Any:
    """Three standard deviations, and more, as for Student's t, when few samples estimate them."""
    return 3 + 9 / np.maximum(spare, 0.5)


def consensus_set(
    surface: Model, gaps: Floats, shares: Floats, needed: int, floor: float
) -> ConsensusSet:
    """Take voters from the nearest on, until the next is too far for the noise of those taken.

    This is Bab-Hadiashar and Suter's selective scale estimate. `needed` voters fit any surface of
    the kind, so the fewer there are beyond those, the larger the share that they have to hold.
    """
    order = np.argsort(gaps)
    squares, weights = gaps[order] ** 2, shares[order]
    share = np.cumsum(weights)
    count = np.arange(1, len(gaps) + 1)
    spare = np.maximum(count - needed, 0.5)
    variance = np.cumsum(weights * squares) / (share + TINY) * np.maximum(count / spare, 1)
    limit = deviations(spare) ** 2 * np.maximum(variance, floor**2)
    stops = (share[:-1] >= QUORUM + 0.3 / spare[:-1]) & (squares[1:] > limit[:-1])
    last = np.append(stops, True).argmax()
    cutoff = float(np.sqrt(max(limit[last], squares[last])))
    return ConsensusSet(
        surface, gaps <= cutoff, min(float(share[last]), 1), float(variance[last]), cutoff
    )


@dataclass(frozen=True, eq=False)
class VertexScorer:
    """Each sample has a vote. This suits scans, where one stray vertex makes huge triangles."""

    subsample: Subsample

    @property
    def voters(self) -> Samples:
        return self.subsample.samples

    @cached_property
    def _planes(self) -> tuple[Floats, Floats]:
        return self.subsample.tangent_planes(np.arange(len(self.voters)))

    @cached_property
    def trusted(self) -> Indices:
        """The voters in the smoother neighborhoods, which leaves out clutter."""
        roughness = self._planes[1]
        return np.flatnonzero(roughness <= np.median(roughness))

    def gaps(self, surface: Model) -> Floats:
        return np.abs(surface.distance(self.voters.points))

    def samples(self, voters: Indices | Mask) -> Samples:
        return self.voters[voters]

    def estimates(self, voters: Indices) -> AxisEstimates:
        return AxisEstimates(self.voters[voters], self._planes[0][voters])

    def consensus_set(self, surface: Model) -> ConsensusSet:
        needed = len(surface.parameters)
        return consensus_set(
            surface, self.gaps(surface), self.voters.shares, needed, self.subsample.floor
        )

    def supporters(self, result: ConsensusSet) -> Subsample:
        triangles = self.subsample.triangles
        whole = _farthest_corner(result.surface, triangles) <= result.cutoff
        return Subsample(self.voters[result.votes], triangles[whole], self.subsample.floor)

    def merit(self, result: ConsensusSet) -> float:
        supporters = self.supporters(result)
        if len(supporters.triangles) < _LEAST_FACE_SHARE * len(self.subsample.triangles):
            return -np.inf  # Vertices with no faces between them: a plane through one edge loop.
        distances = np.where(result.votes, result.surface.distance(self.voters.points), np.nan)
        form = result.variance * coherence(distances, self.subsample.neighbors)
        unresolved = blur(result.surface, supporters.facets, self.subsample.floor)
        return _log_likelihood(result, result.variance + _FORM_PENALTY * form + unresolved)


@dataclass(frozen=True, eq=False)
class FaceScorer:
    """Each triangle votes with its area. This suits CAD, where a wall may have four vertices."""

    subsample: Subsample

    @cached_property
    def voters(self) -> Samples:
        return Samples(self.subsample.facets.centers, self.subsample.facets.weights)

    @property
    def trusted(self) -> Indices:
        return np.arange(len(self.voters))

    def gaps(self, surface: Model) -> Floats:
        facets = self.subsample.facets
        return np.where(faces_along(surface, facets), _farthest_corner(surface, facets), _FAR)

    def samples(self, voters: Indices | Mask) -> Samples:
        facets = self.subsample.facets[voters]
        return Samples(facets.corners.reshape(-1, 3), np.repeat(facets.weights, 3))

    def estimates(self, voters: Indices) -> AxisEstimates:
        facets = self.subsample.facets[voters]
        rows = thinned(len(facets.quadrature), 200)
        return AxisEstimates(facets.quadrature[rows], facets.normals[rows // 6])

    def consensus_set(self, surface: Model) -> ConsensusSet:
        needed = len(surface.parameters) - 2  # A strip has two more vertices than triangles.
        return consensus_set(
            surface, self.gaps(surface), self.voters.shares, needed, self.subsample.floor
        )

    def supporters(self, result: ConsensusSet) -> Subsample:
        samples = self.subsample.samples
        near = np.abs(result.surface.distance(samples.points)) <= result.cutoff
        return Subsample(samples[near], self.subsample.facets[result.votes], self.subsample.floor)

    def merit(self, result: ConsensusSet) -> float:
        unresolved = blur(result.surface, self.subsample.facets[result.votes], self.subsample.floor)
        if result.variance > unresolved:
            return -np.inf  # Faces that are not exact are not CAD.
        return _log_likelihood(result, result.variance + unresolved)


InlierScorer = VertexScorer | FaceScorer


def _farthest_corner(surface: Model, facets: Facets) -> Floats:
    gaps = np.abs(surface.distance(facets.corners.reshape(-1, 3)))
    return np.maximum.reduce([gaps[0::3], gaps[1::3], gaps[2::3]])


def _log_likelihood(result: ConsensusSet, variance: float) -> float:
    """For one voter, if those in favor have Gaussian noise and the rest lie anywhere."""
    sharpness = -np.log(2 * np.pi * np.e * variance) / 2
    mixing = entr(result.share) + entr(1 - result.share)
    return result.share * sharpness - mixing - _FREEDOM_PENALTY * len(result.surface.parameters)
