"""Finding the grid to which a file's few digits, or a compressed format, rounded the positions."""

import numpy as np

from ..base.arrays import SINGLE_PRECISION, Floats, thinned

_SAMPLED_POINTS = 300  # A work limit. A wrong grid is ruled out by the first few coordinates.
_MIN_VALUES = 30  # Fewer distinct coordinates may be round numbers by design.
_MIN_STEPS = 100  # Across the mesh. A coarser grid is that of a subdivided or voxel model.
_MAX_STEPS = 2**19  # Single precision blurs a finer grid.
_MAX_SLACK = 0.2  # Of a step. With more, coordinates would fall on any grid by chance.


def quantization_of(positions: Floats) -> float:
    """The step of the grid that the coordinates were rounded to, or 0 if they show none.

    The grid may have any step and origin. If its axes differ in step, the largest is returned.
    """
    points = positions[thinned(len(positions), _SAMPLED_POINTS)].astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        return 0.0
    slack = 4 * SINGLE_PRECISION * float(np.abs(points).max())
    axes = [np.unique(column - column.min()) for column in points.T]
    if step := _common_step(np.unique(np.concatenate(axes)), slack):
        return step
    steps = [_common_step(offsets, slack) for offsets in axes]
    return max(steps) if all(steps) else 0.0


def _common_step(offsets: Floats, slack: float) -> float:
    """The largest step of which all these ascending offsets are multiples to within `slack`."""
    offsets = offsets[np.diff(offsets, prepend=0) > 2 * slack]
    if len(offsets) < _MIN_VALUES:
        return 0.0
    span = offsets[-1]
    counts = np.arange(1.0, min(_MAX_STEPS, _MAX_SLACK * span / slack))
    for offset in offsets:
        multiples = counts * (offset / span)
        counts = counts[np.abs(multiples - np.round(multiples)) <= counts * (slack / span)]
        if not len(counts):
            return 0.0
    return float(span / counts[0]) if counts[0] >= _MIN_STEPS else 0.0
