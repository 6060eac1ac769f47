"""The zero set of a polynomial as a manifold of quads, or of edges in the plane."""

from itertools import combinations, product

import numpy as np

from ..algebraic.polynomial import Polynomial
from ..base.arrays import Floats, Index, Indices, Mask, chunks


def contour(polynomial: Polynomial, cell: float, margin: float) -> tuple[Floats, Indices]:
    """A vertex amid each grid cell that it passes, and a face across each grid edge that it cuts.

    Faces look to the positive side. They close along the border of the grid.
    """
    box = polynomial.box
    counts = np.ceil(margin * box.scales / cell).astype(Index) + 2
    ticks = [
        np.arange(-n, n + 1) * cell / scale for n, scale in zip(counts, box.scales, strict=True)
    ]
    slabs = (
        polynomial.on_grid([ticks[0][rows], *ticks[1:]]) < 0 for rows in chunks(len(ticks[0]), 16)
    )
    inside = _without_pinches(np.pad(np.concatenate(list(slabs)), 1))
    faces = []
    for axis in range(inside.ndim):
        starts = np.argwhere(np.diff(inside, axis=axis))
        steps = np.eye(inside.ndim, dtype=Index)[np.roll(np.arange(inside.ndim), -axis)[1:]]
        ring = (
            [(1,), (0,)][:: 1 - 2 * axis] if inside.ndim == 2 else [(1, 1), (0, 1), (0, 0), (1, 0)]
        )
        cells = np.ravel_multi_index((starts[:, None] - np.dot(ring, steps)).T, inside.shape).T
        faces.append(np.where(inside[tuple(starts.T)][:, None], cells, cells[:, ::-1]))
    cells, corners = np.unique(np.vstack(faces), return_inverse=True)
    places = np.column_stack(np.unravel_index(cells, inside.shape)) - counts - 0.5
    return box.outward(places * cell / box.scales), corners.reshape(-1, 2 * inside.ndim - 2)


def _without_pinches(inside: Mask) -> Mask:
    """Filled wherever two parts of either side touch only across the diagonal of a square or cube.

    The faces then form a manifold.
    """
    every = range(inside.ndim)
    blocks = [axes for size in range(2, inside.ndim + 1) for axes in combinations(every, size)]
    is_changed = True
    while is_changed:
        is_changed = False
        for axes in blocks:
            views = []
            for corner in product((slice(None, -1), slice(1, None)), repeat=len(axes)):
                place = dict(zip(axes, corner, strict=True))
                views.append(inside[tuple(place.get(axis, slice(None)) for axis in every)])
            total = sum(view.view(np.uint8) for view in views)
            places = np.nonzero(np.logical_or(total == 2, total == len(views) - 2))
            states = np.array([view[places] for view in views])
            pinched = (states == states[::-1]).all(axis=0)  # Each corner is like its opposite.
            for view in views if pinched.any() else ():
                view[tuple(own[pinched] for own in places)] = is_changed = True
    return inside
