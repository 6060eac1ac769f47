"""Warnings about a fit that is poor, or that the selection hardly determines."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import TINY
from ..estimation.candidate import Candidate
from .finishing import FinishedFit

_SHORT_ARC = np.radians(45)  # Below this, a small error in the data is a large one in the radius.
_MAX_RELATIVE_ERROR = 0.02  # A size's standard error, as a share of it.
_MAX_RELATIVE_ERROR_ON_SHORT_ARC = 0.001  # Lower, since form error is magnified there as well.
_MAX_RADIUS = 100  # In sizes of the selection. A surface with a larger one is nearly flat.
_MIN_INLIER_SHARE = 0.8  # With fewer inliers, the fit may be to another part than was meant.
_MAX_SAG = 0.045  # Of the size: between the sag of a hexagonal prism and that of a square one.
_MAX_RMS_ERROR = 0.02  # Of the size. More makes a poor match even if it is all noise.
MAX_RMS_FORM_ERROR = 0.003  # Of the size. Lower, since form error means that the shape is wrong.


def fit_warnings(outcome: FinishedFit, inlier_share: float, arc: float | None) -> Iterator[str]:
    """The warnings for a fit to data of size 1."""
    winner = outcome.winner
    label = winner.shape.label
    yield from few_inliers_warnings(label, inlier_share)
    is_misshapen = winner.form_error > MAX_RMS_FORM_ERROR**2
    if winner.variance > _MAX_RMS_ERROR**2 or is_misshapen or is_bulging(winner):
        yield poor_match_warning(label)

    yield from outcome.warnings
    if outcome.is_overconstrained and outcome.solution.variance > MAX_RMS_FORM_ERROR**2:
        yield "The constraints pull the surface well away from the selection. Check them"
    if outcome.warnings:
        return

    sizes = outcome.solution.surface.sizes()
    errors = _relative_errors(outcome, outcome.vertex_count * inlier_share)
    if not errors:
        return
    name = max(errors, key=errors.__getitem__)
    error, size = errors[name], name.replace("semi_", "semi-axis_").replace("_", " ")
    amount = f"by {2 * error:.1%}" if error < 0.25 else "entirely"
    normals = outcome.solution.surface.normal(winner.subsample.few_points)
    normal_spread = np.ptp(normals, axis=0).max()
    if max(sizes.values()) > _MAX_RADIUS or normal_spread < 1 / _MAX_RADIUS:
        yield f"The selection hardly curves, so this {label} is huge. Try a simpler shape"
    elif winner.is_exact and len(winner.subsample.facets):
        return  # The faces settle what the vertices leave open.
    elif arc is not None and arc < _SHORT_ARC and error > _MAX_RELATIVE_ERROR_ON_SHORT_ARC:
        yield (
            f"The selection covers a short arc ({np.degrees(arc):.0f}°), so the {size} may be "
            f"off {amount}. Select more of the curve"
        )
    elif error > _MAX_RELATIVE_ERROR:
        yield f"The {size} may be off {amount}. Select more of the surface, or try a simpler shape"


def is_bulging(fit: Candidate) -> bool:
    """Whether a surface passes through the vertices, but far from the faces between them."""
    return fit.is_exact and fit.sag > _MAX_SAG


def few_inliers_warnings(label: str, share: float) -> list[str]:
    warning = (
        f"Only {share:.0%} of the vertices lie on this {label}. "
        "Check that it is the part you meant, or try Segment"
    )
    return [warning] if share < _MIN_INLIER_SHARE else []


def poor_match_warning(label: str) -> str:
    return f"The selection is a poor match for any {label}. Select less, or try Segment"


def _relative_errors(outcome: FinishedFit, count: float) -> dict[str, float]:
    """The standard error of each size over that size, from the covariance of the parameters."""
    surface = outcome.solution.surface
    stiffness, directions = outcome.solution.modes(outcome.held)
    variance = outcome.solution.variance / max(count - len(stiffness), 1) + 1e-16
    deviations = np.sqrt(variance / stiffness)
    step = 1e-6  # Of the finite differences.
    nearby = [surface.stepped(step * direction).sizes() for direction in directions]
    errors = {}
    for name, size in surface.sizes().items():
        slopes = np.array([other.get(name, size) - size for other in nearby]) / step
        errors[name] = float(np.linalg.norm(slopes * deviations)) / (abs(size) + TINY)
    return errors
