"""Restoring the sharp part under a band of bevels.

1. `exact_reading` or `scan_reading` finds the band of bevel faces and the walls around it.
2. `sharing` gives each face of the band to a wall.
3. `traces` follows the borders between the walls' shares, and `traced_part` reads them as a part.
4. `courses` puts its edges where their faces meet, and `corners` does so for its corners.
5. `old_bevels` measures the bevel that each edge has now, which becomes that edge's blend.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...base.arrays import Mask
from ...base.progress import Work, collected
from ...part.faults import Defect, Fault, FaultError
from .blend_region import KEPT, BlendRegion
from .corners import with_corners_placed, with_corners_split
from .courses import Course
from .old_bevels import old_bevels
from .traced_part import TracedPart


def restore_sharp_part(region: BlendRegion) -> Work[TracedPart]:
    """The part of a region whose band has been shared out. Raises `FaultError`."""
    if (is_torn := region.in_band & region.mesh.on_crowded_edges).any():
        raise FaultError(region.faults_at(Defect.TORN, region.mesh.points[is_torn]))
    _require_supported(region, region.labels != KEPT)
    traced = yield from TracedPart.of(region)
    traces, edges = traced.traces, traced.part.edges
    yield from _require_none(
        Fault(Defect.FULL_ROUND, edge, trace.points) if trace.hides_wall else None
        for edge, trace in traces.items()
    )
    courses = yield from collected(
        (edge, Course.of(trace, edges[edge].convexity)) for edge, trace in traces.items()
    )
    traced = yield from _with_corners(replace(traced, courses=dict(courses)))
    return (yield from _with_blends(traced))


def _with_corners(traced: TracedPart) -> Work[TracedPart]:
    traced = yield from with_corners_placed(traced)

    def fault_at(defect: Defect, corner: int) -> Fault:
        leaving = traced.part.corners[corner]
        return Fault(defect, leaving[0].edge, traced.old_point(leaving)[None])

    yield from _require_none(
        fault_at(Defect.TORN, corner) for corner, around in traced.corners.items() if not around
    )
    traced, unmet = yield from with_corners_split(traced)
    yield from _require_none(
        Fault(Defect.APART, edge, lost)
        for edge in traced.part.edges
        if len(lost := traced.courses[edge].lost)
    )
    yield from _require_none(fault_at(Defect.NO_CORNER, corner) for corner in unmet)
    return traced


def _with_blends(traced: TracedPart) -> Work[TracedPart]:
    part, region = traced.part, traced.region
    traces = {edge: traced.traces[edge] for edge in part.edges if traced.traces[edge].is_blended}
    groups = [region.groups[trace.triangles[trace.in_band]] for trace in traces.values()]
    _require_supported(region, np.isin(region.groups, np.concatenate([[[-1, -1]], *groups])))
    bevels = yield from old_bevels(part, region, traces, traced.courses)
    blended = yield from collected(
        (edge, replace(part.edges[edge], blend=bevel.blend(part.sides[edge])))
        for edge, bevel in bevels.items()
    )
    part = replace(part, edges={**part.edges, **dict(blended)})
    return replace(traced, part=part, bevels=bevels)


def _require_supported(region: BlendRegion, is_supported: Mask) -> None:
    if (is_bare := region.band & ~is_supported).any():
        raise FaultError(region.faults_at(Defect.NO_SUPPORT, region.mesh.facets.centers[is_bare]))


def _require_none(findings: Iterable[Fault | None]) -> Work[None]:
    if faults := [fault for fault in (yield from collected(findings)) if fault]:
        raise FaultError(faults)
