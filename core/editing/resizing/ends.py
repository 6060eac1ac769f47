"""Ending a lone fillet: on the faces opposite, in a tip, or in a taper into faces that stay."""

import numpy as np

from ...base.arrays import TINY, Floats, Indices, length
from ...fillets.sharp.corners import Dart
from ...fillets.sharp.site import KEPT, Cause, Fault
from .junction import MIN_MITER_SINE, Junction

_TAPER_LENGTH = 1.5  # Times the contact line's shift. Longer is gentler, but resizes less.
_MAX_TAPER_SHARE = 0.3  # Of the edge's length, which leaves room for another at its other end.
_MAX_OFF_END = 0.05  # Of the radius. A profile that lies farther off a face does not end on it.


def end_on_faces(junction: Junction, dart: Dart) -> None:
    """Cut a fillet off with the faces that lie across its end, which take its profile."""
    arm, sharp, site = junction.arms[dart], junction.corner.after(dart), junction.corner.site
    if not sharp:
        raise Fault(Cause.NO_CORNER, junction.corner.old_point)
    if len(sharp) == 1:  # It runs out to a point, and the edge goes on sharp.
        tip = junction.rims[sharp[0]] = junction.add(junction.corner.point[None])
        junction.rims[dart] = tip.repeat(arm.segments + 1)
        return
    ends = junction.rail_end(dart, 0, sharp[-1]), junction.rail_end(dart, 1, sharp[0])
    walls = [other.left for other in sharp[:-1]]
    cuts = [_cut(junction, dart, wall, arm.between(*ends)) for wall in walls]
    if arm.is_follower or not walls:
        cuts = [arm.sections(junction.corner.point[None])[0]] * max(len(walls), 1)
    # From the left, each end face cuts the profile until the next one takes over.
    profile, splits = cuts[0].copy(), [arm.segments]
    for crease, before, after in zip(sharp[1:-1], cuts, cuts[1:], strict=False):
        splits.append(split := int(length(before - after)[: splits[-1] + 1].argmin()))
        profile[:split] = after[:split]
        if crease.edge.course:
            profile[split] = crease.edge.course.project(profile[[split]])[0][0]
    profile[[0, -1]] = ends
    rim = junction.rims[dart] = junction.add(profile)
    junction.rims |= {
        other: rim[[split]] for other, split in zip(sharp, [*splits, 0], strict=False)
    }
    for wall, high, low in zip(walls, splits, [*splits[1:], 0], strict=False):
        if wall >= 0:
            off = np.abs(site.walls[wall].distance(profile[low : high + 1])).max()
            if off > _MAX_OFF_END * arm.radius + site.tolerance:
                raise Fault(Cause.NO_ROOM, junction.corner.old_point, junction.corner.spare_walls)
            junction.links.append((wall, rim[low : high + 1]))


def _cut(junction: Junction, dart: Dart, wall: int, askew: Floats) -> Floats:
    """The profile in which a wall cuts a fillet, or else the one that goes askew over it."""
    if wall >= 0:
        offset = junction.corner.site.walls[wall].offset
        if (
            abs(offset(junction.corner.point[None])[1][0] @ junction.direction(dart))
            > MIN_MITER_SINE / 2
        ):
            try:
                return junction.slid(dart, junction.arms[dart].shares, offset)
            except Fault:
                pass
    return askew


def taper(junction: Junction, dart: Dart) -> None:
    """End short of the old profile, which stays, and bridge to it with triangles."""
    others = junction.corner.after(dart)
    if len(others) != 2 or any(other.edge.right != KEPT for other in others):
        raise Fault(Cause.NO_CORNER, junction.corner.old_point, junction.corner.spare_walls)
    runs = []
    for other in others:
        way = slice(None, None, 1 if other.is_forward else -1)
        runs.append(other.edge.vertices[way][: np.r_[other.edge.in_band[way], False].argmin() + 1])
    old, edge = np.r_[runs[1][::-1], runs[0][1:]], dart.edge
    points, (feet, _, places) = junction.edit.points[old], edge.marks
    radius = junction.arms[dart].radius if junction.arms else 0.0
    setback = length(points[[0, -1]] - feet[dart.end]).mean()
    shift = abs(radius * np.tan(edge.turn / 2) - setback)
    depth = min(_TAPER_LENGTH * shift + 0.2 * edge.width, _MAX_TAPER_SHARE * np.ptp(places))
    reached = edge.places_of(points, dart.end)
    place = reached.max() + depth if dart.is_forward else reached.min() - depth
    anchor = edge.points_at(np.array([place]))
    profile = junction.arms[dart].sections(anchor)[0] if junction.arms else anchor
    rim = junction.edit.add(profile, anchor, junction.arms[dart].shrink if junction.arms else 1.0)
    junction.rims = {dart: rim, others[0]: old[-1:], others[1]: old[:1]}
    junction.links += [(dart.left, np.r_[old[-1], rim[-1]]), (dart.right, np.r_[rim[0], old[0]])]
    junction.edit.add_fillet(_bridge(junction.edit.points, old, rim), junction.sources, None)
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
