"""Materials and renders for the demo and the pictures in the docs."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
from mathutils import Vector


@contextmanager
def quietly() -> Iterator[None]:
    """Drop the renderer's log and the operators' reports. Errors still show."""
    sys.stdout.flush()
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        if os.name == "posix":  # The C library has a buffer of its own.
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def add_caption(text: str, at: tuple[float, ...], view: tuple[float, ...], size: float) -> None:
    """Add centered text that faces a camera in the direction `view`."""
    obj = bpy.data.objects.new("Caption", bpy.data.curves.new("Caption", "FONT"))
    obj.data.body, obj.data.size, obj.data.align_x = text, size, "CENTER"
    obj.location, obj.rotation_euler = at, Vector(view).to_track_quat("Z", "Y").to_euler()
    bpy.context.scene.collection.objects.link(obj)
    paint(obj, 1.0)


def paint(obj: bpy.types.Object, gray: float, colors: str = "") -> None:
    """Give an object a material in plain gray, or one that shows the color attribute `colors`."""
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


def add_wires(obj: bpy.types.Object, thickness: float) -> None:
    """Draw a mesh's edges as dark tubes, since they do not render."""
    curve = bpy.data.curves.new("Wires", "CURVE")
    curve.dimensions, curve.bevel_depth, curve.bevel_resolution = "3D", thickness / 2, 1
    for edge in obj.data.edges:
        (points := curve.splines.new("POLY").points).add(1)
        for point, vertex in zip(points, edge.vertices, strict=True):
            point.co = (obj.matrix_world @ obj.data.vertices[vertex].co).to_4d()
    bpy.context.scene.collection.objects.link(wires := bpy.data.objects.new("Wires", curve))
    paint(wires, 0.02)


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
