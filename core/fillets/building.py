"""A fitted fillet as strips of quads, with its walls and its sharp edges if they are wanted."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, length
from ..base.pose import Pose
from ..primitives.primitive_fit import Fit, build
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh, even_shares
from ..results.result import Look, Result, color_scale
from ..surfaces.bspline_surface import Sheet
from ..surfaces.extent import Extent
from .corners import corner_ball
from .edge_blend import Stretch
from .fitting import FilletFit

_MOST_RINGS = 256
_FEWEST_RINGS_ROUND = 128
_FAINTEST = 0.1  # Of the width: the sag of a coarse fillet's faces stays pale.


def build_fillet(fit: FilletFit, look: Look) -> Result:
    site, meshes, errors, covered = fit.solved.site, [], [], []
    for stretch, sheet, facing in zip(fit.solved.stretches, fit.sheets, fit.facings, strict=True):
        mesh, side = _grid(stretch, sheet, look).sheet(), look.side(facing)
        own = site.mesh.patch.of_faces(stretch.faces)
        footprint = Footprint.of(own, stretch.sheet, np.ones(len(own.points), bool), False, 3000)
        gaps, has_data = footprint.errors_at(stretch.sheet, site.placement.inverse()(mesh.vertices))
        meshes.append(mesh if side > 0 else mesh.reversed())
        errors.append(side * site.placement.scale * gaps)
        covered.append(has_data)
    joined, sign = PolygonMesh.joined(meshes), look.side(1)
    is_clean = fit.solved.around.is_exact or fit.deviation.inlier_rms < fit.exactness
    width = site.placement.scale * fit.solved.stretches[0].width
    scale = color_scale(fit.deviation, _FAINTEST * width if is_clean else 0, look.color_range, sign)
    return Result(
        mesh=joined,
        pose=Pose.at(joined.vertices.mean(axis=0)),
        errors=np.concatenate(errors),
        covered=np.concatenate(covered),
        record=fit.record() | scale,
        distance=lambda points: sign * fit.distance(points),
    )


def _grid(stretch: Stretch, sheet: Sheet, look: Look) -> Grid:
    extent = Extent(sheet, sheet.spans)
    if stretch.is_corner:  # Its sides then have the vertices of the strips that end on them.
        around = max(look.segments * len(stretch.walls), 3)
        inward = max(look.segments // 2, 1)
        return Grid.at(extent, np.linspace(0, 1, around + 1), np.linspace(0, 1, inward + 1))
    along, across = extent.side_lengths()
    fewest = _FEWEST_RINGS_ROUND if sheet.closed else len(stretch.spine) // 2
    rings = look.rings or int(np.clip(12 * along / across, fewest, max(fewest, _MOST_RINGS)))
    u = np.linspace(0, 1, max(rings, 3 * sheet.closed) + 1)
    return Grid.at(extent, u, even_shares(extent, 1, look.segments))


def build_walls(fit: FilletFit, look: Look) -> Iterator[Result]:
    """The walls that were found, each over the part of the mesh that it was fitted to."""
    site, stretches = fit.solved.site, fit.solved.stretches
    for wall in dict.fromkeys(wall for stretch in stretches for wall in stretch.walls):
        if not wall.is_named:
            own = site.mesh.patch.of_faces(wall.faces).moved(site.placement)
            measured = Fit.measuring(wall.surface.moved(site.placement), own)
            yield build(measured, Look(color_range=look.color_range))


def sharp_edges(fit: FilletFit) -> Iterator[tuple[Floats, bool]]:
    """Where the walls of each stretch meet, if they do, and whether that is a loop."""
    corners = [stretch for stretch in fit.solved.stretches if stretch.is_corner]
    for stretch in fit.solved.stretches:
        edge = stretch.profile.groove.balls(stretch.spine, 0.0) if stretch.profile else None
        if edge is None or not edge.found.all():
            continue
        points = edge.centers
        for corner in (one for one in corners if set(stretch.walls) <= set(one.walls)):
            apex = corner_ball(corner.sides, corner.spine[0], 0.0)[0]
            at_start = length(points[0] - apex) < length(points[-1] - apex)
            points = np.vstack([apex, points] if at_start else [points, apex])
        chords = np.diff(points, axis=0)
        is_straight = length(chords).sum() < (1 + 1e-9) * length(chords.sum(axis=0))
        yield (
            fit.solved.site.placement(points[[0, -1]] if is_straight else points),
            stretch.sheet.closed,
        )
