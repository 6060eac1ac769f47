"""Measuring the bevel that each blended edge of the sharp part has now."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import TINY, Floats, Index, Indices, dot, length, sample_by_weight, unit
from ...base.progress import PAUSE, Work
from ...mesh.graphs import distinct_links, graph_of
from ...mesh.halfedge_mesh import along_edges
from ...mesh.neighbors import kd_tree
from ...part.model import Blend, Part
from .blend_region import BlendRegion
from .courses import Course
from .curves import Crease
from .traces import Trace

_MIN_CONTACT_COSINE = 0.8  # Between a contact line and its edge. A miter turns away by more.
_ROUND_PROFILE = 0.07  # A rolling ball on an edge of 60° or 150° is this far from a profile of 0.5.
_MAX_SAMPLES = 64  # A work limit on the points that give a radius.


@dataclass(frozen=True, eq=False)
class OldBevel:
    trace: Trace
    crease: Crease
    contact_lines: Sequence[Indices]  # The mesh's edges (k, 2) along its left and its right wall.

    def blend(self, supports: tuple[int, int]) -> Blend:
        """The blend between those faces that comes closest to it."""
        return Blend(self._radius(), supports, self._is_chamfer)

    @property
    def is_dependent(self) -> bool:
        """Whether it only rests on a selected bevel."""
        return bool(self.trace.region.dependents[self.trace.triangles].any(axis=1).mean() > 0.5)

    @cached_property
    def _is_chamfer(self) -> bool:
        trace, of_a_ball = self.trace, 1 / (1 + np.cos(self.trace.turn / 2))
        is_one_row = np.isin(trace.vertices, np.concatenate(self.contact_lines)).mean() > 0.6
        return bool(is_one_row or self._depth_share > (1 + of_a_ball) / 2)

    @cached_property
    def setback(self) -> float:
        """How far its contact lines usually lie from the edge."""
        if not len(ends := self.trace.region.mesh.points[np.vstack(self.contact_lines)]):
            return self.trace.width / 2
        ends = ends[sample_by_weight(length(ends[:, 1] - ends[:, 0]) + TINY, _MAX_SAMPLES)]
        points = ends.reshape(-1, 3)
        return float(np.median(length(self.crease.project(points)[0] - points)))

    @cached_property
    def _middle(self) -> Floats:
        """Points on the line that runs midway between its walls."""
        spans = length(np.diff(self.trace.points, axis=0)) + TINY
        return self.trace.points[sample_by_weight(np.r_[spans, 0] + np.r_[0, spans], _MAX_SAMPLES)]

    @cached_property
    def _depth_share(self) -> float:
        """The depth of its middle under the two walls, as a share of a chamfer's."""
        depths = np.add(*self.crease.ball.supports.distances(self._middle))
        return float(np.median(depths) / (self.setback * np.sin(self.trace.turn) + TINY))

    def _radius(self) -> float:
        """The radius of a ball that has its contact lines, or that passes through its middle.

        A scan's contact lines are only where its fillets vanish in the noise.
        """
        supports = self.crease.ball.supports
        if self.trace.region.spacing and not self._is_chamfer:
            return float(np.median(supports.radii_through(self._middle)))
        radius = self.setback / np.tan(self.trace.turn / 2)
        for _ in range(2):  # On curved walls, that is only a start.
            balls = supports.balls(self._middle, radius)
            contacts = balls.arcs(radius, np.arange(2.0))[balls.found].reshape(-1, 3)
            if len(contacts):
                setbacks = length(self.crease.project(contacts)[0] - contacts)
                radius *= np.clip(self.setback / (np.median(setbacks) + TINY), 0.5, 2)
        return float(radius)

    @property
    def profile(self) -> float:
        """Its shape as Blender's bevel has it, where 0.5 is round and 1 is square."""
        if self.trace.region.spacing or (rows := self.rows()) % 2 or rows < 2:
            return 0.5  # No vertex lies in the middle.
        profile = (1 - self._depth_share / 2) ** 2
        return 0.5 if abs(profile - 0.5) < _ROUND_PROFILE else profile

    def rows(self) -> int:
        """How many faces it has across."""
        mesh, band = self.trace.region.mesh, self.trace.region.band
        if self._is_chamfer or not any(map(len, self.contact_lines)):
            return 1
        graph = graph_of(len(mesh.points), distinct_links(mesh.halfedges[band]))
        far, near = sorted(self.contact_lines, key=len)
        hops = dijkstra(graph, False, np.unique(near), unweighted=True, min_only=True)
        hops = hops[far] if len(far) else 2 * hops[self.trace.vertices]  # A wall may be used up.
        return int(np.median(hops[np.isfinite(hops)])) if np.isfinite(hops).any() else 1


def old_bevels(
    part: Part, region: BlendRegion, traces: Mapping[int, Trace], courses: Mapping[int, Course]
) -> Work[dict[int, OldBevel]]:
    """The bevel on each trace. A contact line goes to the nearest edge that runs its way."""
    mesh = region.mesh
    faces, sides = np.nonzero(~region.band[:, None] & mesh.halfedges_facing(region.band))
    lines = {edge: [np.empty((0, 2), Index)] * 2 for edge in traces}
    for wall, face in part.faces.items():
        if not (around := [coedge for coedge in face.coedges() if coedge.edge in traces]):
            continue
        yield PAUSE
        own = mesh.halfedges[faces, sides][region.labels[faces] == wall]
        costs = [_contact_costs(mesh.points[own], traces[n], courses[n], way) for n, way in around]
        least = np.min(costs, axis=0)
        for (edge, is_forward), cost in zip(around, costs, strict=True):
            lines[edge][not is_forward] = own[np.isfinite(cost) & (cost <= least)]
    return {
        edge: OldBevel(trace, courses[edge].crease, lines[edge]) for edge, trace in traces.items()
    }


def _contact_costs(ends: Floats, trace: Trace, course: Course, is_forward: bool) -> Floats:
    """How far each segment lies from a coedge, or infinity if it does not run along it."""
    feet, directions, way = course.points, course.tangents, 1 if is_forward else -1
    samples, steps = along_edges(np.stack([feet[:-1], feet[1:]], axis=1), trace.width / 4)
    distances, nearest = kd_tree(samples).query(ends.mean(axis=1))
    along = way * unit(directions[1:] + directions[:-1])[steps[nearest]]
    is_along = dot(unit(ends[:, 1] - ends[:, 0]), along) > _MIN_CONTACT_COSINE
    is_along |= trace.region.spacing > 0  # A scan's outline is too ragged to run any way.
    depth = length(feet - trace.points).max()
    # Contact lines lie farthest from the edge, against the middle, where it turns the least.
    reach = 2 * depth / np.tan(trace.turn / 4) + trace.region.spacing
    return np.where(is_along & (distances < reach), distances, np.inf)
