"""Warnings about a fit that is poor, or that the selection hardly determines."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import TINY
from .finishing import FinishedFit

_SHORT_ARC = np.radians(45)
_UNSURE = 0.02  # A size's standard error, as a share of it.
_UNSURE_ON_SHORT_ARC = 0.001  # Lower, since any error of form is magnified there as well.
_NEARLY_FLAT = 100  # A radius, in sizes of the selection.
_FEW_INLIERS = 0.8
_POOR_SAG = 0.045  # Between that of a hexagonal prism and a square one.
_POOR = 0.02  # RMS error as a share of the size,
_POOR_FORM = 0.003  # and the same for error that is not noise.


def fit_warnings(outcome: FinishedFit, inlier_share: float, arc: float | None) -> Iterator[str]:
    """The warnings for a fit to data of size 1."""
    winner = outcome.choice.winner
    label = winner.shape.label
    if inlier_share < _FEW_INLIERS:
        yield (
            f"Only {inlier_share:.0%} of the vertices lie on this {label}. "
            "Check that it is the part you meant"
        )
    is_bulging = winner.is_exact and winner.sag > _POOR_SAG
    if winner.variance > _POOR**2 or winner.form > _POOR_FORM**2 or is_bulging:
        yield f"The selection is a poor match for any {label}. Try another shape, or select less"

    yield from outcome.caveats
    if outcome.is_costly and outcome.solution.variance > _POOR_FORM**2:
        yield "The constraints pull the surface well away from the selection. Check them"
    if outcome.caveats:
        return

    sizes = outcome.solution.surface.sizes()
    errors = _relative_errors(outcome, outcome.count * inlier_share)
    name = max(errors, key=errors.__getitem__, default="")
    if not name:
        return
    error, size = errors[name], name.replace("semi_", "semi-axis_").replace("_", " ")
    amount = f"by {2 * error:.1%}" if error < 0.25 else "entirely"
    turn = np.ptp(outcome.solution.surface.normal(winner.subsample.few_points), axis=0).max()
    if max(sizes.values()) > _NEARLY_FLAT or turn < 1 / _NEARLY_FLAT:
        yield f"The selection hardly curves, so this {label} is huge. Try a simpler shape"
    elif winner.is_exact and len(winner.subsample.facets):
        return  # The faces settle what the vertices leave open.
    elif arc is not None and arc < _SHORT_ARC and error > _UNSURE_ON_SHORT_ARC:
        yield (
            f"The selection covers a short arc ({np.degrees(arc):.0f}°), so the {size} may be "
            f"off {amount}. Select more of the curve"
        )
    elif error > _UNSURE:
        yield f"The {size} may be off {amount}. Select more of the surface, or try a simpler shape"


def _relative_errors(outcome: FinishedFit, count: float) -> dict[str, float]:
    """The standard error of each size over that size, from the covariance of the parameters."""
    surface = outcome.solution.surface
    stiffness, directions = outcome.solution.modes(outcome.held)
    variance = outcome.solution.variance / max(count - len(stiffness), 1) + 1e-16
    deviations = np.sqrt(variance / stiffness)
    step = 1e-6
    nearby = [surface.stepped(step * direction).sizes() for direction in directions]
    errors = {}
    for name, size in surface.sizes().items():
        slopes = np.array([other.get(name, size) - size for other in nearby]) / step
        errors[name] = float(np.linalg.norm(slopes * deviations)) / (abs(size) + TINY)
    return errors
