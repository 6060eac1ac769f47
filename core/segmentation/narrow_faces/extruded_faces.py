"""Finding the narrow flats and fillets of a scan's extruded walls.

A face that is two or three edges wide merges with its neighbor into a plane or a cylinder that fits
neither. But it is long, so that in its wall's profile it is a clear line or arc.
"""

from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from ...algebraic.lines_and_arcs import Piece, lines_and_arcs
from ...base.arrays import Floats, Indices, Mask, dot, indices_by_label, mask_of, unit
from ...base.pose import Pose
from ...base.progress import Work
from ...estimation.model_selection import look_alike
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Samples
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.sweeps import Extrusion
from ...sweeps.axes import refined_axis
from ...sweeps.tracing import Trace
from ..cells.cell_graph import CellGraph, Region, commonest_label, labels_of, relabeled
from .swept_cells import SweptCells

_MAX_WALLS = 12  # A work limit on the walls that are tried.
_MIN_MISFIT = 2.0  # Of the floor. A region that fits its inner vertices better is one face.
_MAX_NARROW_WIDTH = 6.0  # In spacings. A face beside such a region may be too narrow to be found.
_MIN_ASPECT = 2.0  # Length over width. A shorter region shows no direction.
_MIN_LENGTH = 10.0  # In spacings. A shorter face has too few vertices for each station.
_STEP = 0.15  # In spacings, between stations. A face one edge wide then has six.
_MIN_STEP = 2e-3  # Of the size. It is a work limit on a dense scan.
_MAX_WALL_NOISE = 1.5  # Of the floor. A wall whose vertices scatter more is not extruded.
_MIN_DEVIATION = 0.6  # Of the floor. A mean removes noise, but not the error that vertices share.
_MIN_WIDTH = 0.7  # Of the smallest fillet's radius. A softened edge is straight for less.
_MIN_FOLD = np.radians(20)  # Like pieces that meet more gently are facets, or parts of a spline.
_REACH = 1.0  # In spacings. The cells of a face and of its softened edges lie this near it.
_MAX_END_LEAN = np.sin(np.radians(60))  # A cell that leans more belongs to the wall's end face.
_TOLERANCE = 3.0  # Of the floor, as for other regions. Most of a face's vertices are nearer.
_SURE_WIDTH = 4.0  # In spacings. A narrower face on its own may well be a softened edge.
_MIN_REPEATS = 4  # So many such faces in one wall are those of teeth or ribs.
_OWN_SHARE = 0.7  # Of a region's or a face's cells. So many decide whose it is.


@dataclass(frozen=True, eq=False)
class _Face:
    surface: Plane | Cylinder
    cells: Indices
    is_wide: bool


def with_extruded_faces(
    graph: CellGraph, regions: list[Region], floor: float, radius: float
) -> Work[list[Region]]:
    """The regions, with those narrow faces. A rounding under `radius` is a softened edge."""
    labels, found = labels_of(regions, len(graph)), list(regions)
    is_seen, tries = np.zeros(len(graph), bool), 0
    for region in regions:
        if tries == _MAX_WALLS or is_seen[region.cells].mean() > _OWN_SHARE:
            continue
        if (axis := _axis_if_doubtful(graph, region, floor)) is None:
            continue
        yield tries / _MAX_WALLS
        tries += 1
        wall = _wall_through(graph, region.cells, axis)
        trace = wall.trace(max(_STEP, _MIN_STEP / graph.spacing))
        if not trace or trace.noise * graph.spacing > _MAX_WALL_NOISE * floor:
            continue
        is_near = kd_tree(trace.stations).query(wall.centers)[0] < _REACH
        wall = replace(wall, cells=wall.cells[is_near])
        if np.isin(region.cells, wall.cells).mean() > _OWN_SHARE:
            is_seen[wall.cells] = True
            points, pieces = _pieces(trace, floor / graph.spacing, radius / graph.spacing)
            _relabel(graph, _faces(wall, points, pieces, labels, floor), labels, found, floor)
    return relabeled(found, labels)


def _wall_through(graph: CellGraph, seed: Indices, axis: Floats) -> SweptCells:
    """The cells that run along about this axis, and that are joined to the seed by such cells."""
    whole = SweptCells(graph, Extrusion, Pose.along(np.zeros(3), axis), np.arange(len(graph)))
    if not len(cells := graph.flood(seed[whole.slides[seed]], whole.slides)):
        return replace(whole, cells=cells)
    some = graph.subsample(cells, 3000)
    pose = refined_axis(Extrusion, whole.pose, Samples.of(graph.centers[some]), graph.normals[some])
    return SweptCells(graph, Extrusion, pose, cells)


def _axis_if_doubtful(graph: CellGraph, region: Region, floor: float) -> Floats | None:
    """The direction of a long region that is narrow or fits poorly, or None for any other."""
    points = graph.inner_samples(region.cells, 200).points
    axes = Samples.of(points).principal_axes
    _, width, extent = np.ptp(points @ axes.T, axis=0)
    if extent < max(_MIN_ASPECT * width, _MIN_LENGTH * graph.spacing):
        return None
    is_narrow = width < _MAX_NARROW_WIDTH * graph.spacing
    return None if not is_narrow and _fits(region, points, floor) else axes[2]


