"""The fillets and chamfers that were found in a mesh."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, mask_of
from ...base.errors import require_one_of

_RADIUS_SLACK = 0.01  # A radius that was typed in finds a fillet that was measured this far off.


@dataclass(frozen=True, eq=False)
class Bevels:
    """Each bevel is a set of triangles that runs from one wall to another."""

    labels: Indices  # The bevel of each triangle, or -1.
    radii: Floats  # Of a ball that touches the walls where the bevel does.
    is_convex: Mask
    supports: Indices  # (k, 2): a bevel, and a triangle of one of its walls.

    @classmethod
    def none(cls, count: int) -> "Bevels":
        return cls(
            np.full(count, -1, Index), np.empty(0), np.empty(0, bool), np.empty((0, 2), Index)
        )

    def faces_of(self, chosen: Mask) -> Mask:
        return np.asarray(np.r_[chosen, False][self.labels])

    def under(self, other: "Bevels") -> "Bevels":
        """Both sets as one. Where they overlap, the triangles go to the other."""
        count = len(self.radii)
        return Bevels(
            np.where(other.labels < 0, self.labels, other.labels + count),
            np.r_[self.radii, other.radii],
            np.r_[self.is_convex, other.is_convex],
            np.vstack([self.supports, other.supports + np.array([count, 0])]),
        )

    def resting_on(self, faces: Mask) -> Mask:
        """The triangles of the smaller bevels that run from some of these faces to a wall."""
        bevels, walls = self.supports[faces[self.supports[:, 1]]].T
        is_smaller = self.radii[bevels] < 0.99 * np.r_[self.radii, np.inf][self.labels[walls]]
        is_resting = mask_of(bevels[is_smaller], len(self.radii))
        bevels, walls = self.supports[~faces[self.supports[:, 1]]].T
        is_resting[bevels[self.labels[walls] >= 0]] = False  # Those are the rows of a corner.
        return self.faces_of(is_resting) & ~faces


@dataclass(frozen=True, eq=False)
class FoundBevels:
    """What was found in a mesh. Labels are for its triangles, and radii in its units."""

    bevels: Bevels
    corners: Indices  # The corner that each triangle is part of, or -1.
    contacts: Indices  # (k, 2): a corner, and a bevel that ends in it.

    def chosen(self, min_radius: float = 0, max_radius: float = 0, bend: str = "ALL") -> Mask:
        """The bevels within these radii, where 0 sets no limit, that bend a certain way."""
        require_one_of("bend", bend, ("ALL", "CONVEX", "CONCAVE"))
        radii = self.bevels.radii
        is_chosen = radii >= (1 - _RADIUS_SLACK) * min_radius
        is_chosen &= radii <= (1 + _RADIUS_SLACK) * (max_radius or np.inf)
        return is_chosen & ((bend == "ALL") | (self.bevels.is_convex == (bend == "CONVEX")))

    def faces(self, chosen: Mask) -> Mask:
        """The triangles of these bevels, and of the corners that mostly they end in."""
        corners, bevels = self.contacts.T
        votes = np.bincount(corners, np.where(chosen[bevels], 1, -1), self.corners.max() + 2)
        return self.bevels.faces_of(chosen) | (votes > 0)[self.corners]
