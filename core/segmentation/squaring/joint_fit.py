"""Refitting primitives together under relations, and refusing those that the data contradicts.

The fit is least squares under equality constraints, by Gauss-Newton. Each step takes them as a
penalty, which stays sparse and bears redundant equations. Parameters are whitened, so that a step
of length 1 moves a surface by its allowance. Relations are tried in order of priority, and each is
judged by how much it adds to the cost of those accepted before it.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csc_array, csr_array, identity
from scipy.sparse.linalg import SuperLU, splu

from ...base.arrays import TINY, Floats, Index, Mask, chunks, length
from ...surfaces.analytic import AnalyticSurface
from .relations import COLUMNS, WIDTH, Pairs, PrimitiveArray, Relation

_DAMPING = 1e-9  # Of the best known parameter's information. It bounds those that the data omits.
_DIFFERENCE = 1e-7  # The step of the finite differences, for data of size 1.
_PENALTY = 1e11  # The weight of an equation against the data. More would lose the data's digits.
_IMPLIED = 1e-8  # An equation that keeps less of its variance is decided by the earlier ones.
_MET = 1e-13  # An equation is met to rounding, for data of size 1.
_NEARLY_MET = 1e-8  # Redundant equations converge slowly. This is still below single precision.
_EASY_STEP = 0.7  # In allowances. Two surfaces that each move less add a cost below 1.
_CONFLICT = 1e-4  # In allowances. The penalty leaves less than this of an equation that can be met.
_MAX_STEPS = 12  # A work limit. The equations are nearly linear, so three or four steps do.
_MAX_FAILURES = 16  # A work limit. After so many, a batch that cannot be solved is dropped whole.
_BATCH = 128  # Relations that are judged from one factorization, with their dense covariance.


class JointFit:
    """Primitives of a part of size 1, and the relations that they have been made to meet."""

    def __init__(
        self, surfaces: Sequence[AnalyticSurface], points: Sequence[Floats], allowances: Floats
    ) -> None:
        """Each surface may move from its `points` by about its allowance, as an RMS distance."""
        self.surfaces, self.primitives = list(surfaces), PrimitiveArray.of(surfaces)
        self.relations: list[Relation] = []
        self._points, self._allowances = points, allowances
        self._failures = 0
        self._linearize()

    @property
    def uncertainties(self) -> Floats:
        """How far each parameter (n, 7) can change within its surface's allowance."""
        return length(self._whitening)

    def residuals(self, relations: Sequence[Relation]) -> Floats:
        """The present value of each equation of the relations."""
        return _Equations(relations).values(self.primitives)

    def impose(self, relations: Sequence[Relation], max_cost: float = 1.0) -> Mask:
        """Refit under each relation that adds at most `max_cost`, and tell which those are."""
        is_accepted = np.zeros(len(relations), bool)
        if len(relations) > _BATCH:
            is_accepted = self._impose_easy(relations)
        doubtful = np.flatnonzero(~is_accepted)
        for batch in (doubtful[chunk] for chunk in chunks(len(doubtful), _BATCH)):
            is_accepted[batch] = self._try([relations[index] for index in batch], max_cost)
        return is_accepted

    def settle(self) -> None:
        """Move `surfaces` to the solution, and measure them against their points again."""
        for index in np.flatnonzero(self._steps.any(axis=1)):
            surface = self.surfaces[index]
            step = self._whitening[index] @ self._steps[index]
            self.surfaces[index] = surface.stepped(step[[COLUMNS[n] for n in surface.parameters]])
        self._linearize()
        self._solve(self.relations)

    def _linearize(self) -> None:
        count = len(self.surfaces)
        hessians, gradients = np.zeros((count, WIDTH, WIDTH)), np.zeros((count, WIDTH))
        is_used = np.zeros((count, WIDTH), bool)
        for index, (surface, points) in enumerate(zip(self.surfaces, self._points, strict=True)):
            columns = [COLUMNS[name] for name in surface.parameters]
            jacobian, is_used[index, columns] = np.zeros((WIDTH, len(points))), True
            distances, jacobian[columns] = surface.linearized(points)
            hessians[index] = jacobian @ jacobian.T / len(points)
            gradients[index] = jacobian @ distances / len(points)
        values, vectors = np.linalg.eigh(hessians)
        roots = vectors / np.sqrt(values.clip(0) + _DAMPING * values[:, -1:])[:, None]
        roots *= is_used[:, :, None]
        self._start = self.primitives = PrimitiveArray.of(self.surfaces)
        self._whitening = roots * self._allowances[:, None, None]
        self._targets = -np.einsum("npw,np->nw", roots, gradients) / self._allowances[:, None]
        self._steps = np.zeros((count, WIDTH))

    def _at(self, steps: Floats) -> PrimitiveArray:
        return self._start.stepped(np.einsum("npw,nw->np", self._whitening, steps))

    def _rows(
        self, equations: "_Equations", primitives: PrimitiveArray
    ) -> tuple[csr_array, Floats]:
        """The equations' whitened gradients at length 1, and the factor that scales each so."""
        surfaces = equations.surfaces
        blocks = np.einsum("esp,espw->esw", equations.slopes(primitives), self._whitening[surfaces])
        scales = 1 / (length(blocks.reshape(-1, 2 * WIDTH)) + TINY)
        rows = np.repeat(np.arange(len(blocks), dtype=np.int32), 2 * WIDTH)
        columns = (WIDTH * surfaces[:, :, None] + np.arange(WIDTH)).ravel().astype(np.int32)
        entries = (blocks * scales[:, None, None]).ravel()
        matrix = csr_array((entries, (rows, columns)), shape=(len(blocks), self._steps.size))
        matrix.eliminate_zeros()
        return matrix, scales

    def _impose_easy(self, relations: Sequence[Relation]) -> Mask:
        """Accept the relations whose surfaces hardly move even if all are imposed at once.

        That is most of them, and takes one factorization however many there are.
        """
        equations = _Equations([*self.relations, *relations])
        rows, scales = self._rows(equations, self.primitives)
        residuals = scales * equations.values(self.primitives)
        change = _factorize(rows).solve(-_PENALTY * (rows.T @ residuals))
        is_strained = length(change.reshape(-1, WIDTH)) > _EASY_STEP
        is_strained[equations.surfaces[np.abs(rows @ change + residuals) > _CONFLICT]] = True
        pairs = np.array([(relation.first, relation.second) for relation in relations])
        is_easy = ~is_strained[pairs].any(axis=1)
        easy = [relations[index] for index in np.flatnonzero(is_easy)]
        return is_easy & bool(easy and self._solve([*self.relations, *easy]))

    def _try(self, relations: Sequence[Relation], max_cost: float) -> Mask:
        candidates = _Equations(relations)
        rows, scales = self._rows(candidates, self.primitives)
        held = self._rows(_Equations(self.relations), self.primitives)[0]
        covariance = rows @ _factorize(held).solve(rows.T.toarray())
        residuals = scales * candidates.values(self.primitives)
        is_accepted = _affordable(relations, covariance, residuals, max_cost)
        accepted = [relations[index] for index in np.flatnonzero(is_accepted)]
        if not accepted or self._solve([*self.relations, *accepted]):
            return is_accepted
        # They conflict in a way that their linear models hid. Halving finds the culprit.
        self._failures += 1
        if len(relations) == 1 or self._failures > _MAX_FAILURES:
            return np.zeros(len(relations), bool)
        half = len(relations) // 2
        return np.r_[self._try(relations[:half], max_cost), self._try(relations[half:], max_cost)]

    def _solve(self, relations: list[Relation]) -> bool:
        """Adopt the best fit that meets these relations, unless none is found."""
        equations, steps, primitives = _Equations(relations), self._steps, self.primitives
        values, pull = equations.values(primitives), self._targets - steps
        pull[np.bincount(equations.surfaces.ravel(), minlength=len(steps)) == 0] = 0
        for _ in range(_MAX_STEPS):
            rows, scales = self._rows(equations, primitives)
            change = _factorize(rows).solve(pull.ravel() - _PENALTY * (rows.T @ (scales * values)))
            # The first step finds the least cost. The others only return to the constraints.
            steps, pull = steps + change.reshape(steps.shape), np.zeros_like(pull)
            primitives = self._at(steps)
            values = equations.values(primitives)
            if not np.abs(values).max(initial=0) > _MET:
                break
        if is_solved := bool(np.abs(values).max(initial=0) < _NEARLY_MET):
            self.relations, self._steps, self.primitives = relations, steps, primitives
        return is_solved


