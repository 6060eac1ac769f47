"""What all benchmarks share: a stopwatch, and tables in Markdown."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

Outcome = TypeVar("Outcome")
_TIME_BUDGET = 1.0  # Seconds, after which a call is not repeated.


def timed(call: Callable[[], Outcome], repeats: int = 5) -> tuple[float, Outcome]:
    """The shortest time in seconds of a few runs of a call, and what the call returns."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < _TIME_BUDGET:
        start = time.perf_counter()
        outcome = call()
        times.append(time.perf_counter() - start)
    return min(times), outcome


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
