"""Reading what the artist selected into world space, without changing anything."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field

import bmesh
import bpy
import numpy as np

from ..core.arrays import Floats, Indices, Mask, thinned
from ..core.errors import FitError
from ..core.patch import SINGLE_PRECISION, Patch
from .attributes import read_all, read_attribute, read_positions, to_world
from .sources import source_objects
from .weights import read_weights


@dataclass(frozen=True, eq=False)
class Part:
    """One object's share of a selection."""

    obj: bpy.types.Object
    vertices: Indices  # In the data that was read, in the order of the patch's points.
    patch: Patch


@dataclass(frozen=True, eq=False)
class Selection:
    parts: list[Part]
    patch: Patch
    uvs: Floats | None = None  # (m, 3, 2), for the corners of the triangles.
    edges: Indices = field(default_factory=lambda: np.empty((0, 2), int))


def read_selection(
    context: bpy.types.Context, group: str = "", *, uvs: bool = False, edges: bool = False
) -> Selection:
    """In Edit Mode the selected faces, or else vertices; otherwise what the modifiers give.

    `group` names a vertex group to take weights from. UVs and edges are read on request.
    """
    parts, layers, links, start = [], [], [], 0
    for obj in source_objects(context):
        depsgraph = context.evaluated_depsgraph_get()  # Also brings the matrices up to date.
        is_edited = obj.mode == "EDIT"
        with (
            _edited_data(obj)
            if is_edited
            else nullcontext(obj.evaluated_get(depsgraph).data) as data
        ):
            chosen, triangles = _selected(data) if is_edited else (None, _triangles(data))
            part = _part(obj, data, chosen, triangles, group)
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
        _joined([part.patch for part in parts]),
        np.vstack(mapped) if len(mapped) == len(parts) else None,
        np.vstack([np.empty((0, 2), int), *links]),
    )


@dataclass(frozen=True, eq=False)
class MarkedMesh:
    """A whole mesh with its selected faces marked, for work that looks beyond them."""

    obj: bpy.types.Object
    patch: Patch
    chosen: Mask  # By triangle,
    polygons: Indices  # as is the face that each is part of.
    grouped: Floats  # The points of a vertex group.

    def selection(self) -> Selection:
        used = np.zeros(len(self.patch.points), bool)
        used[self.patch.triangles[self.chosen]] = True
        part = Part(self.obj, np.flatnonzero(used), self.patch.of_faces(self.chosen))
        return Selection([part], part.patch)


def read_marked_mesh(context: bpy.types.Context, group: str = "") -> MarkedMesh:
    """The one mesh in Edit Mode that has faces selected."""
    objects = [obj for obj in source_objects(context) if obj.data.total_face_sel]
    if not objects:
        raise FitError("No faces are selected. Select the faces of the fillet")
    if len(objects) > 1:
        raise FitError("Faces are selected in several objects. Select them in one, or join them")
    (obj,) = objects
    context.evaluated_depsgraph_get()  # Brings the matrix up to date.
    with _edited_data(obj) as data:
        patch = _part(obj, data, None, _triangles(data), "").patch
        polygons = _polygons(data, len(patch.triangles))
        grouped = patch.points[read_weights(obj, data, group) > 0 if group else slice(0)]
        chosen = read_attribute(data, ".select_poly")
        assert chosen is not None
        return MarkedMesh(obj, patch, chosen.take(polygons), polygons, grouped)


def _polygons(data: bpy.types.Mesh, triangles: int) -> Indices:
    if triangles == len(data.polygons):
        return np.arange(triangles)
    return read_all(data.loop_triangle_polygons, "value", np.int32)


@contextmanager
def _edited_data(obj: bpy.types.Object) -> Iterator[bpy.types.ID]:
    """A copy of the mesh being edited.

    `update_from_editmode` would give the basis under another shape key, and leak edits past undo.
    """
    if obj.type != "MESH":
        yield obj.data
        return
    copy = bpy.data.meshes.new("Selection")
    try:
        bmesh.from_edit_mesh(obj.data).to_mesh(copy)
        yield copy
    finally:
        bpy.data.meshes.remove(copy)


