"""The cells of a scan that one profile sweeps, along an axis or around it.

In the profile's plane their vertices fall on one curve, far closer together than they are in the
mesh. Lengths in that plane are in vertex spacings.
"""

from dataclasses import dataclass
from functools import cached_property

from ...base.arrays import Floats, Indices, Mask, renumber
from ...base.pose import Pose
from ...surfaces.sweeps import Sweep
from ...sweeps.axes import slips
from ...sweeps.tracing import Trace, trace_at
from ..cells.cell_graph import CellGraph

_SQUARE = 0.5  # Vertices are gathered in squares of this size, to find the way along the profile.
_MAX_SLIP = 0.3  # The part of a normal that may point along the sweep, as noise makes it.


@dataclass(frozen=True, eq=False)
class SweptCells:
    graph: CellGraph
    kind: type[Sweep]
    pose: Pose
    cells: Indices

    def flattened(self, points: Floats) -> Floats:
        return self.kind.flattened(self.pose.local(points)) / self.graph.spacing

    @cached_property
    def centers(self) -> Floats:
        """Where the cells lie (n, 2) in the profile's plane."""
        return self.flattened(self.graph.centers[self.cells])

    @cached_property
    def slides(self) -> Mask:
        """Which of the cells the sweep moves within their own planes."""
        centers, normals = self.graph.centers[self.cells], self.graph.normals[self.cells]
        return slips(self.kind, self.pose, centers, normals) < _MAX_SLIP

    def trace(self, step: float) -> Trace | None:
        """The mean curve of their vertices, with stations at least `step` apart."""
        vertices, triangles = renumber(self.graph.corners[self.cells])
        if not len(vertices):
            return None
        return trace_at(self.flattened(self.graph.points[vertices]), triangles, _SQUARE, step)
