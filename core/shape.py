"""What an artist can ask for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from .hints import Hints
from .surface import Surface


@dataclass(frozen=True)
class Shape:
    name: str
    surface: type[Surface]
    freedom: int  # Degrees of freedom, and so the fewest points that determine one.
    starts: Callable[[Hints], Iterable[Surface]]

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").lower()
