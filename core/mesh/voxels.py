"""The boundary of a set of voxels or pixels, as a manifold mesh (Gibson's surface nets)."""

from itertools import combinations, product

import numpy as np

from ..base.arrays import Floats, Index, Indices, Mask, renumber

# By dimension and by an edge's axis: the steps back to the cells around it, in the face's order.
_CELLS_AROUND_EDGE = {2: [[[1], [0]], [[0], [1]]], 3: [[[1, 1], [0, 1], [0, 0], [1, 0]]] * 3}


def surface_nets(is_inside: Mask) -> tuple[Floats, Indices]:
    """A vertex in each cell that the boundary passes, and a face across each edge that it cuts.

    The vertices are in the grid's indices. The faces point outward, and close along its border.
    """
    inside = fill_pinches(np.pad(is_inside, 1))
    faces = []
    for axis in range(inside.ndim):
        starts = np.argwhere(np.diff(inside, axis=axis))
        steps = np.eye(inside.ndim, dtype=Index)[np.roll(np.arange(inside.ndim), -axis)[1:]]
        ring = _CELLS_AROUND_EDGE[inside.ndim][axis]
        cells = np.ravel_multi_index((starts[:, None] - np.dot(ring, steps)).T, inside.shape).T
        faces.append(np.where(inside[tuple(starts.T)][:, None], cells, cells[:, ::-1]))
    cells, corners = renumber(np.vstack(faces))
    return np.column_stack(np.unravel_index(cells, inside.shape)) - 0.5, corners


def fill_pinches(inside: Mask) -> Mask:
    """Fill each square or cube of the grid in which either side touches only across a diagonal.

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
                slices = dict(zip(axes, corner, strict=True))
                views.append(inside[tuple(slices.get(axis, slice(None)) for axis in every)])
            total = sum(view.view(np.uint8) for view in views)
            suspects = np.nonzero(np.logical_or(total == 2, total == len(views) - 2))
            states = np.array([view[suspects] for view in views])
            pinched = (states == states[::-1]).all(axis=0)  # Each corner is like its opposite.
            if pinched.any():
                is_changed = True
                for view in views:
                    view[tuple(indices[pinched] for indices in suspects)] = True
    return inside
