"""Finding the regions of an exact mesh that are only scraps of a freeform face.

Any triangle is a plane, and any dozen vertices lie near some torus. Such a region is not proved by
its vertices, and it meets its like at shallow kinks, which a designer would have made tangent.
"""

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    group_sums,
    length,
    mask_of,
    pair_keys,
    renumber,
    sample_by_weight,
    unit,
)
from ...mesh.graphs import components
from ...surfaces.cone import Cone
from ...surfaces.surface_table import offsets_by_label
from ..patches import Patches

SMOOTH_COSINE = np.cos(np.radians(33))  # Exporters divide a smooth face more finely than this.
SLIVER_COSINE = np.cos(np.radians(65))  # A sliver in such a face may still lean this far.

_MIN_ERROR = 2e-6  # Of the size. A true face of an export keeps its vertices nearer.
_MAX_ERROR = 1.5e-4  # Of the size, on average. A looser region could not meet its neighbors.
_ERRORS_OVER_USUAL = 12.0  # The same for a rounded file, against the errors of its better faces.
_SPARE_VERTICES = 3  # A curved surface needs more than these over its parameters to be proved.
_MAX_STRAYS = 0.25  # Of a face's vertices. A false ring among three is more.
_ROUNDING_ERROR = 5e-8  # Of the size. With no more than this error, one vertex fewer will do.
MIN_KINK = np.radians(0.7)  # Exact fits meet within this where they are tangent.
_MAX_BAND_WIDTH = 0.04  # Of the size. A wider cone between two blends is a drafted wall.
_MAX_SLIVER = 8  # Vertices. So few may lie in a plane by chance, if they are nearly in line.
_MAX_ZIGZAG = 0.25  # Of a border's vertices. A true face ends in a smooth line.
_MAX_TRUE_ZIGZAG, _MIN_DRAWN = 0.15, 60  # With so many vertices, its corners are a smaller share.
_ENCLOSING_ROUNDS = 3  # A work limit on freeing the scraps that lie among free triangles.
_MIN_SCRAPS = 3  # Fewer, with no free area among them, may be a designer's small faces.


def without_fragments(patches: Patches) -> Patches:
    """A copy of connected patches in which the scraps are free."""
    mesh, count = patches.mesh, len(patches.surfaces)
    nodes = np.where(patches.labels < 0, count, patches.labels)
    is_unproved, sizes, errors = _unproved(patches)
    faces, sides = np.nonzero(nodes[:, None] < np.r_[nodes, -1][mesh.opposite_faces])
    others = mesh.opposite_faces[faces, sides]
    pairs, edges = nodes[np.column_stack([faces, others])], mesh.halfedges[faces, sides]
    ends = mesh.points[edges]
    lengths = length(ends[:, 1] - ends[:, 0])
    normals = [offsets_by_label(patches.surfaces, side, ends[:, 0])[1] for side in pairs.T]
    is_kink = (np.abs(dot(*normals)) < np.cos(MIN_KINK)) | (sizes[pairs] == 3).any(axis=1)
    cosines = dot(*mesh.facets.normals[[faces, others]])
    # A chance fit ends in a zigzag, wherever its error runs out. A true face has a drawn outline.
    turns = _zigzag_shares(mesh.points, edges.repeat(2, axis=0), pairs.ravel(), count + 1)
    is_drawn = (turns < _MAX_TRUE_ZIGZAG) & (sizes >= _MIN_DRAWN) & (errors < _MAX_ERROR)
    # So have the rings of a revolve, but those meet their like at kinks.
    is_between = is_kink & (cosines > SMOOTH_COSINE) & (pairs[:, 1] < count)
    is_between &= (sizes[pairs] >= _MIN_DRAWN).all(axis=1)
    votes = (np.where(is_between, -3, 1) * lengths).repeat(2)
    is_drawn &= (np.bincount(pairs.ravel(), votes, count + 1) > 0) & (np.arange(count + 1) < count)
    is_unproved &= ~is_drawn
    is_band = _along_bands(patches, sizes, pairs, lengths)
    is_kink |= is_band.any(axis=1)
    is_scrap = is_unproved[pairs] | is_band | ((sizes[pairs] <= 4) & (sizes[pairs[:, ::-1]] == 3))
    is_link = (cosines > SMOOTH_COSINE) & is_kink & is_scrap.all(axis=1)
    groups = components(count + 1, _mostly(pairs, is_link, lengths))
    is_free = (np.bincount(groups)[groups] >= _MIN_SCRAPS) | (groups == groups[count])
    # Whatever is as loose, and runs on smoothly from those, is more of the same face.
    is_loose = is_unproved & (sizes > 4)
    loose_links = _mostly(
        pairs, (cosines > SMOOTH_COSINE) & (is_loose | is_free)[pairs].all(axis=1), lengths
    )
    is_free |= (errors > _MAX_ERROR) & mask_of(loose_links, count + 1)
    groups = components(count + 1, loose_links)
    is_free |= is_loose & np.isin(groups, groups[is_free])
    is_weak = (is_unproved | (sizes <= _MAX_SLIVER) | (errors > _MIN_ERROR / 2)) & ~is_drawn
    for _ in range(_ENCLOSING_ROUNDS):
        is_beside = (
            cosines[:, None] > np.where(sizes[pairs] == 3, SLIVER_COSINE, SMOOTH_COSINE)
        ) & is_free[pairs[:, ::-1]]
        weights = np.where(is_beside, 1, -1) * lengths[:, None]
        is_enclosed = np.bincount(pairs.ravel(), weights.ravel(), count + 1) > 0
        rows, columns = np.nonzero(is_beside)
        zigzags = _zigzag_shares(mesh.points, edges[rows], pairs[rows, columns], count + 1)
        is_free |= is_enclosed & (is_weak | (zigzags > _MAX_ZIGZAG))
    return patches.with_facets((is_free & np.r_[~patches.is_typed, True])[nodes])


