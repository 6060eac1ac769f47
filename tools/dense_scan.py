"""A noisy scan of any size."""

import bpy
import numpy as np
from grid_faces import grid_quads, grid_triangles
from studio import add_mesh, edit_faces

_WALL, _ARC, _LENGTH = 2.0, np.pi / 2, 5.0  # The fillet between the walls has a radius of 1.
_CAGE_SIDE = 45
_NOISE = 0.05  # Of an edge's length.


def _sheet(side: int, shape: str) -> tuple[np.ndarray, np.ndarray]:
    """A square grid of points on the shape, and how far across it each lies."""
    half = _WALL + _ARC / 2
    across, along = np.mgrid[-half : half : side * 1j, 0 : _LENGTH : side * 1j].reshape(2, -1)
    if shape == "trough":
        angle, beyond = across / half * np.pi / 2, np.zeros_like(across)
    else:
        angle = np.clip(across, -_ARC / 2, _ARC / 2)
        beyond = across - angle
    profile = np.exp(1j * angle) * (1 + 1j * beyond)
    points = np.column_stack([profile.real, profile.imag, along])
    return points, across


def add_cage(shape: str) -> None:
    """Add a cage of about 2,000 vertices on the shape, as the active object."""
    add_mesh("Cage", _sheet(_CAGE_SIDE, shape)[0], grid_quads(_CAGE_SIDE, _CAGE_SIDE))


def add_scan(triangles: int, shape: str, selected: str | None) -> None:
    """Add a noisy scan of about this many triangles.

    The shape "trough" is half a cylinder, "corner" is two walls with a fillet, and "segmented" is
    that corner after Segment. `selected` is "all", "fillet" or "face", or None for Object Mode.
    """
    side = round(np.sqrt(triangles / 2)) + 1
    points, across = _sheet(side, shape)
    points += np.random.default_rng(0).normal(0, _NOISE * _LENGTH / side, points.shape)
    faces = grid_triangles(side, side)

    obj = add_mesh("Scan", points, faces)
    if shape == "segmented":
        bpy.ops.surface_fit.segment()
    if selected:
        reach = {"all": np.inf, "fillet": _ARC / 2, "face": 0}[selected]
        chosen = np.abs(across[faces[:, 0]]) < reach
        if selected == "face":
            chosen[side // 5 * (side - 1) + side // 2] = True
        edit_faces(obj, chosen)
