"""Adding a source mesh to the scene, and selecting its faces."""

import bpy
import numpy as np
from studio import add_mesh, add_noise, edit_faces


def add_source(points, faces=()):
    return add_mesh("Source", np.asarray(points), np.asarray(faces))


def add_edge_chain(points, closed=False):
    """Add a chain of edges through the points, with its vertices stored in a shuffled order."""
    order = np.random.default_rng(0).permutation(len(points))
    obj = add_source(points[np.argsort(order)])
    edges = np.c_[order, np.roll(order, -1)][: len(points) - (not closed)]
    obj.data.edges.add(len(edges))
    obj.data.edges.foreach_set("vertices", edges.ravel())
    obj.data.update()
    return obj


def select_faces(obj, wanted):
    """Enter Edit Mode with the faces selected for which `wanted(face)` holds."""
    bpy.ops.object.mode_set(mode="OBJECT")
    edit_faces(obj, np.array([bool(wanted(face)) for face in obj.data.polygons]))


ROUNDED_BOX = ["CYLINDER"] * 12 + ["PLANE"] * 6 + ["SPHERE"] * 8


def add_rounded_box_scan(radius):
    """Add a noisy scan of a box with every edge filleted. Its edges are 0.02 long."""
    bpy.ops.mesh.primitive_cube_add(scale=(1.2, 0.9, 0.5))
    box = bpy.context.object
    bevel = box.modifiers.new("Round", "BEVEL")
    bevel.width, bevel.segments = radius, 24
    box.modifiers.new("Scan", "REMESH").voxel_size = 0.02
    box.modifiers.new("Triangles", "TRIANGULATE").quad_method = "FIXED"
    bpy.ops.object.convert(target="MESH")
    add_noise(box, 6e-4)
    return box
