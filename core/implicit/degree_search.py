"""From dipoles to a polynomial, in the plane or in space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..algebraic.polynomial import Box, Polynomial, term_count
from ..base.arrays import TINY, thinned
from ..base.progress import Work, subtask
from ..mesh.samples import Samples
from .contour_mesh import ContourMesh
from .linear_fits import LinearMethod, accumulated
from .oriented_points import OrientedPoints
from .request import ImplicitRequest
from .sign_constraints import SignConstraints, guarded

_SAMPLES_A_TERM, _FEWEST_SAMPLES = 10, 2000
_JUDGES = 20_000
_CLOSE_ENOUGH, _EXACT = 2e-4, 1e-7  # RMS errors for data of size 1.
_WORTH_RAISING = 0.9
_MOST_GAIN = 0.85  # Refining is never assumed to leave less than this of the error.
_TILT = 0.06  # Radians of a normal that count as much as the RMS error. More lets thin parts fray.
_CONVERGING = 0.6  # While a round leaves less than this of the error, the fit is nearly exact.
_POLISHES, _PRUNINGS = 2, 3
_STRAY = 0.05
_FEW_TERMS = 170  # Up to here, refining is cheap enough to do before degrees are compared.


@dataclass(frozen=True, eq=False)
class _Trial:
    polynomial: Polynomial
    error: float  # RMS, without the worst few, which are estimated badly.
    worst: float


@dataclass(frozen=True, eq=False)
class _Problem:
    data: OrientedPoints
    judges: Samples
    box: Box
    guards: SignConstraints
    closed: bool

    def solved(self, degree: int, recipe: LinearMethod) -> Work[_Trial]:
        count = term_count(self.data.dimension, degree)
        some = self.data.merged(max(_SAMPLES_A_TERM * count, _FEWEST_SAMPLES))
        system = yield from subtask(accumulated(some, self.box, degree, recipe), 0, 0.6)
        start = Polynomial(self.box, degree, system.solution())
        found = yield from subtask(guarded(system, start, some, self.guards, recipe), 0.6, 0.4)
        gaps = np.abs(found.gaps(self.judges.points))
        error = self.judges.mean_square(np.minimum(gaps, 3 * np.quantile(gaps, 0.9))) ** 0.5
        return _Trial(found, error, float(gaps.max()))

    def guided(self, recipe: LinearMethod, by: _Trial, tilt: float) -> LinearMethod:
        tightness = tilt * self.box.scales.max() / max(by.error, _EXACT)
        return replace(recipe, guide=by.polynomial, tightness=tightness)

    def refined(self, best: _Trial, recipe: LinearMethod) -> Work[_Trial]:
        """Fitted again with each residual divided by the last fit's slope, to be a distance."""
        tilt = _TILT
        while best.error > _EXACT:
            guided = self.guided(recipe, best, tilt)
            trial = yield from subtask(self.solved(best.polynomial.degree, guided), 0, 0)
            is_cheap = len(trial.polynomial.coefficients) < _FEW_TERMS / 4
            if not trial.error < (0.97 if is_cheap else _CONVERGING) * best.error:
                return trial if trial.error < best.error else best
            best, tilt = trial, 4 * _TILT
        return best

    def pruned(self, trial: _Trial, recipe: LinearMethod) -> Work[_Trial]:
        """Fitted again with more guards wherever the surface has slipped between them."""
        problem, reach = self, max(_STRAY, 6 * trial.error, 2 * self.data.spacing)
        for _ in range(_PRUNINGS * self.closed):
            vertices = (
                ContourMesh.of(trial.polynomial, 50).belonging(self.data, closed=True).vertices
            )
            strays = vertices[self.data.tree.query(vertices, distance_upper_bound=reach)[0] > reach]
            more = SignConstraints.at(strays[thinned(len(strays), 1500)], self.data, closed=True)
            if len(more.places) < max(len(strays) / 2, 3):  # It is bridging a hole.
                break
            problem = replace(problem, guards=problem.guards + more)
            trial = yield from subtask(problem.solved(trial.polynomial.degree, recipe), 0, 0)
        return trial


def best_polynomial(
    data: OrientedPoints, closed: bool, degrees: Sequence[int], request: ImplicitRequest
) -> Work[Polynomial]:
    """Of the first degree that meets the tolerance, or else after which two gain little."""
    axes = Samples(data.points, data.areas + TINY).principal_axes[::-1].copy()
    axes[-1] *= np.sign(np.linalg.det(axes))
    box = Box.around(data.points, axes)
    counts = [term_count(data.dimension, degree) for degree in degrees]
    judges = Samples(data.points, data.weights).thinned(_JUDGES)
    data = data.merged(4 * max(_SAMPLES_A_TERM * counts[-1], _FEWEST_SAMPLES))
    problem = _Problem(data, judges, box, SignConstraints.around(data, box, closed), closed)
    marks = 0.5 * np.cumsum(np.r_[0, np.square(counts)]) / np.square(counts).sum()
    trials, errors, best, gain, recipe = list[_Trial](), [], 0, 1.0, request.recipe
    for degree, count, start, share in zip(degrees, counts, marks, np.diff(marks), strict=False):
        trial = plain = yield from subtask(problem.solved(degree, recipe), start, share)
        if request.refine and (count < _FEW_TERMS or request.tolerance):
            trial = yield from subtask(problem.refined(plain, recipe), start + share, 0)
            gain = trial.error / max(plain.error, TINY)
            errors.append(trial.error)
        else:  # Refining would gain about what it did for the degree before.
            errors.append(plain.error * max(gain, _MOST_GAIN))
        if trial.worst <= 0.95 * request.tolerance:
            return trial.polynomial
        trials.append(trial)
        if errors[-1] < _WORTH_RAISING * errors[best]:
            best = len(trials) - 1
        if len(trials) > max(best + 2, 3) or (
            trial.error < _CLOSE_ENOUGH and not request.tolerance
        ):
            break
    trial = trials[best]
    for done in range(_POLISHES * request.refine):
        trial = yield from subtask(problem.refined(trial, recipe), 0.5 + done / (2 * _POLISHES), 0)
    recipe = problem.guided(recipe, trial, _TILT) if request.refine else recipe
    return (yield from subtask(problem.pruned(trial, recipe), 1, 0)).polynomial
