"""Formatting a record for an artist: labels, and figures in the scene's units."""

import math
from typing import Any

import bpy

from ..core.base.limits import LARGEST
from ..core.base.records import label_of
from .records import read_number

_UNITS = {  # Symbol, and length in meters.
    "KILOMETERS": ("km", 1e3),
    "METERS": ("m", 1.0),
    "CENTIMETERS": ("cm", 1e-2),
    "MILLIMETERS": ("mm", 1e-3),
    "MICROMETERS": ("µm", 1e-6),
    "MILES": ("mi", 1609.344),
    "FEET": ("ft", 0.3048),
    "INCHES": ("in", 0.0254),
    "THOU": ("thou", 2.54e-5),
}
# The units to choose from by the size of a length, largest first.
_ADAPTIVE_UNITS = {
    "METRIC": ("METERS", "MILLIMETERS", "MICROMETERS"),
    "IMPERIAL": ("FEET", "INCHES"),
}
_SIZE_LABELS = {"radius": "Radius", "major_radius": "Major Radius", "minor_radius": "Minor Radius"}
_COUNT_LABELS = {
    "cage_vertices": "Cage Vertices",
    "bodies": "Bodies",
    "face_count": "Faces",
    "facet_count": "Facets",
}
_PIECE_LABELS = {"LINE": "Lines", "ARC": "Arcs", "SPLINE": "Splines"}
_ROTATIONAL_LABELS = {"Semi-Axis X": "Radius", "Focal Length X": "Focal Length"}
_SIZE_DIGITS, _ERROR_DIGITS = 5, 3  # Significant digits.
_VARIABLE_RADIUS_RATIO = 1.01  # Radii that differ by less are shown as one.


def shape_label(shape: object) -> str:
    return label_of(str(shape)).title().replace(" Of ", " of ")


def length_text(scene: bpy.types.Scene, value: float, digits: int = _SIZE_DIGITS) -> str:
    """Format a length in the scene's unit.

    Blender's own formatter ignores the chosen unit, and shows 10 mm as 1 cm.
    """
    settings = scene.unit_settings
    if settings.system == "NONE":
        return _number_text(value, digits)
    meters = value * settings.scale_length
    symbol, size = _UNITS[_unit_for(settings, abs(meters))]
    return f"{_number_text(meters / size, digits)} {symbol}"


def limit_between(start: float, stop: float, share: float) -> float:
    """The value at a share of the way, in three digits. It is rounded back, so that it fits too."""
    value = start + share * (stop - start)
    step = math.copysign(10 ** (math.floor(math.log10(abs(value) or 1)) - 2), stop - start)
    return step * math.floor(value / step)


def unit_of(scene: bpy.types.Scene) -> tuple[str, float]:
    """One unit for a whole table: its symbol, and how many of it a Blender unit is."""
    settings = scene.unit_settings
    if settings.system == "NONE":
        return "units", 1.0
    symbol, size = _UNITS[_unit_for(settings, 1.0)]
    return symbol, settings.scale_length / size


def _unit_for(settings: bpy.types.UnitSettings, meters: float) -> str:
    """The unit that was chosen, or that the scale implies, or else one that suits the length."""
    units = _ADAPTIVE_UNITS[settings.system]
    if settings.length_unit in _UNITS and settings.length_unit != units[0]:
        return settings.length_unit
    for name, (_, size) in _UNITS.items():
        if size != 1 and math.isclose(size, settings.scale_length, rel_tol=1e-4):
            return name
    for name in units:
        if not 0 < meters < 0.1 * _UNITS[name][1]:
            return name
    return units[-1]


def _number_text(value: float, digits: int) -> str:
    """Format a number to significant digits, with no exponent and at most six decimals."""
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    text = f"{value:z.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def angle_text(scene: bpy.types.Scene, value: float, digits: int = _SIZE_DIGITS) -> str:
    if scene.unit_settings.system_rotation == "RADIANS":
        return f"{_number_text(value, digits)} rad"
    return f"{_number_text(math.degrees(value), digits)}°"


