"""Making the object that holds a result."""

from collections.abc import Sequence

import bpy
import numpy as np
from mathutils import Matrix

from ..core.base.anchors import pick_anchors
from ..core.base.arrays import Floats
from ..core.base.pose import Pose
from ..core.base.records import Record
from ..core.base.stamps import check_sums
from ..core.results.colors import error_colors
from ..core.results.meshing import PolygonMesh
from ..core.results.result import ControlNet, Result, SweptCurve
from .attributes import write_attribute
from .color_attributes import shows_region_colors
from .error_colors import error_material, write_errors
from .nurbs import fill_curve, fill_surface
from .record_text import shape_label
from .records import COLLECTION_NAME, RECORD_KEY, SOURCES_KEY, fit_collection
from .source_ties import tie
from .swept_curves import fill_swept_curve
from .world_space import world_points

_SHARP_ANGLE = np.radians(30)  # As Blender's own Smooth by Angle has it.


def add_result(
    context: bpy.types.Context, result: Result, sources: Sequence[bpy.types.Object]
) -> bpy.types.Object:
    """Add a result to the collection of fits, as a colored mesh with its record."""
    mesh = bpy.data.meshes.new(shape_label(result.record["shape"]))
    obj, local = _new_object(mesh, result.pose, result.mesh.vertices)
    _fill_mesh(mesh, result.mesh, local)
    if "pieces" in result.record:  # A profile may have corners.
        mesh.set_sharp_from_angle(angle=_SHARP_ANGLE)
    colors = error_colors(result.errors, result.covered, result.color_range)
    write_errors(mesh, result.errors, result.covered, colors)
    for name, values in result.layers.items():
        write_attribute(mesh, name, "FLOAT", "POINT", values)
    mesh.materials.append(error_material())
    store_record(obj, result.record, sources)
    obj[RECORD_KEY]["mesh_check"] = check_sums(world_points(obj), len(mesh.polygons)).tolist()
    _visible_collection(context).objects.link(obj)
    return obj


def add_net(
    context: bpy.types.Context,
    net: ControlNet | SweptCurve,
    sources: Sequence[bpy.types.Object],
    beside_mesh: bool,
) -> None:
    """Add a curve or a NURBS surface. With `beside_mesh` it is a wireframe, to hide no mesh."""
    is_swept = isinstance(net, SweptCurve)
    is_curve = isinstance(net, SweptCurve) or len(net.degrees) == 1
    name = shape_label(net.record["shape"]) + (
        " Profile" if is_swept else "" if is_curve else " NURBS"
    )
    curve = bpy.data.curves.new(name, "CURVE" if is_curve else "SURFACE")
    curve.dimensions = "3D"
    given = net.beziers if isinstance(net, SweptCurve) else net.points
    obj, local = _new_object(curve, net.pose, given[..., :3])
    points = np.concatenate([local, given[..., 3:]], axis=-1)
    _visible_collection(context).objects.link(obj)
    _join_local_views(context, [obj])
    if isinstance(net, SweptCurve):
        fill_swept_curve(obj, net, points)
    elif is_curve:
        fill_curve(curve, net, points)
    else:
        fill_surface(context, obj, net, points)
    if beside_mesh:
        obj.display_type, obj.show_in_front, obj.hide_render = "WIRE", False, True
    store_record(obj, net.record, sources)


def _new_object(data: bpy.types.ID, pose: Pose, points: Floats) -> tuple[bpy.types.Object, Floats]:
    """Make an object in a pose, and return it with the points in its local space."""
    obj, matrix = bpy.data.objects.new(data.name.split(".")[0], data), np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = pose.axes.T, pose.origin
    obj.matrix_world = Matrix(matrix)
    obj.scale = (1, 1, 1)
    obj.show_in_front = True  # It lies within the source's noise, and would flicker against it.
    # The location is rounded to single precision. Far from the origin, the points make up for it.
    return obj, (points - np.array(obj.location)) @ matrix[:3, :3]


