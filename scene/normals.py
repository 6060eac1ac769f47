"""Custom normals across an edit.

They are stored relative to the faces round each vertex, so an edit would turn even those that stay.
"""

import bmesh
import bpy
import numpy as np

from .attributes import read_all, read_attribute, write_attribute
from .sources import object_mode

_KEPT = "surface_fit_normal"


def remember_normals(obj: bpy.types.Object) -> bool:
    """Put any custom normals into an attribute that the edit will carry, and say if there were."""
    if not obj.data.has_custom_normals:
        return False
    with object_mode(bpy.context):
        normals = read_all(obj.data.corner_normals, "vector", np.float32, 3)
        write_attribute(obj.data, _KEPT, "FLOAT_VECTOR", "CORNER", normals)
    return True


def set_normal(mesh: bmesh.types.BMesh, loop: bmesh.types.BMLoop, normal: object) -> None:
    if (layer := mesh.loops.layers.float_vector.get(_KEPT)) is not None:
        loop[layer] = normal


def mend_normals(obj: bpy.types.Object) -> None:
    with object_mode(bpy.context):
        normals = read_attribute(obj.data, _KEPT)
        obj.data.attributes.remove(obj.data.attributes[_KEPT])
        obj.data.normals_split_custom_set(normals)
