"""Building a valid solid from patches. Where that fails, they are mended for another try.

On a scan, a narrow patch is first continued through the fault, and then dissolved. Otherwise the
triangles around it keep their facets, more of them each time, so the worst outcome is the source.
"""

from collections.abc import Callable
from itertools import compress, count

import numpy as np

from ..base.arrays import Floats, Index, Indices, mask_of
from ..base.progress import Work, subtask
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from .assembly import KnownEdges, assemble
from .patches import Patches
from .posing import posed
from .tessellation import Tessellation, tessellate

# For points and triangles: the pairs (k, 2) of triangles that pass through each other.
Crossings = Callable[[Floats, Indices], Indices]

CHECK_SEGMENTS = 32  # The fineness at which a solid is checked.

_MAX_AREA_RATIO = 1.5  # Between a face and its patch. More means the wrong side of its loops.
_AREA_SLACK = 1e-4  # Of the size squared. A tiny face may change by any ratio.
_MAX_DISSOLVED_SHARE = 0.06  # Of the area. A larger patch is a face, whatever goes wrong beside it.
_PATIENT_STRIKES = 3  # After so many faults at one place, its facets spread twice as far each time.
_MAX_RINGS = 32  # A work limit on one such spread.
_MAX_ROUNDS = 30  # A work limit. After it, the whole part keeps its facets.


def build_solid(
    patches: Patches, crossings: Crossings | None
) -> Work[tuple[Patches, Tessellation]]:
    """Return the patches as they were mended, and their solid with its triangles."""
    if patches.spacing:
        patches = patches.without_specks().without_strays().connected()
        patches = patches.without_blemishes().with_gaps_closed()
    mender, known = _Mender(patches), KnownEdges()
    for done in count():
        start = done / (done + 2)
        yield start
        patches = posed(patches.connected())
        assembly = assemble(patches, known)
        faults = assembly.faults
        if assembly.solid is not None:
            work = tessellate(assembly.solid, CHECK_SEGMENTS)
            tessellation = yield from subtask(work, start, (done + 1) / (done + 3) - start)
            faults = _face_faults(patches, tessellation)
            if not faults and crossings and patches.surfaces:
                faults = _crossing_faults(patches, tessellation, crossings)
            if not faults:
                break
        patches = mender.mended(patches, faults)
        if done >= _MAX_ROUNDS:
            patches = patches.with_facets(np.ones(len(patches.labels), bool))
    return patches, tessellation


def _face_faults(patches: Patches, tessellation: Tessellation) -> list[Indices]:
    """The faults of the faces whose loops cross, or enclose something other than their patch."""
    faults = [
        _triangles_near(patches, patches.members[face], points)
        for face, points in tessellation.failures.items()
    ]
    for face, mesh in tessellation.meshes.items():
        areas = (
            Facets.by_area(tessellation.points[mesh.triangles]).weights.sum(),
            patches.areas[face],
        )
        # A softened edge moves a patch's outline by about a spacing.
        slack = _AREA_SLACK + 8 * patches.spacing * np.sqrt(areas[1])
        if max(areas) > _MAX_AREA_RATIO * min(areas) + slack:
            faults.append(patches.members[face])
    return faults


def _triangles_near(patches: Patches, cells: Indices, points: Floats) -> Indices:
    """The triangles at those vertices of the cells that are nearest to the points, if any."""
    if not len(points):
        return cells
    mesh = patches.mesh
    vertices = np.unique(mesh.triangles[cells])
    nearest = vertices[kd_tree(mesh.points[vertices]).query(points)[1]]
    return np.flatnonzero(mesh.touching(mask_of(nearest, len(mesh.points))))


def _crossing_faults(
    patches: Patches, tessellation: Tessellation, crossings: Crossings
) -> list[Indices]:
    """The faults where faces pass through each other, unless the source does so there too."""
    triangles, mesh = tessellation.triangles, patches.mesh
    if not len(pairs := crossings(tessellation.points, triangles)):
        return []
    corners = tessellation.points[triangles[pairs]]
    sizes = np.ptp(corners, axis=2).max(axis=2)
    places = corners[np.arange(len(pairs)), sizes.argmin(axis=1)].mean(axis=1)
    if len(own := np.unique(crossings(mesh.points, mesh.triangles))):
        reach = sizes.min(axis=1) + np.ptp(mesh.facets.corners[own], axis=1).max()
        places = places[kd_tree(mesh.facets.centers[own]).query(places)[0] > reach]
    nearest = np.unique(kd_tree(mesh.facets.centers).query(places)[1])
    return [
        np.flatnonzero(mesh.touching(mask_of(ends, len(mesh.points))))
        for ends in mesh.triangles[nearest[:200]]
    ]


class _Mender:
    """Changes the patches around their faults, more drastically each time at the same place."""

    def __init__(self, patches: Patches) -> None:
        self.may_bridge = np.full(len(patches.labels), bool(patches.spacing))
        self.may_dissolve = self.may_bridge.copy()
        self.strikes = np.zeros(len(patches.labels), Index)  # How often each was part of a fault.

    def mended(self, patches: Patches, faults: list[Indices]) -> Patches:
        for remedy in (self._bridged, self._dissolved):
            if not np.array_equal((changed := remedy(patches, faults)).labels, patches.labels):
                return changed
        return self._faceted(patches, faults)

    def _bridged(self, patches: Patches, faults: list[Indices]) -> Patches:
        untried = [fault for fault in faults if self.may_bridge[fault].all()]
        self.may_bridge[np.concatenate(faults)] = False
        return patches.bridging(untried)

    def _dissolved(self, patches: Patches, faults: list[Indices]) -> Patches:
        labels, areas, smallest = patches.labels, patches.areas, []
        is_small = np.r_[areas < _MAX_DISSOLVED_SHARE * patches.mesh.facets.weights.sum(), False]
        for fault in faults:
            around = np.unique(labels[fault[self.may_dissolve[fault] & is_small[labels[fault]]]])
            smallest += [around[areas[around].argmin()]] if len(around) else []
        is_tried = np.isin(labels, smallest)
        self.may_dissolve &= ~is_tried
        return patches.absorbing(is_tried)

    def _faceted(self, patches: Patches, faults: list[Indices]) -> Patches:
        mesh, total = patches.mesh, len(patches.labels)
        strikes = np.array([self.strikes[fault].max() for fault in faults])
        is_stuck = np.array([(patches.labels[fault] < 0).all() for fault in faults])
        strikes = np.maximum(strikes, _PATIENT_STRIKES * is_stuck)
        is_faceted = np.zeros(total, bool)
        for level in np.unique(strikes).tolist():
            is_faulty = mask_of(np.concatenate([*compress(faults, strikes == level)]), total)
            for _ in range(min(int(2 ** (level - _PATIENT_STRIKES)), _MAX_RINGS)):
                is_faulty = mesh.touching(mesh.vertices_of(is_faulty))
            self.strikes[is_faulty] = level + 1
            is_faceted |= is_faulty
        faceted = patches.with_facets(is_faceted)
        return faceted.with_facets(faceted.is_stray) if patches.spacing else faceted
