"""What the nearest neighbors of bare points tell about the surface."""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Floats, Indices, Mask


def nearest_neighbors(points: Floats, count: int, rows: Mask | slice = slice(None)) -> Indices:
    """For each point, or those in `rows`: itself, then up to `count` others by distance."""
    ranks = np.arange(min(count + 1, len(points))) + 1
    return KDTree(points, balanced_tree=False).query(points[rows], ranks)[1]


def tangent_planes(neighborhoods: Floats) -> tuple[Floats, Floats]:
    """For groups of points (n, k, 3): normals of either sign, and the RMS distance off them."""
    offsets = neighborhoods - neighborhoods.mean(axis=1, keepdims=True)
    spreads, directions = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    return directions[:, :, 0], np.sqrt(np.abs(spreads[:, 0]) / neighborhoods.shape[1])
