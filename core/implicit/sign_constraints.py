"""Keeping a zero set away from where there is no data, by a squared hinge loss on wrong signs."""

from dataclasses import astuple, dataclass

import numpy as np

from ..algebraic.polynomial import Box, Polynomial
from ..base.arrays import Floats, rms
from ..base.progress import Work
from .linear_fits import LinearMethod, QRSystem
from .oriented_points import OrientedPoints

BOX_MARGIN = 1.25  # Times the box: the space that is kept clear, and so can be meshed.

_CONSTRAINT_COUNT = 4000  # In space, and half as many in the plane. Trades coverage against time.
_OFFSET_RANGE = 0.02, 0.3  # Of the box's half length: how far off the data constraints are put.
_CONSTRAINT_WEIGHT = 30  # Of that many together, against all of the data.
_MIN_SLOPE = 0.15  # Of the slope at the data. The value has to keep rising this fast farther off.
_MAX_NEWTON_STEPS = 12  # A work limit.
_STALLED_RATIO = 0.98  # A step that leaves more than this of the cost is the last.


@dataclass(frozen=True, eq=False)
class SignConstraints:
    """Points off the data, at which the sign of the polynomial is known."""

    points: Floats  # (n, d)
    signs: Floats  # (n,) 1 in front of the data, and -1 behind.
    distances: Floats  # (n,) From the data.

    @classmethod
    def around(cls, data: OrientedPoints, box: Box, closed: bool) -> "SignConstraints":
        """Scatter constraints on both sides of the data, and all over the box of a closed shape."""
        rng, count = np.random.default_rng(0), _CONSTRAINT_COUNT // (4 - data.dimension)
        chosen = rng.choice(len(data), 2 * count, p=data.areas / data.areas.sum())
        heights = rng.uniform(*_OFFSET_RANGE, 2 * count) * rng.choice([-1, 1], 2 * count)
        points = data.points[chosen] + box.scales.max() * heights[:, None] * data.normals[chosen]
        if closed:
            anywhere = box.to_world(rng.uniform(-BOX_MARGIN, BOX_MARGIN, (count, data.dimension)))
            points = np.vstack([points, anywhere])
        return cls.at(points, data, closed)

    @classmethod
    def at(cls, points: Floats, data: OrientedPoints, closed: bool) -> "SignConstraints":
        """Make constraints of the points that are clearly on one side of the data."""
        signs, distances = data.signs_and_distances(points, closed)
        return cls(points[signs != 0], signs[signs != 0], distances[signs != 0])

    def __add__(self, more: "SignConstraints") -> "SignConstraints":
        return SignConstraints(*map(np.concatenate, zip(astuple(self), astuple(more), strict=True)))

    def enforce(
        self, system: QRSystem, start: Polynomial, data: OrientedPoints, method: LinearMethod
    ) -> Work[Polynomial]:
        """Minimize the system's cost plus the hinge loss, by Newton's method with a line search."""
        box, terms = start.box, start.terms
        sample = data.points[:: len(data) // 1000 + 1]
        # A constraint within the fit's own error of the data would fight the data.
        clearance = max(3 * float(np.median(np.abs(start.sampson_distances(sample)))), data.spacing)
        if not (far := self.distances > clearance).any():
            return start
        values = terms(box.to_local(self.points[far]))
        scale = 1.0 if method.previous else rms(method.slopes(terms, terms(box.to_local(sample))))
        weight = method.distance_weight * scale * np.sqrt(_CONSTRAINT_WEIGHT / _CONSTRAINT_COUNT)
        matrix = (weight * self.signs[far] * values / method.slopes(terms, values)).T
        margins = weight * _MIN_SLOPE * (self.distances[far] - clearance / 2) / box.scales.max()

        best, step_sizes = start.coefficients, np.r_[0, 0.5 ** np.arange(10)]
        for done in range(_MAX_NEWTON_STEPS):
            yield done / _MAX_NEWTON_STEPS
            if not (violated := matrix @ best < margins).any():
                break
            step = system.with_rows(matrix[violated], margins[violated]).solution() - best
            trials = best[:, None] + np.outer(step, step_sizes)
            violations = np.maximum(margins[:, None] - matrix @ trials, 0)
            costs = system.costs(trials) + np.square(violations).sum(axis=0)
            best = trials[:, costs.argmin()]
            if costs.min() > _STALLED_RATIO * costs[0]:
                break
        return Polynomial(box, start.degree, best)
