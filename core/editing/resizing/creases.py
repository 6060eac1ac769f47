"""The part's own edges, along which the end of a contact line moves."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Floats, Indices, Mask, length, unit
from ...mesh.graphs import graph_of
from .mesh_edit import DoesNotFitError

_ONWARD = np.cos(np.radians(50))
_RAGGED = 3.0  # How many of its edges' lengths a scan's crease may stray from a straight line.


@dataclass(frozen=True, eq=False)
class Creases:
    points: Floats
    edges: Indices  # Each in both directions.
    margin: float  # A vertex this little beyond the target goes too.
    tolerance: float

    def passed(self, start: int, target: Floats, is_free: Mask) -> list[int]:
        """The vertices on the way from one of them to a target, on an exact mesh."""
        passed: list[int] = []

        def onward(here: int, way: Floats) -> tuple[int, Floats] | None:
            """The next vertex along the edge that goes this way, and the step to it."""
            options = self.edges[self.edges[:, 0] == here, 1]
            options = options[is_free[options] & ~np.isin(options, passed)]
            steps = self.points[options] - self.points[here]
            cosines = unit(steps) @ unit(way)
            if cosines.max(initial=0) < _ONWARD:
                return None
            return int(options[cosines.argmax()]), steps[cosines.argmax()]

        here = start
        while found := onward(here, way := target - self.points[here]):
            here, step = found
            span = float(length(step))
            goes_on = onward(here, step) is not None
            if span - step @ way / span > goes_on * min(span / 4, self.margin) + self.tolerance / 4:
                if length(np.cross(step, way)) > span * (0.1 * span + 3 * self.tolerance):
                    raise DoesNotFitError  # The edge turns away before the fillet has ended.
                break
            if not goes_on:
                raise DoesNotFitError  # The edge ends first.
            passed.append(here)
        return passed

    def passed_roughly(self, start: int, target: Floats, is_free: Mask) -> list[int]:
        """The same on a scan, where the way zigzags."""
        edges = self.edges[is_free[self.edges[:, 1]]]
        spans = length(self.points[edges[:, 0]] - self.points[edges[:, 1]])
        graph = graph_of(len(self.points), edges, spans)
        paths, before = dijkstra(graph, indices=start, return_predecessors=True)
        rows = np.flatnonzero(np.isfinite(paths))
        if len(rows) == 1:
            return []
        # Away from the fillet is where the crease goes, whichever way the end moves.
        slack = _RAGGED * float(np.median(spans))
        move = target - self.points[start]
        near = rows[paths[rows] <= 2 * (length(move) + slack)]
        way = unit((self.points[near] - self.points[start]).sum(axis=0))
        if move @ way < 0:
            return []
        beyond = rows[((self.points[rows] - target) @ way > self.margin) & (rows != start)]
        if not len(beyond):
            raise DoesNotFitError  # The edge ends first.
        here, passed = int(beyond[paths[beyond].argmin()]), []
        if length(self.points[here] - target) > 2 * slack:
            raise DoesNotFitError  # The edge turns away.
        while (here := int(before[here])) != start:
            passed.append(here)
        return passed
