"""Finding the narrow flats and fillets of a scan's extruded walls.

A face that is two or three edges wide merges with its neighbor into a plane or a cylinder that fits
neither. But it is long, so that in its wall's profile it is a clear line or arc.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..base.arrays import Floats, Indices, Mask, indices_by_label, length, mask_of
from ..base.pose import Pose
from ..estimation.model_selection import look_alike
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Samples
from ..surfaces.cylinder import Cylinder
from ..surfaces.plane import Plane
from .cell_graph import CellGraph, Region, labels_of
from .extruded_walls import Wall, flattened, side_cells, wall_through
from .lines_and_arcs import Piece, lines_and_arcs

_MAX_WALLS = 12  # A work limit on the walls that are tried.
_MIN_MISFIT = 2.0  # Of the floor. A region that fits its inner vertices better is one face.
_MIN_ASPECT = 2.0  # Length over width. A shorter region shows no direction.
_MIN_LENGTH = 10.0  # In spacings. A shorter face has too few vertices on each place of its profile.
_MIN_DEVIATION = 0.6  # Of the floor. A median removes noise, but not the error that vertices share.
_MAX_SCATTER = 2.5  # Of the wall's usual one. A softened edge is ragged, and scatters more.
_MIN_WIDTH = 0.7  # Of the smallest fillet's radius. A softened edge is straight for less.
_MIN_FOLD = np.radians(20)  # Like pieces that meet more gently are facets, or parts of a spline.
_REACH = 1.0  # In spacings. The cells of a face and of its softened edges lie this near it.
_MIN_FACING = 0.5  # The cosine by which a cell at a wall's end may still be on the wall.
_OWN_SHARE = 0.7  # Of a region's or a face's cells. So many decide whose it is.


def with_extruded_faces(
    graph: CellGraph, regions: list[Region], floor: float, radius: float
) -> list[Region]:
    """The regions, with those narrow faces. A rounding under `radius` is a softened edge."""
    labels, found = labels_of(regions, len(graph)), list(regions)
    is_seen, tries = np.zeros(len(graph), bool), 0
    for region in regions:
        if tries == _MAX_WALLS or is_seen[region.cells].mean() > _OWN_SHARE:
            continue
        if (axis := _axis_if_misfit(graph, region, floor)) is None:
            continue
        tries += 1
        sides = side_cells(graph, region.cells, axis)
        wall = wall_through(graph, region.cells, sides, axis, floor) if len(sides) else None
        if wall and np.isin(region.cells, wall.cells).mean() > _OWN_SHARE:
            is_seen[wall.cells] = True
            _relabel(graph, wall, _pieces(wall, floor, radius), labels, found, floor)
    pairs = zip(found, indices_by_label(labels, len(found)), strict=True)
    return [replace(region, cells=cells) for region, cells in pairs if len(cells)]


def _axis_if_misfit(graph: CellGraph, region: Region, floor: float) -> Floats | None:
    """The direction of a long region that its surface fits poorly, or None for any other."""
    points = graph.inner_samples(region.cells, 200).points
    if np.quantile(np.abs(region.surface.distance(points)), 0.8) < _MIN_MISFIT * floor:
        return None
    axes = Samples.of(points).principal_axes
    _, width, extent = np.ptp(points @ axes.T, axis=0)
    return axes[2] if extent > max(_MIN_ASPECT * width, _MIN_LENGTH * graph.spacing) else None


def _pieces(wall: Wall, floor: float, radius: float) -> list[Piece]:
    """The lines and arcs of a wall's profile, without those on softened edges."""
    deviations = np.maximum(wall.scatters, _MIN_DEVIATION * floor)
    max_scatter = _MAX_SCATTER * np.median(deviations)
    return [
        piece
        for piece in lines_and_arcs(wall.points, deviations)
        if piece.radius > radius
        and np.quantile(wall.scatters[piece.start : piece.stop], 0.25) < max_scatter
        and length(wall.points[piece.stop - 1] - wall.points[piece.start]) > _MIN_WIDTH * radius
    ]


