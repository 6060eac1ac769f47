"""Ending a lone fillet: on the faces opposite, in a tip, or in a taper into faces that stay."""

from contextlib import suppress

import numpy as np

from ...base.arrays import TINY, Floats, Indices, length
from ...fillets.sharp.traced_part import TracedPart
from ...part.faults import Defect
from ...part.model import NO_FACE, Coedge
from ...part.rolling_ball import NoRoomError
from .junction import MIN_MITER_SINE, Junction

_TAPER_LENGTH = 1.5  # Times the contact line's shift. Longer is gentler, but resizes less.
_MAX_TAPER_SHARE = 0.3  # Of the edge's length, which leaves room for another at its other end.
_MAX_OFF_END = 0.05  # Of the radius. A profile that lies farther off a face does not end on it.


def end_on_faces(junction: Junction, coedge: Coedge) -> None:
    """Cut a fillet off with the faces that lie across its end, which take its profile."""
    fillet, sharp, part = junction.balls[coedge], junction.after(coedge), junction.part
    if not sharp:
        raise junction.failure(Defect.NO_CORNER)
    if len(sharp) == 1:  # It runs out to a point, and the edge goes on sharp.
        tip = junction.cross_edges[sharp[0]] = junction.add(junction.point[None])
        junction.cross_edges[coedge] = tip.repeat(fillet.segments + 1)
        return
    right = junction.contact_at(coedge, False, sharp[-1])
    left = junction.contact_at(coedge, True, sharp[0])
    walls = [part.left_of(other) for other in sharp[:-1]]
    cuts = [_cut(junction, coedge, wall, fillet.between(right, left)) for wall in walls]
    if fillet.is_dependent:
        cuts = [junction.profile_of(coedge)] * len(walls)
    # From the left, each end face cuts the profile until the next one takes over.
    profile, splits = cuts[0].copy(), [fillet.segments]
    for crease, before, after in zip(sharp[1:-1], cuts, cuts[1:], strict=False):
        splits.append(split := int(length(before - after)[: splits[-1] + 1].argmin()))
        profile[:split] = after[:split]
        if curve := junction.curve_of(crease):
            profile[split] = curve.project(profile[[split]])[0][0]
    profile[[0, -1]] = right, left
    cross_edge = junction.cross_edges[coedge] = junction.add(profile)
    junction.cross_edges |= {
        other: cross_edge[[split]] for other, split in zip(sharp, [*splits, 0], strict=False)
    }
    for wall, high, low in zip(walls, splits, [*splits[1:], 0], strict=False):
        if wall != NO_FACE:
            off = np.abs(part.faces[wall].surface.distance(profile[low : high + 1])).max()
            if off > _MAX_OFF_END * fillet.radius + junction.traced.region.tolerance:
                raise junction.failure(Defect.NO_ROOM)
            junction.links.append((wall, cross_edge[low : high + 1]))


def _cut(junction: Junction, coedge: Coedge, wall: int, askew: Floats) -> Floats:
    """The profile in which a wall cuts a fillet, or else the one that goes askew over it."""
    if wall != NO_FACE:
        normal = junction.part.faces[wall].normals(junction.point[None])[0]
        if abs(normal @ junction.direction(coedge)) > MIN_MITER_SINE / 2:
            with suppress(NoRoomError):
                shares = junction.balls[coedge].shares
                return junction.slid(coedge, shares, junction.offset_of(wall))
    return askew


def taper(junction: Junction, coedge: Coedge) -> None:
    """End short of the old profile, which stays, and bridge to it with triangles."""
    traced, part, others = junction.traced, junction.part, junction.after(coedge)
    if len(others) != 2 or not all(part.is_beside_facets(edge) for edge, _ in others):
        raise junction.failure(Defect.NO_CORNER)
    runs = []
    for edge, is_forward in others:
        trace, way = traced.traces[edge], 1 if is_forward else -1
        runs.append(trace.vertices[::way][: np.r_[trace.in_band[::way], False].argmin() + 1])
    old, fillet = np.r_[runs[1][::-1], runs[0][1:]], junction.balls.get(coedge)
    anchor = _taper_start(traced, coedge, junction.edit.points[old], fillet.radius if fillet else 0)
    profile, shrink = (fillet.profiles(anchor)[0], fillet.shrink) if fillet else (anchor, 1.0)
    cross_edge = junction.edit.add(profile, anchor, shrink)
    junction.cross_edges = {coedge: cross_edge, others[0]: old[-1:], others[1]: old[:1]}
    junction.links += [
        (part.left_of(coedge), np.r_[old[-1], cross_edge[-1]]),
        (part.right_of(coedge), np.r_[cross_edge[0], old[0]]),
    ]
    junction.edit.add_fillet(_bridge(junction.edit.points, old, cross_edge), junction.sources, None)
    junction.is_tapered = True


def _taper_start(traced: TracedPart, coedge: Coedge, old: Floats, radius: float) -> Floats:
    """The point (1, 3) of a coedge from which its new fillet tapers to an old profile."""
    trace, course = traced.traces[coedge.edge], traced.courses[coedge.edge]
    setback = length(old[[0, -1]] - course.points[coedge.start_index]).mean()
    shift, span = abs(radius * np.tan(trace.turn / 2) - setback), np.ptp(course.arc_lengths)
    depth = min(_TAPER_LENGTH * shift + 0.2 * trace.width, _MAX_TAPER_SHARE * span)
    reached = course.parameters_near_end(old, coedge.start_index)
    parameter = reached.max() + depth if coedge.is_forward else reached.min() - depth
    return course.points_at(np.array([parameter]))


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
