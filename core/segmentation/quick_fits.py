"""Fits that are quick enough to be made thousands of times, on cells that are known to belong."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..algebraic.axis_estimates import AxisEstimates
from ..algebraic.scatter import monomials
from ..base.arrays import TINY, Floats, length
from ..base.pose import Similarity
from ..estimation.candidate import best_starts
from ..estimation.model_selection import simplest_within
from ..estimation.refinement import refine
from ..mesh.samples import Samples
from ..surfaces.analytic import AnalyticSurface, Shape

_AS_GOOD = 1.3  # A simpler shape wins with up to this many times the variance of the best.
_MAX_EXPLAINED = 0.12  # The share of noise's variance that a polynomial may explain beyond chance.
_MAX_EXPLAINED_WITH_CHANCE = 0.6  # Without this cap, any error on few points would pass for noise.
_ROUNDING = 1e-6  # Of the size. A sample this close to its surface is never an outlier.


@dataclass(frozen=True, eq=False)
class QuickFit:
    surface: AnalyticSurface
    error: float  # The RMS distance.
    is_sensible: bool  # False if nearly a simpler shape, or if the samples span two sheets.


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
    enough: float,
) -> QuickFit | None:
    """Fit the shapes in turn until only noise is left, and return the simplest good fit."""
    tried: list[tuple[QuickFit, float]] = []
    for fit in fit_each_shape(shapes, samples, estimates, known, enough):
        if fit.is_sensible or not tried:
            degrees_of_freedom = max(len(samples) - 2 * len(fit.surface.parameters), 1)
            tried.append((fit, fit.error**2 * len(samples) / degrees_of_freedom))
            if fit.error <= enough or leaves_only_noise(fit.surface, samples.points):
                break
    variances = [variance for _, variance in tried]
    return tried[simplest_within(variances, _AS_GOOD, enough**2)][0] if tried else None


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
