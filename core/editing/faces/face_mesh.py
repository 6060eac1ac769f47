"""A mesh read as the faces of a part, with the fillets and chamfers that lie between them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.sparse import csr_array, eye_array

from ...base.arrays import Floats, Index, Indices, Mask, mask_of, renumber
from ...base.errors import FitError
from ...base.pose import Similarity
from ...base.progress import Work
from ...fillets.finding.bevels import FoundBevels
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.orientation import facing_outward
from ...mesh.preparation import PreparedMesh
from ...mesh.triangle_mesh import TriangleMesh, are_proper
from ...segmentation.graph.reading import sides_of
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from ...surfaces.sphere import Sphere
from .recognition import faces_and_blends
from .scraps import with_whole_blends, without_needles

_DEPTH = 3  # A corner ends a blend, which may rest on another, which rests on faces.


@dataclass(frozen=True, eq=False)
class FaceMesh:
    """A welded copy of some of a mesh, which has size 1 and faces outward.

    Each triangle is in a face, in a blend, or in neither.
    """

    given: TriangleMesh  # All of the input.
    placement: Similarity  # From the copy to the input.
    mesh: HalfedgeMesh
    vertices: Indices  # The input's vertex for each of the mesh's.
    homes: Indices  # For each of the mesh's vertices, the one that it was welded to, or itself.
    cells: Indices  # The input's triangle for each of the mesh's.
    polygons: Indices  # The polygon of each triangle, numbered from 0.
    is_reversed: Mask  # Whether the input's triangle is wound the other way.
    labels: Indices  # The face of each triangle, or -1.
    surfaces: Sequence[Primitive]
    blends: Indices  # The fillet, chamfer or corner of each triangle, or -1.
    radii: Floats  # Of each blend. A corner has 0.
    rests_on: Indices  # (k, 2): a blend, and a triangle of a face or a blend that it lies against.

    @classmethod
    def of(
        cls,
        given: TriangleMesh,
        polygons: Indices,
        cells: Indices,
        focus: Mask | None,
        is_inside_out: bool,
    ) -> Work["FaceMesh"]:
        """Read some triangles with valid vertices. `polygons` gives the polygon of each of all.

        A `focus` marks those whose faces and neighbors are wanted.
        Only a closed mesh shows by itself that it `is_inside_out`.
        """
        yield 0.0
        vertices, triangles = renumber(given.triangles[cells])
        prepared = PreparedMesh.of(given.with_vertices(vertices, triangles))
        is_proper = are_proper(prepared.mesh.triangles)
        triangles, cells = prepared.mesh.triangles[is_proper], cells[is_proper]
        wound = triangles[:, ::-1] if is_inside_out else triangles
        mesh = facing_outward(replace(prepared.mesh, triangles=wound))
        polygons = renumber(polygons[cells])[1]
        size = given.finite().size / prepared.placement.scale
        work = faces_and_blends(mesh, polygons, size, None if focus is None else focus[cells])
        regions, found = yield from work
        surfaces = cast("Sequence[Primitive]", regions.surfaces)
        is_reversed = (mesh.triangles != triangles).any(axis=1)
        copy = given, prepared.placement, mesh, vertices, prepared.vertex_map, cells, polygons
        blends, radii, rests_on = _blends_of(found)
        labels, blends = with_whole_blends(mesh, regions, blends, radii, rests_on)
        labels = without_needles(mesh, labels, blends)
        return cls(*copy, is_reversed, labels, surfaces, blends, radii, rests_on)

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

    @cached_property
    def parts(self) -> Indices:
        """A label for each triangle: its face, then its blend, and one for all the others."""
        blends = np.where(self.blends < 0, len(self.radii), self.blends)
        return np.where(self.labels < 0, len(self.surfaces) + blends, self.labels)

    def with_blends(self, faces: Mask) -> Mask:
        """The triangles of some faces, and of the blends that rest on them."""
        is_resting = self.supports @ faces.astype(float) > 0
        return np.asarray(self.triangles_of(faces) | np.r_[is_resting, False][self.blends])

    def names_of(self, triangles: Indices) -> str:
        """What one or two triangles are part of, such as "a cylinder and a plane"."""
        names = []
        for label, blend in np.column_stack([self.labels, self.blends])[triangles].tolist():
            other = "a fillet" if blend >= 0 else "a freeform area"
            names.append(f"a {self.surfaces[label].name.lower()}" if label >= 0 else other)
        names = sorted(set(names))
        is_plain = len(names) > 1 or len(triangles) == 1
        return " and ".join(names) if is_plain else f"{names[0]} and another"

    def touched_by(self, selected: Mask) -> Mask:
        """The faces that have any of the input's selected triangles."""
        labels = self.labels[selected[self.cells]]
        return mask_of(labels[labels >= 0], len(self.surfaces))

    def faces_under(self, selected: Mask) -> Mask:
        """The same, if there has to be one."""
        own, faces = selected[self.cells], self.touched_by(selected)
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
