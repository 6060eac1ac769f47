"""Laying a piece of mesh out flat and straight, however it winds: u runs along it and v across.

The lowest mode of its Laplacian rises from one end to the other. The mode's gradient, blurred over
the piece's width, is the direction of u. Poisson's equation then gives the coordinates whose
gradients are nearest to that direction and to the one square to it, so lengths are about kept.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...base.arrays import TINY, Floats, dot, group_sums, length, unit
from ...mesh.halfedge_mesh import HalfedgeMesh

_MIN_HEIGHT = 1e-4  # Of its longest side. A flatter triangle would make the equations singular.
_SHIFT = 1e-3  # Per size squared. It is far below the lowest mode of a thread of twenty turns.
_ITERATIONS = 4  # Of inverse iteration. Each leaves a quarter of the next mode of a strip.
_BLUR = 1.5  # In widths of the piece. The mode's gradient swerves within about one of its ends.


@dataclass(frozen=True, eq=False)
class Unrolling:
    positions: Floats  # (n, 2), of the vertices.
    mode: Floats  # (n,), rising from one end to the other.
    width: float  # Of a strip. A disc's is its radius.
    turns: Floats  # (2,), how far the piece bends and twists along u and along v, in radians.
    strain: float  # RMS. It is large for a ring, a fork or most of a ball, which do not unroll.


def unrolled(mesh: HalfedgeMesh, normals: Floats) -> Unrolling:
    """The layout of a connected piece of size 1, given the normals at its vertices."""
    elements = _Elements(mesh)
    outline = length(np.subtract(*mesh.points[mesh.boundary_edges.T])).sum()
    width = min(2 * elements.areas.sum() / (outline + TINY), 1.0)
    stiff, blurring = (elements.solver(shift) for shift in (_SHIFT, (_BLUR * width) ** -2))
    mode = elements.lowest_mode(stiff)

    # Both directions are blurred, since either one cancels out where the piece curls along it.
    along = elements.gradients(mode[:, None])[:, 0]
    frames = blurring.solve(elements.lumped(np.hstack([along, np.cross(elements.normals, along)])))
    directions = _tangents(frames[mesh.triangles].mean(axis=1), elements.normals)
    wanted = np.stack([directions, np.cross(elements.normals, directions)], axis=1)
    sources = elements.divergences(wanted)
    # The blurring solver keeps the middle of a long strip from drifting off v = 0.
    positions = np.column_stack([stiff.solve(sources[:, 0]), blurring.solve(sources[:, 1])])

    shares = elements.areas / elements.areas.sum()
    strain = np.sqrt(shares @ np.square(elements.gradients(positions) - wanted).sum(axis=(1, 2)))
    tangents = _tangents(frames, normals)
    changes = elements.gradients(np.hstack([normals, tangents, np.cross(normals, tangents)]))
    rates = shares @ length(wanted @ changes.swapaxes(1, 2)) / np.sqrt(2)
    return Unrolling(positions, mode, width, rates * np.ptp(positions, axis=0), float(strain))


def _tangents(frames: Floats, normals: Floats) -> Floats:
    """The unit tangents that agree best with vectors (n, 6) along and across."""
    along, across = frames[:, :3], frames[:, 3:]
    return unit(along - dot(along, normals)[:, None] * normals + np.cross(across, normals))


class _Elements:
    """Linear finite elements on a mesh's triangles."""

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
        blocks = self.padded[:, None, None] * self.slopes @ self.slopes.swapaxes(1, 2)
        blocks += np.eye(3) * (shift * self.areas / 3 + 1e-12)[:, None, None]
        corners = self.triangles.astype(np.int32)
        rows, columns = corners.repeat(3, axis=1).ravel(), np.tile(corners, 3).ravel()
        return splu(sparse.csc_array((blocks.ravel(), (rows, columns)), (self.count,) * 2))

    def lowest_mode(self, solver: "sparse.linalg.SuperLU") -> Floats:
        """The smoothest function that is not constant, found from the three coordinates."""
        modes, shares = self.points, self.masses[:, 0] / self.masses.sum()
        for _ in range(_ITERATIONS):
            modes = solver.solve(self.masses * (modes - shares @ modes))
        modes -= shares @ modes
        mode = modes @ np.linalg.eigh((modes.T * shares) @ modes)[1][:, -1]
        return mode / (np.abs(mode).max() + TINY)
