"""Scenes with the faults that real meshes have, drawn from a seed."""

import drilled_block

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
from saved_scenes import open_block_scan


def _random_subset(rng, elements, share=0.03):
    elements = list(elements)
    return [
        elements[index]
        for index in rng.choice(len(elements), int(share * len(elements)) + 2, False)
    ]


def non_manifold(rng, mesh):
    for edge in _random_subset(rng, mesh.edges, 0.01):
        mesh.faces.new([*edge.verts, mesh.verts.new(rng.normal(edge.verts[0].co, 0.05))])


def zero_area(rng, mesh):
    for edge in _random_subset(rng, mesh.edges, 0.01):
        edge.verts[0].co = edge.verts[1].co


def duplicate(rng, mesh):
    bmesh.ops.duplicate(mesh, geom=_random_subset(rng, mesh.faces, 0.3))


def flipped(rng, mesh):
    bmesh.ops.reverse_faces(mesh, faces=_random_subset(rng, mesh.faces, 0.4))


def unwelded(rng, mesh):
    bmesh.ops.split_edges(mesh, edges=_random_subset(rng, mesh.edges, 0.8))


def hidden(rng, mesh):
    for face in _random_subset(rng, mesh.faces):
        face.hide_set(True)


def loose(rng, mesh):
    ends = [mesh.verts.new(position) for position in rng.normal(0, 3, (12, 3))]
    mesh.edges.new(ends[:2])


def not_a_number(rng, mesh):
    for vertex in _random_subset(rng, mesh.verts, 0.005):
        vertex.co.x = rng.choice([np.nan, np.inf])


def no_faces(rng, mesh):
    bmesh.ops.delete(mesh, geom=list(mesh.edges), context="EDGES_FACES")


def shape_keys(rng, obj, folder):
    obj.shape_key_add()
    obj.shape_key_add().data[0].co.z += 0.01
    obj.active_shape_key_index = int(rng.integers(2))


def modifier(rng, obj, folder):
    obj.modifiers.new("Modifier", str(rng.choice(["MIRROR", "SOLIDIFY", "TRIANGULATE"])))


def stretched(rng, obj, folder):
    obj.scale = rng.choice([1e-3, 1e3]) * np.array([-1, 1, rng.choice([1, 2])])
    obj.location, obj.rotation_euler = 50 * obj.scale, rng.normal(size=3)


def shared(rng, obj, folder):
    _add_neighbor(obj, obj.data)


def several(rng, obj, folder):
    _add_neighbor(obj, obj.data.copy())


def linked(rng, obj, folder):
    bpy.data.libraries.write(path := str(folder / "library.blend"), {obj.data})
    with bpy.data.libraries.load(path, link=True) as (offered, taken):
        taken.meshes = offered.meshes
    obj.data = taken.meshes[0]


def _add_neighbor(obj, data):
    other = bpy.data.objects.new("Other", data)
    other.location.y = 4
    bpy.context.scene.collection.objects.link(other)
    other.select_set(True)


_IN_MESH = (
    non_manifold,
    zero_area,
    duplicate,
    flipped,
    unwelded,
    hidden,
    loose,
    not_a_number,
    no_faces,
)
_ON_OBJECT = (shape_keys, modifier, stretched, shared, several, linked)
FAULTS = (*_IN_MESH, *_ON_OBJECT)


def messy_scene(seed, folder):
    """Build sources with a fillet selected, and return them with the set of their faults."""
    rng = np.random.default_rng(seed)
    faults = {
        FAULTS[seed % len(FAULTS)],
        *(fault for fault in FAULTS if rng.random() < 0.12 and fault not in (no_faces, linked)),
    }
    obj = drilled_block.add_cad_mesh() if rng.random() < 0.5 else open_block_scan(0.14, 0.03, 0)
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    for fault in _IN_MESH:
        if fault in faults:
            fault(rng, mesh)
    for element in (*mesh.faces, *mesh.edges, *mesh.verts):
        element.select = False
    for element in mesh.faces or mesh.verts:
        corners = np.array([vertex.co for vertex in getattr(element, "verts", [element])])
        if not element.hide and (corners[:, [0, 2]] > (1.39, 0.09)).all():
            is_end_face = np.abs(corners[:, 1]).min() > 1.15 and np.ptp(corners[:, 1]) < 1
            element.select = not (is_end_face and mesh.faces)
    mesh.to_mesh(obj.data)
    bpy.context.tool_settings.mesh_select_mode = (not mesh.faces, False, bool(mesh.faces))
    for fault in _ON_OBJECT:
        if fault in faults:
            fault(rng, obj, folder)
    sources = list(bpy.context.scene.objects)
    if linked not in faults and rng.random() < 0.75:
        bpy.ops.object.mode_set(mode="EDIT")
    return sources, faults
