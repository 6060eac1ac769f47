"""An edit in the input's space and numbering, as plain arrays that the scene can apply."""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, mask_of
from ...base.progress import PAUSE, Work, collected
from ...fillets.neighborhood import FilletNeighborhood
from ...mesh.triangle_mesh import TriangleMesh
from .attribute_transfer import corner_normals, source_triangles
from .building import Build
from .mesh_edit import NewFaces, steps_of


@dataclass(frozen=True, eq=False)
class FinishedEdit:
    """New vertices are numbered after the input's."""

    removed: Indices  # Triangles.
    left: Indices  # The selected triangles that could not be changed.
    points: Floats  # The new vertices.
    faces: list[list[int]]
    is_fillet: Mask  # For each new face.
    sources: Indices  # For each corner of the new faces, the triangle to take data from.
    source_points: Floats  # For each corner, the point of that triangle to take data from.
    normals: Floats  # The true normal at each corner.
    sharp_edges: Indices
    setbacks: Floats  # For each of those, how far its old bevel reached along the walls.
    successors: Indices  # (k, 4): the vertices of a new edge, then of the edge that it replaces.
    doubles: Indices  # Pairs of old vertices of which the first is to be merged into the second.


def finished(
    build: Build,
    left: Mask,
    neighborhood: FilletNeighborhood,
    whole: TriangleMesh,
    polygons: Indices,
) -> Work[FinishedEdit]:
    """`left` marks triangles of the neighborhood, and `polygons` has those of the whole mesh."""
    edit, mesh = build.edit, neighborhood.mesh
    groups, removed = edit.face_groups, mask_of(build.removed, len(mesh.triangles))
    corners = np.concatenate((yield from collected(group.corners for group in groups)))
    added = edit.old_count + np.flatnonzero(mask_of(corners, edit.count)[edit.old_count :])
    numbers = np.r_[neighborhood.vertices, np.full(edit.count - edit.old_count, -1)]
    numbers[added] = len(whole.points) + np.arange(len(added))
    sources, source_points = yield from source_triangles(mesh, edit)
    faces = yield from collected(_renumbered(group, numbers) for group in groups)
    normals = yield from collected(corner_normals(edit.points, group) for group in groups)
    paths = [steps_of(path) for path in build.sharpened.values()]
    setbacks = [build.traced.bevels[edge].setback for edge in build.sharpened]

    # Faces that stay may hold their own copies of the vertices that they share with new ones.
    beside = mesh.touching(mesh.vertices_of(removed))
    copies = whole.triangles[neighborhood.faces[beside]]
    welded = neighborhood.vertices[mesh.triangles[beside]]
    yield PAUSE
    doubles = np.column_stack([copies.ravel(), _nearest_of(whole.points, copies, welded).ravel()])
    yield PAUSE
    gone = neighborhood.faces[removed]
    yield PAUSE
    return FinishedEdit(
        removed=np.union1d(gone, _slivers(whole, polygons, neighborhood.faces, gone)),
        left=neighborhood.faces[left & ~removed],
        points=neighborhood.placement(edit.points[added]),
        faces=list(chain.from_iterable(faces)),
        is_fillet=np.repeat([g.is_fillet for g in groups], [len(g.faces) for g in groups]),
        sources=neighborhood.faces[sources],
        source_points=neighborhood.placement(source_points),
        normals=np.vstack(normals),
        sharp_edges=numbers[np.vstack([np.empty((0, 2), Index), *paths])],
        setbacks=neighborhood.placement.scale * np.repeat(setbacks, [*map(len, paths)]),
        successors=numbers[np.vstack(edit.successors)],
        doubles=np.unique(doubles[doubles[:, 0] != doubles[:, 1]], axis=0),
    )


def _renumbered(group: NewFaces, numbers: Indices) -> list[list[int]]:
    corners, bounds = numbers[group.corners].tolist(), [0, *np.cumsum(group.sizes).tolist()]
    return [corners[start:stop] for start, stop in pairwise(bounds)]


def _nearest_of(points: Floats, copies: Indices, welded: Indices) -> Indices:
    """The welded vertex for each corner of some triangles, which may be wound the other way."""
    gaps = np.abs(points[copies][:, :, None] - points[welded][:, None]).sum(axis=3)
    return np.take_along_axis(welded, gaps.argmin(axis=2), axis=1)


def _slivers(whole: TriangleMesh, polygons: Indices, known: Indices, gone: Indices) -> Indices:
    """The triangles that welding collapsed, and whose vertices are all on removed faces."""
    is_gone = mask_of(whole.triangles[gone], len(whole.points))
    triangles = np.flatnonzero(~mask_of(polygons[known], polygons.max() + 1)[polygons])
    return triangles[is_gone[whole.triangles[triangles]].all(axis=1)]
