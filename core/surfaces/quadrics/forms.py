"""Each proper type of quadric at unit size, and the two charts in which one is meshed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.pose import Pose
from ..protocol import FULL_TURN, LATITUDES, UNBOUNDED, Span
from . import equation


@dataclass(frozen=True)
class Meridian:
    """The curve that gives a unit quadric when it is turned about an axis."""

    at: Callable[[Floats], tuple[Floats, Floats]]  # Maps v to the radius and the height.
    coordinate: Callable[[Floats, Floats], Floats]  # Maps the radius and the height to v.
    span: Span


@dataclass(frozen=True)
class Form:
    """A proper type of quadric with all semi-axes 1, as seven terms in its principal frame."""

    name: str
    terms: tuple[float, ...]
    sizes: str  # The axes with a free semi-axis. The next only says where those are measured.
    meridian: Meridian | None = None
    sheet_axis: int | None = None  # Separates two sheets. The one on its + side is meshed.

    @property
    def extruded(self) -> bool:
        return self.terms[2] == self.terms[5] == 0


def _by_height(radius: Callable[[Floats], Floats]) -> Meridian:
    return Meridian(lambda v: (radius(v), v), lambda radial, axial: axial, UNBOUNDED)


def _by_radius(height: Callable[[Floats], Floats]) -> Meridian:
    return Meridian(lambda v: (v, height(v)), lambda radial, axial: radial, Span(low=0.0))


_SEMICIRCLE = Meridian(lambda v: (np.cos(v), np.sin(v)), lambda r, z: np.arctan2(z, r), LATITUDES)
_WAIST = _by_height(lambda v: np.hypot(1, v))
_BOWL = _by_radius(lambda v: np.hypot(1, v))

FORMS = {
    form.name: form
    for form in (
        Form("ELLIPSOID", (1, 1, 1, 0, 0, 0, -1), "xyz", _SEMICIRCLE),
        Form("HYPERBOLOID_ONE_SHEET", (1, 1, -1, 0, 0, 0, -1), "xyz", _WAIST),
        Form("HYPERBOLOID_TWO_SHEETS", (1, 1, -1, 0, 0, 0, 1), "xyz", _BOWL, sheet_axis=2),
        Form("ELLIPTIC_CONE", (1, 1, -1, 0, 0, 0, 0), "xy", _by_radius(np.abs), sheet_axis=2),
        Form("ELLIPTIC_PARABOLOID", (1, 1, 0, 0, 0, -0.5, 0), "xy", _by_radius(np.square)),
        Form("HYPERBOLIC_PARABOLOID", (1, -1, 0, 0, 0, -0.5, 0), "xy"),
        Form("ELLIPTIC_CYLINDER", (1, 1, 0, 0, 0, 0, -1), "xy", _by_height(np.ones_like)),
        Form("HYPERBOLIC_CYLINDER", (1, -1, 0, 0, 0, 0, -1), "xy", sheet_axis=0),
        Form("PARABOLIC_CYLINDER", (1, 0, 0, 0, -0.5, 0, 0), "x"),
    )
}


@dataclass(frozen=True, eq=False)
class PolarChart:
    """A chart in which u is the angle about one of the axes, and v runs along the meridian."""

    meridian: Meridian
    axis: int

    @property
    def spans(self) -> tuple[Span, Span]:
        return FULL_TURN, self.meridian.span

    def coordinates(self, local: Floats, semi_axes: Floats) -> tuple[Floats, Floats]:
        x, y, z = np.roll(local / semi_axes[:, None], 2 - self.axis, axis=0)
        return np.arctan2(y, x), self.meridian.coordinate(np.hypot(x, y), z)

    def local_at(self, u: Floats, v: Floats, semi_axes: Floats, terms: Floats) -> Floats:
        radial, axial = self.meridian.at(v)
        around = np.array([radial * np.cos(u), radial * np.sin(u), axial])
        return np.roll(around, self.axis - 2, axis=0) * semi_axes[:, None]


@dataclass(frozen=True, eq=False)
class HeightChart:
    """A chart over the XY of a view, of the side of the quadric that faces along the view's Z."""

    view: Pose
    spans = UNBOUNDED, UNBOUNDED

    def coordinates(self, local: Floats, semi_axes: Floats) -> tuple[Floats, Floats]:
        x, y, _ = self.view.local(local.T)
        return x, y

    def local_at(self, u: Floats, v: Floats, semi_axes: Floats, terms: Floats) -> Floats:
        base, up = self.view.world(np.array([u, v, np.zeros_like(u)])).T, self.view.axis
        value, slope = equation.evaluate(terms, base), up @ equation.half_gradient(terms, base)
        bend = terms[equation.SQUARES] @ up**2
        discriminant = slope**2 - bend * value
        root = np.sqrt(np.abs(discriminant))
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.where(slope > 0, -value / (slope + root), (root - slope) / bend)
        # Beyond the silhouette a vertical line misses the quadric, so take the nearest point.
        missed = (discriminant < 0) | ~np.isfinite(height)
        local = base + up[:, None] * np.where(missed, 0, height)
        distance, normal = equation.offset(terms, local[:, missed])
        local[:, missed] -= distance * normal
        return local
