"""Choosing the degree of an implicit polynomial, and refining its fit by reweighting.

Fits are made in the bounding box of the principal axes. All errors are for data of size 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..algebraic.polynomial import Box, Polynomial, term_count
from ..base.arrays import TINY, thinned
from ..base.progress import PAUSE, Work, subtask
from ..mesh.samples import Samples
from .contour_mesh import ContourMesh
from .linear_fits import LinearMethod, build_system
from .oriented_points import OrientedPoints
from .request import ImplicitRequest
from .sign_constraints import SignConstraints

_SAMPLES_PER_TERM, _MIN_SAMPLES = 10, 2000  # Keep a fit well overdetermined, yet quick.
_MAX_TEST_POINTS = 20_000  # A work limit for measuring errors.
_GOOD_RMS = 2e-4  # Without a tolerance, the degree is not raised to improve on this.
_EXACT_RMS = 1e-7  # About the rounding of single precision, which refining cannot remove.
_TOLERANCE_MARGIN = 0.95  # The worst error is only an estimate, so it has to be this far inside.
_RAISING_RATIO = 0.9  # A higher degree is preferred if it leaves less than this of the error.
_MIN_ASSUMED_RATIO = 0.85  # Refining is never assumed to leave less than this of the error.
_NORMAL_ANGLE = 0.06  # Radians of a normal that count as the RMS error. More lets thin parts fray.
_CHEAP_TERMS = 170  # With fewer, refining is cheap enough to do before degrees are compared.
_CHEAP_RATIO = 0.97  # A very cheap fit is refined while a round leaves less than this of the error.
_COSTLY_RATIO = 0.6  # Any other fit needs this ratio, which shows that it is nearly exact.
_FINAL_REFINEMENTS = 2  # A work limit for the chosen degree.
_PRUNING_ROUNDS = 3  # A work limit: each round is a whole fit.
_PRUNING_RESOLUTION = 50  # Cells along the box. A coarse mesh is enough to find spurious parts.
_SPURIOUS_DISTANCE = 0.05  # A part of the zero set that is nearer to the data is left alone.
_MAX_NEW_CONSTRAINTS = 1500  # A work limit for each round of pruning.


@dataclass(frozen=True, eq=False)
class _Trial:
    polynomial: Polynomial
    error: float  # RMS, with the largest distances clipped, because they are estimated badly.
    worst: float


@dataclass(frozen=True, eq=False)
class _Problem:
    data: OrientedPoints
    test_points: Samples
    box: Box
    constraints: SignConstraints

    def solve(self, degree: int, method: LinearMethod) -> Work[_Trial]:
        """Make one linear fit, enforce the sign constraints, and measure the error."""
        data = self.data.downsampled(_sample_count(term_count(self.data.dimension, degree)))
        system = yield from subtask(build_system(data, self.box, degree, method), 0, 0.6)
        start = Polynomial(self.box, degree, system.solution())
        fit = yield from subtask(self.constraints.enforce(system, start, data, method), 0.6, 0.4)
        yield PAUSE
        distances = np.abs(fit.sampson_distances(self.test_points.points))
        clipped = np.minimum(distances, 3 * np.quantile(distances, 0.9))
        return _Trial(fit, self.test_points.mean_square(clipped) ** 0.5, float(distances.max()))

    def reweighted(self, method: LinearMethod, previous: _Trial, angle: float) -> LinearMethod:
        """Return the method that weighs the previous fit's error like this angle of a normal."""
        weight = angle * self.box.scales.max() / max(previous.error, _EXACT_RMS)
        return replace(method, previous=previous.polynomial, distance_weight=weight)

    def refine(self, best: _Trial, method: LinearMethod) -> Work[_Trial]:
        """Refit with residuals divided by the last fit's gradient norm, to make them distances."""
        angle, is_cheap = _NORMAL_ANGLE, len(best.polynomial.coefficients) < _CHEAP_TERMS / 4
        while best.error > _EXACT_RMS:
            reweighted = self.reweighted(method, best, angle)
            trial = yield from subtask(self.solve(best.polynomial.degree, reweighted), 0, 0)
            if not trial.error < (_CHEAP_RATIO if is_cheap else _COSTLY_RATIO) * best.error:
                return trial if trial.error < best.error else best
            best, angle = trial, 4 * _NORMAL_ANGLE
        return best

    def prune(self, trial: _Trial, method: LinearMethod) -> Work[_Trial]:
        """Refit a closed shape with more sign constraints wherever it strays from the data."""
        problem, data = self, self.data
        reach = max(_SPURIOUS_DISTANCE, 6 * trial.error, 2 * data.spacing)
        for _ in range(_PRUNING_ROUNDS):
            yield PAUSE
            contour = ContourMesh.of(trial.polynomial, _PRUNING_RESOLUTION)
            vertices = contour.supported_by(data, closed=True).vertices
            spurious = vertices[data.tree.query(vertices, distance_upper_bound=reach)[0] > reach]
            sample = spurious[thinned(len(spurious), _MAX_NEW_CONSTRAINTS)]
            added = SignConstraints.at(sample, data, closed=True)
            if len(added.points) < max(len(spurious) / 2, 3):  # The surface is bridging a hole.
                break
            problem = replace(problem, constraints=problem.constraints + added)
            trial = yield from subtask(problem.solve(trial.polynomial.degree, method), 0, 0)
        return trial


