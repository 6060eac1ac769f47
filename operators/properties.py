"""The properties that several operators declare."""

from typing import Any

import bpy
from bpy.props import EnumProperty, FloatProperty, StringProperty

from ..scene.records import fit_collection, is_fit


def length_option(name: str, description: str, step: float = 1, precision: int = 4) -> Any:
    """A length that does not carry over to the next click."""
    return FloatProperty(
        name=name,
        description=description,
        subtype="DISTANCE",
        min=0,
        max=1e12,
        step=step,
        precision=precision,
        options={"SKIP_SAVE"},
    )


def small_length_option(name: str, description: str) -> Any:
    """A length with steps and decimals that are fine enough for an error or a tolerance."""
    return length_option(name, description, step=0.01, precision=5)


def weights_option() -> Any:
    return StringProperty(
        name="Weights",
        description="A vertex group that says how much each vertex counts",
        options={"SKIP_SAVE"},
    )


def fit_names(self: object, context: bpy.types.Context, typed: str) -> list[str]:
    """The names of the scene's fits, for a property's search list."""
    collection = fit_collection(context.scene)
    objects = collection.objects if collection else ()
    return [obj.name for obj in objects if is_fit(obj)]


def implicit_method_option() -> Any:
    return EnumProperty(
        name="Method",
        description="The linear fit that it starts from",
        items=[
            ("MIN_MAX", "Min-Max", "Even out the worst effect of an error in the coefficients"),
            ("MIN_VAR", "Min-Var", "Even out the mean effect of errors in the coefficients"),
            ("GRADIENT_ONE", "Gradient-One", "Ask for a gradient of length 1 at every vertex"),
            ("THREE_L", "3L", "Ask for three levels: on the vertices, inside and outside"),
        ],
        options={"SKIP_SAVE"},
    )


def smoothing_option(description: str) -> Any:
    return FloatProperty(
        name="Smoothing",
        description=description,
        subtype="FACTOR",
        default=0.15,
        min=0,
        max=1,
        options={"SKIP_SAVE"},
    )
