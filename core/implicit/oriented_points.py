"""Points with normals that agree, and the side of them on which other points lie."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import TINY, Floats, chunks, dot, grid_keys, length, sums, unit

_WINDING_DIPOLES = 1500
_CLEAR_STEP = 0.6  # Across a surface, the winding number changes by 1.
_OPEN = 0.06  # The share of the view from the surface that holes may take up in a closed one.


@dataclass(frozen=True, eq=False)
class Dipoles:
    """In two or three dimensions."""

    points: Floats
    normals: Floats
    areas: Floats  # Or lengths.
    weights: Floats  # The artist's.

    def __len__(self) -> int:
        return len(self.points)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @cached_property
    def spacing(self) -> float:
        return float(self.areas.mean() ** (1 / (self.dimension - 1)))

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points, balanced_tree=False, compact_nodes=False)

    def merged(self, count: int) -> "Dipoles":
        """About this many. Those that share a cell and a side are averaged, with their noise."""
        if len(self) <= 1.5 * count:
            return self
        cell = (1.6 * self.areas.sum() / count) ** (1 / (self.dimension - 1))
        cells = np.clip((self.points - np.median(self.points, axis=0)) / cell + 2**15, 0, 2**16 - 1)
        keys = grid_keys(cells[:, ::-1])
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
        is_back = dot(self.normals, self.normals[first][groups]) < -0.3
        groups = np.unique(2 * groups + is_back, return_inverse=True)[1]
        shares, total = self.areas * self.weights + TINY, groups.max() + 1
        masses, areas = (sums(groups, values, total) for values in (shares, self.areas + TINY))
        points, normals = (
            sums(groups, shares[:, None] * values, total) for values in (self.points, self.normals)
        )
        return Dipoles(points / masses[:, None], unit(normals), areas, masses / areas)

    @cached_property
    def _few(self) -> "Dipoles":
        return self.merged(_WINDING_DIPOLES)

    def winding(self, places: Floats) -> Floats:
        """1 inside and 0 outside, and between them near a hole: the generalized winding number."""
        few, numbers = self._few, np.empty(len(places))
        pushes = few.normals * few.areas[:, None] / (2 * np.pi * (self.dimension - 1))
        blurred = dot(few.points, few.points) + few.spacing**2 / 8
        for rows in chunks(len(places), 256):
            own = places[rows]
            squares = dot(own, own)[:, None] - 2 * own @ few.points.T + blurred
            falloff = 1 / (squares * np.sqrt(squares) if self.dimension == 3 else squares)
            numbers[rows] = falloff @ dot(few.points, pushes) - dot(own, falloff @ pushes)
        return numbers

    @cached_property
    def _beside(self) -> tuple[float, float]:
        """The usual winding number just in front, and just behind."""
        few = self._few
        points, steps = few.points[::3], few.spacing * few.normals[::3]
        for reach in (1.5, 0.6, 0.25):  # A long step goes right through a thin part.
            front, back = (np.median(self.winding(points + way * steps)) for way in (reach, -reach))
            if abs(back - front) > _CLEAR_STEP * min(reach, 1):
                break
        return float(front), float(back)

    @property
    def is_closed(self) -> bool:
        """Outside a closed surface the number is 0, whatever the errors in the areas."""
        return min(map(abs, self._beside)) < _OPEN * abs(self._beside[1] - self._beside[0])

    @property
    def looks_inward(self) -> bool:
        return sum(self._beside) < 0

    def reversed(self) -> "Dipoles":
        return replace(self, normals=-self.normals)

    def sides(self, places: Floats, closed: bool) -> tuple[Floats, Floats]:
        """1 in front, -1 behind and 0 where it is not clear; and the distances."""
        gaps, nearest = self.tree.query(places, eps=0.1)
        offsets = places - self.points[nearest]
        rises = dot(offsets, self.normals[nearest]) / (length(offsets) + TINY)
        if not closed:
            return np.sign(rises) * (np.abs(rises) > 0.9), gaps
        inside = self.winding(places) - (0.5 if self.is_closed else min(sum(self._beside) / 2, 0.5))
        return -np.sign(inside) * (np.abs(inside) > 0.3), gaps
