"""Sharing a band of bevel faces out among the walls around it.

A face goes to the wall that a ray along its normal meets first. The walls' shares then border on
each other as the faces of the sharp part do. They are grown from the walls, the nearest faces
first, so that each share stays in one piece.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import (
    Floats,
    Indices,
    dot,
    group_sums,
    indices_by_label,
    length,
    renumber,
    unit,
)
from ...base.progress import PAUSE, Work
from .blend_region import KEPT, BlendRegion

_MIN_COSINE = 0.01  # A wall that stands square to a face is this nearly out of its reach.
_SLOPE_WEIGHT = (
    30.0  # So that the next row of a fine fillet is less like a face than a right angle.
)
_LEVEL_STEP = 1.3  # Between the distances up to which faces are handed out in turn.


def shared_out(region: BlendRegion) -> Work[BlendRegion]:
    """The region with a wall for each face of its band that can be reached from one."""
    mesh, labels = region.mesh, np.where(region.band, region.consumed_walls, region.labels)
    yield PAUSE
    axes = _support_axes(region)
    is_free, normals = np.r_[region.band & (labels == KEPT), False], _steady_normals(region)
    yield PAUSE
    offers, distances = labels.copy(), np.full(len(labels), np.inf)
    taken = np.flatnonzero((labels >= 0) & mesh.halfedges_facing(region.band).any(axis=1))
    waiting, level = taken[:0], region.tolerance
    while len(taken):
        yield PAUSE
        faces, walls = mesh.opposite_faces[taken].ravel(), labels[taken].repeat(3)
        is_new = is_free[faces] & (offers[faces] != walls)
        faces, walls = faces[is_new], walls[is_new]
        reached = _distances(region, faces, normals[faces], axes[faces], walls)
        order = np.argsort(-reached)
        order = order[reached[order] < distances[faces[order]]]
        offers[faces[order]], distances[faces[order]] = walls[order], reached[order]
        waiting = np.union1d(waiting[is_free[waiting]], faces)
        if len(waiting) and (nearest := distances[waiting].min()) > level:
            level = _LEVEL_STEP * nearest
        taken = waiting[distances[waiting] <= level]
        labels[taken], is_free[taken] = offers[taken], False
    return replace(region, labels=labels)


def _steady_normals(region: BlendRegion) -> Floats:
    """The normals of the triangles, or on a scan the means of those around their corners."""
    mesh = region.mesh
    if region.spacing:
        return unit(mesh.vertex_normals[mesh.triangles].sum(axis=1))
    weighted = mesh.facets.normals * mesh.facets.weights[:, None]
    return unit(group_sums(region.polygons, weighted, region.polygons.max() + 1))[region.polygons]


def _support_axes(region: BlendRegion) -> Floats:
    """For each face of a dependent blend, the axis of its support. It is 0 for other faces."""
    mesh, axes = region.mesh, np.zeros((len(region.band), 3))
    if region.dependents.any():
        pieces = mesh.face_components(region.dependents)
        for piece in np.unique(pieces[region.dependents]).tolist():
            is_support = (
                mesh.halfedges_facing(pieces == piece).any(axis=1)
                & region.band
                & ~region.dependents
            )
            if len(normals := mesh.facets.normals[is_support]) > 1:
                axes[pieces == piece] = np.linalg.svd(normals, len(normals) < 3)[2][-1]
    return axes


def _distances(
    region: BlendRegion, faces: Indices, normals: Floats, axes: Floats, walls: Indices
) -> Floats:
    """How far each face lies from a wall at its corners or center, along the face's normal.

    A dependent blend's rows continue those beside it, so there their slopes are compared.
    """
    facets, (used, ranks) = region.mesh.facets[faces], renumber(walls)
    points = np.concatenate([facets.corners, facets.centers[:, None]], axis=1)
    lengths = np.empty(len(faces))
    for wall, own in zip(used.tolist(), indices_by_label(ranks, len(used)), strict=True):
        heights, facing = region.walls[wall].offset(points[own].reshape(-1, 3))
        cosines = dot(facing.reshape(-1, 4, 3), normals[own, None]).clip(_MIN_COSINE)
        lengths[own] = (np.abs(heights).reshape(-1, 4) / cosines).max(axis=1)
        turns = normals[own] - facing[3::4]
        unlike = _SLOPE_WEIGHT * np.abs(dot(turns, axes[own])) + length(turns)
        lengths[own] = np.where(axes[own].any(axis=1), unlike * region.widths.max(), lengths[own])
    return lengths
