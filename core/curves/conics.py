"""Lines, circles and conics of a given type, as exact rational arcs.

A conic is fitted as the cross-section of a cylinder, so it shares the quadrics' methods.
"""

import numpy as np

from ..algebraic.methods import fit_sphere
from ..base.arrays import Floats
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.progress import Work, collected
from ..estimation.refinement import refine
from ..mesh.samples import Samples
from ..surfaces.analytic import TILTS
from ..surfaces.cylinder import Cylinder
from ..surfaces.extent import shortest_arc
from ..surfaces.protocol import FULL_TURN, Span
from ..surfaces.quadrics.direct_fits import conic_starts
from ..surfaces.quadrics.quadric import Quadric
from ..surfaces.quadrics.types import TYPES
from .curve import Curve
from .ordered_points import OrderedPoints

_CYLINDER_TYPES = {
    "PARABOLA": "PARABOLIC_CYLINDER",
    "ELLIPSE": "ELLIPTIC_CYLINDER",
    "HYPERBOLA": "HYPERBOLIC_CYLINDER",
}
_MIN_WIDTH = 2e-6  # Of the size. A narrower selection is straight, but for rounding.
_MAX_PIECE_ANGLE = np.pi / 2 + 1e-9  # A quarter turn and rounding, so a circle has four pieces.
_MAX_SAMPLES = 5000  # A work limit.


def fit_line(chain: OrderedPoints) -> Curve:
    middle, axis = chain.samples.centroid, chain.samples.principal_axes[2]
    axis = axis * (np.sign((chain.points[-1] - chain.points[0]) @ axis) or 1)
    along = (chain.points - middle) @ axis
    ends = middle + np.outer([along.min(), along.max()], axis)
    pieces = _with_weights(ends, 1.0)[None]
    return Curve.of_pieces("LINE", pieces, center=ends.mean(axis=0), axis=axis)


def plane_of(chain: OrderedPoints, label: str) -> Pose:
    """The points' least-squares plane. Straight points are refused, as lying on no `label`."""
    plane = Pose.upright(chain.samples.centroid, chain.samples.principal_axes[0])
    if np.ptp(chain.points @ chain.samples.principal_axes[1]) < _MIN_WIDTH:
        raise FitError(f"The selection is straight, so it lies on no {label}. Fit a line instead")
    return plane


def fit_circle(chain: OrderedPoints) -> Curve:
    """Fit a circle or an arc by true distance, starting from Pratt's fit."""
    plane, flat = _project_to_plane(chain, "circle")
    center, radius = fit_sphere(plane.local(flat.points)[:2], flat.shares, "PRATT")
    start = Cylinder(Pose(plane.origin + center @ plane.axes[:2], plane.axes), radius)
    found = refine(start, flat, held=TILTS, tolerance=1e-14).surface
    return _elliptic_arc("CIRCLE", chain, found.pose, np.full(2, found.radius), radius=found.radius)


def fit_conic(shape: str, chain: OrderedPoints) -> Work[tuple[Curve, bool]]:
    """Fit a conic of one type. Return it, and whether it is all but another shape."""
    plane, flat = _project_to_plane(chain, shape.lower())
    starts = conic_starts(TYPES[_CYLINDER_TYPES[shape]], plane, flat)
    fits = yield from collected(
        refine(start.kept_to_one_sheet(flat.points), flat, held=TILTS, steps=60) for start in starts
    )
    best = min(fits, key=lambda fit: (fit.surface.has_two_sheets_at(flat.points), fit.cost)).surface
    found, is_nearly_simpler = best.canonical(flat.points), any(best.warnings())
    lift = (plane.origin - found.pose.origin) @ plane.axis
    pose = Pose(found.pose.origin + lift * plane.axis, found.pose.axes)
    if shape == "ELLIPSE":
        semi_axes = found.scales[:2]
        if semi_axes[0] < semi_axes[1]:
            pose, semi_axes = pose.nudged(np.zeros(3), np.array([0, 0, np.pi / 2])), semi_axes[::-1]
        sizes = {"semi_axes": semi_axes, "major_axis": pose.axes[0]}
        curve = _elliptic_arc(shape, chain, pose, semi_axes, **sizes)
    else:
        feet = pose.local(found.nearest(chain.points))[:2] / found.scales[:2, None]
        curve = (_parabolic_arc if shape == "PARABOLA" else _hyperbolic_arc)(found, pose, feet)
    return curve, is_nearly_simpler


