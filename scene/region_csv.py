"""Exporting regions as a CSV table for a spreadsheet."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import bpy

from ..core.base.records import Record
from .atomic_write import write_atomically
from .record_text import shape_label, unit_of

_LENGTHS = {
    "Radius": "radius",
    "Major Radius": "major_radius",
    "Minor Radius": "minor_radius",
    "RMS Error": "rms",
    "Worst Error": "max",
}


def write_region_csv(
    path: Path, scene: bpy.types.Scene, name: str, regions: Mapping[int, Record]
) -> None:
    """Write one row for each region of the object called `name`."""
    symbol, scale = unit_of(scene)
    lengths = [*(f"Center {axis}" for axis in "XYZ"), *_LENGTHS]
    header = ["Name", "Region", "Shape", "Vertices", *(f"Axis {axis}" for axis in "XYZ")]
    header += [f"{label} ({symbol})" for label in lengths] + ["Half Angle (°)", f"Area ({symbol}²)"]
    text = io.StringIO()
    rows = [header, *(_row(name, *region, scale) for region in regions.items())]
    csv.writer(text, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    write_atomically(path, text.getvalue().encode("utf-8-sig"))


def _row(name: str, number: int, record: Record, scale: float) -> Sequence[object]:
    """The cells of one region.

    The object's name never starts its cell, so no spreadsheet takes it for a formula, a number or a
    date.
    """
    position = record.get("center") or record["apex"]
    lengths = [*position, *(record.get(key) for key in _LENGTHS.values())]
    return [
        f"Region {number} of {' '.join(name.splitlines())}",
        number,
        shape_label(record["shape"]),
        record["count"],
        *record.get("axis", ("", "", "")),
        *("" if value is None else scale * value for value in lengths),
        math.degrees(record["half_angle"]) if "half_angle" in record else "",
        scale**2 * record["area"],
    ]
