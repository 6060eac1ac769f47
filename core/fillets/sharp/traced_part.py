"""The sharp part under a band of bevels, and what the mesh shows of each of its edges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np

from ...base.arrays import Floats, Index
from ...base.progress import PAUSE, Work, collected
from ...part.faults import Defect, Fault
from ...part.model import NO_FACE, Blend, Coedge, FaceSurface, Part
from ...segmentation.graph.borders import Border
from ...segmentation.graph.reading import read_part
from .blend_region import BlendRegion
from .courses import Course
from .old_bevels import OldBevel
from .traces import Trace, traces_of


@dataclass(frozen=True, eq=False)
class TracedPart:
    """An open shell: a face for each wall, with only the edges that touch the band.

    A face's id is its wall's label. Triangles that are on no wall are the part's facets.
    """

    part: Part
    as_read: Part  # Before any change, with its edges along those of the mesh.
    region: BlendRegion
    traces: Mapping[int, Trace]
    courses: Mapping[int, Course] = field(default_factory=dict)
    bevels: Mapping[int, OldBevel] = field(default_factory=dict)  # Of the edges with a blend.

    @classmethod
    def of(cls, region: BlendRegion) -> Work["TracedPart"]:
        """The part of a region whose band has been shared out. Its walls are yet to be met."""
        traces, labels = (yield from traces_of(region)), np.r_[region.labels.clip(NO_FACE), NO_FACE]

        def border(trace: Trace) -> Border:
            left, right = labels[trace.triangles[0]].tolist()
            vertices = trace.vertices[:-1] if trace.is_ring else trace.vertices
            return Border(left, right, vertices, trace.is_ring, trace.convexity, np.empty(0))

        borders = yield from collected(map(border, traces))
        surfaces = cast("list[FaceSurface]", [wall.surface for wall in region.walls])
        sides = np.array([wall.sign for wall in region.walls], Index)
        part = read_part(region.mesh, labels[:-1], surfaces, sides, borders)
        yield PAUSE
        return cls(part, part, region, dict(zip(part.edges, traces, strict=True)))

    def with_courses(self, traces: Mapping[int, Trace]) -> Work["TracedPart"]:
        """A copy in which some edges have these traces, and the courses that follow from them."""
        courses = dict(self.courses)
        for edge, trace in traces.items():
            yield PAUSE
            courses[edge] = Course.of(self.part, edge, trace)
        return replace(self, traces={**self.traces, **traces}, courses=courses)

    @cached_property
    def blends(self) -> dict[int, Blend]:
        return {index: edge.blend for index, edge in self.part.edges.items() if edge.blend}

    @cached_property
    def corners(self) -> dict[int, list[Coedge]]:
        """The coedges around each corner in the band, or none where the mesh is torn."""
        corners = {}
        for corner, leaving in self.part.corners.items():
            if (
                self.traces[leaving[0].edge].is_ring
                or not self.region.in_band[self.vertex_at(leaving[0])]
            ):
                continue
            is_blended = any(self.traces[edge].is_blended for edge, _ in leaving)
            if self.is_held(leaving) and not is_blended:
                corners[corner] = leaving  # Nothing moves here, so any order will do.
            else:
                corners[corner] = self.part.around(corner, may_be_open=True) or []
        return corners

    def is_held(self, coedges: Sequence[Coedge]) -> bool:
        """Whether facets, which stay as they are, hold the corner of these coedges in place."""
        return any(self.part.is_beside_facets(edge) for edge, _ in coedges)

    def vertex_at(self, coedge: Coedge) -> int:
        """The mesh's vertex at which a coedge starts."""
        return int(self.traces[coedge.edge].vertices[coedge.start_index])

    def old_point(self, coedges: Sequence[Coedge]) -> Floats:
        """Where the mesh has the corner of these coedges."""
        return self.region.mesh.points[[*map(self.vertex_at, coedges)]].mean(axis=0)

    def fault_at(self, corner: int, defect: Defect) -> Fault:
        """The fault of a corner, which names one of its edges."""
        leaving = self.part.corners[corner]
        return Fault(defect, leaving[0].edge, self.old_point(leaving)[None])

    def width_at(self, coedges: Sequence[Coedge]) -> float:
        """The width of the band there."""
        return float(self.region.widths[self.vertex_at(coedges[0])])
