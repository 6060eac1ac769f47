"""Splitting a scan into regions, with seeds taken from the smoothest cells to the roughest.

A true face hardly grows under three times its tolerance. A region that does may be a piece of
freeform, and is kept only if credible neighbors border it.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Indices, Mask, indices_by_label, rms, thinned
from ..base.progress import Work
from ..estimation.refinement import refine
from ..mesh.graphs import components
from ..mesh.samples import Samples
from .cell_graph import Region, labels_of
from .scan_growing import MAX_GROWTH_OF_A_FACE, MIN_GROWTH_OF_FREEFORM, ScanGrower

_MIN_CELLS = 8  # A smaller seed cannot show a shape.
_MAX_FAILURES = 6  # A work limit: after this many regions with no clear end, seeds are thinned.
_MIN_FACETS = 3  # This many planes that meet smoothly may be the facets of one curved surface.
_SURE_GROWTH = 1.14  # A region with a lower growth ratio needs no support from its neighbors.
_MERGED_ERROR_RATIO = 1.25  # One surface for two regions may have this many times their errors.


def scan_regions(grower: ScanGrower, free: Mask) -> Work[list[Region]]:
    """Find regions among the free cells, and clear their cells in `free`."""
    graph, regions, untried = grower.scan.graph, list[Region](), free.copy()
    total, known, failures = max(int(free.sum()), 1), ~free, 0
    for seed in _seeds(grower, free).tolist():
        if not untried[seed]:
            continue
        core = np.array([seed])
        for _ in range(1 if graph.is_cloud else 3):
            core = graph.neighbors(core)
        if not len(core) or untried[core].mean() < 0.7:
            continue
        yield 0.9 * (1 - np.count_nonzero(untried) / total)
        cells = grower.seed_cells(np.array([seed]), free)
        untried[cells] = False
        if len(cells) < _MIN_CELLS or (start := grower.fit_region(cells)) is None:
            continue
        region = grower.grow_to_stable_border(start, free)
        untried[region.cells] = False
        has_failed = region.growth_ratio > 2 * MAX_GROWTH_OF_A_FACE - 1
        failures = failures + 1 if has_failed else max(failures - 3, 0)
        if failures > _MAX_FAILURES:  # Freeform all around, so the tries are spread out.
            limit = min(failures - _MAX_FAILURES, 12) * len(region.cells)
            untried[grower.scan.creased.flood(region.cells, free, limit=limit)] = False
        is_large = len(region.cells) >= 0.8 * len(cells)
        may_be_face = region.growth_ratio < MIN_GROWTH_OF_FREEFORM
        if is_large and may_be_face and not grower.is_soft_edge(region):
            free[region.cells] = False
            regions.append(region)
    yield 0.9
    merged = _merge_neighbors(grower, _merge_facets(grower, regions))
    return _credible_regions(grower, merged, known)


def _credible_regions(grower: ScanGrower, regions: list[Region], known: Mask) -> list[Region]:
    """Keep the regions that end clearly, or that have enough outline along credible regions."""
    graph = grower.scan.graph
    labels = labels_of(regions, len(graph))
    is_rim = graph.on_border(labels) & (labels >= 0)
    outline = np.flatnonzero(is_rim)
    is_flat = np.array([not region.surface.sizes() for region in regions], bool)
    is_wide = np.full(len(regions), graph.is_cloud or grower.scan.is_coarse)
    for rings, counts in ((1, is_flat), (grower.soft_rings // 2, True)):
        is_deep = ~graph.dilated(is_rim, rings) & (labels >= 0)
        is_wide |= (np.bincount(labels[is_deep], minlength=len(regions)) > 0) & counts
    growth_ratios = np.array([region.growth_ratio for region in regions])
    levels = [_SURE_GROWTH, MAX_GROWTH_OF_A_FACE, MIN_GROWTH_OF_FREEFORM]
    needed = np.interp(growth_ratios, levels, [0, 0.35, 0.85])  # Shares of the outline.
    credible = (needed == 0) & is_wide
    for _ in range(3):
        beside = graph.dilated(known | np.r_[credible, False][labels], 2 * grower.soft_rings)
        sides = np.bincount(labels[outline], minlength=len(regions))
        support = np.bincount(labels[outline], beside[outline], len(regions))
        credible |= (support >= needed * sides) & is_wide
    return [region for region, kept in zip(regions, credible, strict=True) if kept]


def _smooth_pairs(grower: ScanGrower, regions: list[Region]) -> Indices:
    """The pairs of regions that run into each other smoothly."""
    graph = grower.scan.graph
    gentle = np.abs(graph.cosines) > grower.scan.min_cosine
    return graph.adjacent_labels(labels_of(regions, len(graph)), gentle)


def _merge_facets(grower: ScanGrower, regions: list[Region]) -> list[Region]:
    """Merge planes into the curved surface that they facet, as on a print of a coarse mesh."""
    graph, pairs = grower.scan.graph, _smooth_pairs(grower, regions)
    is_flat = np.array([not region.surface.sizes() for region in regions], bool)
    groups = components(len(regions), pairs[is_flat[pairs].all(axis=1)])
    kept, labels = dict(enumerate(regions)), labels_of(regions, len(graph))
    for group in indices_by_label(groups, len(regions)):
        if not len(group) or any(label not in kept for label in group):
            continue
        cells = np.concatenate([kept[label].cells for label in group])
        if len(group) >= _MIN_FACETS:
            start = grower.fit_region(cells)
        else:
            start = None if is_flat[group[0]] else kept[group[0]]
        if start is None:
            continue
        error = rms(start.surface.distance(graph.inner_samples(cells, 300).points))
        if error < grower.min_tolerance / 2 and len(group) == 1:
            continue
        tolerance = grower.requested or max(3.5 * error, grower.min_tolerance)
        whole = grower.grow_and_refit(replace(start, tolerance=tolerance), graph.all_cells)
        covered = np.bincount(labels[whole.cells] + 1, minlength=len(regions) + 1)[1:]
        taken = [
            label for label, region in kept.items() if covered[label] > 0.85 * len(region.cells)
        ]
        if len(taken) > 1 and np.isin(group, taken).mean() > 0.5:
            cells = whole.cells[np.isin(labels[whole.cells], [-1, *taken])]
            growth_ratio = min(kept.pop(label).growth_ratio for label in taken)
            kept[taken[0]] = replace(whole, cells=cells, growth_ratio=growth_ratio)
            labels[cells] = taken[0]
    return list(kept.values())


def _merge_neighbors(grower: ScanGrower, regions: list[Region]) -> list[Region]:
    """Merge the neighboring regions that one surface explains."""
    parents, merged = np.arange(len(regions)), dict(enumerate(regions))
    for pair in _smooth_pairs(grower, regions):
        first, second = parents[pair].tolist()
        if first != second and (both := _fit_as_one(grower, merged[first], merged[second])):
            merged[first], parents[parents == second] = both, first
            del merged[second]
    return list(merged.values())


def _fit_as_one(grower: ScanGrower, *pair: Region) -> Region | None:
    """The two regions as one, or None if no one surface fits both about as well."""
    graph = grower.scan.graph
    small, large = sorted(pair, key=lambda member: len(member.cells))
    if len(small.cells) < len(large.cells) / 10:
        distances = large.surface.distance(graph.samples(small.cells, 300).points)
        if rms(distances) < large.tolerance / 2 + graph.spacing / 30:
            return replace(large, cells=np.r_[large.cells, small.cells])
    parts = [graph.samples(member.cells, 300).points for member in pair]
    slack = _MERGED_ERROR_RATIO ** (3 if type(pair[0].surface) is type(pair[1].surface) else 1)
    bounds = [
        slack * max(rms(member.surface.distance(points)), grower.min_tolerance / 3)
        for member, points in zip(pair, parts, strict=True)
    ]
    weights = np.repeat([len(member.cells) for member in pair], list(map(len, parts))) ** 0.5
    samples = Samples(np.vstack(parts), weights)
    for member in sorted(pair, key=lambda member: len(member.surface.parameters)):
        surface = refine(member.surface, samples, steps=6, tolerance=1e-2).surface
        if all(
            rms(surface.distance(part)) < bound for part, bound in zip(parts, bounds, strict=True)
        ):
            cells = np.concatenate([member.cells for member in pair])
            return replace(large, surface=surface, cells=cells)
    return None


def _seeds(grower: ScanGrower, free: Mask) -> Indices:
    cells = np.flatnonzero(free)
    cells = cells[thinned(len(cells), max(6 * len(cells) // grower.seed_size, 500))]
    return cells[np.argsort(_roughness(grower)[cells], kind="stable")]


def _roughness(grower: ScanGrower) -> Floats:
    """How much the normals turn around each cell. Open borders count as rough."""
    graph = grower.scan.graph
    degrees = np.maximum(np.diff(graph.links.indptr), 1)
    turns = np.bincount(graph.pairs[0], 1 - np.abs(graph.cosines), len(graph)) / degrees
    turns += 0.05 * (degrees < 3)
    return graph.smoothed(turns, 2 if graph.is_cloud else 7)
