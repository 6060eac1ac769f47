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

# Tells a type from the ascending eigenvalues of a Hessian, scaled to at most 1.
TypeTest = Callable[[Floats], bool]

# The rows of a span are the polynomials that a fit may combine, as monomial coefficients.
_ALL = np.eye(10)
_OF_REVOLUTION = np.array([_ALL[0], _ALL[3], _ALL[4] + _ALL[5], _ALL[6]])  # 1, z, x² + y², z²
_ABOUT_AN_APEX = _ALL[4:]  # The terms of degree 2.
_CONICS = np.eye(6)  # In the monomials of x and y alone.
_CONIC_TO_QUADRIC = _ALL[[0, 1, 2, 4, 5, 7]]

_ZERO = 1e-9  # Of the largest eigenvalue. A smaller one is rounding, and has either sign.
_MIN_START_SQUARE = 0.02  # Keeps the squares of a starting cone clear of the model's bound.


def is_definite(values: Floats) -> bool:
    """Whether the eigenvalues share a sign, as those of an ellipsoid do. Zeros pass."""
    return bool(values[0] > -_ZERO or values[-1] < _ZERO)


def is_mixed(values: Floats) -> bool:
    """Whether the eigenvalues have both signs, as those of a hyperboloid do. Zeros pass."""
    return bool(values[0] < _ZERO and values[-1] > -_ZERO)


def _is_singular(values: Floats) -> bool:
    return bool(np.abs(values).min() < _ZERO)


def _is_saddle(values: Floats) -> bool:
    return _is_singular(values) and bool(values[0] < -_ZERO and values[-1] > _ZERO)


def _test_for(kind: QuadricType) -> TypeTest:
    signs = kind.signs[: 2 if kind.extruded else 3]
    if None in signs:
        return _is_singular if 0 in signs else lambda values: True
    if 0 not in signs:
        return is_mixed if -1 in signs else is_definite
    if -1 in signs:
        return _is_saddle
    return lambda values: _is_singular(values) and is_definite(values)


def _passes(problem: AlgebraicProblem, coefficients: Floats, test: TypeTest) -> bool:
    values = np.linalg.eigvalsh(problem.basis.hessian(coefficients))
    return test(values / np.abs(values).max(initial=np.abs(coefficients).max() * _ZERO))


def transitions(problem: AlgebraicProblem, first: Floats, second: Floats) -> list[Floats]:
    """The paraboloids on the line through two quadrics.

    They lie at the real roots of the cubic det(A + tB) = 0 (equation 3.1), which are generalized
    eigenvalues. With t as alpha / beta, a root at infinity is no special case.
    """
    ends = [problem.basis.hessian(end) for end in (first, second)]
    alpha, beta = scipy.linalg.eigvals(ends[0], -ends[1], homogeneous_eigvals=True)
    real = (alpha.imag == 0) & ((alpha != 0) | (beta != 0))
    return list(np.outer(beta.real[real], first) + np.outer(alpha.real[real], second))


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


def line_search(problem: AlgebraicProblem, test: TypeTest, method: str = "TAUBIN") -> Floats | None:
    """The best quadric that passes a test: the best of all, or else a transition (section 3.2)."""

    def best(candidates: list[Floats], wanted: TypeTest) -> Floats | None:
        passed = [quadric for quadric in candidates if _passes(problem, quadric, wanted)]
        return passed[problem.taubin_errors(np.array(passed)).argmin()] if passed else None

    first = problem.solve(method)
    if _passes(problem, first, test):
        return first
    if len(problem.eigenvectors) > 1:
        found = best(transitions(problem, first, problem.eigenvectors[1]), test)
        if found is not None:
            return found
    other_type = is_mixed if _passes(problem, first, is_definite) else is_definite
    forced = best(type_forcing_fits(problem), other_type)
    return None if forced is None else best([forced, *transitions(problem, first, forced)], test)


