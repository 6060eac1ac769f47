"""What an artist can ask for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from ..algebraic.axis_estimates import Hints
from ..base.names import label_of
from .protocol import Model


@dataclass(frozen=True)
class Shape:
    name: str
    freedom: int  # Degrees of freedom, and so the fewest points that determine one.
    starts: Callable[[Hints], Iterable[Model]]
    adopt: Callable[[Model], Iterable[Model]]  # Starts made of a fit to another shape, if any.
    is_quadric: bool = False  # Beyond the five primitives.

    @property
    def label(self) -> str:
        return label_of(self.name)
