"""Splitting an exact mesh: curved surfaces first, and the polygons that are left as planes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..base.arrays import TINY, Index, Indices, Mask, dot, indices_by_label, mask_of
from ..base.progress import Work
from ..mesh.graphs import components, distinct_links
from .cell_graph import CellGraph, Region, labels_of
from .exact_growing import ExactGrower

CRUMB = 200  # Triangles. In a remesh, fewer may lie exactly on some surface by chance.

_STRIKES = 3  # A polygon that was part of this many fruitless tries is no seed,
_PATIENCE = 3  # nor is one of a freeform piece: this many failures for each doubling of its size.
_GENTLE = np.cos(np.radians(32))
_ALIKE = np.log(3.0)  # Between the widths of one surface's facets.
_LEVEL, _LARGE = np.cos(0.01), 1e-3  # A polygon so level with another, and so large, may be split.
_SAME_AREA = 0.25
_FACETS = 3  # More polygons than this, alike and at gentle angles, are a curved surface.


def is_scrap(faces: CellGraph, rows: Indices) -> bool:
    """Whether an exact region may be a mere crumb or soft edge of a remeshed surface."""
    if not faces.is_even or len(rows) < CRUMB:
        return faces.is_even
    inside = mask_of(rows, len(faces))
    beside = faces.around(rows)
    near = beside[~inside[beside]]
    for _ in range(3):
        inside[near := faces.around(near)] = False
        near = np.unique(near)
    return bool(inside[rows].mean() < 0.1)


def curved_regions(grower: ExactGrower, seeds: Indices) -> Work[list[Region]]:
    """They may overlap."""
    graph, regions = grower.graph, list[Region]()
    free, strikes = np.ones(len(graph), bool), np.zeros(len(graph), Index)
    pieces = _alike(grower, free).pieces()
    failures, patience = np.zeros(len(graph)), _PATIENCE * np.log2(np.bincount(pieces) + 1)
    for done, seed in enumerate(seeds.tolist()):
        piece = pieces[seed]
        if not free[seed] or strikes[seed] >= _STRIKES or failures[piece] > patience[piece]:
            continue
        yield done / len(seeds)
        region, tried = grower.curved(seed, free)
        if region is None:
            failures[piece] += 1
            strikes[tried[pieces[tried] == piece]] += 1
        elif grower.is_tight(region) or len(region.rows) > 4 * len(tried):
            free[region.rows], failures[piece] = False, 0
        else:  # It may be an approximation, so others get their try.
            failures[piece] += 1
            strikes[region.rows] += _STRIKES - 1
        regions += filter(None, [region])
    return regions


def _alike(grower: ExactGrower, free: Mask) -> CellGraph:
    """Linked where free polygons of about one width meet gently."""
    graph, widths = grower.graph, np.log(grower.coplanar.widths + TINY)
    first, second = graph.pairs
    gentle = free[first] & free[second] & (np.abs(graph.cosines) > _GENTLE)
    return graph.linked(gentle & (np.abs(widths[first] - widths[second]) < _ALIKE))


def triangle_regions(
    grower: ExactGrower, faces: CellGraph, curved: list[Region], wanted: Mask
) -> list[Region]:
    """Regions of the mesh's triangles, with none in two. They cover the `wanted` polygons."""
    coplanar, kept = grower.coplanar, list[Region]()
    labels, free = np.full(len(faces), -1), np.ones(len(faces), bool)

    def claim(regions: Iterable[Region]) -> None:
        taken = []
        for region in sorted(regions, key=lambda one: -len(one.rows)):
            rows = coplanar.triangles(region.rows)
            if free[rows].mean() > 0.5:
                taken.append(replace(region, rows=rows[free[rows]]))
                free[rows] = False
        for region in taken:
            rows = faces.spread(region.rows, free, grower.test_for(region, faces))
            labels[rows], free[rows] = len(kept), False
            kept.append(replace(region, rows=rows))

    def left() -> Mask:
        return np.bincount(coplanar.owners, free * (faces.areas + TINY)) > coplanar.graph.areas / 50

    curved = _without_slices(grower, curved)
    claim(region for region in curved if grower.is_tight(region))
    claim(region for region in curved if not grower.is_tight(region))
    pieces = _alike(grower, left()).pieces()
    is_rough = (np.bincount(pieces) > _FACETS) & (np.bincount(pieces, wanted) > 0)
    rough = indices_by_label(
        np.where(is_rough, np.cumsum(is_rough) - 1, -1)[pieces], is_rough.sum()
    )
    claim(filter(None, map(grower.roughly, rough)))

    labels = np.r_[_homes(grower, faces, kept, labels), -1][labels]

    # Two facets are one polygon at an inflection. But a polygon that is partly left is a plane.
    is_left = left()
    planes = _planes(grower, is_left, wanted)
    numbers = labels_of(planes, len(is_left))[coplanar.owners]
    labels = np.where(
        is_left[coplanar.owners], np.where(numbers < 0, -1, len(kept) + numbers), labels
    )
    kept += planes
    pairs = zip(kept, indices_by_label(labels, len(kept)), strict=True)
    return [replace(region, rows=rows) for region, rows in pairs if len(rows)]


