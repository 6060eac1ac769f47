"""Reading the fields of stored records, which may have been edited or damaged in the file.

Each field is checked as it is read, so that any other exception is a bug and shows as one.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from .arrays import Floats, Index, Indices
from .limits import LARGEST

Record = dict[str, Any]

RECORD_VERSION = 1

_UNIT_TOLERANCE = 1e-6  # Axes that passed through single precision are still this nearly unit.
_PROPER_NAMES = {"BSPLINE": "B-spline", "BEZIER": "Bézier", "POLYNOMIAL": "Bézier curve"}


class DamagedRecordError(Exception):
    """A field of a record is missing, or holds what no fit could have stored."""


class NewerRecordError(Exception):
    """A record was stored by a later release."""


def require_version(records: Sequence[Mapping[str, Any]]) -> None:
    """Refuse records of any version but this one. Only a larger whole number counts as newer."""
    versions = [record.get("version") for record in records]
    if any(isinstance(version, int) and version > RECORD_VERSION for version in versions):
        raise NewerRecordError
    if any(version != RECORD_VERSION for version in versions):
        raise DamagedRecordError("version")


def read_array(record: Mapping[str, Any], key: str, *shape: int) -> Floats:
    """Read a field of finite numbers as an array of `shape`, in which one size may be -1."""
    try:
        values = np.asarray(record.get(key))
        has_right_rank = bool(values.ndim) == bool(shape)  # A scalar is no list of one.
        values = values.reshape(shape)
    except ValueError:  # The field is ragged, or has another size.
        raise DamagedRecordError(key) from None
    is_numeric = values.dtype.kind in "biuf" and values.size
    if not (has_right_rank and is_numeric and (np.abs(values) < LARGEST).all()):
        raise DamagedRecordError(key)
    return values.astype(float)


def read_positive(record: Mapping[str, Any], key: str, *shape: int) -> Floats:
    """Read a field of lengths or weights, which must be safe to divide by."""
    if not ((values := read_array(record, key, *shape)) > 1 / LARGEST).all():
        raise DamagedRecordError(key)
    return values


def read_indices(record: Mapping[str, Any], key: str, *shape: int) -> Indices:
    """Read a field of whole numbers, none of them negative."""
    values = read_array(record, key, *shape)
    if not ((values >= 0) & (values < 2**31) & (values % 1 == 0)).all():
        raise DamagedRecordError(key)
    return values.astype(Index)


def read_axes(record: Mapping[str, Any], key: str, count: int) -> Floats:
    """Read a field of `count` orthonormal vectors, as rows (count, 3)."""
    axes = read_array(record, key, count, 3)
    if not np.allclose(axes @ axes.T, np.eye(count), atol=_UNIT_TOLERANCE):
        raise DamagedRecordError(key)
    return axes


def read_name(record: Mapping[str, Any], key: str, known: Collection[str]) -> str:
    """Read a field that must hold one of the `known` names."""
    if not (isinstance(name := record.get(key), str) and name in known):
        raise DamagedRecordError(key)
    return name


def read_knots(record: Mapping[str, Any], suffix: str = "") -> tuple[Floats, int]:
    """Read the knot vector and the degree of a B-spline, in the direction that `suffix` names."""
    knots = read_array(record, f"knots{suffix}", -1)
    degree = int(read_indices(record, f"degree{suffix}"))
    is_ordered = len(knots) >= 2 * degree + 2 and (np.diff(knots) >= 0).all()
    if not (degree and is_ordered and knots[degree] < knots[-degree - 1]):
        raise DamagedRecordError(f"knots{suffix}")
    return knots, degree


def as_record(value: object) -> Mapping[str, Any]:
    """Return a value that is nested in a record, after checking that it is a record too."""
    if not isinstance(value, Mapping):
        raise DamagedRecordError(repr(value))
    return value


def label_of(name: str) -> str:
    """The words for an enum value in a message, such as "elliptic cone" for ELLIPTIC_CONE."""
    plain = name.lower().replace("hyperboloid_", "hyperboloid of ").replace("_", " ")
    return _PROPER_NAMES.get(name, plain)
