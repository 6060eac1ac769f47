"""Changing the patches around their faults, by a fixed list of repairs at each place.

1. On a scan, a narrow patch is continued through the fault, and then dissolved. If that only
   spreads the faults, it has taken true faces, and is undone.
2. The triangles at the fault are freed, to become freeform faces or facets, and then a few rings
   around them. Their faces keep their surfaces.
3. The smallest face at the fault is freed whole.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..base.arrays import Index, Indices, Mask, mask_of
from ..part.evaluation import MAX_TOLERANCE
from .patches import Patches

_MAX_DISSOLVED_SHARE = 0.06  # Of the area. A larger patch is a face, whatever goes wrong beside it.
_MAX_FREED_SHARE = 0.008  # The same for a sculptured part, whose patches are freed instead.
_TINY_SHARE = 3e-4  # The same on an exact mesh. No one misses such a face.
_MAX_SLIVER_SHARE = 2e-3  # Of the area. A larger patch of an exact mesh is not dissolved.
_LOOSE = 0.25  # Of its sag. A true face's vertices are nearer, even if a boolean cut it.
_MAX_SETBACK, _FEW_FAULTS = 1.3, 20  # On their way down, faults may rise by this factor and number.
# The rings that are freed around a fault each time that it returns: on an exact mesh, on a scan.
_RINGS = (0, 0, 1), (0, 0, 0, 1, 2, 4)
_MAX_NIBBLES = 4  # Failures at one place, after which a face is freed whole.
_MIN_RETRIED = 24  # Triangles. Fewer cannot be divided another way.
_MAX_REOPENINGS = 2  # Of the freeform faces at one place, before their neighbors have to give way.


class Mender:
    def __init__(self, patches: Patches) -> None:
        self.may_bridge = np.full(
            len(patches.labels), bool(patches.spacing) and not patches.is_sculptured
        )
        self.may_dissolve = self.may_bridge.copy()
        self.failures = np.zeros(len(patches.labels), Index)  # How often each was part of a fault.
        self.reopenings, self.may_cover = self.failures.copy(), np.ones(len(patches.labels), bool)
        self.may_flatten = self.may_cover.copy()  # Whether its polygon may still become a plane.
        # The try with the fewest faults since triangles were last freed.
        self.best: tuple[Patches, list[Indices]] | None = None

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        if not patches.spacing:
            return self._mended_exact(patches, faults)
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

    def _mended_exact(self, patches: Patches, faults: list[Indices]) -> Patches:
        """Free a face that only approximates the mesh, dissolve a sliver, or free the fault."""
        labels = patches.labels
        is_loose = patches.errors > np.maximum(MAX_TOLERANCE, _LOOSE * patches.sags)
        is_blamed = np.r_[is_loose & ~patches.is_typed, False]
        is_blamed &= mask_of(labels[np.concatenate(faults)], len(is_blamed))
        untried = [fault for fault in faults if not self.failures[fault].any()]
        dissolved = patches.absorbing(_smallest_at(patches, untried, _MAX_SLIVER_SHARE))
        is_changed = (dissolved.labels != labels) | is_blamed[labels]
        rest = [fault for fault in faults if not is_changed[fault].any()]
        is_freed = is_blamed[labels]
        for fault in rest:
            is_freed[self._suspects(patches, fault)] = True
        self.failures[is_changed & (self.failures == 0)] = 1
        for fault in rest:
            self.failures[fault] += 1
        self.failures[patches.mesh.touching(patches.mesh.vertices_of(is_freed))] += 1
        return dissolved.with_facets(is_freed)

    def _suspects(self, patches: Patches, fault: Indices) -> Indices:
        """The triangles to free at a fault of an exact mesh, more of them each time it returns.

        A plane among planes and facets is the mesh itself, so the curved faces give way first.
        """
        mesh, labels, count = patches.mesh, patches.labels, int(self.failures[fault].max())
        is_curved = np.array([*(own.name != "PLANE" for own in patches.surfaces), False])
        near = np.flatnonzero(mesh.touching(mask_of(mesh.triangles[fault], len(mesh.points))))
        curved = next(
            (own for cells in (fault, near) if len(own := cells[is_curved[labels[cells]]])), None
        )
        if curved is not None:
            is_whole = _smallest_at(
                patches, [curved], _TINY_SHARE if count < _MAX_NIBBLES else np.inf
            )
            return np.flatnonzero(is_whole) if is_whole.any() else curved
        is_tiny = _smallest_at(patches, [fault], _TINY_SHARE)
        if is_tiny.any() or (labels[fault] >= 0).any():
            return np.flatnonzero(is_tiny) if is_tiny.any() and count < _MAX_NIBBLES else fault
        return near

    def reopened(self, patches: Patches, faults: list[Indices], is_freeform: Mask) -> Patches:
        """Free the freeform faces at the faults. Next time, those near them go too."""
        mesh, labels = patches.mesh, patches.labels
        is_freeform = is_freeform & (labels >= 0)

        def faces_at(triangles: Mask) -> Mask:
            return np.isin(labels, labels[triangles & is_freeform])

        def around(triangles: Mask) -> Mask:
            return mesh.touching(mesh.vertices_of(triangles))

        if not patches.spacing:
            return self._reopened_exact(patches, faults, is_freeform)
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

    def _reopened_exact(
        self, patches: Patches, faults: list[Indices], is_freeform: Mask
    ) -> Patches:
        """The same on an exact mesh, whose primitives are surer than any face that covers a gap.

        Only sheets that can be divided another way are tried again.
        """
        mesh, labels = patches.mesh, patches.labels
        is_near = mesh.touching(mesh.vertices_of(is_freeform))
        is_faulty, stubborn = np.zeros(len(labels), bool), []
        for fault in faults:
            if not is_near[fault].any():
                stubborn.append(fault)
            elif is_freeform[fault].any():
                is_faulty[fault] = True
            else:
                is_faulty |= mesh.touching(mask_of(mesh.triangles[fault], len(mesh.points)))
        is_freed = np.isin(labels, labels[is_faulty & is_freeform])
        is_sheet = np.array([*(own.name == "BSPLINE" for own in patches.surfaces), False])[labels]
        sheets = mesh.face_components(is_sheet) + 1
        is_small = ~is_sheet | (np.bincount(sheets)[sheets] < _MIN_RETRIED)
        self.reopenings += mesh.touching(mesh.vertices_of(is_faulty))
        self.may_cover &= ~(is_freed & (is_small | (self.reopenings > _MAX_REOPENINGS)))
        return (self.mended(patches, stubborn) if stubborn else patches).with_facets(is_freed)

    def pinned_vertices(self, patches: Patches) -> Mask:
        """Where freeform faces have failed twice. Edges that follow the mesh's cannot cross."""
        return patches.mesh.vertices_of(self.reopenings > 1)

    def _bridged(self, patches: Patches, faults: list[Indices]) -> Patches:
        untried = [fault for fault in faults if self.may_bridge[fault].all()]
        self.may_bridge[np.concatenate(faults)] = False
        return patches.bridging(untried)

    def _dissolved(self, patches: Patches, faults: list[Indices]) -> Patches:
        is_tried = _smallest_at(
            patches, [f[self.may_dissolve[f]] for f in faults], _MAX_DISSOLVED_SHARE
        )
        self.may_dissolve &= ~is_tried
        return patches.absorbing(is_tried)

    def _freed(self, patches: Patches, faults: list[Indices]) -> Patches:
        mesh, total = patches.mesh, len(patches.labels)
        rings = _RINGS[bool(patches.spacing)]
        counts = np.array([self.failures[fault].max() for fault in faults])
        is_free = np.array([(patches.labels[fault] < 0).all() for fault in faults])
        counts = np.maximum(counts, rings.index(1) * is_free).clip(max=len(rings))
        is_freed = _smallest_at(patches, faults, _MAX_FREED_SHARE * patches.is_sculptured)
        for count in np.unique(counts).tolist():
            own = [*compress(faults, counts == count)]
            is_faulty = mask_of(np.concatenate(own), total)
            if count == len(rings):
                starts = (mask_of(mesh.triangles[fault], len(mesh.points)) for fault in own)
                around = [np.flatnonzero(mesh.around(start, max(rings) + 1)) for start in starts]
                is_freed |= _smallest_at(patches, around, np.inf)
            for _ in range(rings[count] if count < len(rings) else 0):
                is_faulty = mesh.touching(mesh.vertices_of(is_faulty))
            self.failures[is_faulty] = count + 1
            is_freed |= is_faulty
        freed = patches.with_facets(is_freed)
        return freed.with_smooth_outlines() if patches.spacing else freed


def _smallest_at(patches: Patches, faults: Sequence[Indices], max_share: float) -> Mask:
    """The triangles of the smallest patch at each fault, if it has under a share of the area."""
    labels, areas, smallest = patches.labels, patches.areas, []
    is_small = np.r_[areas < max_share * patches.mesh.facets.weights.sum(), False]
    for fault in faults:
        around = np.unique(labels[fault[is_small[labels[fault]]]])
        smallest += [around[areas[around].argmin()]] if len(around) else []
    return np.isin(labels, smallest)
