"""The types of quadric (Andrews and Séquin, section 2.1), and classifying an equation."""

from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Floats
from .equation import CONSTANT, LINEAR, SQUARES

FREE = None  # A sign that the type leaves open.
Sign = int | None


@dataclass(frozen=True)
class QuadricType:
    """The conditions that a type puts on the terms. Z is the axis that differs from the others."""

    name: str
    signs: tuple[Sign, Sign, Sign]  # Of the x², y² and z² terms.
    extruded: bool = False  # Whether it is a cylinder along Z.
    sheets: Sign = FREE  # The determinant's sign: 1 for one sheet, 0 for a cone, -1 for two.
    rotational: bool = False  # Whether it is a surface of revolution about Z.

    @property
    def degrees_of_freedom(self) -> int:
        lost = self.signs.count(0) + self.extruded + (self.sheets == 0) + 2 * self.rotational
        return 9 - lost

    @property
    def can_rotate(self) -> bool:
        """Whether the type includes surfaces of revolution that are not primitives."""
        return self.signs[0] == self.signs[1] and not self.extruded and self.sheets != 0

    def as_rotational(self) -> "QuadricType":
        return replace(self, rotational=self.can_rotate)


TYPES = {
    kind.name: kind
    for kind in (  # The simplest first.
        QuadricType("PARABOLIC_CYLINDER", (1, 0, 0), extruded=True),
        QuadricType("ELLIPTIC_CYLINDER", (1, 1, 0), extruded=True),
        QuadricType("HYPERBOLIC_CYLINDER", (1, -1, 0), extruded=True),
        QuadricType("ELLIPTIC_CONE", (1, 1, -1), sheets=0),
        QuadricType("ELLIPTIC_PARABOLOID", (1, 1, 0)),
        QuadricType("HYPERBOLIC_PARABOLOID", (1, -1, 0)),
        QuadricType("PARABOLOID", (FREE, FREE, 0)),
        QuadricType("ELLIPSOID", (1, 1, 1)),
        QuadricType("HYPERBOLOID_ONE_SHEET", (1, 1, -1), sheets=1),
        QuadricType("HYPERBOLOID_TWO_SHEETS", (1, 1, -1), sheets=-1),
        QuadricType("HYPERBOLOID", (1, 1, -1)),
        QuadricType("QUADRIC", (FREE, FREE, FREE)),
    )
}

# The key counts the squares with the commoner sign and with the other. Once the squares are
# completed, the four names are for: a linear term left, and a negative, zero or positive constant.
_NAMES = {
    (3, 0): ("", "ELLIPSOID", "POINT", "EMPTY"),
    (2, 1): ("", "HYPERBOLOID_ONE_SHEET", "ELLIPTIC_CONE", "HYPERBOLOID_TWO_SHEETS"),
    (2, 0): ("ELLIPTIC_PARABOLOID", "ELLIPTIC_CYLINDER", "LINE", "EMPTY"),
    (1, 1): (
        "HYPERBOLIC_PARABOLOID",
        "HYPERBOLIC_CYLINDER",
        "CROSSING_PLANES",
        "HYPERBOLIC_CYLINDER",
    ),
    (1, 0): ("PARABOLIC_CYLINDER", "PARALLEL_PLANES", "DOUBLE_PLANE", "EMPTY"),
    (0, 0): ("PLANE", "EMPTY", "EMPTY", "EMPTY"),
}


def classify(terms: Floats, tolerance: float = 1e-6) -> str:
    """The name of a quadric's type, degenerate or not. The terms are about data of size 1."""
    terms = terms / np.abs(terms).max()
    curved = np.abs(terms[SQUARES]) > tolerance
    if np.sign(terms[SQUARES][curved]).sum() < 0:
        terms = -terms
    squares, linear = terms[SQUARES][curved], terms[LINEAR]
    names = _NAMES[int((squares > 0).sum()), int((squares < 0).sum())]
    if np.linalg.norm(linear[~curved]) > tolerance:
        return names[0]
    constant = terms[CONSTANT] - linear[curved] ** 2 @ (1 / squares)
    return names[2 + int(np.sign(constant))] if abs(constant) > tolerance else names[2]
