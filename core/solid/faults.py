"""Finding the faults of a part that only its triangles or its source show."""

from collections.abc import Callable, Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..base.arrays import Floats, Indices, arc_lengths, mask_of
from ..base.progress import Work
from ..mesh.graphs import components
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from ..part.faults import Defect, Fault
from .flaws import FAR
from .freeform_faces.flats import DEFAULT_MAX_BULGE, LOW_POLY_SAG
from .patches import Patches
from .tessellation import Tessellation

# For points and triangles: the pairs (k, 2) of triangles that pass through each other.
Crossings = Callable[[Floats, Indices], Work[Indices]]

_MAX_AREA_RATIO = 1.5  # Between a face and its patch. More means the wrong side of its loops.
_MAX_STRAY = 0.023  # From a rough scan. The sharp corner of a well rounded box is about so far off.
_KEPT_SHARE = 0.99  # Of a rough scan's triangles. The rest were strays, and show no face's reach.
_MAX_SHEET_STRAY = 0.01  # From the chords of an exact mesh. A sheet that is farther has swung out.
_STRAY_PER_SAG = 1.5  # Where two round faces meet, their edge is farther off than either.
_AREA_SLACK = 1e-4  # Of the size squared. A tiny face may change by any ratio.

_own_crossings = WeakKeyDictionary[HalfedgeMesh, Indices]()  # Each try at a solid asks for them.


def face_faults(patches: Patches, tessellation: Tessellation) -> list[Fault]:
    """The faults of the faces whose loops cross, or enclose something other than their patch."""
    faults = [Fault(Defect.UNBOUNDED, *failure) for failure in tessellation.failures.items()]
    shift = patches.errors[patches.is_typed].max(initial=0)
    weights = Facets.by_area(tessellation.corners).weights
    own_areas = np.bincount(tessellation.owners + 1, weights, len(patches.surfaces) + 1)[1:]
    for face in tessellation.meshes:
        areas = own_areas[face], patches.areas[face]
        # A softened edge moves a patch's outline by about a spacing, and a typed size by its error.
        slack = _AREA_SLACK + 8 * patches.spacing * np.sqrt(areas[1])
        for edge, _ in tessellation.solid.faces[face].coedges() if shift else ():
            slack += 2 * shift * arc_lengths(tessellation.points[tessellation.chains[edge]])[-1]
        if max(areas) > _MAX_AREA_RATIO * min(areas) + slack and not patches.is_typed[face]:
            faults.append(Fault(Defect.UNBOUNDED, face))
    return faults


def crossing_points(
    mesh: HalfedgeMesh, tessellation: Tessellation, crossings: Crossings
) -> Work[Floats]:
    """Where faces of one body pass through each other, unless the source does so there too."""
    triangles = tessellation.triangles
    if not len(pairs := (yield from crossings(tessellation.points, triangles))):
        return tessellation.points[:0]
    sides = np.vstack([triangles[:, :2], triangles[:, 1:]])
    bodies = components(len(tessellation.points), sides)[triangles[pairs, 0]]
    corners = tessellation.points[triangles[pairs[bodies[:, 0] == bodies[:, 1]]]]
    sizes = np.ptp(corners, axis=2).max(axis=2)
    points = corners[np.arange(len(corners)), sizes.argmin(axis=1)].mean(axis=1)
    if len(points) and mesh not in _own_crossings:
        _own_crossings[mesh] = np.unique((yield from crossings(mesh.points, mesh.triangles)))
    if len(points) and len(own := _own_crossings[mesh]):
        reach = sizes.min(axis=1) + np.ptp(mesh.facets.corners[own], axis=1).max()
        points = points[kd_tree(mesh.facets.centers[own]).query(points)[0] > reach]
    return points


def crossing_faults(
    patches: Patches, tessellation: Tessellation, crossings: Crossings
) -> Work[list[Indices]]:
    """The triangles around each of those points."""
    mesh = patches.mesh
    points = yield from crossing_points(mesh, tessellation, crossings)
    nearest = (
        np.unique(kd_tree(mesh.facets.centers).query(points)[1]) if len(points) else np.arange(0)
    )
    return [
        np.flatnonzero(mesh.touching(mask_of(ends, len(mesh.points))))
        for ends in mesh.triangles[nearest[:200]]
    ]


def straying_faces(
    source: Patches, patches: Patches, tessellation: Tessellation
) -> Iterator[Fault]:
    """The faults where a face leaves the source: a rough scan, or an exact mesh's long chords."""
    has_typed = patches.is_typed.any()
    limits = dict[int, float]()
    if patches.is_rough and not has_typed:  # It may stray as far as its regions were let to.
        limit = max(_MAX_STRAY, float(np.quantile(np.abs(source.offsets[0]), _KEPT_SHARE)))
        limits = dict.fromkeys(tessellation.meshes, limit)
    for face in tessellation.meshes if not patches.spacing else ():
        if patches.surfaces[face].name == "BSPLINE":
            limits[face] = _MAX_SHEET_STRAY
        elif (sag := patches.sags[face]) > LOW_POLY_SAG and not has_typed:
            limits[face] = FAR if sag < DEFAULT_MAX_BULGE else _STRAY_PER_SAG * sag
    if not limits:
        return
    probes = [_probes(tessellation, face, patches.is_rough) for face in limits]
    parts = np.split(source.distance(np.vstack(probes)), np.cumsum([*map(len, probes)])[:-1])
    for (face, limit), own, part in zip(limits.items(), probes, parts, strict=True):
        if (is_off := part > limit).any():
            yield Fault(Defect.APART, face, own[is_off])


def _probes(tessellation: Tessellation, face: int, has_centers: bool) -> Floats:
    """The vertices of a face's triangles. Their centers show one that spans a hollow."""
    points, triangles = tessellation.points, tessellation.meshes[face].triangles
    centers = points[triangles if has_centers else triangles[:0]].mean(axis=1)
    return np.vstack([points[np.unique(triangles)], centers])
