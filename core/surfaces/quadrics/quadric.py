"""A quadric in canonical form: a center, three axes and their semi-axes."""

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
from .forms import FORMS, Form, HeightChart, PolarChart

_MIN_VIEW_COSINE = np.cos(np.radians(88))  # Keeps a height chart's normals off its horizon.
_MAX_CHART_POINTS = 2000  # A work limit on choosing a chart.
_MAX_COST_RATIO = 0.7  # A less tidy chart is taken only if it shrinks the mesh to this share.
_PARTIAL_CHART_PENALTY = 10  # A chart that misses some points has to be this many times smaller.
_SHEET_TOLERANCE = 0.02  # Sizes of the data. A point this little past an apex is on neither sheet.


@dataclass(frozen=True, eq=False)
class Quadric(AnalyticSurface):
    """A unit `form`, scaled along each axis of the pose. A paraboloid's center is its vertex."""

    semi_x: float
    semi_y: float
    semi_z: float
    form: Form
    rotational: bool = False
    degenerate: str | None = None  # The degenerate type that this quadric stands in for, if any.
    chart: PolarChart | HeightChart | None = None  # Set by `charted_for`.

    lengths = ("semi_x", "semi_y", "semi_z")

    @property
    def scales(self) -> Floats:
        return np.array([self.semi_x, self.semi_y, self.semi_z])

    @cached_property
    def terms(self) -> Floats:
        return np.divide(self.form.terms, np.r_[self.scales**2, self.scales, 1.0])

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        return equation.offset(self.terms, local)

    def equation(self, points: Floats) -> tuple[Floats, Floats]:
        local, terms = self.pose.local(points), self.terms * self.scales[:2].min() / 2
        gradient = 2 * equation.half_gradient(terms, local)
        return equation.evaluate(terms, local), gradient.T @ self.pose.axes

    def share_on_other_sheet(self, points: Floats) -> float:
        """The share of these surface points that are not on the sheet that is meshed."""
        axis = self.form.sheet_axis
        if axis is None:
            return 0.0
        return float(np.mean(self.pose.local(points)[axis] < -_SHEET_TOLERANCE))

    @property
    def motions(self) -> tuple[str, ...]:
        return SHIFTS[: 2 if self.form.extruded else 3] + TURNS[: 2 if self.rotational else 3]

    @property
    def dimensions(self) -> tuple[str, ...]:
        return self._size_names(self.form.sizes)

    def _size_names(self, axes: str) -> tuple[str, ...]:
        """The fields of these axes' semi-axes. In a rotational quadric, x stands for y too."""
        return tuple(f"semi_{axis}" for axis in axes if axis != "y" or not self.rotational)

    def _dimension_derivatives(self, foot: Floats, normal: Floats) -> list[Floats | float]:
        by_axis = -foot * normal / self.scales[:, None]
        if self.rotational:
            by_axis[0] += by_axis[1]
        return [by_axis[self.lengths.index(name)] for name in self.dimensions]

    def resized(self, sizes: Mapping[str, float]) -> Self:
        changed = super().resized(sizes)
        return replace(changed, semi_y=changed.semi_x) if self.rotational else changed

    @property
    def is_valid(self) -> bool:
        return bool((self.scales > 0).all())

    def sizes(self) -> dict[str, float]:
        """The semi-axes. A paraboloid's or cone's last is the depth at which the others hold."""
        names = self._size_names("xy" if self.form.extruded else "xyz")
        return {name: float(getattr(self, name)) for name in names}

    def facing_axis(self, direction: Floats) -> Self:
        """The same quadric. A triaxial ellipsoid takes the axis nearest the direction as its Z."""
        if self.form.name != "ELLIPSOID" or self.rotational:
            return self
        order = np.roll(np.arange(3), 2 - np.abs(self.pose.axes @ direction).argmax())
        turned = replace(self, pose=Pose(self.pose.origin, self.pose.axes[order]), chart=None)
        return turned.resized(dict(zip(self.lengths, self.scales[order], strict=True)))

    def moved(self, motion: Similarity) -> Self:
        return replace(super().moved(motion), chart=None)

    def charted_for(self, points: Floats) -> Self:
        """The same quadric, with the chart that covers the points with little to spare."""
        feet = self.nearest(points[thinned(len(points), _MAX_CHART_POINTS)])
        size = float(length(np.ptp(feet, axis=0)))
        best, least_cost = None, np.inf
        for chart, covers in self._charts(self.pose.local(feet)):
            option = replace(self, chart=chart)
            extent = Extent.covering(option, feet, 2 * size / np.sqrt(len(feet)))
            lattice = extent.grid(*np.tile(np.linspace(0, 1, 17), (2, 1))).reshape(-1, 3)
            overshoot = max(float(length(np.ptp(lattice, axis=0))) / size, 1)
            penalty = 1 if covers else _PARTIAL_CHART_PENALTY
            cost = math.prod(extent.side_lengths()) * overshoot**2 * penalty
            if best is None or cost < _MAX_COST_RATIO * least_cost:
                best, least_cost = option, cost
        assert best is not None
        return best

    def _charts(self, feet: Floats) -> Iterator[tuple[PolarChart | HeightChart, bool]]:
        """Yield charts for local surface points (3, n), each with whether it reaches them all.

        The tidiest come first: around an axis, then along an axis, and last as the data lies.
        """
        if self.form.meridian is not None:
            is_triaxial = self.form.name == "ELLIPSOID" and not self.rotational
            for axis in (2, 0, 1) if is_triaxial else (2,):
                yield PolarChart(self.form.meridian, axis), True
        feet = self._on_one_sheet(feet)
        normals, middle = self._offset(feet)[1], feet.mean(axis=1)
        for direction in np.vstack([np.eye(3), -np.eye(3)]):
            if (direction @ normals).min() > _MIN_VIEW_COSINE:
                yield HeightChart(Pose.along(middle, direction)), True
        mean = unit(normals.mean(axis=1) + 1e-6 * normals[:, 0])
        if self.form.extruded:  # Keep the rulings straight.
            view = Pose(middle, np.array([np.cross((0, 0, 1), mean), (0, 0, 1), mean]))
        else:
            view = smallest_rectangle(Pose.along(middle, mean), feet.T)
        yield HeightChart(view), bool((mean @ normals).min() > _MIN_VIEW_COSINE)

    def _on_one_sheet(self, feet: Floats) -> Floats:
        """Replace the local surface points on the other sheet by a point of the meshed one."""
        if self.form.sheet_axis is None:
            return feet
        heights = feet[self.form.sheet_axis]
        return np.where(heights >= min(heights.max(), 0), feet, feet[:, [heights.argmax()]])

    def overhead(self, points: Floats) -> Floats:
        if isinstance(self.chart, HeightChart):
            return self.chart.view.axis @ self.pose.axes
        return super().overhead(points)

    def with_closed_chart(self) -> Self:
        if self.form.meridian is None or isinstance(self.chart, PolarChart):
            return self
        return replace(self, chart=PolarChart(self.form.meridian, 2))

    @property
    def _chart(self) -> PolarChart | HeightChart:
        assert self.chart is not None, "call charted_for first"
        return self.chart

    @property
    def spans(self) -> tuple[Span, Span]:
        return self._chart.spans

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        local = self.pose.local(points)
        distance, normal = self._offset(local)
        return self._chart.coordinates(self._on_one_sheet(local - distance * normal), self.scales)

    def points_at(self, u: Floats, v: Floats) -> Floats:
        return self.pose.world(self._chart.local_at(u, v, self.scales, self.terms))

    def covered_arc(self, points: Floats, around: Span) -> float | None:
        return around.width if isinstance(self.chart, PolarChart) and self.chart.axis == 2 else None

    def record(self) -> Record:
        """The quadric as plain values, with coefficients about the center for conditioning."""
        coefficients = equation.world_coefficients(self.pose, self.terms)
        stand_in = {"degenerate": self.degenerate, "shown_as": self.form.name}
        return {
            "shape": "QUADRIC" if self.degenerate else self.form.name,
            **(stand_in if self.degenerate else {}),
            "origin": self.pose.origin.tolist(),
            "coefficients": (coefficients / np.abs(coefficients[4:]).max()).tolist(),
            "center": self.pose.origin.tolist(),
            "axis": self.pose.axis.tolist(),
            "axes": self.pose.axes.ravel().tolist(),
            "semi_axes": self.scales[: 2 if self.form.extruded else 3].tolist(),
            "rotational": self.rotational,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        pose = Pose(read_array(record, "center", 3), read_axes(record, "axes", 3))
        form = FORMS[read_name(record, "shown_as" if "shown_as" in record else "shape", FORMS)]
        semi_axes = read_positive(record, "semi_axes", 2 if form.extruded else 3)
        x, y, z = map(float, np.append(semi_axes, 1.0)[:3])
        is_rotational = bool(record.get("rotational") and np.isclose(x, y, atol=0))
        return cls(pose, x, y, z, form, is_rotational, record.get("degenerate"))