def _triangles(data: bpy.types.ID, corners: Indices | None = None) -> Indices:
    """For the corners of the triangles: their vertices, or other values given by face corner."""
    corners = read_attribute(data, ".corner_vert") if corners is None else corners
    if corners is None or not len(corners):
        return np.empty((0, 3), np.int32)
    if len(corners) == 3 * len(data.polygons):
        return corners.reshape(-1, 3)
    data.calc_loop_triangles()
    return corners.take(read_all(data.loop_triangles, "loops", np.uint32, 3))


def _selected(data: bpy.types.ID) -> tuple[Mask | None, Indices]:
    """The selected vertices (None for all) and triangles."""
    no_triangles = np.empty((0, 3), np.int32)
    if not isinstance(data, bpy.types.Mesh):  # A point cloud with no selection is all selected.
        chosen = read_attribute(data, ".selection")
        return None if chosen is None else chosen > 0, no_triangles
    vertices, faces = (read_attribute(data, name) for name in (".select_vert", ".select_poly"))
    if faces is None or not faces.any():
        return np.zeros(len(data.vertices), bool) if vertices is None else vertices, no_triangles
    triangles = _triangles(data)
    if not faces.all():
        triangles = triangles.compress(faces.take(_polygons(data, len(triangles))), axis=0)
    used = np.zeros(len(data.vertices), bool)
    used[triangles] = True
    return used, triangles


def _part(
    obj: bpy.types.Object, data: bpy.types.ID, chosen: Mask | None, triangles: Indices, group: str
) -> Part:
    positions = read_positions(data)
    vertices = np.arange(len(positions))
    if chosen is not None and not chosen.all():
        vertices = np.flatnonzero(chosen)
        renumbered = np.empty(len(positions), np.int32)
        renumbered[vertices] = np.arange(len(vertices))
        positions, triangles = positions.take(vertices, axis=0), renumbered.take(triangles)
    if obj.matrix_world.is_negative:  # A mirror turns the winding, but not the way faces look.
        triangles = triangles[:, ::-1]
    weights = read_weights(obj, data, group)[vertices] if group and len(vertices) else None
    patch = Patch(to_world(obj, positions), triangles, _rounding(obj, positions), weights)
    return Part(obj, vertices, patch)


def _corner_uvs(part: Part, data: bpy.types.ID) -> Floats | None:
    """From the active UV map, for each of the part's triangles."""
    active = part.obj.data.uv_layers.active if part.obj.type == "MESH" else None
    uvs = read_attribute(data, active.name) if active else None
    if uvs is None or not len(part.patch.triangles):
        return None if uvs is None else np.empty((0, 3, 2))
    corners = _triangles(data, np.arange(len(uvs)))
    chosen = read_attribute(data, ".select_poly")
    if part.obj.mode == "EDIT" and chosen is not None:
        corners = corners[chosen[_polygons(data, len(corners))]]
    return uvs[corners[:, ::-1] if part.obj.matrix_world.is_negative else corners].astype(float)


def _loose_edges(part: Part, data: bpy.types.ID) -> Indices:
    """The edges of a part that has no faces."""
    if len(part.patch.triangles) or part.obj.type != "MESH":
        return np.empty((0, 2), int)
    edges = read_all(data.edges, "vertices", np.int32, 2)
    if part.obj.mode == "EDIT":
        chosen = read_attribute(data, ".select_edge")
        edges = edges[:0] if chosen is None else edges[chosen]
    return np.searchsorted(part.vertices, edges[np.isin(edges, part.vertices).all(axis=1)])


def _rounding(obj: bpy.types.Object, positions: np.ndarray) -> float:
    """Positions are stored in the object's space, so a far-off object is no less exact."""
    some = np.abs(positions[thinned(len(positions), 1000)], dtype=float)
    some = some[np.isfinite(some).all(axis=1)]
    if not len(some):
        return 0.0
    stretch = np.abs(np.array(obj.matrix_world)[:3, :3])
    return SINGLE_PRECISION * float((stretch @ np.quantile(some, 0.9, axis=0)).max())


def _joined(patches: list[Patch]) -> Patch:
    if len(patches) == 1:
        return patches[0]
    weights = [patch.weights for patch in patches if patch.weights is not None]
    starts = np.cumsum([0] + [len(patch.points) for patch in patches[:-1]])
    return Patch(
        np.vstack([patch.points for patch in patches]),
        np.vstack([patch.triangles + start for patch, start in zip(patches, starts, strict=True)]),
        max(patch.rounding for patch in patches),
        np.concatenate(weights) if weights else None,
    )
