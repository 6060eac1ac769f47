"""A quadric in the form that people read: a center, three axes and their semi-axes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...base.arrays import Floats, length, thinned, unit
from ...base.pose import Pose, Similarity
from ...base.records import Record, read_array, read_axes, read_name, read_positive
from ..analytic import SHIFTS, TURNS, AnalyticSurface
from ..extent import Extent, smallest_rectangle
from ..protocol import Span
from . import equation
from .forms import FORMS, Form, Graph, Polar

_STEEPEST = np.cos(np.radians(88))  # A graph's normals stay this far from its view's horizon.

# A later chart is taken only if its mesh is smaller by this factor. They come in the order of
# their tidiness: round an axis, along the axes, and last as the data happens to lie.
_WORTH_CHANGING = 0.7
_PARTIAL = 10  # A chart that misses some of the points has to be this much smaller.


@dataclass(frozen=True, eq=False)
class Quadric(AnalyticSurface):
    """The `form`, stretched along each axis of the pose. A paraboloid's center is its vertex."""

    semi_x: float
    semi_y: float
    semi_z: float
    form: Form
    rotational: bool = False
    degenerate: str | None = None  # What it stands in for, if that has no semi-axes.
    chart: Polar | Graph | None = None  # Chosen when it is settled.

    lengths = ("semi_x", "semi_y", "semi_z")

    @property
    def stretch(self) -> Floats:
        return np.array([self.semi_x, self.semi_y, self.semi_z])

    @cached_property
    def terms(self) -> Floats:
        return np.divide(self.form.terms, np.r_[self.stretch**2, self.stretch, 1.0])

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return equation.offset(self.terms, local)

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        local, terms = self.pose.local(points), self.terms * self.stretch[:2].min() / 2
        gradient = 2 * equation.half_gradient(terms, local)
        return equation.evaluate(terms, local), gradient.T @ self.pose.axes

    def lesser_sheet(self, points: Floats) -> float:
        """The share of these points of the surface that are not on the sheet that is meshed."""
        axis = self.form.sheet_axis
        return 0.0 if axis is None else float(np.mean(self.pose.local(points)[axis] < -0.02))

    # Refinement

    @property
    def motions(self) -> tuple[str, ...]:
        return SHIFTS[: 2 if self.form.extruded else 3] + TURNS[: 2 if self.rotational else 3]

    @property
    def dimensions(self) -> tuple[str, ...]:
        return tuple(
            f"semi_{axis}" for axis in self.form.sizes if axis != "y" or not self.rotational
        )

    def _by_dimension(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        rates = dict(zip(self.lengths, -foot * normal / self.stretch[:, None], strict=True))
        if self.rotational:
            rates["semi_x"] = rates["semi_x"] + rates["semi_y"]
        return [rates[name] for name in self.dimensions]

    def resized(self, sizes: Mapping[str, float]) -> Self:
        changed = super().resized(sizes)
        return replace(changed, semi_y=changed.semi_x) if self.rotational else changed

    @property
    def is_valid(self) -> bool:
        return bool((self.stretch > 0).all())

    def sizes(self) -> dict[str, float]:
        """For a paraboloid or a cone, the last is the depth at which the others are measured."""
        names = self.lengths[: 2 if self.form.extruded else 3]
        return {
            name: float(getattr(self, name))
            for name in names
            if name != "semi_y" or not self.rotational
        }

    def facing_axis(self, direction: Floats) -> Self:
        """An ellipsoid's Z is whichever of its axes is asked about."""
        if self.form.name != "ELLIPSOID" or self.rotational:
            return self
        order = np.roll(np.arange(3), 2 - np.abs(self.pose.axes @ direction).argmax())
        turned = replace(self, pose=Pose(self.pose.origin, self.pose.axes[order]), chart=None)
        return turned.resized(dict(zip(self.lengths, self.stretch[order], strict=True)))

    def moved(self, motion: Similarity) -> Self:
        return replace(super().moved(motion), chart=None)

    # Meshing

    def charted_for(self, points: Floats) -> Self:
        """With the chart that covers the points with little to spare."""
        feet = self.nearest(points[thinned(len(points), 2000)])
        size = float(length(np.ptp(feet, axis=0)))
        best, least = None, np.inf
        for chart, covers in self._charts(self.pose.local(feet)):
            option = replace(self, chart=chart)
            extent = Extent.covering(option, feet, 2 * size / np.sqrt(len(feet)))
            lattice = extent.grid(*np.tile(np.linspace(0, 1, 17), (2, 1))).reshape(-1, 3)
            overshoot = max(float(length(np.ptp(lattice, axis=0))) / size, 1)
            cost = math.prod(extent.side_lengths()) * overshoot**2 * (1 if covers else _PARTIAL)
            if best is None or cost < _WORTH_CHANGING * least:
                best, least = option, cost
        assert best is not None
        return best

    def _charts(self, feet: Floats) -> Iterator[tuple[Polar | Graph, bool]]:
        """Charts for local points of the surface, each with whether it reaches them all."""
        if self.form.profile is not None:
            is_triaxial = self.form.name == "ELLIPSOID" and not self.rotational
            for axis in (2, 0, 1) if is_triaxial else (2,):
                yield Polar(self.form.profile, axis), True
        feet = self._on_one_sheet(feet)
        normals, middle = self._offset(feet)[1], feet.mean(axis=1)
        for way in np.vstack([np.eye(3), -np.eye(3)]):
            if (way @ normals).min() > _STEEPEST:
                yield Graph(Pose.along(middle, way)), True
        mean = unit(normals.mean(axis=1) + 1e-6 * normals[:, 0])
        if self.form.extruded:  # Keep the rulings straight.
            view = Pose(middle, np.array([np.cross((0, 0, 1), mean), (0, 0, 1), mean]))
        else:
            view = smallest_rectangle(Pose.along(middle, mean), feet.T)
        yield Graph(view), bool((mean @ normals).min() > _STEEPEST)

    def _on_one_sheet(self, feet: Floats) -> Floats:
        """Local points of the surface, with those on the lesser sheet replaced by another."""
        if self.form.sheet_axis is None:
            return feet
        heights = feet[self.form.sheet_axis]
        return np.where(heights >= min(heights.max(), 0), feet, feet[:, [heights.argmax()]])

    def overhead(self, points: Floats) -> Floats:
        if isinstance(self.chart, Graph):
            return self.chart.view.axis @ self.pose.axes
        return super().overhead(points)

    def with_closed_chart(self) -> Self:
        if self.form.profile is None or isinstance(self.chart, Polar):
            return self
        return replace(self, chart=Polar(self.form.profile, 2))

    @property
    def _chart(self) -> Polar | Graph:
        assert self.chart is not None, "settle it first"
        return self.chart

    @property
    def spans(self) -> tuple[Span, Span]:
        return self._chart.spans

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        return self._chart.coordinates(self._on_one_sheet(local - distance * normal), self.stretch)

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.pose.world(self._chart.local_at(u, v, self.stretch, self.terms))

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        return around.width if isinstance(self.chart, Polar) and self.chart.axis == 2 else None

    # Records

    def record(self) -> Record:
        """The coefficients are about the center, where they are best conditioned."""
        coefficients = equation.world_coefficients(self.pose, self.terms)
        return {
            "shape": "QUADRIC" if self.degenerate else self.form.name,
            **(
                {"degenerate": self.degenerate, "shown_as": self.form.name}
                if self.degenerate
                else {}
            ),
            "origin": self.pose.origin.tolist(),
            "coefficients": (coefficients / np.abs(coefficients[4:]).max()).tolist(),
            "center": self.pose.origin.tolist(),
            "axis": self.pose.axis.tolist(),
            "axes": self.pose.axes.ravel().tolist(),
            "semi_axes": self.stretch[: 2 if self.form.extruded else 3].tolist(),
            "rotational": self.rotational,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        pose = Pose(read_array(record, "center", 3), read_axes(record, "axes", 3))
        form = FORMS[read_name(record, "shown_as" if "shown_as" in record else "shape", FORMS)]
        semi_axes = read_positive(record, "semi_axes", 2 if form.extruded else 3)
        x, y, z = map(float, np.append(semi_axes, 1.0)[:3])
        return cls(pose, x, y, z, form, bool(record.get("rotational")), record.get("degenerate"))
