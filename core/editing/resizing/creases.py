"""The part's sharp edges, along which the end of a contact line moves."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Floats, Indices, Mask, length, unit
from ...mesh.graphs import graph_of
from .mesh_edit import DoesNotFitError

_MIN_ONWARD_COSINE = np.cos(np.radians(50))  # An edge that turns more is another crease.
_MAX_STRAY = 3.0  # How many of its edges' lengths a scan's crease may stray from a straight line.


@dataclass(frozen=True, eq=False)
class Creases:
    points: Floats
    edges: Indices  # (k, 2), with each edge in both directions.
    margin: float  # A vertex no farther than this beyond the target counts as passed.
    tolerance: float

    def vertices_passed(self, start: int, target: Floats, is_free: Mask) -> list[int]:
        """The vertices along a crease from `start` to a target, on an exact mesh."""
        passed: list[int] = []

        def onward(here: int, direction: Floats) -> tuple[int, Floats] | None:
            """The next vertex along the edge that goes this way, and the step to it."""
            options = self.edges[self.edges[:, 0] == here, 1]
            options = options[is_free[options] & ~np.isin(options, passed)]
            steps = self.points[options] - self.points[here]
            cosines = unit(steps) @ unit(direction)
            if cosines.max(initial=0) < _MIN_ONWARD_COSINE:
                return None
            return int(options[cosines.argmax()]), steps[cosines.argmax()]

        here = start
        while found := onward(here, direction := target - self.points[here]):
            here, step = found
            span = float(length(step))
            goes_on = onward(here, step) is not None
            margin = min(span / 4, self.margin) if goes_on else 0.0
            if span - step @ direction / span > margin + self.tolerance / 4:
                if length(np.cross(step, direction)) > span * (0.1 * span + 3 * self.tolerance):
                    raise DoesNotFitError  # The edge turns away before the fillet has ended.
                break
            if not goes_on:
                raise DoesNotFitError  # The edge ends first.
            passed.append(here)
        return passed

    def vertices_passed_on_scan(self, start: int, target: Floats, is_free: Mask) -> list[int]:
        """The vertices along a crease from `start` to a target, on a scan, where it zigzags."""
        edges = self.edges[is_free[self.edges[:, 1]]]
        spans = length(self.points[edges[:, 0]] - self.points[edges[:, 1]])
        graph = graph_of(len(self.points), edges, spans)
        paths, before = dijkstra(graph, indices=start, return_predecessors=True)
        reached = np.flatnonzero(np.isfinite(paths))
        if len(reached) == 1:
            return []
        # Away from the fillet is where the crease goes, whichever way the end moves.
        slack = _MAX_STRAY * float(np.median(spans))
        move = target - self.points[start]
        near = reached[paths[reached] <= 2 * (length(move) + slack)]
        direction = unit((self.points[near] - self.points[start]).sum(axis=0))
        if move @ direction < 0:
            return []
        is_beyond = (self.points[reached] - target) @ direction > self.margin
        beyond = reached[is_beyond & (reached != start)]
        if not len(beyond):
            raise DoesNotFitError  # The edge ends first.
        here, passed = int(beyond[paths[beyond].argmin()]), []
        if length(self.points[here] - target) > 2 * slack:
            raise DoesNotFitError  # The edge turns away.
        while (here := int(before[here])) != start:
            passed.append(here)
        return passed
