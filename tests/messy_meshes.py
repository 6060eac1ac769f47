"""Changes to a mesh that leave its shape as it is, and prisms over any outline."""

import numpy as np
from scipy.spatial.transform import Rotation


def welded(points, triangles):
    points, vertices = np.unique(points, axis=0, return_inverse=True)
    return points.astype(float), vertices.ravel()[triangles]


def unwelded(points, triangles):
    return points[triangles].reshape(-1, 3), np.arange(triangles.size).reshape(-1, 3)


def posed(points, triangles, rng):
    """Turned, moved, and scaled by up to a thousand either way."""
    moved = Rotation.random(random_state=rng).apply(points) + rng.normal(0, 20, 3)
    return moved * 10 ** rng.uniform(-3, 3), triangles


def shuffled(points, triangles, rng):
    order, turns = rng.permutation(len(points)), rng.integers(3, size=(len(triangles), 1))
    triangles = np.take_along_axis(triangles, (np.arange(3) + turns) % 3, axis=1)
    return points[order], rng.permutation(np.argsort(order)[triangles])


def with_t_junctions(points, triangles, rng, share=0.1, with_caps=False):
    """Some triangles are divided at a point of one side, and their neighbors are not.

    With caps, a triangle of no area closes each crack.
    """
    is_split = rng.random(len(triangles)) < share
    a, b, c = triangles[is_split].T
    shares, new = rng.uniform(0.2, 0.8, (len(a), 1)), len(points) + np.arange(len(a))
    parts = [triangles[~is_split], np.c_[a, new, c], np.c_[new, b, c]]
    parts += [np.c_[a, b, new]] if with_caps else []
    return np.vstack([points, points[a] + shares * (points[b] - points[a])]), np.vstack(parts)


def prism(outline, height, top=None):
    """A closed prism over an outline that runs counterclockwise, and is all seen from (0, 0).

    The top may have other points of the same curve, each between two of the bottom's.
    """
    count, here = len(outline), np.arange(len(outline))
    rims = (
        np.c_[rim, np.full(count, z)]
        for rim, z in ((outline, 0), (outline if top is None else top, height))
    )
    points, ahead = np.vstack([*rims, (0, 0, 0), (0, 0, height)]), np.roll(here, -1)
    walls = np.c_[here, ahead, count + here], np.c_[ahead, count + ahead, count + here]
    hub = np.full(count, 2 * count)
    caps = np.c_[ahead, here, hub], np.c_[count + here, count + ahead, hub + 1]
    return points, np.vstack([*walls, *caps])


def lofted(sections):
    """A closed body through convex sections (n, m, 3), each counterclockwise seen from the next."""
    count, sides = sections.shape[:2]
    grid = np.arange(count * sides).reshape(count, sides)
    a, b = grid[:-1].ravel(), np.roll(grid, -1, axis=1)[:-1].ravel()
    points = np.vstack([*sections, sections[[0, -1]].mean(axis=1)])
    first, last, hub = grid[0], grid[-1], np.full(sides, grid.size)
    caps = np.c_[np.roll(first, -1), first, hub], np.c_[last, np.roll(last, -1), hub + 1]
    return points, np.vstack([np.c_[a, b, b + sides], np.c_[a, b + sides, a + sides], *caps])
