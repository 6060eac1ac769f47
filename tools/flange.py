"""A scan of a flange, in millimeters: a plate with a boss, a chamfered bore and two holes."""

from collections.abc import Sequence
from itertools import pairwise

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from studio import add_noise

BORE, HOLE = 24.0, 9.0  # Diameters.
NOISE = 0.05

_CELL = 0.6  # Of the scanner.


def _add_turned(profile: Sequence[tuple[float, float]], x: float = 0) -> bpy.types.Object:
    """Add the solid that has this profile of radii and heights."""
    mesh = bmesh.new()
    points = [mesh.verts.new((radius, 0, height)) for radius, height in profile]
    edges = [mesh.edges.new(pair) for pair in pairwise(points)]
    bmesh.ops.spin(
        mesh, geom=points + edges, axis=(0, 0, 1), angle=2 * np.pi, steps=180, use_merge=True
    )
    bmesh.ops.remove_doubles(mesh, verts=mesh.verts, dist=1e-4)
    bmesh.ops.recalc_face_normals(mesh, faces=mesh.faces)
    obj = bpy.data.objects.new("Tool", bpy.data.meshes.new("Tool"))
    mesh.to_mesh(obj.data)
    obj.location.x = x
    bpy.context.scene.collection.objects.link(obj)
    return obj


def add_scan() -> bpy.types.Object:
    angles = np.linspace(0, np.pi / 2, 24)
    fillet = [(23 - 4 * np.sin(angle), 12 - 4 * np.cos(angle)) for angle in angles]
    tools = {_add_turned([(0, 4), (23, 4), *fillet, (19, 24), (0, 24)]): "UNION"}
    bore = [(0, -1), (BORE / 2, -1), (BORE / 2, 21), (BORE / 2 + 4, 25), (0, 25)]
    tools[_add_turned(bore)] = "DIFFERENCE"
    for x in (-33, 33):
        tools[_add_turned([(0, -1), (HOLE / 2, -1), (HOLE / 2, 9), (0, 9)], x)] = "DIFFERENCE"

    bpy.ops.mesh.primitive_cube_add(location=(0, 0, 4), scale=(43, 28, 4))
    scan, mesh = bpy.context.object, bmesh.new()
    mesh.from_mesh(scan.data)
    upright = [edge for edge in mesh.edges if edge.verts[0].co.z != edge.verts[1].co.z]
    bmesh.ops.bevel(mesh, geom=upright, offset=12, segments=40, profile=0.5, affect="EDGES")
    mesh.to_mesh(scan.data)
    for tool, operation in tools.items():
        boolean = scan.modifiers.new("Cut", "BOOLEAN")
        boolean.object, boolean.operation = tool, operation
    scan.modifiers.new("Scan", "REMESH").voxel_size = _CELL
    scan.modifiers.new("Soft", "SMOOTH").iterations = 2
    bpy.ops.object.convert(target="MESH")
    bpy.data.batch_remove([*tools, *(tool.data for tool in tools)])
    scan.name = "Flange"
    scan.data.materials.clear()
    add_noise(scan, NOISE)
    return scan
