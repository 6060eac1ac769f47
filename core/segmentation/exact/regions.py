"""Splitting an exact mesh into regions: curved surfaces first, then planes.

The polygons that no curved surface takes are planes, unless they run on gently as freeform does.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from ...base.arrays import TINY, Indices, Mask, dot, indices_by_label
from ...base.progress import Work
from ...estimation.refinement import refine
from ...mesh.graphs import components
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.primitive import meridian
from ..cells.cell_graph import CellGraph, Region, labels_of, relabeled
from .context import with_coaxial_chamfers, with_enclosed_triangles
from .growing import ERRORS_PER_TOLERANCE, ExactGrower
from .search import CurvedSearch

_MIN_HOST_TRIANGLES = 10  # A smaller region's surface is too unsure to take in another region.
_FRAGMENT_SHARE = 0.95  # Of a region's triangles. The rest may be slivers that fit nothing.
_MAX_CHANCE_TAPER = np.radians(10)  # A cone that opens more is none by chance.
_MAX_ROUGH_GROUPS = 80  # A work limit. A part has a few such faces, and a sculpture hundreds.
_MIN_SEEDS = 200  # About two batches, which cost little more than one seed does.
_GENTLE = np.cos(np.radians(32))  # Just past 30°, the fold of a cylinder with 12 sides.
_LOG_WIDTH_RATIO = np.log(3.0)  # The facets of one surface differ in width by less.
_LOG_AREA_RATIO = 0.25  # The facets in neighboring rows of a curved grid differ in area by less.
_MAX_PLANES_IN_A_RUN = 3  # More similar polygons than this, at gentle angles, are a curved surface.
_MAX_UNEVEN_PLANES = 16  # The same bound for a run that has a polygon of outsized area.
_MAX_AREA_PER_MEAN = 1.5  # No facet of an evenly divided surface is larger.


def curved_regions(grower: ExactGrower, seeds: Indices) -> Work[list[Region]]:
    """Grow curved regions of polygons around the seeds. The regions are disjoint."""
    similar = _similar_facets(grower, grower.graph.all_cells)
    # Seeds on a face's border tend to leave the face, so a few get company from farther in.
    seeds = similar.flood(seeds, similar.all_cells, limit=_MIN_SEEDS)
    return (yield from CurvedSearch(grower, similar.components()).run(seeds))


def _similar_facets(grower: ExactGrower, free: Mask) -> CellGraph:
    """The graph that links free polygons of about one width where they meet gently."""
    graph, widths = grower.graph, np.log(grower.coplanar.widths + TINY)
    first, second = graph.pairs
    gentle = free[first] & free[second] & (np.abs(graph.cosines) > _GENTLE)
    return graph.with_links(gentle & (np.abs(widths[first] - widths[second]) < _LOG_WIDTH_RATIO))


def triangle_regions(
    grower: ExactGrower,
    faces: CellGraph,
    curved: list[Region],
    wanted: Mask,
    searched: Mask | None = None,
) -> list[Region]:
    """Turn curved regions into disjoint regions of triangles, and add the `wanted` planes.

    Loose fits are tried on the wanted polygons too, or only on those that were `searched`.
    """
    coplanar, kept = grower.coplanar, list[Region]()
    labels, free = np.full(len(faces), -1), np.ones(len(faces), bool)

    def assign(regions: Iterable[Region]) -> None:
        taken = []
        for region in sorted(regions, key=lambda region: -len(region.cells)):
            cells = coplanar.triangles(region.cells)
            if free[cells].mean() > 0.5:
                taken.append(replace(region, cells=cells[free[cells]]))
                free[cells] = False
        for region in taken:
            cells = faces.flood(region.cells, free, grower.membership_test(region, faces))
            labels[cells], free[cells] = len(kept), False
            kept.append(replace(region, cells=cells))

    def remaining() -> Mask:
        free_areas = np.bincount(coplanar.facet_of, free * (faces.areas + TINY))
        return free_areas > coplanar.graph.areas / 50

    assign(_straightened(grower, region) for region in _without_slices(grower, curved))
    groups = _similar_facets(grower, remaining()).components()
    is_tried = np.bincount(groups, wanted if searched is None else searched) > 0
    is_rough = (np.bincount(groups) > _MAX_PLANES_IN_A_RUN) & is_tried
    rough_labels = np.where(is_rough, np.cumsum(is_rough) - 1, -1)[groups]
    rough = indices_by_label(rough_labels, is_rough.sum())
    rough.sort(key=lambda cells: -coplanar.graph.area(cells))
    assign(filter(None, map(grower.fit_to_chords, rough[:_MAX_ROUGH_GROUPS])))

    labels = _without_fragments(grower, faces, kept, labels)
    labels = with_enclosed_triangles(coplanar, kept, labels)
    kept, free = with_coaxial_chamfers(coplanar, kept, labels), labels < 0

    # Two facets are one polygon at an inflection. But a polygon that is partly left is a plane.
    is_remaining = remaining()
    planes = _planes(grower, is_remaining, wanted)
    numbers = labels_of(planes, len(is_remaining))[coplanar.facet_of]
    plane_labels = np.where(numbers < 0, -1, len(kept) + numbers)
    labels = np.where(is_remaining[coplanar.facet_of], plane_labels, labels)
    kept += planes
    return relabeled(kept, labels)


def _straightened(grower: ExactGrower, region: Region) -> Region:
    """The region on a cylinder, if it is on a cone only because its few facets hardly curve."""
    if not isinstance(cone := region.surface, Cone) or abs(cone.half_angle) > _MAX_CHANCE_TAPER:
        return region
    samples = grower.graph.samples(region.cells, 200)
    radius = float(meridian(cone.pose.local(samples.points))[0].mean())
    fit = refine(Cylinder(cone.pose, radius), samples, steps=30)
    is_as_close = fit.cost**0.5 < region.tolerance / ERRORS_PER_TOLERANCE
    return replace(region, surface=fit.surface) if is_as_close else region


def _planes(grower: ExactGrower, remaining: Mask, wanted: Mask) -> list[Region]:
    """The planes of the wanted polygons that remain, except for the facets of freeform surfaces."""
    graph, free, planes = grower.graph, remaining.copy(), list[Region]()
    is_split = np.bincount(graph.pairs[0], grower.are_level(*graph.pairs), len(remaining)) > 0
    cells = np.flatnonzero(wanted & remaining & ~_facets_of_freeform(grower, remaining))
    for cell in cells[np.argsort(-graph.areas[cells])].tolist():
        if free[cell]:
            planes.append(grower.whole_plane(cell, free) if is_split[cell] else grower.plane(cell))
            free[planes[-1].cells] = False
    return planes


def _without_slices(grower: ExactGrower, curved: list[Region]) -> list[Region]:
    """Drop the runs of cones and cylinders that are only the rows or columns of a curved grid."""
    graph = grower.graph
    strips = [
        strip
        for strip in curved
        if len(strip.surface.parameters) in (5, 6) and graph.is_strip(strip.cells)
    ]
    labels, (first, second) = labels_of(strips, len(graph)), graph.pairs
    is_alike = np.abs(np.log(graph.areas[first] / graph.areas[second])) < _LOG_AREA_RATIO
    is_alike &= (np.abs(graph.cosines) > _GENTLE) & (labels[first] > labels[second])
    ends = labels[np.column_stack(graph.pairs)[is_alike & (labels[second] >= 0)]]
    pairs, shared = np.unique(ends, axis=0, return_counts=True)
    sizes = np.bincount(labels + 1)[1:]
    pairs = pairs[shared > sizes[pairs].max(axis=1) / 3]
    # Cylinders side by side are the arcs of one profile.
    axes = np.reshape(
        [strip.surface.pose.axis * ("radius" in strip.surface.sizes()) for strip in strips], (-1, 3)
    )
    runs = components(len(strips), pairs[np.abs(dot(*axes[pairs.T])) < 1 - 1e-6])
    is_slice = np.r_[np.bincount(runs)[runs] > _MAX_PLANES_IN_A_RUN, False][labels]
    return [
        strip for strip in curved if not (strip in strips and is_slice[strip.cells].mean() > 0.5)
    ]


def _without_fragments(
    grower: ExactGrower, faces: CellGraph, regions: list[Region], labels: Indices
) -> Indices:
    """New labels, in which a region that lies on its larger neighbors is shared out among them.

    Cuts and stray vertices break a surface up, and two tori share their facets at an inflection.
    """
    labels, members = labels.copy(), [region.cells for region in regions]
    by_area = np.argsort([faces.area(cells) for cells in members])
    ranks = np.argsort(by_area)
    test_of = cache(lambda label: grower.membership_test(regions[label], faces))
    for small in by_area.tolist():
        cells = members[small]
        hosts = np.unique(labels[faces.neighbors(cells)])
        hosts = hosts[(hosts >= 0) & (ranks[hosts] > ranks[small])]
        hosts = [host for host in hosts if len(regions[host].cells) >= _MIN_HOST_TRIANGLES]
        if not hosts:
            continue
        admitted = np.array([test_of(host)(cells) for host in hosts])
        if admitted.any(axis=0).mean() > _FRAGMENT_SHARE:
            order = np.argsort(-admitted.sum(axis=1))
            labels[cells] = np.array(hosts)[order][admitted[order].argmax(axis=0)]
            for host in hosts:
                members[host] = np.r_[members[host], cells[labels[cells] == host]]
    return labels


def _facets_of_freeform(grower: ExactGrower, free: Mask) -> Mask:
    """The free polygons that go on gently through several others of their own width."""
    widths, groups = grower.coplanar.widths, _similar_facets(grower, free).components()
    counts, areas = np.bincount(groups), grower.graph.areas
    is_polygon = grower.coplanar.triangle_counts > 1
    is_outsized = areas > _MAX_AREA_PER_MEAN * (np.bincount(groups, areas) / counts)[groups]
    are_flats = (counts <= _MAX_UNEVEN_PLANES) & (np.bincount(groups, is_outsized & is_polygon) > 0)
    facets = free & ((counts > _MAX_PLANES_IN_A_RUN) & ~are_flats)[groups]
    return facets | (widths <= 2 * grower.coplanar.precision)
