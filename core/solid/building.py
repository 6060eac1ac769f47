"""Building a valid solid from patches. Where that fails, they are mended for another try.

A scan first loses the small patch that is in the way. Otherwise the triangles around a fault keep
their facets, and more of them each time, so that the worst outcome is the source itself.
"""

import itertools
from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, Indices, Mask, mask_of
from ..base.progress import Work, subtask
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from .assembly import assemble
from .patches import Patches
from .posing import posed
from .tessellation import Tessellation, tessellate

# For points and triangles: the pairs (k, 2) of triangles that pass through each other.
Crossings = Callable[[Floats, Indices], Indices]

CHECK_SEGMENTS = 32  # The fineness at which a solid is checked.

_MAX_AREA_RATIO = 1.5  # Between a face and its patch. More means the wrong side of its loops.
_AREA_SLACK = 1e-4  # Of the size squared. A tiny face may change by any ratio.
_MAX_DISSOLVED_SHARE = 0.03  # Of the area. A larger patch is a face, whatever goes wrong beside it.
_PATIENT_ROUNDS = 4  # After these, the facets around a fault spread twice as far each round.
_MAX_ROUNDS = 14  # A work limit. By then the facets have spread by hundreds of rings.


def build_solid(
    patches: Patches, crossings: Crossings | None
) -> Work[tuple[Patches, Tessellation]]:
    """Return the patches as they were mended, and their solid with its triangles."""
    if patches.spacing:
        patches = patches.without_strays().connected().without_blemishes().with_gaps_closed()
    may_dissolve = np.full(len(patches.labels), bool(patches.spacing))
    for done in itertools.count():
        start = done / (done + 2)
        yield start
        patches = posed(patches.connected())
        assembly = assemble(patches)
        faults = assembly.faults
        if assembly.solid is not None:
            work = tessellate(assembly.solid, CHECK_SEGMENTS)
            tessellation = yield from subtask(work, start, (done + 1) / (done + 3) - start)
            faults = _face_faults(patches, tessellation)
            if not faults and crossings and patches.surfaces:
                faults = _crossing_faults(patches, tessellation, crossings)
            if not faults:
                break
        patches = _mended(patches, faults, may_dissolve, done)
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


def _mended(patches: Patches, faults: list[Indices], may_dissolve: Mask, done: int) -> Patches:
    """The patches without the faults. `may_dissolve` marks the triangles not yet tried that way."""
    mesh, labels, count = patches.mesh, patches.labels, len(patches.labels)
    if done >= _MAX_ROUNDS:
        return patches.with_facets(np.ones(count, bool))
    if patches.spacing and done < _PATIENT_ROUNDS:
        bridged = patches.bridging(faults)
        if not np.array_equal(bridged.labels, labels):
            return bridged
    is_small = np.r_[patches.areas < _MAX_DISSOLVED_SHARE * mesh.facets.weights.sum(), False]
    smallest = []
    for fault in faults:
        around = np.unique(labels[fault[may_dissolve[fault] & is_small[labels[fault]]]])
        smallest += [around[patches.areas[around].argmin()]] if len(around) else []
    is_tried = np.isin(labels, smallest)
    may_dissolve &= ~is_tried
    if not np.array_equal((dissolved := patches.absorbing(is_tried)).labels, labels):
        return dissolved
    is_faulty = mask_of(np.concatenate(faults), count)
    rings = 2 ** (done - _PATIENT_ROUNDS) if done >= _PATIENT_ROUNDS and patches.spacing else 0
    for _ in range(max(rings, int((labels[is_faulty] < 0).all()))):
        is_faulty = mesh.touching(mesh.vertices_of(is_faulty))
    return patches.with_facets(is_faulty)
