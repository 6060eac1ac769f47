"""Surface Fit beside other libraries, on the same noisy points."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from isolation import Job, measured
from peer_fits import FITTERS, NOISE, SPLINE_FITTERS, Sampler
from scipy.spatial.transform import Rotation
from surface_fit.core.surfaces.catalog import surface_from_record
from timing import print_table

_MAX_SECONDS = 60.0
_SEEDS = 5


@dataclass(frozen=True)
class Task:
    shape: str
    count: int
    outliers: float = 0.0

    def __str__(self) -> str:
        clutter = f", {self.outliers:.0%} outliers" if self.outliers else ""
        return f"{self.shape.title()}, {self.count:,}{clutter}"

    def points(self, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Points on half of a shape of radius 1 in a random pose: exact, and as measured."""
        rng = np.random.default_rng(seed)
        around, along = rng.uniform(0, np.pi, self.count), rng.uniform(-1, 1, self.count)
        radius, height = {
            "PLANE": (along + 1, 0 * along),
            "SPHERE": (np.sqrt(1 - along**2), along),
            "CYLINDER": (1 + 0 * along, along),
            "CONE": (1 + 0.4 * along, along),
            "TORUS": (1 + 0.4 * np.cos(2 * along), 0.4 * np.sin(2 * along)),
        }[self.shape]
        local = np.column_stack([radius * np.cos(around), radius * np.sin(around), height])
        true = Rotation.random(random_state=seed).apply(local) + rng.normal(size=3)
        given, outlier_count = (
            true + rng.normal(0, NOISE, true.shape),
            int(self.outliers * self.count),
        )
        given[:outlier_count] = rng.uniform(true.min(axis=0), true.max(axis=0), (outlier_count, 3))
        return true, rng.permutation(given)


TASKS = (
    Task("PLANE", 100_000),
    Task("SPHERE", 100_000),
    Task("CYLINDER", 1000),
    Task("CYLINDER", 100_000),
    Task("CYLINDER", 10_000, outliers=0.4),
    Task("CONE", 10_000),
    Task("TORUS", 10_000),
)


def _primitive_job(task: Task, library: str, seed: int) -> Job:
    true, given = task.points(seed)
    fit = FITTERS[library][1]

    def error(record: dict[str, object] | None) -> float:
        if record is None:
            return np.inf
        distances = surface_from_record({"shape": task.shape} | record).distance(true)
        return np.sqrt(np.mean(distances**2)) / NOISE

    return Job(lambda: fit(task.shape, given), error)


def _spline_job(side: int, library: str, seed: int) -> Job:
    def height(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return 0.3 * np.sin(3 * x) * np.cos(2.5 * y)

    x, y = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    grid = np.dstack([x, y, height(x, y) + np.random.default_rng(seed).normal(0, NOISE, x.shape)])

    def error(sample: Sampler) -> float:
        x, y, z = sample().T
        return np.sqrt(np.mean((z - height(x, y)) ** 2)) / NOISE

    return Job(lambda: SPLINE_FITTERS[library](grid, 12), error)


def _row(title: str, library: str, prepare: Callable[..., Job], task: object) -> tuple[object, ...]:
    """A table row of medians over the seeds, or of the reason why one run was stopped."""
    runs = []
    for seed in range(_SEEDS):
        run = measured(_MAX_SECONDS, prepare, task, library, seed)
        if isinstance(run, str):
            return title, library, run, "", ""
        runs.append((1000 * run.seconds, run.error, run.megabytes))
    milliseconds, error, megabytes = np.median(runs, axis=0)
    return (
        title,
        library,
        f"{milliseconds:,.{int(milliseconds < 100)}f}",
        f"{error:.2g}",
        round(megabytes),
    )


def _rows() -> Iterator[tuple[object, ...]]:
    for task in TASKS:
        libraries = [name for name, (shapes, _) in FITTERS.items() if task.shape in shapes]
        for rank, library in enumerate(libraries):
            yield _row("" if rank else str(task), library, _primitive_job, task)
    for side in (100, 450):
        for rank, library in enumerate(SPLINE_FITTERS):
            yield _row("" if rank else f"B-spline, {side**2:,}", library, _spline_job, side)


def main() -> None:
    print_table(("Task and points", "Library", "Time, ms", "Error / noise", "Memory, MB"), _rows())
