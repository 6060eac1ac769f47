"""Each proper type of quadric at unit size, and the two charts in which one is meshed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.pose import Pose
from ..protocol import ENDLESS, FULL_TURN, Span
from . import equation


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


@dataclass(frozen=True, eq=False)
class Polar:
    """Round one of the axes and along the profile, as for the primitives."""

    profile: Profile
    axis: int

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, self.profile.span

    def coordinates(self, local: Floats, stretch: Floats) -> tuple[Floats, Floats]:
        x, y, z = np.roll(local / stretch[:, None], 2 - self.axis, axis=0)
        return np.arctan2(y, x), self.profile.coordinate(np.hypot(x, y), z)

    def local_at(self, u: Floats, v: Floats, stretch: Floats, terms: Floats) -> Floats:
        across, along = self.profile.at(v)
        around = np.array([across * np.cos(u), across * np.sin(u), along])
        return np.roll(around, self.axis - 2, axis=0) * stretch[:, None]


@dataclass(frozen=True, eq=False)
class Graph:
    """A height over the XY of a view, on the side of the quadric that faces up the view's Z."""

    view: Pose
    spans = ENDLESS, ENDLESS

    def coordinates(self, local: Floats, stretch: Floats) -> tuple[Floats, Floats]:
        x, y, _ = self.view.local(local.T)
        return x, y

    def local_at(self, u: Floats, v: Floats, stretch: Floats, terms: Floats) -> Floats:
        base, up = self.view.world(np.array([u, v, np.zeros_like(u)])).T, self.view.axis
        value, slope = equation.evaluate(terms, base), up @ equation.half_gradient(terms, base)
        bend = terms[equation.SQUARES] @ up**2
        discriminant = slope**2 - bend * value
        root = np.sqrt(np.abs(discriminant))
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.where(slope > 0, -value / (slope + root), (root - slope) / bend)
        # Past the quadric's outline a line misses it, and the nearest point has to do.
        missed = (discriminant < 0) | ~np.isfinite(height)
        local = base + up[:, None] * np.where(missed, 0, height)
        distance, normal = equation.offset(terms, local[:, missed])
        local[:, missed] -= distance * normal
        return local
