"""Minimax splines by linear programming (Marzais, Gerard and Malgouyres, section 3.5).

The paper's programs, `per_coordinate`, hardly lower the worst true distance on noisy data. So the
default is `minimax`, whose programs work on the distance along the normal.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..base.arrays import Floats, Index, Indices, dot, unit
from ..base.progress import Work, subtask
from .spline import Approximation, Spline, SplineSamples

# The cost of moving every unknown by 1, relative to that of the worst error. Without it, unknowns
# that do not affect the worst error could go anywhere, and make the bumps that the paper shows.
_MOVE_COST = 1e-3
_MAX_ROUNDS = 40  # A limit on the work of adding violated constraints to one program.
_MAX_STEPS = 8  # A limit on the work: each step solves a new program.
_FIRST_TRUST_RADIUS = 4.0  # How far a control point may move at first, in worst errors.
_MIN_GAIN = 0.005  # A step that promises a smaller share of the worst error is not worth its time.
_CONVERGED_RATIO = 1.02  # Of the true worst error to the predicted. Below it, no step would help.
_SOLVER_TOLERANCE = 1e-7  # HiGHS itself leaves constraints violated by this much.


def chebyshev(
    matrix: sparse.csr_array, values: Floats, bound: float = np.inf, slack: float = 1e-4
) -> Work[Floats]:
    """Find the x, with no entry beyond `bound`, that minimizes max |matrix @ x - values|.

    Few rows decide the answer, so the program starts small and adds violated rows in rounds, until
    none is violated by more than the share `slack`. The result is never worse than x = 0.
    """
    scale, best = np.abs(values).max(), np.zeros(matrix.shape[1])
    if scale == 0:
        return best
    values = values / scale  # HiGHS's tolerances are absolute.
    # Each row is grouped under the unknown that has its largest coefficient.
    largest = np.abs(matrix.data).reshape(len(values), -1).argmax(axis=1)
    dominant = matrix.indices.reshape(len(values), -1)[np.arange(len(values)), largest]
    rows, signs = np.empty(0, Index), np.empty(0)
    errors, level, least = values, 0.0, 1.0
    for done in range(_MAX_ROUNDS):
        yield 1 - 0.8**done
        added = _most_violated(errors, dominant, (1 + slack) * level)
        if not len(added):
            break
        rows, signs = np.r_[rows, added], np.r_[signs, np.sign(errors[added])]
        solved = _solve_lp(matrix[rows] * signs[:, None], signs * values[rows], bound / scale)
        if solved is None:
            break
        solution, level = solved
        errors = values - matrix @ solution
        if (worst := np.abs(errors).max()) < least:
            best, least = solution, worst
    return scale * best


def _most_violated(errors: Floats, dominant: Indices, level: float) -> Indices:
    """The two worst rows beyond `level`, for each dominant unknown and each sign of the error."""
    rows = np.flatnonzero(np.abs(errors) > level + _SOLVER_TOLERANCE)
    groups = 2 * dominant[rows] + (errors[rows] > 0)
    order = np.lexsort([-np.abs(errors[rows]), groups])
    ranks = np.arange(len(rows)) - np.searchsorted(groups[order], groups[order])
    return rows[order[ranks < 2]]


def _solve_lp(rows: sparse.sparray, values: Floats, bound: float) -> tuple[Floats, float] | None:
    """Solve equation 4 for one side of each row. Return x and the worst error, or None."""
    count = rows.shape[1]  # The variables are the positive and negative parts of x, and the error.
    outcome = linprog(
        np.r_[np.full(2 * count, _MOVE_COST / count), 1],
        -sparse.hstack([rows, -rows, np.ones((len(values), 1))]),
        -values,
        bounds=[(0, bound)] * (2 * count) + [(0, np.inf)],
        method="highs",
        options={"presolve": False},
    )
    return (outcome.x[:count] - outcome.x[count:-1], outcome.x[-1]) if outcome.success else None


def per_coordinate(start: Spline, samples: SplineSamples) -> Work[Spline]:
    """Solve the paper's three programs, one for each coordinate, at fixed parameters."""
    matrix = start.basis.at(samples.parameters[samples.is_measured]).matrix
    residuals = samples.points[samples.is_measured] - matrix @ start.net
    steps = []
    for axis in range(3):
        steps.append((yield from subtask(chebyshev(matrix, residuals[:, axis]), axis / 3, 1 / 3)))
    return start.moved_by(np.column_stack(steps))


def minimax(start: Approximation) -> Work[Approximation]:
    """Lower the worst true distance of a least-squares surface, within a trust region.

    Each control point moves only along the normal. A move along the surface is all but free in a
    linear program, which would use it without bound.
    """
    best, is_measured, radius = start, start.samples.is_measured, _FIRST_TRUST_RADIUS
    for done in range(_MAX_STEPS):
        feet, distances = best.feet, best.feet.distances[is_measured]
        # Past the border, the distance does not run along the normal.
        offsets = feet.offsets[is_measured] * np.sign(distances)[:, None]
        directions = unit(offsets + 1e-9 * feet.normals[is_measured])
        design = best.spline.basis.at(feet.parameters[is_measured])
        moves = unit(design.matrix.T @ directions)
        matrix = design.matrix.copy()
        width = design.values.shape[1]
        matrix.data *= dot(moves[matrix.indices], np.repeat(directions, width, axis=0))
        program = chebyshev(matrix, distances, radius * best.worst, slack=0.01)
        amounts = yield from subtask(program, 1 - 0.6**done, 0.4 * 0.6**done)
        predicted = np.abs(distances - matrix @ amounts).max()
        if predicted > (1 - _MIN_GAIN) * best.worst:
            break
        trial = best.moved_by(amounts[:, None] * moves)
        is_interior = np.abs(amounts).max() < 0.99 * radius * best.worst
        radius *= 2 if trial.worst < (predicted + best.worst) / 2 else 0.25
        best = min(best, trial, key=lambda fit: fit.worst)
        if is_interior and trial.worst < _CONVERGED_RATIO * predicted:
            break
    return best
