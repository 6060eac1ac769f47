"""The implicit curve of a flat outline."""

from dataclasses import replace

import numpy as np

from ..algebraic.polynomial import Box, Polynomial
from ..base.arrays import TINY, Floats, length, unit
from ..base.errors import FitError
from ..base.progress import Work, subtask
from ..implicit.contour_mesh import ContourMesh
from ..implicit.degree_search import best_polynomial
from ..implicit.fitting import fit_warnings
from ..implicit.oriented_points import OrientedPoints
from ..implicit.request import ImplicitRequest
from ..mesh.chains import chains_of
from ..mesh.samples import Samples
from .bsplines import bspline
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import CurveRequest

_RESOLUTION = 400
_FAITHFUL = 3e-5  # The spline's tolerance, of the size.
_OFF_PLANE = 0.05  # RMS, of the size.


def outline_points(points: Floats, weights: Floats, closed: bool) -> OrientedPoints:
    """For points (n, 2) in their order, with the normals of lines through five or more of them."""
    reach = min(max(2, len(points) // 150), max(len(points) // 12, 1))
    steps = np.arange(-reach, reach + 1)
    rows = np.arange(len(points))[:, None] + steps
    near = points[rows % len(points) if closed else rows.clip(0, len(points) - 1)]
    x, y = (steps @ near).T
    shares = length(near[:, reach + 1] - near[:, reach - 1]) / 2 + TINY
    chords = length(near[:, -1] - near[:, 0]) / (2 * reach)  # Noise lengthens the short steps.
    data = OrientedPoints(
        points, unit(np.column_stack([y, -x])), np.minimum(shares, chords), weights
    )
    return data.reversed() if data.looks_inward else data


def implicit_curve(
    ordered: OrderedPoints, asked: CurveRequest
) -> Work[tuple[Curve, list[str], Polynomial]]:
    """A B-spline that follows the zero set closely, what it fell short of, and the polynomial."""
    samples, closed = ordered.samples, ordered.closed
    request = ImplicitRequest(
        degree=asked.degree,
        method=asked.method,
        tolerance=asked.tolerance,
        smoothing=asked.smoothing,
    )
    degrees = request.degrees(2, len(samples))
    normal, *axes = samples.principal_axes
    offsets, plane = samples.points - samples.centroid, np.array(axes)
    if samples.mean_square(offsets @ normal) > _OFF_PLANE**2:
        raise FitError("The selection is not flat, as an implicit curve has to be. Use a B-spline")
    data = outline_points(offsets @ plane.T, samples.weights, closed)
    found = yield from subtask(best_polynomial(data, closed, degrees, request), 0, 0.6)
    contour = ContourMesh.of(found, _RESOLUTION).belonging(data, closed).relaxed(4)
    if not len(contour.faces):
        raise FitError("The polynomial has no curve near the selection. Try another degree")
    chains = chains_of(len(contour.vertices), contour.faces)
    path = contour.vertices[max(chains, key=lambda chain: len(chain.vertices)).vertices]
    box = Box(samples.centroid + found.box.origin @ plane, found.box.axes @ plane, found.box.scales)
    path = path if closed else _between_ends(path, data.points)
    along = OrderedPoints(Samples.of(samples.centroid + path @ plane), closed)
    copying = CurveRequest(tolerance=_FAITHFUL, smoothing=0, pin_ends=True, corner_angle=np.pi)
    curve, _ = yield from subtask(bspline(along, copying), 0.6, 0.4)
    notes = list(fit_warnings(contour, curve.feet(ordered.points).gaps, closed, request, 1.0))
    return (
        replace(curve, shape="IMPLICIT"),
        notes,
        Polynomial(box, found.degree, found.coefficients),
    )


def _between_ends(loop: Floats, points: Floats) -> Floats:
    """The stretch of a loop from the first point to the last, by way of the middle one."""
    ends = points[[0, len(points) // 2, -1]]
    first, middle, last = length(loop - ends[:, None]).argmin(axis=1)
    way = 1 if (middle - first) % len(loop) <= (last - first) % len(loop) else -1
    steps = np.arange(max((way * (last - first)) % len(loop), 3) + 1)
    return loop[(first + way * steps) % len(loop)]
