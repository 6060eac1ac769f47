"""Mesh attributes as numpy arrays, read and written in the ways that Blender copies in bulk."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..core.base.arrays import Mask

# By attribute type: the property that holds the data, its stored type, and its width.
_LAYOUTS: dict[str, tuple[str, DTypeLike, int]] = {
    "BOOLEAN": ("value", bool, 1),
    "INT": ("value", np.int32, 1),
    "INT32_2D": ("value", np.int32, 2),
    "FLOAT": ("value", np.float32, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
}


def read_all(collection: Any, name: str, dtype: DTypeLike, width: int = 1) -> np.ndarray:
    """Read one property of every item. Any `dtype` but the stored one is 100 times slower."""
    values = np.empty(len(collection) * width, dtype)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def read_attribute(data: bpy.types.ID, name: str) -> np.ndarray | None:
    """An attribute's values, or None if it is missing or of an unsupported type."""
    attribute = data.attributes.get(name)
    if attribute is None or attribute.data_type not in _LAYOUTS:
        return None
    return read_all(attribute.data, *_LAYOUTS[attribute.data_type])


def read_corners(mesh: bpy.types.Mesh, element: str) -> np.ndarray:
    """The "vert" or "edge" of each face corner."""
    return read_all(mesh.attributes[f".corner_{element}"].data, "value", np.int32)


def read_edges(mesh: bpy.types.Mesh) -> np.ndarray:
    """The two vertices of each edge."""
    edges = read_attribute(mesh, ".edge_verts")
    return np.empty((0, 2), np.int32) if edges is None else edges


def write_attribute(
    data: bpy.types.ID, name: str, kind: str, domain: str, values: ArrayLike
) -> None:
    """Set an attribute's values. One of another type or domain is replaced."""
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


def has_faces(data: bpy.types.ID) -> bool:
    return isinstance(data, bpy.types.Mesh) and len(data.polygons) > 0


def by_corner(mesh: bpy.types.Mesh, values: np.ndarray) -> np.ndarray:
    """Each face's value at each of its corners."""
    if len(mesh.loops) == 3 * len(mesh.polygons):
        return np.repeat(values, 3, axis=0)
    starts = read_all(mesh.polygons, "loop_start", np.int32)
    return np.repeat(values, np.diff(starts, append=len(mesh.loops)), axis=0)


def read_sharp_edges(mesh: bpy.types.Mesh) -> Mask:
    sharp = read_attribute(mesh, "sharp_edge")
    return np.zeros(len(mesh.edges), bool) if sharp is None else sharp
