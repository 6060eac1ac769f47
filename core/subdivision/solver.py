"""One Gauss-Newton step for a cage: sparse least squares on the distances to the tangent planes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..base.arrays import TINY, Floats, dot

_ITERATIONS = 14  # Of conjugate gradients. The foot points change before more would pay.
_TOLERANCE = 1e-3  # Of the first residual.


@dataclass(frozen=True, eq=False)
class Pulls:
    """Points of a limit surface that are each to move by a height along their normal."""

    matrix: sparse.csr_array  # It gives the points from the cage's vertices.
    normals: Floats
    heights: Floats
    weights: Floats


def solve_step(
    pulls: Pulls, penalty: sparse.csr_array, strain: Floats, damping: float, moves: sparse.csr_array
) -> Floats:
    """The moves (n, 3) of all of a cage's vertices, within what the matrix `moves` allows.

    `penalty` is the quadratic form of a cost on the `strain`, which is how far they have moved so
    far. A slide along the surface costs the share `damping` of a move off it.
    """
    forward, back, gather = (
        pulls.matrix,
        sparse.csr_array(pulls.matrix.T),
        sparse.csr_array(moves.T),
    )
    normals, weights = pulls.normals, pulls.weights[:, None]

    def product(pushes: Floats) -> Floats:
        steps = (moves @ pushes).reshape(-1, 3)
        shifts = forward @ steps
        forces = weights * (dot(shifts, normals)[:, None] * normals + damping * shifts)
        return gather @ (back @ forces + penalty @ steps).ravel()

    right = back @ (weights * pulls.heights[:, None] * normals) - penalty @ strain
    metrics = weights[..., None] * (normals[:, :, None] * normals[:, None] + damping * np.eye(3))
    blocks = (back.power(2) @ metrics.reshape(-1, 9)).reshape(-1, 3, 3)
    blocks += (penalty.diagonal() + TINY)[:, None, None] * np.eye(3)
    count = moves.shape[1]
    own = np.arange(count // 3)  # The artist's vertices come first, and stand for their images.
    jacobi = sparse.bsr_array((np.linalg.inv(blocks[own]), own, np.arange(len(own) + 1)))
    system = LinearOperator((count, count), product, dtype=float)
    pushes = cg(system, gather @ right.ravel(), rtol=_TOLERANCE, maxiter=_ITERATIONS, M=jacobi)[0]
    return (moves @ pushes).reshape(-1, 3)
