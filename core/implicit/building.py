"""An implicit fit as a mesh with error colors."""

import numpy as np

from ..base.arrays import Floats, Indices, Mask, dot, renumber, unit
from ..base.limits import RESOLUTION
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..results.footprint import Footprint
from ..results.meshing import PolygonMesh
from ..results.result import Appearance, Result, color_scale, min_color_range
from .contour_mesh import ContourMesh
from .fitting import ImplicitFit

_SENSITIVITY_NORMS = {"BOUND": 1, "DEVIATION": 2}  # Equations 22 and 24 of Helzer et al.
_STRAIGHT_COSINE = np.cos(np.radians(160))  # A wider corner makes a quad nearly a triangle.


def build_implicit_mesh(
    fit: ImplicitFit, appearance: Appearance, resolution: int, sensitivity: str
) -> Work[Result]:
    """Mesh the fitted zero set, and measure its errors and, on request, its sensitivity."""
    contour = (
        fit.contour if resolution == RESOLUTION else (yield from fit.zero_set.contour(resolution))
    )
    surface, kept = fit.surface, _true_corners(contour)
    used, corners = renumber(contour.faces[kept])
    vertices, sizes = fit.placement(contour.vertices[used]), kept.sum(axis=1)
    is_cap = np.zeros(len(sizes), bool)
    mesh = PolygonMesh(vertices, corners, sizes, _box_uvs(contour)[kept], is_cap, len(vertices))
    inliers = np.ones(len(fit.mesh.points), bool)
    yield PAUSE
    footprint = Footprint.of(fit.mesh, surface, inliers, False)
    errors, covered = yield from footprint.errors_at(surface, vertices)
    least_range = min_color_range(surface, fit.mesh, fit.deviation)
    record = fit.record() | color_scale(fit.deviation, least_range, appearance.color_range)
    layers = {}
    if norm := _SENSITIVITY_NORMS.get(sensitivity):
        layers["fit_sensitivity"] = surface.polynomial.sensitivity(vertices, norm)
    pose = Pose.at(surface.polynomial.box.origin)
    result = Result(mesh, pose, errors, covered, record, surface.distance, layers)
    return result.facing(appearance.side(fit.facing))


def _true_corners(contour: ContourMesh) -> Mask:
    """Mark the corners (m, 4) to keep. A quad loses one that lies straight along the boundary."""
    corners = contour.vertices[contour.faces]
    cosines = dot(*(unit(np.roll(corners, shift, axis=1) - corners) for shift in (1, -1)))
    is_flat = (np.bincount(contour.faces.ravel())[contour.faces] == 1) & (
        cosines < _STRAIGHT_COSINE
    )
    return ~(is_flat & (np.cumsum(is_flat, axis=1) == 1))


def _box_uvs(contour: ContourMesh) -> Floats:
    """Project each face onto the side of the box that it faces, in an atlas of the six sides."""
    local = contour.polynomial.box.to_local(contour.vertices)[contour.faces]
    normals = np.cross(local[:, 2] - local[:, 0], local[:, 3] - local[:, 1])
    views: Indices = np.abs(normals).argmax(axis=1)
    is_back = normals[np.arange(len(views)), views] < 0
    seen = np.take_along_axis(local, np.array([(1, 2), (2, 0), (0, 1)])[views, None], axis=2)
    tiles = np.column_stack([views, is_back])[:, None]
    return (tiles + 0.5 + np.clip(seen / 2.5, -0.5, 0.5)) / (3, 2)
