"""All shapes by name, and the ones that Auto tries."""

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


def shape_named(name: str, rotational: bool = False) -> Shape:
    return PRIMITIVES[name].shape() if name in PRIMITIVES else quadric_shape(name, rotational)


def family_shapes(family: str) -> list[Shape]:
    """In order of preference."""
    primitives, quadrics, richest = FAMILIES[family]
    ranked = sorted(quadrics, key=lambda shape: shape.freedom)
    return [*map(shape_named, primitives), *ranked, richest]


def surface_from_record(record: Mapping[str, Any]) -> AnalyticSurface:
    """The primitive or quadric that a record describes. Raises `DamagedRecordError`."""
    return PRIMITIVES.get(read_name(record, "shape", SHAPE_NAMES), Quadric).from_record(record)


def quadric_shape(name: str, rotational: bool = False) -> Shape:
    kind = TYPES[name].turned() if rotational else TYPES[name]
    return Shape(name, kind.freedom, partial(starts, kind), partial(_adopt, kind), is_quadric=True)


def _adopt(kind: QuadricType, model: Model) -> Iterator[Model]:
    if isinstance(model, QuadricModel):
        yield QuadricModel.nearest_of(kind, model.pose, model.terms, model.pose.origin)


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
