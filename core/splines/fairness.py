"""The bending energy of a net."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial, reduce

import numpy as np
from scipy import sparse

from ..base.arrays import TINY, Floats
from .basis import Basis, Design

_WELL_HELD = 0.25  # Of its fair share of the samples, for a control point to need no help.
_USUAL_BEND = 4.0  # A curvature, for data of size 1.
_WIDEST_BLUR = 0.1  # The length over which full smoothing averages.
_LEAST_STIFFNESS = 1e-15  # Decides only what the samples leave open.


@dataclass(frozen=True, eq=False)
class Fairness:
    """The mean square of the second derivatives, as a weighted sum of rows.

    The fit's error is a mean too, so neither the scale nor the number of samples tips the balance.
    """

    bends: sparse.csr_array  # From the unknowns to second derivatives by length,
    shares: Floats  # the part of the domain that each stands for,
    bareness: Floats  # and from 0 to 1 how short of samples it is there.

    @classmethod
    def of(cls, design: Design, weights: Floats, lengths: Sequence[float]) -> "Fairness":
        bends, shares, fair = _bends(design.basis, tuple(lengths))
        bare = (1 - (weights @ design.matrix) / (_WELL_HELD * fair)).clip(0)
        reach = abs(bends)
        return cls(bends, shares, reach @ bare / (reach.sum(axis=1) + TINY))

    def stiffness(self, smoothing: float, variance: float) -> Floats:
        """The weight of each row.

        Where samples are missing it follows the fit's mean square error. That is just enough to
        keep the error from swinging the net about, and leaves an exact fit exact.
        """
        everywhere = (_WIDEST_BLUR * smoothing**2) ** 4 + _LEAST_STIFFNESS
        return self.shares * (everywhere + self.bareness * variance / _USUAL_BEND**2)

    def matrix(self, stiffness: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.bends.T @ (self.bends * stiffness[:, None]))

    def energy(self, stiffness: Floats, net: Floats) -> float:
        return float(stiffness @ np.square(self.bends @ net).sum(axis=1))


@lru_cache(8)
def _bends(basis: Basis, lengths: tuple[float, ...]) -> tuple[sparse.csr_array, Floats, Floats]:
    """The rows, their shares of the domain, and the shares of the unknowns."""
    places = np.arange(basis.numbers.size)
    spread = sparse.csr_array((np.ones(len(places)), (places, basis.numbers.ravel())))
    matrices, shares = zip(*_second_differences(basis, lengths), strict=True)
    fair = reduce(np.kron, [knots.integrals for knots in basis.knots]) @ spread
    return sparse.csr_array(sparse.vstack(matrices) @ spread), np.concatenate(shares), fair


def _second_differences(
    basis: Basis, lengths: Sequence[float]
) -> Iterator[tuple[sparse.sparray, Floats]]:
    for orders in [(2,)] if len(basis.knots) == 1 else [(2, 0), (1, 1), (0, 2)]:
        matrices, shares = zip(
            *(knots.differences(order) for knots, order in zip(basis.knots, orders, strict=True)),
            strict=True,
        )
        scale = np.prod(np.power(lengths, orders))
        times = 2 // max(orders)  # The mixed derivative counts twice.
        rows = reduce(partial(sparse.kron, format="coo"), map(sparse.coo_array, matrices))
        yield rows / scale, times * reduce(np.kron, shares)
