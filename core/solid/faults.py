"""Finding the faults of a part that only its triangles or its source show."""

from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Floats, Indices, arc_lengths, mask_of
from ..base.progress import Work
from ..mesh.graphs import components
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from ..part.faults import Defect, Fault
from ..part.meeting import rigid_ones
from ..part.model import Part
from .flaws import FAR
from .freeform_faces.flats import DEFAULT_MAX_BULGE, LOW_POLY_SAG
from .patches import MAX_SCULPTURED_ERROR, Patches
from .tessellation import Tessellation

# For points and triangles: the pairs (k, 2) of triangles that pass through each other.
Crossings = Callable[[Floats, Indices], Work[Indices]]

_MAX_AREA_RATIO = 1.5  # Between a face and its patch. More means the wrong side of its loops.
_MAX_STRAY = 1.15 * MAX_SCULPTURED_ERROR  # An edge that passed is not to fail between its vertices.
_MAX_SHEET_STRAY = 0.01  # From the chords of an exact mesh. A sheet that is farther has swung out.
_STRAY_PER_SAG = 1.5  # Where two round faces meet, their edge is farther off than either.
_AREA_SLACK = 1e-4  # Of the size squared. A tiny face may change by any ratio.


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
    if len(points) and len(own := np.unique((yield from crossings(mesh.points, mesh.triangles)))):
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


def straying_edges(patches: Patches, part: Part) -> Iterator[Fault]:
    """The faults where a sculptured part's edge leaves the scan, as a sharp one does at a round."""
    for index, edge in part.edges.items() if patches.is_sculptured else ():
        points = edge.path(part.points)
        if edge.guide is None and (is_off := patches.distance(points) > MAX_SCULPTURED_ERROR).any():
            rigid = rigid_ones(face.surface for face in part.faces_along(index))
            # Between two primitives, a strip of freeform has to go all along.
            yield Fault(Defect.APART, index, points[is_off & (len(rigid) < 2)])


def straying_faces(patches: Patches, tessellation: Tessellation) -> Iterator[Fault]:
    """The faults where a face leaves the source: a sculptured part's, or one over long chords."""
    limits = dict.fromkeys(tessellation.meshes if patches.is_sculptured else (), _MAX_STRAY)
    for face in tessellation.meshes if not patches.spacing else ():
        if patches.surfaces[face].name == "BSPLINE":
            limits[face] = _MAX_SHEET_STRAY
        elif (sag := patches.sags[face]) > LOW_POLY_SAG and not patches.is_typed.any():
            limits[face] = FAR if sag < DEFAULT_MAX_BULGE else _STRAY_PER_SAG * sag
    if not limits:
        return
    vertices = [np.unique(tessellation.meshes[face].triangles) for face in limits]
    distances = patches.distance(tessellation.points[np.concatenate(vertices)])
    parts = np.split(distances, np.cumsum([*map(len, vertices)])[:-1])
    for (face, limit), own, part in zip(limits.items(), vertices, parts, strict=True):
        if (is_off := part > limit).any():
            yield Fault(Defect.APART, face, tessellation.points[own[is_off]])