def _are_faces(wall: Wall, pieces: list[Piece]) -> Mask:
    """Which pieces have clear ends: at a fold, or where a line runs into a single arc."""
    is_line, is_smooth = np.array([piece.is_line for piece in pieces]), []
    for first, second in pairwise(pieces):
        is_smooth.append(first.tangents[1] @ second.tangents[0] > np.cos(_MIN_FOLD))
    is_vague = np.array(is_smooth, bool) & (is_line[1:] == is_line[:-1])
    return ~(np.r_[is_vague, False] | np.r_[False, is_vague])


def _surface(pose: Pose, piece: Piece) -> Plane | Cylinder:
    origin = pose.origin + piece.center @ pose.axes[:2]
    if piece.is_line:
        return Plane(Pose.along(origin, np.cross(piece.tangents[0] @ pose.axes[:2], pose.axis)))
    return Cylinder(Pose(origin, pose.axes), piece.radius)


def _nearest_pieces(graph: CellGraph, wall: Wall, pieces: list[Piece], cells: Indices) -> Indices:
    """The piece that each cell is on, or -1."""
    owners = np.repeat(np.arange(len(pieces)), [piece.stop - piece.start for piece in pieces])
    points = np.vstack([wall.points[piece.start : piece.stop] for piece in pieces])
    distances, nearest = kd_tree(points).query(flattened(wall.pose, graph.centers[cells]))
    return np.where(distances < _REACH * graph.spacing, owners[nearest], -1)


def _relabel(
    graph: CellGraph,
    wall: Wall,
    pieces: list[Piece],
    labels: Indices,
    regions: list[Region],
    floor: float,
) -> None:
    """Give the wall's cells to its faces, and add a region for each one that has none."""
    if len(pieces) < 2:
        return
    count = len(regions)
    is_wall = mask_of(wall.cells, len(graph))
    shares = np.bincount(labels + 1, is_wall, count + 1) / np.bincount(
        labels + 1, None, count + 1
    ).clip(1)
    is_inside = shares[labels + 1] > _OWN_SHARE
    is_facing = np.abs(graph.normals @ wall.pose.axis) < np.sqrt(1 - _MIN_FACING**2)
    cells = np.flatnonzero(is_inside | (graph.dilated(is_wall, 2) & (is_facing | (labels < 0))))
    members = indices_by_label(_nearest_pieces(graph, wall, pieces, cells), len(pieces))
    moves, is_any_new = [], False
    for piece, rows, is_face in zip(pieces, members, _are_faces(wall, pieces), strict=True):
        own = cells[rows]
        if not is_face or not len(own):
            continue
        surface = _surface(wall.pose, piece)
        points = graph.centers[graph.subsample(own, 100)]
        width = length(wall.points[piece.stop - 1] - wall.points[piece.start])
        if graph.area(own) < width * max(_MIN_ASPECT * width, _MIN_LENGTH * graph.spacing):
            continue
        home = int(np.bincount(labels[own] + 1).argmax()) - 1
        if home < 0 or not _is_on(regions[home], surface, points, floor):
            home, is_any_new = len(regions), True
            regions.append(Region(surface, own[:0], 3 * floor))
        moves.append((own, home))
    for own, home in moves if is_any_new else ():
        labels[own] = home


def _is_on(region: Region, surface: Plane | Cylinder, points: Floats, floor: float) -> bool:
    """Whether a region already stands for the face that has this surface at these points."""
    distances, normals = surface.offset(points)
    feet = points - distances[:, None] * normals
    is_close = np.quantile(np.abs(region.surface.distance(feet)), 0.8) < _MIN_MISFIT * floor
    return bool(
        is_close
        and type(region.surface) is type(surface)
        and look_alike(region.surface, surface, feet)
    )
