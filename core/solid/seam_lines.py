"""Where a seam may run across a face's chart, and where it then crosses the face's loops."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats
from ..part.model import Edge, Face, Loop
from .charts import TURN, Chart

_SAMPLES = np.linspace(0, 1, 65)  # Along a curve, and again between the two around a crossing.
ON_SEAM = 1e-5  # Radians. Coaxial circles start at angles that agree this well.
_CLEARANCE = 0.01  # Radians. A seam keeps this far from other vertices, if there is room.
_MAX_TRIES = 24  # A work limit on the places that are tried for a seam.


@dataclass(frozen=True)
class Crossing:
    """Where a loop crosses the line of a seam."""

    along: float  # Its coordinate along that line.
    opens: bool  # Whether the face lies toward the higher coordinates from here.
    edge: int
    parameter: float


class Outline:
    """A loop as short steps, with their coordinates across and along the seam to be."""

    def __init__(
        self, points: Floats, edges: Mapping[int, Edge], loop: Loop, face: Face, axis: int
    ) -> None:
        self.points, self.edges, self.face, self.axis = points, edges, face, axis
        steps, positions, is_vertex = [], [], []
        for index, is_forward in loop:
            edge = edges[index]
            samples = _SAMPLES if edge.curve else np.linspace(0, 1, len(edge.vertices))
            samples = samples if is_forward else samples[::-1]
            steps += [(index, *pair) for pair in pairwise(samples.tolist())]
            positions.append(edge.points_at(points, samples[:-1]))
            is_vertex.append((samples[:-1] == samples[0]) | (edge.curve is None))
        self.steps, self.across = steps, self._coordinates(np.vstack(positions))[0]
        self.is_vertex = np.concatenate(is_vertex)
        rises = _wrapped(np.roll(self.across, -1) - self.across)
        self.is_turn = rises * np.roll(rises, 1) < ON_SEAM**4
        self.winds = bool(abs(rises.sum()) > np.pi)
        self.is_edge_end = np.array([start in (0, 1) for _, start, _ in steps])

    def _coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        u, v = self.face.surface.coordinates(points)
        return (v, self.face.side * u) if self.axis else (self.face.side * u, v)

    def obstacles(self, level: float) -> Floats:
        """The offsets of the vertices and turns that a seam at this level must not graze."""
        offsets = _wrapped(self.across - level)
        is_met = self.is_edge_end & (np.abs(offsets) < ON_SEAM)
        return offsets[self.is_turn | (self.is_vertex & ~is_met)]

    def crossings(self, level: float) -> list[Crossing]:
        starts = _wrapped(self.across - level)
        starts[self.is_edge_end & (np.abs(starts) < ON_SEAM)] = 0
        ends, found = np.roll(starts, -1), []
        is_crossing = ((starts < 0) != (ends < 0)) & (np.abs(ends - starts) < np.pi)
        for step in np.flatnonzero(is_crossing).tolist():
            edge, first, last = self.steps[step]
            way, samples = np.sign(ends[step] - starts[step]), first + (last - first) * _SAMPLES
            across = self._coordinates(self.edges[edge].points_at(self.points, samples))[0]
            parameter = float(np.interp(0, way * _wrapped(across - level), samples))
            parameter = first if starts[step] == 0 else last if ends[step] == 0 else parameter
            point = self.edges[edge].points_at(self.points, np.array([parameter]))
            along = self._coordinates(point)[1]
            found.append(Crossing(float(along[0]), bool(way > 0) != self.axis, edge, parameter))
        return found


def _wrapped(angles: Floats) -> Floats:
    return np.mod(angles + np.pi, TURN) - np.pi


def seam_levels(outlines: list[Outline]) -> list[float]:
    """Where a seam may run, best first: at 0 like its neighbors, or in a wide gap."""
    obstacles = np.sort(np.concatenate([outline.obstacles(0) for outline in outlines]))
    # A seam that misses a vertex by a hair leaves its loop open in the chart.
    ends = np.concatenate([_wrapped(outline.across[outline.is_edge_end]) for outline in outlines])
    met = ends[np.abs(ends) < ON_SEAM]
    start = float(met.mean()) if len(met) else 0.0
    levels = [start] if (np.abs(obstacles) > _CLEARANCE).all() else []
    gaps = np.diff(obstacles, append=obstacles[:1] + TURN)
    widest = np.argsort(-gaps)[:_MAX_TRIES]
    return levels + (obstacles + gaps / 2)[widest[gaps[widest] > 4 * ON_SEAM]].tolist()


def clear_level(outlines: list[Outline]) -> float | None:
    """Where a seam may run without crossing any loop, if anywhere."""
    levels = seam_levels(outlines) if outlines else [0.0]
    return next((n for n in levels if not any(own.crossings(n) for own in outlines)), None)


def crossings_at(outlines: list[Outline], level: float, chart: Chart, axis: int) -> list[Crossing]:
    """The crossings in order along a seam, or none if it would not leave the face in one piece."""
    by_loop = [outline.crossings(level) for outline in outlines]
    found = sorted((one for own in by_loop for one in own), key=lambda one: one.along)
    if not found or max(map(len, by_loop)) > 2:
        return []
    span = chart.face.surface.spans[1 - axis]
    if span.closed and not found[0].opens:
        found = [*found[1:], replace(found[0], along=found[0].along + TURN)]
    gap = ON_SEAM if span.closed else 0  # An earlier seam is crossed twice at one point.
    is_alternating = all(a.opens != b.opens and a.along + gap < b.along for a, b in pairwise(found))
    poles = [*[span.low] * (not found[0].opens), *[span.high] * found[-1].opens]
    return found if is_alternating and poles == chart.poles else []