def _planes(grower: ExactGrower, left: Mask, wanted: Mask) -> list[Region]:
    graph, free, planes = grower.graph, left.copy(), list[Region]()
    is_true = ~_facets_of_freeform(grower, left)
    is_split = np.bincount(graph.pairs[0], np.abs(graph.cosines) > _LEVEL, len(left)) > 0
    is_large = graph.areas > _LARGE * graph.areas.sum()
    rows = np.flatnonzero(wanted & left & (is_true | (is_split & is_large)))
    for row in rows[np.argsort(-graph.areas[rows])].tolist():
        if free[row]:
            plane = grower.whole_plane(row, free) if is_split[row] else grower.plane(row)
            if is_true[row] or len(plane.rows) > 1:
                planes.append(plane)
                free[plane.rows] = False
    return planes


def _without_slices(grower: ExactGrower, curved: list[Region]) -> list[Region]:
    """Each row or column of a curved grid is a cone or cylinder. Several in a run are not meant."""
    graph = grower.graph
    strips = [
        one for one in curved if len(one.surface.parameters) in (5, 6) and grower.is_strip(one.rows)
    ]
    labels, (first, second) = labels_of(strips, len(graph)), graph.pairs
    is_alike = np.abs(np.log(graph.areas[first] / graph.areas[second])) < _SAME_AREA
    ends = labels[np.column_stack([first, second])[is_alike & (np.abs(graph.cosines) > _GENTLE)]]
    pairs = distinct_links(ends[ends.min(axis=1) >= 0])
    # Cylinders side by side are the arcs of one profile.
    axes = np.reshape(
        [one.surface.pose.axis * ("radius" in one.surface.sizes()) for one in strips], (-1, 3)
    )
    runs = components(len(strips), pairs[np.abs(dot(*axes[pairs.T])) < 1 - 1e-6])
    is_slice = np.r_[np.bincount(runs)[runs] > _FACETS, False][labels]
    return [one for one in curved if not (one in strips and is_slice[one.rows].mean() > 0.5)]


def _homes(
    grower: ExactGrower, faces: CellGraph, regions: list[Region], labels: Indices
) -> Indices:
    """For each region, the one that it is part of. Cuts and stray vertices break a surface up."""
    ends, homes = labels[np.column_stack(faces.pairs)], np.arange(len(regions))
    for pair in distinct_links(ends[ends.min(axis=1) >= 0]):
        small, large = sorted(homes[pair], key=lambda label: faces.area(regions[label].rows))
        if small != large and len(regions[small].rows):
            admitted = grower.test_for(regions[large], faces)(faces.drawn(regions[small].rows, 300))
            if admitted.mean() > 0.95:
                homes[homes == small] = large
    return homes


def _facets_of_freeform(grower: ExactGrower, free: Mask) -> Mask:
    """The free polygons that go on gently through several others of their own width."""
    widths, pieces = grower.coplanar.widths, _alike(grower, free).pieces()
    facets = free & (np.bincount(pieces)[pieces] > _FACETS)
    first, second = grower.graph.pairs
    is_crumb = free[first] & facets[second] & (widths[first] < widths[second])
    facets[first[is_crumb & (np.abs(grower.graph.cosines) > _GENTLE)]] = True
    return facets | (widths <= 2 * grower.coplanar.floor)
