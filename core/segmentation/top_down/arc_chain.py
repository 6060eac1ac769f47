"""A chain of lines and arcs in the plane of a sweep's profile.

Its points are complex numbers: for a revolve the radius, plus i times the height. Its normals point
to its right.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import TINY, Floats, Indices, Mask

Complexes = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class ArcChain:
    corners: Complexes  # (k + 1,). A closed chain ends on its first.
    sweeps: Floats  # (k,). How far each piece turns to the left. A line has 0.

    @cached_property
    def chords(self) -> Complexes:
        return np.diff(self.corners)

    @cached_property
    def headings(self) -> Complexes:
        """The direction in which each piece starts."""
        return np.exp(1j * (np.angle(self.chords) - self.sweeps / 2))

    @cached_property
    def curvatures(self) -> Floats:
        return 2 * np.sin(self.sweeps / 2) / (np.abs(self.chords) + TINY)

    @property
    def lengths(self) -> Floats:
        return np.abs(self.chords) / np.sinc(self.sweeps / (2 * np.pi))

    @property
    def centers(self) -> Complexes:
        """The center of each arc. That of a line is far away."""
        return self.corners[:-1] + 1j * self.headings / (self.curvatures + 1e-12)

    @property
    def kinks(self) -> Floats:
        """The turn at the end of each piece. The last is into the first."""
        return np.angle(np.roll(self.headings, -1) / (self.headings * np.exp(1j * self.sweeps)))

    def runs(self, is_kept: Mask) -> list["ArcChain"]:
        """The chains that some of its pieces make."""
        bounds = np.flatnonzero(np.diff(np.r_[False, is_kept, False])).reshape(-1, 2)
        return [ArcChain(self.corners[a : b + 1], self.sweeps[a:b]) for a, b in bounds]

    def distances(self, pieces: Indices, points: Complexes) -> Floats:
        """How far each point lies to the right of its piece's whole line or circle."""
        local, curvatures = (points - self.corners[pieces]) / self.headings[pieces], self.curvatures
        levels = curvatures[pieces] * np.abs(local) ** 2 - 2 * local.imag
        return levels / (1 + np.sqrt(np.abs(1 + curvatures[pieces] * levels)))

    def at(self, pieces: Indices, lengths: Floats) -> tuple[Complexes, Complexes]:
        """The points at these lengths along their pieces, and the outward normals there."""
        turns, headings = self.curvatures[pieces] * lengths, self.headings[pieces]
        chords = lengths * np.sinc(turns / (2 * np.pi)) * np.exp(0.5j * turns)
        return self.corners[pieces] + headings * chords, -1j * headings * np.exp(1j * turns)
