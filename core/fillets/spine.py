"""A fillet's spine as a polyline, traced by predictor-corrector marching beside the selection."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, unit
from ..part.wall_pair import Balls

Projection = Callable[[Floats], Balls]  # From points to the balls in whose sections they lie.

_MAX_TURN = np.radians(6)  # Between two stations, so that the chords stay close to the spine.
_STRAIGHT_STEPS = 24  # Steps across the selection where no turn shortens them.
_MAX_STATIONS = 600  # Bounds the work, and the size of the surface.
_MIN_POINT_SHARE = 0.05  # A spine beside fewer of the points follows strays.


@dataclass(frozen=True, eq=False)
class Spine:
    """A polyline, parameterized from 0 to 1 by arc length."""

    stations: Floats  # (n, 3). A closed spine does not repeat its first.
    closed: bool

    @cached_property
    def _path(self) -> Floats:
        return np.vstack([self.stations, self.stations[:1]]) if self.closed else self.stations

    @cached_property
    def _arc_lengths(self) -> Floats:
        return arc_lengths(self._path)

    @property
    def length(self) -> float:
        return float(self._arc_lengths[-1])

    def parameters_of(self, points: Floats) -> Floats:
        """The parameters of points on the spine. Past an open end they leave the range 0 to 1."""
        starts, chords = self._path[:-1], np.diff(self._path, axis=0)
        nearest = KDTree(starts + chords / 2).query(points)[1]
        along = dot(points - starts[nearest], unit(chords)[nearest])
        parameters = (self._arc_lengths[nearest] + along) / (self.length + TINY)
        return parameters % 1 if self.closed else parameters

    def points_at(self, parameters: Floats) -> Floats:
        """The points at these parameters. Past an end, the last segment is extended."""
        knots = self._arc_lengths / (self.length + TINY)
        segments = np.clip(np.searchsorted(knots, parameters) - 1, 0, len(knots) - 2)
        shares = (parameters - knots[segments]) / (np.diff(knots)[segments] + TINY)
        return self._path[segments] + shares[:, None] * np.diff(self._path, axis=0)[segments]

    def projected(self, project: Projection) -> "Spine":
        """The spine of another profile, with its stations in the same cross-sections."""
        return Spine(project(self.stations).centers, self.closed)


def trace_spines(project: Projection, points: Floats, max_gap: float) -> Iterator[Spine]:
    """An evenly spaced spine beside each run of the points that no gap over `max_gap` breaks."""
    balls = project(points)
    centers = balls.centers[balls.found]
    too_few = max(_MIN_POINT_SHARE * len(centers), 2)
    while len(centers) > too_few:
        tree, step = KDTree(centers), float(length(np.ptp(centers, axis=0))) / _STRAIGHT_STEPS
        if step < 1e-6:  # The centers coincide, as on a sphere.
            return
        ahead, closed = _march(project, centers[len(centers) // 2], 1, tree, step, max_gap)
        behind = [] if closed else _march(project, ahead[0], -1, tree, step, max_gap)[0]
        rough = Spine(np.array(behind[:0:-1] + ahead), closed)
        if len(rough.stations) < 2:
            return
        parameters = rough.parameters_of(centers)
        on_spine = length(rough.points_at(parameters) - centers) < step / 2
        on_spine &= (parameters > -step / rough.length) & (parameters < 1 + step / rough.length)
        if on_spine.sum() <= too_few:
            return
        count = min(max(2 * len(rough.stations), 8), _MAX_STATIONS)
        low, high = (0, 1) if closed else (parameters[on_spine].min(), parameters[on_spine].max())
        stations = rough.points_at(np.linspace(low, high, count, endpoint=not closed))
        yield Spine(stations, closed).projected(project)
        centers = centers[~on_spine]


def _march(
    project: Projection, start: Floats, sign: int, centers: KDTree, max_step: float, max_gap: float
) -> tuple[list[Floats], bool]:
    """March one way until the `centers` end. Return the stations, and whether they close a loop."""
    here, step = project(start[None]), max_step
    stations = [here.centers[0]]
    while len(stations) < _MAX_STATIONS and step > max_step / 200:
        there = project(here.centers + sign * step * here.tangents)
        if not there.found[0] or there.tangents[0] @ here.tangents[0] < np.cos(_MAX_TURN):
            step /= 2
            continue
        if len(stations) > 8 and length(there.centers[0] - stations[0]) < 0.8 * step:
            return stations, True
        if centers.query(there.centers[0])[0] > max(max_gap, step / 2):
            break
        here, step = there, min(1.3 * step, max_step)
        stations.append(here.centers[0])
    return stations, False
