"""Triangulating a face between its loops, in a chart where its rows and columns are one apart."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Index, Indices, pair_keys
from ..mesh.halfedge_mesh import along_edges
from ..mesh.neighbors import kd_tree
from ..mesh.triangle_mesh import are_proper
from ..mesh.triangulation import (
    BlockedSegmentsError,
    cross_2d,
    enclosed,
    is_bounded_by,
    triangulate,
)
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.sweeps import Revolve
from .charts import TURN, Chart
from .edge_sampling import step_count
from .face_grids import profile_turns, sheet_turns

_RULED_HEIGHT = 0.5  # In columns. Flattened so far, a cylinder's triangles run along its length.
_MIN_HEIGHT = 1e-12  # A face whose loops have collapsed still gets a finite chart, and fails there.
_SHEAR = np.array([[1, 0], [0.02, 1]])  # Splits all squares alike, in each copy of a closed face.
_CLEARANCE = 0.45  # In steps. A grid point nearer to a loop would make a sliver.
_CUT = 0.0137  # In steps. Where the copies of a closed face are cut apart, off any grid's centers.
_MAX_FAN = 8  # Sides. A fan over more would be all slivers.
_MIN_TURN = 1e-6  # Of a polygon's squared sides. A flatter corner may be none.
_SAME_POINT = 9  # Decimals. A vertex that two loops share has the same coordinates in both.


class FaceError(Exception):
    """A face's loops do not bound it. `vertices` are where they cross, if that is the cause."""

    def __init__(self, vertices: Indices) -> None:
        self.vertices = vertices


@dataclass(frozen=True, eq=False)
class FaceMesh:
    triangles: Indices  # Of the given vertices, and of the new ones, which are numbered after them.
    new_points: Floats
    grid: Floats  # (m, 3, 2), the corners in steps.
    coordinates: Floats  # (m, 3, 2), the corners in the chart.


def mesh_face(chart: Chart, step: float, first_new: int) -> FaceMesh:
    """Triangulate a face, with a grid of new points where it is curved both ways."""
    if not (chart.loops or chart.wraps.all() or len(chart.poles) == 2):  # It has to end somewhere.
        raise FaceError(np.empty(0, Index))
    if chart.face.surface.name == "PLANE" and (fan := _fan(chart)):
        return fan
    scale = _scale(chart, step)
    periods = np.where(chart.wraps, TURN * scale, 0)
    loops = [loop * scale for loop in chart.loops]
    inner, owners = _inner_points(chart, loops, scale, step)
    flat = np.vstack([*(loop[:-1] for loop in loops), inner])
    vertices = np.concatenate([*chart.vertices, first_new + owners]).astype(Index)
    starts = np.cumsum([0, *map(len, chart.vertices)])
    rings = [np.arange(*span) for span in itertools.pairwise(starts)]
    segments = np.vstack([np.empty((0, 2), Index), *(np.c_[r, np.roll(r, -1)] for r in rings)])
    first, merged = np.unique(
        np.c_[vertices, flat.round(_SAME_POINT)], return_index=True, return_inverse=True, axis=0
    )[1:]
    flat, vertices, segments = flat[first], vertices[first], merged.ravel()[segments]
    try:
        triangles, grid = _triangulate_periodic(flat, segments, periods)
    except BlockedSegmentsError as error:
        raise FaceError(vertices[error.points % len(flat)]) from None

    is_inside = enclosed(triangles, segments, len(flat))
    triangles, grid = vertices[triangles[is_inside]], grid[is_inside]
    is_proper = are_proper(triangles)  # Not along a pole.
    triangles, grid = triangles[is_proper], grid[is_proper]
    if not len(triangles) or not is_bounded_by(triangles, vertices[segments]):
        raise FaceError(_stray_loop(chart, triangles))
    is_new = triangles >= first_new
    used, triangles[is_new] = np.unique(triangles[is_new] - first_new, return_inverse=True)
    triangles[is_new] += first_new
    return FaceMesh(triangles, chart.points_at(inner[used] / scale), grid, grid / scale)


def _stray_loop(chart: Chart, triangles: Indices) -> Indices:
    """The shortest of several loops that has the face on both sides, as one that is inside out."""
    count = 1 + int(max(own.max(initial=0) for own in (triangles, *chart.vertices)))
    sides = pair_keys(triangles, np.roll(triangles, -1, axis=1), count)
    loops = sorted(chart.vertices, key=len)[:-1]
    strays = (own for own in loops if np.isin(pair_keys(np.roll(own, -1), own, count), sides).all())
    return next(strays, triangles[:0, 0])


def _fan(chart: Chart) -> FaceMesh | None:
    """The triangles of a plane that is a small convex polygon, as most planes are."""
    if len(chart.loops) > 1 or not 3 <= (count := len(chart.vertices[0])) <= _MAX_FAN:
        return None
    sides = np.diff(chart.loops[0], axis=0)
    if cross_2d(sides[np.arange(count) - 1], sides).min() < _MIN_TURN * np.square(sides).sum():
        return None
    slots = np.arange(count - 2)[:, None] * (0, 1, 1) + (0, 1, 2)
    grid = chart.loops[0][slots]
    if cross_2d(grid[:, 1] - grid[:, 0], grid[:, 2] - grid[:, 0]).min() <= 0:  # It winds twice.
        return None
    return FaceMesh(chart.vertices[0][slots], np.empty((0, 3)), grid, grid)


