"""Closing a corner in which three or more fillets meet, or two that have no common profile."""

from itertools import pairwise

import numpy as np

from ...base.arrays import Floats, Index, Indices, unit
from ...base.progress import PAUSE, Work
from ...fillets.sharp.corners import Dart
from ...part.wall_pair import Balls
from ...results.meshing import cells_of
from .corner_patches import corner_patch
from .junction import Junction

_SAME_RADIUS = 0.02  # Fillets whose radii differ by less than this share are alike.


def carrier_of(junction: Junction) -> Dart | None:
    """The one of three fillets that the other two can roll around, as a single fillet."""
    if not len(junction.arms) == len(junction.corner.darts) == 3:
        return None
    for dart, arm in junction.arms.items():
        one, other = (junction.arms[following] for following in junction.corner.after(dart))
        is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
        is_alike &= abs(one.radius / other.radius - 1) < _SAME_RADIUS
        is_larger = arm.radius > (1 + _SAME_RADIUS) * max(one.radius, other.radius)
        if is_alike and (is_larger or arm.convexity != one.convexity):
            return dart
    return None


def roll_around(junction: Junction, dart: Dart) -> None:
    """Roll the ball of the other two fillets over this one's end, touching the wall they share."""
    arm, (after, before) = junction.arms[dart], junction.corner.after(dart)
    small, top = junction.arms[after], junction.arms[after].wall_pair.second
    inset = -small.radius * small.convexity

    def over_top(points: Floats) -> tuple[Floats, Floats]:
        return top.offset(points + inset * arm.normals(points), small.radius)

    contacts = junction.slid(dart, arm.shares, over_top)
    centers = contacts + inset * arm.normals(contacts)
    inward = unit(centers - contacts), top.offset(centers)[1]
    balls = Balls(centers, *inward, unit(np.cross(*inward)), np.ones(len(centers), bool))
    points = balls.arcs(small.radius, small.shares)
    lattice = junction.add(points)
    junction.rims = {dart: lattice[:, 0], after: lattice[-1], before: lattice[0, ::-1]}
    junction.links.append((after.left, lattice[:, -1]))
    junction.add_faces(cells_of(lattice).tolist(), lattice, unit(points - centers[:, None]))


def fill_patch(junction: Junction) -> Work[None]:
    """End each fillet between its two joints, and span the opening with a patch."""
    links = {dart: _link_after(junction, dart) for dart in junction.arms}
    rights = {junction.gap(dart)[1]: link[-1] for dart, link in links.items()}
    outline, normals, sides = [], [], []
    for dart, arm in junction.arms.items():
        link = links[dart]
        profile = arm.between(*junction.edit.points[[rights[dart], link[0]]])
        rim = junction.rims[dart] = np.r_[rights[dart], junction.add(profile[1:-1]), link[0]]
        outline += [rim[:-1], link[:-1]]
        on_rim = arm.normals(profile)
        normals += [on_rim[:-1], on_rim[-1:].repeat(len(link) - 1, axis=0)]
        sides += [arm.segments, *[1] * (len(link) - 1)]
    vertices, edit, key = np.concatenate(outline).astype(Index), junction.edit, tuple(sides)
    patch = edit.patches[key] = edit.patches.get(key) or (yield from corner_patch(key))
    points, inner_normals = yield from patch.inner_points(edit.points[vertices], np.vstack(normals))
    vertices = np.r_[vertices, junction.add(points)]
    numbers = vertices.tolist()
    faces = [[numbers[index] for index in face] for face in patch.faces]
    yield PAUSE
    junction.add_faces(faces, vertices, np.vstack([*normals, inner_normals]))


def _link_after(junction: Junction, dart: Dart) -> Indices:
    """The vertices from a fillet's left contact line to the next one's right line.

    The sharp edges between the two end there. All but the outer ones keep the corner itself.
    """
    sharp, (left, right) = junction.gap(dart)[0], junction.joint(dart)
    path = [left, junction.corner.point, right] if len(sharp) > 2 else [left, right]
    link = junction.add(np.array(path[: max(len(sharp), 1)]))
    for index, other in enumerate(sharp):
        junction.rims[other] = link[[-1 if other == sharp[-1] else min(index, 1)]]
    for one, other in pairwise(sharp):
        if one.left >= 0:
            junction.links.append((one.left, np.r_[junction.rims[other], junction.rims[one]]))
    return link
