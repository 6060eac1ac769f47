"""Primitives of known size, and distances to them worked out independently of the add-on."""

import numpy as np
from geometry import grid, revolve
from grid_faces import grid_triangles
from scipy.optimize import least_squares

SHAPES = ("PLANE", "SPHERE", "CYLINDER", "CONE", "TORUS")
ORIGIN, UP = [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]
TRUTHS = {
    "PLANE": {"center": ORIGIN, "axis": UP},
    "SPHERE": {"center": ORIGIN, "radius": 2.0},
    "CYLINDER": {"center": ORIGIN, "axis": UP, "radius": 2.0},
    "CONE": {"apex": ORIGIN, "axis": UP, "half_angle": np.arctan(0.5)},
    "TORUS": {"center": ORIGIN, "axis": UP, "major_radius": 2.0, "minor_radius": 0.6},
}
SIZES = ("radius", "half_angle", "major_radius", "minor_radius")


def truth(shape):
    return {"shape": shape, **TRUTHS[shape]}


def mesh(shape, n=30, degrees=150):
    """Points and outward triangles on a piece of `truth(shape)`."""
    u, v = grid(n, n)
    angle = np.radians(degrees) * u
    points = {
        "PLANE": np.c_[4 * u, 3 * v, 0 * u],
        "SPHERE": revolve(angle, 2 * np.cos(1.4 * v - 0.5), 2 * np.sin(1.4 * v - 0.5)),
        "CYLINDER": revolve(angle, 2, 3 * v),
        "CONE": revolve(angle, 1 + 1.5 * v, 2 + 3 * v),
        "TORUS": revolve(angle, 2 + 0.6 * np.cos(3 * v - 1), 0.6 * np.sin(3 * v - 1)),
    }[shape]
    return points, grid_triangles(n, n)


def distance(record, points):
    offsets = points - np.array(record.get("apex", record.get("center")))
    if record["shape"] == "SPHERE":
        return np.linalg.norm(offsets, axis=1) - record["radius"]
    axis = np.array(record["axis"]) / np.linalg.norm(record["axis"])
    height, radius = offsets @ axis, np.linalg.norm(np.cross(offsets, axis), axis=1)
    match record["shape"]:
        case "PLANE":
            return height
        case "CYLINDER":
            return radius - record["radius"]
        case "CONE":
            return np.hypot(radius, height) * np.sin(
                np.arctan2(radius, height) - record["half_angle"]
            )
    return np.hypot(radius - record["major_radius"], height) - record["minor_radius"]


def optimum(start, points):
    """scipy's least-squares solution from the true shape."""
    keys = [key for key in start if key != "shape"]
    cuts = np.cumsum([np.size(start[key]) for key in keys])[:-1]

    def record(values):
        return {**start, **dict(zip(keys, np.split(values, cuts), strict=True))}

    first = np.concatenate([np.ravel(start[key]) for key in keys])
    found = least_squares(lambda x: distance(record(x), points), first, ftol=1e-14, xtol=1e-14)
    return record(found.x)
