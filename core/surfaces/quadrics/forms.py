"""Each proper type of quadric at unit size. Any other of the type is this one stretched."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ..protocol import ENDLESS, Span


@dataclass(frozen=True)
class Profile:
    """The curve that gives a unit quadric when it is turned about an axis."""

    at: Callable[[Floats], tuple[Floats, Floats]]  # From v to the radius and the height,
    coordinate: Callable[[Floats, Floats], Floats]  # and back.
    span: Span


@dataclass(frozen=True)
class Form:
    name: str
    terms: tuple[float, ...]
    sizes: str  # The axes whose stretch is free. The next one only says where they are measured.
    profile: Profile | None = None
    sheet_axis: int | None = None  # Two sheets lie on either side along it. The data's is positive.

    @property
    def extruded(self) -> bool:
        return self.terms[2] == self.terms[5] == 0


def _by_height(radius: Callable[[Floats], Floats], span: Span = ENDLESS) -> Profile:
    return Profile(lambda v: (radius(v), v), lambda across, along: along, span)


def _by_radius(height: Callable[[Floats], Floats]) -> Profile:
    return Profile(lambda v: (v, height(v)), lambda across, along: across, Span(low=0.0))


_MERIDIAN = Profile(
    lambda v: (np.cos(v), np.sin(v)),
    lambda across, along: np.arctan2(along, across),
    Span(-np.pi / 2, np.pi / 2),
)

FORMS = {
    form.name: form
    for form in (
        Form("ELLIPSOID", (1, 1, 1, 0, 0, 0, -1), "xyz", _MERIDIAN),
        Form(
            "HYPERBOLOID_ONE_SHEET",
            (1, 1, -1, 0, 0, 0, -1),
            "xyz",
            _by_height(lambda v: np.hypot(1, v)),
        ),
        Form(
            "HYPERBOLOID_TWO_SHEETS",
            (1, 1, -1, 0, 0, 0, 1),
            "xyz",
            _by_radius(lambda v: np.hypot(1, v)),
            2,
        ),
        Form("ELLIPTIC_CONE", (1, 1, -1, 0, 0, 0, 0), "xy", _by_radius(np.abs), 2),
        Form("ELLIPTIC_PARABOLOID", (1, 1, 0, 0, 0, -0.5, 0), "xy", _by_radius(np.square)),
        Form("HYPERBOLIC_PARABOLOID", (1, -1, 0, 0, 0, -0.5, 0), "xy"),
        Form("ELLIPTIC_CYLINDER", (1, 1, 0, 0, 0, 0, -1), "xy", _by_height(np.ones_like)),
        Form("HYPERBOLIC_CYLINDER", (1, -1, 0, 0, 0, 0, -1), "xy", sheet_axis=0),
        Form("PARABOLIC_CYLINDER", (1, 0, 0, 0, -0.5, 0, 0), "x"),
    )
}
