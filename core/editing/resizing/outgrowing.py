"""Fillets at a size for which no ball has room: they use up a wall, or outgrow a round corner.

The vertices move in straight lines as the size grows, so they are carried on from sizes that fit.
Those that meet are merged. A row that has turned inside out around a corner ends in a miter, as an
outline does that is offset inward.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Index, Indices, dot, length, unit
from ...mesh.chains import chains_of
from ...mesh.graphs import components, distinct_links
from ...mesh.samples import Facets
from ...mesh.triangle_mesh import are_proper
from .building import Build
from .mesh_edit import NewFaces

SHARES = 0.995, 0.97, 0.945  # Of the largest size that fits. They are evenly spaced.

_SAME_POINT = 2e-5  # Of the selection's size. A typed size meets a measured wall so nearly.
_ONWARD = np.cos(np.radians(25))  # An arc's last edge turns from the straight row by less.
_MIN_MITER_SINE = 0.1  # Rows that are more nearly parallel have no miter.


def outgrown(builds: Sequence[Build], share: float) -> Build | None:
    """The build at a share of the largest size, from those at `SHARES`. None if there is none."""
    edit = builds[0].edit
    if len({own.edit.count for own in builds}) > 1:
        return None
    near, middle, far = (own.edit.points for own in builds)
    steps = (share - SHARES[0]) / (SHARES[0] - SHARES[1])
    if length(near - 2 * middle + far).max() * steps * (steps + 1) / 2 > _SAME_POINT:
        return None
    points = near + steps * (near - middle)
    if not _miter(points, near, _edges_of([own for own in edit.face_groups if own.is_fillet])):
        return None
    edges = _edges_of(edit.face_groups)
    groups = components(edit.count, edges[length(np.subtract(*points[edges.T])) < _SAME_POINT])
    homes = np.unique(groups, return_index=True)[1][groups].astype(Index)
    if (homes != np.arange(edit.count))[: edit.old_count].any():
        return None
    face_groups = [_merged(own, homes, near, points[homes]) for own in edit.face_groups]
    if None in face_groups:
        return None
    new = edit.moved_to(points)
    new.face_groups = [own for own in face_groups if own and own.faces]
    new.successors = [np.column_stack([homes[own[:, :2]], own[:, 2:]]) for own in edit.successors]
    return replace(builds[0], edit=new)


def _edges_of(groups: Sequence[NewFaces]) -> Indices:
    sides = [
        (face[k - 1], face[k]) for own in groups for face in own.faces for k in range(len(face))
    ]
    return distinct_links(np.array(sides, Index))


def _miter(points: Floats, before: Floats, edges: Indices) -> bool:
    """Move the vertices of each reversed row to its miter. Return whether all of them have one."""
    ways = unit(np.subtract(*before[edges.T]))
    is_reversed = dot(np.subtract(*points[edges.T]), ways) < -_SAME_POINT / 2
    if np.bincount(edges[is_reversed].ravel(), minlength=1).max() > 2:
        return False
    arcs = np.vstack([edges, edges[:, ::-1]])
    for chain in chains_of(len(points), edges[is_reversed]) if is_reversed.any() else ():
        if chain.closed or len(chain.vertices) < 3:
            return False
        directions = []
        for end, inner in chain.vertices[[[0, 1], [-1, -2]],]:
            options = unit(before[arcs[arcs[:, 0] == end, 1]] - before[end])
            if (cosines := options @ unit(before[end] - before[inner])).max() < _ONWARD:
                return False
            directions.append(options[cosines.argmax()])
        (start, stop), (first, second) = points[chain.vertices[[0, -1]]], directions
        if (sine := length(normal := np.cross(first, second))) < _MIN_MITER_SINE:
            return False
        points[chain.vertices] = start + first * (np.cross(stop - start, second) @ normal) / sine**2
    return True


def _merged(group: NewFaces, homes: Indices, before: Floats, after: Floats) -> NewFaces | None:
    """The faces once each vertex is at its home, or None if one is turned over or pinched."""
    is_kept = are_proper(triangles := homes[group.triangles])
    old, new = (Facets.by_area(own[group.triangles[is_kept]]) for own in (before, after))
    if ((dot(old.normals, new.normals) < 0) & (new.widths > _SAME_POINT)).any():
        return None
    faces = [homes[face] for face in group.faces]
    faces = [own for face in faces if len(own := face[face != np.roll(face, 1)]) > 2]
    if any(len(set(face)) < len(face) for face in faces):
        return None
    normals = None
    if group.normals:  # They stay as a fillet grows.
        table = np.zeros_like(before)
        table[homes[group.corners]] = group.normals(group.corners)
        normals = table.__getitem__
    return replace(
        group,
        faces=[face.tolist() for face in faces],
        triangles=triangles[is_kept],
        normals=normals,
    )
