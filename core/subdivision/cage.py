"""An artist's cage with its pins and mirrors, and the whole cage that those make of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..base.arrays import Floats, Index, Indices, Mask, length, renumber
from .catmull_clark import INFINITELY_SHARP, CageTopology


@dataclass(frozen=True, eq=False)
class Mirror:
    """One axis of a Mirror modifier."""

    matrix: Floats  # (4, 4). The reflection, in the space of the cage's points.
    merge_distance: float  # A vertex this near its image lies on the mirror, and stays there.
    merges: bool  # Whether such a vertex and its image are one when the cage is subdivided.


@dataclass(frozen=True, eq=False)
class Cage:
    points: Floats
    topology: CageTopology
    is_pinned: Mask
    mirrors: Sequence[Mirror] = ()
    keeps_corners: bool = False  # Whether a vertex with only two edges, on a border, is sharp.


@dataclass(frozen=True, eq=False)
class WholeCage:
    """A cage together with its mirror images."""

    points: Floats
    topology: CageTopology
    originals: Indices  # The artist's vertex that each is a copy of. Those come first.
    freedoms: Floats  # (n, 3, 3). Each maps a push on the original to this vertex's move.

    @classmethod
    def of(cls, cage: Cage) -> "WholeCage":
        freedoms = np.eye(3) * ~cage.is_pinned[:, None, None]
        whole = cls(cage.points, cage.topology, np.arange(len(cage.points)), freedoms)
        for mirror in cage.mirrors:
            whole = whole._mirrored(mirror)
        if not cage.keeps_corners:
            return whole
        topology = whole.topology
        is_corner = np.bincount(topology.corners, minlength=topology.count) == 1
        sharpness = np.where(is_corner, INFINITELY_SHARP, topology.vertex_sharpness)
        return replace(whole, topology=replace(topology, vertex_sharpness=sharpness))

    @property
    def moves(self) -> sparse.csr_array:
        """The matrix from the pushes on the artist's vertices to the moves of all, both flat."""
        starts = np.arange(len(self.points) + 1)
        return sparse.csr_array(sparse.bsr_array((self.freedoms, self.originals, starts)))

    def _mirrored(self, mirror: Mirror) -> "WholeCage":
        topology, count, reflection = self.topology, len(self.points), mirror.matrix[:3, :3]
        images = self.points @ reflection.T + mirror.matrix[:3, 3]
        is_on = length(images - self.points) <= mirror.merge_distance
        freedoms = np.where(is_on[:, None, None], (np.eye(3) + reflection) / 2, np.eye(3))
        freedoms = freedoms @ self.freedoms
        used, twins = renumber(
            np.arange(2 * count) - count * np.r_[is_on & False, is_on & mirror.merges]
        )
        # An image is wound the other way, so its edges leave the corners that they arrived at.
        arriving = topology.corner_sharpness[np.argsort(topology.following)]
        doubled = CageTopology(
            np.r_[topology.corners, twins[count + topology.corners[::-1]]].astype(Index),
            np.r_[topology.sizes, topology.sizes[::-1]],
            np.r_[topology.corner_sharpness, arriving[::-1]],
            topology.vertex_sharpness[used % count],
        )
        return WholeCage(
            np.vstack([self.points, images])[used],
            doubled,
            self.originals[used % count],
            np.concatenate([freedoms, reflection @ freedoms])[used],
        )
