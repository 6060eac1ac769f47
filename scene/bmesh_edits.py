"""Applying a change of fillets or faces to the mesh in Edit Mode, through BMesh."""

from collections.abc import Iterator, Sequence
from typing import Any

import bmesh
import bpy
import numpy as np
from mathutils import Vector

from ..core.base.arrays import Floats, Indices, chunks, unit
from ..core.editing.resizing.finishing import FinishedEdit
from .normals import carrying_normals, set_normal

BEVEL_WEIGHTS = "bevel_weight_edge"

# Two triangles of a wall are joined into a quad within these limits.
_MAX_QUAD_SKEW = np.radians(40)  # Of its corners from right angles. Blender's own default.
_MIN_FACE_THICKNESS = 1e-3  # Of a face's length. Across less than this, its data shows no slope.
_MAX_QUAD_FOLD = np.radians(5)  # Between their normals, so that the quad is nearly flat.
_EDGE_LAYERS = ("bool", "int", "float", "float_vector", "float_color", "color")


def apply_edit(
    obj: bpy.types.Object,
    edit: FinishedEdit,
    polygons: Indices,
    weights: Floats | None = None,
    attribute: str = BEVEL_WEIGHTS,
) -> None:
    """Replace the faces, and select any fillets that were left, or else the new ones.

    `polygons` gives each triangle's face. The edges that were made sharp get these bevel weights,
    in this attribute.
    """
    weights = np.ones(len(edit.sharp_edges)) if weights is None else weights
    with carrying_normals(obj):
        _replace_faces(obj, edit, polygons, weights, attribute)


def _replace_faces(
    obj: bpy.types.Object,
    edit: FinishedEdit,
    polygons: Indices,
    bevel_weights: Floats,
    attribute: str,
) -> None:
    mesh = bmesh.from_edit_mesh(obj.data)
    weights = mesh.edges.layers.float.get(attribute)
    if len(edit.sharp_edges) and weights is None:
        weights = mesh.edges.layers.float.new(attribute)
    mesh.verts.ensure_lookup_table()
    mesh.faces.ensure_lookup_table()
    count, world_to_local = len(mesh.verts), np.linalg.inv(np.array(obj.matrix_world, float))

    def to_local(points: Floats) -> Iterator[Vector]:
        return map(Vector, _rows(points @ world_to_local[:3, :3].T + world_to_local[:3, 3]))

    old_faces = [mesh.faces[index] for index in np.unique(polygons[edit.removed]).tolist()]
    left_faces = [mesh.faces[index] for index in np.unique(polygons[edit.left]).tolist()]
    source_faces = [mesh.faces[index] for index in _rows(polygons[edit.sources])]
    old_edge_ends = np.unique(edit.successors[:, 2:]).tolist()
    doubles = {mesh.verts[copy]: mesh.verts[kept] for copy, kept in edit.doubles.tolist()}
    vertices = {
        i: mesh.verts[i] for face in (*edit.faces, old_edge_ends) for i in face if i < count
    }
    vertices |= {
        index: mesh.verts.new(point) for index, point in enumerate(to_local(edit.points), count)
    }

    bpy.ops.mesh.select_all(action="DESELECT")
    normals = _rows(unit(edit.normals @ np.array(obj.matrix_world, float)[:3, :3]))
    corners = iter(zip(source_faces, to_local(edit.source_points), normals, strict=True))
    new_faces, is_mirrored = [], obj.matrix_world.is_negative
    for face in edit.faces:
        data = [next(corners) for _ in face]
        order = slice(None, None, -1 if is_mirrored else 1)
        indices = face[order]
        are_new = [i >= count for i in indices]
        new_faces.append(_add_face(mesh, [vertices[i] for i in indices], data[order], are_new))
    _copy_edge_attributes(mesh, vertices, edit.successors)
    had_quads = any(len(face.verts) > 3 for face in old_faces)
    reused = set(new_faces)
    bmesh.ops.delete(mesh, geom=[face for face in old_faces if face not in reused], context="FACES")

    for (start, stop), weight in zip(
        edit.sharp_edges.tolist(), bevel_weights.tolist(), strict=True
    ):
        edge = mesh.edges.get((vertices[start], vertices[stop]))
        edge.smooth, edge[weights], edge.select = False, weight, not left_faces
    walls = []
    for face, is_fillet in zip(new_faces, edit.is_fillet, strict=True):
        face.normal_update()
        if is_fillet:
            face.select = not left_faces
        elif len(face.verts) == 3:
            walls.append(face)
    for face in left_faces:
        face.select = True
    if had_quads:
        _join_into_quads(mesh, walls)
    doubles = {copy: kept for copy, kept in doubles.items() if copy.is_valid and kept.is_valid}
    if doubles:
        bmesh.ops.weld_verts(mesh, targetmap=doubles)
    mesh.normal_update()
    bmesh.update_edit_mesh(obj.data)


