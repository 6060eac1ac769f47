"""Fit Primitive for an extrusion or a revolve, whose sizes are a whole profile."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.arrays import rms
from ..base.constraints import Constraints
from ..base.errors import FitError
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..base.records import label_of
from ..mesh.connectivity import weld
from ..mesh.preparation import require_area, usable_part
from ..mesh.triangle_mesh import TriangleMesh
from ..results.result import Appearance, SweptCurve, color_scale
from ..surfaces.sweeps import SWEEPS, Revolve, Sweep
from ..sweeps.fitting import search_sweep
from .primitive_fit import PrimitiveFit, extent_to_mesh
from .request import PrimitiveRequest
from .warnings import MAX_RMS_FORM_ERROR, few_inliers_warnings, poor_match_warning

_MIN_VERTICES = 6  # Two rows of three, the least that shows a bend.
_SWEEPS_OF_FAMILY = {"ANY": [*SWEEPS], "DEVELOPABLE": ["EXTRUSION"], "ROTATIONAL": ["REVOLVE"]}
_MIN_SWEPT_SHARE = 0.5  # Of the normals, which noise keeps from agreeing fully.
_MIN_GAIN = 3.0  # Auto takes a sweep whose RMS error is so many times smaller.
_MIN_SPLINE_SHARE = (
    0.4  # Of a profile. With less it is several primitives, and one of them was meant.
)
_SCREW_STEP = 2.001 * np.pi / 48  # A full turn gets 48 steps.
_MIN_REDUNDANCY = 1.5  # With fewer vertices to a station, the profile only threads them.


def fit_sweep(
    given: TriangleMesh, request: PrimitiveRequest, min_share: float = 0.0
) -> Work[PrimitiveFit]:
    """Fit the sweep that the request names, if `min_share` of the area slides along itself."""
    mesh, (usable, _, warnings), label = given.finite(), usable_part(given), label_of(request.shape)
    require_area(usable)
    placement, welded = usable.placement, weld(usable.normalized())[0]
    if len(welded.points) < _MIN_VERTICES:
        raise FitError(f"{len(welded.points)} vertices are too few for any {label}. Select more")
    held = _held_axis(request.shape, request.constraints.moved(placement.inverse()))
    if (found := (yield from search_sweep(SWEEPS[request.shape], welded, held, min_share))) is None:
        raise FitError(
            f"No {label} passes through the selection. Select its wall, or try another shape"
        )
    yield PAUSE
    surface = found.surface.moved(placement)
    inliers = np.abs(surface.distance(mesh.points)) <= placement.scale * found.cutoff
    fit = PrimitiveFit.from_surface(surface, mesh, inliers | (not request.robust))
    warnings += few_inliers_warnings(label, float(inliers.mean()))
    if found.error > 2 * MAX_RMS_FORM_ERROR or (
        found.redundancy < _MIN_REDUNDANCY and found.surface.profile.corners.size
    ):
        warnings.append(poor_match_warning(label))
    return replace(fit, warnings=tuple(warnings))


def freeform_sweep(
    given: TriangleMesh, request: PrimitiveRequest, best: PrimitiveFit
) -> Work[PrimitiveFit | None]:
    """For Auto: a swept spline that lies on what the best other shape matches poorly."""
    label = label_of(best.record()["shape"])
    share = float(best.deviation.inliers.mean())
    if poor_match_warning(label) not in best.warnings and not few_inliers_warnings(label, share):
        return None
    for shape in _SWEEPS_OF_FAMILY.get(request.family, ()):
        with suppress(FitError):
            fit = yield from fit_sweep(given, replace(request, shape=shape), _MIN_SWEPT_SHARE)
            assert isinstance(fit.surface, Sweep)
            is_closer = _MIN_GAIN * fit.deviation.inlier_rms < rms(best.deviation.distances)
            if (
                is_closer
                and not fit.warnings
                and fit.surface.profile.spline_share > _MIN_SPLINE_SHARE
            ):
                return fit
    return None


def build_profile(fit: PrimitiveFit, appearance: Appearance) -> SweptCurve | None:
    """A sweep as the curve that makes it. Any other shape has none."""
    if not isinstance(sweep := fit.surface, Sweep):
        return None
    (around, along), profile = extent_to_mesh(fit, appearance).spans, sweep.profile
    side = appearance.side(1 if appearance.caps else fit.facing)
    profile = profile if side > 0 else profile.reversed()
    record = fit.record() | color_scale(
        fit.deviation, fit.least_range, appearance.color_range, side
    )
    if isinstance(sweep, Revolve):
        pose = sweep.pose.nudged(np.zeros(3), np.array([0, 0, around.low]))
        segments = appearance.segments or int(np.ceil(around.width / _SCREW_STEP))
        sizes: dict[str, Any] = {"angle": around.width, "segments": segments}
    else:
        pose = sweep.pose.nudged(np.array([0, 0, (along.low + along.high) / 2]), np.zeros(3))
        sizes = {"depth": along.width, "caps": appearance.caps}
    beziers = replace(sweep, pose=pose).in_space(profile.beziers)
    return SweptCurve(beziers, profile.kinds == "LINE", profile.closed, pose, record, **sizes)


def _held_axis(shape: str, constraints: Constraints) -> Pose | None:
    point = constraints.through or constraints.center
    if constraints.axis is None and point is None:
        return None
    if constraints.axis is None or (point is None and shape == Revolve.name):
        raise FitError(
            f"This {label_of(shape)} can be held only to a whole axis. Use Coaxial, or free it"
            if shape == Revolve.name
            else "An extrusion has a direction, but no center. Use Lock Axis, or free it"
        )
    return Pose.along(np.array(point or (0.0, 0.0, 0.0)), np.array(constraints.axis))