def store_record(
    obj: bpy.types.Object, record: Record, sources: Sequence[bpy.types.Object]
) -> None:
    """Store the record, with anchor vertices that later tell how the object has moved."""
    positions = world_points(obj)
    anchors = pick_anchors(positions)
    obj[RECORD_KEY] = record | {
        "sources": [source.name for source in sources],
        "anchor_vertices": anchors.tolist(),
        "anchor_points": positions[anchors].ravel().tolist(),
    }
    obj.pop(SOURCES_KEY, None)
    tie(obj, sources)


def add_curve(
    context: bpy.types.Context,
    name: str,
    paths: Sequence[tuple[Floats, bool]],
    source: bpy.types.Object,
) -> None:
    """Add one curve object with a polyline for each pair of points (n, 3) and closed flag."""
    curve = bpy.data.curves.new(name, "CURVE")
    curve.dimensions = "3D"
    obj = bpy.data.objects.new(name, curve)
    obj.location, obj.show_in_front = paths[0][0].mean(axis=0), True
    obj[SOURCES_KEY] = [source.name]
    tie(obj, [source])
    for points, closed in paths:
        spline = curve.splines.new("POLY")
        spline.points.add(len(points) - 1)
        local = np.column_stack([points - np.array(obj.location, float), np.ones(len(points))])
        spline.points.foreach_set("co", local.astype(np.float32).ravel())
        spline.use_cyclic_u = closed
    _visible_collection(context).objects.link(obj)


def reveal(context: bpy.types.Context, objects: Sequence[bpy.types.Object]) -> None:
    """Have the 3D viewports show these objects with their colors."""
    for space in _viewports(context):
        if space.shading.type == "SOLID":
            space.shading.color_type = "VERTEX"
    _join_local_views(context, objects)


def reveal_regions(context: bpy.types.Context, objects: Sequence[bpy.types.Object]) -> None:
    """Have the 3D viewports show these objects' regions, by their colors or by the overlay."""
    context.window_manager.surface_fit_regions = True
    if any(map(shows_region_colors, objects)):
        reveal(context, [])


def _viewports(context: bpy.types.Context) -> list[bpy.types.SpaceView3D]:
    areas = context.screen.areas if context.screen else ()
    return [area.spaces.active for area in areas if area.type == "VIEW_3D"]


def _join_local_views(context: bpy.types.Context, objects: Sequence[bpy.types.Object]) -> None:
    for space in _viewports(context):
        if space.local_view:
            context.view_layer.update()
            for obj in objects:
                obj.local_view_set(space, True)


def _fill_mesh(mesh: bpy.types.Mesh, polygons: PolygonMesh, positions: np.ndarray) -> None:
    mesh.vertices.add(len(positions))
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
    if polygons.edges is not None:
        mesh.edges.add(len(polygons.edges))
        mesh.edges.foreach_set("vertices", polygons.edges.astype(np.int32).ravel())
        mesh.update()
        return
    mesh.loops.add(len(polygons.corners))
    mesh.polygons.add(len(polygons.sizes))
    write_attribute(mesh, ".corner_vert", "INT", "CORNER", polygons.corners)
    mesh.polygons.foreach_set("loop_start", polygons.starts.astype(np.int32))
    mesh.update(calc_edges=True)
    write_attribute(mesh, mesh.uv_layers.new(do_init=False).name, "FLOAT2", "CORNER", polygons.uvs)
    write_attribute(mesh, "sharp_face", "BOOLEAN", "FACE", polygons.is_cap)


def _visible_collection(context: bpy.types.Context) -> bpy.types.Collection:
    """The collection of fits, which is made or unhidden if need be."""
    collection = fit_collection(context.scene)
    if collection is None:
        collection = bpy.data.collections.new(COLLECTION_NAME)
        context.scene.collection.children.link(collection)
    for layer in _layers_down_to(collection, context.view_layer.layer_collection)[1:]:
        if layer.exclude or layer.hide_viewport:
            layer.exclude = layer.hide_viewport = False
        if layer.collection.hide_viewport and not layer.collection.library:
            layer.collection.hide_viewport = False
    return collection


def _layers_down_to(
    collection: bpy.types.Collection, layer: bpy.types.LayerCollection
) -> list[bpy.types.LayerCollection]:
    """The chain of layer collections from `layer` to the collection, or an empty list."""
    if layer.collection == collection:
        return [layer]
    for child in layer.children:
        if below := _layers_down_to(collection, child):
            return [layer, *below]
    return []
