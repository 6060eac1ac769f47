"""Moving a source together with its fits."""

import bpy
import numpy as np
from mathutils import Matrix

from ..core.base.errors import FitError
from ..core.base.pose import Similarity
from .records import is_fit, source_names
from .source_ties import sources_of
from .world_space import to_world, world_matrix

_BOX_MARGIN = 0.05  # Of the smaller box's longest side, since a flat fit's box has no thickness.
_UNIFORM_SCALE_TOLERANCE = 1e-5  # Relative. It allows for single precision.


def sources_and_fits(context: bpy.types.Context, owner: bpy.types.Object) -> list[bpy.types.Object]:
    """The sources and all of their fits, less those that a parent will carry."""
    objects, names = context.scene.objects, source_names(owner)
    sources = set(sources_of(owner)) & set(objects) if names or is_fit(owner) else {owner}
    related = sources | {obj for obj in objects if sources.intersection(sources_of(obj))}
    if not sources:  # Its mesh may have been joined to another, or imported again.
        selected = (obj for obj in context.selected_objects if not is_fit(obj))
        if not (sources := {obj for obj in selected if _boxes_overlap(obj, owner)}):
            raise FitError(
                f"The source of '{owner.name}' was deleted. Select the mesh that it lies on too"
            )
        orphans = (obj for obj in objects if names & source_names(obj) and not sources_of(obj))
        related = {owner, *sources, *orphans}
    for obj in related:
        if obj.library:
            raise FitError(
                f"'{obj.name}' is linked from a library, so it cannot move. Make it local"
            )
    return list(related - {child for obj in related for child in obj.children_recursive})


def _boxes_overlap(*objects: bpy.types.Object) -> bool:
    """Whether the objects' bounding boxes overlap, within a small margin."""
    boxes = np.array([to_world(obj, np.array(obj.bound_box)) for obj in objects])
    slack = np.ptp(boxes, axis=1).max(axis=1).min() * _BOX_MARGIN
    return bool((boxes.min(axis=1).max(axis=0) < boxes.max(axis=1).min(axis=0) + slack).all())


def move_object(obj: bpy.types.Object, motion: Similarity) -> None:
    """Apply a rigid motion to an object in world space."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = motion.rotation, motion.shift
    target = Matrix(matrix @ np.array(world_matrix(obj), float))
    scales = np.abs(world_matrix(obj.parent).to_scale() if obj.parent else (1, 1, 1))
    if np.ptp(scales) > _UNIFORM_SCALE_TOLERANCE * scales.max():
        # Under an unevenly scaled parent the move needs a shear, which only this matrix can hold.
        parent = world_matrix(obj) @ (obj.matrix_parent_inverse @ obj.matrix_basis).inverted_safe()
        obj.matrix_parent_inverse = (
            parent.inverted_safe() @ target @ obj.matrix_basis.inverted_safe()
        )
    else:
        obj.matrix_world = target
