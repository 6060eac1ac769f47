"""All shapes by name, and the ones that Auto tries."""

from collections.abc import Mapping
from typing import Any

from ..base.records import read_name
from . import PRIMITIVES
from .analytic import Sized
from .quadrics import quadric_shape
from .quadrics.forms import FORMS
from .quadrics.quadric import Quadric
from .quadrics.types import TYPES
from .shape import Shape

SHAPE_NAMES = (*PRIMITIVES, *TYPES)

_PROPER = [name for name in TYPES if name in FORMS]
_ROTATIONAL = [quadric_shape(name, rotational=True) for name in _PROPER if TYPES[name].can_rotate]
_DEVELOPABLE = [name for name in _PROPER if TYPES[name].extruded or TYPES[name].sheets == 0]

# The primitives and the quadrics that Auto tries, and last a quadric that can imitate all of them.
FAMILIES = {
    "ANY": (PRIMITIVES, [*_ROTATIONAL, *map(quadric_shape, _PROPER)], quadric_shape("QUADRIC")),
    "DEVELOPABLE": (
        ("PLANE", "CYLINDER", "CONE"),
        list(map(quadric_shape, _DEVELOPABLE[:-1])),
        quadric_shape("ELLIPTIC_CONE"),
    ),
    "SADDLE": (
        ("PLANE",),
        [quadric_shape("HYPERBOLOID_ONE_SHEET", True), quadric_shape("HYPERBOLIC_PARABOLOID")],
        quadric_shape("HYPERBOLOID_ONE_SHEET"),
    ),
    "ROTATIONAL": (PRIMITIVES, _ROTATIONAL, quadric_shape("QUADRIC", rotational=True)),
}


def shape_named(name: str, rotational: bool = False) -> Shape:
    return PRIMITIVES[name].shape() if name in PRIMITIVES else quadric_shape(name, rotational)


def family_shapes(family: str) -> list[Shape]:
    """In order of preference."""
    primitives, quadrics, richest = FAMILIES[family]
    ranked = sorted(quadrics, key=lambda shape: shape.freedom)
    return [*map(shape_named, primitives), *ranked, richest]


def surface_from_record(record: Mapping[str, Any]) -> Sized:
    """The primitive or quadric that a record describes. Raises `DamagedRecordError`."""
    return PRIMITIVES.get(read_name(record, "shape", SHAPE_NAMES), Quadric).from_record(record)
