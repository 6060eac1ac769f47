"""Known quadrics, and independent ways of measuring one."""

import numpy as np
from geometry import grid, rotation
from grid_faces import grid_triangles

# The parametric form of each type at unit size.
UNIT = {
    "ELLIPSOID": lambda a, h: (np.cos(a) * np.cos(h), np.sin(a) * np.cos(h), np.sin(h)),
    "HYPERBOLOID_ONE_SHEET": lambda a, h: (
        np.cos(a) * np.hypot(1, h),
        np.sin(a) * np.hypot(1, h),
        h,
    ),
    "HYPERBOLOID_TWO_SHEETS": lambda a, h: (a, 2 * h, np.sqrt(1 + a * a + 4 * h * h)),
    "ELLIPTIC_PARABOLOID": lambda a, h: (a / 2, h, a * a / 4 + h * h),
    "HYPERBOLIC_PARABOLOID": lambda a, h: (a / 2, h, a * a / 4 - h * h),
    "ELLIPTIC_CYLINDER": lambda a, h: (np.cos(a), np.sin(a), h),
    "HYPERBOLIC_CYLINDER": lambda a, h: (np.hypot(1, a), a, h),
    "PARABOLIC_CYLINDER": lambda a, h: (a / 2, a * a / 4, h),
    "ELLIPTIC_CONE": lambda a, h: ((2 + h) * np.cos(a), (2 + h) * np.sin(a), 2 + h),
}
TYPES = tuple(UNIT)
STRETCH = (2.0, 1.2, 1.6)
TURN, SHIFT = rotation(7), np.array([3.0, -1, 2])


def mesh(kind, n=28, stretch=STRETCH):
    u, v = grid(n, n)
    points = np.column_stack(UNIT[kind](3 * u - 1.2, 1.8 * v - 0.7)) * stretch
    return points @ TURN.T + SHIFT, grid_triangles(n, n)


def matrix(record):
    k, x, y, z, xx, yy, zz, xy, xz, yz = record["coefficients"]
    return (
        np.array([[2 * xx, xy, xz, x], [xy, 2 * yy, yz, y], [xz, yz, 2 * zz, z], [x, y, z, 2 * k]])
        / 2
    )


def sampson(record, points):
    """The first-order distance, from the record's coefficients alone."""
    lifted = np.c_[points - record["origin"], np.ones(len(points))]
    half_gradient = lifted @ matrix(record)
    return (half_gradient * lifted).sum(1) / (2 * np.linalg.norm(half_gradient[:, :3], axis=1))


def signature(record):
    """The ranks of the 3 x 3 and 4 x 4 matrices, and how many more of one sign each has."""
    parts = matrix(record)[:3, :3], matrix(record)
    signs = [
        np.sign(values) * (np.abs(values) > 1e-13) for values in map(np.linalg.eigvalsh, parts)
    ]
    return tuple(int(count) for sign in signs for count in (np.abs(sign).sum(), abs(sign.sum())))


SIGNATURES = {
    "ELLIPSOID": (3, 3, 4, 2),
    "HYPERBOLOID_ONE_SHEET": (3, 1, 4, 0),
    "HYPERBOLOID_TWO_SHEETS": (3, 1, 4, 2),
    "ELLIPTIC_PARABOLOID": (2, 2, 4, 2),
    "HYPERBOLIC_PARABOLOID": (2, 0, 4, 0),
    "ELLIPTIC_CYLINDER": (2, 2, 3, 1),
    "HYPERBOLIC_CYLINDER": (2, 0, 3, 1),
    "PARABOLIC_CYLINDER": (1, 1, 3, 1),
    "ELLIPTIC_CONE": (3, 1, 3, 1),
}
