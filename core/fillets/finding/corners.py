"""Finding the corners in which bevels meet: small areas that they run into smoothly."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, length, mask_of
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...part.recognition import MAX_FOLD
from .bevels import Bevels, FoundBevels

_SCALE_RINGS = 2  # Of triangles. The middle of a corner lies this near to one of its fillets.
_MIN_SIDE = 0.35  # Of the largest radius nearby. A wall or a bevel has the area of such a square.
_MAX_GAP_AREA = 0.35  # In squared radii. So little between bevels is no wall, whatever rests on it.
_MAX_CORNER_AREA = 8.0  # In squared radii. A fillet that rolls around a right angle has 4.
_MIN_BEVEL_SHARE = 0.3  # Of a corner's outline. The rest may lie along walls.
_MAX_SHARP_SHARE = 0.25  # Of a corner's outline. A hole may cut away so much.


def with_corners(mesh: HalfedgeMesh, bevels: Bevels, faces: Indices) -> FoundBevels:
    """The bevels and their corners. `faces` labels the facet or region of each triangle."""
    areas, scales = mesh.facets.weights, _largest_radii_nearby(mesh, bevels)
    bevels = _without_corner_rows(bevels, areas, scales)
    owners, walls = bevels.supports[np.isin(bevels.supports[:, 0], bevels.labels)].T
    least = np.maximum(bevels.radii[owners], _MIN_SIDE * scales[walls])
    is_large = np.bincount(faces, areas)[faces[walls]] > least**2
    is_free = (bevels.labels < 0) & ~mask_of(faces[walls[is_large]], faces.max() + 1)[faces]
    islands = mesh.face_components(bevels.labels < 0) + 1
    limits = np.where(np.isin(islands, islands[walls]), _MAX_GAP_AREA, _MAX_CORNER_AREA)
    is_enclosed = (islands > 0) & (np.bincount(islands, areas)[islands] < limits * scales**2)
    is_free |= is_enclosed

    beyond, normals = mesh.opposite_faces, mesh.facets.normals
    is_gentle = dot(normals[:, None], normals[beyond]) > np.cos(MAX_FOLD)
    is_gentle = (is_gentle | is_enclosed[:, None]) & (beyond >= 0)
    is_inner = is_gentle & is_free[:, None] & is_free[beyond]
    pieces = components(len(faces), np.column_stack([np.nonzero(is_inner)[0], beyond[is_inner]]))
    rows, sides = np.nonzero(is_free[:, None] & ~is_inner)
    spans = length(np.diff(mesh.points[mesh.halfedges[rows, sides]], axis=1)[:, 0])
    others = np.where(is_gentle[rows, sides], bevels.labels[beyond[rows, sides]], -1)
    outlines, along_bevels, along_creases = (
        np.bincount(pieces[rows], spans * share, pieces.max() + 1)
        for share in (1, others >= 0, ~is_gentle[rows, sides])
    )
    largest = np.zeros(len(outlines))
    np.maximum.at(largest, pieces[rows], np.r_[bevels.radii, 0][others])
    is_corner: Mask = np.bincount(pieces, areas) < _MAX_CORNER_AREA * largest**2
    is_corner &= along_bevels > _MIN_BEVEL_SHARE * outlines
    is_corner &= along_creases < _MAX_SHARP_SHARE * outlines
    numbers = np.where(is_corner, np.cumsum(is_corner) - 1, -1)[pieces]
    contacts = np.column_stack([numbers[rows], others])
    return FoundBevels(bevels, numbers, np.unique(contacts[(contacts >= 0).all(axis=1)], axis=0))


def _largest_radii_nearby(mesh: HalfedgeMesh, bevels: Bevels) -> Floats:
    """For each triangle, the largest radius of a bevel that it is joined to by a few others."""
    is_bevel = bevels.labels >= 0
    radii = np.r_[bevels.radii, 0][bevels.labels]
    for _ in range(_SCALE_RINGS):
        at_vertices = np.zeros(len(mesh.points))
        np.maximum.at(at_vertices, mesh.triangles[is_bevel], radii[is_bevel, None])
        radii = at_vertices[mesh.triangles].max(axis=1)
    return radii


def _without_corner_rows(bevels: Bevels, areas: Floats, scales: Floats) -> Bevels:
    """The bevels, but for those that a corner's facets make: tiny ones, and those with no wall."""
    labels, (owners, walls) = bevels.labels, bevels.supports.T
    own_areas, radii = np.bincount(labels + 1, areas)[labels + 1], np.r_[bevels.radii, 0][labels]
    is_speck = (own_areas < (_MIN_SIDE * scales) ** 2) & (radii < _MIN_SIDE * scales)
    has_wall = mask_of(owners[labels[walls] < 0], len(bevels.radii) + 1)[labels]
    is_row = ~has_wall & (own_areas < scales**2)
    return replace(bevels, labels=np.where(is_speck | is_row, -1, labels))
