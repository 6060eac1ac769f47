"""The exact nearest point of a set of triangles, by a tree of oriented bounding boxes.

The boxes follow their triangles' principal axes, so the long, slanted slivers of a CAD export are
bounded as tightly as a scan's triangles. All points descend the tree together, a level at a time.
They are first searched for within a short radius, and those that found nothing within longer ones.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import TINY, Floats, Index, Indices, chunks, dot, length, unit
from ..base.progress import Work

_BRANCHES = 4  # Of each node: two median splits. More tests more boxes, and fewer builds more.
_MAX_LEAF = 6  # Triangles. Testing one costs about as much as two boxes.
_RADII = 0.002, 0.02, np.inf  # Of the size. Most points lie within a scanner's noise.
_ROUNDING = 1e-12  # Of the coordinates. With this margin, no box seems farther than its contents.
_BATCH = 4000  # Pairs of a point and a node. Their temporaries still fit the processor's cache.


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each of some points, the nearest triangle and the foot on it."""

    triangles: Indices  # (n,)
    barycentric: Floats  # (n, 3)
    feet: Floats  # (n, 3)
    distances: Floats  # (n,)


@dataclass(frozen=True, eq=False)
class TriangleTree:
    corners: Floats
    _order: Indices  # The triangle in each place of the leaves.
    _leaves: "_Leaves"
    _levels: list["_Boxes"]
    _size: float

    @classmethod
    def of(cls, corners: Floats) -> Work["TriangleTree"]:
        """Index one or more triangles (m, 3, 3). They may have no area."""
        depth = max(int(np.ceil(np.log(len(corners) / _MAX_LEAF) / np.log(_BRANCHES))), 0)
        groups = _median_splits(np.einsum("mcx->xm", corners, order="C"), 2 * depth)
        yield 0.2
        leaves = _Leaves(ordered := corners.take(groups.ravel(), 0), groups.shape[1])
        columns, levels = np.ascontiguousarray(ordered.reshape(-1, 3).T), []
        for level in range(1, depth + 1):
            yield 0.4 + 0.6 * (level - 1) / depth
            levels.append(_Boxes(columns.reshape(3, _BRANCHES**level, -1).swapaxes(0, 1)))
        return cls(corners, groups.ravel(), leaves, levels, float(length(np.ptp(columns, axis=1))))

    def nearest(self, points: Floats) -> Nearest:
        """Find the nearest triangle to each point (n, 3)."""
        search = _Search(self._levels, self._leaves, points)
        waiting = np.arange(len(points), dtype=Index)
        for radius in _RADII:
            limit = (radius * (self._size + TINY)) ** 2
            search.bounds[waiting] = np.minimum(search.squares[waiting], limit)
            search.descend(waiting, np.zeros_like(waiting), 0)
            waiting = waiting[search.squares[waiting] > limit]
        triangles = self._order[search.found]
        barycentric = self._leaves.barycentric(search.found, points)
        feet = np.einsum("nc,ncx->nx", barycentric, self.corners[triangles])
        return Nearest(triangles, barycentric, feet, np.sqrt(search.squares))


class _Search:
    """The nearest triangle so far for each point, and its squared distance."""

    def __init__(self, levels: list["_Boxes"], leaves: "_Leaves", points: Floats) -> None:
        self.levels, self.leaves, self.points = levels, leaves, points
        self.found, self.squares = np.zeros(len(points), Index), np.full(len(points), np.inf)
        self.bounds = self.squares.copy()  # Boxes that lie farther off are not searched.

    def descend(self, rows: Indices, nodes: Indices, level: int) -> None:
        """Search each node for the point in its row. The rows are in ascending order."""
        for part in chunks(len(rows), _BATCH):
            own, points = rows[part], self.points.take(rows[part], 0)
            if level == len(self.levels):
                self._test_triangles(own, nodes[part], points)
                continue
            boxes = self.levels[level]
            squares = boxes.squared_distances(nodes[part], points)
            offsets = points - boxes.members[_BRANCHES * nodes[part] + squares.argmin(axis=1)]
            self._tighten(own, dot(offsets, offsets))
            pairs, children = np.nonzero(squares <= self.bounds[own, None])
            self.descend(own[pairs], _BRANCHES * nodes[part][pairs] + children, level + 1)

    def _tighten(self, rows: Indices, squares: Floats) -> None:
        starts = np.flatnonzero(np.diff(rows, prepend=-1))
        least = np.minimum.reduceat(squares, starts)
        self.bounds[rows[starts]] = np.minimum(self.bounds[rows[starts]], least)

    def _test_triangles(self, rows: Indices, groups: Indices, points: Floats) -> None:
        squares = self.leaves.squared_distances(groups, points)
        triangles, squares = squares.shape[1] * groups + squares.argmin(axis=1), squares.min(axis=1)
        self._tighten(rows, squares)
        nearer = np.flatnonzero(squares < self.squares[rows])
        nearer = nearer[np.lexsort([squares[nearer], rows[nearer]])]
        best = nearer[np.diff(rows[nearer], prepend=-1) > 0]
        self.found[rows[best]], self.squares[rows[best]] = triangles[best], squares[best]


