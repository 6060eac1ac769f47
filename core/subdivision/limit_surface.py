"""A cage's limit surface as a fine mesh of quads, and the foot points of other points on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, Indices, Mask, dot, length, unit
from ..base.progress import PAUSE, Work, run_to_end
from ..mesh.neighbors import kd_tree
from .catmull_clark import CageTopology

_MAX_LEVELS = 6  # A single quad is smooth by then.
_QUERY_ERROR = 0.1  # For speed, the quad found may be this share farther than the nearest.


@dataclass(frozen=True, eq=False)
class Stencils:
    """The fine quads of a limit surface, whose vertices are weighted means of the cage's."""

    matrix: sparse.csr_array  # (fine vertices, the cage's vertices)
    quads: Indices  # (m, 4)
    on_border: Mask  # (m, 4), for the side that leaves each corner.

    @classmethod
    def of(cls, topology: CageTopology, min_quads: int) -> "Stencils":
        """The outcome of `subdividing`, made without a pause."""
        return run_to_end(cls.subdividing(topology, min_quads))

    @classmethod
    def subdividing(cls, topology: CageTopology, min_quads: int) -> Work["Stencils"]:
        """Subdivide a cage until it has so many quads, and push those to the limit."""
        topology, matrix = topology.refined()
        for _ in range(_MAX_LEVELS - 1):
            if len(topology.sizes) >= min_quads:
                break
            yield PAUSE
            topology, step = topology.refined()
            yield PAUSE
            matrix = step @ matrix
        yield PAUSE
        on_border = topology.is_border[topology.corner_edges].reshape(-1, 4)
        yield PAUSE
        limit = topology.limit_matrix()
        yield PAUSE
        return cls(limit @ matrix, topology.corners.reshape(-1, 4), on_border)


@dataclass(frozen=True, eq=False)
class Feet:
    """Places on a limit surface, each with the offset to a point that it should reach."""

    vertices: Indices  # (n, 4), the corners of each one's fine quad.
    weights: Floats  # (n, 4), for those.
    normals: Floats
    offsets: Floats
    is_beyond: Mask  # Whether the point lies past the surface's border.

    @property
    def heights(self) -> Floats:
        return dot(self.offsets, self.normals)

    @property
    def distances(self) -> Floats:
        return np.copysign(length(self.offsets), self.heights)


@dataclass(frozen=True, eq=False)
class LimitSurface:
    stencils: Stencils
    controls: Floats  # The cage's vertices.

    @cached_property
    def _patches(self) -> Floats:
        """Each quad's center, and the vectors across it both ways (3, m, 3)."""
        a, b, c, d = (self.stencils.matrix @ self.controls)[self.stencils.quads.T]
        return np.array([(a + b + c + d) / 4, (b + c - a - d) / 2, (c + d - a - b) / 2])

    @property
    def centers(self) -> Floats:
        return self._patches[0]

    @cached_property
    def vector_areas(self) -> Floats:
        return np.cross(*self._patches[1:])

    @cached_property
    def _tree(self) -> KDTree:
        return kd_tree(self.centers)

    def feet_of(self, points: Floats) -> Feet:
        return self.feet_on(self._tree.query(points, eps=_QUERY_ERROR, workers=-1)[1], points)

    def feet_on(self, quads: Indices, points: Floats, reach: float = 0.75) -> Feet:
        """The foot of each point on a given quad, at most `reach` quads from its center."""
        centers, by_u, by_v = self._patches[:, quads]
        areas, offsets = self.vector_areas[quads], points - centers
        duals = areas / (dot(areas, areas) + TINY)[:, None]
        u, v = dot(np.cross(offsets, by_v), duals), dot(np.cross(by_u, offsets), duals)
        is_past = np.column_stack([-v, u, v, -u]) > 1
        u, v = u.clip(-reach, reach), v.clip(-reach, reach)
        weights = (0.5 + np.outer(u, (-1, 1, 1, -1))) * (0.5 + np.outer(v, (-1, -1, 1, 1)))
        offsets -= u[:, None] * by_u + v[:, None] * by_v
        is_beyond = (is_past & self.stencils.on_border[quads]).any(axis=1)
        return Feet(self.stencils.quads[quads], weights, unit(areas), offsets, is_beyond)

    def weights_of(self, feet: Feet) -> sparse.csr_array:
        """The matrix that gives the feet from the fine vertices."""
        count, shape = len(feet.weights), self.stencils.matrix.shape[0]
        parts = feet.weights.ravel(), feet.vertices.ravel(), 4 * np.arange(count + 1)
        return sparse.csr_array(parts, (count, shape))
