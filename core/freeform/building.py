"""A freeform fit as a mesh with error colors, or as the control net of a Blender NURBS surface."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Index, Indices
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..base.records import Record
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh
from ..results.outline import cloud_outline, outline_loops
from ..results.result import Appearance, ControlNet, Result, color_scale, min_color_range
from ..results.trimming import trimmed_mesh
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import Extent
from .fitting import FreeformFit

_DEFAULT_QUADS = 6000  # Trades the detail of the error colors against the size of the mesh.
_MAX_DEFAULT_STEPS = 400  # Along one side. Bounds the mesh of a long, narrow surface.
_MIN_STEPS_PER_SPAN = 3  # So that the mesh shows the bend of every knot span.


def build_freeform_mesh(fit: FreeformFit, appearance: Appearance) -> Work[Result]:
    """Mesh the fitted surface, whole or trimmed to the selection, and measure its errors."""
    surface, steps = fit.surface, _grid_steps(fit.surface, appearance)
    grid = Grid.at(Extent(surface, surface.spans), *(np.linspace(0, 1, n + 1) for n in steps))
    mesh = grid.open_mesh() if appearance.full else _trimmed_mesh(fit, grid, steps)
    yield PAUSE
    inliers = np.ones(len(fit.mesh.points), bool)
    inliers[fit.vertex_map] = fit.deviation.inliers
    footprint = Footprint.of(fit.mesh, surface, inliers, is_exact=False)
    errors, covered = yield from footprint.errors_at(surface, mesh.vertices)
    pose = Pose.at(fit.mesh.placement.shift)
    result = Result(mesh, pose, errors, covered, _record(fit, appearance), surface.distance)
    return replace(result, steps=(int(steps[0]), int(steps[1]))).facing(appearance.side(fit.facing))


def build_net(fit: FreeformFit, appearance: Appearance) -> ControlNet:
    """Return the control net, ordered for Blender, whose NURBS normals oppose d/du x d/dv."""
    spline, side = fit.surface.spline, appearance.side(fit.facing)
    points = spline.c[: -spline.k[0]] if fit.surface.closed else spline.c  # Without repeated rows.
    return ControlNet(
        points=np.concatenate([points, np.ones_like(points[..., :1])], axis=-1)[:, ::-side],
        degrees=tuple(int(degree) for degree in spline.k),
        closed=fit.surface.closed,
        pose=Pose.at(fit.mesh.placement.shift),
        record=_record(fit, appearance, side),
    )


def _record(fit: FreeformFit, appearance: Appearance, side: int = 1) -> Record:
    least_range = min_color_range(fit.surface, fit.mesh, fit.deviation)
    return fit.record() | color_scale(fit.deviation, least_range, appearance.color_range, side)


def _grid_steps(surface: BSplineSurface, appearance: Appearance) -> Indices:
    """Count the cells along u and v: as requested, or else so that they are about square."""
    sides = np.array(Extent(surface, surface.spans).side_lengths())
    spans = np.subtract(surface.spline.c.shape[:2], surface.spline.k)
    steps = np.maximum(sides * np.sqrt(_DEFAULT_QUADS / sides.prod()), _MIN_STEPS_PER_SPAN * spans)
    asked = np.array([appearance.segments, appearance.rings])
    steps = np.where(asked, asked, np.minimum(np.ceil(steps), _MAX_DEFAULT_STEPS)).astype(Index)
    return np.maximum(steps, (3 if surface.closed else 1, 1))


def _trimmed_mesh(fit: FreeformFit, grid: Grid, steps: Indices) -> PolygonMesh:
    """Trim the grid to the selection's outline, or keep all of it if nothing would be left."""
    positions, chains, periods = (
        fit.parameters * steps,
        fit.outline,
        steps * [fit.surface.closed, 0],
    )
    if not len(fit.mesh.triangles):
        positions, chains = cloud_outline(
            positions[fit.vertex_map[fit.deviation.inliers]], periods[0]
        )
    loops = outline_loops(positions, chains, steps, periods)
    return (trimmed_mesh(grid, loops) if loops else None) or grid.open_mesh()
