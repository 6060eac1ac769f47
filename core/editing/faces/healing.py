"""Extending the edges that run into an opening, with their blends, until they meet.

Two edges between the same faces are joined. Otherwise two neighbors meet in a corner, the nearest
first, from which one edge goes on in their place.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats, Index, Indices, dot, length, unit
from ...part.meeting import misfits, project
from ...results.meshing import cells_of
from ..resizing.mesh_edit import steps_of
from .face_draft import FaceDraft, ObstacleError

_MAX_MISS = 1e-5  # Of the size. Faces that stay farther from a corner do not meet in it.
_MIN_SINE = 0.02  # Three faces that are more nearly parallel meet far away, if at all.
_MAX_TURN = np.radians(11.25)  # Along one step of a new edge, as on a circle of 32 sides.
_NO_MEETING = "their neighbors would not meet"


@dataclass(frozen=True, eq=False)
class Port:
    """Where an edge ends in an opening. Its faces are in the order of the opening's loop."""

    before: int
    after: int
    profile: Indices  # The vertices across its blend, or the one of a sharp edge.
    sources: Indices  # The triangles of that blend.

    @property
    def is_sharp(self) -> bool:
        return len(self.profile) == 1


def heal(draft: FaceDraft, ports: list[Port]) -> None:
    """Add the edges that close an opening. Raises `ObstacleError`."""
    while ports:
        pairs = [*zip(ports, [*ports[1:], ports[0]], strict=True)]
        if len(ports) == 1 or any(port.before == port.after for port in ports):
            raise ObstacleError(_NO_MEETING)
        if pair := next((own for own in pairs if own[0].before == own[1].after), None):
            _join(draft, pair[0], pair[1].profile[::-1])
            ports = [port for port in ports if port not in pair]
        elif len(ports) == 3 and not any(port.is_sharp for port in ports):
            _round_corner(draft, ports)
            return
        else:
            first, second = min(pairs, key=lambda own: _distance_to_corner(draft, *own))
            onward = _meet(draft, first, second)
            ports = [onward if port is first else port for port in ports if port is not second]


def _join(draft: FaceDraft, port: Port, ends: Indices) -> None:
    """Extend a port's edge to some vertices, which are in the order of its profile."""
    if len(ends) != len(port.profile):
        raise ObstacleError("the fillets on either side of them differ")
    lattice = np.array([port.profile, ends])
    if port.is_sharp:
        lattice = np.r_[port.profile, _between(draft, port, lattice[:, 0]), ends][:, None]
    else:
        draft.add_blend(cells_of(lattice.T).tolist(), port.sources)
    draft.give(port.before, steps_of(lattice[:, 0]))
    draft.give(port.after, steps_of(lattice[::-1, -1]))


def _between(draft: FaceDraft, port: Port, ends: Indices) -> Indices:
    """New vertices along a sharp edge, if it curves between two that it has."""
    surfaces, points = [draft.surfaces[port.before], draft.surfaces[port.after]], draft.points[ends]
    ways = unit(np.cross(surfaces[0].normal(points), surfaces[1].normal(points)))
    count = int(np.arccos(np.clip(ways[0] @ ways[1], -1, 1)) / _MAX_TURN)
    return (
        draft.add_points(project(np.linspace(points[0], points[1], count + 2)[1:-1], surfaces))
        if count
        else ends[:0]
    )


def _corner(draft: FaceDraft, first: Port, second: Port) -> Floats | None:
    """The point at which the three faces of two ports meet, if it lies ahead of both."""
    faces = first.before, first.after, second.after
    surfaces = [draft.surfaces[face] for face in faces]
    corner = draft.points[[first.profile[0], second.profile[-1]]].mean(axis=0, keepdims=True)
    for _ in range(4):  # Newton's method, whose steps are as long as they need to be.
        distances, normals = map(
            np.concatenate, zip(*(own.offset(corner) for own in surfaces), strict=True)
        )
        if abs(np.linalg.det(normals)) < _MIN_SINE:
            return None
        corner = corner - np.linalg.solve(normals, distances)
    corner = project(corner, surfaces)
    return corner[0] if misfits(corner, surfaces)[0] < _MAX_MISS else None


def _distance_to_corner(draft: FaceDraft, first: Port, second: Port) -> float:
    if (corner := _corner(draft, first, second)) is None:
        return np.inf
    return float(length(draft.points[[first.profile[0], second.profile[-1]]] - corner).max())


