"""One object's vertices and triangles, in world space."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bmesh
import bpy
import numpy as np

from ..core.base.arrays import SINGLE_PRECISION, Index, Indices, Mask, thinned
from ..core.base.errors import FitError
from ..core.base.limits import MAX_ELEMENTS
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_all, read_attribute, read_positions
from .vertex_groups import read_weights
from .world_space import to_world

_ROUNDING_SAMPLES = 1000  # Vertices. A work limit, since only their magnitude matters.
_ROUNDING_QUANTILE = 0.9  # Below the maximum, so that a few far outliers do not count.


@dataclass(frozen=True, eq=False)
class ObjectSelection:
    """One object's share of a selection."""

    obj: bpy.types.Object
    vertices: Indices  # For each point of `mesh`, its index in the data that was read.
    mesh: TriangleMesh


def polygons_of(data: bpy.types.Mesh, triangle_count: int) -> Indices:
    """The index of the face that each triangle is part of."""
    if triangle_count == len(data.polygons):
        return np.arange(triangle_count)
    return read_all(data.loop_triangle_polygons, "value", np.int32)


def within_size_limit(obj: bpy.types.Object, data: Any) -> Any:
    """Return the mesh, BMesh or point cloud, or refuse it if it is too large to read."""
    kinds = ("vertices", "polygons", "verts", "faces", "points")
    if (count := max(len(getattr(data, kind, ())) for kind in kinds)) > MAX_ELEMENTS:
        raise FitError(
            f"'{obj.name}' has {count:,} faces or vertices, and the limit is {MAX_ELEMENTS:,}. "
            "Decimate it, or separate the part that you need"
        )
    return data


@contextmanager
def unmodified_data(obj: bpy.types.Object) -> Iterator[bpy.types.ID]:
    """The object's data without its modifiers. For a mesh in Edit Mode, it is a copy.

    `update_from_editmode` would give the basis under another shape key, and leak edits past undo.
    """
    if obj.type != "MESH" or not obj.data.is_editmode:
        yield within_size_limit(obj, obj.data)
        return
    edited = within_size_limit(obj, bmesh.from_edit_mesh(obj.data))
    copy = bpy.data.meshes.new("Selection")
    try:
        edited.to_mesh(copy)
        yield copy
    finally:
        bpy.data.meshes.remove(copy)


@contextmanager
def modified_data(obj: bpy.types.Object, depsgraph: bpy.types.Depsgraph) -> Iterator[bpy.types.ID]:
    """The data that an object's modifiers give. For a mesh in Edit Mode, it is a copy."""
    evaluated = obj.evaluated_get(depsgraph)
    if obj.type != "MESH" or not obj.data.is_editmode:
        yield within_size_limit(obj, evaluated.data)
        return
    try:
        yield within_size_limit(obj, evaluated.to_mesh())
    finally:
        evaluated.to_mesh_clear()


def triangles_of(data: bpy.types.ID, corners: Indices | None = None) -> Indices:
    """The vertices (m, 3) of each triangle, or its entries of the per-corner array `corners`."""
    corners = read_attribute(data, ".corner_vert") if corners is None else corners
    if corners is None or not len(corners):
        return np.empty((0, 3), Index)
    if len(corners) == 3 * len(data.polygons):
        return corners.reshape(-1, 3)
    data.calc_loop_triangles()
    return corners.take(read_all(data.loop_triangles, "loops", np.uint32, 3))


def read_object_selection(
    obj: bpy.types.Object, data: bpy.types.ID, selected: Mask | None, triangles: Indices, group: str
) -> ObjectSelection:
    """Read the selected vertices (None for all) and their triangles into world space."""
    positions = read_positions(data)
    vertices = np.arange(len(positions))
    if selected is not None and not selected.all():
        vertices = np.flatnonzero(selected)
        renumbered = np.empty(len(positions), Index)
        renumbered[vertices] = np.arange(len(vertices))
        positions, triangles = positions.take(vertices, axis=0), renumbered.take(triangles)
    triangles = triangles.astype(Index, copy=False)
    if obj.matrix_world.is_negative:  # A mirror turns the winding, but not the way faces look.
        triangles = triangles[:, ::-1]
    weights = read_weights(obj, data, group)[vertices] if group and len(vertices) else None
    mesh = TriangleMesh(
        to_world(obj, positions),
        triangles,
        rounding_error(np.array(obj.matrix_world), positions),
        weights,
    )
    return ObjectSelection(obj, vertices, mesh)


def rounding_error(matrix: np.ndarray, positions: np.ndarray) -> float:
    """The rounding error of the stored positions, as a length in world space.

    Positions are stored in the object's space, so a far-off object is no less exact.
    """
    magnitudes = np.abs(positions[thinned(len(positions), _ROUNDING_SAMPLES)], dtype=float)
    magnitudes = magnitudes[np.isfinite(magnitudes).all(axis=1)]
    if not len(magnitudes):
        return 0.0
    scaling = np.abs(matrix[:3, :3])
    typical = np.quantile(magnitudes, _ROUNDING_QUANTILE, axis=0)
    return SINGLE_PRECISION * float((scaling @ typical).max())
