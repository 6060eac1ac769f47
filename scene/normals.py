"""Keeping the normals that a mesh or a point cloud stores, while it is changed.

A mesh stores custom normals relative to the smooth faces around each vertex, so that even marking
an edge sharp turns them. From Blender 4.5 it may store free ones instead: plain vectors on any
domain, which no move turns. A point cloud has the attribute that importers write.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np

from ..core.base.arrays import Floats, Index, Indices, Mask
from ..core.editing.stored_normals import (
    SAME_NORMAL,
    FaceCorners,
    follow_cloud_normals,
    follow_mesh_normals,
)
from .attributes import (
    by_corner,
    has_faces,
    read_all,
    read_corners,
    read_positions,
    read_sharp_edges,
    write_attribute,
)
from .sources import object_mode

_CUSTOM_NORMALS, _CLOUD_NORMALS = "custom_normal", "normal"
_CARRIED_NORMALS = "surface_fit_normal"  # A temporary attribute, which BMesh edits keep.


@contextmanager
def keeping_normals(data: bpy.types.ID) -> Iterator[None]:
    """A context for moving vertices and marking edges sharp in Object Mode.

    After it, stored normals have followed the vertices that moved, and the rest are as they were.
    """
    if not has_faces(data):
        with _keeping_cloud_normals(data):
            yield
        return
    if not data.has_custom_normals:
        yield
        return
    stored, positions, sharp = _corner_normals(data), read_positions(data), read_sharp_edges(data)
    yield
    marked, has_moved = read_sharp_edges(data) & ~sharp, _has_moved(positions, read_positions(data))
    if has_moved.any():
        _write_custom_normals(data, _updated_normals(data, stored, positions, marked))
    elif marked.any():
        _write_custom_normals(data, stored)


@contextmanager
def _keeping_cloud_normals(data: bpy.types.ID) -> Iterator[None]:
    names = [
        name for name in (_CUSTOM_NORMALS, _CLOUD_NORMALS) if _vector_domain(data, name) == "POINT"
    ]
    before = read_positions(data).astype(float) if names else np.empty((0, 3))
    yield
    for name in names:
        stored = read_all(data.attributes[name].data, "vector", np.float32, 3).astype(float)
        with np.errstate(invalid="ignore"):  # Vertices may be NaN or infinite.
            normals = follow_cloud_normals(stored, before, read_positions(data).astype(float))
        write_attribute(data, name, "FLOAT_VECTOR", "POINT", normals)


def _has_moved(before: Floats, after: Floats) -> Mask:
    return (before != after).any(axis=1) & np.isfinite(before).all(axis=1)


def _updated_normals(mesh: bpy.types.Mesh, stored: Floats, earlier: Floats, marked: Mask) -> Floats:
    """The corner normals of a mesh whose vertices were at `earlier`, with newly `marked` edges."""
    vertices, edges = (read_corners(mesh, element).astype(Index) for element in ("vert", "edge"))
    starts = read_all(mesh.polygons, "loop_start", np.int32)
    corners = FaceCorners(vertices, edges, np.diff(starts, append=len(vertices)))
    split = corners.split_by(stored) | (_free_domain(mesh) == "FACE")
    before, after = earlier.astype(float), read_positions(mesh).astype(float)
    with np.errstate(invalid="ignore"):  # Vertices may be NaN or infinite.
        return follow_mesh_normals(corners, stored, before, after, split, marked[edges])


def _corner_normals(mesh: bpy.types.Mesh) -> Floats:
    return read_all(mesh.corner_normals, "vector", np.float32, 3).astype(float)


def _vector_domain(data: bpy.types.ID, name: str) -> str | None:
    attribute = data.attributes.get(name)
    return attribute.domain if attribute and attribute.data_type == "FLOAT_VECTOR" else None


def _free_domain(mesh: bpy.types.Mesh) -> str | None:
    """The domain of the mesh's free normals, or None if it has none."""
    return _vector_domain(mesh, _CUSTOM_NORMALS) if bpy.app.version >= (4, 5) else None


def _write_custom_normals(mesh: bpy.types.Mesh, normals: Floats) -> None:
    """Store corner normals in the kind that the mesh has, and in its domain if that holds them."""
    if (domain := _free_domain(mesh)) is None:
        mesh.normals_split_custom_set(normals.tolist())
        return
    owners: Indices = np.arange(len(normals))
    if domain == "POINT":
        owners = read_corners(mesh, "vert")
    elif domain == "FACE":
        owners = by_corner(mesh, np.arange(len(mesh.polygons)))
    values = read_all(mesh.attributes[_CUSTOM_NORMALS].data, "vector", np.float32, 3)
    values[owners] = normals
    if not np.abs(values[owners] - normals).max() < SAME_NORMAL:
        domain, values = "CORNER", normals
    write_attribute(mesh, _CUSTOM_NORMALS, "FLOAT_VECTOR", domain, values)
    mesh.update()


@contextmanager
def carrying_normals(obj: bpy.types.Object) -> Iterator[None]:
    """A context for replacing faces in Edit Mode, in which `set_normal` serves the new corners."""
    mesh = obj.data
    if not (mesh.has_custom_normals or _CUSTOM_NORMALS in mesh.attributes):
        yield
        return
    with object_mode(bpy.context):
        write_attribute(mesh, _CARRIED_NORMALS, "FLOAT_VECTOR", "CORNER", _corner_normals(mesh))
    try:
        yield
    finally:
        with object_mode(bpy.context):
            normals = read_all(mesh.attributes[_CARRIED_NORMALS].data, "vector", np.float32, 3)
            mesh.attributes.remove(mesh.attributes[_CARRIED_NORMALS])
            if mesh.has_custom_normals:
                _write_custom_normals(mesh, normals)


def set_normal(mesh: bmesh.types.BMesh, loop: bmesh.types.BMLoop, normal: object) -> None:
    """Give a new corner its normal, if `carrying_normals` has any to carry."""
    if (layer := mesh.loops.layers.float_vector.get(_CARRIED_NORMALS)) is not None:
        loop[layer] = normal