def size_rows(
    scene: bpy.types.Scene, record: dict[str, Any], digits: int = _SIZE_DIGITS
) -> list[tuple[str, str]]:
    """The label and the text of each size of a fit."""
    rows = [
        (label, length_text(scene, value, digits))
        for key, label in _SIZE_LABELS.items()
        if (value := read_number(record, key)) is not None
    ]
    if (angle := read_number(record, "half_angle")) is not None:
        rows.append(("Half Angle", angle_text(scene, angle, digits)))
    rows += [
        (label, f"{count:,.0f}")
        for key, label in _COUNT_LABELS.items()
        if (count := read_number(record, key))
    ]
    if isinstance(pieces := record.get("pieces"), list):
        kinds = [piece.get("kind") for piece in pieces if isinstance(piece, dict)]
        return [
            (label, str(kinds.count(kind)))
            for kind, label in _PIECE_LABELS.items()
            if kind in kinds
        ]
    if record.get("shape") == "FILLET":
        return _fillet_rows(scene, record, rows)
    if (focal_length := read_number(record, "focal_length")) is not None:
        rows.append(("Focal Length", length_text(scene, focal_length)))
    if isinstance(polynomial := record.get("polynomial"), dict):
        return [("Degree", f"{read_number(polynomial, 'degree') or 0:g}")]
    if record.get("shape") in ("BSPLINE", "BEZIER", "POLYNOMIAL"):
        return _spline_rows(record)
    return rows + _quadric_rows(scene, record)


def _spline_sizes(record: dict[str, Any]) -> list[tuple[int, int]]:
    """The number of control points and the degree, for each direction of a spline."""
    sizes = []
    for side in ("",) if record.get("dimension") == 1 else ("_u", "_v"):
        degree, knots = read_number(record, f"degree{side}"), record.get(f"knots{side}")
        if degree is None or not isinstance(knots, list):
            return []
        count = len(knots) - degree - 1
        if side != "_v" and record.get("closed"):  # Its last control points repeat the first.
            count -= 1 if knots[:2] == [0, 0] else degree
        sizes.append((int(count), int(degree)))
    return sizes


def spline_counts(record: dict[str, Any]) -> list[int]:
    return [count for count, _ in _spline_sizes(record)]


def _spline_rows(record: dict[str, Any]) -> list[tuple[str, str]]:
    columns = zip(("Points", "Degree"), zip(*_spline_sizes(record), strict=True), strict=False)
    return [
        (label, " \N{MULTIPLICATION SIGN} ".join(map(str, values))) for label, values in columns
    ]


def _lengths(record: object, key: str) -> list[float]:
    """The positive numbers in a field that should be a list of them."""
    values = record.get(key) if isinstance(record, dict) else None
    values = values if isinstance(values, list) else []
    return [value for value in values if isinstance(value, float) and 0 < value < LARGEST]


def _fillet_rows(
    scene: bpy.types.Scene, record: dict[str, Any], sizes: list[tuple[str, str]]
) -> list[tuple[str, str]]:
    method, blends = record.get("method"), record.get("stretches")
    rows = [("Method", shape_label(method))]
    if method != "CHAMFER":
        rows += sizes
    parts = blends if isinstance(blends, list) else [record]
    radii = [radius for part in parts for radius in _lengths(part, "radii")]
    if radii and max(radii) > _VARIABLE_RADIUS_RATIO * min(radii):
        rows += [
            ("Smallest", length_text(scene, min(radii))),
            ("Largest", length_text(scene, max(radii))),
        ]
    if (angle := read_number(record, "tangency")) is not None:
        rows.append(("Tangency", angle_text(scene, round(angle, 4), 3)))
    if isinstance(blends, list):
        rows.append(("Stretches", str(len(blends))))
    return rows


