"""Building meshes and rendering them, for the demo and the pictures in the docs."""

from pathlib import Path

import bpy
import numpy as np
from mathutils import Vector


def add_mesh(name: str, points: np.ndarray, faces: np.ndarray) -> bpy.types.Object:
    """A new object, as the only one selected."""
    mesh = bpy.data.meshes.new(name)
    mesh.vertices.add(len(points))
    mesh.vertices.foreach_set("co", points.astype(np.float32).ravel())
    if faces.size:
        mesh.loops.add(faces.size)
        mesh.polygons.add(len(faces))
        mesh.attributes[".corner_vert"].data.foreach_set("value", faces.astype(np.int32).ravel())
        starts = np.arange(0, faces.size, faces.shape[1], dtype=np.int32)
        mesh.polygons.foreach_set("loop_start", starts)
        mesh.shade_flat()
    mesh.update(calc_edges=True)
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    for other in bpy.context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def edit_faces(obj: bpy.types.Object, chosen: np.ndarray) -> None:
    """Enter Edit Mode on the active object with just these faces selected."""
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = obj.data
    for elements in (mesh.vertices, mesh.edges):
        elements.foreach_set("select", np.zeros(len(elements), bool))
    mesh.polygons.foreach_set("select", chosen)
    bpy.context.tool_settings.mesh_select_mode = (False, False, True)
    bpy.ops.object.mode_set(mode="EDIT")


def paint(obj: bpy.types.Object, gray: float, colors: str = "") -> None:
    """In a plain gray, or by the color attribute with this name."""
    material = bpy.data.materials.new(obj.name)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    base = tree.nodes["Principled BSDF"].inputs[0]
    base.default_value = (gray, gray, gray, 1)
    if colors:
        layer = tree.nodes.new("ShaderNodeVertexColor")
        layer.layer_name = colors
        tree.links.new(layer.outputs["Color"], base)
    obj.data.materials.append(material)


def render(
    path: Path,
    target: tuple[float, ...],
    view: tuple[float, ...],
    width: float,
    size: tuple[int, int],
) -> None:
    """Look at `target` from the direction `view`. Cycles needs no display or graphics driver."""
    scene = bpy.context.scene
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    camera.data.type, camera.data.ortho_scale, camera.data.clip_end = "ORTHO", width, 10 * width
    camera.location = Vector(target) + 3 * width * Vector(view).normalized()
    sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.angle = 2.0, 0.5
    for obj, toward in ((camera, Vector(view)), (sun, Vector(view) + Vector((-0.7, 0, 0.6)))):
        obj.rotation_euler = toward.to_track_quat("Z", "Y").to_euler()
        scene.collection.objects.link(obj)
    scene.camera = camera
    scene.world = bpy.data.worlds.new("World")
    if scene.world.node_tree is None:
        scene.world.use_nodes = True
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (0.3, 0.32, 0.35, 1)
    scene.view_settings.view_transform = "Standard"
    scene.render.engine, scene.cycles.samples = "CYCLES", 24
    scene.render.resolution_x, scene.render.resolution_y = size
    scene.render.dither_intensity = 0
    scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 100
    scene.render.filepath = str(path)
    bpy.ops.render.render(write_still=True)
