"""Guards for records that come from a file, where anything may have been done to them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .errors import FitError
from .fit import RECORD_VERSION
from .limits import LARGEST
from .surface import Record


def require_version(records: Sequence[Record], refusal: str) -> None:
    """Only a whole number counts as a later version. Anything else is damage."""
    versions = (record.get("version") for record in records)
    if any(isinstance(version, int) and version > RECORD_VERSION for version in versions):
        raise FitError(refusal)


@contextmanager
def doubting(records: Sequence[Record], refusal: str) -> Iterator[None]:
    """Refuse a wrong version, wild numbers, and whatever fails when it is built on them."""
    if any(one.get("version") != RECORD_VERSION for one in records) or not _is_tame(list(records)):
        raise FitError(refusal)
    try:
        with np.errstate(all="ignore"):
            yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        raise FitError(refusal) from None


def _is_tame(value: object) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_tame, value.values() if isinstance(value, dict) else value))
    return not isinstance(value, float) or abs(value) < LARGEST
