"""The direct fit of each quadric type (Andrews and Séquin, sections 3 and 4)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from ...algebraic.axis_estimates import AxisEstimates
from ...algebraic.methods import AlgebraicProblem
from ...algebraic.scatter import monomials
from ...algebraic.taubin import stationary_vectors
from ...base.arrays import Floats
from ...base.pose import Pose
from ...mesh.samples import Samples
from .equation import determinant, diagonalized
from .model import QuadricModel
from .types import TYPES, QuadricType

Test = Callable[[Floats], bool]  # On the eigenvalues of a Hessian, scaled to at most 1.

_ALL = np.eye(10)
_OF_REVOLUTION = np.array([_ALL[0], _ALL[3], _ALL[4] + _ALL[5], _ALL[6]])  # 1, z, x² + y², z²
_ABOUT_AN_APEX = _ALL[4:]
_CONIC_TERMS = [0, 1, 2, 4, 5, 7]
_ZERO = 1e-9


def is_definite(values: Floats) -> bool:
    return bool(values[0] > -_ZERO or values[-1] < _ZERO)


def is_mixed(values: Floats) -> bool:
    return bool(values[0] < _ZERO and values[-1] > -_ZERO)


def _is_singular(values: Floats) -> bool:
    return bool(np.abs(values).min() < _ZERO)


def _is_saddle(values: Floats) -> bool:
    return _is_singular(values) and bool(values[0] < -_ZERO and values[-1] > _ZERO)


def _test_for(kind: QuadricType) -> Test:
    signs = kind.signs[: 2 if kind.extruded else 3]
    if None in signs:
        return _is_singular if 0 in signs else lambda values: True
    if 0 not in signs:
        return is_mixed if -1 in signs else is_definite
    return (
        _is_saddle if -1 in signs else lambda values: _is_singular(values) and is_definite(values)
    )


def _passes(problem: AlgebraicProblem, coefficients: Floats, test: Test) -> bool:
    values = np.linalg.eigvalsh(problem.basis.hessian(coefficients))
    return test(values / np.abs(values).max(initial=np.abs(coefficients).max() * _ZERO))


def transitions(problem: AlgebraicProblem, first: Floats, second: Floats) -> list[Floats]:
    """The paraboloids on the line through two quadrics.

    They lie at the real roots of the cubic det(A + tB) = 0 (equation 3.1), which are the
    eigenvalues of the pair. In that form a root at infinity is no special case.
    """
    ends = [problem.basis.hessian(end) for end in (first, second)]
    top, bottom = scipy.linalg.eigvals(ends[0], -ends[1], homogeneous_eigvals=True)
    real = (top.imag == 0) & ((top != 0) | (bottom != 0))
    return list(np.outer(bottom.real[real], first) + np.outer(top.real[real], second))


def type_forcing_fits(problem: AlgebraicProblem) -> list[Floats]:
    """Biased fits that are sure to include both an ellipsoid and a hyperboloid.

    The normalizations are Allaire's, 4 * minors - trace² and trace², and in the plane
    Fitzgibbon's, the determinant.
    """
    hessians = np.array([problem.basis.hessian(row) for row in problem.span])
    traces = np.trace(hessians, axis1=1, axis2=2)
    squared_trace = np.outer(traces, traces)
    minors = (squared_trace - np.einsum("aij,bij->ab", hessians, hessians)) / 2
    norms = [minors] if hessians.shape[1] == 2 else [4 * minors - squared_trace, squared_trace]
    return [row @ problem.span for norm in norms for row in stationary_vectors(problem.error, norm)]


def line_search(problem: AlgebraicProblem, test: Test, method: str = "TAUBIN") -> Floats | None:
    """The best quadric that passes a test: the best of all, or else a transition (section 3.2)."""

    def best(candidates: list[Floats], wanted: Test) -> Floats | None:
        passed = [one for one in candidates if _passes(problem, one, wanted)]
        return passed[problem.taubin_errors(np.array(passed)).argmin()] if passed else None

    first = problem.solve(method)
    if _passes(problem, first, test):
        return first
    near = [
        one for second in problem.eigenvectors[1:2] for one in transitions(problem, first, second)
    ]
    if (found := best(near, test)) is not None:
        return found
    other_type = is_mixed if _passes(problem, first, is_definite) else is_definite
    forced = best(type_forcing_fits(problem), other_type)
    return None if forced is None else best([forced, *transitions(problem, first, forced)], test)


def direct_fits(kind: QuadricType, estimates: AxisEstimates) -> Iterator[tuple[Pose, Floats]]:
    """The frames and terms of the type's direct fits, one for each hint at its axis or apex."""
    if kind.sheets == 0:
        yield from _cones(estimates)
        return
    if kind.extruded:
        views, span = (
            [Pose.along(estimates.samples.centroid, way) for way in estimates.straight],
            np.eye(6),
        )
    elif kind.rotational:
        views, span = estimates.axes, _OF_REVOLUTION
    else:
        views, span = [Pose.at(estimates.samples.centroid)], _ALL
    for view in views:
        found = _in_view(view, span, _test_for(kind), estimates)
        if found is None:
            if kind.name == "HYPERBOLIC_PARABOLOID":  # Section 3.4.
                yield from direct_fits(TYPES["HYPERBOLIC_CYLINDER"], estimates)
            continue
        yield found
        if kind.sheets and kind.sheets * determinant(found[1])[0] < 0 and view is views[0]:
            # The best with the right number of sheets is on the border (section 3.3).
            border = "HYPERBOLIC_PARABOLOID" if kind.sheets > 0 else "ELLIPTIC_PARABOLOID"
            yield from _cones(estimates)
            yield from direct_fits(replace(TYPES[border], rotational=kind.rotational), estimates)


