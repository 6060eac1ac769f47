"""A surface beside a fillet, with the faces that lie on it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Mask
from ..estimation.candidate import faces_along
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..surfaces.analytic import AnalyticSurface


@dataclass(frozen=True, eq=False)
class Wall:
    surface: AnalyticSurface
    faces: Mask
    is_named: bool = False  # Whether the user gave its surface.


def named_walls(
    mesh: HalfedgeMesh, named: Sequence[AnalyticSurface], tolerance: float
) -> list[Wall]:
    """The walls on those of the user's surfaces that the mesh has faces on."""
    walls = [Wall(surface, lying_on(mesh, surface, tolerance), is_named=True) for surface in named]
    return [wall for wall in walls if wall.faces.any()]


def lying_on(mesh: HalfedgeMesh, surface: AnalyticSurface, tolerance: float) -> Mask:
    """The faces that lie along a surface, with all their vertices within the tolerance."""
    near = np.abs(surface.distance(mesh.points)) <= tolerance
    faces = np.asarray(near[mesh.triangles].all(axis=1))
    facets = mesh.facets[faces]
    faces[faces] = faces_along(surface, facets) | (facets.widths <= tolerance)
    return faces
