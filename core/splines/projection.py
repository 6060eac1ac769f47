"""The nearest points of a parametric curve or surface, from guesses at their parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdBSpline

from ..base.arrays import CHUNK, TINY, Floats, Index, chunks, dot, length, unit

# Parameters (n, d) to the points there (n, 3) and their derivatives (n, d, 3).
Jet = Callable[[Floats], tuple[Floats, Floats]]

_SETTLED = 0.01  # A slide by this share of the distance changes it by a part in 20,000.
_ROUNDING = 1e-11  # In parameters.
_LONGEST_STEP = 0.1


@dataclass(frozen=True, eq=False)
class FootPoints:
    at: Floats  # (n, d), from 0 to 1.
    away: Floats  # From each foot to its point.
    tangents: Floats  # (n, d, 3)

    @property
    def gaps(self) -> Floats:
        return length(self.away)

    @property
    def normals(self) -> Floats:
        """Of a surface."""
        return unit(np.cross(self.tangents[:, 0], self.tangents[:, 1]))

    @property
    def distances(self) -> Floats:
        """From a surface, positive on the side of its normal."""
        return np.copysign(self.gaps, dot(self.away, self.normals))

    def sliding(self, closed: bool) -> Floats:
        """The tangents, with 0 for those along which the border stops a foot."""
        return _sliding(self.at, self.away, self.tangents, closed)


def jet_of(spline: NdBSpline) -> Jet:
    def jet(at: Floats) -> tuple[Floats, Floats]:
        orders = np.eye(at.shape[1], dtype=Index)
        return spline(at), np.stack([spline(at, nu=order) for order in orders], axis=1)

    return jet


def project(jet: Jet, points: Floats, guesses: Floats, closed: bool, steps: int = 8) -> FootPoints:
    """Gauss-Newton, in which no foot moves away from its point. `closed` is for u."""
    if len(points) > CHUNK:
        parts = [
            project(jet, points[some], guesses[some], closed, steps) for some in chunks(len(points))
        ]
        return FootPoints(
            np.concatenate([part.at for part in parts]),
            np.concatenate([part.away for part in parts]),
            np.concatenate([part.tangents for part in parts]),
        )
    at = _inside(guesses, closed)
    feet, tangents = jet(at)
    away, rows, caution = points - feet, np.arange(len(at)), np.ones(len(at))
    for _ in range(steps):
        own, gaps = away[rows], length(away[rows])
        step, slide = _step(_sliding(at[rows], own, tangents[rows], closed), own)
        longest = np.maximum(np.abs(step[:, 0]), np.abs(step[:, -1]))
        moving = (caution[rows] * slide > _SETTLED * gaps) & (longest > _ROUNDING)
        if not moving.any():
            break
        rows = rows[moving]
        share = caution[rows] * np.minimum(1, _LONGEST_STEP / longest[moving])
        trial = _inside(at[rows] + share[:, None] * step[moving], closed)
        feet, slopes = jet(trial)
        left = points[rows] - feet
        closer = length(left) < gaps[moving]
        better = rows[closer]
        at[better], away[better], tangents[better] = trial[closer], left[closer], slopes[closer]
        caution[rows[~closer]] /= 3
    return FootPoints(at, away, tangents)


def _inside(at: Floats, closed: bool) -> Floats:
    inside = at.clip(0, 1)
    if closed:
        inside[:, 0] = at[:, 0] % 1
    return inside


def _sliding(at: Floats, away: Floats, tangents: Floats, closed: bool) -> Floats:
    pulls = np.einsum("ndx,nx->nd", tangents, away)
    stopped = np.where(pulls < 0, at <= 0, at >= 1)
    stopped[:, 0] &= not closed
    return tangents * ~stopped[:, :, None]


def _step(tangents: Floats, away: Floats) -> tuple[Floats, Floats]:
    """The change of parameters that reaches the foot on the tangents, and the length of the way."""
    by_u = tangents[:, 0]
    by_v = tangents[:, 1] if tangents.shape[1] > 1 else np.zeros_like(by_u)
    uu, uv, vv = dot(by_u, by_u), dot(by_u, by_v), dot(by_v, by_v)
    ridge = 1e-12 * (uu + vv) + TINY  # At a pole, one tangent is 0.
    uu, vv, pull_u, pull_v = uu + ridge, vv + ridge, dot(away, by_u), dot(away, by_v)
    step = np.array([vv * pull_u - uv * pull_v, uu * pull_v - uv * pull_u]) / (uu * vv - uv**2)
    return step[: tangents.shape[1]].T, np.sqrt(np.abs(step[0] * pull_u + step[1] * pull_v))
