"""A fitted fillet as strips of quads, with its walls and its sharp edges if they are wanted."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, length
from ..base.pose import Pose
from ..primitives.primitive_fit import PrimitiveFit, build_primitive
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh, even_shares
from ..results.result import Appearance, Result, color_scale
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import Extent
from .corners import corner_ball
from .edge_blend import EdgeBlend
from .fitting import FilletFit

_MOST_RINGS = 256
_FEWEST_RINGS_ROUND = 128
_FAINTEST = 0.1  # Of the width: the sag of a coarse fillet's faces stays pale.


def build_fillet(fit: FilletFit, appearance: Appearance) -> Result:
    neighborhood, meshes, errors, covered = fit.solved.neighborhood, [], [], []
    for blend, sheet, facing in zip(fit.solved.blends, fit.sheets, fit.facings, strict=True):
        mesh, side = _grid(blend, sheet, appearance).sheet(), appearance.side(facing)
        own = neighborhood.mesh.select_faces(blend.faces)
        footprint = Footprint.of(own, blend.sheet, np.ones(len(own.points), bool), False, 3000)
        gaps, has_data = footprint.errors_at(
            blend.sheet, neighborhood.placement.inverse()(mesh.vertices)
        )
        meshes.append(mesh if side > 0 else mesh.reversed())
        errors.append(side * neighborhood.placement.scale * gaps)
        covered.append(has_data)
    joined, sign = PolygonMesh.joined(meshes), appearance.side(1)
    is_clean = fit.solved.around.is_exact or fit.deviation.inlier_rms < fit.exactness
    width = neighborhood.placement.scale * fit.solved.blends[0].width
    scale = color_scale(
        fit.deviation, _FAINTEST * width if is_clean else 0, appearance.color_range, sign
    )
    return Result(
        mesh=joined,
        pose=Pose.at(joined.vertices.mean(axis=0)),
        errors=np.concatenate(errors),
        covered=np.concatenate(covered),
        record=fit.record() | scale,
        distance=lambda points: sign * fit.distance(points),
    )


def _grid(blend: EdgeBlend, sheet: BSplineSurface, appearance: Appearance) -> Grid:
    extent = Extent(sheet, sheet.spans)
    if blend.is_corner:  # Its sides then have the vertices of the strips that end on them.
        around = max(appearance.segments * len(blend.walls), 3)
        inward = max(appearance.segments // 2, 1)
        return Grid.at(extent, np.linspace(0, 1, around + 1), np.linspace(0, 1, inward + 1))
    along, across = extent.side_lengths()
    fewest = _FEWEST_RINGS_ROUND if sheet.closed else len(blend.spine) // 2
    rings = appearance.rings or int(np.clip(12 * along / across, fewest, max(fewest, _MOST_RINGS)))
    u = np.linspace(0, 1, max(rings, 3 * sheet.closed) + 1)
    return Grid.at(extent, u, even_shares(extent, 1, appearance.segments))


def build_walls(fit: FilletFit, appearance: Appearance) -> Iterator[Result]:
    """The walls that were found, each over the part of the mesh that it was fitted to."""
    neighborhood, blends = fit.solved.neighborhood, fit.solved.blends
    for wall in dict.fromkeys(wall for blend in blends for wall in blend.walls):
        if not wall.is_named:
            own = neighborhood.mesh.select_faces(wall.faces).moved(neighborhood.placement)
            measured = PrimitiveFit.measuring(wall.surface.moved(neighborhood.placement), own)
            yield build_primitive(measured, Appearance(color_range=appearance.color_range))


def sharp_edges(fit: FilletFit) -> Iterator[tuple[Floats, bool]]:
    """Where the walls of each stretch meet, if they do, and whether that is a loop."""
    corners = [blend for blend in fit.solved.blends if blend.is_corner]
    for blend in fit.solved.blends:
        edge = blend.profile.wall_pair.balls(blend.spine, 0.0) if blend.profile else None
        if edge is None or not edge.found.all():
            continue
        points = edge.centers
        for corner in (one for one in corners if set(blend.walls) <= set(one.walls)):
            apex = corner_ball(corner.sides, corner.spine[0], 0.0)[0]
            at_start = length(points[0] - apex) < length(points[-1] - apex)
            points = np.vstack([apex, points] if at_start else [points, apex])
        chords = np.diff(points, axis=0)
        is_straight = length(chords).sum() < (1 + 1e-9) * length(chords.sum(axis=0))
        yield (
            fit.solved.neighborhood.placement(points[[0, -1]] if is_straight else points),
            blend.sheet.closed,
        )
