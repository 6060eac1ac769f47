"""Catmull-Clark subdivision as sparse matrices, with the creases of DeRose, Kass and Truong.

The rules are OpenSubdiv's, so the surface is the one that Blender's modifier shows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Index, Indices, Mask, edge_keys, renumber

INFINITELY_SHARP = 10.0  # As in OpenSubdiv. Blender's crease of 1 has this sharpness.


@dataclass(frozen=True, eq=False)
class CageTopology:
    """Polygons with creases. An edge stays sharp for as many levels as its sharpness says."""

    corners: Indices  # The vertices of all faces, one face after another.
    sizes: Indices  # How many corners each face has.
    corner_sharpness: Floats  # Of the edge that leaves each corner.
    vertex_sharpness: Floats

    @property
    def count(self) -> int:
        return len(self.vertex_sharpness)

    @cached_property
    def faces(self) -> Indices:
        """The face of each corner."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @cached_property
    def following(self) -> Indices:
        """The next corner in each corner's face."""
        following, ends = np.arange(1, len(self.corners) + 1), np.cumsum(self.sizes)
        following[ends - 1] = ends - self.sizes
        return following

    @cached_property
    def _numbered_edges(self) -> tuple[Indices, Indices]:
        keys, numbers = renumber(edge_keys(self.corners, self.corners[self.following], self.count))
        return np.column_stack(np.divmod(keys, self.count)), numbers

    @property
    def edges(self) -> Indices:
        """The vertices (k, 2) of each edge."""
        return self._numbered_edges[0]

    @property
    def corner_edges(self) -> Indices:
        """The edge that leaves each corner."""
        return self._numbered_edges[1]

    @cached_property
    def is_border(self) -> Mask:
        """The edges that do not have exactly two faces."""
        return np.bincount(self.corner_edges) != 2

    @cached_property
    def edge_sharpness(self) -> Floats:
        sharpness = np.where(self.is_border, INFINITELY_SHARP, 0.0)
        np.maximum.at(sharpness, self.corner_edges, self.corner_sharpness)
        return sharpness

    @cached_property
    def valences(self) -> Floats:
        return self._edge_sums(np.ones(len(self.edges)))

    def refined(self) -> tuple["CageTopology", sparse.csr_array]:
        """The quads of the next level, and the matrix that gives their vertices.

        Those are the old vertices, then one for each edge, and then one for each face.
        """
        count, edge_count = self.count, len(self.edges)
        previous = np.argsort(self.following)
        edge_points, sharpness = count + self.corner_edges, _eased(self.edge_sharpness)
        face_points, smooth = count + edge_count + self.faces, np.zeros(len(self.corners))
        quads = np.column_stack([self.corners, edge_points, face_points, edge_points[previous]])
        along = sharpness[self.corner_edges]
        matrix = sparse.vstack([self._vertex_points(), self._edge_points(), self._face_points])
        finer = CageTopology(
            quads.ravel(),
            np.full(len(quads), 4, Index),
            np.column_stack([along, smooth, smooth, along[previous]]).ravel(),
            np.r_[_eased(self.vertex_sharpness), np.zeros(edge_count + len(self.sizes))],
        )
        return finer, sparse.csr_array(matrix)

    def limit_matrix(self) -> sparse.csr_array:
        """The matrix that takes the vertices of a mesh of quads onto the limit surface.

        It is only close at a dart, where a crease ends, and on a crease that has yet to fade.
        """
        n = self.valences.clip(1)
        smooth = _diagonal(n * (n - 1)) + 2 * self._neighbors() + 4 * self._face_point_sums
        smooth = _diagonal(1 / (n * (n + 5))) @ smooth
        return self._by_rule(smooth, 1 / 6, self.edge_sharpness > 0.5, self.vertex_sharpness > 0.5)

    @cached_property
    def _face_points(self) -> sparse.csr_array:
        return _matrix(
            self.faces, self.corners, 1 / self.sizes[self.faces], len(self.sizes), self.count
        )

    @cached_property
    def _face_point_sums(self) -> sparse.csr_array:
        around = _matrix(self.corners, self.faces, 1.0, self.count, len(self.sizes))
        return around @ self._face_points

    def _edge_points(self) -> sparse.csr_array:
        count, sharp = len(self.edges), self.edge_sharpness.clip(0, 1)
        middles = _matrix(np.arange(count).repeat(2), self.edges.ravel(), 0.5, count, self.count)
        beside = _matrix(self.corner_edges, self.faces, 0.5, count, len(self.sizes))
        smooth = _diagonal((1 - sharp) / 2) @ beside @ self._face_points
        return _diagonal((1 + sharp) / 2) @ middles + smooth

    def _vertex_points(self) -> sparse.csr_array:
        """Each vertex by its rule, blended with the next level's where a crease fades out."""
        n, edges, own = self.valences.clip(1), self.edge_sharpness, self.vertex_sharpness
        smooth = _diagonal(1 - 2 / n) + _diagonal(n**-2) @ (
            self._neighbors() + self._face_point_sums
        )
        now, then = (self._by_rule(smooth, 1 / 8, edges > level, own > level) for level in (0, 1))
        fading, is_own_fading = (edges > 0) & (edges <= 1), (own > 0) & (own <= 1)
        shares = self._edge_sums(edges * fading) + own * is_own_fading
        shares /= (self._edge_sums(fading * 1.0) + is_own_fading).clip(1)
        return _diagonal(shares) @ now + _diagonal(1.0 - shares) @ then

    def _by_rule(
        self, smooth: sparse.csr_array, weight: float, is_sharp: Mask, is_corner: Mask
    ) -> sparse.csr_array:
        """Rows for smooth vertices, for those on a crease with this weight, and for corners."""
        creases = self._edge_sums(is_sharp * 1.0)
        is_corner = is_corner | (creases > 2) | (self.valences == 0)
        on_crease = ((creases == 2) & ~is_corner).astype(float)
        along = _diagonal(weight * on_crease) @ self._neighbors(is_sharp)
        own = _diagonal(np.where(is_corner, 1.0, (1 - 2 * weight) * on_crease))
        return own + along + _diagonal(1.0 - is_corner - on_crease) @ smooth

    def _neighbors(self, chosen: Mask | slice = slice(None)) -> sparse.csr_array:
        ends = self.edges[chosen]
        return _matrix(ends.ravel(), ends[:, ::-1].ravel(), 1.0, self.count, self.count)

    def _edge_sums(self, values: Floats) -> Floats:
        """The sum over the edges at each vertex."""
        return np.bincount(self.edges.ravel(), values.repeat(2), self.count).astype(float)


def _eased(sharpness: Floats) -> Floats:
    return np.where(sharpness < INFINITELY_SHARP, (sharpness - 1).clip(0), sharpness)


def _diagonal(values: Floats) -> sparse.csr_array:
    return sparse.diags_array(values, format="csr")


def _matrix(
    rows: Indices, columns: Indices, values: Floats | float, *shape: int
) -> sparse.csr_array:
    return sparse.csr_array((np.broadcast_to(values, len(rows)), (rows, columns)), shape)
