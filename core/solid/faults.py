"""Finding where a solid's triangles show it to be wrong. A fault is a set of source triangles."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, Indices, arc_lengths, mask_of
from ..base.progress import Work
from ..mesh.neighbors import kd_tree
from ..mesh.samples import Facets
from .patches import MAX_CAST_ERROR, Patches
from .tessellation import Tessellation

# For points and triangles: the pairs (k, 2) of triangles that pass through each other.
Crossings = Callable[[Floats, Indices], Work[Indices]]

_MAX_AREA_RATIO = 1.5  # Between a face and its patch. More means the wrong side of its loops.
_MAX_STRAY = 1.15 * MAX_CAST_ERROR  # An edge that passed is not to fail between its vertices.
_AREA_SLACK = 1e-4  # Of the size squared. A tiny face may change by any ratio.


def face_faults(patches: Patches, tessellation: Tessellation) -> list[Indices]:
    """The faults of the faces whose loops cross, or enclose something other than their patch."""
    faults = [
        triangles_near(patches, patches.members[face], points)
        for face, points in tessellation.failures.items()
    ]
    shift = patches.errors[patches.is_typed].max(initial=0)
    for face, mesh in tessellation.meshes.items():
        areas = (
            Facets.by_area(tessellation.points[mesh.triangles]).weights.sum(),
            patches.areas[face],
        )
        # A softened edge moves a patch's outline by about a spacing, and a typed size by its error.
        slack = _AREA_SLACK + 8 * patches.spacing * np.sqrt(areas[1])
        for edge, _ in tessellation.solid.faces[face].edge_uses() if shift else ():
            slack += 2 * shift * arc_lengths(tessellation.points[tessellation.chains[edge]])[-1]
        if max(areas) > _MAX_AREA_RATIO * min(areas) + slack and not patches.is_typed[face]:
            faults.append(patches.members[face])
    return faults


def triangles_near(patches: Patches, cells: Indices, points: Floats) -> Indices:
    """The triangles at those vertices of the cells that are nearest to the points, if any."""
    if not len(points):
        return cells
    mesh = patches.mesh
    vertices = np.unique(mesh.triangles[cells])
    nearest = vertices[kd_tree(mesh.points[vertices]).query(points)[1]]
    return np.flatnonzero(mesh.touching(mask_of(nearest, len(mesh.points))))


def crossing_faults(
    patches: Patches, tessellation: Tessellation, crossings: Crossings
) -> Work[list[Indices]]:
    """The faults where faces pass through each other, unless the source does so there too."""
    triangles, mesh = tessellation.triangles, patches.mesh
    if not len(pairs := (yield from crossings(tessellation.points, triangles))):
        return []
    corners = tessellation.points[triangles[pairs]]
    sizes = np.ptp(corners, axis=2).max(axis=2)
    places = corners[np.arange(len(pairs)), sizes.argmin(axis=1)].mean(axis=1)
    if len(own := np.unique((yield from crossings(mesh.points, mesh.triangles)))):
        reach = sizes.min(axis=1) + np.ptp(mesh.facets.corners[own], axis=1).max()
        places = places[kd_tree(mesh.facets.centers[own]).query(places)[0] > reach]
    nearest = np.unique(kd_tree(mesh.facets.centers).query(places)[1])
    return [
        np.flatnonzero(mesh.touching(mask_of(ends, len(mesh.points))))
        for ends in mesh.triangles[nearest[:200]]
    ]


def straying_faults(patches: Patches, tessellation: Tessellation) -> list[Indices]:
    """The faults where a cast part's solid leaves the scan."""
    faults = []
    for face, mesh in tessellation.meshes.items() if patches.is_cast else ():
        points = tessellation.points[np.unique(mesh.triangles)]
        if (is_off := patches.distance(points) > _MAX_STRAY).any():
            faults.append(triangles_near(patches, patches.members[face], points[is_off]))
    return faults
