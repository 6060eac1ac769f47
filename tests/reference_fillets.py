"""Fillets with known answers, as grids whose columns run from wall to wall."""

import numpy as np
from geometry import lathe
from grid_faces import grid_triangles

WALL, ARC = 10, 11  # Vertices on each wall, and across the fillet.


def assemble(grid, spill=0):
    """Points, triangles, and which of those are the fillet's, give or take some rows."""
    triangles = grid_triangles(*grid.shape[:2])
    column = triangles[:, 0] % grid.shape[1]
    return (
        grid.reshape(-1, 3),
        triangles,
        (column >= WALL - spill) & (column < WALL + ARC - 1 + spill),
    )


def profile(radius, turn, reach=0.6, straight=False):
    """(x, z): a wall on z = 0, a fillet round the origin, and a wall turned upward from there."""
    back, steps = radius * np.tan(turn / 2), np.linspace(0, reach, WALL + 1)[1:]
    arc = -back + 1j * radius * (1 - np.exp(1j * np.linspace(0, turn, ARC)))
    arc = np.linspace(arc[0], arc[-1], ARC) if straight else arc
    path = np.r_[-back - steps[::-1], arc, (back + steps) * np.exp(1j * turn)]
    return np.column_stack([path.real, path.imag])


def straight_edge(radii, turn=1.3, **options):
    rows = [profile(radius, turn, **options) for radius in np.broadcast_to(radii, 40)]
    return np.array(
        [np.insert(row, 1, y, axis=1) for row, y in zip(rows, np.linspace(0, 2.5, 40), strict=True)]
    )


def turned(section, sides=60):
    """The grid made by turning (radius, height) pairs all the way around Z."""
    return lathe(section, sides)[0].reshape(sides + 1, -1, 3)


def boss(radius):
    return turned(profile(radius, np.pi / 2) * (-1, 1) + (1, 0))


def full_round(radius=0.3):
    steps, angles = np.linspace(0, 0.6, WALL + 1)[1:], np.linspace(0, np.pi, ARC)
    across = np.r_[np.ones(WALL), np.cos(angles), -np.ones(WALL)] * radius
    up = np.r_[-steps[::-1], radius * np.sin(angles), -steps]
    return np.array([np.c_[across, np.full_like(up, y), up] for y in np.linspace(0, 2.5, 40)])


def pratts_cylinders(lam, mu, fatness):
    """fatness (λx² + μy² + z² - 1)² = (x² + z² - 1)(y² + z² - 1), with the two unit cylinders.

    With p and q for x² and y² over 1 - z², less 1, it is the conic fatness (λp + μq - k)² = pq.
    """
    k, share = 1 - lam - mu, np.linspace(0, 1, ARC)
    p, q = share**2, (1 - share) ** 2
    scale = k / (lam * p + mu * q + np.sqrt(p * q / fatness))
    further = np.linspace(0, 2.5, WALL + 1)[1:]
    p = np.r_[np.zeros(WALL), scale * p, k / lam + further]
    q = np.r_[k / mu + further[::-1], scale * q, np.zeros(WALL)]
    z = np.linspace(-0.6, 0.6, 40)[:, None]
    x, y = (np.sqrt((1 + part) * (1 - z**2)) for part in (p, q))
    return np.stack([x, y, z + 0 * x], axis=-1)
