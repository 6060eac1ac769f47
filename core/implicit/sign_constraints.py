"""Keeping a zero set away from where there is no data."""

from dataclasses import astuple, dataclass

import numpy as np

from ..algebraic.polynomial import Box, Polynomial
from ..base.arrays import Floats, rms
from ..base.progress import Work
from .linear_fits import LinearMethod, System
from .oriented_points import OrientedPoints

MARGIN = 1.25  # They keep this much of the box clear.

_GUARDS = 4000
_PRICE = 30  # Of all guards together, against all of the data.
_GUARD_ROUNDS = 12
_LEAST_SLOPE = 0.15  # Of the slope at the data, that the polynomial keeps up farther off.


@dataclass(frozen=True, eq=False)
class SignConstraints:
    """Places off the data, with the side of it that they are on."""

    places: Floats
    sides: Floats
    gaps: Floats

    @classmethod
    def around(cls, data: OrientedPoints, box: Box, closed: bool) -> "SignConstraints":
        rng, count = np.random.default_rng(0), _GUARDS // (4 - data.dimension)
        rows = rng.choice(len(data), 2 * count, p=data.areas / data.areas.sum())
        heights = rng.uniform(0.02, 0.3, 2 * count) * rng.choice([-1, 1], 2 * count)
        places = data.points[rows] + box.scales.max() * heights[:, None] * data.normals[rows]
        if closed:
            anywhere = box.outward(rng.uniform(-MARGIN, MARGIN, (count, data.dimension)))
            places = np.vstack([places, anywhere])
        return cls.at(places, data, closed)

    @classmethod
    def at(cls, places: Floats, data: OrientedPoints, closed: bool) -> "SignConstraints":
        sides, gaps = data.sides(places, closed)
        return cls(places[sides != 0], sides[sides != 0], gaps[sides != 0])

    def __add__(self, more: "SignConstraints") -> "SignConstraints":
        return SignConstraints(*map(np.concatenate, zip(astuple(self), astuple(more), strict=True)))


def guarded(
    system: System,
    start: Polynomial,
    data: OrientedPoints,
    guards: SignConstraints,
    recipe: LinearMethod,
) -> Work[Polynomial]:
    """With a price on the wrong sign at a guard, by Newton's method on the guards that have it."""
    box, terms = start.box, start.terms
    some = data.points[:: len(data) // 1000 + 1]
    clearance = max(3 * float(np.median(np.abs(start.gaps(some)))), data.spacing)
    far = guards.gaps > clearance
    if not far.any():
        return start
    values = terms(box.inward(guards.places[far]))
    usual = 1.0 if recipe.guide else rms(recipe.slopes(terms, terms(box.inward(some))))
    weight = recipe.tightness * usual * np.sqrt(_PRICE / _GUARDS)
    rows = (weight * guards.sides[far] * values / recipe.slopes(terms, values)).T
    least = weight * _LEAST_SLOPE * (guards.gaps[far] - clearance / 2) / box.scales.max()

    best, shares = start.coefficients, np.r_[0, 0.5 ** np.arange(10)]
    for done in range(_GUARD_ROUNDS):
        yield done / _GUARD_ROUNDS
        if not (wrong := rows @ best < least).any():
            break
        step = system.added(rows[wrong], least[wrong]).solution() - best
        trials = best[:, None] + np.outer(step, shares)
        shortfalls = np.maximum(least[:, None] - rows @ trials, 0)
        costs = system.costs(trials) + np.square(shortfalls).sum(axis=0)
        best = trials[:, costs.argmin()]
        if costs.min() > 0.98 * costs[0]:
            break
    return Polynomial(box, start.degree, best)