def _project_to_plane(chain: OrderedPoints, label: str) -> tuple[Pose, Samples]:
    plane, samples = plane_of(chain, label), chain.samples.thinned(_MAX_SAMPLES)
    projected = plane.world(plane.local(samples.points) * [[1], [1], [0]])
    return plane, Samples(projected, samples.weights)


def _elliptic_arc(
    shape: str, chain: OrderedPoints, pose: Pose, radii: Floats, **sizes: object
) -> Curve:
    """The arc of a circle or an ellipse that covers the points. `sizes` go into its record."""
    x, y = pose.local(chain.points)[:2] / radii[:, None]
    angles = np.arctan2(y, x)
    if shape == "ELLIPSE":  # The angles of the nearest points, by Newton's method.
        for _ in range(4):
            tangents = radii[:, None] * [-np.sin(angles), np.cos(angles)]
            offsets = radii[:, None] * [x - np.cos(angles), y - np.sin(angles)]
            angles += ((tangents * offsets).sum(axis=0) / (tangents**2).sum(axis=0)).clip(-0.1, 0.1)
    span, unwrapped = shortest_arc(angles), np.unwrap(angles)
    if chain.is_chain:
        span = Span(unwrapped.min(), unwrapped.max())
    if (chain.closed and span.width > np.pi) or span.width >= 2 * np.pi:
        span = FULL_TURN
    count = int(np.ceil(span.width / _MAX_PIECE_ANGLE))
    angles, weights = _piece_nodes(span.low, span.high, count), np.cos(span.width / count / 2)
    local = np.stack([np.cos(angles), np.sin(angles)], axis=-1) * radii
    pieces = _bezier_pieces(pose, local, weights)
    sizes = {"center": pose.origin, "axis": pose.axis, "arc": span.width, **sizes}
    return Curve.of_pieces(shape, pieces, span.closed, **sizes)


def _hyperbolic_arc(found: Quadric, pose: Pose, feet: Floats) -> Curve:
    """The arc of one branch that covers the foot points (2, n), given in units of the semi-axes."""
    parameters = np.arcsinh(feet[1, feet[0] >= min(feet[0].max(), 0)])
    count = max(int(np.ceil(np.ptp(parameters))), 1)
    nodes = _piece_nodes(parameters.min(), parameters.max(), count)
    local = np.stack([np.cosh(nodes), np.sinh(nodes)], axis=-1) * found.scales[:2]
    return Curve.of_pieces(
        "HYPERBOLA",
        _bezier_pieces(pose, local, np.cosh(np.ptp(parameters) / count / 2)),
        center=pose.origin,
        axis=pose.axis,
        major_axis=pose.axes[0],
        semi_axes=found.scales[:2],
    )


def _parabolic_arc(found: Quadric, pose: Pose, feet: Floats) -> Curve:
    """The arc that covers the foot points (2, n), given in the units in which y = x²."""
    low, high = feet[0].min(), feet[0].max()
    local = np.array([[(low, low**2), ((low + high) / 2, low * high), (high, high**2)]])
    return Curve.of_pieces(
        "PARABOLA",
        _bezier_pieces(pose, local * found.scales[:2], 1.0),
        vertex=pose.origin,
        axis=pose.axis,
        major_axis=pose.axes[1],
        focal_length=found.semi_x**2 / 4 / found.semi_y,
    )


def _piece_nodes(low: float, high: float, count: int) -> Floats:
    """The start, middle and end (count, 3) of equal pieces."""
    return low + (high - low) * (np.arange(count)[:, None] + [0, 0.5, 1]) / count


def _bezier_pieces(pose: Pose, local: Floats, weight: float) -> Floats:
    """Rational quadratic pieces (m, 3, 4) from the start, middle and end (m, 3, 2) of each.

    Dividing a middle point by its weight moves it, along its ray, to where the tangents meet.
    """
    weights = np.array([[1], [weight], [1]])
    return _with_weights(pose.origin + (local / weights) @ pose.axes[:2], weights)


def _with_weights(points: Floats, weights: Floats | float) -> Floats:
    return np.concatenate([points, np.broadcast_to(weights, (*points.shape[:-1], 1))], axis=-1)
