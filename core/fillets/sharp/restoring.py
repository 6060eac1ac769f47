"""Restoring the sharp part under a band of bevels.

1. `exact_reading` or `scan_reading` finds the band of bevel faces and the walls around it.
2. `sharing` gives each face of the band to a wall.
3. `traces` follows the borders between the walls' shares, and `traced_part` reads them as a part.
4. `courses` puts its edges where their faces meet, and `corners` does so for its corners.
5. `old_bevels` measures the bevel that each edge has now, which becomes that edge's blend.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Mask
from ...base.progress import PAUSE, Work
from ...part.faults import Defect, Fault, FaultError
from .blend_region import KEPT, BlendRegion
from .corners import with_corners_met
from .old_bevels import old_bevels
from .traced_part import TracedPart


def restore_sharp_part(region: BlendRegion) -> Work[TracedPart]:
    """The part of a region whose band has been shared out. Raises `FaultError`."""
    if (is_torn := region.in_band & region.mesh.on_crowded_edges).any():
        raise region.failure(Defect.TORN, region.mesh.points[is_torn])
    _require_supported(region, region.labels != KEPT)
    traced = yield from TracedPart.of(region)
    faults = []
    for edge, trace in traced.traces.items():
        yield PAUSE
        if trace.hides_wall:
            faults.append(Fault(Defect.FULL_ROUND, edge, trace.points))
    if faults:
        raise FaultError(faults)
    traced = yield from traced.with_courses(traced.traces)
    traced = yield from with_corners_met(traced)
    return (yield from _with_blends(traced))


def _with_blends(traced: TracedPart) -> Work[TracedPart]:
    part, region = traced.part, traced.region
    traces = {edge: traced.traces[edge] for edge in part.edges if traced.traces[edge].is_blended}
    groups = [region.groups[trace.triangles[trace.in_band]] for trace in traces.values()]
    _require_supported(region, np.isin(region.groups, np.concatenate([[[-1, -1]], *groups])))
    bevels = yield from old_bevels(part, region, traces, traced.courses)
    edges = dict(part.edges)
    for edge, bevel in bevels.items():
        yield PAUSE
        edges[edge] = replace(edges[edge], blend=bevel.blend(part.sides[edge]))
    return replace(traced, part=replace(part, edges=edges), bevels=bevels)


def _require_supported(region: BlendRegion, is_supported: Mask) -> None:
    if (is_bare := region.band & ~is_supported).any():
        raise region.failure(Defect.NO_SUPPORT, region.mesh.facets.centers[is_bare])
