"""Fits with one BLAS thread and with all, on an idle machine and beside a job on every core."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from unittest.mock import patch

import numpy as np
from grid_faces import grid_triangles
from surface_fit import core
from surface_fit.core.base import threads
from timing import print_table, timed

_SPIN = "import time\nend = time.time() + 600\nwhile time.time() < end: pass"


def _cases() -> dict[str, Callable[[], object]]:
    rng = np.random.default_rng(0)
    u, v = np.mgrid[:1:100j, :1:100j].reshape(2, -1)
    wave = np.column_stack([u, v, np.sin(14 * u) * np.cos(11 * v) / 20])
    wave += rng.normal(0, 1e-4, wave.shape)
    directions = rng.normal(size=(1_000_000, 3))
    ball = directions / np.linalg.norm(directions, axis=1)[:, None] + rng.normal(
        0, 1e-3, directions.shape
    )
    blob = ball[:20_000] * (1 + 0.2 * np.sin(4 * ball[:20_000, :1]))
    return {
        "Primitive, 1,000,000 points": lambda: core.fit_primitive(ball),
        "Freeform, 10,000 points": lambda: core.fit_freeform(wave, grid_triangles(100, 100)),
        "Implicit of degree 12, 20,000 points": lambda: core.fit_implicit(blob, degree=12),
    }


@contextmanager
def _busy() -> Iterator[None]:
    others = [subprocess.Popen([sys.executable, "-c", _SPIN]) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def _seconds(fit: Callable[[], object]) -> Iterator[float]:
    fit()  # Loads the modules.
    for load in (nullcontext, _busy):
        with load():
            yield timed(fit)[0]
            with patch.object(threads, "_controller", lambda: None):
                yield timed(fit)[0]


def main() -> None:
    header = ("Seconds", "Idle, one thread", "Idle, all", "Busy, one thread", "Busy, all")
    print_table(header, ([name, *_seconds(fit)] for name, fit in _cases().items()))
