"""The fillets and chamfers among the faces of a CAD export or a scan, as sets of triangles."""

import numpy as np

from ...base.arrays import Index, indices_by_label
from ...base.progress import Work
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...part.model import Convexity, Part
from ...part.recognition import blends_among
from .bevels import Bevels

_STRAYS = 0.015  # Of a scanned fillet's outline. So much strays past each of its sides.


def bevels_by_faces(mesh: HalfedgeMesh, part: Part, size: float, is_scan: bool) -> Work[Bevels]:
    """The bevels of a part that was read from a welded mesh that faces outward."""
    faces, areas = np.full(len(mesh.triangles), -1, Index), {}
    for index, face in part.faces.items():
        faces[face.triangles], areas[index] = index, mesh.facets.weights[face.triangles].sum()
    blends = yield from blends_among(part, areas, size, _STRAYS if is_scan else 0.0)
    numbers = np.full(len(part.faces) + 1, -1, Index)
    numbers[[*blends]] = np.arange(len(blends))
    labels, links = numbers[faces], np.vstack([mesh.face_links, mesh.face_links[:, ::-1]])
    links = links[(labels[links[:, 0]] >= 0) & (labels[links[:, 0]] != labels[links[:, 1]])]
    supports = [np.empty((0, 2), Index)]
    members = indices_by_label(labels[links[:, 0]], len(blends))
    for blend, own in zip(blends.values(), members, strict=True):
        own = links[own][np.isin(faces[links[own, 1]], blend.supports)]
        supports.append(np.column_stack([labels[own[:, 0]], own[:, 1]]))
    is_convex = [
        _is_convex_chamfer(part, index, blend.supports[0])
        if blend.is_chamfer
        else part.faces[index].side > 0
        for index, blend in blends.items()
    ]
    radii = np.array([blend.radius for blend in blends.values()])
    return Bevels(labels, radii, np.array(is_convex, bool), np.vstack(supports))


def _is_convex_chamfer(part: Part, face: int, support: int) -> bool:
    contact = next(own for own in part.faces[face].coedges() if part.right_of(own) == support)
    return part.edges[contact.edge].convexity is Convexity.CONVEX
