"""The best surface of one shape on a subsample, and what its error consists of.

An error has three parts. Noise differs between neighboring samples. Form error is what neighbors
share. Mesh error is what the mesh cannot resolve: rounding, and a twentieth of its faces' sag. It
lets the faces decide where the vertices tie, as when two rings lie on a cylinder and on a sphere.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, dot, rms
from ..base.progress import PAUSE, Work, collected, run_to_end
from ..mesh.samples import DUNAVANT_POINTS, Facets, Samples
from ..surfaces.analytic import Model, Shape
from ..surfaces.protocol import Geometry
from .refinement import Solution, refine
from .subsample import SAG_SHARE, Subsample

MAX_FORM_OF_NOISE = 0.1  # Of the variance. With more form error, a fit leaves more than noise.
MIN_SPARE_SAMPLES = 100  # With fewer, form error cannot be told from noise.

_REFINED_STARTS = 3  # For each shape: a work limit.
_REFINED_STARTS_IF_SPARSE = 12  # Sparse bare points give poor normals, and so poor starts.
_MAX_ONE_SHEET_COST_RATIO = 5.0**2  # What a fit with one sheet may cost, over one with two.
_SAME_START_COST_RATIO = 1.05  # Starts this close in cost are taken to reach the same minimum.
_TIE_ERROR_RATIO = 1.001  # Errors this close are equal, and the start that moved least wins.
_MIN_FACE_COSINE = np.cos(np.radians(48))  # A square prism's faces still lie on its cylinder.
_MIN_CENTRAL_SHARE = 0.05  # Of distances below 0.3 RMS: a fifth of what Gaussian noise gives.
_MAX_TORUS_SAG = 0.02  # Of the size. An exact torus with more sag bulges away from the faces.
_MAX_COARSE_VERTICES = 300  # With fewer, the faces can sway a fit to the vertices.
_CORRELATED_NEIGHBORS = 6  # As many as surround a vertex of a regular triangle mesh.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted shape that Auto may choose. Its errors are mean squares, except for `sag`."""

    shape: Shape
    surface: Model
    subsample: Subsample

    @cached_property
    def distances(self) -> Floats:
        return self.surface.distance(self.subsample.samples.points)

    @property
    def spare(self) -> int:
        """The residual degrees of freedom: the samples beyond those that the shape needs."""
        return len(self.distances) - self.shape.degrees_of_freedom

    @property
    def bias_correction(self) -> float:
        """The factor that turns a mean square into an unbiased variance."""
        return len(self.distances) / max(self.spare, 1)

    @cached_property
    def variance(self) -> float:
        return self.subsample.samples.mean_square(self.distances) * self.bias_correction

    @cached_property
    def form_error(self) -> float:
        """The part of the variance that is shape and not noise."""
        return self.variance * coherence(self.distances, self.subsample.neighbors)

    @cached_property
    def mesh_error(self) -> float:
        return mesh_error(self.surface, self.subsample.facets, self.subsample.floor)

    @cached_property
    def sag(self) -> float:
        """The RMS distance of the faces that run along the surface, or of all if none does."""
        facets = self.subsample.facets
        if not len(facets):
            return 0.0
        along = faces_along(self.surface, facets)
        inside = (facets[along] if along.any() else facets).quadrature
        return float(np.sqrt(inside.mean_square(self.surface.distance(inside.points))))

    @property
    def error(self) -> float:
        return self.variance + self.mesh_error

    @property
    def is_exact(self) -> bool:
        return self.variance <= self.mesh_error

    @property
    def may_be_improved(self) -> bool:
        """Whether the error could be more than noise. Few samples cannot show that it is not."""
        if self.is_exact:  # A torus is exact on many a coarse tube, and bulges far from its faces.
            return self.shape.name == "TORUS" and self.sag > _MAX_TORUS_SAG
        return self.form_error > MAX_FORM_OF_NOISE * self.variance or self.spare < MIN_SPARE_SAMPLES

    @property
    def is_plausible(self) -> bool:
        return is_plausible(self.surface, self.subsample, self.is_exact)


def is_plausible(surface: Model, subsample: Subsample, is_exact: bool = False) -> bool:
    """Whether someone could have meant the surface, so that Auto may pick it."""
    points = subsample.samples.points
    if surface.has_two_sheets_at(subsample.few_points) or surface.is_creased(points):
        return False
    return is_exact or not surface.is_nearly_simpler(points)


def fit_shape(shape: Shape, subsample: Subsample, known: Iterable[Model] = ()) -> Candidate:
    """The outcome of `search_shape`, found without a pause."""
    return run_to_end(search_shape(shape, subsample, known))


def search_shape(
    shape: Shape, subsample: Subsample, known: Iterable[Model] = ()
) -> Work[Candidate]:
    """Fit one shape, starting from its direct fits and from the `known` surfaces."""
    starts = [start for model in known for start in shape.adopt(model)]
    for estimates in subsample.estimates:
        starts += shape.starts(estimates)
    return (yield from fit_from(starts, shape, subsample))


