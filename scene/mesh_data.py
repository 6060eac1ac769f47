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
from ..core.base.limits import MOST_ELEMENTS
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_all, read_attribute, read_positions
from .vertex_groups import read_weights
from .world_space import to_world


@dataclass(frozen=True, eq=False)
class Part:
    """One object's share of a selection."""

    obj: bpy.types.Object
    vertices: Indices  # In the data that was read, in the order of the patch's points.
    mesh: TriangleMesh


def polygons_of(data: bpy.types.Mesh, triangles: int) -> Indices:
    if triangles == len(data.polygons):
        return np.arange(triangles)
    return read_all(data.loop_triangle_polygons, "value", np.int32)


def manageable(obj: bpy.types.Object, data: Any) -> Any:
    """The same mesh, BMesh or point cloud, unless it is too large to be read."""
    kinds = ("vertices", "polygons", "verts", "faces", "points")
    if (count := max(len(getattr(data, kind, ())) for kind in kinds)) > MOST_ELEMENTS:
        raise FitError(
            f"'{obj.name}' has {count:,} faces or vertices, and the limit is {MOST_ELEMENTS:,}. "
            "Decimate it, or separate the part that you need"
        )
    return data


@contextmanager
def own_data(obj: bpy.types.Object) -> Iterator[bpy.types.ID]:
    """The object's data without its modifiers. For a mesh in Edit Mode, it is a copy.

    `update_from_editmode` would give the basis under another shape key, and leak edits past undo.
    """
    if obj.type != "MESH" or obj.mode != "EDIT":
        yield manageable(obj, obj.data)
        return
    edited = manageable(obj, bmesh.from_edit_mesh(obj.data))
    copy = bpy.data.meshes.new("Selection")
    try:
        edited.to_mesh(copy)
        yield copy
    finally:
        bpy.data.meshes.remove(copy)


def triangles_of(data: bpy.types.ID, corners: Indices | None = None) -> Indices:
    """For the corners of the triangles: their vertices, or other values given by face corner."""
    corners = read_attribute(data, ".corner_vert") if corners is None else corners
    if corners is None or not len(corners):
        return np.empty((0, 3), Index)
    if len(corners) == 3 * len(data.polygons):
        return corners.reshape(-1, 3)
    data.calc_loop_triangles()
    return corners.take(read_all(data.loop_triangles, "loops", np.uint32, 3))


def part_of(
    obj: bpy.types.Object, data: bpy.types.ID, chosen: Mask | None, triangles: Indices, group: str
) -> Part:
    positions = read_positions(data)
    vertices = np.arange(len(positions))
    if chosen is not None and not chosen.all():
        vertices = np.flatnonzero(chosen)
        renumbered = np.empty(len(positions), Index)
        renumbered[vertices] = np.arange(len(vertices))
        positions, triangles = positions.take(vertices, axis=0), renumbered.take(triangles)
    triangles = triangles.astype(Index, copy=False)
    if obj.matrix_world.is_negative:  # A mirror turns the winding, but not the way faces look.
        triangles = triangles[:, ::-1]
    weights = read_weights(obj, data, group)[vertices] if group and len(vertices) else None
    mesh = TriangleMesh(to_world(obj, positions), triangles, _rounding(obj, positions), weights)
    return Part(obj, vertices, mesh)


def _rounding(obj: bpy.types.Object, positions: np.ndarray) -> float:
    """Positions are stored in the object's space, so a far-off object is no less exact."""
    some = np.abs(positions[thinned(len(positions), 1000)], dtype=float)
    some = some[np.isfinite(some).all(axis=1)]
    if not len(some):
        return 0.0
    stretch = np.abs(np.array(obj.matrix_world)[:3, :3])
    return SINGLE_PRECISION * float((stretch @ np.quantile(some, 0.9, axis=0)).max())
