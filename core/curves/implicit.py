"""The implicit polynomial curve of a flat outline, and a B-spline along its zero set.

The polynomial is fitted by the `implicit` package, which follows Helzer et al.
"""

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
from .bsplines import fit_bspline
from .curve import Curve
from .ordered_points import OrderedPoints
from .request import CurveRequest

_CONTOUR_RESOLUTION = 400  # Grid cells along the outline: a trade of detail against time.
_SPLINE_ERROR = 3e-5  # Of the size: how closely the B-spline follows the zero set.
_MAX_RMS_OFF_PLANE = 0.05  # Of the size. Beyond this, an outline does not count as flat.


def outline_points(points: Floats, weights: Floats, closed: bool) -> OrientedPoints:
    """Give ordered points (n, 2) outward normals, from a line fitted to each one's neighbors."""
    radius = min(max(2, len(points) // 150), max(len(points) // 12, 1))
    steps = np.arange(-radius, radius + 1)
    indices = np.arange(len(points))[:, None] + steps
    window = points[indices % len(points) if closed else indices.clip(0, len(points) - 1)]
    x, y = (steps @ window).T
    shares = length(window[:, radius + 1] - window[:, radius - 1]) / 2 + TINY
    chords = length(window[:, -1] - window[:, 0]) / (2 * radius)  # Noise lengthens the short steps.
    normals = unit(np.column_stack([y, -x]))
    data = OrientedPoints(points, normals, np.minimum(shares, chords), weights)
    return data.reversed() if data.faces_inward else data


def fit_implicit_curve(
    chain: OrderedPoints, options: CurveRequest
) -> Work[tuple[Curve, list[str], Polynomial]]:
    """Fit a polynomial. Return a B-spline along its zero set, warnings, and the polynomial."""
    samples, closed = chain.samples, chain.closed
    request = ImplicitRequest(
        degree=options.degree,
        method=options.method,
        tolerance=options.tolerance,
        smoothing=options.smoothing,
    )
    degrees = request.degrees(2, len(samples))
    normal, *axes = samples.principal_axes
    offsets, plane = samples.points - samples.centroid, np.array(axes)
    if samples.mean_square(offsets @ normal) > _MAX_RMS_OFF_PLANE**2:
        raise FitError("The selection is not flat, as an implicit curve has to be. Use a B-spline")
    data = outline_points(offsets @ plane.T, samples.weights, closed)
    found = yield from subtask(best_polynomial(data, closed, degrees, request), 0, 0.6)
    contour = ContourMesh.of(found, _CONTOUR_RESOLUTION).supported_by(data, closed)
    contour = yield from contour.relaxed(4)
    if not len(contour.faces):
        raise FitError("The polynomial has no curve near the selection. Try another degree")
    chains = chains_of(len(contour.vertices), contour.faces)
    path = contour.vertices[max(chains, key=lambda chain: len(chain.vertices)).vertices]
    box = Box(samples.centroid + found.box.origin @ plane, found.box.axes @ plane, found.box.scales)
    path = path if closed else _between_ends(path, data.points)
    zero_set = OrderedPoints(Samples.of(samples.centroid + path @ plane), closed)
    closely = CurveRequest(tolerance=_SPLINE_ERROR, smoothing=0, pin_ends=True, corner_angle=np.pi)
    curve, _ = yield from subtask(fit_bspline(zero_set, closely), 0.6, 0.4)
    warnings = list(
        fit_warnings(
            contour, curve.foot_points(chain.points).unsigned_distances, closed, request, 1.0
        )
    )
    polynomial = Polynomial(box, found.degree, found.coefficients)
    return replace(curve, shape="IMPLICIT"), warnings, polynomial


def _between_ends(loop: Floats, points: Floats) -> Floats:
    """The part of a loop from the first point to the last, by way of the middle one."""
    ends = points[[0, len(points) // 2, -1]]
    first, middle, last = length(loop - ends[:, None]).argmin(axis=1)
    direction = 1 if (middle - first) % len(loop) <= (last - first) % len(loop) else -1
    steps = np.arange(max((direction * (last - first)) % len(loop), 3) + 1)
    return loop[(first + direction * steps) % len(loop)]
