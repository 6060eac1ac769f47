"""A mesh read as the faces of a part, with the fillets and chamfers that lie between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.sparse import csr_array, eye_array

from ...base.arrays import Floats, Index, Indices, Mask, renumber
from ...base.errors import FitError
from ...base.pose import Similarity
from ...base.progress import Work, subtask
from ...fillets.finding.bevels import FoundBevels
from ...fillets.finding.search import find_bevels
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ...mesh.preparation import PreparedMesh
from ...mesh.triangle_mesh import TriangleMesh, are_proper
from ...segmentation.graph.reading import sides_of
from ...segmentation.segmenting import SegmentRequest, segment
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere

_DEPTH = 3  # A corner ends a blend, which may rest on another, which rests on faces.


@dataclass(frozen=True, eq=False)
class FaceMesh:
    """A welded copy of size 1 that faces outward. A triangle is in a face, a blend, or neither."""

    prepared: PreparedMesh
    mesh: HalfedgeMesh
    cells: Indices  # The input's triangle for each of the mesh's.
    is_reversed: Mask  # Whether that is wound the other way.
    labels: Indices  # The face of each triangle, or -1.
    surfaces: Sequence[Primitive]
    blends: Indices  # The fillet, chamfer or corner of each triangle, or -1.
    radii: Floats  # Of each blend. A corner has 0.
    rests_on: Indices  # (k, 2): a blend, and a triangle of a face or a blend that it lies against.

    @classmethod
    def of(cls, given: TriangleMesh, polygons: Indices) -> Work["FaceMesh"]:
        """`polygons` gives the polygon of each triangle."""
        yield 0.0
        prepared = PreparedMesh.of(given)
        is_proper = are_proper(prepared.mesh.triangles)
        welded = replace(prepared.mesh, triangles=prepared.mesh.triangles[is_proper])
        mesh, cells = facing_outward(welded), prepared.input_cells[is_proper]
        polygons = renumber(polygons[cells])[1]
        found = yield from subtask(find_bevels(mesh, polygons), 0, 0.5)
        blends, radii, rests_on = _blends_of(found)

        labels, surfaces = np.full(len(cells), -1), list[Primitive]()
        if (rest := blends < 0).any():  # The rows of a blend would pass for small faces.
            work = segment(mesh.select_faces(rest), polygons[rest], SegmentRequest())
            regions = yield from subtask(work, 0.5, 0.5)
            labels[rest], surfaces = regions.labels, cast("list[Primitive]", regions.surfaces)
        is_reversed = (mesh.triangles != welded.triangles).any(axis=1)
        return cls(prepared, mesh, cells, is_reversed, labels, surfaces, blends, radii, rests_on)

    @property
    def placement(self) -> Similarity:
        return self.prepared.placement

    @cached_property
    def sides(self) -> Indices:
        """For each face, 1 if its surface's normal points out of the part, or else -1."""
        return sides_of(self.mesh.facets, self.labels, self.surfaces)

    @cached_property
    def is_plane(self) -> Mask:
        return np.array([isinstance(surface, Plane) for surface in self.surfaces], bool)

    @cached_property
    def face_radii(self) -> Floats:
        """The radius of each cylinder and sphere. Other faces have 0."""
        return np.array(
            [own.radius if isinstance(own, Cylinder | Sphere) else 0.0 for own in self.surfaces]
        )

    @cached_property
    def blend_chains(self) -> csr_array:
        """For each blend (row), itself and the blends (columns) that it rests on, at any remove."""
        count, (owners, triangles) = len(self.radii), self.rests_on.T
        step = _relation(owners, self.blends[triangles], count, count)
        chains = eye_array(count, dtype=bool, format="csr")
        for _ in range(_DEPTH):
            chains = chains + chains @ step
        return chains

    @cached_property
    def supports(self) -> csr_array:
        """The faces (columns) that each blend (row) rests on, directly or through others."""
        owners, triangles = self.rests_on.T
        direct = _relation(owners, self.labels[triangles], len(self.radii), len(self.surfaces))
        return self.blend_chains @ direct

    def at_vertices(self, labels: Indices, count: int) -> csr_array:
        """Which of so many labels (columns) the triangles at each vertex (row) have."""
        vertices = self.mesh.triangles.ravel()
        return _relation(vertices, labels.repeat(3), len(self.mesh.points), count)

    def triangles_of(self, faces: Mask) -> Mask:
        return np.asarray(np.r_[faces, False][self.labels])

    def faces_under(self, selected: Mask) -> Mask:
        """The faces that have any of the input's selected triangles. There has to be one."""
        own = selected[self.cells]
        faces = np.bincount(self.labels[own] + 1, minlength=len(self.surfaces) + 1)[1:] > 0
        if faces.any():
            return faces
        if (self.blends[own] >= 0).any():
            raise FitError(
                "Only fillets or chamfers are selected, and those follow the faces beside them. "
                "Select such a face, or use Resize Fillet"
            )
        raise FitError(
            "The selection is on no plane, cylinder, cone, sphere or torus. Select a face that is"
        )


def _blends_of(found: FoundBevels) -> tuple[Indices, Floats, Indices]:
    """A `FaceMesh`'s blends, their radii and what they rest on. The corners come last."""
    bevels, count = found.bevels, len(found.bevels.radii)
    is_corner = found.faces(found.chosen()) & (bevels.labels < 0)
    blends = np.where(is_corner, count + found.corners, bevels.labels)
    members = np.full(count + 1, -1, Index)  # One triangle of each bevel that has any.
    members[bevels.labels] = np.arange(len(blends))
    corners, ended = found.contacts[members[found.contacts[:, 1]] >= 0].T
    rests_on = np.vstack([bevels.supports, np.column_stack([count + corners, members[ended]])])
    return blends, np.r_[bevels.radii, np.zeros(found.corners.max() + 1)], rests_on


def _relation(rows: Indices, columns: Indices, height: int, width: int) -> csr_array:
    """The matrix that is true for these pairs. A column of -1 is none."""
    ends = rows[columns >= 0], columns[columns >= 0]
    return csr_array((np.ones(len(ends[0]), bool), ends), (height, width))
