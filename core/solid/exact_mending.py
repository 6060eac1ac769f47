"""Changing an exact mesh's patches around their faults. The least sure face gives way first.

1. A plane that only stands in for free triangles, or a primitive that only approximates the mesh.
2. A sliver, which its neighbors take in. Meanwhile a sheet's edges are pinned to the mesh's.
3. The curved triangles at the fault. A plane among planes and facets is the mesh itself.
4. The smallest face there, whole. A sheet may then be divided another way.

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
_DEBT = -2500.0  # Once the budget is spent, faults count double, and from here on fourfold.
_MAX_PINNED = 150  # Triangles. A work limit, since each pinned step is an edge of its own.
_MIN_RETRIED = 24  # Triangles. Fewer cannot be divided another way.
_MAX_COVERINGS = 2  # Of one triangle.


class ExactMender:
    def __init__(self, patches: Patches, budget: Budget) -> None:
        self.mesh, self.budget = patches.mesh, budget
        self.failures = np.zeros(len(patches.labels), Index)  # How often a fault was at each.
        self.is_pinned = np.zeros(len(patches.labels), bool)
        self.coverings = self.failures.copy()  # How often each has lost a freeform face.

    @property
    def may_cover(self) -> Mask:
        return self.coverings < _MAX_COVERINGS

    def reopened(self, patches: Patches, faults: list[Indices], is_freeform: Mask) -> Patches:
        """Mend the faults. A large sheet that is freed whole may be divided another way."""
        labels, is_flat = patches.labels, is_freeform & _on(patches, _is_plane)
        is_blamed = is_flat & mask_of(np.concatenate(faults), len(labels))
        others = [fault for fault in faults if not is_flat[fault].any()]
        mended = self.mended(patches, others) if others else patches
        mended = mended.with_facets(np.isin(labels, labels[is_blamed]))
        is_lost = is_freeform & (labels >= 0) & (mended.labels < 0)
        sizes = np.bincount(labels + 1)
        is_retried = (np.bincount(labels + 1, is_lost) == sizes) & (sizes >= _MIN_RETRIED)
        self.coverings += is_lost * np.where(is_retried[labels + 1], 1, _MAX_COVERINGS)
        return mended

    def pinned_vertices(self, patches: Patches) -> Mask:
        """Where sheets have had small faults. Edges that follow the mesh's cannot cross."""
        return patches.mesh.vertices_of(self.is_pinned)

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        labels, is_faulty = patches.labels, mask_of(np.concatenate(faults), len(patches.labels))
        is_sheet = _on(patches, lambda surface: surface.name == "BSPLINE")
        is_loose = patches.errors > np.maximum(MAX_TOLERANCE, _LOOSE * patches.sags)
        is_blamed = np.r_[is_loose & ~patches.is_typed, False][labels] & is_faulty
        is_freed = np.isin(labels, labels[is_blamed])
        untried = [own for own in faults if not (self.failures[own].any() or self.budget.is_spent)]
        dissolved = patches.absorbing(smallest_at(patches, untried, _MAX_SLIVER_SHARE))
        is_changed = (dissolved.labels != labels) | is_freed
        is_curved = (labels >= 0) & ~_on(patches, _is_plane)
        cuts = 0 if is_sheet.all() else 1  # A cut would give a part of sheets its only facets.
        for fault in faults:
            is_new = not self.failures[fault].any()
            if is_new and is_sheet[fault].any() and len(fault) <= _MAX_PINNED:
                self.is_pinned[fault] = True
            elif is_changed[fault].any():
                continue
            elif is_sheet[fault].all() and self.failures[fault].max() > cuts:
                is_freed |= np.isin(labels, labels[fault])
            else:
                is_freed[self._suspects(patches, fault, is_curved)] = True
        if self.budget.left < _DEBT:  # A wider cut is less likely to need another.
            is_freed |= self._around(is_faulty) & is_curved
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


def _is_plane(surface: FaceSurface) -> bool:
    return surface.name == "PLANE"


def _on(patches: Patches, test: Callable[[FaceSurface], bool]) -> Mask:
    """The triangles whose surfaces pass a test."""
    return np.array([*map(test, patches.surfaces), False])[patches.labels]