def _median_splits(columns: Floats, count: int) -> Indices:
    """The indices in rows of equal length, after halving each row so often along its longest side.

    The points are given as columns (3, m). A few are repeated to fill the rows.
    """
    size = -(-columns.shape[1] // 2**count) * 2**count
    rows = (np.arange(size, dtype=Index) * columns.shape[1] // size)[None]
    for _ in range(count):
        own = columns.take(rows, axis=1)
        values = own[np.ptp(own, axis=2).argmax(axis=0), np.arange(len(rows))]
        order = np.argpartition(values, rows.shape[1] // 2, axis=1)
        rows = np.take_along_axis(rows, order, axis=1).reshape(2 * len(rows), -1)
    return rows


@dataclass(frozen=True, eq=False)
class _Frames:
    """A coordinate frame for each child of each node, with the children last for speed."""

    axes: Floats  # (nodes, 3, 3 * children): the rows that a point is multiplied into.
    origins: Floats  # (nodes, 3 * children), along those axes.

    @classmethod
    def of(cls, axes: Floats, origins: Floats, children: int) -> "_Frames":
        """Group frames, given their axes as rows (k, 3, 3) and their origins (k, 3) along them."""
        axes = axes.reshape(-1, children, 3, 3).transpose(0, 3, 2, 1).reshape(-1, 3, 3 * children)
        return cls(axes, origins.reshape(-1, children, 3).swapaxes(1, 2).reshape(len(axes), -1))

    def local(self, nodes: Indices, points: Floats) -> Floats:
        """The coordinates (3, n, children) of each point in the frames of its node's children."""
        local = np.einsum("nx,nxk->nk", points, self.axes.take(nodes, 0))
        local -= self.origins.take(nodes, 0)
        return np.ascontiguousarray(local.reshape(len(nodes), 3, -1).swapaxes(0, 1))


class _Boxes:
    """The bounding boxes of one level. The children of node n start at `_BRANCHES * n`."""

    def __init__(self, points: Floats) -> None:
        """Bound each set of points (k, 3, n)."""
        offsets = points - points.mean(axis=2, keepdims=True)
        axes = np.linalg.eigh(offsets @ offsets.swapaxes(1, 2))[1].swapaxes(1, 2)
        local = axes @ points
        low, high = local.min(axis=2), local.max(axis=2)
        self.frames = _Frames.of(axes, (low + high) / 2, _BRANCHES)
        margin = _ROUNDING * np.abs(points).max()
        self.half_sizes = ((high - low) / 2 + margin).T.reshape(3, -1, _BRANCHES)
        self.members = points[:, :, points.shape[2] // 2].copy()  # One point of each set.

    def squared_distances(self, nodes: Indices, points: Floats) -> Floats:
        """How far (n, children) each point lies outside the boxes of its node's children."""
        outside = np.abs(self.frames.local(nodes, points)) - self.half_sizes.take(nodes, 1)
        return (np.maximum(outside, 0) ** 2).sum(axis=0)


class _Leaves:
    """Triangles in groups, each in a frame with X along its longest side and Z as its normal."""

    def __init__(self, corners: Floats, group_size: int) -> None:
        self.longest = length(np.roll(corners, -1, axis=1) - corners).argmax(axis=1)
        rows = np.arange(len(corners))
        start, end, apex = (corners[rows, self.longest - back] for back in (0, 2, 1))
        x = np.where((end != start).any(axis=1)[:, None], unit(end - start), (1, 0, 0))
        z = np.cross(x, unit(np.cross(np.cross(x, apex - start), x)))
        # Any plane through a triangle with no area will do.
        z = np.where(z.any(axis=1)[:, None], z, np.cross(x, np.eye(3)[np.abs(x).argmin(axis=1)]))
        self.axes, self.starts = np.stack([x, np.cross(unit(z), x), unit(z)], axis=1), start
        self.frames = _Frames.of(self.axes, dot(self.axes, start[:, None]), group_size)
        height = np.abs(dot(self.axes[:, 1], apex - start))
        outline = dot(x, end - start), dot(x, apex - start), height
        self.outlines = np.reshape(outline, (3, -1, group_size))

    def squared_distances(self, groups: Indices, points: Floats) -> Floats:
        """How far (n, group size) each point lies from the triangles of its group."""
        x, y, z = self.frames.local(groups, points)
        foot_x, foot_y = _feet_in_plane(x, y, *self.outlines.take(groups, 1))
        return (x - foot_x) ** 2 + (y - foot_y) ** 2 + z**2

    def barycentric(self, triangles: Indices, points: Floats) -> Floats:
        """The barycentric coordinates (n, 3) of each point's foot on its triangle."""
        x, y, _ = dot(self.axes[triangles], (points - self.starts[triangles])[:, None]).T
        base, apex_x, apex_y = self.outlines.reshape(3, -1)[:, triangles]
        x, y = _feet_in_plane(x, y, base, apex_x, apex_y)
        apex = (y / (apex_y + TINY)).clip(0, 1)
        end = ((x - apex * apex_x) / (base + TINY)).clip(0, 1 - apex)
        order = (np.arange(3) - self.longest[triangles, None]) % 3
        return np.take_along_axis(np.column_stack([1 - end - apex, end, apex]), order, axis=1)


def _feet_in_plane(
    x: Floats, y: Floats, base: Floats, apex_x: Floats, apex_y: Floats
) -> tuple[Floats, Floats]:
    """The nearest points of the triangles (0, 0), (base, 0), apex, whose base is longest.

    The angles at the base are acute, so one comparison tells which side is nearest.
    """
    start = np.where((y > 0) & (x > apex_x), base, 0)
    side_x, side_y = np.where(y > 0, apex_x - start, base), np.where(y > 0, apex_y, 0)
    share = (((x - start) * side_x + y * side_y) / (side_x**2 + side_y**2 + TINY)).clip(0, 1)
    is_inside = (y > 0) & (y * np.abs(side_x) < side_y * np.where(start > 0, start - x, x))
    return np.where(is_inside, x, start + share * side_x), np.where(is_inside, y, share * side_y)
