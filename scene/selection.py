"""Reading what the artist selected into world space, without changing anything."""

from dataclasses import dataclass, field

import bpy
import numpy as np

from ..core.base.arrays import Floats, Index, Indices, Mask, mask_of
from ..core.base.errors import FitError
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_all, read_attribute
from .mesh_data import (
    ObjectSelection,
    modified_data,
    polygons_of,
    read_object_selection,
    triangles_of,
    unmodified_data,
)
from .sources import source_objects, unique_by_data


@dataclass(frozen=True, eq=False)
class Selection:
    """The selected geometry of each source, and all of it joined into one mesh."""

    parts: list[ObjectSelection]
    mesh: TriangleMesh
    uvs: Floats | None = None  # (m, 3, 2), for the corners of the triangles.
    edges: Indices = field(default_factory=lambda: np.empty((0, 2), Index))


def read_selection(
    context: bpy.types.Context,
    group: str = "",
    *,
    uvs: bool = False,
    edges: bool = False,
    unmodified: bool = False,
    exclude: str = "",
) -> Selection:
    """Read the selected faces or vertices in Edit Mode, and the evaluated meshes otherwise.

    `group` names a vertex group to take weights from. UVs and edges are read on request, and
    `unmodified` leaves out the modifiers. `exclude` names an object to leave out.
    """
    parts, uv_layers, edge_arrays, start = [], [], [], 0
    objects = source_objects(context)
    for obj in unique_by_data(objects) if unmodified else objects:
        if obj.name == exclude:
            continue
        depsgraph = context.evaluated_depsgraph_get()  # Also brings the matrices up to date.
        is_edited = obj.mode == "EDIT"
        is_own = is_edited or unmodified
        with unmodified_data(obj) if is_own else modified_data(obj, depsgraph) as data:
            selected, triangles = (
                _selected_elements(data) if is_edited else (None, triangles_of(data))
            )
            part = read_object_selection(obj, data, selected, triangles, group)
            if len(part.vertices):
                parts.append(part)
                uv_layers.append(_corner_uvs(part, data) if uvs else None)
                if edges:
                    edge_arrays.append(start + _loose_edges(part, data))
                start += len(part.vertices)
    if not parts:
        raise FitError(
            "Nothing is selected. Select the faces or vertices to fit"
            if context.mode != "OBJECT"
            else "The selected objects have no vertices. Select a mesh or a point cloud with some"
        )
    mapped = [layer for layer in uv_layers if layer is not None]
    return Selection(
        parts,
        TriangleMesh.joined([part.mesh for part in parts]),
        np.vstack(mapped) if len(mapped) == len(parts) else None,
        np.vstack([np.empty((0, 2), Index), *edge_arrays]),
    )


def read_object(context: bpy.types.Context, obj: bpy.types.Object) -> Selection:
    """Read all that an object's modifiers give, whether or not it is selected."""
    depsgraph = context.evaluated_depsgraph_get()
    with unmodified_data(obj) if obj.mode == "EDIT" else modified_data(obj, depsgraph) as data:
        part = read_object_selection(obj, data, None, triangles_of(data), "")
    if not len(part.vertices):
        raise FitError(f"'{obj.name}' has no vertices. Pick a mesh or a point cloud with some")
    return Selection([part], part.mesh)


def _selected_elements(data: bpy.types.ID) -> tuple[Mask | None, Indices]:
    """The selected vertices (None for all) and triangles."""
    no_triangles = np.empty((0, 3), Index)
    if not isinstance(data, bpy.types.Mesh):  # A point cloud with no selection is all selected.
        selected = read_attribute(data, ".selection")
        return None if selected is None else selected > 0, no_triangles
    vertices, faces = (read_attribute(data, name) for name in (".select_vert", ".select_poly"))
    if faces is None or not faces.any():
        return np.zeros(len(data.vertices), bool) if vertices is None else vertices, no_triangles
    triangles = triangles_of(data)
    if not faces.all():
        triangles = triangles.compress(faces.take(polygons_of(data, len(triangles))), axis=0)
    return mask_of(triangles, len(data.vertices)), triangles


def _corner_uvs(part: ObjectSelection, data: bpy.types.ID) -> Floats | None:
    """The UVs (m, 3, 2) of the part's triangles in the active UV map, if there is one."""
    active = part.obj.data.uv_layers.active if part.obj.type == "MESH" else None
    uvs = read_attribute(data, active.name) if active else None
    if uvs is None or not len(part.mesh.triangles):
        return None if uvs is None else np.empty((0, 3, 2))
    corners = triangles_of(data, np.arange(len(uvs)))
    selected = read_attribute(data, ".select_poly")
    if part.obj.mode == "EDIT" and selected is not None:
        corners = corners[selected[polygons_of(data, len(corners))]]
    return uvs[corners[:, ::-1] if part.obj.matrix_world.is_negative else corners].astype(float)


def _loose_edges(part: ObjectSelection, data: bpy.types.ID) -> Indices:
    """The edges of a part that has no faces."""
    if len(part.mesh.triangles) or part.obj.type != "MESH":
        return np.empty((0, 2), Index)
    edges = read_all(data.edges, "vertices", np.int32, 2)
    if part.obj.mode == "EDIT":
        selected = read_attribute(data, ".select_edge")
        edges = edges[:0] if selected is None else edges[selected]
    return np.searchsorted(part.vertices, edges[np.isin(edges, part.vertices).all(axis=1)])
