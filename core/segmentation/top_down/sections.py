"""A scan's sections across a sweep, and the stretches of profile on which most of them agree.

One section gives the order of the profile, with the two sides of a thin wall apart. All of them
together give its place, without the noise, the dents and the handle that only some pass through.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_closing, find_objects, label

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    arc_lengths,
    points_along,
    renumber,
    unit,
)
from ...base.pose import Pose
from ...mesh.chains import chains_of
from ...mesh.halfedge_mesh import along_edges
from ...mesh.neighbors import kd_tree
from ...surfaces.sweeps import Revolve, Sweep
from .arc_chain import Complexes
from .rough_scan import RoughScan

_COUNT, _TRIED = 20, 5  # Of the sections, and of those that may give the order.
_MIN_SUPPORT = 0.7  # Of the sections. A handle or a spout takes fewer.
_MIN_COSINE = np.cos(np.radians(30))  # Between the normals of sections that agree.
_MIN_UPRIGHT = np.cos(np.radians(18))  # Half of a hexagon leans out of its sections by more.
# Lengths are in tolerances.
_STEP = 0.5  # Between stations. The shortest piece of a profile then has six.
_MAX_STATIONS = 500  # A work limit. A longer profile has them farther apart.
_AGREEMENT = 2.0  # Sections that agree lie this near each other.
_LEVER = 3.0  # A normal that is off by a radian counts as this distance.
_MAX_GAP, _MIN_RUN = 12.0, 4.0  # A profile runs on through a shorter gap, and is longer than this.
_APART = 1e3  # In a further coordinate, which keeps each search within one section.


def folded(
    kind: type[Sweep], pose: Pose, points: Floats, normals: Floats
) -> tuple[Complexes, Complexes]:
    """Points and their normals in the profile's plane. A normal that leaves it is shorter."""
    x, y, z = pose.local(points)
    along, radii = normals @ pose.axes.T, np.hypot(x, y)
    if kind is not Revolve:
        return x + 1j * y, along[:, 0] + 1j * along[:, 1]
    return radii + 1j * z, (along[:, 0] * x + along[:, 1] * y) / (radii + TINY) + 1j * along[:, 2]


def search_keys(places: Complexes, normals: Complexes, tolerance: float) -> Floats:
    """Coordinates (n, 4) in which oriented points are near if they also face the same way."""
    levers = _LEVER * tolerance * normals
    return np.column_stack([places.real, places.imag, levers.real, levers.imag])


