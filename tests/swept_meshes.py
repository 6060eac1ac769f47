"""A cam and a vase, whose profiles are known in closed form, and the distances to them."""

import numpy as np
from scipy.spatial import KDTree


def cam_outline(count):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    radii = 1 + 0.25 * np.cos(angles) + 0.12 * np.sin(3 * angles)
    return radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def vase_profile(count):
    """Radii and heights."""
    heights = np.linspace(0, 2, count)
    return np.column_stack([0.6 + 0.2 * np.sin(4 * heights) + 0.05 * heights, heights])


def tube(rings, caps=False):
    """The points and outward triangles of rings (rows, count, 3) that rise along Z."""
    rows, count, _ = rings.shape
    here = np.arange(rows * count).reshape(rows, count)
    ahead, points = np.roll(here, -1, axis=1), rings.reshape(-1, 3)
    corners = [(here[:-1], ahead[:-1], ahead[1:]), (here[:-1], ahead[1:], here[1:])]
    if caps:
        low, high = (np.full(count, len(points) + n) for n in (0, 1))
        corners += [(ahead[0], here[0], low), (here[-1], ahead[-1], high)]
        points = np.vstack([points, rings[[0, -1]].mean(axis=1)])
    return points, np.vstack([np.stack(own, axis=-1).reshape(-1, 3) for own in corners])


def extruded(outline, rows=12, caps=False):
    """The outline drawn out from the height 0 to 0.8."""
    heights = np.linspace(0, 0.8, rows)
    return tube(np.array([np.c_[outline, np.full(len(outline), z)] for z in heights]), caps)


def turned(profile, count=64, caps=False):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    return tube(np.array([np.c_[radius * ring, np.full(count, z)] for radius, z in profile]), caps)


def mesh(shape, caps=False):
    if shape == "EXTRUSION":
        return extruded(cam_outline(150), caps=caps)
    return turned(vase_profile(50), caps=caps)


def distances(shape, points):
    if shape == "EXTRUSION":
        return KDTree(cam_outline(200_000)).query(points[:, :2])[0]
    return KDTree(vase_profile(200_000)).query(np.c_[np.hypot(*points.T[:2]), points[:, 2]])[0]


def volume(shape):
    if shape == "EXTRUSION":
        return 0.8 * np.pi * np.mean(np.sum(cam_outline(10_000) ** 2, axis=1))
    return 2 * np.pi * np.mean(vase_profile(100_000)[:, 0] ** 2)