def _fits(region: Region, points: Floats, floor: float) -> bool:
    return bool(np.quantile(np.abs(region.surface.distance(points)), 0.8) < _MIN_MISFIT * floor)


def _pieces(trace: Trace, floor: float, radius: float) -> tuple[Floats, list[Piece]]:
    """The stations of a wall's profile, and its lines and arcs but for those on softened edges."""
    points, is_on = trace.stations, trace.owners >= 0
    scatters = np.sqrt(np.bincount(trace.owners[is_on], trace.heights[is_on] ** 2) / trace.counts)
    if trace.closed:  # It is cut at its sharpest turn, where a face is likely to end.
        start = dot(*(unit(np.roll(points, n, axis=0) - points) for n in (3, -3))).argmax()
        points, scatters = np.roll(points, -start, axis=0), np.roll(scatters, -start)
    pieces = lines_and_arcs(points, np.maximum(scatters, _MIN_DEVIATION * floor))
    return points, [own for own in pieces if min(own.radius, own.chord / _MIN_WIDTH) > radius]


def _are_faces(pieces: list[Piece]) -> Mask:
    """Which pieces have clear ends: at a fold, or where a line runs into a single arc."""
    is_vague = [
        a.is_line == b.is_line and a.tangents[1] @ b.tangents[0] > np.cos(_MIN_FOLD)
        for a, b in pairwise(pieces)
    ]
    return ~(np.r_[is_vague, False] | np.r_[False, is_vague])


def _surface(wall: SweptCells, piece: Piece) -> Plane | Cylinder:
    pose, spacing = wall.pose, wall.graph.spacing
    origin = pose.origin + spacing * piece.center @ pose.axes[:2]
    if piece.is_line:
        return Plane(Pose.along(origin, np.cross(piece.tangents[0] @ pose.axes[:2], pose.axis)))
    return Cylinder(Pose(origin, pose.axes), spacing * piece.radius)


def _faces(
    wall: SweptCells, points: Floats, pieces: list[Piece], labels: Indices, floor: float
) -> list[_Face]:
    """The faces that the pieces stand for: those that are long, and whose cells lie on them."""
    if len(pieces) < 2:
        return []
    graph, around, faces = wall.graph, _with_surroundings(wall, labels), []
    owners = np.repeat(np.arange(len(pieces)), [piece.stop - piece.start for piece in pieces])
    tree = kd_tree(np.vstack([points[piece.start : piece.stop] for piece in pieces]))
    distances, nearest = tree.query(around.centers)
    members = indices_by_label(np.where(distances < _REACH, owners[nearest], -1), len(pieces))
    for piece, rows in compress(zip(pieces, members, strict=True), _are_faces(pieces)):
        own, surface, width = around.cells[rows], _surface(wall, piece), piece.chord
        is_long = graph.area(own) / graph.spacing**2 > width * max(_MIN_ASPECT * width, _MIN_LENGTH)
        if is_long and np.median(np.abs(graph.distances(surface, own))) < _TOLERANCE * floor:
            faces.append(_Face(surface, own, width > _SURE_WIDTH))
    return faces


def _with_surroundings(wall: SweptCells, labels: Indices) -> SweptCells:
    """The wall with its softened ends, and with the rest of the regions that are mostly on it."""
    graph, is_wall = wall.graph, mask_of(wall.cells, len(labels))
    shares = np.bincount(labels + 1, is_wall) / np.bincount(labels + 1).clip(1)
    is_facing = np.abs(graph.normals @ wall.pose.axis) < _MAX_END_LEAN
    is_end = graph.dilated(is_wall, 2) & (is_facing | (labels < 0))
    return replace(wall, cells=np.flatnonzero((shares[labels + 1] > _OWN_SHARE) | is_end))


def _relabel(
    graph: CellGraph, faces: list[_Face], labels: Indices, regions: list[Region], floor: float
) -> None:
    """Add a region for each face that has none, and then give every face its cells."""
    targets = [_matching_region(graph, face, labels, regions, floor) for face in faces]
    new = [index for index, target in enumerate(targets) if target < 0]
    if sum(not faces[index].is_wide for index in new) < _MIN_REPEATS:
        new = [index for index in new if faces[index].is_wide]
    if not new:
        return
    for index in new:
        targets[index] = len(regions)
        regions.append(Region(faces[index].surface, faces[index].cells, _TOLERANCE * floor))
    for face, target in zip(faces, targets, strict=True):
        if target >= 0:
            labels[face.cells] = target


def _matching_region(
    graph: CellGraph, face: _Face, labels: Indices, regions: list[Region], floor: float
) -> int:
    """The region that already stands for a face, or -1."""
    if (label := commonest_label(labels[face.cells])) < 0:
        return -1
    region, points = regions[label], graph.centers[graph.subsample(face.cells, 100)]
    distances, normals = face.surface.offset(points)
    feet = points - distances[:, None] * normals
    is_same = type(region.surface) is type(face.surface) and _fits(region, feet, floor)
    return label if is_same and look_alike(region.surface, face.surface, feet) else -1