def _meet(draft: FaceDraft, first: Port, second: Port) -> Port:
    """End two ports in their corner, and return that of the sharp edge which leaves it."""
    if (corner := _corner(draft, first, second)) is None:
        raise ObstacleError(_NO_MEETING)
    if first.is_sharp and second.is_sharp:
        ends = others = draft.add_points(corner[None])
    elif second.is_sharp:  # The blend ends on the third face.
        ends = draft.add_points(_slid(draft, first, corner, draft.surfaces[second.after].pose.axis))
        others = ends[-1:]
        draft.give(second.after, steps_of(ends))
    elif first.is_sharp:
        others = draft.add_points(
            _slid(draft, second, corner, draft.surfaces[first.before].pose.axis)
        )
        ends = others[:1]
        draft.give(first.before, steps_of(others))
    else:
        onward = _direction(draft, replace(first, after=second.after))
        miter = np.cross(_joint(draft, first, second) - corner, onward)
        ends = draft.add_points(_slid(draft, first, corner, miter))
        others = ends[::-1]
    _join(draft, first, ends)
    _join(draft, second, others)
    tip = others[-1:] if first.is_sharp and not second.is_sharp else ends[:1]
    return Port(first.before, second.after, tip, first.sources[:0])


def _direction(draft: FaceDraft, port: Port) -> Floats:
    """That of a port's edge, which has to be straight."""
    if not draft.faces.is_plane[[port.before, port.after]].all():
        raise ObstacleError("a curved fillet beside them cannot be extended")
    first, second = (draft.surfaces[face].pose.axis for face in (port.before, port.after))
    return unit(np.cross(first, second))


def _slid(draft: FaceDraft, port: Port, point: Floats, normal: Floats) -> Floats:
    """The points of a port's profile, slid along its edge onto a plane."""
    way, points = _direction(draft, port), draft.points[port.profile]
    return points + np.outer((point - points) @ normal / (way @ normal), way)


def _joint(draft: FaceDraft, first: Port, second: Port) -> Floats:
    """Where the contact lines of two blends cross, on the face that they share."""
    across = np.cross(_direction(draft, second), draft.surfaces[first.after].pose.axis)
    return _slid(draft, first, draft.points[second.profile[0]], across)[-1]


def _round_corner(draft: FaceDraft, ports: list[Port]) -> None:
    """End three like blends in a patch, which is a ball if they are round."""
    count = len(ports[0].profile)
    if any(len(port.profile) != count for port in ports) or _corner(draft, *ports[:2]) is None:
        raise ObstacleError("the fillets beside them differ")
    joints = np.array([_joint(draft, ports[k - 1], ports[k]) for k in range(3)])
    tips, grid, sides = draft.add_points(joints), np.zeros((count, count), Index), []
    for k, port in enumerate(ports):
        way, following = _direction(draft, port), (k + 1) % 3
        points = _slid(draft, port, joints[k], way)
        points += np.linspace(0, joints[following] - points[-1], count)
        sides.append(np.r_[tips[k], draft.add_points(points[1:-1]), tips[following]])
        _join(draft, port, sides[-1])
    # A triangular grid. Its rows count toward the second tip, and its columns toward the third.
    steps = np.arange(count)
    grid[:, 0], grid[steps[::-1], steps], grid[0, ::-1] = sides
    rows, columns = np.nonzero((steps[:, None] * steps > 0) & (steps[:, None] + steps < count - 1))
    if len(rows):
        rim = draft.points[np.concatenate(sides)]
        center = np.linalg.lstsq(np.c_[2 * rim, np.ones(len(rim))], dot(rim, rim), rcond=None)[0][
            :3
        ]
        flat = np.column_stack([count - 1 - rows - columns, rows, columns]) @ joints / (count - 1)
        grid[rows, columns] = draft.add_points(
            center + length(rim - center).mean() * unit(flat - center)
        )
    cells = [(i, j) for i in range(count) for j in range(count - 1 - i)]
    patch = [[grid[i, j], grid[i + 1, j], grid[i, j + 1]] for i, j in cells]
    patch += [
        [grid[i + 1, j], grid[i + 1, j + 1], grid[i, j + 1]] for i, j in cells if i + j < count - 2
    ]
    draft.add_blend(patch, ports[0].sources)
