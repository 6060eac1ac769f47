"""Closed parts with fillets of known size, made without Blender."""

from itertools import product

import numpy as np
from scipy.spatial import ConvexHull
from surface_fit.core.base.progress import PAUSE
from surface_fit.core.mesh.triangle_mesh import TriangleMesh

HALF_SIDES = np.array([1.5, 1.0, 0.8])
CORNERS = HALF_SIDES * np.array(list(product((-1, 1), repeat=3)))


def rounded_box(radius, segments, is_all_round=True):
    """A box with fillets on all edges, or only on the upright ones, and which faces those are."""
    angles = np.linspace(0, np.pi / 2, segments + 1)
    if is_all_round:
        around, up = (own.ravel() for own in np.meshgrid(angles, angles))
        octant = np.c_[np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)]
    else:
        octant = np.c_[np.cos(angles), np.sin(angles), np.ones_like(angles)]
    octant = np.unique((HALF_SIDES + radius * (octant - 1)).round(12), axis=0)
    hull = ConvexHull((np.sign(CORNERS)[:, None] * octant).reshape(-1, 3))
    normals, (a, b, c) = hull.equations[:, :3], hull.points[hull.simplices.T]
    is_outward = (np.cross(b - a, c - a) * normals).sum(axis=1) > 0
    triangles = np.where(is_outward[:, None], hull.simplices, hull.simplices[:, ::-1])
    return TriangleMesh.checked(hull.points, triangles), np.abs(normals).max(axis=1) < 1 - 1e-9


def distances_from_rounded_box(points, radius):
    return np.linalg.norm((np.abs(points) - HALF_SIDES + radius).clip(min=0), axis=1) - radius


def overlap(points, first, second):
    """The pairs of triangles that intersect, by testing every two for a separating axis."""
    yield PAUSE
    corners, others = points[first], points[second]
    is_near = (corners.min(axis=1)[:, None] <= others.max(axis=1)).all(axis=2)
    is_near &= (corners.max(axis=1)[:, None] >= others.min(axis=1)).all(axis=2)
    pairs = np.argwhere(is_near)
    both = corners[pairs[:, 0]], others[pairs[:, 1]]
    sides = [np.roll(own, 1, axis=1) - own for own in both]
    axes = np.cross(sides[0][:, :, None], sides[1][:, None]).reshape(-1, 9, 3)
    axes = np.hstack([axes, *(np.cross(own[:, :1], own[:, 1:2]) for own in sides)])
    one, other = (axes @ own.swapaxes(1, 2) for own in both)
    is_apart = (one.max(axis=2) < other.min(axis=2)) | (other.max(axis=2) < one.min(axis=2))
    return pairs[~is_apart.any(axis=1)]
