"""Making generic test geometry, and measuring errors and angles."""

import numpy as np
from grid_faces import grid_triangles
from scipy.spatial.transform import Rotation


def grid(rows, columns):
    u, v = np.meshgrid(np.linspace(0, 1, rows), np.linspace(0, 1, columns), indexing="ij")
    return u.ravel(), v.ravel()


def revolve(angle, radius, height):
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), height]


def lathe(profile, sides, degrees=360):
    """A coarse surface of revolution through (radius, height) pairs, with its seam unwelded."""
    radius, height = np.tile(np.array(profile, float), (sides + 1, 1)).T
    angle = np.repeat(np.linspace(0, np.radians(degrees), sides + 1), len(profile))
    return revolve(angle, radius, height), grid_triangles(sides + 1, len(profile))


def noisy(points, noise, seed=0):
    return points + np.random.default_rng(seed).normal(0, noise, points.shape)


def rotation(seed):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def degrees_between(first, second):
    """The angle between two lines, whichever way each of them points."""
    return np.degrees(
        np.arctan2(np.linalg.norm(np.cross(first, second)), abs(np.dot(first, second)))
    )
