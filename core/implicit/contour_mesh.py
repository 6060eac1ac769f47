"""Meshing a zero set: surface nets on a grid whose pinches are filled, relaxed onto the set."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, Mask, chunks, renumber
from ..base.progress import Work, by_chunks
from ..mesh.graphs import components, neighbor_means
from ..mesh.neighbors import kd_tree
from ..mesh.voxels import surface_nets
from .oriented_points import OrientedPoints
from .sign_constraints import BOX_MARGIN

POINTS_AT_ONCE = 4096  # At a high degree, each point has hundreds of terms.

_MIN_DATA_SHARE = 0.004  # A component that is the nearest one for less of the data is spurious.
_MIN_NEAR_SHARE = 0.3  # In a closed fit, a component with less of itself near the data is spurious.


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
    """The mesh of the zero set. Its faces point to the positive side."""
    box = polynomial.box
    counts = np.ceil(BOX_MARGIN * box.scales / cell).astype(Index) + 2
    axes = zip(counts, box.scales, strict=True)
    first, *others = (np.arange(-count, count + 1) * cell / scale for count, scale in axes)
    slabs = [polynomial.on_grid([first[chunk], *others]) < 0 for chunk in chunks(len(first), 16)]
    places, corners = surface_nets(np.concatenate(slabs))
    return box.to_world((places - counts) * cell / box.scales), corners
