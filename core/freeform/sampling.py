"""The samples that a sheet is fitted to."""

import numpy as np

from ..base.arrays import Floats, Indices, dot, length, thinned
from ..base.errors import FitError
from ..mesh.halfedge_mesh import HalfedgeMesh, subdivide
from ..mesh.samples import DUNAVANT_POINTS, DUNAVANT_WEIGHTS, Facets
from ..splines.spline import SplineSamples
from .parameterization import Layout

_WIDE_FACE = 0.08  # An edge this long, for data of size 1, leaves room to bulge unseen.
_FAINT = 0.003  # The weight of wide faces against the vertices: enough to decide only that.
_FEWEST_FACES, _MOST_FACES = 400, 10_000


def target_of(mesh: HalfedgeMesh, layout: Layout, sampling: str, smoothing: float) -> SplineSamples:
    """The vertices first, by which the fit is always judged, and then any samples of the faces."""
    corners = mesh.facets.corners
    faces = mesh.facets.weights > 0
    if sampling == "FACES" and not faces.any():
        raise FitError("Sampling faces needs faces with some area. Sample vertices instead")
    if sampling != "FACES":
        longest = length(corners - np.roll(corners, 1, axis=1)).max(axis=1, initial=0)
        faces &= (sampling == "AUTO") & (longest > _WIDE_FACE)
    rows = np.column_stack([mesh.points, layout.parameters, mesh.vertices.shares])
    if faces.any():
        some = mesh.triangles[faces][thinned(int(faces.sum()), _MOST_FACES)]
        normals = None if sampling == "FACES" else mesh.vertex_normals[some]
        inside = _quadrature(rows[some], normals, layout)
        inside[:, 5] *= (1.0 if sampling == "FACES" else _FAINT) / inside[:, 5].sum()
        rows[:, 5] *= sampling != "FACES"
        rows = np.vstack([rows, inside])
    judged = np.arange(len(rows)) < len(mesh.points)
    return SplineSamples(
        rows[:, :3].copy(), rows[:, 5], rows[:, 3:5].copy(), judged, layout.lengths, smoothing
    )


def _quadrature(corners: Floats, normals: Floats | None, layout: Layout) -> Floats:
    """Dunavant's points, from corners that hold x, y, z, u, v and a weight.

    With normals at the corners, the faces are rounded as smooth shading suggests. Flat ones would
    pull a waist into a coarse tube.
    """
    if layout.closed:
        corners[:, :, 3] = np.unwrap(corners[:, :, 3], period=1)
    nodes: Floats = np.eye(3)
    parts: Indices = np.array([[0, 1, 2]])
    while len(parts) * len(corners) < _FEWEST_FACES:
        nodes, parts = subdivide(nodes, parts)
    blends, points = (DUNAVANT_POINTS @ nodes[parts]).reshape(-1, 3), corners[:, :, :3]
    inside = blends @ corners
    inside[:, :, 5] *= np.outer(
        Facets.by_area(points).weights, np.tile(DUNAVANT_WEIGHTS, len(parts))
    )
    if normals is not None:
        sides, ahead = np.roll(points, -1, axis=1) - points, np.roll(normals, -1, axis=1)
        bows = dot(sides, ahead)[..., None] * ahead - dot(sides, normals)[..., None] * normals
        inside[:, :, :3] += blends * np.roll(blends, -1, axis=1) @ bows / 2
    if layout.closed:
        inside[:, :, 3] %= 1
    return inside.reshape(-1, 6)
