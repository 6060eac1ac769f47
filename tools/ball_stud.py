"""A generated scan of a ball stud, in millimeters, with the true size of each of its surfaces."""

from dataclasses import dataclass

import numpy as np
from grid_faces import grid_quads

NOISE = 0.02  # The standard deviation of each coordinate.
_EDGE_LENGTH = 0.3  # Along the profile.
_SEGMENTS = 240  # Around the axis.


@dataclass(frozen=True)
class Feature:
    name: str
    truth: str
    faces: np.ndarray  # As an artist would select them: spilling two rows onto each neighbor.


def _line(start: tuple[float, float], end: tuple[float, float]) -> np.ndarray:
    return np.linspace(start, end, round(np.hypot(*np.subtract(end, start)) / _EDGE_LENGTH), False)


def _arc(center: tuple[float, float], radius: float, start: float, end: float) -> np.ndarray:
    angles = np.linspace(start, end, round(radius * abs(end - start) / _EDGE_LENGTH), False)
    return center + radius * np.column_stack([np.cos(angles), np.sin(angles)])


def scan() -> tuple[np.ndarray, np.ndarray, list[Feature]]:
    """The scan's points (n, 3), its quads (m, 4), and its features."""
    profile = {
        ("grip", "freeform band with six lobes"): _line((22, -9), (22, 0)),
        ("rim", "cylinder, radius 22"): _line((22, 0), (22, 5)),
        ("flange", "plane"): _line((22, 5), (14, 5)),
        ("fillet", "rolling ball, radius 4"): _arc((14, 9), 4, -np.pi / 2, -np.pi),
        ("shaft", "cylinder, radius 10"): _line((10, 9), (10, 20)),
        ("taper", "cone, half angle 21.801°"): _line((10, 20), (6, 30)),
        ("ball", "sphere, radius 10"): _arc((0, 38), 10, -np.arccos(0.6), np.pi / 2),
    }
    radius, height = np.vstack(list(profile.values())).T
    angle = np.linspace(0, 2 * np.pi, _SEGMENTS, endpoint=False)[:, None]
    radius = radius - (1 + np.cos(6 * angle)) * (np.minimum(height, 0) / 7) ** 2
    coordinates = np.broadcast_arrays(radius * np.cos(angle), radius * np.sin(angle), height)
    points = np.stack(coordinates, axis=-1).reshape(-1, 3)
    # A knock on the ball, a burr on the shaft, and a flange that is not quite flat.
    for center, push in (
        ((3, -8.6, 42), (-0.06, 0.17, -0.08)),
        ((-3, -9.5, 14), (-0.04, -0.14, 0)),
    ):
        points += np.exp(-((points - center) ** 2).sum(axis=1, keepdims=True) / 8) * push
    points[:, 2] += 2e-4 * points[:, 0] * points[:, 1]
    points += np.random.default_rng(1).normal(0, NOISE, points.shape)

    faces = grid_quads(_SEGMENTS, len(height), wrap_rows=True)
    row = faces[:, 0] % len(height)
    ends = np.cumsum([len(part) for part in profile.values()])
    features = [
        Feature(name, truth, (row >= end - len(part) - 2) & (row < end + 2))
        for ((name, truth), part), end in zip(profile.items(), ends, strict=True)
    ]
    return points, faces, features
