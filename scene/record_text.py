"""A record in an artist's words and the scene's units."""

import math
from typing import Any

import bpy

from ..core.base.limits import LARGEST
from ..core.base.records import label_of
from .records import number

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
_LADDERS = {"METRIC": ("METERS", "MILLIMETERS", "MICROMETERS"), "IMPERIAL": ("FEET", "INCHES")}
_SIZES = {"radius": "Radius", "major_radius": "Major Radius", "minor_radius": "Minor Radius"}
_ROUND_LABELS = {"Semi-Axis X": "Radius", "Focal Length X": "Focal Length"}
_SIZE_DIGITS, _ERROR_DIGITS = 5, 3


def shape_label(shape: object) -> str:
    return label_of(str(shape)).title().replace(" Of ", " of ")


def length_text(scene: bpy.types.Scene, value: float, digits: int = _SIZE_DIGITS) -> str:
    """Blender's own formatter ignores the scene's chosen unit, and shows 10 mm as 1 cm."""
    settings = scene.unit_settings
    if settings.system == "NONE":
        return _figure(value, digits)
    meters = value * settings.scale_length
    symbol, size = _UNITS[_unit_for(settings, abs(meters))]
    return f"{_figure(meters / size, digits)} {symbol}"


def unit_of(scene: bpy.types.Scene) -> tuple[str, float]:
    """One unit for a whole table: its symbol, and how many of it a Blender unit is."""
    settings = scene.unit_settings
    if settings.system == "NONE":
        return "units", 1.0
    symbol, size = _UNITS[_unit_for(settings, 1.0)]
    return symbol, settings.scale_length / size


def _unit_for(settings: bpy.types.UnitSettings, meters: float) -> str:
    """The unit that was chosen, or that the scale implies, or else one that suits the length."""
    ladder = _LADDERS[settings.system]
    if settings.length_unit in _UNITS and settings.length_unit != ladder[0]:
        return settings.length_unit
    for name, (_, size) in _UNITS.items():
        if size != 1 and math.isclose(size, settings.scale_length, rel_tol=1e-4):
            return name
    return next((name for name in ladder if not 0 < meters < 0.1 * _UNITS[name][1]), ladder[-1])


def _figure(value: float, digits: int) -> str:
    """Rounded to significant digits, with no exponent. What six decimals cannot show is 0."""
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    text = f"{value:z.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def angle_text(scene: bpy.types.Scene, value: float, digits: int = _SIZE_DIGITS) -> str:
    if scene.unit_settings.system_rotation == "RADIANS":
        return f"{_figure(value, digits)} rad"
    return f"{_figure(math.degrees(value), digits)}°"


def size_rows(
    scene: bpy.types.Scene, record: dict[str, Any], digits: int = _SIZE_DIGITS
) -> list[tuple[str, str]]:
    rows = [
        (label, length_text(scene, value, digits))
        for key, label in _SIZES.items()
        if (value := number(record, key)) is not None
    ]
    if (angle := number(record, "half_angle")) is not None:
        rows.append(("Half Angle", angle_text(scene, angle, digits)))
    if record.get("shape") == "FILLET":
        return _fillet_rows(scene, record, rows)
    if (focal_length := number(record, "focal_length")) is not None:
        rows.append(("Focal Length", length_text(scene, focal_length)))
    if isinstance(polynomial := record.get("polynomial"), dict):
        return [("Degree", f"{number(polynomial, 'degree') or 0:g}")]
    if record.get("shape") in ("BSPLINE", "BEZIER", "POLYNOMIAL"):
        return _net_rows(record)
    return rows + _quadric_rows(scene, record)


def _net_rows(record: dict[str, Any]) -> list[tuple[str, str]]:
    degrees, counts = [], []
    for side in ("",) if record.get("dimension") == 1 else ("_u", "_v"):
        degree, knots = number(record, f"degree{side}"), record.get(f"knots{side}")
        if degree is None or not isinstance(knots, list):
            return []
        repeated = 1 if knots[:2] == [0, 0] else degree
        degrees.append(degree)
        counts.append(
            len(knots) - degree - 1 - repeated * (side != "_v" and bool(record.get("closed")))
        )
    return [
        (label, " \N{MULTIPLICATION SIGN} ".join(f"{value:g}" for value in values))
        for label, values in (("Points", counts), ("Degree", degrees))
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
    rows = [("Method", shape_label(method)), *([] if method == "CHAMFER" else sizes)]
    parts = blends if isinstance(blends, list) else [record]
    radii = [radius for part in parts for radius in _lengths(part, "radii")]
    if radii and max(radii) > 1.01 * min(radii):
        rows += [
            ("Smallest", length_text(scene, min(radii))),
            ("Largest", length_text(scene, max(radii))),
        ]
    if (angle := number(record, "tangency")) is not None:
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
            (_ROUND_LABELS.get(label, label), x) for label, x in rows if not label.endswith(" Y")
        ]
    return [(label, length_text(scene, size)) for label, size in rows]


def quality_rows(scene: bpy.types.Scene, record: dict[str, Any]) -> list[tuple[str, str]]:
    """The inliers' errors come first, and those of all vertices follow if any were ignored."""
    share = number(record, "inlier_share")
    errors = [("RMS Error", "inlier_rms"), ("Worst Error", "inlier_max")]
    if share != 1:
        errors += [("RMS of All", "rms"), ("Worst of All", "max")]
    rows = [
        (label, length_text(scene, value, _ERROR_DIGITS))
        for label, key in errors
        if (value := number(record, key)) is not None
    ]
    if share is not None and (count := number(record, "count")):
        percent = _figure(math.floor(1000 * min(abs(share), 1)) / 10, 4)
        rows.insert(2, ("Inliers", f"{percent}% of {count:,.0f}"))
    if cost := _constraint_cost(scene, record):
        rows.append(("Constraints", cost))
    if (arc := number(record, "arc")) is not None:
        rows.append(("Covered Arc", angle_text(scene, arc, 3)))
    if "runner_up" in record:
        rows.append(("Runner-Up", shape_label(record["runner_up"])))
    return rows


def _constraint_cost(scene: bpy.types.Scene, record: dict[str, Any]) -> str | None:
    free, held = number(record, "free_rms"), number(record, "inlier_rms")
    if free is None or held is None:
        return None
    return f"+{length_text(scene, max(held - free, 0), 2)} RMS"


def summary_of_sizes(scene: bpy.types.Scene, record: dict[str, Any]) -> str:
    sizes = (" ".join(row) for row in size_rows(scene, record))
    return ", ".join([shape_label(record.get("shape")), *sizes])


def summary(scene: bpy.types.Scene, record: dict[str, Any]) -> str:
    """One line for the status bar."""
    rows = [*size_rows(scene, record), *quality_rows(scene, record)[:1]]
    line = f"{shape_label(record['shape'])}: " + ", ".join(" ".join(row) for row in rows)
    if cost := _constraint_cost(scene, record):
        line += f" (the constraints cost {cost})"
    if "runner_up" in record:
        line += f" ({shape_label(record['runner_up'])} fits about as well)"
    return line
