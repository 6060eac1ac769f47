"""Fitting each island of a selection, and collecting the fits with their warnings."""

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
    """Several fits, each with the indices of the part of the input that it was fitted to."""

    fits: Sequence[tuple[AnyFit, Indices | slice]]
    warnings: tuple[str, ...] = ()

    @property
    def every_warning(self) -> list[str]:
        """The batch's warnings, then a single fit's own, or else a count of the fits with any."""
        if len(self.fits) == 1:
            return [*self.warnings, *self.fits[0][0].warnings]
        warned = sum(bool(fit.warnings) for fit, _ in self.fits)
        note = f"Fits with warnings: {warned}. Click one to read them"
        return [*self.warnings, note] if warned else [*self.warnings]


def fit_each_island(
    jobs: Sequence[tuple[Work[AnyFit], Indices]], notes: Sequence[str]
) -> Work[Batch[AnyFit]]:
    """Run the fit of each island. Skip those that raise `FitError`, unless all of them do."""
    fits, refusals = [], []
    for done, (job, indices) in enumerate(jobs):
        try:
            fits.append(((yield from subtask(job, done / len(jobs), 1 / len(jobs))), indices))
        except FitError as refusal:
            refusals.append(refusal)
    if not fits:
        prefix = "No island could be fitted. " if len(jobs) > 1 else ""
        raise FitError(f"{prefix}{refusals[0]}")
    if refusals:
        notes = [*notes, f"Skipped {len(refusals)} of {len(jobs)} islands. {refusals[0]}"]
    return Batch(fits, tuple(notes))