def best_polynomial(
    data: OrientedPoints, closed: bool, degrees: Sequence[int], request: ImplicitRequest
) -> Work[Polynomial]:
    """Fit rising degrees, until one meets the tolerance or two more gain little on the best."""
    axes = Samples(data.points, data.areas + TINY).principal_axes[::-1].copy()
    axes[-1] *= np.sign(np.linalg.det(axes))
    box = Box.around(data.points, axes)
    counts = [term_count(data.dimension, degree) for degree in degrees]
    test_points = Samples(data.points, data.weights).thinned(_MAX_TEST_POINTS)
    yield PAUSE
    data = data.downsampled(4 * _sample_count(counts[-1]))
    yield PAUSE
    problem = _Problem(data, test_points, box, SignConstraints.around(data, box, closed))
    method = request.linear_method
    progress = 0.5 * np.cumsum(np.r_[0, np.square(counts)]) / np.square(counts).sum()
    trials, errors, best, refining_ratio = list[_Trial](), [], 0, 1.0
    for degree, count, start, end in zip(degrees, counts, progress, progress[1:], strict=False):
        trial = linear = yield from subtask(problem.solve(degree, method), start, end - start)
        if request.refine and (count < _CHEAP_TERMS or request.tolerance):
            trial = yield from subtask(problem.refine(linear, method), end, 0)
            refining_ratio = trial.error / max(linear.error, TINY)
            errors.append(trial.error)
        else:  # Refining would gain about what it did for the degree before.
            errors.append(linear.error * max(refining_ratio, _MIN_ASSUMED_RATIO))
        if trial.worst <= _TOLERANCE_MARGIN * request.tolerance:
            return trial.polynomial
        trials.append(trial)
        if errors[-1] < _RAISING_RATIO * errors[best]:
            best = len(trials) - 1
        is_good = trial.error < _GOOD_RMS and not request.tolerance
        if is_good or len(trials) > max(best + 2, 3):
            break
    trial = trials[best]
    if request.refine:
        for start in np.linspace(0.5, 1, _FINAL_REFINEMENTS, endpoint=False).tolist():
            trial = yield from subtask(problem.refine(trial, method), start, 0)
        method = problem.reweighted(method, trial, _NORMAL_ANGLE)
    if closed:
        trial = yield from subtask(problem.prune(trial, method), 1, 0)
    return trial.polynomial


def _sample_count(terms: int) -> int:
    return max(_SAMPLES_PER_TERM * terms, _MIN_SAMPLES)
