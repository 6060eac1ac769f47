"""Measuring one job in a process of its own, which is stopped if it takes too long or too much."""

import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import psutil
from timing import timed

_POLL_INTERVAL = 0.005  # Seconds between two looks at the memory.
_MIN_FREE_BYTES = 2**30  # The job is stopped before the machine runs out.


@dataclass(frozen=True)
class Job:
    call: Callable[[], Any]
    error: Callable[[Any], float] = lambda outcome: 0.0
    repeats: int = 5


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float  # The peak of the resident memory, above what it was at the start.
    error: float


def measured(limit: float, prepare: Callable[..., Job], *arguments: object) -> Measurement | str:
    """The figures of the job that `prepare` returns, or why there are none."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_serve, args=(theirs, prepare, arguments))
    child.start()
    theirs.close()
    try:
        start = peak = ours.recv()
        watched, deadline = psutil.Process(child.pid), time.monotonic() + limit
        while not ours.poll(_POLL_INTERVAL):
            peak = max(peak, watched.memory_info().rss)
            if time.monotonic() > deadline:
                return f"over {limit:g} s"
            if psutil.virtual_memory().available < _MIN_FREE_BYTES:
                return "out of memory"
        if isinstance(answer := ours.recv(), str):
            return answer
        seconds, end = answer
        return Measurement(seconds, (max(peak, end) - start) / 1e6, ours.recv())
    except (EOFError, psutil.NoSuchProcess):
        return "failed"
    finally:
        child.kill()
        child.join()


def _serve(pipe: Connection, prepare: Callable[..., Job], arguments: tuple[object, ...]) -> None:
    job, process = prepare(*arguments), psutil.Process()
    pipe.send(process.memory_info().rss)
    try:
        seconds, outcome = timed(job.call, job.repeats)
    except MemoryError:
        pipe.send("out of memory")
        return
    pipe.send((seconds, process.memory_info().rss))
    pipe.send(float(job.error(outcome)))