def _in_view(
    view: Pose, span: Floats, test: Test, estimates: AxisEstimates
) -> tuple[Pose, Floats] | None:
    """The line search in a frame. A span of conics works on the points as seen along its Z."""
    is_conic = span.shape[1] == len(_CONIC_TERMS)
    local = view.local(estimates.samples.points)[: 2 if is_conic else 3].T
    found = line_search(
        AlgebraicProblem(local, estimates.samples.shares, span), test, estimates.method or "TAUBIN"
    )
    if found is None:
        return None
    return diagonalized(view, found @ _ALL[_CONIC_TERMS] if is_conic else found)


def conic_starts(kind: QuadricType, view: Pose, samples: Samples) -> Iterator[QuadricModel]:
    """For the cross-section of a cylinder along a view's Z: the line search, and a parabola."""
    x, y, _ = view.local(samples.points)
    found = [
        line_search(
            AlgebraicProblem(np.column_stack([x, y]), samples.shares, np.eye(6)), _test_for(kind)
        )
    ]
    spread = samples.principal_axes[1:] @ view.axes[:2].T
    height, along = spread @ [x, y]
    bend, slope, level = np.linalg.lstsq(np.vander(along, 3), height, rcond=None)[0]
    (u, v), linear = spread[1], slope * spread[1] - spread[0]
    found.append(np.r_[level, linear, bend * np.array([u * u, v * v, 2 * u * v])])
    for conic in (one for one in found if one is not None):
        pose, terms = diagonalized(view, conic @ _ALL[_CONIC_TERMS])
        yield QuadricModel.nearest_of(kind, pose, terms, samples.centroid)


def _cones(estimates: AxisEstimates) -> Iterator[tuple[Pose, Floats]]:
    """About each center of scaling. With none in sight, the cone is a cylinder (section 4.3)."""
    for apex in estimates.apexes:
        if apex is None:
            yield from direct_fits(TYPES["ELLIPTIC_CYLINDER"], estimates)
        elif found := _in_view(Pose.at(apex), _ABOUT_AN_APEX, is_mixed, estimates):
            yield found


def _tangent_cones(view: Pose, coefficients: Floats) -> list[tuple[Pose, Floats]]:
    """Cones with a far apex that curve as a height field does in its stronger direction."""
    curvatures, turns = np.linalg.eigh(monomials(3, 2).hessian(coefficients)[:2, :2])
    strongest = np.abs(curvatures).argmax()
    around, outward = (
        turns[:, strongest] @ view.axes[:2],
        -np.copysign(1, curvatures[strongest]) * view.axis,
    )
    half = np.sqrt(0.5)
    terms = np.array([0.02, max(abs(curvatures[strongest]), 0.02), -0.02, half, 0, half, 0])
    origin = view.origin + coefficients[0] * view.axis
    across = [half * (outward + way * np.cross(around, outward)) for way in (1, -1)]
    frames = [np.array([x, np.cross(z, x), z]) for x, z in (across, across[::-1])]
    return [(Pose(origin, axes), terms) for axes in frames]


def starts(kind: QuadricType, estimates: AxisEstimates) -> Iterator[QuadricModel]:
    """The direct fits and, unless one method was asked for, some starts that need no luck."""
    centroid = estimates.samples.centroid
    found = list(direct_fits(kind, estimates))
    if estimates.method is None:
        found.append(diagonalized(Pose.at(), estimates.quadric))
    if estimates.method is None or not found:
        found.append(diagonalized(*estimates.height_field))
        found += _tangent_cones(*estimates.height_field) if kind.sheets is not None else []
    return (QuadricModel.nearest_of(kind, pose, terms, centroid) for pose, terms in found)
