"""The best surface of one shape on a probe, and what its error consists of."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, rms
from ..mesh.samples import DUNAVANT_POINTS, Facets, Samples
from ..surfaces.analytic import Model, Shape
from ..surfaces.protocol import Geometry
from .refinement import Solution, refine
from .subsample import SAG_SHARE, Subsample

_TRIED = 3
_TRIED_IF_SPARSE = 12
_SLICING_PENALTY = 5.0**2
_SAME_START = 1.05  # Starts whose costs are within this ratio lead to the same place.
_TIE = 1.001  # Errors within this ratio are equal, and the start that moved least wins.
_FACE_AGREEMENT = np.cos(np.radians(48))  # A square prism's faces still lie on its cylinder.
_HOLLOW = 0.05  # A fifth of what Gaussian noise gives.
_BULGING = 0.02
_FEW_VERTICES = 300
_CLOSE_NEIGHBORS = 6


@dataclass(frozen=True, eq=False)
class Candidate:
    """All errors here are mean squares."""

    shape: Shape
    surface: Model
    subsample: Subsample

    @cached_property
    def distances(self) -> Floats:
        return self.surface.distance(self.subsample.samples.points)

    @property
    def spare(self) -> int:
        """How many more samples there are than the shape needs."""
        return len(self.distances) - self.shape.freedom

    @cached_property
    def variance(self) -> float:
        inflation = len(self.distances) / max(self.spare, 1)
        return self.subsample.samples.mean_square(self.distances) * inflation

    @cached_property
    def form(self) -> float:
        """The part of the variance that is shape and not noise."""
        return self.variance * coherence(self.distances, self.subsample.neighbors)

    @cached_property
    def blur(self) -> float:
        """What the mesh cannot resolve, for its rounding and the sag of its faces."""
        return blur(self.surface, self.subsample.facets, self.subsample.floor)

    @cached_property
    def sag(self) -> float:
        """The RMS distance of the faces that run along it, or of all if none does."""
        facets = self.subsample.facets
        if not len(facets):
            return 0.0
        along = faces_along(self.surface, facets)
        inside = (facets[along] if along.any() else facets).quadrature
        return float(np.sqrt(inside.mean_square(self.surface.distance(inside.points))))

    @property
    def error(self) -> float:
        return self.variance + self.blur

    @property
    def is_exact(self) -> bool:
        return self.variance <= self.blur

    @property
    def may_be_improved(self) -> bool:
        """Whether the error could be more than noise. Few samples cannot show that it is not."""
        if self.is_exact:  # A torus is exact on many a coarse tube, and bulges far from its faces.
            return self.shape.name == "TORUS" and self.sag > _BULGING
        return self.form > 0.1 * self.variance or self.spare < 100

    @property
    def is_plausible(self) -> bool:
        return is_plausible(self.surface, self.subsample, self.is_exact)


def is_plausible(surface: Model, subsample: Subsample, is_exact: bool = False) -> bool:
    """Whether someone could have meant the surface, so that Auto may pick it."""
    points = subsample.samples.points
    if surface.has_two_sheets_at(subsample.few_points) or surface.is_creased(points):
        return False
    return is_exact or not surface.is_nearly_simpler(points)


def fit_shape(
    shape: Shape, subsample: Subsample, known: Iterable[Model] = (), quick: bool = False
) -> Candidate:
    """Refine the most promising starts on the sketch, and the best of them on the probe.

    `quick` takes hints from the faces alone, which is enough where they are exact.
    """
    starts = [start for model in known for start in shape.adopt(model)]
    starts += [
        start
        for estimates in subsample.estimates[-1 if quick else 0 :]
        for start in shape.starts(estimates)
    ]
    return fit_from(starts, shape, subsample)


def fit_from(starts: list[Model], shape: Shape, subsample: Subsample) -> Candidate:
    best, points = _best_of(starts, subsample), subsample.few_points
    if best.surface.has_two_sheets_at(points):  # Andrews and Séquin, section 7.
        whole = [start.guarded(points) for start in starts if not start.has_two_sheets_at(points)]
        if whole and (single := _best_of(whole, subsample)).cost < _SLICING_PENALTY * best.cost:
            best = single
    return Candidate(shape, best.surface, subsample)


def _best_of(starts: list[Model], subsample: Subsample) -> Solution[Model]:
    is_sparse = subsample.estimates[0].is_sparse and not len(subsample.facets)
    tried = (
        refine(start, subsample.trial_samples, steps=25, tolerance=1e-3)
        for start in best_starts(
            starts, subsample.trial_samples, _TRIED_IF_SPARSE if is_sparse else _TRIED
        )
    )
    best = min(tried, key=lambda solution: solution.cost)
    found = refine(best.surface, subsample.samples, steps=40, tolerance=1e-4)
    if len(subsample.facets) and len(subsample.samples) < _FEW_VERTICES:
        # The sketch's faces may have drawn it from an exact fit, or to one that hugs the chords.
        guides = (subsample.samples, subsample.trial_samples)
        firsts = dict.fromkeys(best_starts(starts, guide, 1)[0] for guide in guides)
        options = [
            *(refine(one, subsample.samples, steps=12, tolerance=1e-4) for one in firsts),
            found,
        ]
        errors = np.array(
            [one.cost + blur(one.surface, subsample.facets, subsample.floor) for one in options]
        )
        return options[int(np.argmax(errors <= _TIE * errors.min()))]
    return found


def best_starts(starts: list[Model], samples: Samples, count: int) -> list[Model]:
    """Up to `count` different starts, the closest first."""
    starts = [start for start in starts if start.is_valid] or starts
    costs = np.array([samples.mean_square(start.distance(samples.points)) for start in starts])
    order = np.argsort(costs)
    differs = np.r_[True, costs[order[1:]] > _SAME_START * costs[order[:-1]]]
    return [starts[index] for index in order[differs][:count]]


def blur(surface: Model, facets: Facets, floor: float) -> float:
    """The sag is taken from the faces' tilt: on a thin rim, distance cannot tell shapes apart."""
    if not len(facets):
        return floor**2
    alignments = np.abs(_alignments(surface, facets))
    sags = np.abs(1 - alignments**2).mean(axis=1) * (facets.widths / 4) ** 2
    along = (alignments > _FACE_AGREEMENT).all(axis=1)  # A cap says nothing of its cylinder.
    weights = facets.weights * along if along.any() else facets.weights
    return floor**2 + SAG_SHARE**2 * float(np.average(sags, weights=weights))


