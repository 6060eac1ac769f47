"""Closing a corner in which three or more fillets meet, or two that have no common profile."""

from itertools import pairwise

import numpy as np

from ...base.arrays import Index, Indices, unit
from ...base.progress import PAUSE, Work
from ...part.model import NO_FACE, Coedge
from ...results.meshing import cells_of
from .corner_patches import corner_patch
from .junction import Junction

_SAME_RADIUS = 0.02  # Fillets whose radii differ by less than this share are alike.


def carrier_of(junction: Junction) -> Coedge | None:
    """The fillet that the other two can roll around, if those have as many segments."""
    carrier = junction.carrier(_SAME_RADIUS * min(own.radius for own in junction.balls.values()))
    counts = {own.segments for coedge, own in junction.balls.items() if coedge != carrier}
    return carrier if len(counts) == 1 else None


def roll_around(junction: Junction, coedge: Coedge) -> None:
    """Roll the ball of the other two fillets over this one's end, touching the wall they share."""
    after, before = junction.after(coedge)
    balls = junction.rolled_around(coedge, junction.balls[coedge].shares)
    points = junction.balls[after].sections_of(balls, junction.balls[after].shares)
    lattice = junction.add(points)
    junction.cross_edges = {coedge: lattice[:, 0], after: lattice[-1], before: lattice[0, ::-1]}
    junction.links.append((junction.part.left_of(after), lattice[:, -1]))
    junction.add_faces(cells_of(lattice).tolist(), lattice, unit(points - balls.centers[:, None]))


def fill_patch(junction: Junction) -> Work[None]:
    """End each fillet between its two joints, and span the opening with a patch."""
    links = {coedge: _link_after(junction, coedge) for coedge in junction.balls}
    rights = {junction.gap(coedge)[1]: link[-1] for coedge, link in links.items()}
    outline, normals, sides = [], [], []
    for coedge, fillet in junction.balls.items():
        link = links[coedge]
        profile = fillet.between(*junction.edit.points[[rights[coedge], link[0]]])
        cross_edge = junction.cross_edges[coedge] = np.r_[
            rights[coedge], junction.add(profile[1:-1]), link[0]
        ]
        outline += [cross_edge[:-1], link[:-1]]
        on_edge = fillet.normals(profile)
        normals += [on_edge[:-1], on_edge[-1:].repeat(len(link) - 1, axis=0)]
        sides += [fillet.segments, *[1] * (len(link) - 1)]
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
    path = [left, junction.point, right] if len(sharp) > 2 else [left, right]
    link = junction.add(np.array(path[: max(len(sharp), 1)]))
    for index, other in enumerate(sharp):
        junction.cross_edges[other] = link[[-1 if other == sharp[-1] else min(index, 1)]]
    for one, other in pairwise(sharp):
        if (wall := junction.part.left_of(one)) != NO_FACE:
            junction.links.append(
                (wall, np.r_[junction.cross_edges[other], junction.cross_edges[one]])
            )
    return link