def direct_fits(kind: QuadricType, estimates: AxisEstimates) -> Iterator[tuple[Pose, Floats]]:
    """Yield the frame and terms of a type's direct fit, for each estimate of its axis or apex."""
    if kind.sheets == 0:
        yield from _cone_fits(estimates)
        return
    centroid = estimates.samples.centroid
    if kind.extruded:
        views, span = (
            [Pose.along(centroid, axis) for axis in estimates.translation_directions],
            _CONICS,
        )
    elif kind.rotational:
        views, span = estimates.revolution_axes, _OF_REVOLUTION
    else:
        views, span = [Pose.at(centroid)], _ALL
    for view in views:
        found = _fit_in_view(view, span, _test_for(kind), estimates)
        if found is None:
            if kind.name == "HYPERBOLIC_PARABOLOID":  # Section 3.4.
                yield from direct_fits(TYPES["HYPERBOLIC_CYLINDER"], estimates)
            continue
        yield found
        if kind.sheets and kind.sheets * determinant(found[1])[0] < 0 and view is views[0]:
            # The best with the right number of sheets is on the border (section 3.3).
            border = "HYPERBOLIC_PARABOLOID" if kind.sheets > 0 else "ELLIPTIC_PARABOLOID"
            yield from _cone_fits(estimates)
            yield from direct_fits(replace(TYPES[border], rotational=kind.rotational), estimates)


def _fit_in_view(
    view: Pose, span: Floats, test: TypeTest, estimates: AxisEstimates
) -> tuple[Pose, Floats] | None:
    """Run the line search in a frame. Conics are fitted to the points as seen along its Z."""
    is_conic = span is _CONICS
    local = view.local(estimates.samples.points)[: 2 if is_conic else 3].T
    problem = AlgebraicProblem(local, estimates.samples.shares, span)
    found = line_search(problem, test, estimates.method or "TAUBIN")
    if found is None:
        return None
    return diagonalized(view, found @ _CONIC_TO_QUADRIC if is_conic else found)


def conic_starts(kind: QuadricType, view: Pose, samples: Samples) -> Iterator[QuadricModel]:
    """Yield starts for a cylinder along a view's Z: the line search's conic, and a parabola."""
    x, y, _ = view.local(samples.points)
    problem = AlgebraicProblem(np.column_stack([x, y]), samples.shares, _CONICS)
    spread = samples.principal_axes[1:] @ view.axes[:2].T
    height, along = spread @ [x, y]
    bend, slope, level = np.linalg.lstsq(np.vander(along, 3), height, rcond=None)[0]
    (u, v), linear = spread[1], slope * spread[1] - spread[0]
    parabola = np.r_[level, linear, bend * np.array([u * u, v * v, 2 * u * v])]
    for conic in (line_search(problem, _test_for(kind)), parabola):
        if conic is not None:
            pose, terms = diagonalized(view, conic @ _CONIC_TO_QUADRIC)
            yield QuadricModel.nearest_of(kind, pose, terms, samples.centroid)


def _cone_fits(estimates: AxisEstimates) -> Iterator[tuple[Pose, Floats]]:
    """Fit a cone about each center of scaling, or a cylinder for one at infinity (section 4.3)."""
    for apex in estimates.apexes:
        if apex is None:
            yield from direct_fits(TYPES["ELLIPTIC_CYLINDER"], estimates)
        elif found := _fit_in_view(Pose.at(apex), _ABOUT_AN_APEX, is_mixed, estimates):
            yield found


def _tangent_cones(view: Pose, coefficients: Floats) -> list[tuple[Pose, Floats]]:
    """Cones with a far apex that curve as a height field does in its stronger direction."""
    curvatures, directions = np.linalg.eigh(monomials(3, 2).hessian(coefficients)[:2, :2])
    strongest = np.abs(curvatures).argmax()
    around = directions[:, strongest] @ view.axes[:2]
    outward = -np.copysign(1, curvatures[strongest]) * view.axis
    half, small = np.sqrt(0.5), _MIN_START_SQUARE
    terms = np.array([small, max(abs(curvatures[strongest]), small), -small, half, 0, half, 0])
    origin = view.origin + coefficients[0] * view.axis
    across = [half * (outward + sign * np.cross(around, outward)) for sign in (1, -1)]
    frames = [np.array([x, np.cross(z, x), z]) for x, z in (across, across[::-1])]
    return [(Pose(origin, axes), terms) for axes in frames]


def starts(kind: QuadricType, estimates: AxisEstimates) -> Iterator[QuadricModel]:
    """The starts for a type: its direct fits, Taubin's quadric, and the samples' height field.

    If one method was asked for, only its fits are used, or the height field if it has none.
    """
    centroid = estimates.samples.centroid
    found = list(direct_fits(kind, estimates))
    if estimates.method is None:
        found.append(diagonalized(Pose.at(), estimates.quadric))
    if estimates.method is None or not found:
        found.append(diagonalized(*estimates.height_field))
        if kind.sheets is not None:
            found += _tangent_cones(*estimates.height_field)
    return (QuadricModel.nearest_of(kind, pose, terms, centroid) for pose, terms in found)
