"""The syntax of a STEP file (ISO 10303-21), its curves, and an AP214 product in millimeters."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from ..base.arrays import Floats, arc_lengths, unit
from ..base.pose import Pose
from ..part.curves import Conic, Curve, Line

_MAX_NAME = 200  # Characters. Escaped, they stay far below the standard's limit on a string.


class Word(str):
    """A reference, an enumeration or anything else that is written as it stands."""


Value = bool | int | float | str | Sequence["Value"]

UNSET, DERIVED, UNSPECIFIED = Word("$"), Word("*"), Word(".UNSPECIFIED.")


def literal(value: Value) -> str:
    if isinstance(value, Word):
        return value
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, bool):
        return ".T." if value else ".F."
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        digits, _, exponent = repr(float(value)).partition("e")
        return digits + "." * ("." not in digits) + (f"E{exponent}" if exponent else "")
    return f"({','.join(map(literal, value))})"


def quoted(text: str) -> str:
    """A string in which every character stays text, whatever it would mean to a reader.

    Readers differ in how they scan quotes and comments, so those are written by number too.
    """

    def escaped(match: re.Match[str]) -> str:
        code = ord(match[0])
        code = 0xFFFD if 0xD800 <= code < 0xE000 else code
        return f"\\X2\\{code:04X}\\X0\\" if code < 0x10000 else f"\\X4\\{code:08X}\\X0\\"

    return "'" + re.sub(r"[^ -~]|['\\;*]", escaped, text[:_MAX_NAME]) + "'"


class StepFile:
    """Entities are numbered as they are added."""

    def __init__(self) -> None:
        self._lines = list[str]()
        application = self.add("APPLICATION_CONTEXT", "automotive design")
        protocol = "international standard", "automotive_design", 2000, application
        self.add("APPLICATION_PROTOCOL_DEFINITION", *protocol)
        self._product_context = self.add("PRODUCT_CONTEXT", "", application, "mechanical")
        self._design = self.add(
            "PRODUCT_DEFINITION_CONTEXT", "part definition", application, "design"
        )
        self._units = [
            self.add_text("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))"),
            self.add_text("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))"),
            self.add_text("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())"),
        ]

    @cached_property
    def parameter_space(self) -> Word:
        return self.add_text(
            "(GEOMETRIC_REPRESENTATION_CONTEXT(2) PARAMETRIC_REPRESENTATION_CONTEXT() "
            "REPRESENTATION_CONTEXT('',''))"
        )

    def add(self, kind: str, *values: Value) -> Word:
        return self.add_text(kind + literal(values))

    def add_text(self, entity: str) -> Word:
        self._lines.append(f"#{len(self._lines) + 1}={entity};")
        return Word(f"#{len(self._lines)}")

    def point(self, point: Floats) -> Word:
        return self.add("CARTESIAN_POINT", "", point.tolist())

    def direction(self, vector: Floats) -> Word:
        return self.add("DIRECTION", "", vector.tolist())

    def placement(self, pose: Pose) -> Word:
        axes = self.direction(pose.axis), self.direction(pose.axes[0])
        return self.add("AXIS2_PLACEMENT_3D", "", self.point(pose.origin), *axes)

    def product(self, name: str, kind: str, items: Iterable[Word], tolerance: float) -> None:
        """Add a named part, whose shape is a representation of this kind."""
        measure = Word(f"LENGTH_MEASURE({literal(float(tolerance))})")
        uncertainty = self.add(
            "UNCERTAINTY_MEASURE_WITH_UNIT", measure, self._units[0], "distance_accuracy_value", ""
        )
        context = self.add_text(
            "(GEOMETRIC_REPRESENTATION_CONTEXT(3) "
            f"GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({uncertainty})) "
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT({literal(self._units)}) REPRESENTATION_CONTEXT('',''))"
        )
        shape = self.add(kind, name, [self.placement(Pose.at(np.zeros(3))), *items], context)
        product = self.add("PRODUCT", name, name, "", [self._product_context])
        self.add("PRODUCT_RELATED_PRODUCT_CATEGORY", "part", UNSET, [product])
        formation = self.add("PRODUCT_DEFINITION_FORMATION", "", "", product)
        definition = self.add("PRODUCT_DEFINITION", "design", "", formation, self._design)
        definition = self.add("PRODUCT_DEFINITION_SHAPE", "", "", definition)
        self.add("SHAPE_DEFINITION_REPRESENTATION", definition, shape)

    def text(self, name: str) -> str:
        time = datetime.now(UTC).isoformat(timespec="seconds")
        header = [
            "FILE_DESCRIPTION((''),'2;1');",
            f"FILE_NAME{literal([name, time, [''], [''], 'Surface Fit', 'Surface Fit', ''])};",
            "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));",
        ]
        sections = "HEADER;", *header, "ENDSEC;", "DATA;", *self._lines, "ENDSEC;"
        return "\n".join(["ISO-10303-21;", *sections, "END-ISO-10303-21;", ""])


def curve_entity(file: StepFile, curve: Curve) -> Word:
    if isinstance(curve, Line):
        vector = file.add("VECTOR", "", file.direction(unit(curve.ends[1] - curve.ends[0])), 1.0)
        return file.add("LINE", "", file.point(curve.ends[0]), vector)
    if isinstance(curve, Conic):
        kind, radii = ("CIRCLE", curve.radii[:1]) if curve.is_circle else ("ELLIPSE", curve.radii)
        return file.add(kind, "", file.placement(curve.pose), *radii.tolist())
    points = [file.point(point) for point in curve.control_points]
    shape = curve.degree, points, UNSPECIFIED, curve.is_closed, False
    return file.add("B_SPLINE_CURVE_WITH_KNOTS", "", *shape, *knot_values(curve.knots), UNSPECIFIED)


def parameter_range(curve: Curve) -> Floats:
    """The parameters at which a curve's entity starts and ends."""
    if isinstance(curve, Line):
        return arc_lengths(curve.ends)
    return curve.angles if isinstance(curve, Conic) else curve.knots[[0, -1]]


def knot_values(knots: Floats) -> tuple[list[int], list[float]]:
    """How often each distinct knot is repeated, and those knots."""
    values, counts = np.unique(knots, return_counts=True)
    return counts.tolist(), values.tolist()