def _unproved(patches: Patches) -> tuple[Mask, Indices, Floats]:
    """The patches that are not proved, and their vertex counts and mean errors. Free is last."""
    mesh, count = patches.mesh, len(patches.surfaces)
    keys = pair_keys(patches.labels[:, None], mesh.triangles, len(mesh.points))
    labels, vertices = np.divmod(np.unique(keys[patches.labels >= 0]), len(mesh.points))
    sizes = np.bincount(labels, minlength=count)
    distances = offsets_by_label(patches.surfaces, labels, mesh.points[vertices])[0]
    errors = np.bincount(labels, np.abs(distances), count) / sizes.clip(1)
    # A true face may have taken in a few strays.
    strays = np.bincount(labels, np.abs(distances) > _MIN_ERROR, count)
    errors = np.where(strays < _MAX_STRAYS * sizes, np.minimum(errors, 2 * patches.errors), errors)
    unknowns = np.array([len(getattr(surface, "parameters", ())) for surface in patches.surfaces])
    spare = np.where(errors < _ROUNDING_ERROR, 2, _SPARE_VERTICES)
    is_few = sizes <= unknowns + spare * (unknowns > 3)
    order = np.argsort(errors)[~is_few[np.argsort(errors)]]
    usual = (
        errors[order[sample_by_weight(patches.areas[order] + TINY, 5)[1]]] if len(order) else 0.0
    )
    is_off = errors > max(_MIN_ERROR, _ERRORS_OVER_USUAL * usual) + mesh.quantization
    return (
        np.r_[is_few | is_off, True],
        np.r_[sizes, len(mesh.points)],
        np.r_[errors, 0] - mesh.quantization,
    )


def _along_bands(patches: Patches, sizes: Indices, pairs: Indices, lengths: Floats) -> Mask:
    """For each border edge, whether the patch on each side is a band that runs along the border.

    Any two rings of a revolve lie on a cone, which is narrow and has no vertex inside it.
    """
    is_band = np.array([*(isinstance(surface, Cone) for surface in patches.surfaces), False])
    is_band &= np.bincount(pairs.ravel(), minlength=len(sizes)) >= sizes
    rims = np.bincount(pairs.ravel(), lengths.repeat(2), len(sizes))
    is_band &= np.r_[2 * patches.areas, 0] < _MAX_BAND_WIDTH * rims
    borders = renumber(pair_keys(pairs[:, 0], pairs[:, 1], len(sizes)))[1]
    return is_band[pairs] & (np.bincount(borders, lengths)[borders, None] > rims[pairs] / 3)


def _zigzag_shares(points: Floats, edges: Indices, owners: Indices, count: int) -> Floats:
    """For each owner of some edges (k, 2), the share of their vertices that are sharp turns."""
    if not len(edges):
        return np.zeros(count)
    keys, joints = renumber(pair_keys(owners[:, None], edges, len(points)))
    ways = unit(points[edges[:, ::-1]] - points[edges]).reshape(-1, 3)
    is_turn = length(group_sums(joints.ravel(), ways, len(keys))) > 0.7  # By 40°, or at an end.
    is_turn &= np.bincount(joints.ravel()) == 2
    return np.bincount(keys // len(points), is_turn, count) / np.bincount(
        owners, minlength=count
    ).clip(1)


def _mostly(pairs: Indices, holds: Mask, weights: Floats) -> Indices:
    """The distinct pairs (k, 2) for which something holds over most of their weight."""
    count = int(pairs.max(initial=0)) + 1
    keys, numbers = renumber(pair_keys(pairs[:, 0], pairs[:, 1], count))
    votes = np.bincount(numbers, np.where(holds, weights, -weights), len(keys))
    return np.column_stack(np.divmod(keys[votes > 0], count))
