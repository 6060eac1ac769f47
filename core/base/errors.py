"""The one exception that users are meant to see, and the checks of options that raise it."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np


class FitError(ValueError):
    """The input cannot be fitted. The message gives the cause and the remedy in plain words."""


def require_one_of(option: str, value: str, known: Collection[str]) -> None:
    if value not in known:
        raise FitError(f"Unknown {option} {value!r}. Use {', '.join(known)}")


def require_amount(option: str, value: object, maximum: float = np.inf) -> None:
    if not (isinstance(value, Real) and 0 <= float(value) <= maximum and np.isfinite(float(value))):
        bound = f"from 0 to {maximum:g}" if maximum < np.inf else "at 0 or above"
        raise FitError(f"The {option} is {value!r}. Keep it {bound}")


def require_count(option: str, value: object, minimum: int, maximum: int) -> None:
    if not (isinstance(value, Integral) and minimum <= int(value) <= maximum):
        raise FitError(f"The {option} is {value!r}. Use a whole number from {minimum} to {maximum}")
