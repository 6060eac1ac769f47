"""An implicit fit as a mesh with error colors."""

import numpy as np

from ..base.arrays import Floats, Indices, Mask, dot, unit
from ..base.limits import RESOLUTION
from ..base.pose import Pose
from ..results.footprint import Footprint
from ..results.meshing import PolygonMesh
from ..results.result import Look, Result, color_scale, faintest_on
from .contour_mesh import Skin
from .fitting import ImplicitFit

NORMS = {"BOUND": 1, "DEVIATION": 2}
_STRAIGHT = np.cos(np.radians(160))


def build_shell(fit: ImplicitFit, look: Look, resolution: int, sensitivity: str) -> Result:
    skin = fit.skin if resolution == RESOLUTION else fit.shell.skin(resolution)
    surface, kept = fit.surface, _true_corners(skin)
    used, corners = np.unique(skin.faces[kept], return_inverse=True)
    vertices, sizes = fit.placement(skin.vertices[used]), kept.sum(axis=1)
    mesh = PolygonMesh(vertices, corners, sizes, _box_uvs(skin)[kept], sizes < 0, len(vertices))
    inliers = np.ones(len(fit.patch.points), bool)
    errors, covered = Footprint.of(fit.patch, surface, inliers, False).errors_at(surface, vertices)
    faintest = faintest_on(surface, fit.patch, fit.deviation)
    record = fit.record() | color_scale(fit.deviation, faintest, look.color_range)
    layers = {}
    if sensitivity in NORMS:
        layers["fit_sensitivity"] = surface.polynomial.sensitivity(vertices, NORMS[sensitivity])
    pose = Pose.at(surface.polynomial.box.origin)
    result = Result(mesh, pose, errors, covered, record, surface.distance, layers)
    return result.facing(look.side(fit.facing))


def _true_corners(skin: Skin) -> Mask:
    """A quad with three corners along the border becomes a triangle."""
    corners = skin.vertices[skin.faces]
    bends = dot(*(unit(np.roll(corners, shift, axis=1) - corners) for shift in (1, -1)))
    is_flat = (np.bincount(skin.faces.ravel())[skin.faces] == 1) & (bends < _STRAIGHT)
    return ~(is_flat & (np.cumsum(is_flat, axis=1) == 1))


def _box_uvs(skin: Skin) -> Floats:
    """Each face as seen from the side of the box that it looks to. The six views make an atlas."""
    local = skin.polynomial.box.inward(skin.vertices)[skin.faces]
    normals = np.cross(local[:, 2] - local[:, 0], local[:, 3] - local[:, 1])
    views: Indices = np.abs(normals).argmax(axis=1)
    is_back = normals[np.arange(len(views)), views] < 0
    seen = np.take_along_axis(local, np.array([(1, 2), (2, 0), (0, 1)])[views, None], axis=2)
    tiles = np.column_stack([views, is_back])[:, None]
    return (tiles + 0.5 + np.clip(seen / 2.5, -0.5, 0.5)) / (3, 2)
