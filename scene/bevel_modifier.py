"""Putting a Bevel modifier in the place of a mesh's bevels, so that the same shape is shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any

import bmesh
import bpy
import numpy as np

from ..core.base.arrays import Mask, mask_of
from ..core.base.errors import FitError
from ..core.editing.resizing.finishing import FinishedEdit
from .attributes import by_corner, read_attribute, read_corners
from .bmesh_edits import BEVEL_WEIGHTS, apply_edit
from .mesh_data import unmodified_data
from .whole_mesh import WholeMesh

_SAME_PROFILE = 0.005  # Two profiles this close differ by under 1% of the bevel's width.
_SETTINGS = {
    "affect": "EDGES",
    "limit_method": "WEIGHT",
    "offset_type": "OFFSET",
    "profile_type": "SUPERELLIPSE",
    "use_clamp_overlap": False,  # This and the next would change the widths.
    "loop_slide": False,
    "show_viewport": True,
    "show_render": True,
    "show_in_editmode": True,
}
_WEIGHTS_ARE_TAKEN = (
    "This mesh's bevel weights are in use, and before Blender 4.3 all Bevel modifiers read the "
    "same ones. Apply or remove any Bevel modifier that goes by weights, and set the weights to 0"
)


def users_of(mesh: bpy.types.Mesh) -> list[bpy.types.Object]:
    """The objects that show a mesh. Each needs the modifier, or it would lose its bevels."""
    return [obj for obj in bpy.data.objects if obj.data == mesh and not obj.library]


@dataclass(frozen=True, eq=False)
class BevelPlan:
    """Which modifier will make the bevels, and from which weights. Making one changes nothing."""

    whole: WholeMesh
    edit: FinishedEdit
    settings: dict[str, Any]  # Of the modifier.
    attribute: str  # Of the weights.
    shared_width: float | None  # Of the first modifier of every user, if that will do.

    @classmethod
    def of(
        cls, whole: WholeMesh, edit: FinishedEdit, bevels: Mask, segments: int, profile: float
    ) -> "BevelPlan":
        """Plan for an edit that takes away the triangles `bevels`, other than those it leaves."""
        users = users_of(whole.obj.data)
        settings = _SETTINGS | {"segments": segments, "profile": profile}
        shared = {_shareable(user, settings) for user in users}
        if len(shared) == 1 and (found := shared.pop()):
            return cls(whole, edit, settings, *found)
        gone = bevels & ~mask_of(edit.left, len(bevels))
        return cls(whole, edit, settings, _free_attribute(whole, users, gone), None)

    def apply(self, context: bpy.types.Context) -> float:
        """Make the edges sharp, and weight them. Return the modifier's width in world space."""
        obj, was_edited = self.whole.obj, context.mode != "OBJECT"
        scale = abs(obj.matrix_world.determinant()) ** (1 / 3)
        widths, old_width = self.edit.setbacks / scale, self.shared_width or 0.0
        width = max(float(widths.max(initial=0)), old_width)
        if not was_edited:
            context.view_layer.objects.active = obj
            bpy.ops.object.mode_set(mode="EDIT")
        try:
            _scale_weights(obj, self.attribute, old_width / width)
            weights = np.minimum(widths / width, 1)
            apply_edit(obj, self.edit, self.whole.polygons, weights, self.attribute)
        finally:
            if not was_edited:
                bpy.ops.object.mode_set(mode="OBJECT")
        for user in users_of(obj.data):
            if self.shared_width is None:
                self._add_modifier(user)
            user.modifiers[0].width = width
        return scale * width

    def _add_modifier(self, obj: bpy.types.Object) -> None:
        modifier = obj.modifiers.new("Bevel", "BEVEL")  # It comes before any that are pinned last.
        obj.modifiers.move(list(obj.modifiers).index(modifier), 0)
        for name, value in self.settings.items():
            setattr(modifier, name, value)
        if self.attribute != BEVEL_WEIGHTS:
            modifier.edge_weight = self.attribute


def _shareable(obj: bpy.types.Object, settings: dict[str, Any]) -> tuple[str, float] | None:
    """The weights' attribute and the width of the first modifier, if it makes such bevels."""
    attributes = [_weights_read_by(modifier) for modifier in obj.modifiers]
    if not (attributes and (own := attributes[0])) or own in attributes[1:]:
        return None
    first = obj.modifiers[0]
    is_alike = all(getattr(first, name) == settings[name] for name in (*_SETTINGS, "segments"))
    has_profile = math.isclose(first.profile, settings["profile"], abs_tol=_SAME_PROFILE)
    is_still = obj.animation_data is None  # A key or a driver may overrule the width.
    return (own, first.width) if is_alike and has_profile and is_still else None


def _weights_read_by(modifier: bpy.types.Modifier) -> str | None:
    if modifier.type == "BEVEL" and (modifier.affect, modifier.limit_method) == ("EDGES", "WEIGHT"):
        return getattr(modifier, "edge_weight", BEVEL_WEIGHTS)
    return None


def _free_attribute(whole: WholeMesh, users: Sequence[bpy.types.Object], gone: Mask) -> str:
    """A name for weights that no modifier reads, and that no edge has but on the faces that go."""
    taken = {_weights_read_by(modifier) for user in users for modifier in user.modifiers}
    with unmodified_data(whole.obj) as data:
        weights = read_attribute(data, BEVEL_WEIGHTS)
        if weights is not None:
            going = read_corners(data, "edge")[by_corner(data, whole.by_polygon(gone))]
            if weights[~mask_of(going, len(weights))].any():
                taken.add(BEVEL_WEIGHTS)
        if BEVEL_WEIGHTS not in taken:
            return BEVEL_WEIGHTS
        taken |= {*data.attributes.keys(), *whole.obj.vertex_groups.keys()}
    if not can_name_weights():
        raise FitError(_WEIGHTS_ARE_TAKEN)
    return next(name for n in count(2) if (name := f"{BEVEL_WEIGHTS}_{n}") not in taken)


def can_name_weights() -> bool:
    """Whether a Bevel modifier can read weights of its own, as it can from Blender 4.3."""
    return "edge_weight" in bpy.types.BevelModifier.bl_rna.properties


def _scale_weights(obj: bpy.types.Object, attribute: str, factor: float) -> None:
    mesh = bmesh.from_edit_mesh(obj.data)
    if factor < 1 and (weights := mesh.edges.layers.float.get(attribute)) is not None:
        for edge in mesh.edges:
            edge[weights] *= factor