def faces_along(surface: Geometry, facets: Facets) -> Mask:
    """The triangles that run along the surface, and not across it as a cylinder's cap does."""
    return (np.abs(_alignments(surface, facets)) > _FACE_AGREEMENT).all(axis=1)


def _alignments(surface: Geometry, facets: Facets) -> Floats:
    """Cosines (m, 3) between each triangle's normal and the surface's, near the corners."""
    normals = surface.normal((DUNAVANT_POINTS[3:] @ facets.corners).reshape(-1, 3))
    return dot(normals.reshape(-1, 3, 3), facets.normals[:, None])


def coherence(distances: Floats, neighbors: Indices) -> float:
    """How much of their distance neighbors share, from 0 for noise to 1 for a misfit of form.

    Samples with a distance of NaN are left out. Agreement that chance could give counts as none.
    """
    sizes = np.abs(distances[~np.isnan(distances)])
    if len(sizes) > 50 and np.mean(sizes < 0.3 * rms(sizes)) < _HOLLOW:
        return 1.0  # Noise is thickest on the surface. This runs between two others.
    others = distances[neighbors[:, 1 : _CLOSE_NEIGHBORS + 1]]
    products, squares = distances[:, None] * others, (distances[:, None] ** 2 + others**2) / 2
    paired = ~np.isnan(products)
    correlation = products[paired].sum() / (squares[paired].sum() + TINY)
    chance = 3 * np.sqrt(2 / max(paired.sum(), 1))
    return float(max(correlation - chance, 0) / max(1 - chance, TINY))
