"""Reading a part from regions: a face for each, an edge for each border, and their corners."""

from collections.abc import Iterable, Sequence

import numpy as np

from ...base.arrays import Indices, dot, indices_by_label
from ...mesh.samples import Facets
from ...mesh.triangle_mesh import TriangleMesh
from ...part.evaluation import MIN_TOLERANCE
from ...part.model import NO_FACE, Edge, Face, FaceSurface, Part
from ...part.topology import Draft
from ...surfaces.surface_table import offsets_by_label
from .borders import Border


def read_part(
    mesh: TriangleMesh,
    labels: Indices,
    surfaces: Sequence[FaceSurface],
    sides: Indices,
    borders: Iterable[Border],
) -> Part:
    """The part of a mesh's regions, which is yet to be evaluated.

    A face's id is its label, and each edge has the mesh's vertices along its border.
    """
    count = len(surfaces)
    draft = Draft(Part(mesh.points, {}, {}, mesh.triangles[labels < 0], MIN_TOLERANCE))
    for surface, side, own in zip(surfaces, sides, indices_by_label(labels, count), strict=True):
        draft.add_face(Face(surface, int(side), triangles=own))
    for border in borders:
        if border.left < count:
            chain = np.r_[border.vertices, border.vertices[0]] if border.closed else border.vertices
            edge = Edge(chain, None, border.kind, guide=mesh.points[chain])
            draft.add_edge(edge, border.left, border.right if border.right < count else NO_FACE)
    return draft.finished()


def sides_of(facets: Facets, labels: Indices, surfaces: Sequence[FaceSurface]) -> Indices:
    """For each region, 1 if it faces as its surface does, or else -1."""
    normals = offsets_by_label(surfaces, labels, facets.centers)[1]
    agreement = np.bincount(
        labels + 1, facets.weights * dot(normals, facets.normals), len(surfaces) + 1
    )
    return np.where(agreement[1:] < 0, -1, 1)
