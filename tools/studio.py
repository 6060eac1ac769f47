"""Adding a mesh object from arrays, selecting its faces, and giving it noise."""

import bpy
import numpy as np


def add_mesh(name: str, points: np.ndarray, faces: np.ndarray) -> bpy.types.Object:
    """Add a mesh object, and make it the active and only selected one."""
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


def add_noise(obj: bpy.types.Object, deviation: float) -> None:
    """Move a mesh's vertices by Gaussian noise, the same on every run."""
    positions = np.empty(3 * len(obj.data.vertices), np.float32)
    obj.data.vertices.foreach_get("co", positions)
    positions += np.random.default_rng(0).normal(0, deviation, len(positions))
    obj.data.vertices.foreach_set("co", positions)
    obj.data.update()