def _beside_planes(kind: type[Sweep], local: Floats) -> Complexes:
    """For the corners (sections, m, 3): how far each is into a half-plane, and i times over it."""
    shares, (x, y, z) = (np.arange(_COUNT)[:, None] + 0.5) / _COUNT, local
    if kind is Revolve:
        turns = np.exp(-2j * np.pi * np.arange(_COUNT) / _COUNT)
        return (turns[:, None] * (x + 1j * y)).reshape(_COUNT, -1, 3)
    return (1 + 1j * (z - z.min() - shares * np.ptp(z))).reshape(_COUNT, -1, 3)


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a profile, with the points of all the sections along it."""

    stations: Complexes
    is_closed: bool
    points: Floats  # (n, 3)
    heights: Floats  # Of each point over its station.
    normals: Floats  # (n, 3), of the sweep at each point.


@dataclass(frozen=True, eq=False)
class _Path:
    places: Complexes
    normals: Complexes
    is_closed: bool


class Sections:
    """The segments in which planes of a sweep's profile cut some cells, and points on those."""

    def __init__(
        self, scan: RoughScan, cells: Indices, kind: type[Sweep], pose: Pose, tolerance: float
    ) -> None:
        self.kind, self.pose, self.tolerance, self.step = kind, pose, tolerance, _STEP * tolerance
        mesh = scan.mesh
        turned = _beside_planes(kind, pose.local(mesh.facets.corners[cells].reshape(-1, 3)))
        is_above = turned.imag > 0
        is_cut = (is_above != is_above[..., [1, 2, 0]]) & (turned.real @ np.ones((3, 1)) > 0)
        sections, rows, sides = (own.reshape(-1, 2) for own in np.nonzero(is_cut))
        first, second = turned.imag[sections, rows, sides], turned.imag[sections, rows, sides - 2]
        shares, halfedges = (first / (first - second))[..., None], 3 * cells[rows] + sides
        starts, ends = np.moveaxis(mesh.points[mesh.halfedges[cells[rows], sides]], 2, 0)
        self._sections, self._ends = sections[:, 0], starts + shares * (ends - starts)
        self._edges = np.maximum(halfedges, mesh.twins.flat[halfedges])
        self._normals = scan.graph.normals[cells[rows[:, 0]]]
        self._points, segments = along_edges(self._ends, 2 * self.step)
        self._folded = folded(kind, pose, self._points, self._normals[segments])
        keys = search_keys(*self._folded, tolerance)
        self._tree = kd_tree(np.column_stack([keys, _APART * self._sections[segments]]))

    def _paths_of(self, section: int) -> Iterator[_Path]:
        """A section's segments in order, with the part on their left, at even steps."""
        if not len(own := np.flatnonzero(self._sections == section)):
            return
        used, nodes = renumber(self._edges[own])
        points, normals = np.zeros((2, len(used), 3))
        points[nodes] = self._ends[own]
        np.add.at(normals, nodes, self._normals[own, None])
        places, outward = folded(self.kind, self.pose, points, unit(normals))
        for chain in chains_of(len(used), nodes):
            order = np.r_[chain.vertices, chain.vertices[0]] if chain.closed else chain.vertices
            if (np.diff(places[order]) * outward[order[1:]].conj()).imag.sum() < 0:
                order = order[::-1]
            if (lengths := arc_lengths(points[order]))[-1] > _MIN_RUN * self.tolerance:
                wanted = np.arange(0, lengths[-1], self.step)
                along = np.array(
                    [np.interp(wanted, lengths, own[order]) for own in (places, outward)]
                )
                yield _Path(along[0], along[1], chain.closed)

    def _matches(self, places: Complexes, normals: Complexes) -> tuple[Indices, Mask]:
        """For each station (n, sections): the nearest point of each section, and if that agrees."""
        keys = search_keys(places, normals, self.tolerance).repeat(_COUNT, axis=0)
        keys = np.column_stack([keys, _APART * np.tile(np.arange(_COUNT), len(places))])
        reach = 2 * _AGREEMENT * self.tolerance
        gaps, nearest = self._tree.query(keys, distance_upper_bound=reach)
        nearest = np.where(gaps < reach, nearest, 0).reshape(-1, _COUNT)
        theirs, their_normals = (own[nearest] for own in self._folded)
        agrees = np.abs(theirs - places[:, None]) < _AGREEMENT * self.tolerance
        agrees &= np.abs(their_normals) > _MIN_UPRIGHT
        directions = normals / (np.abs(normals) + TINY)
        return nearest, agrees & ((their_normals * directions.conj()[:, None]).real > _MIN_COSINE)

    def stretches(self) -> list[Stretch]:
        """Those of the section that most others agree with."""

        def support(paths: list[_Path]) -> int:
            matches = (self._matches(own.places[::4], own.normals[::4]) for own in paths)
            return sum(np.count_nonzero(agrees) for _, agrees in matches)

        tried = ([*self._paths_of(section)] for section in range(0, _COUNT, _COUNT // _TRIED))
        return [stretch for path in max(tried, key=support) for stretch in self._along(path)]

    def _along(self, path: _Path) -> Iterator[Stretch]:
        places, normals = path.places, path.normals
        for _ in range(3):  # Each station shifts to the middle of the sections that agree with it.
            nearest, agrees = self._matches(places, normals)
            shares = agrees / (agrees.sum(axis=1, keepdims=True) + TINY)
            theirs, their_normals = (own[nearest] for own in self._folded)
            normals = (shares * their_normals).sum(axis=1) + 0.01 * normals
            normals /= np.abs(normals) + TINY
            places = places + (shares * (theirs - places[:, None])).sum(axis=1)
        is_held = agrees.mean(axis=1) >= _MIN_SUPPORT
        rows = np.arange(len(places))
        rows = np.roll(rows, -int(is_held.argmin())) if path.is_closed else rows
        gap = np.ones(int(_MAX_GAP / _STEP))
        is_run = is_held[rows] | binary_closing(is_held[rows], gap)
        is_closed = path.is_closed and np.count_nonzero(~is_run) < len(gap) and is_held.any()
        for (run,) in [(slice(None),)] if is_closed else find_objects(label(is_run)[0]):
            own = rows[run][is_held[rows[run]]]
            if _STEP * len(own) < _MIN_RUN:
                continue
            stations, sections = np.nonzero(agrees[own])
            matched, stations = nearest[own][stations, sections], own[stations]
            points, outward = self._points[matched], normals[stations]
            heights = ((self._folded[0][matched] - places[stations]) * outward.conj()).real
            lifted = self.kind.lifted(self.pose.local(points), np.c_[outward.real, outward.imag])
            evenly = self._evenly(places[own], bool(is_closed))
            yield Stretch(evenly, bool(is_closed), points, heights, lifted.T @ self.pose.axes)

    def _evenly(self, places: Complexes, is_closed: bool) -> Complexes:
        places = np.r_[places, places[0]] if is_closed else places
        path = np.column_stack([places.real, places.imag])
        total = arc_lengths(path)[-1]
        count = int(np.clip(total / self.step, 2, _MAX_STATIONS))
        return points_along(path, np.linspace(0, total, count, endpoint=not is_closed)) @ (1, 1j)
