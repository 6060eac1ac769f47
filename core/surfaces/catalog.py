"""Every shape by name, and the families of shapes that Auto chooses from.

A row in `PRIMITIVES` lets a new shape be asked for by name and read from a record, and makes Auto
try it. The shape joins the ANY and ROTATIONAL `FAMILIES` by itself; edit those if it belongs
elsewhere. The package's docstring lists the shape's methods and its row in the interface.
"""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from ..base.records import read_name
from .analytic import AnalyticSurface, Model, Shape
from .cone import Cone
from .cylinder import Cylinder
from .plane import Plane
from .primitive import Primitive
from .quadrics.direct_fits import starts
from .quadrics.forms import FORMS
from .quadrics.model import QuadricModel
from .quadrics.quadric import Quadric
from .quadrics.types import TYPES, QuadricType
from .sphere import Sphere
from .torus import Torus

# In Auto's order of preference. The sphere follows the ruled shapes although it is simpler: any
# two coaxial rings lie on a sphere, and they nearly always come from a cylinder or a cone.
PRIMITIVES: dict[str, type[Primitive]] = {
    kind.name: kind for kind in (Plane, Cylinder, Cone, Sphere, Torus)
}
SHAPE_NAMES = (*PRIMITIVES, *TYPES)


def shape_named(name: str, rotational: bool = False) -> Shape:
    """The shape with one of the `SHAPE_NAMES`. `rotational` applies only to quadrics."""
    return PRIMITIVES[name].shape() if name in PRIMITIVES else quadric_shape(name, rotational)


def family_shapes(family: str) -> list[Shape]:
    """The shapes of one of the `FAMILIES`, in Auto's order of preference."""
    primitives, quadrics, most_general = FAMILIES[family]
    ranked = sorted(quadrics, key=lambda shape: shape.degrees_of_freedom)
    return [*map(shape_named, primitives), *ranked, most_general]


def surface_from_record(record: Mapping[str, Any]) -> AnalyticSurface:
    """The primitive or quadric that a record describes. Raises `DamagedRecordError`."""
    return PRIMITIVES.get(read_name(record, "shape", SHAPE_NAMES), Quadric).from_record(record)


def quadric_shape(name: str, rotational: bool = False) -> Shape:
    kind = TYPES[name].as_rotational() if rotational else TYPES[name]
    return Shape(
        name, kind.degrees_of_freedom, partial(starts, kind), partial(_adopt, kind), is_quadric=True
    )


def _adopt(kind: QuadricType, model: Model) -> Iterator[Model]:
    if isinstance(model, QuadricModel):
        yield QuadricModel.nearest_of(kind, model.pose, model.terms, model.pose.origin)


_PROPER = [name for name in TYPES if name in FORMS]  # Without the unions, such as HYPERBOLOID.
_ROTATIONAL = [quadric_shape(name, rotational=True) for name in _PROPER if TYPES[name].can_rotate]
_CYLINDERS = [quadric_shape(name) for name in _PROPER if TYPES[name].extruded]

# Each family has its primitives, its quadrics, and last one quadric that can imitate the others.
FAMILIES = {
    "ANY": (PRIMITIVES, [*_ROTATIONAL, *map(quadric_shape, _PROPER)], quadric_shape("QUADRIC")),
    "DEVELOPABLE": (("PLANE", "CYLINDER", "CONE"), _CYLINDERS, quadric_shape("ELLIPTIC_CONE")),
    "SADDLE": (
        ("PLANE",),
        [quadric_shape("HYPERBOLOID_ONE_SHEET", True), quadric_shape("HYPERBOLIC_PARABOLOID")],
        quadric_shape("HYPERBOLOID_ONE_SHEET"),
    ),
    "ROTATIONAL": (PRIMITIVES, _ROTATIONAL, quadric_shape("QUADRIC", rotational=True)),
}
