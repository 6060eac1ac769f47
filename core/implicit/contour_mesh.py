"""The part of a zero set that belongs to the data, as a tidy mesh with its vertices on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, Mask, chunks, renumber
from ..mesh.graphs import components, neighbor_means
from ..mesh.neighbors import kd_tree
from .oriented_points import OrientedPoints
from .sign_constraints import MARGIN

_OWN_SHARE = 0.004  # A piece has to be the nearest for this much of the data,
_NEAR_SHARE = 0.3  # and a closed one has to have this much of itself near the data.


@dataclass(frozen=True, eq=False)
class ContourMesh:
    polynomial: Polynomial
    cell: float
    vertices: Floats
    faces: Indices  # Quads, or edges in the plane.

    @classmethod
    def of(cls, polynomial: Polynomial, resolution: int) -> "ContourMesh":
        """With this many cells along the longest side of the box."""
        cell = 2 * float(polynomial.box.scales.max()) / resolution
        return cls(polynomial, cell, *surface_nets(polynomial, cell, MARGIN))

    @cached_property
    def sides(self) -> Indices:
        return np.stack([self.faces, np.roll(self.faces, -1, axis=1)], axis=-1)

    def only(self, kept: Mask) -> "ContourMesh":
        used, faces = renumber(self.faces[kept])
        return replace(self, vertices=self.vertices[used], faces=faces)

    def belonging(self, data: OrientedPoints, closed: bool) -> "ContourMesh":
        """Without the pieces that have no data of their own."""
        if not len(self.faces):
            return self
        pieces = components(len(self.vertices), self.sides.reshape(-1, 2))
        gaps, nearest = kd_tree(self.vertices).query(data.points)
        votes = np.bincount(pieces[nearest], data.areas, pieces.max() + 1) / data.areas.sum()
        reach = 3 * float(np.median(gaps)) + 2 * self.cell + data.spacing
        is_near = np.isfinite(data.tree.query(self.vertices, distance_upper_bound=reach)[0])
        shares = np.bincount(pieces, is_near) / np.bincount(pieces)
        kept = ((votes > _OWN_SHARE) & ((shares > _NEAR_SHARE) | (not closed))) | (
            votes == votes.max()
        )
        return self.only(kept[pieces[self.faces[:, 0]]])

    def relaxed(self, rounds: int, pinned: Indices | None = None) -> "ContourMesh":
        """Evened out and brought onto the zero set."""
        links, vertices = neighbor_means(len(self.vertices), self.sides), self.vertices
        for _ in range(rounds):
            moved = (vertices + 2 * (links @ vertices)) / 3
            if pinned is not None:
                moved[pinned] = vertices[pinned]
            vertices = self.polynomial.project(moved, self.cell / 2, 1)
        return replace(self, vertices=self.polynomial.project(vertices, self.cell / 2, 4))


def surface_nets(polynomial: Polynomial, cell: float, margin: float) -> tuple[Floats, Indices]:
    """A vertex amid each grid cell that it passes, and a face across each grid edge that it cuts.

    Faces look to the positive side. They close along the border of the grid.
    """
    box = polynomial.box
    counts = np.ceil(margin * box.scales / cell).astype(Index) + 2
    ticks = [
        np.arange(-n, n + 1) * cell / scale for n, scale in zip(counts, box.scales, strict=True)
    ]
    slabs = (
        polynomial.on_grid([ticks[0][rows], *ticks[1:]]) < 0 for rows in chunks(len(ticks[0]), 16)
    )
    inside = _without_pinches(np.pad(np.concatenate(list(slabs)), 1))
    faces = []
    for axis in range(inside.ndim):
        starts = np.argwhere(np.diff(inside, axis=axis))
        steps = np.eye(inside.ndim, dtype=Index)[np.roll(np.arange(inside.ndim), -axis)[1:]]
        ring = (
            [(1,), (0,)][:: 1 - 2 * axis] if inside.ndim == 2 else [(1, 1), (0, 1), (0, 0), (1, 0)]
        )
        cells = np.ravel_multi_index((starts[:, None] - np.dot(ring, steps)).T, inside.shape).T
        faces.append(np.where(inside[tuple(starts.T)][:, None], cells, cells[:, ::-1]))
    cells, corners = np.unique(np.vstack(faces), return_inverse=True)
    places = np.column_stack(np.unravel_index(cells, inside.shape)) - counts - 0.5
    return box.outward(places * cell / box.scales), corners.reshape(-1, 2 * inside.ndim - 2)


def _without_pinches(inside: Mask) -> Mask:
    """Filled wherever two parts of either side touch only across the diagonal of a square or cube.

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
                place = dict(zip(axes, corner, strict=True))
                views.append(inside[tuple(place.get(axis, slice(None)) for axis in every)])
            total = sum(view.view(np.uint8) for view in views)
            places = np.nonzero(np.logical_or(total == 2, total == len(views) - 2))
            states = np.array([view[places] for view in views])
            pinched = (states == states[::-1]).all(axis=0)  # Each corner is like its opposite.
            for view in views if pinched.any() else ():
                view[tuple(own[pinched] for own in places)] = is_changed = True
    return inside
