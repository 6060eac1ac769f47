"""A vertex group as an array."""

import bpy
import numpy as np

from ..core.base.arrays import Floats
from ..core.base.errors import FitError
from .attributes import read_positions, write_attribute


def read_weights(obj: bpy.types.Object, data: bpy.types.ID, group: str) -> Floats:
    """The group's weight at each vertex of `data`, which is a state of the object's mesh.

    Blender has no bulk access to weights. So a Displace modifier lifts a flattened copy by them.
    """
    if obj.type != "MESH" or group not in obj.vertex_groups:
        raise FitError(f"'{obj.name}' has no vertex group '{group}'. Pick another, or none")
    if obj.mode == "EDIT" or data == obj.data:
        mesh = data.copy()
    else:  # A plain copy of an evaluated mesh would leave its shape keys behind in the file.
        depsgraph = bpy.context.evaluated_depsgraph_get()
        mesh = bpy.data.meshes.new_from_object(
            obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
        )
    temporary = bpy.data.objects.new("Weights", mesh)
    try:
        temporary.shape_key_clear()
        for other in obj.vertex_groups[
            len(temporary.vertex_groups) :
        ]:  # An edited mesh has no names.
            temporary.vertex_groups.new(name=other.name)
        write_attribute(
            mesh, "position", "FLOAT_VECTOR", "POINT", np.zeros((len(mesh.vertices), 3))
        )
        displace = temporary.modifiers.new("Weights", "DISPLACE")
        displace.direction, displace.mid_level, displace.vertex_group = "Z", 0, group
        bpy.context.scene.collection.objects.link(temporary)
        displaced = temporary.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        return read_positions(displaced)[:, 2].astype(float)
    finally:
        bpy.data.batch_remove([temporary, mesh])
