"""What every family of fits does with a selection: drop what cannot count, and fit each piece."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

from .arrays import Indices
from .errors import FitError
from .progress import Work, subtask


class HasWarnings(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


AnyFit = TypeVar("AnyFit", bound=HasWarnings)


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
            fits.append(((yield from subtask(job, done / len(jobs), 1 / len(jobs))), rows))
        except FitError as refusal:
            refusals.append(refusal)
    if not fits:
        raise FitError("No island could be fitted. " * (len(jobs) > 1) + str(refusals[0]))
    failed = [f"Skipped {len(refusals)} of {len(jobs)} islands. {one}" for one in refusals[:1]]
    return Batch(fits, (*notes, *failed))
