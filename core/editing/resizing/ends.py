"""Ending a lone fillet: on the faces opposite, in a tip, or in a taper into faces that stay."""

import numpy as np

from ...base.arrays import TINY, Floats, Indices, length
from ...fillets.sharp.blend_region import KEPT, Cause, Fault
from ...fillets.sharp.corners import Coedge
from .junction import MIN_MITER_SINE, Junction

_TAPER_LENGTH = 1.5  # Times the contact line's shift. Longer is gentler, but resizes less.
_MAX_TAPER_SHARE = 0.3  # Of the edge's length, which leaves room for another at its other end.
_MAX_OFF_END = 0.05  # Of the radius. A profile that lies farther off a face does not end on it.


def end_on_faces(junction: Junction, coedge: Coedge) -> None:
    """Cut a fillet off with the faces that lie across its end, which take its profile."""
    blend, sharp, region = (
        junction.blends[coedge],
        junction.corner.after(coedge),
        junction.corner.region,
    )
    if not sharp:
        raise Fault(Cause.NO_CORNER, junction.corner.old_point)
    if len(sharp) == 1:  # It runs out to a point, and the edge goes on sharp.
        tip = junction.cross_edges[sharp[0]] = junction.add(junction.corner.point[None])
        junction.cross_edges[coedge] = tip.repeat(blend.segments + 1)
        return
    ends = junction.contact_end(coedge, 0, sharp[-1]), junction.contact_end(coedge, 1, sharp[0])
    walls = [other.left for other in sharp[:-1]]
    cuts = [_cut(junction, coedge, wall, blend.between(*ends)) for wall in walls]
    if blend.is_dependent or not walls:
        cuts = [blend.sections(junction.corner.point[None])[0]] * max(len(walls), 1)
    # From the left, each end face cuts the profile until the next one takes over.
    profile, splits = cuts[0].copy(), [blend.segments]
    for crease, before, after in zip(sharp[1:-1], cuts, cuts[1:], strict=False):
        splits.append(split := int(length(before - after)[: splits[-1] + 1].argmin()))
        profile[:split] = after[:split]
        if crease.edge.curve:
            profile[split] = crease.edge.curve.project(profile[[split]])[0][0]
    profile[[0, -1]] = ends
    cross_edge = junction.cross_edges[coedge] = junction.add(profile)
    junction.cross_edges |= {
        other: cross_edge[[split]] for other, split in zip(sharp, [*splits, 0], strict=False)
    }
    for wall, high, low in zip(walls, splits, [*splits[1:], 0], strict=False):
        if wall >= 0:
            off = np.abs(region.walls[wall].distance(profile[low : high + 1])).max()
            if off > _MAX_OFF_END * blend.radius + region.tolerance:
                raise Fault(Cause.NO_ROOM, junction.corner.old_point)
            junction.links.append((wall, cross_edge[low : high + 1]))


def _cut(junction: Junction, coedge: Coedge, wall: int, askew: Floats) -> Floats:
    """The profile in which a wall cuts a fillet, or else the one that goes askew over it."""
    if wall >= 0:
        offset = junction.corner.region.walls[wall].offset
        if (
            abs(offset(junction.corner.point[None])[1][0] @ junction.direction(coedge))
            > MIN_MITER_SINE / 2
        ):
            try:
                return junction.slid(coedge, junction.blends[coedge].shares, offset)
            except Fault:
                pass
    return askew


def taper(junction: Junction, coedge: Coedge) -> None:
    """End short of the old profile, which stays, and bridge to it with triangles."""
    others = junction.corner.after(coedge)
    if len(others) != 2 or any(other.edge.right != KEPT for other in others):
        raise Fault(Cause.NO_CORNER, junction.corner.old_point)
    runs = []
    for other in others:
        way = slice(None, None, 1 if other.is_forward else -1)
        runs.append(other.edge.vertices[way][: np.r_[other.edge.in_band[way], False].argmin() + 1])
    old, edge = np.r_[runs[1][::-1], runs[0][1:]], coedge.edge
    points, (feet, _, parameters) = junction.edit.points[old], edge.polyline
    radius = junction.blends[coedge].radius if junction.blends else 0.0
    setback = length(points[[0, -1]] - feet[coedge.end]).mean()
    shift = abs(radius * np.tan(edge.turn / 2) - setback)
    depth = min(_TAPER_LENGTH * shift + 0.2 * edge.width, _MAX_TAPER_SHARE * np.ptp(parameters))
    reached = edge.parameters_near_end(points, coedge.end)
    parameter = reached.max() + depth if coedge.is_forward else reached.min() - depth
    anchor = edge.points_at(np.array([parameter]))
    profile = junction.blends[coedge].sections(anchor)[0] if junction.blends else anchor
    cross_edge = junction.edit.add(
        profile, anchor, junction.blends[coedge].shrink if junction.blends else 1.0
    )
    junction.cross_edges = {coedge: cross_edge, others[0]: old[-1:], others[1]: old[:1]}
    junction.links += [
        (coedge.left, np.r_[old[-1], cross_edge[-1]]),
        (coedge.right, np.r_[cross_edge[0], old[0]]),
    ]
    junction.edit.add_fillet(_bridge(junction.edit.points, old, cross_edge), junction.sources, None)
    junction.is_tapered = True


def _bridge(points: Floats, old: Indices, new: Indices) -> list[list[int]]:
    """Triangles between an old profile and a new one beyond it. Both run from right to left."""
    chord, shares = points[old[-1]] - points[old[0]], []
    for path in (old, new):
        along = np.maximum.accumulate(points[path] @ chord)
        shares.append(((along[1:] + along[:-1]) / 2 - along[0]) / (along[-1] - along[0] + TINY))
    on_old = np.argsort(np.concatenate(shares), kind="stable") < len(old) - 1
    i, j = np.cumsum(on_old), np.cumsum(~on_old)
    third = np.where(on_old, old[i - on_old], new[j - ~on_old])
    return np.column_stack([third, new[j], old[i]]).tolist()
