"""Meshing a zero set: surface nets on a grid whose pinches are filled, relaxed onto the set."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, Mask, chunks, renumber
from ..base.progress import Work, by_chunks
from ..mesh.graphs import components, neighbor_means
from ..mesh.neighbors import kd_tree
from .oriented_points import OrientedPoints
from .sign_constraints import BOX_MARGIN

POINTS_AT_ONCE = 4096  # At a high degree, each point has hundreds of terms.

_MIN_DATA_SHARE = 0.004  # A component that is the nearest one for less of the data is spurious.
_MIN_NEAR_SHARE = 0.3  # In a closed fit, a component with less of itself near the data is spurious.
# By dimension and by an edge's axis: the steps back to the cells around it, in the face's order.
_CELLS_AROUND_EDGE = {2: [[[1], [0]], [[0], [1]]], 3: [[[1, 1], [0, 1], [0, 0], [1, 0]]] * 3}


@dataclass(frozen=True, eq=False)
class ContourMesh:
    polynomial: Polynomial
    cell: float  # The side of a grid cell.
    vertices: Floats  # (n, d)
    faces: Indices  # Quads (m, 4), or edges (m, 2) in the plane.

    @classmethod
    def of(cls, polynomial: Polynomial, resolution: int) -> "ContourMesh":
        """Mesh the whole zero set, with this many cells along the longest side of the box."""
        cell = 2 * float(polynomial.box.scales.max()) / resolution
        return cls(polynomial, cell, *_surface_nets(polynomial, cell))

    @cached_property
    def halfedges(self) -> Indices:
        return np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=-1)

    def select_faces(self, kept: Mask) -> "ContourMesh":
        used, faces = renumber(self.faces[kept])
        return replace(self, vertices=self.vertices[used], faces=faces)

    def supported_by(self, data: OrientedPoints, closed: bool) -> "ContourMesh":
        """Drop the connected components that the data does not support."""
        if not len(self.faces):
            return self
        pieces = components(len(self.vertices), self.halfedges.reshape(-1, 2))
        distances, nearest = kd_tree(self.vertices).query(data.points)
        support = np.bincount(pieces[nearest], data.areas, pieces.max() + 1) / data.areas.sum()
        reach = 3 * float(np.median(distances)) + 2 * self.cell + data.spacing
        is_near = np.isfinite(data.tree.query(self.vertices, distance_upper_bound=reach)[0])
        kept = support > _MIN_DATA_SHARE
        if closed:
            kept &= np.bincount(pieces, is_near) / np.bincount(pieces) > _MIN_NEAR_SHARE
        kept |= support == support.max()
        return self.select_faces(kept[pieces[self.faces[:, 0]]])

    def relaxed(self, rounds: int, pinned: Indices | None = None) -> Work["ContourMesh"]:
        """Even out the vertices by Laplacian smoothing, and project them onto the zero set."""
        means, vertices = neighbor_means(len(self.vertices), self.halfedges), self.vertices
        for _ in range(rounds):
            moved = (vertices + 2 * (means @ vertices)) / 3
            if pinned is not None:
                moved[pinned] = vertices[pinned]
            vertices = yield from self.projected(moved, self.cell / 2, 1)
        return replace(self, vertices=(yield from self.projected(vertices, self.cell / 2, 4)))

    def projected(self, points: Floats, stride: float, steps: int) -> Work[Floats]:
        """The points after some steps toward the zero set, of at most this length each."""
        project = self.polynomial.project
        return by_chunks(lambda own: project(own, stride, steps), points, POINTS_AT_ONCE)


def _surface_nets(polynomial: Polynomial, cell: float) -> tuple[Floats, Indices]:
    """Put a vertex in each cell that the zero set passes, and a face across each edge it cuts.

    Faces point to the positive side. They close along the border of the grid.
    """
    box = polynomial.box
    counts = np.ceil(BOX_MARGIN * box.scales / cell).astype(Index) + 2
    axes = zip(counts, box.scales, strict=True)
    first, *others = (np.arange(-count, count + 1) * cell / scale for count, scale in axes)
    slabs = [polynomial.on_grid([first[chunk], *others]) < 0 for chunk in chunks(len(first), 16)]
    inside = fill_pinches(np.pad(np.concatenate(slabs), 1))
    faces = []
    for axis in range(inside.ndim):
        starts = np.argwhere(np.diff(inside, axis=axis))
        steps = np.eye(inside.ndim, dtype=Index)[np.roll(np.arange(inside.ndim), -axis)[1:]]
        ring = _CELLS_AROUND_EDGE[inside.ndim][axis]
        cells = np.ravel_multi_index((starts[:, None] - np.dot(ring, steps)).T, inside.shape).T
        faces.append(np.where(inside[tuple(starts.T)][:, None], cells, cells[:, ::-1]))
    cells, corners = renumber(np.vstack(faces))
    centers = np.column_stack(np.unravel_index(cells, inside.shape)) - counts - 0.5
    return box.to_world(centers * cell / box.scales), corners


def fill_pinches(inside: Mask) -> Mask:
    """Fill each square or cube of the grid in which either side touches only across a diagonal.

    The faces then form a manifold.
    """
    every = range(inside.ndim)
    blocks = [axes for size in range(2, inside.ndim + 1) for axes in combinations(every, size)]
    is_changed = True
    while is_changed:
        is_changed = False
        for axes in blocks:
            views = []
            for corner in product((slice(None, -1), slice(1, None)), repeat=len(axes)):
                slices = dict(zip(axes, corner, strict=True))
                views.append(inside[tuple(slices.get(axis, slice(None)) for axis in every)])
            total = sum(view.view(np.uint8) for view in views)
            suspects = np.nonzero(np.logical_or(total == 2, total == len(views) - 2))
            states = np.array([view[suspects] for view in views])
            pinched = (states == states[::-1]).all(axis=0)  # Each corner is like its opposite.
            if pinched.any():
                is_changed = True
                for view in views:
                    view[tuple(indices[pinched] for indices in suspects)] = True
    return inside
