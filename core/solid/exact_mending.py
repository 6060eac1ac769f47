"""Changing an exact mesh's patches around their faults. The least sure face gives way first.

1. A freeform face, which is divided another way if it is large, and else keeps its facets.
2. A primitive that only approximates the mesh.
3. A sliver, which its neighbors take in.
4. The curved triangles at the fault. A plane among planes and facets is the mesh itself.
5. The smallest face there, whole.

Nothing that has been freed returns to the face that it left, so the faults run out.
"""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Index, Indices, Mask, mask_of
from ..base.budget import Budget
from ..part.evaluation import MAX_TOLERANCE
from ..part.model import FaceSurface
from .mending import smallest_at
from .patches import Patches

# The largest face that is freed whole, as a share of the area, each time that a fault returns.
_WHOLE_SHARES = 3e-4, 1e-3, 3e-3, 1e-2, np.inf
_MAX_SLIVER_SHARE = 2e-3  # Of the area. A larger patch is not dissolved.
_LOOSE = 0.25  # Of its sag. A true face's vertices are nearer, even if a boolean cut it.
_MAX_CRUMB = 2  # Triangles. So few that are left of a curved face are none.
_MIN_SHARE = 0.3  # Of a fault's triangles. Freeform faces with fewer are blamed for it only once.
_DEBT = -2500.0  # Once the budget is spent, faults count double, and from here on fourfold.
_MIN_RETRIED = 24  # Triangles. Fewer cannot be divided another way.
_MAX_REOPENINGS = 2  # Of the sheets at one place.


class ExactMender:
    def __init__(self, patches: Patches, budget: Budget) -> None:
        self.mesh, self.budget = patches.mesh, budget
        self.failures = np.zeros(len(patches.labels), Index)  # How often a fault was at each.
        self.reopenings, self.may_cover = self.failures.copy(), np.ones(len(patches.labels), bool)

    def reopened(self, patches: Patches, faults: list[Indices], is_freeform: Mask) -> Patches:
        """Free the freeform faces at the faults, and mend the faults that have none."""
        labels, is_freeform = patches.labels, is_freeform & (patches.labels >= 0)
        is_near, is_faulty, others = self._around(is_freeform), np.zeros(len(labels), bool), []
        for fault in faults:
            has_returned = self.reopenings[fault].any() and is_freeform[fault].mean() < _MIN_SHARE
            if is_near[fault].any() and not has_returned:
                is_faulty[fault if is_freeform[fault].any() else self._around(fault)] = True
            else:
                others.append(fault)
        is_freed = np.isin(labels, labels[is_faulty & is_freeform])
        is_sheet = _on(patches, lambda surface: surface.name == "BSPLINE")
        sheets = self.mesh.face_components(is_sheet) + 1
        is_small = ~is_sheet | (np.bincount(sheets)[sheets] < _MIN_RETRIED)
        self.reopenings += self._around(is_faulty)
        self.may_cover &= ~(is_freed & (is_small | (self.reopenings > _MAX_REOPENINGS)))
        return (self.mended(patches, others) if others else patches).with_facets(is_freed)

    def pinned_vertices(self, patches: Patches) -> Mask:
        """Where sheets have failed twice. Edges that follow the mesh's cannot cross."""
        return patches.mesh.vertices_of(self.reopenings > 1)

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        labels, is_faulty = patches.labels, mask_of(np.concatenate(faults), len(patches.labels))
        is_loose = patches.errors > np.maximum(MAX_TOLERANCE, _LOOSE * patches.sags)
        is_blamed = np.r_[is_loose & ~patches.is_typed, False][labels] & is_faulty
        is_freed = np.isin(labels, labels[is_blamed])
        untried = [own for own in faults if not (self.failures[own].any() or self.budget.is_spent)]
        dissolved = patches.absorbing(smallest_at(patches, untried, _MAX_SLIVER_SHARE))
        is_changed = (dissolved.labels != labels) | is_freed
        is_curved = _on(patches, lambda surface: surface.name != "PLANE")
        for fault in faults:
            if not is_changed[fault].any():
                is_freed[self._suspects(patches, fault, is_curved)] = True
        is_near = self._around(is_freed | is_changed)
        self.failures[is_faulty | is_near] += (
            1 + self.budget.is_spent + 2 * (self.budget.left < _DEBT)
        )
        pieces = dissolved.with_facets(is_freed).connected()
        is_crumb = np.bincount(pieces.labels + 1)[pieces.labels + 1] <= _MAX_CRUMB
        return pieces.with_facets(is_crumb & is_curved & is_near)

    def _suspects(self, patches: Patches, fault: Indices, is_curved: Mask) -> Indices | Mask:
        """The triangles to free at a fault, which are more each time that it returns."""
        near, count = np.flatnonzero(self._around(fault)), int(self.failures[fault].max())
        share = _WHOLE_SHARES[min(count, len(_WHOLE_SHARES) - 1)]
        options = fault[is_curved[fault]], near[is_curved[near]], fault[patches.labels[fault] >= 0]
        suspects = next((own for own in options if len(own)), near)
        is_whole = smallest_at(
            patches, [suspects], share if is_curved[suspects[0]] else min(share, _MAX_SLIVER_SHARE)
        )
        if not count:
            return is_whole if is_whole.any() else suspects
        if count > 2 * len(_WHOLE_SHARES):  # Whatever was blamed so far, it was not the cause.
            is_whole |= np.isin(patches.labels, patches.labels[fault])
        elif count >= len(_WHOLE_SHARES) - 1:  # The fault may be the plane's after all.
            suspects = np.r_[suspects, fault]
        return is_whole | mask_of(suspects, len(is_whole))

    def _around(self, triangles: Indices | Mask) -> Mask:
        return self.mesh.touching(mask_of(self.mesh.triangles[triangles], len(self.mesh.points)))


def _on(patches: Patches, test: Callable[[FaceSurface], bool]) -> Mask:
    """The triangles whose surfaces pass a test."""
    return np.array([*map(test, patches.surfaces), False])[patches.labels]
