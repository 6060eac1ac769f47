"""Taking blends off a part: each face collapses to its edge, and each patch to its corner.

Lengths are shares of the part's size, which has to be about 1.
"""

from collections.abc import Collection
from functools import partial

import numpy as np

from ..base.arrays import Index, dot
from ..base.progress import Work
from .faults import Defect, Fault, FaultError
from .model import NO_FACE, Coedge, Convexity, Edge, Loop, Part
from .repair import settle
from .topology import Draft


def with_blends_off(part: Part, faces: Collection[int]) -> Work[Part]:
    """The part with these faces as blends on its sharp edges. Raises `FaultError`.

    The patches in which those blends end have to be among them.
    """
    draft, joints = Draft(part), set[int]()
    strips = [face for face in faces if _is_strip(part, face, faces)]
    if faults := [Fault(Defect.NO_CORNER, own) for own in faces if not _can_go(part, own, strips)]:
        raise FaultError(faults)
    for face in strips:
        joints |= _collapse_strip(part, draft, face)
    for face in faces:
        del draft.faces[face]
    if across := [
        edge for edge, sides in draft.sides.items() if any(own in faces for own in sides)
    ]:
        draft.collapse_edges(across)
    draft.loosen({edge for edge, _ in draft.leaving(joints)})
    for corner in joints:
        draft.join_edges(corner)
    sharp, faults = yield from settle(draft.finished())
    if faults:
        raise FaultError(faults)
    return sharp


def _is_strip(part: Part, face: int, leaving: Collection[int]) -> bool:
    """Whether a face runs between two that stay. A fillet around one that goes is a patch."""
    blend = part.faces[face].blend
    return bool(blend and blend.supports and not any(own in leaving for own in blend.supports))


def _can_go(part: Part, face: int, strips: Collection[int]) -> bool:
    """Whether a strip has both of its supports beside it, or a patch has some strip."""
    blend, beside = (
        part.faces[face].blend,
        {part.right_of(own) for own in part.faces[face].coedges()},
    )
    if blend is None:
        return False
    return beside >= set(blend.supports) if face in strips else any(own in beside for own in strips)


def _collapse_strip(part: Part, draft: Draft, index: int) -> set[int]:
    """Put one edge in place of a blend's contact lines. Return the corners of its notches."""
    face = part.faces[index]
    assert face.blend is not None
    left, right = face.blend.supports
    sides = {own: _side(part, index, own, other) for own, other in ((left, right), (right, left))}
    joints = set[int]()
    for support, coedges in sides.items():
        for coedge in coedges:
            if part.right_of(coedge) == support:
                draft.remove_edge(coedge.edge)
            else:
                draft.hand_over(coedge.edge, index, support)
                draft.loosen([coedge.edge])
                joints.add(part.start_of(coedge))
                joints.add(part.start_of(coedge.twin))
    for loop in face.loops:  # A hole that lies wholly in the blend.
        if not {left, right} & {part.right_of(own) for own in loop}:
            host = min(sides, key=partial(_slant, part, loop))
            for edge, _ in loop:
                draft.hand_over(edge, index, host)
                draft.loosen([edge])

    line = [own for own in sides[right] if part.right_of(own) == right]
    guide = np.vstack(
        [part.edges[edge].path(part.points)[:: 1 if way else -1] for edge, way in line]
    )
    start, end = part.start_of(line[0]), part.start_of(line[-1].twin)
    if any(len(loop) == len(sides[right]) and loop[0] in sides[right] for loop in face.loops):
        start = end = start if len(sides[right]) == 1 else draft.add_corner(guide[0])  # A ring.
        guide[-1] = guide[0]
    is_convex = part.faces[left].side * part.faces[left].surface.distance(guide).mean() < 0
    convexity = Convexity.CONVEX if is_convex else Convexity.CONCAVE
    crease = Edge(np.array([start, end], Index), None, convexity, face.blend, guide)
    draft.add_edge(crease, left, right, index)
    return joints


def _slant(part: Part, loop: Loop, support: int) -> float:
    """How far the walls along a loop are from square to a support. They end on the squarer one."""
    cosines = []
    for coedge in (own for own in loop if part.right_of(own) != NO_FACE):
        path = part.edges[coedge.edge].path(part.points)
        walls = part.faces[part.right_of(coedge)], part.faces[support]
        cosines.append(np.abs(dot(*(wall.normals(path) for wall in walls))).mean())
    return float(np.sum(cosines))


def _side(part: Part, face: int, support: int, other: int) -> list[Coedge]:
    """A blend's coedges from its first contact with a support to its last, with any notches."""
    loop = next(own for own in part.faces[face].loops if support in map(part.right_of, own))
    beyond = [part.right_of(coedge) for coedge in loop]
    start = beyond.index(other if other in beyond else support)
    turned, beyond = [*loop[start:], *loop[:start]], beyond[start:] + beyond[:start]
    if other not in beyond:
        return turned
    return turned[beyond.index(support) : len(beyond) - beyond[::-1].index(support)]
