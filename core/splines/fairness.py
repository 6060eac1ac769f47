"""The fairness term of a spline fit: the thin-plate bending energy of its control net."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce

import numpy as np
from scipy import sparse

from ..base.arrays import TINY, Floats
from .basis import Basis, Design, Knots

_ENOUGH_SUPPORT = 0.25  # A control point with this share of its expected weight needs no fairing.
_TYPICAL_CURVATURE = 4.0  # For data of size 1. Where samples lack, it costs as much as the error.
_MAX_SMOOTHING_LENGTH = 0.1  # As a share of the size: how far full smoothing averages.
_MIN_STIFFNESS = 1e-15  # Decides only what the samples leave undetermined.


@dataclass(frozen=True, eq=False)
class Fairness:
    """The mean square of the second derivatives, as a weighted sum of squared differences.

    The fit's error is a mean too, so neither the scale nor the number of samples tips the balance.
    """

    differences: sparse.csr_array  # Maps the unknowns to second derivatives by arc length.
    shares: Floats  # The part of the domain that each difference stands for.
    sparsity: Floats  # From 0 to 1, how short of samples each difference is.

    @classmethod
    def of(cls, design: Design, weights: Floats, lengths: Sequence[float]) -> "Fairness":
        differences, shares, expected = second_differences(design.basis, tuple(lengths))
        shortage = (1 - (weights @ design.matrix) / (_ENOUGH_SUPPORT * expected)).clip(0)
        influence = abs(differences)
        return cls(differences, shares, influence @ shortage / (influence.sum(axis=1) + TINY))

    def stiffness(self, smoothing: float, variance: float) -> Floats:
        """The weight of each squared difference in the energy.

        Where samples are missing it follows the fit's mean square error. That is just enough to
        keep the error from swinging the net about, and leaves an exact fit exact.
        """
        all_cells = (_MAX_SMOOTHING_LENGTH * smoothing**2) ** 4 + _MIN_STIFFNESS
        return self.shares * (all_cells + self.sparsity * variance / _TYPICAL_CURVATURE**2)

    def matrix(self, stiffness: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.differences.T @ (self.differences * stiffness[:, None]))

    def energy(self, stiffness: Floats, net: Floats) -> float:
        return float(stiffness @ np.square(self.differences @ net).sum(axis=1))


@lru_cache(8)
def second_differences(
    basis: Basis, lengths: tuple[float, ...]
) -> tuple[sparse.csr_array, Floats, Floats]:
    """The difference matrix, the domain's share of each of its rows, and that of each unknown."""
    matrices, shares = [], []
    for orders in [(2,)] if len(basis.knots) == 1 else [(2, 0), (1, 1), (0, 2)]:
        factors, widths = zip(*map(Knots.differences, basis.knots, orders), strict=True)
        matrix = reduce(partial(sparse.kron, format="coo"), map(sparse.coo_array, factors))
        matrices.append(matrix / np.prod(np.power(lengths, orders)))
        multiplicity = 2 if orders == (1, 1) else 1  # The mixed derivative counts twice.
        shares.append(multiplicity * reduce(np.kron, widths))
    unknowns = basis.net_unknowns.ravel()
    to_net = sparse.csr_array((np.ones(len(unknowns)), (np.arange(len(unknowns)), unknowns)))
    integrals = reduce(np.kron, [knots.integrals for knots in basis.knots]) @ to_net
    return sparse.csr_array(sparse.vstack(matrices) @ to_net), np.concatenate(shares), integrals
