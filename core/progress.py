"""Work that can take seconds is a generator that yields the share that is done."""

from collections.abc import Generator
from typing import TypeVar

Outcome = TypeVar("Outcome")
Work = Generator[float, None, Outcome]


def finished(work: Work[Outcome]) -> Outcome:
    """Run it to its end."""
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value
