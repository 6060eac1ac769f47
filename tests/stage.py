"""Driving the operators as an artist does, and looking at what they make."""

from contextlib import contextmanager

import bpy  # isort: skip  (it makes bmesh importable)
import bmesh
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree
from studio import add_mesh, edit_faces


def add(points, faces=()):
    return add_mesh("Source", np.asarray(points), np.asarray(faces))


def add_chain(points, closed=False):
    """Edges through the points, whose vertices are stored in another order."""
    place = np.random.default_rng(0).permutation(len(points))
    obj = add(points[np.argsort(place)])
    edges = np.c_[place, np.roll(place, -1)][: len(points) - (not closed)]
    obj.data.edges.add(len(edges))
    obj.data.edges.foreach_set("vertices", edges.ravel())
    obj.data.update()
    return obj


def edit(obj, wanted):
    """Edit Mode, with the faces selected for which `wanted(face)` holds."""
    bpy.ops.object.mode_set(mode="OBJECT")
    edit_faces(obj, np.array([bool(wanted(face)) for face in obj.data.polygons]))


def run(operator="primitive", **options):
    """The objects that an operator makes."""
    before = set(bpy.data.objects)
    assert getattr(bpy.ops.surface_fit, operator)(**options) == {"FINISHED"}
    bpy.context.view_layer.update()
    return [obj for obj in bpy.data.objects if obj not in before]


def result_or_refusal(operator, **options):
    """As `run`, or the message with which it is refused."""
    try:
        return run(operator, **options)
    except RuntimeError as error:
        message = str(error)
    assert "Traceback" not in message, message
    assert "context is incorrect" not in message
    return message


def attempt(operator, **options):
    """As `run`, or None if it is refused with a message."""
    outcome = result_or_refusal(operator, **options)
    return None if isinstance(outcome, str) else outcome


def fit(operator="primitive", **options):
    (made,) = run(operator, **options)
    return made, made["surface_fit"].to_dict()


@contextmanager
def refused(cause):
    def state():
        blocks = bpy.data.objects, bpy.data.meshes, bpy.data.materials, bpy.data.collections
        return bpy.context.mode, [len(block) for block in blocks]

    before = state()
    with pytest.raises(RuntimeError, match=cause) as raised:
        yield
    assert "Traceback" not in str(raised.value)
    assert state() == before


def vertices(obj):
    matrix = np.array(obj.matrix_world, float)
    return np.array([v.co for v in obj.data.vertices]) @ matrix[:3, :3].T + matrix[:3, 3]


def shown(obj):
    """The vertices of any object as Blender evaluates it."""
    mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh()
    return np.array([obj.matrix_world @ vertex.co for vertex in mesh.vertices])


def values(obj, name, field="value"):
    return np.array([getattr(item, field) for item in obj.data.attributes[name].data])


def topology(obj):
    """How many edges are open, how many are faulty, and the signed volume."""
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    faulty = sum(not (edge.is_boundary or edge.is_contiguous) for edge in mesh.edges)
    counts = sum(edge.is_boundary for edge in mesh.edges), faulty, mesh.calc_volume(signed=True)
    mesh.free()
    return counts


def gaps(obj, points):
    tree = BVHTree.FromPolygons(vertices(obj).tolist(), [f.vertices for f in obj.data.polygons])
    return np.array([tree.find_nearest(point)[3] for point in points.tolist()])
