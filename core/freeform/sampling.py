"""The samples that a surface is fitted to: vertices, and Dunavant's quadrature points on faces."""

import numpy as np

from ..base.arrays import Floats, Indices, dot, length, thinned
from ..base.errors import FitError
from ..mesh.halfedge_mesh import HalfedgeMesh, subdivide
from ..mesh.samples import DUNAVANT_POINTS, DUNAVANT_WEIGHTS, Facets
from ..splines.spline import SplineSamples
from .parameterization import Layout

_LONG_EDGE = 0.08  # Of the size. A face with such an edge leaves the surface room to bulge unseen.
_WIDE_FACE_WEIGHT = 0.003  # Of all such faces against the vertices: just enough to stop bulges.
_MIN_FACES = 400  # Fewer are subdivided, so that the samples cover them.
_MAX_FACES = 10_000  # A work limit.
_XYZ, _U, _UV, _WEIGHT = slice(3), 3, slice(3, 5), 5  # The columns of a table of samples.


def sample_mesh(
    mesh: HalfedgeMesh, layout: Layout, sampling: str, smoothing: float
) -> SplineSamples:
    """Return the vertices, by which the fit is always judged, followed by any samples of faces."""
    corners, faces = mesh.facets.corners, mesh.facets.weights > 0
    if sampling == "FACES" and not faces.any():
        raise FitError("Sampling faces needs faces with some area. Sample vertices instead")
    if sampling == "AUTO":
        faces &= length(corners - np.roll(corners, 1, axis=1)).max(axis=1, initial=0) > _LONG_EDGE
    table = np.column_stack([mesh.points, layout.parameters, mesh.vertices.shares])
    if sampling != "VERTICES" and faces.any():
        triangles = mesh.triangles[faces][thinned(int(faces.sum()), _MAX_FACES)]
        if sampling == "FACES":
            on_faces = _quadrature(table[triangles], None, layout.closed, 1.0)
            table[:, _WEIGHT] = 0
        else:
            normals = mesh.vertex_normals[triangles]
            on_faces = _quadrature(table[triangles], normals, layout.closed, _WIDE_FACE_WEIGHT)
        table = np.vstack([table, on_faces])
    points, parameters = table[:, _XYZ].copy(), table[:, _UV].copy()
    is_measured = np.arange(len(table)) < len(mesh.points)
    return SplineSamples(
        points, table[:, _WEIGHT], parameters, is_measured, layout.lengths, smoothing
    )


def _quadrature(corners: Floats, normals: Floats | None, closed: bool, weight: float) -> Floats:
    """Interpolate samples at triangles' corners (m, 3, 6) to Dunavant's points of a total weight.

    With normals at the corners, the faces are rounded as smooth shading suggests. Flat ones would
    pull a waist into a coarse tube.
    """
    if closed:
        corners[..., _U] = np.unwrap(corners[..., _U], period=1)
    nodes: Floats = np.eye(3)
    parts: Indices = np.array([[0, 1, 2]])
    while len(parts) * len(corners) < _MIN_FACES:
        nodes, parts = subdivide(nodes, parts)
    barycentric, points = (DUNAVANT_POINTS @ nodes[parts]).reshape(-1, 3), corners[..., _XYZ]
    table = barycentric @ corners
    areas = Facets.by_area(points).weights
    table[..., _WEIGHT] *= np.outer(areas, np.tile(DUNAVANT_WEIGHTS, len(parts)))
    if normals is not None:
        edges, ahead = np.roll(points, -1, axis=1) - points, np.roll(normals, -1, axis=1)
        bulges = dot(edges, ahead)[..., None] * ahead - dot(edges, normals)[..., None] * normals
        table[..., _XYZ] += barycentric * np.roll(barycentric, -1, axis=1) @ bulges / 2
    if closed:
        table[..., _U] %= 1
    table = table.reshape(-1, 6)
    table[:, _WEIGHT] *= weight / table[:, _WEIGHT].sum()
    return table
