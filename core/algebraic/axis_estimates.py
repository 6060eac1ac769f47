"""Cheap guesses at a surface's axis, from which each shape builds its starts."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats, unit
from ..base.limits import HORIZON
from ..base.pose import Pose
from ..mesh.samples import Samples
from .kinematic_fields import rotation_axes, scaling_center, translation_direction
from .methods import AlgebraicProblem, fit_sphere
from .scatter import Scatter, monomials
from .taubin import taubin, taubin_sphere

_SPARSE = 60
_SWEEP = 48
_SLOPES = np.radians([-70, -45, -15, 15, 45, 70])


@dataclass(frozen=True, eq=False)
class AxisEstimates:
    samples: Samples
    normals: Floats  # (n, 3), of either sign
    thorough: bool = False  # Also try what seldom helps.
    method: str | None = None  # The one direct method to use, if one was asked for.

    @classmethod
    def about(
        cls, samples: Samples, direction: Floats, through: ArrayLike | None
    ) -> "AxisEstimates":
        """For an axis whose direction is known, and perhaps a point of it."""
        estimates = cls(samples, np.tile(direction, (len(samples), 1)))
        line = estimates._axis_along(direction)
        if through is not None:
            line = estimates._beside(Pose(np.array(through), line.axes))
        return estimates._knowing(directions=[direction], straight=[direction], axes=[line])

    def applied_to(self, samples: Samples, method: str) -> "AxisEstimates":
        """The same guesses at an axis, for a direct fit to other samples."""
        guesses = {
            name: getattr(self, name) for name in ("directions", "straight", "axes", "apexes")
        }
        return AxisEstimates(samples, self.normals[:0], method=method)._knowing(**guesses)

    def _knowing(self, **guesses: object) -> "AxisEstimates":
        vars(self).update(guesses)  # Where the cached properties look first.
        return self

    def sphere(self, columns: Floats) -> tuple[Floats, float]:
        """The center and radius of the circle or sphere through the samples' coordinates (d, n)."""
        if self.method is None and len(self.samples) > len(columns) + 1:
            return taubin_sphere(columns, self.samples.shares)
        return fit_sphere(columns, self.samples.shares, self.method or "TAUBIN")

    @property
    def plane(self) -> Pose:
        centroid = self.samples.centroid
        if self.method is None and len(self.samples) > 3:
            return Pose.along(centroid, self.samples.principal_axes[0])
        problem = AlgebraicProblem(
            self.samples.points - centroid, self.samples.shares, np.eye(4, 10)
        )
        solution = problem.solve(self.method or "TAUBIN")
        normal = solution[1:4]
        return Pose.along(centroid - solution[0] * normal / (normal @ normal), normal)

    @property
    def is_sparse(self) -> bool:
        """So few points give no normals, but they are cheap to try from every side."""
        return self.thorough and len(self.samples) < _SPARSE

    @cached_property
    def quadric(self) -> Floats:
        return taubin(Scatter.of(monomials(3, 2), self.samples.points, self.samples.shares))[0]

    @cached_property
    def normal_fields(self) -> list[Floats]:
        """The given normals, and the gradients of two algebraic fits, which noise hardly turns."""
        points, quartics = self.samples.points, monomials(3, 4)
        cyclide = taubin(Scatter.of(quartics, points, self.samples.shares), _cyclides())[0]
        return [
            self.normals,
            unit(monomials(3, 2).gradient(self.quadric, points)),
            unit(quartics.gradient(cyclide, points)),
        ]

    @cached_property
    def straight(self) -> list[Floats]:
        """The likeliest directions in which the surface is straight."""
        curvatures, axes = np.linalg.eigh(monomials(3, 2).hessian(self.quadric))
        fields = (translation_direction(self.samples, normals) for normals in self.normal_fields)
        return [*fields, *axes.T[np.argsort(np.abs(curvatures))[:2]]]

    @cached_property
    def directions(self) -> list[Floats]:
        """All directions in which it may be."""
        swept = _hemisphere() if self.is_sparse else ()
        return [*self.straight, *self.samples.principal_axes, *swept]

    @cached_property
    def apexes(self) -> list[Floats | None]:
        return [scaling_center(self.samples, normals) for normals in self.normal_fields]

    @cached_property
    def height_field(self) -> tuple[Pose, Floats]:
        """The best plane, and in its frame the coefficients of the paraboloid that lies over it."""
        view = Pose.along(self.samples.centroid, self.samples.principal_axes[0])
        terms = monomials(3, 2)(view.local(self.samples.points).T) * np.sqrt(self.samples.shares)
        over, coefficients = [0, 1, 2, 4, 5, 7], -np.eye(10)[3]
        coefficients[over] = np.linalg.lstsq(terms[over].T, terms[3], rcond=None)[0]
        return view, coefficients

    @cached_property
    def cylinders(self) -> list[tuple[Pose, float]]:
        """For each direction, the axis and radius of the circle that the samples show along it."""
        found = []
        for direction in self.directions:
            view = Pose.along(self.samples.centroid, direction)
            center, radius = self.sphere(view.local(self.samples.points)[:2])
            found.append((Pose(view.origin + center @ view.axes[:2], view.axes), radius))
        return found

    @cached_property
    def axes(self) -> list[Pose]:
        """Lines about which the surface may turn, each with its origin beside the samples."""
        fields = (rotation_axes(self.samples, normals, count=2) for normals in self.normal_fields)
        lines = [axis for axes in fields for axis in axes] + [axis for axis, _ in self.cylinders]
        lines += self._curvature_axes() if self.thorough else []
        if self.is_sparse:
            lines += [self._axis_along(direction) for direction in self.directions]
        return [self._beside(line) for line in lines]

    def _beside(self, line: Pose) -> Pose:
        slide = (self.samples.centroid - line.origin) @ line.axis
        return Pose(line.origin + slide * line.axis, line.axes)

    def _curvature_axes(self) -> list[Pose]:
        """For a shallow patch, whose normals hardly differ.

        The axis passes through one center of principal curvature (Meusnier) and lies in the plane
        of the normal and the other principal direction. Only its slope in that plane is open.
        """
        view, coefficients = self.height_field
        height, slopes = coefficients[0], coefficients[1:3]
        curvatures, turns = np.linalg.eigh(monomials(3, 2).hessian(coefficients)[:2, :2])
        normal = unit(view.axis - slopes @ view.axes[:2])
        tangents = unit(turns.T @ (view.axes[:2] + np.outer(slopes, view.axis)))
        return [
            Pose.along(
                view.origin + height * view.axis + normal / curvature,
                np.cos(slope) * tangent + np.sin(slope) * normal,
            )
            for curvature, tangent in zip(curvatures, tangents[::-1], strict=True)
            if abs(curvature) > 1 / HORIZON
            for slope in _SLOPES
        ]

    def _axis_along(self, direction: Floats) -> Pose:
        """The axis of the quadric of revolution that has this direction."""
        view = Pose.along(self.samples.centroid, direction)
        x, y, z = view.local(self.samples.points)
        terms = np.column_stack([2 * x, 2 * y, z * z, z, np.ones_like(z)])
        center = np.linalg.lstsq(terms, x * x + y * y, rcond=None)[0][:2]
        return Pose(view.origin + center @ view.axes[:2], view.axes)


@cache
def _hemisphere() -> Floats:
    """Directions about 20° apart, on a Fibonacci spiral."""
    height = (np.arange(_SWEEP) + 0.5) / _SWEEP
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(_SWEEP), np.sqrt(1 - height**2)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), height])


@cache
def _cyclides() -> Floats:
    """Darboux cyclides among the quartics: quadrics plus r²x, r²y, r²z and r⁴. Tori are of them."""
    exponents = monomials(3, 4).exponents
    times_r2 = sum((exponents[:, None] + 2 * axis == exponents).all(-1) for axis in np.eye(3))
    single = np.eye(len(exponents))
    return np.vstack([single[:10], single[1:4] @ times_r2, single[0] @ times_r2 @ times_r2])