def _scale(chart: Chart, step: float) -> Floats:
    """The steps for each unit of u and of v."""
    if chart.face.surface.name == "PLANE":
        return np.ones(2)
    if chart.face.surface.name in ("SPHERE", "TORUS"):
        return np.full(2, 1 / step)
    if isinstance(chart.face.surface, BSplineSurface):
        return sheet_turns(chart.face.surface) / step
    if isinstance(chart.face.surface, Revolve):
        return np.array([1 / step, profile_turns(chart.face.surface.profile)[1][-1] / TURN / step])
    heights = np.concatenate([*(loop[:, 1] for loop in chart.loops), chart.poles])
    return np.array([1 / step, _RULED_HEIGHT / max(np.ptp(heights), _MIN_HEIGHT)])


def _inner_points(
    chart: Chart, loops: list[Floats], scale: Floats, step: float
) -> tuple[Floats, Indices]:
    """Grid points (n, 2) in steps, and the first of them that is the same point as each."""
    around, poles = np.arange(round(TURN / step), dtype=float), np.multiply(chart.poles, scale[1])
    grid = np.empty((0, 2))
    if chart.face.surface.name in ("SPHERE", "TORUS", "BSPLINE"):
        known = np.vstack([grid, *loops])
        extents = known[:, 0], np.r_[known[:, 1], poles]
        lines = [
            around if wraps else _even_lines(values)
            for wraps, values in zip(chart.wraps, extents, strict=True)
            if wraps or len(values)
        ]
        grid = np.reshape(np.meshgrid(*lines), (2, -1)).T
    if isinstance(revolve := chart.face.surface, Revolve):
        known = np.vstack([grid, *loops])
        columns = around if chart.wraps[0] else _even_lines(known[:, 0])
        parameters, turns = profile_turns(revolve.profile)
        levels = np.interp(np.r_[known[:, 1], poles] / scale[1], parameters, turns) / step
        rows = scale[1] * np.interp(step * _even_lines(levels), turns, parameters)
        grid = np.reshape(np.meshgrid(columns, rows), (2, -1)).T
    if len(grid) and loops:
        sides = np.vstack([np.stack([loop[:-1], loop[1:]], axis=1) for loop in loops])
        outline, sizes = (
            along_edges(sides, _CLEARANCE / 2)[0],
            np.where(chart.wraps, len(around), 0),
        )
        copies = (outline + _shifts(sizes, 2)[:, None]).reshape(-1, 2)
        grid = grid[kd_tree(copies).query(grid)[0] > _CLEARANCE]
    rows = [np.column_stack([around, np.full(len(around), pole)]) for pole in poles]
    firsts = len(grid) + len(around) * np.arange(len(poles))
    return np.vstack([grid, *rows]), np.r_[np.arange(len(grid)), firsts.repeat(len(around))]


def _even_lines(values: Floats) -> Floats:
    """Lines about a step apart between the least and the greatest of some values.

    There is one at least, unless the face is tiny, since a face that curves both ways sags twice.
    """
    steps = float(np.ptp(values))
    cells = max(step_count(steps, 1), 1 + (steps > 2 * _CLEARANCE))
    return np.linspace(values.min(), values.max(), cells + 1)[1:-1]


def _shifts(periods: Floats, reach: int) -> Floats:
    """The offsets (k, 2) of the copies that lie up to `reach` periods away."""
    ranges = (period * np.arange(-reach, reach + 1) if period else [0.0] for period in periods)
    return np.array(list(itertools.product(*ranges)))


def _triangulate_periodic(
    flat: Floats, segments: Indices, periods: Floats
) -> tuple[Indices, Floats]:
    """Triangles (m, 3) and their corners (m, 3, 2). A period of 0 means that there is none.

    Copies of the points are triangulated side by side, and the middle one's triangles are kept.
    """
    if not periods.any():
        triangles = triangulate(flat @ _SHEAR, segments)
        return triangles, flat[triangles]
    sizes = np.where(periods > 0, periods, np.inf)
    flat, shifts = np.where(periods > 0, np.mod(flat, sizes), flat), _shifts(periods, 1)
    jumps = -periods * np.round((flat[segments[:, 1]] - flat[segments[:, 0]]) / sizes)
    # A segment that crosses the cut ends in the next copy, if there is one.
    matches = np.isclose(shifts[:, None, None] + jumps[:, None], shifts).all(axis=3)
    copy, segment, target = np.nonzero(matches)
    copied = segments[segment] + len(flat) * np.column_stack([copy, target])
    points = (flat + shifts[:, None]).reshape(-1, 2)
    triangles = triangulate(points @ _SHEAR, copied)
    centers = points[triangles].mean(axis=1)[:, periods > 0] - _CUT
    triangles = triangles[((centers >= 0) & (centers < periods[periods > 0])).all(axis=1)]
    return triangles % len(flat), points[triangles]