def fit_from(starts: list[Model], shape: Shape, subsample: Subsample) -> Work[Candidate]:
    """Fit from these starts, preferring one sheet to two (Andrews and Séquin, section 7)."""
    best, points = (yield from _refine_best_start(starts, subsample)), subsample.few_points
    if best.surface.has_two_sheets_at(points):
        starts = [
            start.kept_to_one_sheet(points)
            for start in starts
            if not start.has_two_sheets_at(points)
        ]
        one_sheet = (yield from _refine_best_start(starts, subsample)) if starts else best
        if one_sheet.cost < _MAX_ONE_SHEET_COST_RATIO * best.cost:
            best = one_sheet
    return Candidate(shape, best.surface, subsample)


def _refine_best_start(starts: list[Model], subsample: Subsample) -> Work[Solution[Model]]:
    """Refine the closest starts on the trial samples, and the best of those on the subsample."""
    samples, trial_samples, facets = subsample.samples, subsample.trial_samples, subsample.facets
    is_sparse = subsample.estimates[0].is_sparse and not len(facets)
    count = _REFINED_STARTS_IF_SPARSE if is_sparse else _REFINED_STARTS
    closest = best_starts(starts, trial_samples, count)
    trials = yield from collected(
        refine(start, trial_samples, steps=25, tolerance=1e-3) for start in closest
    )
    best = refine(min(trials, key=lambda fit: fit.cost).surface, samples, steps=40, tolerance=1e-4)
    yield PAUSE
    if not len(facets) or len(samples) >= _MAX_COARSE_VERTICES:
        return best
    # The faces among the trial samples may have drawn the surface off an exact fit, or toward the
    # chords. So the closest starts are also refined on the vertices alone.
    unmoved = dict.fromkeys(best_starts(starts, data, 1)[0] for data in (samples, trial_samples))
    refits = (refine(start, samples, steps=12, tolerance=1e-4) for start in unmoved)
    fits = [*(yield from collected(refits)), best]
    errors = np.array([fit.cost + mesh_error(fit.surface, facets, subsample.floor) for fit in fits])
    return fits[int(np.argmax(errors <= _TIE_ERROR_RATIO * errors.min()))]


def best_starts(starts: list[Model], samples: Samples, count: int) -> list[Model]:
    """Up to `count` different starts, the closest first."""
    starts = [start for start in starts if start.is_valid] or starts
    costs = np.array([samples.mean_square(start.distance(samples.points)) for start in starts])
    order = np.argsort(costs)
    differs = np.r_[True, costs[order[1:]] > _SAME_START_COST_RATIO * costs[order[:-1]]]
    return [starts[index] for index in order[differs][:count]]


def mesh_error(surface: Model, facets: Facets, floor: float) -> float:
    """The mean square error that a mesh cannot resolve, for its rounding and its faces' sag.

    The sag is taken from the faces' tilt: on a thin rim, distance cannot tell shapes apart.
    """
    if not len(facets):
        return floor**2
    cosines = np.abs(_normal_cosines(surface, facets))
    sags = np.abs(1 - cosines**2).mean(axis=1) * (facets.widths / 4) ** 2
    along = (cosines > _MIN_FACE_COSINE).all(axis=1)  # A cap says nothing of its cylinder.
    weights = facets.weights * along if along.any() else facets.weights
    return floor**2 + SAG_SHARE**2 * float(np.average(sags, weights=weights))


def faces_along(surface: Geometry, facets: Facets) -> Mask:
    """The triangles that run along the surface, and not across it as a cylinder's cap does."""
    return (np.abs(_normal_cosines(surface, facets)) > _MIN_FACE_COSINE).all(axis=1)


def _normal_cosines(surface: Geometry, facets: Facets) -> Floats:
    """Cosines (m, 3) between each triangle's normal and the surface's, near the corners."""
    normals = surface.normal((DUNAVANT_POINTS[3:] @ facets.corners).reshape(-1, 3))
    return dot(normals.reshape(-1, 3, 3), facets.normals[:, None])


def coherence(distances: Floats, neighbors: Indices) -> float:
    """How much of their distance neighbors share, from 0 for noise to 1 for a misfit of form.

    Samples with a distance of NaN are left out. Agreement that chance could give counts as none.
    """
    magnitudes = np.abs(distances[~np.isnan(distances)])
    if len(magnitudes) > 50 and np.mean(magnitudes < 0.3 * rms(magnitudes)) < _MIN_CENTRAL_SHARE:
        return 1.0  # Noise is densest at distance 0, so this surface runs between two others.
    others = distances[neighbors[:, 1 : _CORRELATED_NEIGHBORS + 1]]
    products, squares = distances[:, None] * others, (distances[:, None] ** 2 + others**2) / 2
    paired = ~np.isnan(products)
    correlation = products[paired].sum() / (squares[paired].sum() + TINY)
    chance = 3 * np.sqrt(2 / max(paired.sum(), 1))
    return float(max(correlation - chance, 0) / max(1 - chance, TINY))
