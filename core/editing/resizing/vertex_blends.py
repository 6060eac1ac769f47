"""Closing a corner in which three or more fillets meet, or two that have no common profile."""

from itertools import pairwise

import numpy as np

from ...base.arrays import Floats, Index, Indices, unit
from ...base.progress import PAUSE, Work
from ...fillets.sharp.corners import Coedge
from ...part.wall_pair import Balls
from ...results.meshing import cells_of
from .corner_patches import corner_patch
from .junction import Junction

_SAME_RADIUS = 0.02  # Fillets whose radii differ by less than this share are alike.


def support_of(junction: Junction) -> Coedge | None:
    """The one of three fillets that the other two can roll around, as a single fillet."""
    if not len(junction.blends) == len(junction.corner.coedges) == 3:
        return None
    for coedge, blend in junction.blends.items():
        one, other = (junction.blends[following] for following in junction.corner.after(coedge))
        is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
        is_alike &= abs(one.radius / other.radius - 1) < _SAME_RADIUS
        is_larger = blend.radius > (1 + _SAME_RADIUS) * max(one.radius, other.radius)
        if is_alike and (is_larger or blend.convexity != one.convexity):
            return coedge
    return None


def roll_around(junction: Junction, coedge: Coedge) -> None:
    """Roll the ball of the other two fillets over this one's end, touching the wall they share."""
    blend, (after, before) = junction.blends[coedge], junction.corner.after(coedge)
    small, top = junction.blends[after], junction.blends[after].wall_pair.second
    inset = -small.radius * small.convexity

    def over_top(points: Floats) -> tuple[Floats, Floats]:
        return top.offset(points + inset * blend.normals(points), small.radius)

    contacts = junction.slid(coedge, blend.shares, over_top)
    centers = contacts + inset * blend.normals(contacts)
    inward = unit(centers - contacts), top.offset(centers)[1]
    balls = Balls(centers, *inward, unit(np.cross(*inward)), np.ones(len(centers), bool))
    points = balls.arcs(small.radius, small.shares)
    lattice = junction.add(points)
    junction.cross_edges = {coedge: lattice[:, 0], after: lattice[-1], before: lattice[0, ::-1]}
    junction.links.append((after.left, lattice[:, -1]))
    junction.add_faces(cells_of(lattice).tolist(), lattice, unit(points - centers[:, None]))


def fill_patch(junction: Junction) -> Work[None]:
    """End each fillet between its two joints, and span the opening with a patch."""
    links = {coedge: _link_after(junction, coedge) for coedge in junction.blends}
    rights = {junction.gap(coedge)[1]: link[-1] for coedge, link in links.items()}
    outline, normals, sides = [], [], []
    for coedge, blend in junction.blends.items():
        link = links[coedge]
        profile = blend.between(*junction.edit.points[[rights[coedge], link[0]]])
        cross_edge = junction.cross_edges[coedge] = np.r_[
            rights[coedge], junction.add(profile[1:-1]), link[0]
        ]
        outline += [cross_edge[:-1], link[:-1]]
        on_edge = blend.normals(profile)
        normals += [on_edge[:-1], on_edge[-1:].repeat(len(link) - 1, axis=0)]
        sides += [blend.segments, *[1] * (len(link) - 1)]
    vertices, edit, key = np.concatenate(outline).astype(Index), junction.edit, tuple(sides)
    patch = edit.patches[key] = edit.patches.get(key) or (yield from corner_patch(key))
    points, inner_normals = yield from patch.inner_points(edit.points[vertices], np.vstack(normals))
    vertices = np.r_[vertices, junction.add(points)]
    numbers = vertices.tolist()
    faces = [[numbers[index] for index in face] for face in patch.faces]
    yield PAUSE
    junction.add_faces(faces, vertices, np.vstack([*normals, inner_normals]))


def _link_after(junction: Junction, coedge: Coedge) -> Indices:
    """The vertices from a fillet's left contact line to the next one's right line.

    The sharp edges between the two end there. All but the outer ones keep the corner itself.
    """
    sharp, (left, right) = junction.gap(coedge)[0], junction.joint(coedge)
    path = [left, junction.corner.point, right] if len(sharp) > 2 else [left, right]
    link = junction.add(np.array(path[: max(len(sharp), 1)]))
    for index, other in enumerate(sharp):
        junction.cross_edges[other] = link[[-1 if other == sharp[-1] else min(index, 1)]]
    for one, other in pairwise(sharp):
        if one.left >= 0:
            junction.links.append(
                (one.left, np.r_[junction.cross_edges[other], junction.cross_edges[one]])
            )
    return link
