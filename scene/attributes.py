"""Mesh attributes as numpy arrays, by the routes that Blender copies whole."""

from typing import Any

import bpy
import numpy as np
from mathutils import Matrix
from numpy.typing import ArrayLike, DTypeLike

# By attribute type: the property that holds the data, its stored type, and its width.
_LAYOUTS: dict[str, tuple[str, DTypeLike, int]] = {
    "BOOLEAN": ("value", bool, 1),
    "INT": ("value", np.int32, 1),
    "FLOAT": ("value", np.float32, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
}


def read_all(collection: Any, name: str, dtype: DTypeLike, width: int = 1) -> np.ndarray:
    """One property of every item. Any `dtype` but the stored one is a hundred times slower."""
    values = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def read_attribute(data: bpy.types.ID, name: str) -> np.ndarray | None:
    attribute = data.attributes.get(name)
    if attribute is None or attribute.data_type not in _LAYOUTS:
        return None
    return read_all(attribute.data, *_LAYOUTS[attribute.data_type])


def read_corners(mesh: bpy.types.Mesh, element: str) -> np.ndarray:
    """The "vert" or "edge" of each face corner."""
    return read_all(mesh.attributes[f".corner_{element}"].data, "value", np.int32)


def write_attribute(
    data: bpy.types.ID, name: str, kind: str, domain: str, values: ArrayLike
) -> None:
    attribute = data.attributes.get(name)
    if attribute is not None and (attribute.data_type, attribute.domain) != (kind, domain):
        data.attributes.remove(attribute)
        attribute = None
    if attribute is None:
        attribute = data.attributes.new(name, kind, domain)
    field, dtype, _ = _LAYOUTS[kind]
    attribute.data.foreach_set(field, np.ascontiguousarray(values, dtype).ravel())


def read_positions(data: bpy.types.ID) -> np.ndarray:
    positions = read_attribute(data, "position")
    return np.empty((0, 3), np.float32) if positions is None else positions


def world_matrix(obj: bpy.types.Object) -> Matrix:
    """Blender keeps none for an object that is excluded or disabled, once the file is reopened."""
    if obj.constraints or obj.visible_get():
        return obj.matrix_world
    if obj.parent is None:
        return obj.matrix_basis
    return world_matrix(obj.parent) @ obj.matrix_parent_inverse @ obj.matrix_basis


def to_world(obj: bpy.types.Object, positions: np.ndarray) -> np.ndarray:
    """An object's positions in world space and double precision."""
    matrix = np.array(world_matrix(obj), float)
    with np.errstate(invalid="ignore"):  # NaN vertices are dealt with by the fit.
        columns = matrix[:3, :3] @ positions.T.astype(float)
        columns += matrix[:3, 3:]
    if not np.isfinite(positions).all():  # Arithmetic passes NaN on quietly, but warns of infinity.
        columns[:, ~np.isfinite(positions).all(axis=1)] = np.nan
    return columns.T


def world_points(obj: bpy.types.Object) -> np.ndarray:
    """The vertices of a mesh, or the control points of a NURBS."""
    if obj.type in ("CURVE", "SURFACE") and obj.data.splines:
        return to_world(obj, read_all(obj.data.splines[0].points, "co", np.float32, 4)[:, :3])
    has_vertices = obj.type in ("MESH", "POINTCLOUD")
    return to_world(obj, read_positions(obj.data)) if has_vertices else np.empty((0, 3))