def _quadric_rows(scene: bpy.types.Scene, record: dict[str, Any]) -> list[tuple[str, str]]:
    sizes, shape = _lengths(record, "semi_axes"), str(record.get("shape"))
    if "degenerate" in record:
        return [("Degenerate", shape_label(record["degenerate"]))]
    if not sizes:
        return []
    labels = [f"Semi-Axis {axis}" for axis in "XYZ"][: len(sizes)]
    if "PARABOL" in shape or "CONE" in shape:
        labels[-1] = "At Depth"
    rows = list(zip(labels, sizes, strict=False))
    if "PARABOL" in shape:
        rows += [
            (f"Focal Length {axis}", x * x / 4 / sizes[-1])
            for axis, x in zip("XY", sizes[:-1], strict=False)
        ]
    if record.get("rotational"):
        rows = [
            (_ROTATIONAL_LABELS.get(label, label), x)
            for label, x in rows
            if not label.endswith(" Y")
        ]
    return [(label, length_text(scene, size)) for label, size in rows]


def measure_rows(scene: bpy.types.Scene, record: dict[str, Any]) -> list[tuple[str, str]]:
    """The label and the text of what an inspector would read off a primitive, beside its sizes."""
    shape, radius = str(record.get("shape")), read_number(record, "radius")
    is_round = shape in ("CYLINDER", "SPHERE", "CIRCLE") and radius is not None
    is_hole = record.get("concave") and (read_number(record, "arc") or math.tau) > math.pi
    figures = (
        ("Diameter", 2 * radius if is_round and radius else None, _SIZE_DIGITS),
        ("Depth" if is_hole else "Length", read_number(record, "length"), _SIZE_DIGITS),
        ("Width", read_number(record, "width"), _SIZE_DIGITS),
        (
            "Flatness" if shape == "PLANE" else "Roundness",
            read_number(record, "form_error"),
            _ERROR_DIGITS,
        ),
    )
    return [
        (label, length_text(scene, value, digits))
        for label, value, digits in figures
        if value is not None
    ]


def quality_rows(scene: bpy.types.Scene, record: dict[str, Any]) -> list[tuple[str, str]]:
    """The label and the text of each figure of quality, with the inliers' errors first."""
    share = read_number(record, "inlier_share")
    errors = [("RMS Error", "inlier_rms"), ("Worst Error", "inlier_max")]
    if "face_rms" in record:  # The vertices alone would make it look perfect.
        errors = [("RMS of Faces", "face_rms"), ("RMS of Vertices", "inlier_rms")]
    if share != 1:
        errors += [("RMS of All", "rms"), ("Worst of All", "max")]
    rows = [
        (label, length_text(scene, value, _ERROR_DIGITS))
        for label, key in errors
        if (value := read_number(record, key)) is not None
    ]
    if share is not None and (count := read_number(record, "count")):
        percent = _number_text(math.floor(1000 * min(abs(share), 1)) / 10, 4)
        rows.insert(2, ("Inliers", f"{percent}% of {count:,.0f}"))
    if cost := _constraint_cost(scene, record):
        rows.append(("Constraints", cost))
    if (arc := read_number(record, "arc")) is not None:
        rows.append(("Covered Arc", angle_text(scene, arc, 3)))
    if "runner_up" in record:
        rows.append(("Runner-Up", shape_label(record["runner_up"])))
    return rows


def _constraint_cost(scene: bpy.types.Scene, record: dict[str, Any]) -> str | None:
    """The RMS error that the constraints added, as text, or None if there were none."""
    free, constrained = read_number(record, "free_rms"), read_number(record, "inlier_rms")
    if free is None or constrained is None:
        return None
    return f"+{length_text(scene, max(constrained - free, 0), 2)} RMS"


def summary_of_sizes(scene: bpy.types.Scene, record: dict[str, Any]) -> str:
    sizes = (" ".join(row) for row in size_rows(scene, record))
    return ", ".join([shape_label(record.get("shape")), *sizes])


def summary(scene: bpy.types.Scene, record: dict[str, Any]) -> str:
    """A fit's shape, sizes and error, as one line for the status bar."""
    rows = [*size_rows(scene, record), *quality_rows(scene, record)[:1]]
    line = f"{shape_label(record['shape'])}: " + ", ".join(" ".join(row) for row in rows)
    if cost := _constraint_cost(scene, record):
        line += f" (the constraints cost {cost})"
    if "runner_up" in record:
        line += f" ({shape_label(record['runner_up'])} fits about as well)"
    return line
