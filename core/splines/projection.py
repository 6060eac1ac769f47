"""Foot points: the nearest points of a parametric curve or surface, found by Gauss-Newton."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import CHUNK, TINY, Floats, Indices, Mask, chunks, dot, length, unit

# Maps parameters (n, d) to the points there (n, 3) and their derivatives (n, d, 3).
Jet = Callable[[Floats], tuple[Floats, Floats]]

_MIN_SLIDE = 0.01  # A slide by this share of the distance changes it by a part in 20,000.
_MIN_STEP = 1e-11  # In parameters. A shorter step is only rounding.
_MAX_STEP = 0.1  # In parameters. The tangents describe the spline only nearby.


@dataclass(frozen=True, eq=False)
class FootPoints:
    parameters: Floats  # The parameters (n, d), from 0 to 1.
    offsets: Floats  # The vector (n, 3) from each foot point to its point.
    tangents: Floats  # (n, d, 3)

    @classmethod
    def joined(cls, parts: list["FootPoints"]) -> "FootPoints":
        return cls(
            np.concatenate([part.parameters for part in parts]),
            np.concatenate([part.offsets for part in parts]),
            np.concatenate([part.tangents for part in parts]),
        )

    def __getitem__(self, rows: slice | Indices | Mask) -> "FootPoints":
        return FootPoints(self.parameters[rows], self.offsets[rows], self.tangents[rows])

    def replacing(self, rows: Indices, other: "FootPoints") -> "FootPoints":
        """A copy in which the other's foot points take the place of these rows."""
        copy = FootPoints(self.parameters.copy(), self.offsets.copy(), self.tangents.copy())
        copy.parameters[rows], copy.offsets[rows] = other.parameters, other.offsets
        copy.tangents[rows] = other.tangents
        return copy

    @cached_property
    def unsigned_distances(self) -> Floats:
        return length(self.offsets)

    @cached_property
    def normals(self) -> Floats:
        """The unit normals (n, 3) at the foot points. Only a surface has them."""
        return unit(np.cross(self.tangents[:, 0], self.tangents[:, 1]))

    @property
    def distances(self) -> Floats:
        """The signed distances from a surface, positive on the side of its normal."""
        return np.copysign(self.unsigned_distances, dot(self.offsets, self.normals))


def project(jet: Jet, points: Floats, guesses: Floats, closed: bool, steps: int = 8) -> FootPoints:
    """Find foot points from guessed parameters, never increasing a distance. `closed` wraps u."""
    if len(points) > CHUNK:
        runs = chunks(len(points))
        parts = [project(jet, points[run], guesses[run], closed, steps) for run in runs]
        return FootPoints.joined(parts)
    parameters = _into_domain(guesses, closed)
    feet, tangents = jet(parameters)
    offsets = points - feet
    active, step_scales = np.arange(len(parameters)), np.ones(len(parameters))
    usual = None  # The height of most points over the spline. Nearer ones need be no more exact.
    for _ in range(steps):
        residuals = offsets[active]
        distances = length(residuals)
        free = free_tangents(parameters[active], residuals, tangents[active], closed)
        step, slide = _gauss_newton_step(free, residuals)
        longest = np.maximum(np.abs(step[:, 0]), np.abs(step[:, -1]))
        if usual is None:
            usual = np.sqrt(np.median(np.abs(distances**2 - slide**2))) if len(points) else 0.0
        moving = step_scales[active] * slide > _MIN_SLIDE * np.maximum(distances, usual)
        moving &= longest > _MIN_STEP
        if not moving.any():
            break
        active = active[moving]
        scales = step_scales[active] * np.minimum(1, _MAX_STEP / longest[moving])
        trial = _into_domain(parameters[active] + scales[:, None] * step[moving], closed)
        feet, trial_tangents = jet(trial)
        trial_offsets = points[active] - feet
        closer = length(trial_offsets) < distances[moving]
        better = active[closer]
        parameters[better], offsets[better] = trial[closer], trial_offsets[closer]
        tangents[better] = trial_tangents[closer]
        step_scales[active[~closer]] /= 3
    return FootPoints(parameters, offsets, tangents)


def _into_domain(parameters: Floats, closed: bool) -> Floats:
    inside = parameters.clip(0, 1)
    if closed:
        inside[:, 0] = parameters[:, 0] % 1
    return inside


def free_tangents(parameters: Floats, offsets: Floats, tangents: Floats, closed: bool) -> Floats:
    """The tangents (n, d, 3), with 0 for those along which the border stops a foot point."""
    descent = np.einsum("ndx,nx->nd", tangents, offsets)
    stopped = np.where(descent < 0, parameters <= 0, parameters >= 1)
    stopped[:, 0] &= not closed
    return tangents * ~stopped[:, :, None]


def _gauss_newton_step(tangents: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The parameter step to the nearest point of the tangent plane, and its length in space."""
    by_u = tangents[:, 0]
    by_v = tangents[:, 1] if tangents.shape[1] > 1 else np.zeros_like(by_u)
    uu, uv, vv = dot(by_u, by_u), dot(by_u, by_v), dot(by_v, by_v)
    ridge = 1e-12 * (uu + vv) + TINY  # At a pole, one tangent is 0.
    uu, vv = uu + ridge, vv + ridge
    right_u, right_v = dot(offsets, by_u), dot(offsets, by_v)
    step = np.array([vv * right_u - uv * right_v, uu * right_v - uv * right_u]) / (uu * vv - uv**2)
    return step[: tangents.shape[1]].T, np.sqrt(np.abs(step[0] * right_u + step[1] * right_v))
