"""Auto's choice of shape: the first, in order of preference, that no later shape clearly beats.

Why a cylinder is preferred to a torus: a torus with a huge major radius is all but a cylinder, and
spends its two further parameters on noise, a slight bend or a few stray vertices. Going by least
error would turn most real cylinders into tori. So the cylinder has three advantages:

1. `choose_shape` drops a torus that is not exact and bends by less than `MAX_WARP_ANGLE`
   (`Candidate.is_plausible` asks `Torus.is_nearly_simpler`).
2. `_first_unbeaten` comes to the cylinder first. The order is that of `PRIMITIVES` in
   surfaces/catalog.py: plane, cylinder, cone, sphere, torus. Quadrics follow.
3. `_beats` makes the torus, like any richer shape, pass an F-test, remove more than 6% of the
   noise, and halve the error that is not noise. If the two look alike, it has to cut that error to
   less than a quarter. candidate.py explains the parts of an error.

Even an exact torus can yield to a cylinder later, when search.py sets outliers aside.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from ..base.arrays import Floats, length, rms
from ..base.progress import PAUSE, Work
from ..surfaces.analytic import Model, Shape
from ..surfaces.protocol import Geometry
from .candidate import Candidate, fit_from, search_shape
from .refinement import evaluate, refine
from .subsample import SAG_SHARE, Subsample

_F_TEST_CONFIDENCE = 0.999  # That a gain is not chance.
_MIN_DRAFT_SPARE = 2  # Vertices beyond a cone's parameters, as an arc of three facets has.

# The further variance that a simpler shape is allowed, as a share of the richer shape's.
_NOISE_ALLOWANCE = 1.06**2 - 1  # 6% more RMS error: on many samples, any gain passes an F-test.
_FORM_ALLOWANCE = 2.0**2 - 1  # Twice the RMS form and mesh error, since no real part is true.

RATIO_IF_ALIKE = 4.5  # Of RMS form errors, if two shapes look alike. Any freedom takes up a warp.
_MAX_WARP_TURN = np.radians(6.5)  # RMS between normals, as on the bulging side of a cardboard box.

# Ratios of mean square errors.
_MIN_QUADRIC_RATIO = 1.5**2  # A primitive yields only to a quadric that is this much closer.
_QUADRIC_FORM_PENALTY = 3.0**2  # The weight, in that test, of the quadric's remaining form error.
_MAX_SPECIAL_CASE_RATIO = 4.0**2  # A type this far behind the richest quadric is not worth fitting.
_MIN_DRAFT_RATIO = 10.0**2  # Over rounding. A cylinder that is so far off was not meant.
_MAX_RUNNER_UP_RATIO = 1.5**2  # A simpler shape that loses by less than this is worth naming.


@dataclass(frozen=True)
class Choice:
    winner: Candidate
    runner_up: Shape | None


def choose_shape(
    shapes: Sequence[Shape],
    subsample: Subsample,
    known: Sequence[Model] = (),
    extra_error: float = 0.0,
) -> Work[Choice]:
    """Fit the shapes, given in order of preference, and pick one.

    `known` are extra starts. `extra_error` is the RMS error that a simpler shape may always add.
    """
    # A shape with a parameter for each sample would pass through any points at all.
    favorite, *others = shapes
    others = [shape for shape in others if len(subsample.samples) > shape.degrees_of_freedom]
    candidates = [(yield from search_shape(favorite, subsample, known))]

    if candidates[0].error > 2 * subsample.floor**2:  # No shape can improve on mere rounding.
        for shape in (shape for shape in others if not shape.is_quadric):
            if (fit := (yield from search_shape(shape, subsample, known))).is_plausible:
                candidates.append(fit)
    winner = _first_unbeaten(candidates, extra_error)
    quadrics = [shape for shape in others if shape.is_quadric]
    if quadrics and winner.may_be_improved:
        richest = yield from search_shape(quadrics.pop(), subsample, known)
        if _beats(richest, winner, extra_error):  # If this is no better, none is.
            special_cases = yield from _special_cases(richest, quadrics, extra_error)
            candidates += [fit for fit in special_cases if fit.is_plausible]
            winner = _first_unbeaten(candidates, extra_error)
    rivals = (fit.shape for fit in candidates if fit is not winner and _is_close(fit, winner))
    runner_up = next((rival for rival in rivals if rival.name != winner.shape.name), None)
    return Choice(winner, runner_up)


def _special_cases(
    richest: Candidate, shapes: Sequence[Shape], extra_error: float
) -> Work[list[Candidate]]:
    """Fit the quadric types that a few steps bring near `richest`, and end with `richest`."""
    trial_samples = richest.subsample.trial_samples
    richest_cost = evaluate(richest.surface, trial_samples).cost
    limit = _MAX_SPECIAL_CASE_RATIO * (richest_cost + extra_error**2)
    fits = []
    for shape in shapes:
        for start in shape.adopt(richest.surface):
            yield PAUSE
            trial = refine(start, trial_samples, steps=8, tolerance=1e-2)
            if trial.cost < limit + richest.mesh_error:
                fits.append((yield from fit_from([trial.surface], shape, richest.subsample)))
    return [*fits, richest]


def _first_unbeaten(candidates: Sequence[Candidate], extra_error: float) -> Candidate:
    return next(
        preferred
        for rank, preferred in enumerate(candidates, 1)
        if not any(_beats(challenger, preferred, extra_error) for challenger in candidates[rank:])
    )


def _beats(challenger: Candidate, preferred: Candidate, extra_error: float) -> bool:
    """Whether a shape fits so much better that it displaces one earlier in the order."""
    is_richer = challenger.shape.degrees_of_freedom > preferred.shape.degrees_of_freedom
    is_within_extra = preferred.variance**0.5 <= challenger.variance**0.5 + extra_error
    if is_richer and extra_error and is_within_extra:
        return False
    if challenger.shape.is_quadric and not preferred.shape.is_quadric:
        penalty = _QUADRIC_FORM_PENALTY * challenger.form_error
        if preferred.error < _MIN_QUADRIC_RATIO * challenger.error + penalty:
            return False
    # Coming closer to the vertices is no gain if it means bulging away from the faces.
    bulge = max(challenger.mesh_error - preferred.mesh_error, 0) / SAG_SHARE**2
    gain = preferred.error - challenger.error - bulge
    if not is_richer:
        # Two standard deviations of the noise, and a trace of the mesh error to settle exact ties.
        chance = 4 * challenger.variance / max(challenger.spare, 1)
        return gain > chance + 1e-3 * challenger.mesh_error
    if _is_draft(challenger, preferred):
        return True
    # A torus against a cylinder is decided here, as is any richer shape against a simpler one.
    noise_margin = max(_NOISE_ALLOWANCE * challenger.variance, _chance_gain(challenger, preferred))
    is_alike = look_alike(challenger.surface, preferred.surface, challenger.subsample.few_points)
    allowance = RATIO_IF_ALIKE**2 - 1 if is_alike else _FORM_ALLOWANCE
    form_margin = allowance * challenger.form_error + _FORM_ALLOWANCE * challenger.mesh_error
    return gain > noise_margin + form_margin


def _is_draft(cone: Candidate, cylinder: Candidate) -> bool:
    """Whether only a cone passes through the vertices. A small draft is far less than the sag."""
    rounding = cone.subsample.floor**2
    is_exact = cone.spare >= _MIN_DRAFT_SPARE and cone.variance < rounding
    is_pair = (cone.shape.name, cylinder.shape.name) == ("CONE", "CYLINDER")
    return is_pair and is_exact and cylinder.variance > _MIN_DRAFT_RATIO * rounding


def look_alike(first: Geometry, second: Geometry, points: Floats) -> bool:
    """Whether two surfaces differ at these points by no more than a real part may be warped."""
    return turn_between(first, second, points) < _MAX_WARP_TURN


def turn_between(first: Geometry, second: Geometry, points: Floats) -> float:
    """The RMS sine of the angle between two surfaces' normals at these points."""
    return rms(length(np.cross(first.normal(points), second.normal(points))))


