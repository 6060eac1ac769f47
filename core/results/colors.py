"""Colors for regions, and for errors: blue below the surface, pale yellow on it, red above."""

import numpy as np

from ..base.arrays import Floats, Index, Indices, Mask

# In sRGB. Blue against orange survives each common color blindness, and the yellow middle tells a
# perfect fit from Blender's gray.
_COLOR_STOPS = np.array(
    [
        (0.16, 0.27, 0.66),
        (0.42, 0.68, 0.86),
        (0.99, 0.97, 0.76),
        (0.98, 0.60, 0.29),
        (0.70, 0.05, 0.13),
    ]
)
_NO_DATA_COLOR = (0.25, 0.25, 0.25)  # Dark gray, which is not on the scale.
_LEGEND_NUMBERS = np.array([1, 1.5, 2, 3, 5, 7, 10])  # Times a power of ten.
_BIN_COUNT = 25  # Odd, so that one bin of the histogram is centered on zero.
_HUE_STEP = 0.381966  # Turns: the golden angle, so that no two hues in a row are alike.


def scale_colors(shares: Floats) -> Floats:
    """sRGB colors (n, 3) for errors given as shares of the range, from -1 to 1."""
    marks = np.linspace(-1, 1, len(_COLOR_STOPS))
    return np.column_stack([np.interp(shares, marks, channel) for channel in _COLOR_STOPS.T])


def error_colors(errors: Floats, covered: Mask, color_range: float) -> Floats:
    """The linear RGBA colors (n, 4) of errors, with gray where no data covers a vertex."""
    colors = scale_colors(errors / color_range)
    return _to_linear(np.where(covered[:, None], colors, _NO_DATA_COLOR))


def _to_linear(srgb: Floats) -> Floats:
    linear = np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    return np.column_stack([linear, np.ones(len(linear))])


def region_colors(labels: Indices) -> Floats:
    """A linear RGBA color (n, 4) for each region label, with gray for the label -1."""
    numbers = np.arange(labels.max(initial=0) + 1)[:, None]
    waves = np.cos(2 * np.pi * (_HUE_STEP * numbers + np.array([0.58, 0.91, 0.25])))
    srgb = np.vstack([0.72 - 0.08 * (numbers % 3) + 0.26 * waves, _NO_DATA_COLOR])
    return _to_linear(srgb).astype(np.float32).take(labels, axis=0)


def to_srgb(linear: Floats) -> Floats:
    curved = 1.055 * np.abs(linear) ** (1 / 2.4) - 0.055
    return np.where(linear <= 0.0031308, 12.92 * linear, curved)


def rounded_up(value: float) -> float:
    """Round a value up to a number that reads well on a legend."""
    decade = 10.0 ** np.floor(np.log10(value))
    return float(decade * _LEGEND_NUMBERS[np.searchsorted(_LEGEND_NUMBERS[:-1], value / decade)])


def histogram(errors: Floats, color_range: float) -> list[int]:
    """Count the errors in equal bins across the scale. The end bins hold all that lie beyond."""
    middle = _BIN_COUNT / 2
    bins = np.clip(errors * (middle / color_range) + middle, 0, _BIN_COUNT - 1).astype(Index)
    return np.bincount(bins, minlength=_BIN_COUNT).tolist()
