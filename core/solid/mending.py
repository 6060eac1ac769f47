"""Changing a scan's patches around their faults, by a fixed list of repairs at each place.

1. A narrow patch is continued through the fault, and then dissolved. If that only
   spreads the faults, it has taken true faces, and is undone.
2. The triangles at the fault are freed, to become freeform faces or facets, and then a few rings
   around them. Their faces keep their surfaces.
3. The smallest face at the fault is freed whole.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..base.arrays import Index, Indices, Mask, mask_of
from .patches import Patches

_MAX_DISSOLVED_SHARE = 0.06  # Of the area. A larger patch is a face, whatever goes wrong beside it.
_MAX_SETBACK, _FEW_FAULTS = 1.3, 20  # On their way down, faults may rise by this factor and number.
_RINGS = 0, 0, 0, 1, 2, 4  # That are freed around a fault each time that it returns.
_MAX_REOPENINGS = 2  # Of the freeform faces at one place, before their neighbors have to give way.


class Mender:
    def __init__(self, patches: Patches) -> None:
        self.may_bridge = np.ones(len(patches.labels), bool)
        self.may_dissolve = self.may_bridge.copy()
        self.failures = np.zeros(len(patches.labels), Index)  # How often each was part of a fault.
        self.reopenings, self.may_cover = self.failures.copy(), np.ones(len(patches.labels), bool)
        # The try with the fewest faults since triangles were last freed.
        self.best: tuple[Patches, list[Indices]] | None = None

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        if self.best is None or len(faults) < len(self.best[1]):
            self.best = patches, faults
        elif len(faults) > _MAX_SETBACK * len(self.best[1]) + _FEW_FAULTS:
            self.may_bridge[:] = self.may_dissolve[:] = False
            patches, faults = self.best
        for remedy in (self._bridged, self._dissolved):
            if not np.array_equal((changed := remedy(patches, faults)).labels, patches.labels):
                return changed
        self.best = None
        return self._freed(patches, faults)

    def reopened(self, patches: Patches, faults: list[Indices], is_freeform: Mask) -> Patches:
        """Free the freeform faces at the faults. Next time, those near them go too."""
        mesh, labels = patches.mesh, patches.labels
        is_freeform = is_freeform & (labels >= 0)

        def faces_at(triangles: Mask) -> Mask:
            return np.isin(labels, labels[triangles & is_freeform])

        def around(triangles: Mask) -> Mask:
            return mesh.touching(mesh.vertices_of(triangles))

        is_faulty = mask_of(np.concatenate(faults), len(labels))
        is_freed = faces_at(is_faulty | around(around(is_faulty & (self.reopenings > 0))))
        stubborn = [
            fault
            for fault in faults
            if not is_freeform[fault].any() or self.reopenings[fault].max() >= _MAX_REOPENINGS
        ]
        self.reopenings += around(is_faulty)
        if stubborn:
            rigid = patches.with_facets(is_freeform)
            is_lost = self._freed(rigid, stubborn).labels != rigid.labels
            is_freed |= is_lost | faces_at(around(is_lost))
        return patches.with_facets(is_freed)

    def pinned_vertices(self, patches: Patches) -> Mask:
        """Where freeform faces have failed twice. Edges that follow the mesh's cannot cross."""
        return patches.mesh.vertices_of(self.reopenings > 1)

    def _bridged(self, patches: Patches, faults: list[Indices]) -> Patches:
        untried = [fault for fault in faults if self.may_bridge[fault].all()]
        self.may_bridge[np.concatenate(faults)] = False
        return patches.bridging(untried)

    def _dissolved(self, patches: Patches, faults: list[Indices]) -> Patches:
        is_tried = smallest_at(
            patches, [f[self.may_dissolve[f]] for f in faults], _MAX_DISSOLVED_SHARE
        )
        self.may_dissolve &= ~is_tried
        return patches.absorbing(is_tried)

    def _freed(self, patches: Patches, faults: list[Indices]) -> Patches:
        mesh, total = patches.mesh, len(patches.labels)
        counts = np.array([self.failures[fault].max() for fault in faults])
        is_free = np.array([(patches.labels[fault] < 0).all() for fault in faults])
        counts = np.maximum(counts, _RINGS.index(1) * is_free).clip(max=len(_RINGS))
        is_freed = np.zeros(total, bool)
        for count in np.unique(counts).tolist():
            own = [*compress(faults, counts == count)]
            is_faulty = mask_of(np.concatenate(own), total)
            if count == len(_RINGS):
                starts = (mask_of(mesh.triangles[fault], len(mesh.points)) for fault in own)
                around = [np.flatnonzero(mesh.around(start, max(_RINGS) + 1)) for start in starts]
                is_freed |= smallest_at(patches, around, np.inf)
            for _ in range(_RINGS[count] if count < len(_RINGS) else 0):
                is_faulty = mesh.touching(mesh.vertices_of(is_faulty))
            self.failures[is_faulty] = count + 1
            is_freed |= is_faulty
        return patches.with_facets(is_freed).with_smooth_outlines()


def smallest_at(patches: Patches, faults: Sequence[Indices], max_share: float) -> Mask:
    """The triangles of the smallest patch at each fault, if it has under a share of the area."""
    labels, areas, smallest = patches.labels, patches.areas, []
    is_small = np.r_[areas < max_share * patches.mesh.facets.weights.sum(), False]
    for fault in faults:
        around = np.unique(labels[fault[is_small[labels[fault]]]])
        smallest += [around[areas[around].argmin()]] if len(around) else []
    return np.isin(labels, smallest)
