"""Joining two fillets that bend the same way."""

import numpy as np

from ...base.arrays import TINY, Index, length
from ...base.pose import Pose
from ...fillets.sharp.curves import Crease
from ...part.model import Coedge
from ...surfaces.plane import Plane
from .junction import MIN_MITER_SINE, ONWARD_COSINE, Junction

_SAME_DEPTH = 0.1  # Fillets whose ends on a sharp edge differ by less than this share meet halfway.


def can_share(junction: Junction, first: Coedge, second: Coedge) -> bool:
    """Whether two fillets are alike, with no whole face between them on either side."""
    one, other = junction.balls[first], junction.balls[second]
    is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
    return is_alike and all(len(junction.gap(coedge)[0]) < 2 for coedge in (first, second))


def share_profile(junction: Junction, first: Coedge, second: Coedge) -> None:
    """End both in the plane through their joints and the corner, or halfway where they differ."""
    one, other, point = junction.balls[first], junction.balls[second], junction.point
    if one.is_dependent or other.is_dependent:
        profile = junction.profile_of(first)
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
    if len(junction.around) != 3 or any(fillet.is_dependent for fillet in junction.balls.values()):
        return False
    first, second = (second, first) if junction.gap(first)[0] else (first, second)
    sharp, point = junction.gap(second)[0][0], junction.point
    ends = junction.contact_at(first, False, sharp), junction.contact_at(second, True, sharp)
    depths = length(np.array(ends) - point)
    is_onward = -junction.direction(first) @ junction.direction(second) > ONWARD_COSINE
    if is_onward or np.ptp(depths) < _SAME_DEPTH * depths.max():
        return False
    # Both profiles are taken from the wall that they share.
    deep, shallow, way = (first, second, -1) if depths[0] > depths[1] else (second, first, 1)
    fillet, wall = junction.balls[deep], junction.part.left_of(sharp.twin if way < 0 else sharp)
    if not isinstance(junction.curve_of(sharp), Crease):
        return False
    on_wall = junction.slid(deep, fillet.shares[::way], junction.offset_of(wall))
    meeting = junction.contact_on(shallow, way < 0, fillet.offset)[None]
    share = float((fillet if way > 0 else fillet.reversed()).shares_of(meeting)[0])
    count = fillet.segments
    split = int(np.clip(round(share * count), 1, max(count - 1, 1)))
    if split == count:
        return False
    joint, shares = junction.joint(first)[0], np.linspace(0, share, split + 1)[1:-1]
    shares = shares if way > 0 else 1 - shares
    on_fillet = (
        junction.slid(deep, shares, junction.balls[shallow].offset) if split > 1 else meeting[:0]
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