def _chance_gain(richer: Candidate, simpler: Candidate) -> float:
    """The most variance that the extra freedom could remove from pure noise: an F-test."""
    extra = richer.shape.degrees_of_freedom - simpler.shape.degrees_of_freedom
    return richer.variance * (f_test_limit(extra, richer.spare) - 1) * extra / simpler.spare


def _is_close(other: Candidate, winner: Candidate) -> bool:
    """Whether a losing shape fits about as well as the winner, or better if it is richer."""
    if other.mesh_error > _MAX_RUNNER_UP_RATIO * winner.error:
        return False  # It may pass through the vertices, as a sphere does through two rings.
    if other.shape.degrees_of_freedom <= winner.shape.degrees_of_freedom:
        return other.variance <= _MAX_RUNNER_UP_RATIO * winner.variance + winner.mesh_error
    return winner.variance - other.variance > _chance_gain(other, winner) + winner.mesh_error


def simplest_within(errors: Sequence[float], ratio: float, slack: float = 0.0) -> int:
    """The position of the first error that is at most `ratio` times the least, plus `slack`.

    This is the rule wherever fits are listed from the simplest to the richest.
    """
    return int(np.argmax(np.asarray(errors) <= ratio * np.min(errors) + slack))


def f_test_limit(extra: int, spare: int) -> float:
    """The F-test's limit for `extra` more parameters, when `spare` samples are left over."""
    return float(fdtri(extra, spare, _F_TEST_CONFIDENCE))
