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

_AS_GOOD = 1.3  # A simpler shape may have this many times the variance of the best.
_STRUCTURED = 0.12  # The share of the variance that a smooth function explains, beyond chance.


@dataclass(frozen=True, eq=False)
class QuickFit:
    surface: AnalyticSurface
    error: float  # RMS
    is_sensible: bool  # Not a simpler shape in disguise, nor two sheets.


def guesses(
    shapes: Sequence[Shape],
    samples: Samples,
    estimates: AxisEstimates,
    known: Sequence[AnalyticSurface],
    enough: float,
) -> Iterator[QuickFit]:
    """The best of each shape. A second start follows an error that is not small `enough`."""
    size = 2 * float(length(samples.points - samples.centroid).max()) + TINY
    inward = (placement := Similarity(size, samples.centroid)).inverse()
    samples = Samples(inward(samples.points), samples.weights)
    estimates = AxisEstimates(
        Samples(inward(estimates.samples.points), estimates.samples.weights), estimates.normals
    )
    known, points = [surface.moved(inward) for surface in known], samples.points
    for shape in shapes:
        if len(samples) <= shape.freedom and shape.name != "PLANE":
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


def simplest(
    shapes: Sequence[Shape],
    samples: Samples,
    estimates: AxisEstimates,
    known: Sequence[AnalyticSurface],
    floor: float,
) -> QuickFit | None:
    """The first shape that leaves only noise, or else that is about as good as any."""
    tried: list[tuple[QuickFit, float]] = []
    for guess in guesses(shapes, samples, estimates, known, floor):
        if guess.is_sensible or not tried:
            spare = max(len(samples) - 2 * len(guess.surface.parameters), 1)
            tried.append((guess, guess.error**2 * len(samples) / spare))
            if guess.error <= floor or is_noise(guess.surface, samples.points):
                break
    variances = [variance for _, variance in tried]
    return tried[simplest_within(variances, _AS_GOOD, floor**2)][0] if tried else None


def inliers(surface: AnalyticSurface, samples: Samples, medians: float = 4.0) -> Samples:
    """Without such as the soft edges that a region has been given."""
    gaps = np.abs(surface.distance(samples.points))
    return samples[gaps <= medians * np.median(gaps) + 1e-6]


def polished(surface: AnalyticSurface, samples: Samples, medians: float = 4.0) -> AnalyticSurface:
    for _ in range(3):
        surface = refine(
            surface, inliers(surface, samples, medians), steps=5, tolerance=1e-4
        ).surface
    return surface


def is_noise(surface: AnalyticSurface, points: Floats) -> bool:
    """Whether no cubic in space explains the points' distances, and so no other shape will."""
    offsets = points - points.mean(axis=0)
    gaps, normals = surface.offset(points)
    feet = offsets - gaps[:, None] * normals
    terms = monomials(3, 3 if len(points) > 100 else 2)(feet / (np.abs(feet).max() + TINY)).T
    weights, _, rank, _ = np.linalg.lstsq(terms, gaps, rcond=1e-5)
    explained = np.square(terms @ weights).sum() / (gaps @ gaps + TINY)
    extra = max(int(rank) - len(surface.parameters), 1)
    return bool(explained < min(_STRUCTURED + 2 * extra / len(points), 0.6))
