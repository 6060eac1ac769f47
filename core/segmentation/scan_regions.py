"""Splitting a scan, from its smoothest places to its roughest."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Indices, Mask, indices_by_label, rms, thinned
from ..base.progress import Work
from ..estimation.refinement import refine
from ..mesh.graphs import components, distinct_links
from ..mesh.samples import Samples
from .cell_graph import Region, labels_of
from .scan_growing import CLEAR, HOPELESS, ScanGrower

_FEWEST_CELLS = 8
_PATIENCE = 6
_FACETS = 3
_SURE = 1.14  # A region that fades less than this stands by itself.
_AS_CLOSE = 1.25  # One surface for two regions may have this many times the error of each.


def scan_regions(grower: ScanGrower, free: Mask) -> Work[list[Region]]:
    """Regions among the free cells, which they take."""
    graph, regions, fresh = grower.scan.graph, list[Region](), free.copy()
    total, known, failures = max(int(free.sum()), 1), ~free, 0
    for seed in _seeds(grower, free).tolist():
        if not fresh[seed]:
            continue
        core = np.array([seed])
        for _ in range(1 if graph.is_cloud else 3):
            core = graph.around(core)
        if not len(core) or fresh[core].mean() < 0.7:
            continue
        yield 0.9 * (1 - np.count_nonzero(fresh) / total)
        rows = grower.seeded(np.array([seed]), free)
        fresh[rows] = False
        if len(rows) < _FEWEST_CELLS or (start := grower.fitted(rows)) is None:
            continue
        region = grower.grow_to_stable_border(start, free)
        fresh[region.rows] = False
        failures = failures + 1 if region.growth_ratio > 2 * CLEAR - 1 else max(failures - 3, 0)
        if failures > _PATIENCE:  # Freeform all round, so the tries are spread out.
            limit = min(failures - _PATIENCE, 12) * len(region.rows)
            fresh[grower.scan.smooth.spread(region.rows, free, limit=limit)] = False
        is_large = len(region.rows) >= 0.8 * len(rows)
        if is_large and region.growth_ratio < HOPELESS and not grower.is_soft_edge(region):
            free[region.rows] = False
            regions.append(region)
    yield 0.9
    return _credible(grower, _merged(grower, _rounded(grower, regions)), known)


def _credible(grower: ScanGrower, regions: list[Region], known: Mask) -> list[Region]:
    """The less clearly a region ends, the more of its outline has to be along credible ones."""
    graph = grower.scan.graph
    labels = labels_of(regions, len(graph))
    is_rim = graph.rim(labels) & (labels >= 0)
    outline = np.flatnonzero(is_rim)
    is_flat = np.array([not one.surface.sizes() for one in regions], bool)
    is_wide = np.full(len(regions), graph.is_cloud or grower.scan.is_coarse)
    for rings, counts in ((1, is_flat), (grower.soft_rings // 2, True)):
        is_deep = ~graph.widened(is_rim, rings) & (labels >= 0)
        is_wide |= (np.bincount(labels[is_deep], minlength=len(regions)) > 0) & counts
    growth_ratios = np.array([one.growth_ratio for one in regions])
    needed = np.interp(growth_ratios, [_SURE, CLEAR, HOPELESS], [0, 0.35, 0.85])
    credible = (needed == 0) & is_wide
    for _ in range(3):
        beside = graph.widened(known | np.r_[credible, False][labels], 2 * grower.soft_rings)
        sides = np.bincount(labels[outline], minlength=len(regions))
        support = np.bincount(labels[outline], beside[outline], len(regions))
        credible |= (support >= needed * sides) & is_wide
    return [region for region, kept in zip(regions, credible, strict=True) if kept]


def _neighbors(grower: ScanGrower, regions: list[Region]) -> Indices:
    """The pairs of regions that run into each other smoothly."""
    graph = grower.scan.graph
    gentle = np.abs(graph.cosines) > grower.scan.agreement
    ends = labels_of(regions, len(graph))[np.column_stack(graph.pairs)[gentle]]
    return distinct_links(ends[ends.min(axis=1) >= 0])


def _rounded(grower: ScanGrower, regions: list[Region]) -> list[Region]:
    """A part that was printed from a coarse mesh has facets. They were meant to be one surface."""
    graph, pairs = grower.scan.graph, _neighbors(grower, regions)
    is_flat = np.array([not one.surface.sizes() for one in regions], bool)
    groups = components(len(regions), pairs[is_flat[pairs].all(axis=1)])
    kept, labels = dict(enumerate(regions)), labels_of(regions, len(graph))
    for group in indices_by_label(groups, len(regions)):
        if not len(group) or any(label not in kept for label in group):
            continue
        rows = np.concatenate([kept[label].rows for label in group])
        if len(group) >= _FACETS:
            start = grower.fitted(rows)
        else:
            start = None if is_flat[group[0]] else kept[group[0]]
        if start is None:
            continue
        error = rms(start.surface.distance(graph.inner_samples(rows, 300).points))
        if error < grower.least / 2 and len(group) == 1:
            continue
        tolerance = grower.asked or max(3.5 * error, grower.least)
        whole = grower.spread(replace(start, tolerance=tolerance), graph.everywhere)
        covered = np.bincount(labels[whole.rows] + 1, minlength=len(regions) + 1)[1:]
        taken = [label for label, one in kept.items() if covered[label] > 0.85 * len(one.rows)]
        if len(taken) > 1 and np.isin(group, taken).mean() > 0.5:
            rows = whole.rows[np.isin(labels[whole.rows], [-1, *taken])]
            growth_ratio = min(kept.pop(label).growth_ratio for label in taken)
            kept[taken[0]], labels[rows] = (
                replace(whole, rows=rows, growth_ratio=growth_ratio),
                taken[0],
            )
    return list(kept.values())


def _merged(grower: ScanGrower, regions: list[Region]) -> list[Region]:
    """Neighbors that one surface explains become one."""
    homes, merged = np.arange(len(regions)), dict(enumerate(regions))
    for pair in _neighbors(grower, regions):
        first, second = homes[pair].tolist()
        if first != second and (both := _joined(grower, merged[first], merged[second])):
            merged[first], homes[homes == second] = both, first
            del merged[second]
    return list(merged.values())


def _joined(grower: ScanGrower, *pair: Region) -> Region | None:
    graph = grower.scan.graph
    small, large = sorted(pair, key=lambda one: len(one.rows))
    if len(small.rows) < len(large.rows) / 10:
        gaps = large.surface.distance(graph.samples(small.rows, 300).points)
        if rms(gaps) < large.tolerance / 2 + graph.spacing / 30:
            return replace(large, rows=np.r_[large.rows, small.rows])
    parts = [graph.samples(one.rows, 300).points for one in pair]
    slack = _AS_CLOSE ** (3 if type(pair[0].surface) is type(pair[1].surface) else 1)
    bounds = [
        slack * max(rms(one.surface.distance(points)), grower.least / 3)
        for one, points in zip(pair, parts, strict=True)
    ]
    weights = np.repeat([len(one.rows) for one in pair], list(map(len, parts))) ** 0.5
    samples = Samples(np.vstack(parts), weights)
    for one in sorted(pair, key=lambda one: len(one.surface.parameters)):
        surface = refine(one.surface, samples, steps=6, tolerance=1e-2).surface
        if all(rms(surface.distance(own)) < most for own, most in zip(parts, bounds, strict=True)):
            rows = np.concatenate([one.rows for one in pair])
            return replace(large, surface=surface, rows=rows)
    return None


def _seeds(grower: ScanGrower, free: Mask) -> Indices:
    rows = np.flatnonzero(free)
    rows = rows[thinned(len(rows), max(6 * len(rows) // grower.seed_size, 500))]
    return rows[np.argsort(_roughness(grower)[rows], kind="stable")]


def _roughness(grower: ScanGrower) -> Floats:
    """How much the normals turn round each cell. Open borders count as rough."""
    graph = grower.scan.graph
    degrees = np.maximum(np.diff(graph.links.indptr), 1)
    turns = np.bincount(graph.pairs[0], 1 - np.abs(graph.cosines), len(graph)) / degrees
    turns += 0.05 * (degrees < 3)
    return graph.blurred(turns, 2 if graph.is_cloud else 7)
