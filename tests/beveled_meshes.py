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


def prism(outline, height=1.0):
    """Add an outline that is extruded along Z, and make it the active object."""
    count, mesh = len(outline), bpy.data.meshes.new("Part")
    points = [(x, y, z) for z in (0, height) for x, y in outline]
    sides = [(k, (k + 1) % count, count + (k + 1) % count, count + k) for k in range(count)]
    mesh.from_pydata(points, [], [range(count)[::-1], range(count, 2 * count), *sides])
    obj = bpy.data.objects.new("Part", mesh)
    bpy.context.scene.collection.objects.link(obj)
    return activated(obj)


def activated(obj):
    for other in bpy.context.selected_objects:
        other.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    return obj


def box(x, y, z, at=(0, 0, 0)):
    obj = prism(np.array([(-x, -y), (x, -y), (x, y), (-x, y)]) / 2, z)
    obj.data.transform(obj.matrix_world.Translation(at))
    return obj


def rod(radius, height, at, tilt=0.0):
    angles = (np.arange(24) + 0.3) * np.pi / 12
    obj = prism(radius * np.column_stack([np.cos(angles), np.sin(angles)]), height)
    obj.data.transform(obj.matrix_world.Translation(at) @ obj.matrix_world.Rotation(tilt, 4, "X"))
    return obj


def combined(tool, obj, operation):
    """The object, after a Boolean with a tool that is then removed."""
    modifier = activated(obj).modifiers.new("Join", "BOOLEAN")
    modifier.object, modifier.operation = tool, operation
    bpy.ops.object.convert(target="MESH")
    bpy.data.objects.remove(tool)
    return obj


def beveled(obj, exported=False, **options):
    """Apply a Bevel modifier, and return its faces. An export is in triangles, split at folds."""
    obj.data.materials.clear()
    for name in ("Wall", "Bevel"):
        obj.data.materials.append(bpy.data.materials.new(name))
    modifier = obj.modifiers.new("Bevel", "BEVEL")
    for name, value in (
        {"material": 1, "use_clamp_overlap": False, "loop_slide": False} | options
    ).items():
        setattr(modifier, name, value)
    if exported:
        obj.modifiers.new("Triangles", "TRIANGULATE")
        obj.modifiers.new("Split", "EDGE_SPLIT").split_angle = 0.05
    bpy.ops.object.convert(target="MESH")
    return np.array([face.material_index == 1 for face in obj.data.polygons])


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


PARTS = {
    "wedge": lambda: prism([(0, 0), (3, 0), (0.7, 2)]),
    "bracket": lambda: prism([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2.5), (0, 2.5)]),
    "pocket": lambda: combined(box(2, 1.2, 1, (0, 0, 0.4)), box(4, 3, 1), "DIFFERENCE"),
    "tilted boss": lambda: combined(rod(0.5, 1.8, (0, 0.2, 0.4), 0.3), box(4, 3, 1), "UNION"),
}
BEVELS = {
    "round": {"segments": 4},
    "chamfer": {"segments": 1},
    "square, split": {"segments": 4, "profile": 0.7, "exported": True},
    "arcs, split": {"segments": 3, "miter_outer": "MITER_ARC", "exported": True},
}


def selection(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    chosen = np.array([face.select for face in obj.data.polygons])
    bpy.ops.object.mode_set(mode="EDIT")
    return chosen


def selected_share(obj, wanted):
    """The overlap of the selection with the wanted faces, by area."""
    chosen, areas = selection(obj), np.array([face.area for face in obj.data.polygons])
    return areas @ (chosen & wanted) / (areas @ (chosen | wanted))
