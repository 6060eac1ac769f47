"""Closed shapes, and implicit records evaluated by plain numpy."""

import numpy as np
from geometry import grid, revolve
from grid_faces import grid_triangles


def blob(n=70):
    u, v = grid(n, n)
    around, down = 2 * np.pi * u, np.pi * v
    radius = 1 + 0.25 * np.sin(down) ** 3 * np.cos(3 * around) + 0.15 * np.cos(3 * down)
    return revolve(around, radius * np.sin(down), -radius * np.cos(down)), grid_triangles(n, n)


def ring(n=49):
    u, v = (2 * np.pi * parameter for parameter in grid(n, n))
    return revolve(u, 1 + 0.35 * np.cos(v), 0.35 * np.sin(v)), grid_triangles(n, n)


def value(record, points):
    polynomial = record["polynomial"]
    local = (
        (points - polynomial["origin"])
        @ np.reshape(polynomial["axes"], (-1, 3)).T
        / polynomial["scales"]
    )
    exponents = np.reshape(polynomial["exponents"], (-1, local.shape[1]))
    return (local[:, None] ** exponents).prod(axis=2) @ polynomial["coefficients"]


def sampson_distances(record, points, step=1e-5):
    """The first-order distances from the points to a record's zero set."""
    slopes = [
        value(record, points + offset) - value(record, points - offset)
        for offset in step * np.eye(3)
    ]
    return 2 * step * value(record, points) / np.linalg.norm(slopes, axis=0)
