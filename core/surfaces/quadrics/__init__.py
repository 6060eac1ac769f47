"""Every type of quadric, by Andrews and Séquin, "Type-Constrained Direct Fitting" (2013)."""

from collections.abc import Iterator
from functools import partial

from ..protocol import Model
from ..shape import Shape
from .direct_fits import starts
from .model import QuadricModel
from .types import TYPES, QuadricType


def quadric_shape(name: str, rotational: bool = False) -> Shape:
    kind = TYPES[name].turned() if rotational else TYPES[name]
    return Shape(name, kind.freedom, partial(starts, kind), partial(_adopt, kind), is_quadric=True)


def _adopt(kind: QuadricType, model: Model) -> Iterator[Model]:
    if isinstance(model, QuadricModel):
        yield QuadricModel.nearest_of(kind, model.pose, model.terms, model.pose.origin)
