"""The two ways in which a quadric is meshed. Both work in its own frame."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...base.pose import Pose
from ..protocol import ENDLESS, FULL_TURN, Span
from . import equation
from .forms import Profile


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
