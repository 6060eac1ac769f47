"""Finding the bevels of a modeled or exported mesh from its facets alone, whatever their profile.

Going across a bevel, one meets a wide facet, then narrow rows that all fold the same way, and then
a wide facet again. A facet's width is taken square to the fold that it is entered by, so the side
of a cylinder is a wall to the bevel on its rim, however many facets it has.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Index,
    Indices,
    Mask,
    dot,
    group_sums,
    length,
    pair_keys,
    renumber,
    unit,
)
from ...mesh.graphs import components
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...part.recognition import CLEAR_RATIO, MAX_FOLD, MAX_TURN, MAX_WIDTH, MIN_TURN
from .bevels import Bevels

_MIN_DEPTH = 1e-12  # Of the size. A facet with no area still has a ratio to its neighbors.
_MAX_ROW_FOLD = np.radians(115)  # Between the two middle rows of a bevel on an edge of 30°.
_ROW_RATIOS = (1.25, 2.0)  # Of neighboring rows' widths: in a circle, and in an ellipse.
_PARALLEL = np.cos(np.radians(30))  # A row's long sides may converge, but its miters turn more.
_MAX_BROKEN_SHARE = 0.25  # Of the contact lines. A hole may take away so much of a wall.
_MIN_ONE_WAY_SHARE = 0.8  # Of the folds. The diagonals of twisted quads may fold the other way.


@dataclass(frozen=True, eq=False)
class _Folds:
    """Where one facet meets another. Each fold is listed twice, once from each side."""

    facets: Indices
    twins: Indices  # The same fold from the other side.
    beyond: Indices  # A triangle on the other side.
    middles: Floats
    directions: Floats
    lengths: Floats
    normals: Floats  # Of the facet.
    depths: Floats  # The facet's width, square to the fold.

    @classmethod
    def of(cls, mesh: HalfedgeMesh, facet_of: Indices) -> "_Folds":
        facets, count = mesh.facets, int(facet_of.max()) + 1
        is_fold = (mesh.opposite_faces >= 0) & (facet_of[mesh.opposite_faces] != facet_of[:, None])
        faces, corners = np.nonzero(is_fold)
        others = mesh.opposite_faces[faces, corners]
        keys, first, folds = np.unique(
            pair_keys(facet_of[faces], facet_of[others], count), True, True
        )
        own, other = np.divmod(keys, count)
        start, end, tip = (facets.corners[faces, corners - k] for k in (0, 2, 1))
        spans = length(end - start)
        lengths = np.bincount(folds, spans) + TINY
        middles = (
            group_sums(folds, spans[:, None] * (start + end) / 2, len(keys)) / lengths[:, None]
        )
        directions = unit(group_sums(folds, end - start, len(keys)))

        areas = np.bincount(facet_of, facets.weights) + TINY
        shares = (facets.weights / areas[facet_of])[:, None]
        centers = group_sums(facet_of, shares * facets.centers, count)
        normals = unit(group_sums(facet_of, shares * facets.normals, count))[own]
        offsets = np.concatenate([facets.corners, facets.centers[:, None]], axis=1)
        offsets -= centers[facet_of, None]
        moments = np.einsum("mki,mkj,k->mij", offsets, offsets, np.array([1, 1, 1, 9]) / 12)
        moments = group_sums(facet_of, shares[:, :, None] * moments, count)[own]
        inward = np.cross(normals, directions)
        # A rectangle reaches √3 deviations past its center.
        deviations = np.sqrt(np.einsum("ni,nij,nj->n", inward, moments, inward).clip(0))
        depths = dot(centers[own] - middles, inward) + np.sqrt(3) * deviations
        np.maximum.at(depths, folds, dot(tip - start, inward[folds]))
        twins = np.searchsorted(keys, pair_keys(other, own, count))
        return cls(
            own,
            twins,
            others[first],
            middles,
            directions,
            lengths,
            normals,
            depths.clip(_MIN_DEPTH),
        )

    @property
    def angles(self) -> Floats:
        """The turn of the normal across each fold. Positive is convex."""
        beyond = self.normals[self.twins]
        sines = dot(np.cross(self.normals, beyond), self.directions)
        return np.arctan2(sines, dot(self.normals, beyond))

    @property
    def crossings(self) -> Indices:
        """The way through a facet that each fold is on: 2f across facet f, and 2f + 1 along it."""
        narrowest = _least_by_group(self.facets, self.depths)
        is_along = np.abs(dot(self.directions, self.directions[narrowest])) < _PARALLEL
        return 2 * self.facets + is_along


def facets_of(coplanar: Indices, polygons: Indices) -> Indices:
    """A label for each set of triangles that lie in one plane or are part of one polygon."""
    count = int(coplanar.max()) + 1
    links = np.column_stack([coplanar, count + polygons])
    return renumber(components(count + int(polygons.max()) + 1, links)[coplanar])[1]


def bevels_by_rows(mesh: HalfedgeMesh, facet_of: Indices, size: float) -> Bevels:
    """The bevels of a consistently wound mesh, given the flat facet of each triangle."""
    bevels = Bevels.none(len(facet_of))
    if not (facet_of[mesh.face_links[:, 0]] != facet_of[mesh.face_links[:, 1]]).any():
        return bevels
    folds = _Folds.of(mesh, facet_of)
    for ratio in _ROW_RATIOS:
        bevels = bevels.under(_runs_of_rows(folds, facet_of, ratio, size))
    return bevels


def _runs_of_rows(folds: _Folds, facet_of: Indices, max_ratio: float, size: float) -> Bevels:
    """The runs of rows whose widths agree within a ratio, and that have a wall at each end."""
    angles, ratios, crossings = (
        folds.angles,
        folds.depths[folds.twins] / folds.depths,
        folds.crossings,
    )
    is_gentle = np.abs(angles) < MAX_FOLD
    is_link = (np.abs(angles) < _MAX_ROW_FOLD) & (np.abs(np.log(ratios)) <= np.log(max_ratio))
    is_contact = is_gentle & (ratios > max_ratio)
    links = np.column_stack([crossings, crossings[folds.twins]])[is_link]
    run_of = components(2 * int(facet_of.max()) + 2, links)
    runs, count = run_of[crossings], int(run_of.max()) + 1

    def total(values: Floats | Mask) -> Floats:
        return group_sums(runs, folds.lengths * values, count)

    walls = folds.normals[folds.twins]
    first = _least_by_group(runs, np.where(is_contact, -ratios, 0))
    last = _least_by_group(runs, np.where(is_contact, dot(walls, walls[first]), 2))
    turns = np.arccos(dot(walls[first], walls[last]).clip(-1, 1))
    widths = length(np.cross(folds.middles[last] - folds.middles[first], folds.directions[first]))
    is_between = dot(folds.normals, unit(walls[first] + walls[last])) > np.cos(turns / 2 + 0.2)
    is_sound = is_contact[first] & (ratios[first] > CLEAR_RATIO) & is_between
    is_sound &= (turns > MIN_TURN) & (turns < MAX_TURN) & (widths < MAX_WIDTH * size)
    is_bevel = (total(~is_sound) == 0) & (total(is_contact) > 0)
    is_bevel &= total(~is_link & ~is_contact) < _MAX_BROKEN_SHARE * total(is_contact)
    folded = angles * (is_gentle | is_link)
    bends = total(folded)
    is_bevel &= np.abs(bends) > _MIN_ONE_WAY_SHARE * total(np.abs(folded))

    radii = np.full(count, np.inf)
    radii[runs] = np.where(is_bevel[runs], widths / (2 * np.sin(turns / 2) + TINY), np.inf)
    # A facet of a ring may lie in a run each way. The tighter one goes across.
    options = run_of.reshape(-1, 2)
    chosen = np.where(radii[options[:, 0]] <= radii[options[:, 1]], *options.T)
    numbers = np.where(is_bevel, np.cumsum(is_bevel, dtype=Index) - 1, -1)
    supports = np.column_stack([numbers[runs], folds.beyond])[is_contact & is_bevel[runs]]
    return Bevels(numbers[chosen][facet_of], radii[is_bevel], bends[is_bevel] > 0, supports)


def _least_by_group(groups: Indices, values: Floats) -> Indices:
    """For each item, the index of the one in its group that has the least value."""
    order = np.lexsort([values, groups])
    return order[np.searchsorted(groups[order], groups)]
