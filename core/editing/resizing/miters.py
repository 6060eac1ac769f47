"""Joining two fillets that bend the same way."""

import numpy as np

from ...base.arrays import TINY, Floats, Index, dot, length, unit
from ...base.pose import Pose
from ...fillets.sharp.corners import Coedge
from ...fillets.sharp.curves import Crease
from ...surfaces.plane import Plane
from .blends import Blend
from .junction import MIN_MITER_SINE, ONWARD_COSINE, Junction

_SAME_DEPTH = 0.1  # Fillets whose ends on a sharp edge differ by less than this share meet halfway.


def can_share(junction: Junction, first: Coedge, second: Coedge) -> bool:
    """Whether two fillets are alike, with no whole face between them on either side."""
    one, other = junction.blends[first], junction.blends[second]
    is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
    return is_alike and all(len(junction.gap(coedge)[0]) < 2 for coedge in (first, second))


def share_profile(junction: Junction, first: Coedge, second: Coedge) -> None:
    """End both in the plane through their joints and the corner, or halfway where they differ."""
    one, other, point = junction.blends[first], junction.blends[second], junction.corner.point
    if one.is_dependent or other.is_dependent:
        profile = one.sections(point[None])[0]
    else:
        right, left = junction.joint(second)[0], junction.joint(first)[0]
        miter = Plane(Pose.along(point, np.cross(right - point, left - point) + TINY))
        guesses = [one.between(right, left), other.between(left, right)]
        for index, coedge in enumerate((first, second)):
            if abs(miter.pose.axis @ junction.direction(coedge)) > MIN_MITER_SINE:
                guesses[index] = junction.slid(coedge, one.shares, miter.offset)
        profile = one.between(right, left, (guesses[0] + guesses[1][::-1]) / 2)
    cross_edge = junction.add(profile)
    for coedge, own in ((first, cross_edge), (second, cross_edge[::-1])):
        junction.cross_edges |= {coedge: own} | dict.fromkeys(junction.gap(coedge)[0], own[-1:])


def cut_unequal(junction: Junction, first: Coedge, second: Coedge) -> bool:
    """At a miter where one fillet reaches deeper, end it on the other and on that one's wall.

    The two share the miter's vertices. Return whether that applied.
    """
    if len(junction.corner.coedges) != 3 or any(
        blend.is_dependent for blend in junction.blends.values()
    ):
        return False
    first, second = (second, first) if junction.gap(first)[0] else (first, second)
    sharp, point = junction.gap(second)[0][0], junction.corner.point
    ends = junction.contact_end(first, 0, sharp), junction.contact_end(second, 1, sharp)
    depths = length(np.array(ends) - point)
    is_onward = -junction.direction(first) @ junction.direction(second) > ONWARD_COSINE
    if is_onward or np.ptp(depths) < _SAME_DEPTH * depths.max():
        return False
    # Both profiles are taken from the wall that they share.
    deep, shallow, way = (first, second, -1) if depths[0] > depths[1] else (second, first, 1)
    blend, wall = junction.blends[deep], sharp.right if way < 0 else sharp.left
    if wall < 0 or not isinstance(sharp.edge.curve, Crease):
        return False
    on_wall = junction.slid(deep, blend.shares[::way], junction.corner.region.walls[wall].offset)
    meeting = junction.slid(shallow, [float(way < 0)], blend.offset)
    share = _share_of(blend, meeting[0]) if way > 0 else 1 - _share_of(blend, meeting[0])
    count = blend.segments
    split = int(np.clip(round(share * count), 1, max(count - 1, 1)))
    if split == count:
        return False
    joint, shares = junction.joint(first)[0], np.linspace(0, share, split + 1)[1:-1]
    shares = shares if way > 0 else 1 - shares
    on_fillet = (
        junction.slid(deep, shares, junction.blends[shallow].offset) if split > 1 else meeting[:0]
    )
    cross_edge = junction.add(np.vstack([joint, on_fillet, meeting, on_wall[split + 1 :]]))
    shared = cross_edge[np.linspace(0, split, count + 1).round().astype(Index)]
    junction.cross_edges = {
        deep: cross_edge[::way],
        shallow: shared[::-way],
        sharp: cross_edge[-1:],
    }
    junction.links.append((wall, cross_edge[split:][::way]))
    return True


def _share_of(blend: Blend, point: Floats) -> float:
    """How far across a fillet one of its points lies, from right to left."""
    balls = blend.balls(point[None])
    cosines = dot(balls.first, np.vstack([unit(balls.centers - point), balls.second]))
    return float(np.divide(*np.arccos(cosines.clip(-1, 1))))
