"""The solid of a rebuilt part after its mesh has been changed by its faces.

A face that the mesh still lies on keeps its surface. One that has moved is fitted to its vertices
again, which are exact. The edges are then read from the mesh, so any change of topology follows.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Indices, indices_by_label
from ..base.progress import PAUSE, Work, subtask
from ..estimation.refinement import refine
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..mesh.samples import Samples
from ..mesh.triangle_mesh import TriangleMesh
from ..part.evaluation import MAX_TOLERANCE
from ..part.model import FaceSurface, Part
from ..part.recognition import with_known_blends
from ..part.relations import relations_of
from ..surfaces.primitive import Primitive
from .building import build_solid
from .patches import Patches

_ROUNDING = 2e-6  # Of the size. A vertex in single precision is nearer to its face.


def followed(solid: Part, mesh: TriangleMesh, labels: Indices) -> Work[tuple[Part, Indices]]:
    """The solid of a welded mesh, given each triangle's rank among the old solid's faces, or -1.

    Also return those ranks for the new solid.
    """
    placement, own = mesh.placement, HalfedgeMesh.of(mesh.normalized())
    solid, labels = solid.moved(placement.inverse()), labels.copy()
    surfaces = [face.surface for face in solid.faces.values()]
    tolerance = _ROUNDING + 4 * own.rounding + solid.tolerance
    for rank, cells in enumerate(indices_by_label(labels, len(surfaces))):
        yield PAUSE
        points = own.points[np.unique(own.triangles[cells])]
        if surface := _through(surfaces[rank], points, tolerance):
            surfaces[rank] = surface
        else:
            labels[cells] = -1
    patches, tessellation = yield from subtask(
        build_solid(Patches(own, labels, surfaces, 0.0), None), 0, 1
    )
    new = yield from with_known_blends(tessellation.solid, dict(enumerate(patches.areas.tolist())))
    return replace(new, relations=relations_of(new)).moved(placement), patches.labels


def _through(surface: FaceSurface, points: Floats, tolerance: float) -> FaceSurface | None:
    """The surface if the points lie on it, or else one of its kind that they do lie on."""
    if np.abs(surface.distance(points)).max(initial=0) < tolerance:
        return surface
    if not isinstance(surface, Primitive):
        return None
    fitted = refine(surface, Samples.of(points)).surface
    return fitted if np.abs(fitted.distance(points)).max() < MAX_TOLERANCE else None
