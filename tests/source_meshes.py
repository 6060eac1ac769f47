"""Adding a source mesh to the scene, and selecting its faces."""

import bpy
import numpy as np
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
