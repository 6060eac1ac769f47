"""A fitted sheet as a mesh with error colors, and as a net that Blender can show."""

import numpy as np

from ..base.arrays import Index, Indices
from ..base.pose import Pose
from ..base.records import Record
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh, cells_of
from ..results.result import Appearance, Net, Result, color_scale, least_color_range
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import Extent
from .fitting import FreeformFit
from .outline import outline_loops
from .trimming import trimmed

_QUADS = 6000
_MOST_STEPS = 400
_STEPS_A_SPAN = 3


def build_sheet(fit: FreeformFit, appearance: Appearance) -> Result:
    sheet, steps = fit.sheet, _steps(fit.sheet, appearance)
    grid = Grid.at(Extent(sheet, sheet.spans), *(np.linspace(0, 1, count + 1) for count in steps))
    mesh = grid.sheet() if appearance.full else _trimmed(fit, grid, steps)
    inliers = np.ones(len(fit.mesh.points), bool)
    inliers[fit.places] = fit.deviation.inliers
    footprint = Footprint.of(fit.mesh, sheet, inliers, is_exact=False)
    errors, covered = footprint.errors_at(sheet, mesh.vertices)
    result = Result(mesh, _pose(fit), errors, covered, _record(fit, appearance), sheet.distance)
    return result.facing(appearance.side(fit.facing))


def build_net(fit: FreeformFit, appearance: Appearance) -> Net:
    """Blender's NURBS faces look against d/du crossed with d/dv."""
    spline, side = fit.sheet.spline, appearance.side(fit.facing)
    points = spline.c[: len(spline.c) - fit.sheet.closed * spline.k[0]]
    return Net(
        points=np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)[:, ::-side],
        degrees=tuple(int(degree) for degree in spline.k),
        closed=fit.sheet.closed,
        pose=_pose(fit),
        record=_record(fit, appearance, side),
    )


def _record(fit: FreeformFit, appearance: Appearance, side: int = 1) -> Record:
    least_range = least_color_range(fit.sheet, fit.mesh, fit.deviation)
    return fit.record() | color_scale(fit.deviation, least_range, appearance.color_range, side)


def _pose(fit: FreeformFit) -> Pose:
    return Pose.at(fit.mesh.placement.shift)


def _steps(sheet: BSplineSurface, appearance: Appearance) -> Indices:
    sides = np.array(Extent(sheet, sheet.spans).side_lengths())
    spans = np.subtract(sheet.spline.c.shape[:2], sheet.spline.k)
    steps = np.maximum(sides * np.sqrt(_QUADS / sides.prod()), _STEPS_A_SPAN * spans)
    asked = np.array([appearance.segments, appearance.rings])
    steps = np.where(asked, asked, np.minimum(np.ceil(steps), _MOST_STEPS)).astype(Index)
    return np.maximum(steps, (3 if sheet.closed else 1, 1))


def _trimmed(fit: FreeformFit, grid: Grid, steps: Indices) -> PolygonMesh:
    loops = outline_loops(fit, steps)
    if not loops:
        return grid.sheet()
    places, kept = trimmed(grid.lattice, loops, fit.sheet.closed)
    quads, uvs = cells_of(grid.lattice), cells_of(places / steps)
    kept &= quads != np.roll(quads, 1, axis=1)  # Round a pole.
    kept &= kept.sum(axis=1, keepdims=True) >= 3
    if not kept.any():
        return grid.sheet()
    _, first, corners = np.unique(quads[kept], return_index=True, return_inverse=True)
    u, v = uvs[kept][first].T
    vertices = fit.sheet.points_at(u % 1 if fit.sheet.closed else u.clip(0, 1), v.clip(0, 1))
    sizes = kept.sum(axis=1)[kept.any(axis=1)]
    return PolygonMesh(
        vertices, corners, sizes, uvs[kept], np.zeros(len(sizes), bool), len(vertices)
    )
