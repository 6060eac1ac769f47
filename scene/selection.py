"""Reading what the artist selected into world space, without changing anything."""

from contextlib import nullcontext
from dataclasses import dataclass, field

import bpy
import numpy as np

from ..core.base.arrays import Floats, Index, Indices, Mask
from ..core.base.errors import FitError
from ..core.mesh.triangle_mesh import TriangleMesh
from .attributes import read_all, read_attribute
from .mesh_data import Part, manageable, own_data, part_of, polygons_of, triangles_of
from .sources import source_objects, with_own_data


@dataclass(frozen=True, eq=False)
class Selection:
    parts: list[Part]
    mesh: TriangleMesh
    uvs: Floats | None = None  # (m, 3, 2), for the corners of the triangles.
    edges: Indices = field(default_factory=lambda: np.empty((0, 2), Index))


def read_selection(
    context: bpy.types.Context,
    group: str = "",
    *,
    uvs: bool = False,
    edges: bool = False,
    own: bool = False,
    but: str = "",
) -> Selection:
    """In Edit Mode the selected faces, or else vertices; otherwise what the modifiers give.

    `group` names a vertex group to take weights from. UVs and edges are read on request, and
    `own` leaves out the modifiers. `but` names an object to leave out.
    """
    parts, layers, links, start = [], [], [], 0
    objects = source_objects(context)
    for obj in with_own_data(objects) if own else objects:
        if obj.name == but:
            continue
        depsgraph = context.evaluated_depsgraph_get()  # Also brings the matrices up to date.
        is_edited = obj.mode == "EDIT"
        with (
            own_data(obj)
            if is_edited or own
            else nullcontext(manageable(obj, obj.evaluated_get(depsgraph).data)) as data
        ):
            chosen, triangles = _selected(data) if is_edited else (None, triangles_of(data))
            part = part_of(obj, data, chosen, triangles, group)
            if len(part.vertices):
                parts.append(part)
                layers.append(_corner_uvs(part, data) if uvs else None)
                links += [start + _loose_edges(part, data)] if edges else []
                start += len(part.vertices)
    if not parts:
        raise FitError(
            "Nothing is selected. Select the faces or vertices to fit"
            if context.mode != "OBJECT"
            else "The selected objects have no vertices. Select a mesh or a point cloud with some"
        )
    mapped = [layer for layer in layers if layer is not None]
    return Selection(
        parts,
        _joined([part.mesh for part in parts]),
        np.vstack(mapped) if len(mapped) == len(parts) else None,
        np.vstack([np.empty((0, 2), Index), *links]),
    )


def _selected(data: bpy.types.ID) -> tuple[Mask | None, Indices]:
    """The selected vertices (None for all) and triangles."""
    no_triangles = np.empty((0, 3), Index)
    if not isinstance(data, bpy.types.Mesh):  # A point cloud with no selection is all selected.
        chosen = read_attribute(data, ".selection")
        return None if chosen is None else chosen > 0, no_triangles
    vertices, faces = (read_attribute(data, name) for name in (".select_vert", ".select_poly"))
    if faces is None or not faces.any():
        return np.zeros(len(data.vertices), bool) if vertices is None else vertices, no_triangles
    triangles = triangles_of(data)
    if not faces.all():
        triangles = triangles.compress(faces.take(polygons_of(data, len(triangles))), axis=0)
    used = np.zeros(len(data.vertices), bool)
    used[triangles] = True
    return used, triangles


def _corner_uvs(part: Part, data: bpy.types.ID) -> Floats | None:
    """From the active UV map, for each of the part's triangles."""
    active = part.obj.data.uv_layers.active if part.obj.type == "MESH" else None
    uvs = read_attribute(data, active.name) if active else None
    if uvs is None or not len(part.mesh.triangles):
        return None if uvs is None else np.empty((0, 3, 2))
    corners = triangles_of(data, np.arange(len(uvs)))
    chosen = read_attribute(data, ".select_poly")
    if part.obj.mode == "EDIT" and chosen is not None:
        corners = corners[chosen[polygons_of(data, len(corners))]]
    return uvs[corners[:, ::-1] if part.obj.matrix_world.is_negative else corners].astype(float)


def _loose_edges(part: Part, data: bpy.types.ID) -> Indices:
    """The edges of a part that has no faces."""
    if len(part.mesh.triangles) or part.obj.type != "MESH":
        return np.empty((0, 2), Index)
    edges = read_all(data.edges, "vertices", np.int32, 2)
    if part.obj.mode == "EDIT":
        chosen = read_attribute(data, ".select_edge")
        edges = edges[:0] if chosen is None else edges[chosen]
    return np.searchsorted(part.vertices, edges[np.isin(edges, part.vertices).all(axis=1)])


def _joined(patches: list[TriangleMesh]) -> TriangleMesh:
    if len(patches) == 1:
        return patches[0]
    weights = [mesh.weights for mesh in patches if mesh.weights is not None]
    starts = np.cumsum([0] + [len(mesh.points) for mesh in patches[:-1]])
    return TriangleMesh(
        np.vstack([mesh.points for mesh in patches]),
        np.vstack([mesh.triangles + start for mesh, start in zip(patches, starts, strict=True)]),
        max(mesh.rounding for mesh in patches),
        np.concatenate(weights) if weights else None,
    )
