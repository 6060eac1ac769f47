"""Work that can take seconds is a generator that yields the share that is done."""

from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

import numpy as np

from .arrays import chunks
from .threads import one_blas_thread

Outcome = TypeVar("Outcome")
Work = Generator[float, None, Outcome]

PAUSE = 0.0  # Yielded where Esc may be heard, but the share that is done is not known.


def run_to_end(work: Work[Outcome]) -> Outcome:
    """Run a generator of work to its end, on one BLAS thread, and return its result."""
    with one_blas_thread():
        return outcome_of(work)


def outcome_of(work: Work[Outcome]) -> Outcome:
    """The result of some work, done without a pause inside a step of other work."""
    try:
        while True:
            next(work)
    except StopIteration as stop:
        return stop.value


def subtask(work: Work[Outcome], start: float, share: float) -> Work[Outcome]:
    """Run `work` as part of a larger task, with its progress mapped to `start` + 0 to `share`.

    The progress never falls, so a `PAUSE` leaves it where it was.
    """
    reached = 0.0
    try:
        while True:
            reached = max(reached, next(work))
            yield start + share * reached
    except StopIteration as stop:
        return stop.value


def collected(items: Iterable[Outcome]) -> Work[list[Outcome]]:
    """The items of a generator that is slow to give each, with a pause after every one."""
    found = []
    for item in items:
        found.append(item)
        yield PAUSE
    return found


def by_chunks(
    function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, size: int
) -> Work[np.ndarray]:
    """A function that treats each row by itself, applied to so many rows at a time."""
    parts = (function(rows[part]) for part in chunks(max(len(rows), 1), size))
    return np.concatenate((yield from collected(parts)))
