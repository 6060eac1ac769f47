"""The options that constrain a primitive fit. None carries over to the next click."""

import math
from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, StringProperty

from ..core.base.constraints import HELD_SIZES, Constraints, as_vector
from ..core.base.errors import FitError
from ..scene.records import is_fit, latest_fit
from ..scene.world_space import world_matrix
from .automatic import auto_props
from .layouts import section
from .properties import fit_names, length_option

_WORLD_AXES = {"X": (1, 0, 0), "Y": (0, 1, 0), "Z": (0, 0, 1)}


def _angle_option(name: str, description: str) -> Any:
    return FloatProperty(
        name=name,
        description=description,
        subtype="ANGLE",
        min=0,
        max=math.radians(89.9),
        step=100,
        precision=3,
        options={"SKIP_SAVE"},
    )


class ConstraintOptions:
    shape: Any
    options: Any

    lock_axis: EnumProperty(
        name="Lock Axis",
        description="Keep the axis, or a plane's normal, in one direction",
        items=[
            ("NONE", "Free", "Let the selection decide"),
            *((name, name, f"Along the world's {name}") for name in _WORLD_AXES),
            ("OBJECT", "Object", "Along another object's Z"),
        ],
        options={"SKIP_SAVE"},
    )
    axis_object: StringProperty(
        name="Object", description="The object whose Z the axis follows", options={"SKIP_SAVE"}
    )
    relation: EnumProperty(
        name="Align",
        description="Line the surface up with an earlier fit",
        items=[
            ("NONE", "Free", "Let the selection decide"),
            ("COAXIAL", "Coaxial", "Share the earlier fit's axis"),
            (
                "CONCENTRIC",
                "Concentric",
                "Share the earlier fit's center, or its axis if it has none",
            ),
        ],
        options={"SKIP_SAVE"},
    )
    reference: StringProperty(
        name="With",
        description="The earlier fit to line up with. Empty takes the latest",
        search=fit_names,
        options={"SKIP_SAVE"},
    )
    radius: length_option("Radius", "A known radius of the sphere or cylinder. 0 fits it")
    half_angle: _angle_option(
        "Half Angle", "A known angle between the cone and its axis. 0 fits it"
    )
    major_radius: length_option("Major Radius", "A known radius of the torus's ring. 0 fits it")
    minor_radius: length_option("Minor Radius", "A known radius of the torus's tube. 0 fits it")
    size_step: length_option("Round Sizes To", "Make each size a multiple of this. 0 leaves them")
    angle_step: _angle_option(
        "Round Angle To", "Make a cone's half angle a multiple of this. 0 leaves it"
    )

    automatic: tuple[str, ...] = tuple(HELD_SIZES)

    @property
    def _size_options(self) -> list[str]:
        return [name for name, shapes in HELD_SIZES.items() if self.shape in ("AUTO", *shapes)]

    def draw_constraint_options(self, layout: bpy.types.UILayout) -> None:
        if not (body := section(layout, "Constraints")):
            return
        body.prop(self, "relation")
        if self.relation != "NONE":
            body.prop(self, "reference", placeholder="Latest Fit")
        if self.relation != "COAXIAL" and self.shape != "SPHERE":
            body.prop(self, "lock_axis")
            if self.lock_axis == "OBJECT":
                body.prop_search(self, "axis_object", bpy.context.scene, "objects")
        auto_props(body, self, *self._size_options)
        column = body.column(align=True)
        if self.shape not in ("PLANE", "CONE"):
            column.prop(self, "size_step")
        if self.shape in ("AUTO", "CONE"):
            column.prop(self, "angle_step")

    def read_constraints(self, context: bpy.types.Context) -> Constraints:
        axis, through, center = self._locked_axis(context), None, None
        if self.relation != "NONE":
            from ..scene.stored_fits import center_of, line_of

            reference = self._reference(context)
            center = center_of(reference) if self.relation == "CONCENTRIC" else None
            if center is None:
                through, axis = line_of(reference)
        sizes = {
            name: self._typed_value(name) for name in self._size_options if getattr(self, name)
        }
        return Constraints(
            axis=as_vector(axis),
            through=as_vector(through),
            center=as_vector(center),
            sizes=sizes,
            size_step=self._typed_value("size_step"),
            angle_step=self._typed_value("angle_step"),
        )

    def _typed_value(self, name: str) -> float:
        """The number that the artist typed, which the property holds in single precision."""
        if "angle" in name:
            return math.radians(float(f"{math.degrees(getattr(self, name)):.6g}"))
        return float(f"{getattr(self, name):.7g}")

    def _locked_axis(self, context: bpy.types.Context) -> Any:
        if self.lock_axis != "OBJECT" or self.relation == "COAXIAL":
            return _WORLD_AXES.get(self.lock_axis)
        if not self.axis_object and self.options.is_repeat:
            return None  # The artist is about to pick one.
        obj = context.scene.objects.get(self.axis_object)
        if obj is None:
            raise FitError(f"There is no object '{self.axis_object}' to lock the axis to. Pick one")
        return world_matrix(obj).col[2].xyz

    def _reference(self, context: bpy.types.Context) -> bpy.types.Object:
        scene = context.scene
        obj = scene.objects.get(self.reference) if self.reference else latest_fit(scene)
        if not is_fit(obj):
            name = f" named '{self.reference}'" if self.reference else ""
            raise FitError(f"There is no earlier fit{name} to line up with. Fit that surface first")
        return obj
