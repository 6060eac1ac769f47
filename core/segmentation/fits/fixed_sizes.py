"""Primitives with sizes that the artist has fixed.

A fixed size is no parameter of its surface, so no later fit can change it, Square Up included. It
stays fixed when the surface is moved or posed, and the record names it in `fixed_sizes`.
"""

from collections.abc import Collection, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from ...base.arrays import Floats, Mask
from ...base.constraints import HELD_SIZES
from ...base.records import DamagedRecordError, Record
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.catalog import PRIMITIVES, surface_from_record
from ...surfaces.primitive import Primitive
from ...surfaces.protocol import Surface

_FIELD = "fixed_sizes"
_Kind = TypeVar("_Kind", bound=Primitive)


class _WithFixedSizes(Primitive):
    """A mixin that takes some sizes out of a primitive's parameters."""

    fixed: ClassVar[tuple[str, ...]]

    @property
    def _released(self) -> AnalyticSurface:
        return _as_kind(self, PRIMITIVES[self.name])

    @property
    def _is_free(self) -> Mask:
        return np.array([name not in self.fixed for name in super().parameters])

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in super().parameters if name not in self.fixed)

    def linearized(self, points: Floats) -> tuple[Floats, Floats]:
        distances, jacobian = self._released.linearized(points)
        return distances, jacobian[self._is_free]

    def stepped(self, step: Floats) -> Self:
        full_step = np.zeros(len(self._is_free))
        full_step[self._is_free] = step
        return _as_kind(self._released.stepped(full_step), type(self))

    def record(self) -> Record:
        return super().record() | {_FIELD: list(self.fixed)}


def with_fixed_sizes(surface: AnalyticSurface, names: Collection[str]) -> AnalyticSurface:
    """The same primitive with these of its `HELD_SIZES` fixed at their present values."""
    if not names:
        return surface
    return _as_kind(surface, _kind_with(surface.record()["shape"], tuple(sorted(names))))


def fixed_sizes(surface: Surface) -> dict[str, float]:
    """The name and value of each size of a surface that is fixed."""
    if not isinstance(surface, _WithFixedSizes):
        return {}
    return {name: surface.sizes()[name] for name in surface.fixed}


def region_surface(record: Mapping[str, Any]) -> AnalyticSurface:
    """The surface of a region's record, with its fixed sizes. Raises `DamagedRecordError`."""
    surface, names = surface_from_record(record), record.get(_FIELD, [])
    known = [name for name, shapes in HELD_SIZES.items() if record["shape"] in shapes]
    if not (isinstance(names, list) and all(name in known for name in names)):
        raise DamagedRecordError(_FIELD)
    return with_fixed_sizes(surface, set(names))


@cache
def _kind_with(shape: str, fixed: tuple[str, ...]) -> type[Primitive]:
    kind = PRIMITIVES[shape]
    return type(kind.__name__, (_WithFixedSizes, kind), {"fixed": fixed})


def _as_kind(surface: AnalyticSurface, kind: type[_Kind]) -> _Kind:
    return kind(*(getattr(surface, field.name) for field in fields(surface)))
