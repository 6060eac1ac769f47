"""What every family of fits does with a selection: drop what cannot count, and fit each piece."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..mesh.triangle_mesh import Patch
from ..primitives.degenerate_input import require_extent
from .arrays import Indices
from .errors import FitError
from .progress import Work, portion


class Doubtable(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


AnyFit = TypeVar("AnyFit", bound=Doubtable)


@dataclass(frozen=True)
class Batch(Generic[AnyFit]):
    """Fits, each with the rows of the input that it is for."""

    fits: Sequence[tuple[AnyFit, Indices | slice]]
    warnings: tuple[str, ...] = ()

    @property
    def every_warning(self) -> list[str]:
        """With those of a single fit, or else how many fits have some."""
        if len(self.fits) == 1:
            return [*self.warnings, *self.fits[0][0].warnings]
        doubtful = sum(bool(fit.warnings) for fit, _ in self.fits)
        note = f"Fits with warnings: {doubtful}. Click one to read them"
        return [*self.warnings, note] if doubtful else [*self.warnings]


def each_island(
    jobs: Sequence[tuple[Work[AnyFit], Indices]], notes: Sequence[str]
) -> Work[Batch[AnyFit]]:
    """Run a fit for each group of rows. Those that are refused are skipped, unless all are."""
    fits, refusals = [], []
    for done, (job, rows) in enumerate(jobs):
        try:
            fits.append(((yield from portion(job, done / len(jobs), 1 / len(jobs))), rows))
        except FitError as refusal:
            refusals.append(refusal)
    if not fits:
        raise FitError("No island could be fitted. " * (len(jobs) > 1) + str(refusals[0]))
    failed = [f"Skipped {len(refusals)} of {len(jobs)} islands. {one}" for one in refusals[:1]]
    return Batch(fits, (*notes, *failed))


def weighed(given: Patch) -> tuple[Patch, Indices, list[str]]:
    """The part that has valid positions and some weight, its rows, and a note of what was not."""
    finite = given.finite()
    kept = np.ones(len(given.points), bool)
    if finite is not given:
        kept &= np.isfinite(given.points).all(axis=1)
    if given.weights is not None:
        kept &= given.weights > 0
    if len(finite.points) and not kept.any():
        raise FitError("Every selected vertex has a weight of 0. Paint some, or use no weights")
    counted = given.only(kept)
    require_extent(given, counted)
    return counted, np.flatnonzero(kept), skipped(given, finite)


def skipped(given: Patch, finite: Patch) -> list[str]:
    count = len(given.points) - len(finite.points)
    note = f"Vertices with no valid position (NaN or infinite) were skipped: {count}"
    return [note] if count else []
