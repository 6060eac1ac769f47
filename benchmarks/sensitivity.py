"""Table 3 of Helzer, Barzohar and Malah, on generated outlines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from surface_fit.core.algebraic.polynomial import Box, Polynomial
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.curves.implicit import outline_points
from surface_fit.core.implicit.linear_fits import LinearMethod, build_system
from timing import print_table

METHODS = ("GRADIENT_ONE", "MIN_VAR", "MIN_MAX")
_TICKS = np.linspace(-1.5, 1.5, 301)


def outline(seed: int, count: int = 252) -> np.ndarray:
    """A lobed, closed outline that fills the square from -1 to 1."""
    rng, angles = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, count, endpoint=False)
    waves = np.cos(np.outer(angles, [2, 3, 4, 5]) + rng.uniform(0, 7, 4)) @ rng.uniform(
        0.06, 0.2, 4
    )
    points = (1 + waves)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return 2 * (points - points.min(axis=0)) / np.ptp(points, axis=0) - 1


def quantized_errors(method: str, seeds: Sequence[int], draws: int = 100) -> tuple[float, float]:
    """The mean RMS and worst distance at degree 8, with noise in the coefficients' ninth bit."""
    errors, box = [], Box(np.zeros(2), np.eye(2), np.ones(2))
    for seed in seeds:
        points = outline(seed)
        data = outline_points(points, np.ones(len(points)), closed=True)
        data = replace(data, areas=data.weights)  # The paper counts every point alike.
        clean = run_to_end(build_system(data, box, 8, LinearMethod(method=method))).solution()
        clean /= np.abs(clean).max()
        for noise in np.random.default_rng(seed).uniform(-(2.0**-9), 2.0**-9, (draws, len(clean))):
            distances = KDTree(_zero_crossings(Polynomial(box, 8, clean + noise))).query(points)[0]
            errors.append((np.sqrt(np.mean(distances**2)), distances.max()))
    rms, worst = np.mean(errors, axis=0)
    return rms, worst


def _zero_crossings(polynomial: Polynomial) -> np.ndarray:
    """The points (n, 2) at which the polynomial changes sign along the lines of a grid."""
    values, found = polynomial.on_grid([_TICKS, _TICKS]), []
    for axis, oriented in enumerate((values, values.T)):
        row, column = np.nonzero(np.diff(oriented < 0, axis=0))
        share = oriented[row, column] / (oriented[row, column] - oriented[row + 1, column])
        along = _TICKS[row] + share * (_TICKS[1] - _TICKS[0])
        crossings = np.column_stack([along, _TICKS[column]])
        found.append(crossings[:, ::-1] if axis else crossings)
    return np.vstack(found)


def main() -> None:
    rows = ((method, *quantized_errors(method, range(6))) for method in METHODS)
    print_table(("Method", "RMS", "Worst"), rows)
