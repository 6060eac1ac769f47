"""Lines, circles and conics of a given type, as exact rational arcs.

A conic is fitted as the cross-section of a cylinder, so it shares the quadrics' methods.
"""

import numpy as np

from ..algebraic.methods import fit_sphere
from ..base.arrays import Floats
from ..base.errors import FitError
from ..base.pose import Pose
from ..estimation.refinement import refine
from ..mesh.samples import Samples
from ..surfaces.analytic import TILTS
from ..surfaces.cylinder import Cylinder
from ..surfaces.extent import shortest_arc
from ..surfaces.protocol import FULL_TURN, Span
from ..surfaces.quadrics.direct_fits import conic_starts
from ..surfaces.quadrics.model import QuadricModel
from ..surfaces.quadrics.quadric import Quadric
from ..surfaces.quadrics.types import TYPES
from .curve import Curve
from .ordered_points import OrderedPoints

CYLINDERS = {
    "PARABOLA": "PARABOLIC_CYLINDER",
    "ELLIPSE": "ELLIPTIC_CYLINDER",
    "HYPERBOLA": "HYPERBOLIC_CYLINDER",
}
_STRAIGHT = 2e-6  # For data of size 1.
_WIDEST_PIECE = np.pi / 2 + 1e-9
_SAMPLES = 5000


def line(ordered: OrderedPoints) -> Curve:
    middle, axis = ordered.samples.centroid, ordered.samples.principal_axes[2]
    axis = axis * (np.sign((ordered.points[-1] - ordered.points[0]) @ axis) or 1)
    along = (ordered.points - middle) @ axis
    ends = middle + np.outer([along.min(), along.max()], axis)
    return Curve.of_pieces("LINE", _weighted(ends, 1.0)[None], center=ends.mean(axis=0), axis=axis)


def plane_of(ordered: OrderedPoints, label: str) -> Pose:
    view = Pose.upright(ordered.samples.centroid, ordered.samples.principal_axes[0])
    if np.ptp(ordered.points @ ordered.samples.principal_axes[1]) < _STRAIGHT:
        raise FitError(f"The selection is straight, so it lies on no {label}. Fit a line instead")
    return view


def circle(ordered: OrderedPoints) -> Curve:
    view, flat = _flattened(ordered, "circle")
    center, radius = fit_sphere(view.local(flat.points)[:2], flat.shares, "PRATT")
    start = Cylinder(Pose(view.origin + center @ view.axes[:2], view.axes), radius)
    found = refine(start, flat, held=TILTS, tolerance=1e-14).surface
    return _oval("CIRCLE", ordered, found.pose, np.full(2, found.radius), radius=found.radius)


def conic(shape: str, ordered: OrderedPoints) -> tuple[Curve, bool]:
    """Also whether it ended on the border of its type."""
    view, flat = _flattened(ordered, shape.lower())
    starts = conic_starts(TYPES[CYLINDERS[shape]], view, flat)
    fits = [refine(start.guarded(flat.points), flat, held=TILTS, steps=60) for start in starts]
    model: QuadricModel = min(
        fits, key=lambda fit: (fit.surface.has_two_sheets_at(flat.points), fit.cost)
    ).surface
    found, is_nearly_simpler = model.canonical(flat.points), any(model.caveats())
    lift = (view.origin - found.pose.origin) @ view.axis
    pose = Pose(found.pose.origin + lift * view.axis, found.pose.axes)
    if shape == "ELLIPSE":
        semi_axes = found.stretch[:2]
        if semi_axes[0] < semi_axes[1]:
            pose, semi_axes = pose.nudged(np.zeros(3), np.array([0, 0, np.pi / 2])), semi_axes[::-1]
        return _oval(
            shape, ordered, pose, semi_axes, semi_axes=semi_axes, major_axis=pose.axes[0]
        ), is_nearly_simpler
    feet = pose.local(found.nearest(ordered.points))[:2] / found.stretch[:2, None]
    return (_parabola if shape == "PARABOLA" else _hyperbola)(found, pose, feet), is_nearly_simpler


def _flattened(ordered: OrderedPoints, label: str) -> tuple[Pose, Samples]:
    view, some = plane_of(ordered, label), ordered.samples.thinned(_SAMPLES)
    return view, Samples(view.world(view.local(some.points) * [[1], [1], [0]]), some.weights)


def _oval(
    shape: str, ordered: OrderedPoints, pose: Pose, stretch: Floats, **sizes: object
) -> Curve:
    x, y = pose.local(ordered.points)[:2] / stretch[:, None]
    angles = np.arctan2(y, x)
    if shape == "ELLIPSE":  # The angles of the nearest points, by Newton's method.
        for _ in range(4):
            slopes = stretch[:, None] * [-np.sin(angles), np.cos(angles)]
            away = stretch[:, None] * [x - np.cos(angles), y - np.sin(angles)]
            angles += ((slopes * away).sum(axis=0) / (slopes**2).sum(axis=0)).clip(-0.1, 0.1)
    span, turned = shortest_arc(angles), np.unwrap(angles)
    if ordered.is_chain:
        span = Span(turned.min(), turned.max())
    if (ordered.closed and span.width > np.pi) or span.width >= 2 * np.pi:
        span = FULL_TURN
    count = int(np.ceil(span.width / _WIDEST_PIECE))
    angles, weights = _piece_nodes(span.low, span.high, count), np.cos(span.width / count / 2)
    local = np.stack([np.cos(angles), np.sin(angles)], axis=-1) * stretch
    pieces = _pieces(pose, local, weights)
    return Curve.of_pieces(
        shape, pieces, span.closed, center=pose.origin, axis=pose.axis, arc=span.width, **sizes
    )


def _hyperbola(found: Quadric, pose: Pose, feet: Floats) -> Curve:
    reach = np.arcsinh(feet[1, feet[0] >= min(feet[0].max(), 0)])
    count = max(int(np.ceil(np.ptp(reach))), 1)
    nodes = _piece_nodes(reach.min(), reach.max(), count)
    local = np.stack([np.cosh(nodes), np.sinh(nodes)], axis=-1) * found.stretch[:2]
    return Curve.of_pieces(
        "HYPERBOLA",
        _pieces(pose, local, np.cosh(np.ptp(reach) / count / 2)),
        center=pose.origin,
        axis=pose.axis,
        major_axis=pose.axes[0],
        semi_axes=found.stretch[:2],
    )


def _parabola(found: Quadric, pose: Pose, feet: Floats) -> Curve:
    low, high = feet[0].min(), feet[0].max()
    local = np.array([[(low, low**2), ((low + high) / 2, low * high), (high, high**2)]])
    return Curve.of_pieces(
        "PARABOLA",
        _pieces(pose, local * found.stretch[:2], 1.0),
        vertex=pose.origin,
        axis=pose.axis,
        major_axis=pose.axes[1],
        focal_length=found.semi_x**2 / 4 / found.semi_y,
    )


def _piece_nodes(low: float, high: float, count: int) -> Floats:
    """The start, middle and end (count, 3) of equal pieces."""
    return low + (high - low) * (np.arange(count)[:, None] + [0, 0.5, 1]) / count


def _pieces(pose: Pose, local: Floats, weight: float) -> Floats:
    """A piece's tangents meet at its middle point, seen from the center, over its weight."""
    weights = np.array([[1], [weight], [1]])
    return _weighted(pose.origin + (local / weights) @ pose.axes[:2], weights)


def _weighted(points: Floats, weights: Floats | float) -> Floats:
    return np.concatenate([points, np.broadcast_to(weights, (*points.shape[:-1], 1))], axis=-1)
