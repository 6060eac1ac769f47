"""Nearest neighbors of points, and the tangent planes and noise that they show."""

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, Indices, Mask
from .samples import Samples


def kd_tree(points: Floats) -> KDTree:
    """A k-d tree tuned for a quick build, since most are queried only once for each point."""
    return KDTree(points, balanced_tree=False, compact_nodes=False)


def nearest_neighbors(
    points: Floats, count: int, which: Mask | Indices | slice = slice(None)
) -> tuple[Floats, Indices]:
    """Distances and indices (n, count + 1): each of `which` points, then its nearest neighbors."""
    return kd_tree(points).query(points[which], np.arange(min(count + 1, len(points))) + 1)


def neighbor_links(neighbors: Indices) -> Indices:
    """Pairs (n * k, 2) of each point and each of its k neighbors."""
    return np.column_stack([np.arange(neighbors.size) // neighbors.shape[1], neighbors.ravel()])


def tangent_planes(neighborhoods: Floats) -> tuple[Floats, Floats]:
    """The unoriented normal and RMS residual of the best plane of each neighborhood (n, k, 3)."""
    offsets = neighborhoods - neighborhoods.mean(axis=1, keepdims=True)
    eigenvalues, directions = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    return directions[:, :, 0], np.sqrt(np.abs(eigenvalues[:, 0]) / neighborhoods.shape[1])


def local_noise(points: Floats) -> float:
    """The standard deviation of a few close points about the paraboloid that fits them."""
    samples = Samples.of(points)
    height, x, y = samples.principal_axes @ (points - samples.centroid).T
    x, y = np.array([x, y]) / (np.abs([x, y]).max() + TINY)
    terms = np.column_stack([np.ones_like(x), x, y, x * x, y * y, x * y])
    residuals = terms @ np.linalg.lstsq(terms, height, rcond=None)[0] - height
    return float(np.sqrt(residuals @ residuals / max(len(points) - terms.shape[1], 1)))
