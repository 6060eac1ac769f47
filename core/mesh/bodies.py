"""Turning over the bodies of a mesh that are inside out. A void faces inward by right."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, dot, indices_by_label, length, thinned
from .graphs import components
from .halfedge_mesh import HalfedgeMesh
from .orientation import facing_outward

_PROBES = 12  # Points of a body. With all of them inside another, it is taken to be inside.


def with_bodies_outward(mesh: HalfedgeMesh) -> tuple[HalfedgeMesh, int]:
    """The mesh, and the number of closed bodies that faced inward and lay in no other.

    Whatever lies inside such a body is turned with it.
    """
    mesh = facing_outward(mesh)
    bodies, facets = components(len(mesh.triangles), mesh.face_links), mesh.facets
    volumes = np.bincount(bodies, facets.weights * dot(facets.normals, facets.centers))
    is_closed = np.bincount(bodies, mesh.is_boundary.any(axis=1)) == 0
    if not (is_closed & (volumes < 0)).any():
        return mesh, 0
    corners = [facets.corners[own] for own in indices_by_label(bodies, len(volumes))]
    lows, highs = (np.array([end(own, axis=(0, 1)) for own in corners]) for end in (np.min, np.max))
    order, outermost = np.argsort(-np.abs(volumes)), np.arange(len(volumes))
    for rank, body in enumerate(order.tolist()):
        larger, probes = order[:rank], corners[body][thinned(len(corners[body]), _PROBES), 0]
        is_around = ((lows[larger] < lows[body]) & (highs[body] < highs[larger])).all(axis=1)
        around = (n for n in larger[is_around] if all(encloses(corners[n], p) for p in probes))
        outermost[body] = next(around, body)
    is_turned = (is_closed & (volumes < 0))[outermost]
    triangles = np.where(is_turned[bodies, None], mesh.triangles[:, ::-1], mesh.triangles)
    return replace(mesh, triangles=triangles), len(np.unique(outermost[is_turned]))


def encloses(corners: Floats, point: Floats) -> bool:
    """Whether triangles (m, 3, 3) wind around a point, by Van Oosterom's solid angles."""
    rays = corners - point
    lengths = length(rays)
    sums = dot(dot(rays, np.roll(rays, 1, axis=1)), np.roll(lengths, -1, axis=1))
    return bool(abs(np.arctan2(np.linalg.det(rays), lengths.prod(axis=1) + sums).sum()) > np.pi)
