"""Making the object that holds a result."""

from collections.abc import Sequence

import bpy
import numpy as np
from mathutils import Matrix

from ..core.anchors import pick_anchors
from ..core.arrays import Floats
from ..core.result.building import Result
from ..core.result.colors import error_colors
from ..core.result.meshing import PolygonMesh
from .attributes import read_positions, to_world, write_attribute
from .coloring import error_material, write_errors
from .records import COLLECTION_NAME, RECORD_KEY, fit_collection
from .wording import shape_label


def add_result(
    context: bpy.types.Context, result: Result, sources: Sequence[bpy.types.Object]
) -> bpy.types.Object:
    record = result.record
    name = shape_label(record["shape"])
    mesh = bpy.data.meshes.new(name)
    obj = bpy.data.objects.new(name, mesh)

    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = result.pose.axes.T, result.pose.origin
    obj.matrix_world = Matrix(matrix)
    obj.scale = (1, 1, 1)
    # The location is rounded to single precision. Far from the origin, the vertices make up for it.
    _fill(mesh, result.mesh, (result.mesh.vertices - np.array(obj.location)) @ matrix[:3, :3])
    colors = error_colors(result.errors, result.covered, result.color_range)
    write_errors(mesh, result.errors, result.covered, colors)
    mesh.materials.append(error_material())

    positions = to_world(obj, read_positions(mesh))
    anchors = pick_anchors(positions)
    obj[RECORD_KEY] = record | {
        "sources": [source.name for source in sources],
        "anchor_vertices": anchors.tolist(),
        "anchor_points": positions[anchors].ravel().tolist(),
    }
    obj.show_in_front = True  # It lies within the source's noise, and would flicker against it.
    _visible_collection(context).objects.link(obj)
    return obj


def add_curve(context: bpy.types.Context, name: str, paths: Sequence[tuple[Floats, bool]]) -> None:
    """One object with a poly line for each path of points, closed or not."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    obj = bpy.data.objects.new(name, curve)
    obj.location, obj.show_in_front = paths[0][0].mean(axis=0), True
    for points, closed in paths:
        spline = curve.splines.new("POLY")
        spline.points.add(len(points) - 1)
        local = np.column_stack([points - np.array(obj.location, float), np.ones(len(points))])
        spline.points.foreach_set("co", local.astype(np.float32).ravel())
        spline.use_cyclic_u = closed
    _visible_collection(context).objects.link(obj)


def reveal(context: bpy.types.Context, objects: Sequence[bpy.types.Object]) -> None:
    """Have the 3D viewports show these objects with their colors."""
    for area in context.screen.areas if context.screen else ():
        if area.type == "VIEW_3D":
            space = area.spaces.active
            if space.shading.type == "SOLID":
                space.shading.color_type = "VERTEX"
            if space.local_view:
                context.view_layer.update()
                for obj in objects:
                    obj.local_view_set(space, True)


def _fill(mesh: bpy.types.Mesh, polygons: PolygonMesh, positions: np.ndarray) -> None:
    mesh.vertices.add(len(positions))
    mesh.loops.add(len(polygons.corners))
    mesh.polygons.add(len(polygons.sizes))
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", polygons.corners)
    mesh.polygons.foreach_set("loop_start", polygons.starts.astype(np.int32))
    mesh.update(calc_edges=True)
    write_attribute(mesh, mesh.uv_layers.new(do_init=False).name, "FLOAT2", "CORNER", polygons.uvs)
    write_attribute(mesh, "sharp_face", "BOOLEAN", "FACE", polygons.is_cap)


def _visible_collection(context: bpy.types.Context) -> bpy.types.Collection:
    collection = fit_collection(context.scene)
    if collection is None:
        collection = bpy.data.collections.new(COLLECTION_NAME)
        context.scene.collection.children.link(collection)
    for layer in _layers_down_to(collection, context.view_layer.layer_collection)[1:]:
        if layer.exclude or layer.hide_viewport or layer.collection.hide_viewport:
            layer.exclude = layer.hide_viewport = layer.collection.hide_viewport = False
    return collection


def _layers_down_to(
    collection: bpy.types.Collection, layer: bpy.types.LayerCollection
) -> list[bpy.types.LayerCollection]:
    if layer.collection == collection:
        return [layer]
    below = next(filter(None, (_layers_down_to(collection, child) for child in layer.children)), [])
    return [layer, *below] if below else []
