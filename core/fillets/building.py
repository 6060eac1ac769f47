"""A fitted fillet as strips of quads, with its walls and its sharp edges if they are wanted."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, length
from ..base.pose import Pose
from ..base.progress import PAUSE, Work
from ..primitives.primitive_fit import PrimitiveFit, build_primitive
from ..results.footprint import Footprint
from ..results.meshing import Grid, PolygonMesh, even_shares
from ..results.result import Appearance, Result, color_scale
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import Extent
from .corners import corner_ball
from .edge_blend import EdgeBlend
from .fitting import FilletFit

_MAX_RINGS = 256  # Keeps the mesh of a long, thin fillet light.
_MIN_CLOSED_RINGS = 128  # Enough for a closed fillet to look round.
_RINGS_PER_WIDTH = 12  # Along a fillet, so that its errors show in some detail.
_MIN_COLOR_RANGE = 0.1  # Of the width. The sag of a coarse fillet's faces then stays pale.
_STRAIGHT_SLACK = 1e-9  # Of its length. An edge no longer than its chord but for this is a line.


def build_fillet(fit: FilletFit, appearance: Appearance) -> Work[Result]:
    """Mesh all the blends of a fit as one result, colored by the source's distance from them."""
    neighborhood, placement = fit.recognized.neighborhood, fit.recognized.neighborhood.placement
    meshes, errors, covered, rings = [], [], [], 0
    for blend, surface, facing in zip(
        fit.recognized.blends, fit.surfaces, fit.facings, strict=True
    ):
        grid = _grid(blend, surface, appearance)
        mesh, side = grid.open_mesh(), appearance.side(facing)
        rings = rings if blend.is_corner else max(rings, len(grid.lattice) - 1)
        source = neighborhood.mesh.select_faces(blend.faces)
        inliers = np.ones(len(source.points), bool)
        footprint = Footprint.of(source, blend.surface, inliers, False, 3000)
        vertices = placement.inverse()(mesh.vertices)
        distances, has_data = yield from footprint.errors_at(blend.surface, vertices)
        meshes.append(mesh if side > 0 else mesh.reversed())
        errors.append(side * placement.scale * distances)
        covered.append(has_data)
    yield PAUSE
    joined, sign = PolygonMesh.joined(meshes), appearance.side(1)
    exact_tolerance = neighborhood.exact_tolerance * placement.scale
    is_clean = (
        not fit.recognized.pairing.region.spacing or fit.deviation.inlier_rms < exact_tolerance
    )
    width = placement.scale * fit.recognized.blends[0].width
    min_range = _MIN_COLOR_RANGE * width if is_clean else 0
    scale = color_scale(fit.deviation, min_range, appearance.color_range, sign)
    yield PAUSE
    return Result(
        mesh=joined,
        pose=Pose.at(joined.vertices.mean(axis=0)),
        errors=np.concatenate(errors),
        covered=np.concatenate(covered),
        record=fit.record() | scale,
        distance=lambda points: sign * fit.distance(points),
        steps=(appearance.segments, rings),
    )


def _grid(blend: EdgeBlend, surface: BSplineSurface, appearance: Appearance) -> Grid:
    extent = Extent(surface, surface.spans)
    if blend.is_corner:  # Each side has the same vertices as the strip that ends on it.
        around = max(appearance.segments * len(blend.walls), 3)
        inward = max(appearance.segments // 2, 1)
        return Grid.at(extent, np.linspace(0, 1, around + 1), np.linspace(0, 1, inward + 1))
    along, across = extent.side_lengths()
    fewest = _MIN_CLOSED_RINGS if surface.closed else len(blend.spine) // 2
    automatic = np.clip(_RINGS_PER_WIDTH * along / across, fewest, max(fewest, _MAX_RINGS))
    rings = appearance.rings or int(automatic)
    u = np.linspace(0, 1, (max(rings, 3) if surface.closed else rings) + 1)
    return Grid.at(extent, u, even_shares(extent, 1, appearance.segments))


def build_walls(fit: FilletFit, appearance: Appearance) -> Iterator[Result]:
    """Mesh each wall that was found, over the faces that it was fitted to."""
    neighborhood, blends = fit.recognized.neighborhood, fit.recognized.blends
    for wall in dict.fromkeys(wall for blend in blends for wall in blend.walls):
        if not wall.is_named:
            source = neighborhood.mesh.select_faces(wall.faces).moved(neighborhood.placement)
            measured = PrimitiveFit.from_surface(wall.surface.moved(neighborhood.placement), source)
            yield build_primitive(measured, Appearance(color_range=appearance.color_range))


def sharp_edges(fit: FilletFit) -> Iterator[tuple[Floats, bool]]:
    """The polyline in which each blend's walls meet, if they do, and whether it is closed."""
    corners = [blend for blend in fit.recognized.blends if blend.is_corner]
    for blend in fit.recognized.blends:
        edge = blend.profile.wall_pair.balls(blend.spine, 0.0) if blend.profile else None
        if edge is None or not edge.found.all():
            continue
        points = edge.centers
        for corner in (other for other in corners if set(blend.walls) <= set(other.walls)):
            apex = corner_ball(corner.oriented_walls, corner.spine[0], 0.0)[0]
            at_start = length(points[0] - apex) < length(points[-1] - apex)
            points = np.vstack([apex, points] if at_start else [points, apex])
        chords = np.diff(points, axis=0)
        if length(chords).sum() < (1 + _STRAIGHT_SLACK) * length(chords.sum(axis=0)):
            points = points[[0, -1]]
        yield fit.recognized.neighborhood.placement(points), blend.surface.closed