def _rows(values: np.ndarray) -> Iterator[Any]:
    """An array's rows as Python's own values, which take too much memory to make all at once."""
    return (row for part in chunks(len(values)) for row in values[part].tolist())


def _join_into_quads(mesh: bmesh.types.BMesh, faces: Sequence[bmesh.types.BMFace]) -> None:
    """Join pairs of triangles, but not across UV borders, materials, seams or sharp edges."""
    limits = {"angle_face_threshold": _MAX_QUAD_FOLD, "angle_shape_threshold": _MAX_QUAD_SKEW}
    delimiters = {f"cmp_{name}": True for name in ("uvs", "materials", "seam", "sharp")}
    bmesh.ops.join_triangles(mesh, faces=faces, **delimiters, **limits)


def _copy_edge_attributes(
    mesh: bmesh.types.BMesh, vertices: dict[int, bmesh.types.BMVert], successors: Indices
) -> None:
    """Seams, sharpness, creases and other attributes go from each old edge to its successor."""
    layers = [
        layer for kind in _EDGE_LAYERS for layer in getattr(mesh.edges.layers, kind, {}).values()
    ]
    for row in successors.tolist():
        if row[0] != row[1] and all(index in vertices for index in row):
            new, old = (mesh.edges.get([vertices[i] for i in ends]) for ends in (row[:2], row[2:]))
            if new and old:  # At radius 0, two edges become one.
                new.seam, new.smooth = new.seam or old.seam, new.smooth and old.smooth
                for layer in layers:
                    new[layer] = old[layer]


def _add_face(
    mesh: bmesh.types.BMesh,
    vertices: Sequence[bmesh.types.BMVert],
    data: Sequence[tuple[bmesh.types.BMFace, Vector, list[float]]],
    are_new: Sequence[bool],
) -> bmesh.types.BMFace:
    """Add a face whose corners interpolate their attributes from old faces.

    For each corner, `data` holds the old face, the point on it, and the corner's normal.
    """
    if (existing := mesh.faces.get(vertices)) is not None:
        return existing
    sources = [source for source, *_ in data]
    face = mesh.faces.new(vertices, max(sources, key=sources.count))
    keys = mesh.verts.layers.shape.values()
    for loop, (source, source_point, normal), is_new in zip(face.loops, data, are_new, strict=True):
        vertex = loop.vert
        position, vertex.co = vertex.co.copy(), source_point
        try:
            loop.copy_from_face_interp(source, is_new, False)
        except TypeError:  # Early Blenders declare one argument, and then unpack it.
            loop.copy_from_face_interp((source, is_new, False))
        vertex.co = position
        set_normal(mesh, loop, normal)
        if is_new and keys:
            weights = _affine_weights(source, source_point)
            for key in keys:  # Each shape key keeps its offset from the mesh.
                offsets = np.array([corner[key] - corner.co for corner in source.verts])
                vertex[key] = position + Vector(weights @ offsets)
    return face


def _affine_weights(face: bmesh.types.BMFace, point: Vector) -> np.ndarray:
    """Weights of a face's vertices that carry linear data to a point, also beyond its sides."""
    corners = np.array([corner.co for corner in face.verts])
    middle = corners.mean(axis=0)
    inverse = np.linalg.pinv(corners - middle, _MIN_FACE_THICKNESS)
    return 1 / len(corners) + (np.array(point) - middle) @ inverse
