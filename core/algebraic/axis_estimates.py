"""The first estimates of a surface's axis. A cylinder's or a cone's axis is first found here.

All are direct fits to samples and their normals (Andrews and Séquin, section 4). No one estimate
suits all data, so `AxisEstimates` lists several candidates. Each shape's `starts` makes surfaces
of them, and `estimation/candidate.py` refines those that lie closest to the samples.

A cylinder starts from `cylinders`. Its axis runs in the direction most nearly perpendicular to all
the normals (`translation_direction` in `kinematic_fields.py`), and passes through the center of the
circle that the samples form when seen along that direction. The flattest axes of Taubin's quadric
and the samples' principal axes are tried as directions too.

A cone starts from `revolution_axes`, as do a torus and a quadric of revolution. Its axis is that of
the rotation which best slides the surface along itself (`rotation_axes` in `kinematic_fields.py`).
The cylinders' axes are tried too. `Cone.starts` then finds the half angle, by fitting a line to
the samples' radii and heights about each axis.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, unit
from ..base.limits import MAX_RADIUS
from ..base.pose import Pose
from ..mesh.samples import Samples
from .kinematic_fields import rotation_axes, scaling_center, translation_direction
from .methods import AlgebraicProblem, fit_sphere
from .scatter import Scatter, monomials
from .taubin import taubin, taubin_sphere

_MIN_SAMPLES_FOR_NORMALS = 60  # Fewer points give poor normals, but are cheap to search.
_SEARCH_DIRECTIONS = 48  # On a hemisphere, which puts them about 20° apart.
_AXIS_TILTS = np.radians([-70, -45, -15, 15, 45, 70])  # A coarse search of the unknown tilt.


@dataclass(frozen=True, eq=False)
class AxisEstimates:
    """Candidate axes and other direct fits for one set of samples, each computed on demand."""

    samples: Samples
    normals: Floats  # (n, 3), of either sign
    thorough: bool = False  # Also try axes from curvatures, and search all directions if sparse.
    method: str | None = None  # The one direct method to use, if one was asked for.

    @classmethod
    def for_direction(
        cls, samples: Samples, direction: Floats, through: ArrayLike | None
    ) -> "AxisEstimates":
        """Make estimates for an axis whose direction is given, and perhaps a point on it too."""
        estimates = cls(samples, np.tile(direction, (len(samples), 1)))
        line = estimates._revolution_axis(direction)
        if through is not None:
            line = estimates._centered(Pose(np.array(through), line.axes))
        return estimates._with_cached(
            directions=[direction], translation_directions=[direction], revolution_axes=[line]
        )

    def applied_to(self, samples: Samples, method: str) -> "AxisEstimates":
        """Keep the candidate axes, but fit shapes about them to other samples, by `method`."""
        names = ("directions", "translation_directions", "revolution_axes", "apexes")
        values = {name: getattr(self, name) for name in names}
        return AxisEstimates(samples, self.normals[:0], method=method)._with_cached(**values)

    def _with_cached(self, **values: object) -> "AxisEstimates":
        assert all(hasattr(AxisEstimates, name) for name in values)
        vars(self).update(values)  # Where the cached properties look first.
        return self

    def sphere(self, columns: Floats) -> tuple[Floats, float]:
        """Fit a circle or sphere to the samples' coordinates (d, n). Return center and radius."""
        if self.method is None and len(self.samples) > len(columns) + 1:
            return taubin_sphere(columns, self.samples.shares)
        return fit_sphere(columns, self.samples.shares, self.method or "TAUBIN")

    @property
    def plane(self) -> Pose:
        """The frame of the plane that best fits the samples, with Z as its normal."""
        centroid = self.samples.centroid
        if self.method is None and len(self.samples) > 3:
            return Pose.along(centroid, self.samples.principal_axes[0])
        span = np.eye(4, 10)  # The terms 1, x, y and z of a quadric.
        problem = AlgebraicProblem(self.samples.points - centroid, self.samples.shares, span)
        solution = problem.solve(self.method or "TAUBIN")
        normal = solution[1:4]
        return Pose.along(centroid - solution[0] * normal / (normal @ normal), normal)

    @property
    def is_sparse(self) -> bool:
        """Whether the samples are so few that every direction is searched for the axis."""
        return self.thorough and len(self.samples) < _MIN_SAMPLES_FOR_NORMALS

    @cached_property
    def quadric(self) -> Floats:
        """The ten coefficients of Taubin's general quadric through the samples."""
        return taubin(Scatter.of(monomials(3, 2), self.samples.points, self.samples.shares))[0]

    @cached_property
    def normal_fields(self) -> list[Floats]:
        """Three sets of normals (n, 3), each of which gives its own candidate axes.

        The given normals of a dense scan are mostly noise, so the gradients of a fitted quadric
        and of a fitted cyclide are used as well.
        """
        points, quartics = self.samples.points, monomials(3, 4)
        cyclide = taubin(Scatter.of(quartics, points, self.samples.shares), _cyclide_span())[0]
        return [
            self.normals,
            unit(monomials(3, 2).gradient(self.quadric, points)),
            unit(quartics.gradient(cyclide, points)),
        ]

    @cached_property
    def translation_directions(self) -> list[Floats]:
        """The likeliest directions of a cylinder's axis, along which the surface is straight."""
        curvatures, axes = np.linalg.eigh(monomials(3, 2).hessian(self.quadric))
        fields = (translation_direction(self.samples, normals) for normals in self.normal_fields)
        return [*fields, *axes.T[np.argsort(np.abs(curvatures))[:2]]]

    @cached_property
    def directions(self) -> list[Floats]:
        """All directions to try for a cylinder's axis, the likeliest first."""
        searched = _hemisphere_directions() if self.is_sparse else ()
        return [*self.translation_directions, *self.samples.principal_axes, *searched]

    @cached_property
    def apexes(self) -> list[Floats | None]:
        """Candidates for an elliptic cone's apex. An entry is None if the apex is at infinity."""
        return [scaling_center(self.samples, normals) for normals in self.normal_fields]

    @cached_property
    def height_field(self) -> tuple[Pose, Floats]:
        """The best plane's frame, and in it the quadric coefficients of a fitted z = f(x, y)."""
        frame = Pose.along(self.samples.centroid, self.samples.principal_axes[0])
        terms = monomials(3, 2)(frame.local(self.samples.points).T) * np.sqrt(self.samples.shares)
        in_plane = [0, 1, 2, 4, 5, 7]  # The terms 1, x, y, x², y² and xy. Term 3 is z.
        coefficients = -np.eye(10)[3]
        coefficients[in_plane] = np.linalg.lstsq(terms[in_plane].T, terms[3], rcond=None)[0]
        return frame, coefficients

    @cached_property
    def cylinders(self) -> list[tuple[Pose, float]]:
        """Candidate cylinders as (axis, radius): a circle fitted along each of `directions`."""
        cylinders = []
        for direction in self.directions:
            frame = Pose.along(self.samples.centroid, direction)
            center, radius = self.sphere(frame.local(self.samples.points)[:2])
            cylinders.append((Pose(frame.origin + center @ frame.axes[:2], frame.axes), radius))
        return cylinders

    @cached_property
    def revolution_axes(self) -> list[Pose]:
        """Candidate axes of a cone or other surface of revolution, each the Z of a frame."""
        fields = (rotation_axes(self.samples, normals, count=2) for normals in self.normal_fields)
        lines = [axis for axes in fields for axis in axes] + [axis for axis, _ in self.cylinders]
        if self.thorough:
            lines += self._curvature_axes()
        if self.is_sparse:
            lines += [self._revolution_axis(direction) for direction in self.directions]
        return [self._centered(line) for line in lines]

    def _centered(self, line: Pose) -> Pose:
        """Slide an axis's origin along it, to the point nearest to the samples' centroid."""
        slide = (self.samples.centroid - line.origin) @ line.axis
        return Pose(line.origin + slide * line.axis, line.axes)

    def _curvature_axes(self) -> list[Pose]:
        """Candidate axes from the principal curvatures, for shallow data with near-equal normals.

        The axis passes through one center of principal curvature (Meusnier) and lies in the plane
        of the normal and the other principal direction. Only its tilt in that plane is unknown.
        """
        frame, coefficients = self.height_field
        height, slopes = coefficients[0], coefficients[1:3]
        curvatures, principal = np.linalg.eigh(monomials(3, 2).hessian(coefficients)[:2, :2])
        normal = unit(frame.axis - slopes @ frame.axes[:2])
        tangents = unit(principal.T @ (frame.axes[:2] + np.outer(slopes, frame.axis)))
        return [
            Pose.along(
                frame.origin + height * frame.axis + normal / curvature,
                np.cos(tilt) * tangent + np.sin(tilt) * normal,
            )
            for curvature, tangent in zip(curvatures, tangents[::-1], strict=True)
            if abs(curvature) > 1 / MAX_RADIUS
            for tilt in _AXIS_TILTS
        ]

    def _revolution_axis(self, direction: Floats) -> Pose:
        """Fit a quadric of revolution about a given direction, and return its axis."""
        frame = Pose.along(self.samples.centroid, direction)
        x, y, z = frame.local(self.samples.points)
        terms = np.column_stack([2 * x, 2 * y, z * z, z, np.ones_like(z)])
        center = np.linalg.lstsq(terms, x * x + y * y, rcond=None)[0][:2]
        return Pose(frame.origin + center @ frame.axes[:2], frame.axes)


@cache
def _hemisphere_directions() -> Floats:
    """Unit vectors spread evenly over a hemisphere, on a Fibonacci spiral."""
    steps = np.arange(_SEARCH_DIRECTIONS)
    height = (steps + 0.5) / _SEARCH_DIRECTIONS
    angle, radius = np.pi * (3 - np.sqrt(5)) * steps, np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


@cache
def _cyclide_span() -> Floats:
    """The quartics that span Darboux cyclides, tori included: quadrics, r²x, r²y, r²z and r⁴."""
    exponents = monomials(3, 4).exponents
    times_r2 = sum((exponents[:, None] + 2 * axis == exponents).all(-1) for axis in np.eye(3))
    terms = np.eye(len(exponents))
    return np.vstack([terms[:10], terms[1:4] @ times_r2, terms[0] @ times_r2 @ times_r2])
