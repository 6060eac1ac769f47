"""Exact meshes of turned parts, as points and triangles."""

import numpy as np
from grid_faces import grid_triangles


def arc(center, radius, first, last, steps):
    """The points of a profile's arc between two angles in degrees."""
    angles = np.radians(np.linspace(first, last, steps + 1))
    return (radius * np.column_stack([np.cos(angles), np.sin(angles)]) + center).tolist()


def turned(profile, sides=64, fans=True):
    """A profile of radii and heights, turned about Z. Without `fans`, its floor has no center."""
    radii, heights = np.transpose(profile).astype(float)
    turns = np.exp(2j * np.pi * (np.arange(sides + 1) % sides) / sides)[:, None] * radii.round(12)
    grid = np.stack([turns.real, turns.imag, np.broadcast_to(heights, turns.shape)], axis=-1)
    if not fans:
        grid[:, 0] = grid[0, 1]
    corners = grid.reshape(-1, 3)[grid_triangles(sides + 1, len(radii))]
    corners = corners[(corners != np.roll(corners, 1, axis=1)).any(axis=2).all(axis=1)]
    corners = corners[:, :: int(np.sign(np.linalg.det(corners).sum()))]
    corners = corners[np.argsort(corners[:, :, 2].max(axis=1), kind="stable")]
    return corners.reshape(-1, 3).astype(np.float32), np.arange(3 * len(corners)).reshape(-1, 3)


def disc(radius, bottom, top, sides=64, is_void=False):
    """A cylinder, with the triangles of its floor first."""
    points, triangles = turned([(0, bottom), (radius, bottom), (radius, top), (0, top)], sides)
    return points, triangles[:, ::-1] if is_void else triangles


def joined(*meshes):
    starts = np.cumsum([0, *(len(points) for points, _ in meshes)])
    triangles = [own + start for (_, own), start in zip(meshes, starts, strict=False)]
    return np.vstack([points for points, _ in meshes]).astype(np.float32), np.vstack(triangles)
