"""Timing each step of the operators, and finding where a long one spends its time."""

import signal
import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType
from typing import Any
from unittest.mock import patch

from dev import ROOT, SOURCE

_SAMPLE_INTERVAL = 0.01  # Processor seconds between two looks at the stack.
_FOLDERS = tuple(str(ROOT / name) for name in SOURCE)


@dataclass(frozen=True)
class Step:
    seconds: float
    is_last: bool  # The last step writes the result, so Esc could not cancel it anyway.
    calls: tuple[str, ...]  # The longest chain of calls that took over half of the time.


@dataclass(eq=False)
class _Watch:
    steps: list[Step] = field(default_factory=list)
    _chains: dict[tuple[str, ...], float] = field(default_factory=lambda: defaultdict(float))
    _sampled_at: float = 0.0

    def sample(self, number: int, frame: FrameType | None) -> None:
        """Give the time since the last sample to each of the add-on's calls on the stack."""
        chain: tuple[str, ...] = ()
        while frame:
            if (name := frame.f_code.co_filename).startswith(_FOLDERS):
                chain = f"{Path(name).relative_to(ROOT).as_posix()}:{frame.f_code.co_name}", *chain
            frame = frame.f_back
        earlier, self._sampled_at = self._sampled_at, time.process_time()
        for depth in range(len(chain)):
            self._chains[chain[: depth + 1]] += self._sampled_at - earlier

    def timed(self, steps: Iterator[float]) -> Generator[float, None, None]:
        while True:
            self._chains.clear()
            done, self._sampled_at = None, (start := time.process_time())
            try:
                done = next(steps, None)
            finally:
                seconds = time.process_time() - start
                heavy = [chain for chain, own in dict(self._chains).items() if own > seconds / 2]
                self.steps.append(Step(seconds, done is None, max(heavy, key=len, default=())))
            if done is None:
                return
            yield done


@contextmanager
def watched_steps() -> Iterator[list[Step]]:
    """A context that lists the steps of the operators that run in it. It needs Linux or macOS."""
    from surface_fit.operators.base_operator import BaseOperator

    watch, advance = _Watch(), BaseOperator._advance

    def timed_advance(operator: Any, context: Any, steps: Any, seconds: float) -> set[str]:
        return advance(operator, context, watch.timed(steps), seconds)

    handler = signal.signal(signal.SIGPROF, watch.sample)
    signal.setitimer(signal.ITIMER_PROF, _SAMPLE_INTERVAL, _SAMPLE_INTERVAL)
    try:
        with patch.object(BaseOperator, "_advance", timed_advance):
            yield watch.steps
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
