"""The primitive that an exact mesh's scraps lie on together, though none of them showed it."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import dot, rms
from ...base.pose import Pose
from ...estimation.search import find_surface
from ...estimation.subsample import Subsample
from ...surfaces.catalog import PRIMITIVES, shape_named
from ...surfaces.cone import Cone
from ...surfaces.primitive import Primitive, Revolution, meridian
from ..patches import Patches
from .piece import Piece

_MAX_ERROR = 6e-5  # Of the size, RMS. An exporter's edges on a freeform face are this far off.
_MAX_CONE_ERROR = 4e-6  # The same for a cone that only a few vertices prove.
_VERTICES_PER_PARAMETER = 4
_MIN_COSINE = np.cos(np.radians(20))  # Between a triangle and a surface that it lies along.
_CONE_SLOPES = np.tan(np.radians([1, 89]))  # Beyond these it is a cylinder or a plane.


def primitive_on(piece: Piece, patches: Patches) -> Primitive | None:
    points, facets = piece.mesh.points, piece.mesh.facets
    for surface, error in _candidates(piece, patches):
        cosines = np.abs(dot(surface.normal(facets.centers), facets.normals))
        if rms(surface.distance(points)) < error and (cosines > _MIN_COSINE).all():
            return surface
    return None


def axes_around(piece: Piece, patches: Patches) -> list[Pose]:
    """The axes of the round faces that touch a piece, or that touch those faces."""
    mesh = patches.mesh
    labels = patches.labels[mesh.opposite_faces[piece.cells]]
    labels = np.unique(patches.labels[mesh.opposite_faces[np.isin(patches.labels, labels)]])
    surfaces = (patches.surfaces[label] for label in labels[labels >= 0])
    return [own.pose for own in surfaces if isinstance(own, Revolution) and own.name != "SPHERE"]


def _candidates(piece: Piece, patches: Patches) -> Iterator[tuple[Primitive, float]]:
    points = piece.mesh.points
    for pose in axes_around(piece, patches) if len(points) > 3 else ():
        radial, axial = meridian(pose.local(points))
        slope = np.cov(radial, axial)[0, 1] / (np.var(axial, ddof=1) + 1e-30)
        if _CONE_SLOPES[0] < abs(slope) < _CONE_SLOPES[1]:
            frame = Pose.along(pose.origin + axial.mean() * pose.axis, np.sign(slope) * pose.axis)
            yield Cone(frame, float(radial.mean()), float(np.arctan(abs(slope)))), _MAX_CONE_ERROR
    names = [
        n
        for n, kind in PRIMITIVES.items()
        if kind.degrees_of_freedom * _VERTICES_PER_PARAMETER <= len(points)
    ]
    if names:
        mesh = piece.mesh.normalized()
        subsample = Subsample.of(mesh.vertices, mesh)
        found = find_surface([*map(shape_named, names)], mesh.vertices, subsample, robust=False)
        if isinstance(surface := found.solution.surface, Primitive):
            yield surface.moved(piece.mesh.placement), _MAX_ERROR
