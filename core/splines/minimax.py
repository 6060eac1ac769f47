"""The least worst error, by linear programming (Marzais, Gerard and Malgouyres, section 3.5)."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ..base.arrays import Floats, Index, Indices, dot, unit
from ..base.progress import Work, subtask
from .spline import Approximation, Spline, SplineSamples

# The price of moving every unknown by 1, beside that of the worst error. Without it, the unknowns
# that have no say in the worst error would go anywhere, and the paper's bumps with them.
_THRIFT = 1e-3
_MOST_ROUNDS = 40
_MOST_STEPS = 8
_FIRST_REACH = 4.0  # Of a control point, in worst errors.
_WORTH_A_STEP = 0.005


def chebyshev(
    matrix: sparse.csr_array, values: Floats, reach: float = np.inf, slack: float = 1e-4
) -> Work[Floats]:
    """The x, with no entry beyond `reach`, for which the largest of |matrix @ x - values| is least.

    Few rows decide it, so the program starts small and takes in violated rows in rounds, until
    none is violated by more than the share `slack`. It is never worse than x = 0.
    """
    scale, best = np.abs(values).max(), np.zeros(matrix.shape[1])
    if scale == 0:
        return best
    values, least = values / scale, 1.0  # HiGHS's tolerances are absolute.
    homes = matrix.indices.reshape(len(values), -1)  # The unknown that matters most to each row.
    homes = homes[np.arange(len(values)), np.abs(matrix.data).reshape(homes.shape).argmax(axis=1)]
    rows, signs, errors, level = np.empty(0, Index), np.empty(0), values, 0.0
    for done in range(_MOST_ROUNDS):
        yield 1 - 0.8**done
        added = _worst_by_home(errors, homes, (1 + slack) * level)
        if not len(added):
            break
        rows, signs = np.r_[rows, added], np.r_[signs, np.sign(errors[added])]
        solved = _program(matrix[rows] * signs[:, None], signs * values[rows], reach / scale)
        if solved is None:
            break
        solution, level = solved
        errors = values - matrix @ solution
        if (worst := np.abs(errors).max()) < least:
            best, least = solution, worst
    return scale * best


def _worst_by_home(errors: Floats, homes: Indices, level: float) -> Indices:
    """The rows beyond a level that are the worst few on their side, near each unknown."""
    rows = np.flatnonzero(np.abs(errors) > level + 1e-7)
    groups = 2 * homes[rows] + (errors[rows] > 0)
    order = np.lexsort([-np.abs(errors[rows]), groups])
    ranks = np.arange(len(rows)) - np.searchsorted(groups[order], groups[order])
    return rows[order[ranks < 2]]


def _program(rows: sparse.sparray, values: Floats, reach: float) -> tuple[Floats, float] | None:
    """Equation 4 for one side of each row. x is split into its positive and negative parts."""
    count = rows.shape[1]
    outcome = linprog(
        np.r_[np.full(2 * count, _THRIFT / count), 1],
        -sparse.hstack([rows, -rows, np.ones((len(values), 1))]),
        -values,
        bounds=[(0, reach)] * (2 * count) + [(0, np.inf)],
        method="highs",
        options={"presolve": False},
    )
    return (outcome.x[:count] - outcome.x[count:-1], outcome.x[-1]) if outcome.success else None


def per_coordinate(start: Spline, target: SplineSamples) -> Work[Spline]:
    """The paper's three programs, one for each coordinate at fixed parameters."""
    matrix = start.basis.at(target.parameters[target.judged]).matrix
    away = target.points[target.judged] - matrix @ start.net
    steps = []
    for axis in range(3):
        steps.append((yield from subtask(chebyshev(matrix, away[:, axis]), axis / 3, 1 / 3)))
    return start.moved_by(np.column_stack(steps))


def minimax(start: Approximation) -> Work[Approximation]:
    """The surface near a least-squares one whose worst true distance is least.

    Each control point moves only along the normal. A move along the surface is all but free in a
    linear program, which would use it without bound.
    """
    best, judged, reach = start, start.target.judged, _FIRST_REACH
    for done in range(_MOST_STEPS):
        feet, distances = best.feet, best.feet.distances[judged]
        # Past the border, the distance does not run along the normal.
        ways = unit(feet.away[judged] * np.sign(distances)[:, None] + 1e-9 * feet.normals[judged])
        design = best.spline.basis.at(feet.at[judged])
        moves = unit(design.matrix.T @ ways)
        matrix = design.matrix.copy()
        matrix.data *= dot(moves[matrix.indices], np.repeat(ways, design.values.shape[1], axis=0))
        program = chebyshev(matrix, distances, reach * best.worst, slack=0.01)
        amounts = yield from subtask(program, 1 - 0.6**done, 0.4 * 0.6**done)
        promised = np.abs(distances - matrix @ amounts).max()
        if promised > (1 - _WORTH_A_STEP) * best.worst:
            break
        trial = best.moved_by(amounts[:, None] * moves)
        is_spent = np.abs(amounts).max() < 0.99 * reach * best.worst
        reach *= 2 if trial.worst < (promised + best.worst) / 2 else 0.25
        best = min(best, trial, key=lambda fit: fit.worst)
        if is_spent and trial.worst < 1.02 * promised:
            break
    return best
