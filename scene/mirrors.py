"""The planes on which Mirror modifiers with Clipping hold an object's vertices."""

import bpy
import numpy as np

from ..core.base.arrays import Floats, length
from ..core.editing.seams import clip_at_mirror
from .world_space import world_matrix


def clip_shifts(obj: bpy.types.Object, points: Floats, shifts: Floats) -> Floats:
    """Limit shifts of the object's points, all in world space, as Blender's own Move does."""
    for modifier in obj.modifiers:
        if modifier.type == "MIRROR" and modifier.use_clip and modifier.show_viewport:
            world_to_mirror = np.linalg.pinv(
                np.array(world_matrix(modifier.mirror_object or obj), float)
            )
            for plane in world_to_mirror[:3][list(modifier.use_axis)]:
                if scale := float(length(plane[:3])):
                    merge_distance = modifier.merge_threshold / scale
                    shifts = clip_at_mirror(points, shifts, plane / scale, merge_distance)
    return shifts
