"""Writing B-spline surfaces as STEP."""

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ..base.arrays import Floats
from ..part.curves import Spline, greville_sites
from ..surfaces.bspline_surface import BSplineSurface
from .step_text import (
    DERIVED,
    UNSPECIFIED,
    StepFile,
    Word,
    curve_entity,
    knot_values,
)


def sheet_entity(file: StepFile, surface: BSplineSurface) -> Word:
    degrees, knots_u, knots_v, net = _clamped_net(surface)
    (counts_u, values_u), (counts_v, values_v) = knot_values(knots_u), knot_values(knots_v)
    rows = [[file.point(point) for point in row] for row in net]
    shape = degrees[0], degrees[1], rows, UNSPECIFIED, surface.closed, False, False
    knots = counts_u, counts_v, values_u, values_v, UNSPECIFIED
    return file.add("B_SPLINE_SURFACE_WITH_KNOTS", "", *shape, *knots)


def sheet_face(file: StepFile, surface: BSplineSurface) -> Word:
    """The whole of a surface, bounded by its own four sides."""
    degrees, knots_u, knots_v, net = _clamped_net(surface)
    # The corners, counterclockwise. A closed surface has a seam, and a pinched one only a point.
    same = [0, 0 if surface.closed else 1, 3 if surface.closed or surface.pinched else 2, 3]
    points = net[[0, -1, -1, 0], [0, 0, -1, -1]]
    made = {n: file.add("VERTEX_POINT", "", file.point(points[n])) for n in sorted(set(same))}

    def edge(start: int, end: int, knots: Floats, controls: Floats, degree: int) -> Word:
        curve = curve_entity(file, Spline(knots, controls, degree))
        return file.add("EDGE_CURVE", "", made[same[start]], made[same[end]], curve, True)

    left = edge(0, 3, knots_v, net[0], degrees[1])
    uses = [(edge(0, 1, knots_u, net[:, 0], degrees[0]), True)]
    uses.append((left if surface.closed else edge(1, 2, knots_v, net[-1], degrees[1]), True))
    if not surface.pinched:
        uses.append((edge(3, 2, knots_u, net[:, -1], degrees[0]), False))
    edges = [
        file.add("ORIENTED_EDGE", "", DERIVED, DERIVED, *use) for use in (*uses, (left, False))
    ]
    bound = file.add("FACE_OUTER_BOUND", "", file.add("EDGE_LOOP", "", edges), True)
    return file.add("ADVANCED_FACE", "", [bound], sheet_entity(file, surface), True)


def _clamped_net(surface: BSplineSurface) -> tuple[list[int], Floats, Floats, Floats]:
    """The degrees, the knots along u and along v, and the control points."""
    degrees = [int(degree) for degree in surface.spline.k]
    knots_u, net = _clamped(surface.spline.t[0], surface.spline.c, degrees[0])
    knots_v, net = _clamped(surface.spline.t[1], net.swapaxes(0, 1), degrees[1])
    return degrees, knots_u, knots_v, net.swapaxes(0, 1)


def _clamped(knots: Floats, controls: Floats, degree: int) -> tuple[Floats, Floats]:
    """The same spline from 0 to 1, with knots that make it end on its first and last control."""
    clamped = np.clip(knots, 0, 1)
    if np.array_equal(clamped, knots):
        return knots, controls
    sites = greville_sites(clamped, degree)
    values = BSpline(knots, controls, degree)(sites)
    return clamped, make_interp_spline(sites, values, degree, clamped).c
