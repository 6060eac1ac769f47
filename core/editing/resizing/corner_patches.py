"""Filling the opening that three or more fillets leave where they meet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.linalg import splu

from ...base.arrays import TINY, Floats, Index, chunks, dot, unit
from ...base.progress import PAUSE, Work
from ...mesh.graphs import neighbor_means
from ...results.meshing import cells_of

_MAX_ENTRIES = 2**19  # Of the weights, in one step. Each needs several temporary numbers.


@dataclass(frozen=True, eq=False)
class CornerPatch:
    """Faces over an outline's vertices, in counterclockwise order, and inner ones after them."""

    faces: list[list[int]]
    weights: Floats  # (inner, outline). They interpolate harmonically.

    def inner_points(self, outline: Floats, normals: Floats) -> Work[tuple[Floats, Floats]]:
        """The inner points and normals of a surface that is tangent to the fillets.

        A membrane over the outline is lifted along its interpolated normals. Each outline point
        asks for the height at which a circle joins the two, so that a ball comes out exactly.
        """
        points, inner_normals = self.weights @ outline, unit(self.weights @ normals)
        heights = np.empty(len(points))
        for rows in chunks(len(points), _MAX_ENTRIES // len(outline) + 1):
            yield PAUSE
            own, up = points[rows], inner_normals[rows]
            rises = dot(outline, normals) - own @ normals.T + up @ outline.T - dot(own, up)[:, None]
            heights[rows] = dot(self.weights[rows], rises / (1 + up @ normals.T + TINY).clip(0.2))
        return points + heights[:, None] * inner_normals, inner_normals


def corner_patch(sides: tuple[int, ...]) -> Work[CornerPatch]:
    """The patch for an outline whose sides have these numbers of edges."""
    count = sum(sides)
    if max(sides) == 1:
        return CornerPatch([list(range(count))], np.empty((0, count)))
    is_regular = len(set(sides)) == 1 and len(sides) > 2
    faces = _kites(len(sides), sides[0]) if is_regular else _rings(sides)
    yield PAUSE
    links = np.array([(face[k - 1], face[k]) for face in faces for k in range(len(face))], Index)
    yield PAUSE
    means = neighbor_means(int(links.max()) + 1, links)[count:]
    laplacian = (eye_array(means.shape[0]) - means[:, count:]).tocsc()
    yield PAUSE
    factors, pulls = splu(laplacian), means[:, :count].tocsc()
    weights = np.empty(pulls.shape, order="F")
    for columns in chunks(count, _MAX_ENTRIES // (len(weights) + 1) + 1):
        yield PAUSE
        weights[:, columns] = factors.solve(pulls[:, columns].toarray())
    return CornerPatch(faces, weights)


def _kites(side_count: int, segments: int) -> list[list[int]]:
    """A grid of quads at each corner of the outline, as Blender's own bevel has them."""
    half, count = segments // 2, side_count * segments
    grids = count + np.arange(side_count * (half + 1) ** 2).reshape(side_count, half + 1, half + 1)
    starts, steps = segments * np.arange(side_count)[:, None], np.arange(half + 1)
    grids[:, :, 0], grids[:, 0, :] = starts + steps, (starts - steps) % count
    if segments % 2 == 0:
        grids[:, half, half] = grids[0, half, half]
        grids[:, :, half] = np.roll(grids, 1, axis=0)[:, half, :]
    grids = np.unique(np.r_[np.arange(count), grids.ravel()]).searchsorted(grids)
    faces = [quad for grid in grids for quad in cells_of(grid).tolist()]
    if segments % 2:
        for grid, following in zip(grids, np.roll(grids, -1, axis=0), strict=True):
            faces += cells_of(np.array([grid[half], following[:, half]])).tolist()
        faces.append(grids[:, half, half].tolist())
    return faces


def _rings(sides: Sequence[int]) -> list[list[int]]:
    """Rings of quads inside the outline, and a fan in the middle."""
    count, rings = sum(sides), max(max(sides) // 4, 1)
    lattice = np.arange(count + 1)[:, None] % count + count * np.arange(rings)
    middle = np.full(count, count * rings)
    fan = np.column_stack([lattice[:-1, -1], lattice[1:, -1], middle])
    return [*cells_of(lattice).tolist(), *fan.tolist()]