def _factorize(rows: csr_array) -> SuperLU:
    """Factorize the normal matrix of a short step that is penalized for missing these equations."""
    matrix = csc_array(identity(rows.shape[1]) + _PENALTY * (rows.T @ rows))
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _affordable(
    relations: Sequence[Relation], covariance: Floats, residuals: Floats, max_cost: float
) -> Mask:
    """Accept in turn each relation whose squared Mahalanobis distance is at most `max_cost`.

    Each accepted equation is eliminated from the rest, as in a Cholesky factorization.
    """
    is_accepted, count = np.zeros(len(relations), bool), len(residuals)
    factor, start = np.zeros((count, count)), 0
    for index, relation in enumerate(relations):
        stop, cost, remaining, is_new = start + len(relation.equations), 0.0, residuals, False
        for row in range(start, stop):
            column = covariance[row] - factor[:row, row] @ factor[:row]
            cost += remaining[row] ** 2 / max(column[row], _IMPLIED)
            if column[row] > _IMPLIED:
                factor[row], is_new = column / np.sqrt(column[row]), True
                remaining = remaining - column * (remaining[row] / column[row])
        if is_new and cost <= max_cost:
            is_accepted[index], residuals = True, remaining
        else:
            factor[start:stop] = 0
        start = stop
    return is_accepted


