"""Fits that are quick enough to be made thousands of times, on cells that are known to belong."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algebraic.axis_estimates import AxisEstimates
from ...algebraic.scatter import monomials
from ...base.arrays import TINY, Floats, Indices, length, rms
from ...base.pose import Similarity
from ...estimation.candidate import best_starts
from ...estimation.model_selection import RATIO_IF_ALIKE, look_alike, turn_between
from ...estimation.refinement import refine
from ...mesh.samples import Samples
from ...surfaces.analytic import AnalyticSurface, Shape
from ...surfaces.catalog import PRIMITIVES, shape_named
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ..cells.cell_graph import CellGraph

# A simpler shape wins with up to so many times the error of the best shape, if the best leaves:
_RATIO_FOR_NOISE = 1.25  # Only noise. The best shape is then the true one.
_RATIO_FOR_WARP = 1.6  # More than noise. Further parameters always take up some of a warp.
_MAX_DOME_TURN = np.radians(2.5)  # RMS. A face that rises by 2% of its width turns about so much.
_MAX_BOW_TURN = np.radians(1.5)  # RMS. The ends then turn by 2.5°, as those of a warped rod do.
_MAX_NOISE_RATIO = 6.0  # An error this far above the noise is form, even if it is too fine to fit.
_NEGLIGIBLE = 0.1  # Of the noise. Errors that differ by less are equal.
_TRIMMED_SHARE = 0.9  # The error is that of this share of the samples, which leaves out edges.
_MAX_EXPLAINED = 0.12  # The share of noise's variance that a polynomial may explain beyond chance.
_MAX_EXPLAINED_WITH_CHANCE = 0.6  # Without this cap, any error on few points would pass for noise.
_ROUNDING = 1e-6  # Of the size. A sample this close to its surface is never an outlier.


@dataclass(frozen=True, eq=False)
class QuickFit:
    surface: AnalyticSurface
    error: float  # The RMS distance.
    is_sensible: bool  # False if nearly a simpler shape, or if the samples span two sheets.
    is_noise: bool = False  # Whether the error is known to be only noise.


def fit_each_shape(
    shapes: Sequence[Shape],
    samples: Samples,
    estimates: AxisEstimates,
    known: Sequence[AnalyticSurface],
    enough: float,
) -> Iterator[QuickFit]:
    """Yield the best fit of each shape, trying a second start if the error is above `enough`."""
    size = 2 * float(length(samples.points - samples.centroid).max()) + TINY
    placement = Similarity(size, samples.centroid)
    normalize = placement.inverse()
    samples = Samples(normalize(samples.points), samples.weights)
    oriented = Samples(normalize(estimates.samples.points), estimates.samples.weights)
    estimates = AxisEstimates(oriented, estimates.normals)
    known, points = [surface.moved(normalize) for surface in known], samples.points
    for shape in shapes:
        if len(samples) <= shape.degrees_of_freedom and shape.name != "PLANE":
            continue
        starts = [start for surface in known for start in shape.adopt(surface)]
        tried = []
        for start in best_starts([*starts, *shape.starts(estimates)], samples, 2):
            tried.append(refine(start, samples, steps=12, tolerance=1e-3))
            if size * tried[-1].cost ** 0.5 <= enough:
                break
        if best := min(tried, key=lambda solution: solution.cost, default=None):
            is_sensible = not (
                best.surface.is_nearly_simpler(points) or best.surface.has_two_sheets_at(points)
            )
            surface = best.surface.canonical(points).moved(placement)
            yield QuickFit(surface, size * best.cost**0.5, is_sensible)


def fit_simplest(
    shapes: Sequence[Shape],
    samples: Samples,
    estimates: AxisEstimates,
    known: Sequence[AnalyticSurface],
    noise: float,
) -> QuickFit | None:
    """Fit the shapes in turn until only noise is left, and return the simplest good fit.

    A real surface is off its ideal by more than its noise. A richer shape then has to be clearly
    better, so that a warped bore is a cylinder.
    """
    fits, enough = list[QuickFit](), _NEGLIGIBLE * noise
    for fit in fit_each_shape(shapes, samples, estimates, known, enough):
        if fits and not fit.is_sensible:
            continue
        surface, kept = fit.surface, inliers(fit.surface, samples)
        if len(kept) < len(samples):
            surface = refine(surface, kept, steps=3, tolerance=1e-2).surface
        error = _trimmed_error(surface, samples.points)
        is_close = error < _MAX_NOISE_RATIO * noise
        is_noise = bool(is_close and (error <= enough or leaves_only_noise(surface, kept.points)))
        fits.append(QuickFit(surface, error, fit.is_sensible, is_noise))
        if is_noise:
            break
    if not fits:
        return None
    best = int(np.argmin([fit.error for fit in fits]))

    def is_good(fit: QuickFit) -> bool:
        pair = fit.surface, fits[best].surface
        ratio = RATIO_IF_ALIKE if look_alike(*pair, samples.points) else _RATIO_FOR_WARP
        if fits[best].is_noise and not _is_bulge(*pair, samples.points):
            ratio = _RATIO_FOR_NOISE
        return fit.error + enough <= ratio * (fits[best].error + enough)

    return replace(next(filter(is_good, fits), fits[best]), is_noise=fits[best].is_noise)


def fit_region(
    graph: CellGraph,
    cells: Indices,
    noise: float,
    shapes: Sequence[Shape] = tuple(map(shape_named, PRIMITIVES)),
    known: Sequence[AnalyticSurface] = (),
) -> QuickFit | None:
    """The simplest good fit to some cells of a scan, away from their softened outline."""
    samples, estimates = graph.inner_samples(cells, 300), graph.axis_estimates(cells)
    return fit_simplest(shapes, samples, estimates, known, noise)


def usual_tolerance(distances: Floats) -> float:
    """Three standard deviations of the distances, as if they were normal and had no outliers."""
    return 3.6 * float(np.quantile(np.abs(distances), 0.6))


def _is_bulge(simpler: AnalyticSurface, richer: AnalyticSurface, points: Floats) -> bool:
    """Whether the richer surface only adds a slight dome to a plane, or a bow to a cylinder."""
    turn = turn_between(simpler, richer, points)
    if isinstance(simpler, Plane):
        return turn < _MAX_DOME_TURN and not isinstance(richer, Cylinder)
    return turn < _MAX_BOW_TURN and isinstance(simpler, Cylinder) and not isinstance(richer, Cone)


def _trimmed_error(surface: AnalyticSurface, points: Floats) -> float:
    """The RMS distance of the nearer points, raised to what new points would have."""
    distances = np.sort(np.abs(surface.distance(points)))
    spare = max(len(points) - 2 * len(surface.parameters), 1)
    return rms(distances[: math.ceil(_TRIMMED_SHARE * len(points))]) * (len(points) / spare) ** 0.5


def inliers(surface: AnalyticSurface, samples: Samples, medians: float = 4.0) -> Samples:
    """The samples within so many median distances of the surface. This drops rounded edges."""
    distances = np.abs(surface.distance(samples.points))
    return samples[distances <= medians * np.median(distances) + _ROUNDING]


def refine_on_inliers(
    surface: AnalyticSurface, samples: Samples, medians: float = 4.0
) -> AnalyticSurface:
    for _ in range(3):
        kept = inliers(surface, samples, medians)
        surface = refine(surface, kept, steps=5, tolerance=1e-4).surface
    return surface


def leaves_only_noise(surface: AnalyticSurface, points: Floats) -> bool:
    """Whether no low-degree polynomial explains the residuals, so that no richer shape would."""
    offsets = points - points.mean(axis=0)
    distances, normals = surface.offset(points)
    feet = offsets - distances[:, None] * normals
    terms = monomials(3, 3 if len(points) > 100 else 2)(feet / (np.abs(feet).max() + TINY)).T
    weights, _, rank, _ = np.linalg.lstsq(terms, distances, rcond=1e-5)
    explained = np.square(terms @ weights).sum() / (distances @ distances + TINY)
    by_chance = 2 * max(int(rank) - len(surface.parameters), 1) / len(points)
    return bool(explained < min(_MAX_EXPLAINED + by_chance, _MAX_EXPLAINED_WITH_CHANCE))
