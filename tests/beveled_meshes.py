"""Meshes that Blender beveled, with their true volumes."""

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from operator_calls import run
from source_meshes import select_faces

CUT = 1 - np.pi / 4  # What a fillet of radius 1 takes from a square's corner.
EDGES = {
    "one": (lambda a, b: min(a.x, b.x, a.z, b.z) > 0, lambda r: 8 - 2 * CUT * r**2),
    "mitered": (
        lambda a, b: min(a.z, b.z) > 0,
        lambda r: 8 - 8 * CUT * r**2 + (20 / 3 - 2 * np.pi) * r**3,
    ),
    "all": (
        lambda a, b: True,
        lambda r: 8 - 24 * CUT * r**2 * (1 - r) - 8 * (1 - np.pi / 6) * r**3,
    ),
}


def bevel(wanted, offset=0.3, segments=4, triangulate=False, **options):
    """Bevel edges of the active object, and select the new faces, which get material 1."""
    obj, mesh = bpy.context.object, bmesh.new()
    mesh.from_mesh(obj.data)
    edges = [edge for edge in mesh.edges if wanted(*(vertex.co for vertex in edge.verts))]
    for face in mesh.faces:
        face.material_index = 0
    bmesh.ops.bevel(
        mesh,
        geom=edges,
        offset=offset,
        segments=segments,
        profile=0.5,
        affect="EDGES",
        material=1,
        **options,
    )
    if triangulate:
        bmesh.ops.triangulate(mesh, faces=mesh.faces)
    mesh.to_mesh(obj.data)
    mesh.free()
    select_faces(obj, lambda face: face.material_index)
    return obj


def cube(edges, **options):
    bpy.ops.mesh.primitive_cube_add()
    return bevel(EDGES[edges][0], **options)


def resize(**options):
    assert run("resize_fillet", **options) == []
    assert bpy.context.mode == "EDIT_MESH"
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = bpy.context.object.data
    assert not mesh.validate()
    assert min(face.area for face in mesh.polygons) > 1e-7
