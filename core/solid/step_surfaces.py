"""Writing the surface of a face as STEP."""

from dataclasses import replace

import numpy as np

from ..base.arrays import length
from ..base.pose import Pose
from ..part.curves import profile_curve
from ..part.model import FaceSurface, Part
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.cone import Cone
from ..surfaces.sweeps import Extrusion, Sweep
from ..surfaces.torus import Torus
from .step_sheets import sheet_entity
from .step_text import UNSPECIFIED, StepFile, Word, curve_entity, literal

_ARC_PIECES = 4  # A rational quadratic piece spans under half a turn, and is even at a quarter.
_READER_TOLERANCE = 0.5  # Millimeters. OpenCASCADE takes a shorter circle of a revolve for a point.
_ENTITIES = {
    "PLANE": "PLANE",
    "CYLINDER": "CYLINDRICAL_SURFACE",
    "CONE": "CONICAL_SURFACE",
    "SPHERE": "SPHERICAL_SURFACE",
    "TORUS": "TOROIDAL_SURFACE",
}


def surface_entity(file: StepFile, surface: FaceSurface, has_splines: bool) -> Word:
    """The entity of a face's surface, given whether any of its edges is a spline."""
    if isinstance(surface, BSplineSurface):
        return sheet_entity(file, surface)
    if isinstance(surface, Extrusion):
        vector = file.add("VECTOR", "", file.direction(surface.pose.axis), 1.0)
        curve = curve_entity(file, profile_curve(surface))
        return file.add("SURFACE_OF_LINEAR_EXTRUSION", "", curve, vector)
    if isinstance(surface, Sweep):
        return _revolution(file, curve_entity(file, profile_curve(surface)), surface.pose)
    if isinstance(surface, Torus) and surface.poles:
        # Not every reader has the degenerate torus. But on a revolve they misplace a spline, and
        # lose the pole of a tiny one.
        if has_splines or surface.minor_radius < _READER_TOLERANCE:
            sizes = [*surface.sizes().values(), True]
            return file.add("DEGENERATE_TOROIDAL_SURFACE", "", file.placement(surface.pose), *sizes)
        return _revolution(file, _spindle_profile(file, surface), surface.pose)
    sizes = list(surface.sizes().values())
    if isinstance(surface, Cone):
        sizes = [float(surface.radius), float(surface.half_angle)]
    return file.add(_ENTITIES[surface.name], "", file.placement(surface.pose), *sizes)


def with_long_profiles(solid: Part) -> Part:
    """The solid, with each extrusion's profile drawn out under its edges. In STEP it just ends."""
    faces = dict(solid.faces)
    for index, face in solid.faces.items():
        if isinstance(wall := face.surface, Extrusion) and not wall.profile.closed:
            points = np.vstack([solid.edges[edge].path(solid.points) for edge, _ in face.coedges()])
            u, v = wall.coordinates(points)
            gaps, span = length(points - wall.points_at(u, v)), wall.profile.span
            ends = (gaps[u == end].max(initial=0) for end in (span.low, span.high))
            margins = [2 * gap * (gap > solid.tolerance) for gap in ends]
            profile = wall.profile.extended(*margins)
            faces[index] = replace(face, surface=replace(wall, profile=profile))
    return replace(solid, faces=faces)


def _revolution(file: StepFile, curve: Word, pose: Pose) -> Word:
    axis = file.add("AXIS1_PLACEMENT", "", file.point(pose.origin), file.direction(pose.axis))
    return file.add("SURFACE_OF_REVOLUTION", "", curve, axis)


def _spindle_profile(file: StepFile, torus: Torus) -> Word:
    """The exact arc from pole to pole, as a rational B-spline."""
    angles = np.linspace(torus.poles[0], torus.poles[1], 2 * _ARC_PIECES + 1)
    weights = np.where(np.arange(len(angles)) % 2, np.cos(angles[1] - angles[0]), 1.0)
    center = torus.pose.origin + torus.major_radius * torus.pose.axes[0]
    controls = center + (torus.points_at(np.zeros_like(angles), angles) - center) / weights[:, None]
    counts = [3, *[2] * (_ARC_PIECES - 1), 3]
    shape = literal([2, [file.point(point) for point in controls], UNSPECIFIED, False, False])
    knots = literal([counts, angles[::2].tolist(), UNSPECIFIED])
    return file.add_text(
        f"(BOUNDED_CURVE() B_SPLINE_CURVE{shape} B_SPLINE_CURVE_WITH_KNOTS{knots} CURVE() "
        f"GEOMETRIC_REPRESENTATION_ITEM() RATIONAL_B_SPLINE_CURVE{literal([weights.tolist()])} "
        "REPRESENTATION_ITEM(''))"
    )