class _Equations:
    """The equations of some relations in one list, evaluated a kind at a time."""

    def __init__(self, relations: Sequence[Relation]) -> None:
        rows_by_kind, surfaces, signs = defaultdict(list), list[tuple[int, int]](), []
        for relation in relations:
            for equation in relation.equations:
                rows_by_kind[equation].append(len(surfaces))
                surfaces.append((relation.first, relation.second))
                signs.append(relation.signs)
        self.surfaces = np.array(surfaces, Index).reshape(-1, 2)
        self._signs = np.array(signs).reshape(-1, 2).T
        self._kinds = {equation: np.array(rows) for equation, rows in rows_by_kind.items()}

    def values(self, primitives: PrimitiveArray) -> Floats:
        values = np.empty(len(self.surfaces))
        for equation, rows in self._kinds.items():
            first, second = self.surfaces[rows].T
            values[rows] = equation(
                Pairs(primitives[first], primitives[second], self._signs[:, rows])
            )
        return values

    def slopes(self, primitives: PrimitiveArray) -> Floats:
        """The derivatives (m, 2, 7) by the parameters of each equation's two surfaces."""
        count = len(primitives.origins)
        # Each primitive comes in eight versions: as it is, and with each parameter nudged.
        nudges = np.tile(_DIFFERENCE * np.eye(WIDTH + 1, WIDTH, -1), (count, 1))
        versions = primitives[np.repeat(np.arange(count), WIDTH + 1)].stepped(nudges)
        trials = np.zeros((2, 2 * WIDTH + 1), Index)
        trials[0, 1 : WIDTH + 1] = trials[1, WIDTH + 1 :] = np.arange(WIDTH) + 1
        slopes = np.empty((len(self.surfaces), 2 * WIDTH))
        for equation, rows in self._kinds.items():
            chosen = (WIDTH + 1) * self.surfaces[rows].T[:, :, None] + trials[:, None]
            signs = np.repeat(self._signs[:, rows], trials.shape[1], axis=1)
            pairs = Pairs(versions[chosen[0].ravel()], versions[chosen[1].ravel()], signs)
            values = equation(pairs).reshape(len(rows), -1)
            slopes[rows] = (values[:, 1:] - values[:, :1]) / _DIFFERENCE
        return slopes.reshape(-1, 2, WIDTH)
