"""Work that can take seconds is a generator that yields the share that is done."""

from collections.abc import Generator
from typing import TypeVar

from .threads import one_blas_thread

Outcome = TypeVar("Outcome")
Work = Generator[float, None, Outcome]


def run_to_end(work: Work[Outcome]) -> Outcome:
    """Run a generator of work to its end, on one BLAS thread, and return its result."""
    try:
        with one_blas_thread():
            while True:
                next(work)
    except StopIteration as stop:
        return stop.value


def subtask(work: Work[Outcome], start: float, share: float) -> Work[Outcome]:
    """Run `work` as part of a larger task, with its progress mapped to `start` + 0 to `share`."""
    try:
        while True:
            yield start + share * next(work)
    except StopIteration as stop:
        return stop.value
