"""Linear finite elements on a mesh's triangles, to blur or to integrate fields over it."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..base.arrays import TINY, Floats, Mask, dot, group_sums
from .graphs import graph_of
from .halfedge_mesh import HalfedgeMesh

_MIN_HEIGHT = 1e-4  # Of its longest side. A flatter triangle would make the equations singular.
_ITERATIONS = 4  # Of inverse iteration. Each leaves a quarter of the next mode of a strip.


class Elements:
    def __init__(self, mesh: HalfedgeMesh) -> None:
        self.triangles, self.points, self.count = mesh.triangles, mesh.points, len(mesh.points)
        corners, self.normals = mesh.facets.corners, mesh.facets.normals
        sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        self.areas = mesh.facets.weights + TINY
        self.padded = np.maximum(self.areas, _MIN_HEIGHT * dot(sides, sides).max(axis=1))
        self.slopes = np.cross(self.normals[:, None], sides) / (2 * self.padded[:, None, None])
        self.masses = self.lumped(np.ones((len(sides), 1)))

    def lumped(self, values: Floats) -> Floats:
        """The integrals (n, k) around the vertices of values (m, k) on the triangles."""
        thirds = (values * self.areas[:, None] / 3).repeat(3, axis=0)
        return group_sums(self.triangles.ravel(), thirds, self.count)

    def gradients(self, values: Floats) -> Floats:
        """The gradients (m, k, 3) of values (n, k) at the vertices."""
        return values[self.triangles].swapaxes(1, 2) @ self.slopes

    def divergences(self, fields: Floats) -> Floats:
        """The right sides (n, k) of Poisson's equation for fields (m, k, 3)."""
        parts = self.areas[:, None, None] * self.slopes @ fields.swapaxes(1, 2)
        return group_sums(self.triangles.ravel(), parts.reshape(-1, fields.shape[1]), self.count)

    def solver(self, shift: float) -> "sparse.linalg.SuperLU":
        """The factors of the Laplacian plus a multiple of the masses."""
        return splu(self._matrix(shift))

    def extended(self, values: Floats, is_known: Mask, shift: float) -> Floats:
        """Values (n, k) that run on smoothly from the known ones. A shift makes them fade out."""
        if is_known.all() or not is_known.any():
            return values
        rows, values = self._matrix(shift)[~is_known], values.copy()
        values[~is_known] = splu(rows[:, ~is_known]).solve(-rows[:, is_known] @ values[is_known])
        return values

    def _matrix(self, shift: float) -> sparse.csc_array:
        blocks = self.padded[:, None, None] * self.slopes @ self.slopes.swapaxes(1, 2)
        blocks += np.eye(3) * (shift * self.areas / 3 + 1e-12)[:, None, None]
        corners = self.triangles.astype(np.int32)
        rows, columns = corners.repeat(3, axis=1).ravel(), np.tile(corners, 3).ravel()
        matrix = sparse.csc_array((blocks.ravel(), (rows, columns)), (self.count,) * 2)
        if len(unused := np.flatnonzero(self.masses == 0)):
            matrix += graph_of(self.count, np.column_stack([unused, unused]))
        return matrix

    def lowest_mode(self, solver: "sparse.linalg.SuperLU") -> Floats:
        """The smoothest function that is not constant, found from the three coordinates."""
        modes, shares = self.points, self.masses[:, 0] / self.masses.sum()
        for _ in range(_ITERATIONS):
            modes = solver.solve(self.masses * (modes - shares @ modes))
        modes -= shares @ modes
        mode = modes @ np.linalg.eigh((modes.T * shares) @ modes)[1][:, -1]
        return mode / (np.abs(mode).max() + TINY)
