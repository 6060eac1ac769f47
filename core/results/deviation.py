"""The figures that say how far a selection strays from its surface."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask, dot, rms, thinned
from ..base.records import RECORD_VERSION, Record
from ..mesh.triangle_mesh import TriangleMesh
from ..surfaces.protocol import Geometry, Surface

_MAX_FACING_FACES = 2000  # A work limit, high enough that a few flipped faces do not decide.


@dataclass(frozen=True, eq=False)
class Deviation:
    distances: Floats  # Signed, for every vertex.
    inliers: Mask

    @classmethod
    def of_all(cls, distances: Floats) -> "Deviation":
        """The deviation of a fit in which every vertex is an inlier."""
        return cls(distances, np.ones(len(distances), bool))

    @property
    def inlier_rms(self) -> float:
        return rms(self.distances[self.inliers])

    def record(self, shape: Record, dimension: int = 2) -> Record:
        """A fit's whole record: its shape's fields and the error figures (docs/scripting.md)."""
        kept = self.distances[self.inliers]
        return {
            "version": RECORD_VERSION,
            "dimension": dimension,
            **shape,
            "count": len(self.distances),
            "rms": rms(self.distances),
            "max": float(np.abs(self.distances).max()),
            "inlier_share": len(kept) / len(self.distances),
            "inlier_rms": rms(kept),
            "inlier_max": float(np.abs(kept).max()),
        }


def facing_of(surface: Surface, mesh: TriangleMesh, inliers: Mask | None = None) -> int:
    """The side that the inliers' faces look to: 1 along the surface's normal, -1 against it."""
    faces = thinned(len(mesh.triangles), _MAX_FACING_FACES)
    if inliers is not None:
        faces = faces[inliers[mesh.triangles[faces]].all(axis=1)]
    facets = mesh.facets_at(faces)
    agreement = facets.weights @ dot(facets.normals, surface.normal(facets.centers))
    return -1 if agreement < 0 else 1


def face_sag(surface: Geometry, mesh: TriangleMesh, count: int) -> float:
    """The RMS distance from the surface of the centers of up to `count` faces."""
    centers = mesh.facets_at(thinned(len(mesh.triangles), count)).centers
    return rms(surface.distance(centers)) if len(centers) else 0.0
