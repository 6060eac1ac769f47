"""The error scale: blue below the surface, pale yellow on it, red above."""

import numpy as np

from ..base.arrays import Floats, Index, Indices, Mask

# In sRGB. Blue against orange survives each common color blindness, and the yellow middle tells a
# perfect fit from Blender's gray.
_STOPS = np.array(
    [
        (0.16, 0.27, 0.66),
        (0.42, 0.68, 0.86),
        (0.99, 0.97, 0.76),
        (0.98, 0.60, 0.29),
        (0.70, 0.05, 0.13),
    ]
)
_NO_DATA = (0.25, 0.25, 0.25)
_ROUND_NUMBERS = np.array([1, 1.5, 2, 3, 5, 7, 10])
_BINS = 25


def scale_colors(shares: Floats) -> Floats:
    """sRGB colors (n, 3) for errors given as shares of the range, from -1 to 1."""
    marks = np.linspace(-1, 1, len(_STOPS))
    return np.column_stack([np.interp(shares, marks, channel) for channel in _STOPS.T])


def error_colors(errors: Floats, covered: Mask, color_range: float) -> Floats:
    """Linear RGBA (n, 4), as a color attribute stores it."""
    return _to_linear(np.where(covered[:, None], scale_colors(errors / color_range), _NO_DATA))


def _to_linear(srgb: Floats) -> Floats:
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return np.column_stack([linear, np.ones(len(linear))])


def region_colors(labels: Indices) -> Floats:
    """Linear RGBA (n, 4). Hues step by the golden angle, so that no two in a row are alike."""
    numbers = np.arange(labels.max(initial=0) + 1)[:, None]
    waves = np.cos(2 * np.pi * (0.381966 * numbers + np.array([0.58, 0.91, 0.25])))
    srgb = np.vstack([0.72 - 0.08 * (numbers % 3) + 0.26 * waves, _NO_DATA])
    return _to_linear(srgb)[labels]


def to_srgb(linear: Floats) -> Floats:
    return np.where(
        linear <= 0.0031308, 12.92 * linear, 1.055 * np.abs(linear) ** (1 / 2.4) - 0.055
    )


def rounded_up(value: float) -> float:
    """The next number that reads well on a legend."""
    decade = 10.0 ** np.floor(np.log10(value))
    return float(decade * _ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS[:-1], value / decade)])


def histogram(errors: Floats, color_range: float) -> list[int]:
    """Counts in equal bins across the scale. Like the end colors, the end bins hold all beyond."""
    bins = np.clip(errors * (_BINS / 2 / color_range) + _BINS / 2, 0, _BINS - 1).astype(Index)
    return np.bincount(bins, minlength=_BINS).tolist()
