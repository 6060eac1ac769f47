"""Following a spine for as far as the selection goes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, arc_lengths, dot, length, unit
from .wall_pair import Balls

Follow = Callable[[Floats], Balls]

_TURN = np.radians(6)  # At most, between two stations.
_STEPS = 24  # Across the selection, where the spine is straight.
_MOST_STATIONS = 600
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Spine:
    stations: Floats  # A closed track does not repeat its first.
    closed: bool

    @cached_property
    def _path(self) -> Floats:
        return np.vstack([self.stations, self.stations[:1]]) if self.closed else self.stations

    @cached_property
    def _marks(self) -> Floats:
        return arc_lengths(self._path)

    @property
    def length(self) -> float:
        return float(self._marks[-1])

    def place_of(self, points: Floats) -> Floats:
        """How far along it points of the spine are, from 0 to 1, or a little past an open end."""
        starts, chords = self._path[:-1], np.diff(self._path, axis=0)
        nearest = KDTree(starts + chords / 2).query(points)[1]
        along = dot(points - starts[nearest], unit(chords)[nearest])
        places = (self._marks[nearest] + along) / (self.length + TINY)
        return places % 1 if self.closed else places

    def at(self, places: Floats) -> Floats:
        marks = self._marks / (self.length + TINY)
        rows = np.clip(np.searchsorted(marks, places) - 1, 0, len(marks) - 2)
        shares = (places - marks[rows]) / (np.diff(marks)[rows] + TINY)
        return self._path[rows] + shares[:, None] * np.diff(self._path, axis=0)[rows]


def tracks(follow: Follow, points: Floats, gap: float) -> Iterator[Spine]:
    """Evenly spaced stations beside the points, one track for each run that no `gap` breaks."""
    balls = follow(points)
    cloud = balls.centers[balls.found]
    least = max(_LEAST_SHARE * len(cloud), 2)
    while len(cloud) > least:
        tree, longest = KDTree(cloud), float(length(np.ptp(cloud, axis=0))) / _STEPS
        if longest < 1e-6:
            return
        ahead, closed = _march(follow, cloud[len(cloud) // 2], 1, tree, longest, gap)
        behind = [] if closed else _march(follow, ahead[0], -1, tree, longest, gap)[0]
        rough = Spine(np.array(behind[:0:-1] + ahead), closed)
        if len(rough.stations) < 2:
            return
        places = rough.place_of(cloud)
        own = length(rough.at(places) - cloud) < longest / 2
        own &= (places > -longest / rough.length) & (places < 1 + longest / rough.length)
        if own.sum() <= least:
            return
        count = min(max(2 * len(rough.stations), 8), _MOST_STATIONS)
        low, high = (0, 1) if closed else (places[own].min(), places[own].max())
        stations = follow(rough.at(np.linspace(low, high, count, endpoint=not closed))).centers
        yield Spine(stations, closed)
        cloud = cloud[~own]


def _march(
    follow: Follow, start: Floats, way: int, cloud: KDTree, longest: float, gap: float
) -> tuple[list[Floats], bool]:
    """Stations in one direction, and whether they came back round to the start."""
    here, step = follow(start[None]), longest
    stations = [here.centers[0]]
    while len(stations) < _MOST_STATIONS and step > longest / 200:
        there = follow(here.centers + way * step * here.tangents)
        if not there.found[0] or there.tangents[0] @ here.tangents[0] < np.cos(_TURN):
            step /= 2
            continue
        if len(stations) > 8 and length(there.centers[0] - stations[0]) < 0.8 * step:
            return stations, True
        if cloud.query(there.centers[0])[0] > max(gap, step / 2):
            break
        here, step = there, min(1.3 * step, longest)
        stations.append(here.centers[0])
    return stations, False
