"""Changing a rough scan's patches around their faults.

Its faces only approximate it, so two that do not meet are no error of the reading. A small patch
at a fault goes to its neighbors. Between large ones, a strip is freed for a freeform face.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Index, Indices, Mask, mask_of
from ...base.budget import Budget
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import kd_tree
from ..mending import smallest_at
from ..patches import Patches
from .conforming import conformed
from .setback import set_back
from .walls import with_walls

_MAX_DISSOLVED_SHARE = 0.004  # Of the area. A larger patch is a face, whatever fails beside it.
_MAX_DISSOLVED_DEPTH = 0.012  # Of the size. A patch that is farther off its neighbors is freed.
_REFIT_COST = 400.0  # In a budget's units, to replace a sheet.
_MAX_RINGS = 3  # That are freed around a fault, one more each time that it returns.


class RoughMender:
    """It gives patches that are conformed, anew each time from the stand-in as it began."""

    def __init__(self, rest: HalfedgeMesh, budget: Budget) -> None:
        self.budget, self.may_wall = budget, np.ones(len(rest.triangles), bool)  # Once each.
        self.rest, self.may_cover = rest, np.ones(len(rest.triangles), bool)
        self.failures = np.zeros(len(rest.triangles), Index)  # How often each was part of a fault.

    def prepared(self, patches: Patches) -> Patches:
        walled = with_walls(replace(patches, mesh=self.rest), self.may_wall)
        self.may_wall &= walled.labels < len(patches.surfaces)
        return conformed(set_back(walled), self.rest)

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        is_small = smallest_at(patches, faults, _MAX_DISSOLVED_SHARE)
        dissolved = replace(patches, mesh=self.rest).dissolving(is_small)
        is_off = is_small & (np.abs(dissolved.offsets[0]) > _MAX_DISSOLVED_DEPTH)
        is_freed = self._around([fault for fault in faults if not is_small[fault].any()])
        is_freed |= np.isin(patches.labels, patches.labels[is_off])
        return self.prepared(dissolved.with_facets(is_freed))

    def reopened(self, patches: Patches, faults: list[Indices], is_freeform: Mask) -> Patches:
        """Free the freeform faces at the faults. Where that will not do, free a strip beside.

        If the budget allows no others in their place, only the triangles at the faults are freed.
        """
        labels, is_freeform = patches.labels, is_freeform & (patches.labels >= 0)
        is_faulty = mask_of(np.concatenate(faults), len(labels))
        if self.budget.left < _REFIT_COST * len(np.unique(labels[is_faulty & is_freeform])):
            self.may_cover &= ~(is_freed := self._around(faults))
            pieces = patches.with_facets(is_freed).connected()
            # The stand-in stays as it is, since each move would bring new faults.
            return pieces.with_facets(pieces.is_stray & is_freeform).connected()
        stubborn = [own for own in faults if self.failures[own].any() or not is_freeform[own].any()]
        is_lost = self._around(stubborn)
        self.failures += is_faulty & ~is_lost
        is_freed = is_lost | np.isin(labels, labels[(is_faulty | is_lost) & is_freeform])
        return conformed(patches.with_facets(is_freed).connected(), self.rest)

    def pinned_vertices(self, patches: Patches) -> Mask:
        return np.zeros(len(patches.mesh.points), bool)

    def _around(self, faults: Sequence[Indices]) -> Mask:
        """The triangles of some faults, and a ring more for each time that they have failed."""
        rings = [min(self.failures[fault].max(), _MAX_RINGS) for fault in faults]
        is_freed = np.zeros(len(self.failures), bool)
        for count in reversed(range(_MAX_RINGS + 1)):
            is_freed = self.rest.touching(self.rest.vertices_of(is_freed))
            for fault, wanted in zip(faults, rings, strict=True):
                is_freed[fault] |= wanted == count
        if stubborn := [own for own in faults if self.failures[own].min() > _MAX_RINGS]:
            is_freed |= self._across_walls(np.concatenate(stubborn))
        self.failures += is_freed
        return is_freed

    def _across_walls(self, triangles: Indices) -> Mask:
        """The triangles near some in space. A thin wall's far side may be what they cross."""
        facets = self.rest.facets
        gaps = kd_tree(facets.centers[triangles]).query(facets.centers)[0]
        return gaps < _MAX_RINGS * np.median(facets.widths[triangles])
