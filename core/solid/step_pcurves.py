"""Writing an edge's curve in the parameters of a sheet or a revolve.

A reader that has to find this itself may land on another fold of the sheet, or put the edges of a
revolve whole turns apart.
"""

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import binary_dilation

from ..base.arrays import Floats, length
from ..part.curves import Curve, Spline
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.primitive import meridian
from ..surfaces.sweeps import Revolve
from .charts import TURN
from .seam_lines import ON_SEAM
from .step_text import StepFile, Word, curve_entity, parameter_range

Charted = BSplineSurface | Revolve

_SPANS, _POINTS_PER_SPAN = 16, 3  # So many points follow a curve, and each span of a spline.
_MAX_REFINEMENTS, _MAX_POINTS = 6, 1500  # Work limits on adding more where it strays.
_AT_POLE = 1e-6  # Of a path's reach from the axis. Nearer than this, a point has no angle.
_ALONG_SEGMENT = np.linspace(0, 1, 9)  # A sheet that was bent onto a polyline ripples along it.


def pcurve_entity(file: StepFile, surface: Word, flat: Spline) -> Word:
    curve = curve_entity(file, flat)
    definition = file.add("DEFINITIONAL_REPRESENTATION", "", [curve], file.parameter_space)
    return file.add("PCURVE", "", surface, definition)


def flat_curve(surface: Charted, curve: Curve, tolerance: float) -> Spline:
    """A curve in the parameters of the surface's entity, with the knots of its own entity."""
    spans = np.unique(curve.knots) if isinstance(curve, Spline) else np.linspace(0, 1, _SPANS + 1)
    count = max(_POINTS_PER_SPAN * (len(spans) - 1), _SPANS)
    shares = np.interp(np.linspace(0, 1, count + 1), np.linspace(0, 1, len(spans)), spans)
    for _ in range(_MAX_REFINEMENTS):
        flat = make_interp_spline(shares, _coordinates(surface, curve.points_at(shares)))
        middles = (shares[1:] + shares[:-1]) / 2
        errors = length(surface.points_at(*flat(middles).T) - curve.points_at(middles))
        if not (is_off := errors > tolerance).any() or len(shares) > _MAX_POINTS:
            break
        shares = np.union1d(shares, middles[binary_dilation(is_off)])
    return Spline(np.interp(flat.t, (0, 1), parameter_range(curve)), _scaled(surface, flat.c), 3)


def flat_segments(surface: Charted, path: Floats) -> list[Spline]:
    """The same for each segment of a polyline."""
    steps = np.diff(path, axis=0)
    points = path[:-1, None] + _ALONG_SEGMENT[:, None] * steps[:, None]
    places = _coordinates(surface, points.reshape(-1, 3)).reshape(len(steps), -1, 2)
    flat = make_interp_spline(_ALONG_SEGMENT, places.swapaxes(0, 1))
    knots, controls = length(steps)[:, None] * flat.t, _scaled(surface, flat.c)
    return [Spline(own, controls[:, row], 3) for row, own in enumerate(knots)]


def flat_seam(surface: Revolve, curve: Curve, tolerance: float) -> list[Spline]:
    """The same for a seam, on either side of the chart."""
    flat = flat_curve(surface, curve, tolerance)
    return [Spline(flat.knots, flat.control_points * (0, 1) + (u, 0), 3) for u in (TURN, 0)]


def _coordinates(surface: Charted, path: Floats) -> Floats:
    """The places (n, 2) of a path. On a revolve it crosses no seam, and those are at 0."""
    u, v = surface.coordinates(path)
    if isinstance(surface, Revolve):
        radii = meridian(surface.pose.local(path))[0]
        rows = np.flatnonzero(radii >= _AT_POLE * radii.max())
        u = np.interp(np.arange(len(u)), rows, np.unwrap(u[rows]))
        u -= TURN * np.floor(u.mean() / TURN)
        seams = TURN * np.round(u / TURN)
        u = np.where(np.abs(u - seams) < 2 * ON_SEAM, seams, u)  # Or its loop would not close.
    return np.column_stack([u, v])


def _scaled(surface: Charted, places: Floats) -> Floats:
    """A revolve's entity counts along its profile from 0 to 1."""
    return places / (1, surface.spans[1].high)
