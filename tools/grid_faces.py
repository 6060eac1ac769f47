"""The quads and triangles of a grid of vertices."""

import numpy as np


def grid_quads(rows: int, columns: int, wrap_rows: bool = False) -> np.ndarray:
    """Quads over a grid of vertices that is stored row by row."""
    index = np.arange(rows * columns).reshape(rows, columns)
    if wrap_rows:
        index = np.vstack([index, index[:1]])
    corners = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def grid_triangles(rows: int, columns: int) -> np.ndarray:
    quads = grid_quads(rows, columns)
    return np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
