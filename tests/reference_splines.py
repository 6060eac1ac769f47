"""Freeform test shapes, and records evaluated by scipy alone."""

import numpy as np
from geometry import grid, revolve
from grid_faces import grid_triangles
from scipy.interpolate import BSpline, NdBSpline
from scipy.spatial import KDTree


def wave(n=40):
    u, v = grid(n, n)
    return np.c_[u, v, 0.12 * np.sin(6 * u) * np.cos(5 * v)], grid_triangles(n, n)


def submesh(points, triangles, keep):
    used, local = np.unique(triangles[keep[triangles].all(axis=1)], return_inverse=True)
    return points[used], local.reshape(-1, 3)


def freeform_meshes():
    (u, v), (flat, triangles) = grid(40, 40), wave()
    turn, mixed = 2 * np.pi * u, triangles.copy()
    mixed[::3] = mixed[::3, ::-1]
    fin = np.vstack([flat, flat[820] + (0.001, 0, 0.002)]), np.vstack([mixed, [820, 821, 1600]])
    holed = ((u < 0.6) | (v < 0.6)) & (np.hypot(u - 0.3, v - 0.3) > 0.15)
    return {
        "rolled": (revolve(7.5 * u, 1 + 0.6 * u, 2 * v), triangles),
        "holed L": submesh(flat, triangles, holed),
        "mixed winding and a fin": fin,
        "bare points": (flat, None),
        "vase": (revolve(turn, 1 + 0.3 * np.sin(6 * v), 3 * v), triangles),
        "cup": (revolve(turn, np.sin(2.4 * v), -1.6 * np.cos(2.4 * v)), triangles),
    }


def surface_points(record, n=200):
    knots = [np.array(record[f"knots_{side}"]) for side in "uv"]
    degrees = [record[f"degree_{side}"] for side in "uv"]
    counts = [len(t) - k - 1 for t, k in zip(knots, degrees, strict=True)]
    spline = NdBSpline(tuple(knots), np.reshape(record["control_points"], (*counts, 3)), degrees)
    return spline(np.column_stack(grid(n, n))).reshape(n, n, 3)


def surface_distances(record, points, n=200):
    """The distances to a record's surface, by the tangent plane at its nearest sample."""
    dense = surface_points(record, n)
    along, across = np.gradient(dense, axis=(0, 1))
    normals = np.cross(along, across).reshape(-1, 3)
    distances, nearest = KDTree(dense.reshape(-1, 3)).query(points)
    heights = np.sum((points - dense.reshape(-1, 3)[nearest]) * normals[nearest], axis=1)
    cell = np.linalg.norm(np.abs(along) + np.abs(across), axis=2).max()
    return np.maximum(
        abs(heights) / (np.linalg.norm(normals[nearest], axis=1) + 1e-30), distances - cell
    )


def curve_points(record, n=20_001):
    weights = np.array(record["weights"])[:, None]
    rows = np.hstack([np.reshape(record["control_points"], (-1, 3)) * weights, weights])
    dense = BSpline(record["knots"], rows, record["degree"])(np.linspace(0, 1, n))
    return dense[:, :3] / dense[:, 3:]


def path_distances(path, points):
    """The distances to a polyline, by the two segments at its nearest vertex."""
    nearest_vertex = KDTree(path).query(points)[1].clip(1, len(path) - 2)
    distances = []
    for segment in (
        path[nearest_vertex - 1] - path[nearest_vertex],
        path[nearest_vertex + 1] - path[nearest_vertex],
    ):
        share = np.sum((points - path[nearest_vertex]) * segment, axis=1) / (
            np.sum(segment**2, axis=1) + 1e-30
        )
        distances.append(
            np.linalg.norm(
                points - path[nearest_vertex] - share.clip(0, 1)[:, None] * segment, axis=1
            )
        )
    return np.min(distances, axis=0)


def path_length(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
