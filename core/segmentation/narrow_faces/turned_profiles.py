"""Finding the narrow chamfers, steps and counterbores at the ends of a scan's bores and shafts.

A face that is two or three edges wide is mostly softened edge, so that it passes for a fillet or
joins its neighbor. But all the way around its axis it has one profile. Hundreds of triangles fall
on each point of that, which is enough to tell its straight stretches from the softened edges.
"""

from dataclasses import replace
from itertools import compress

import numpy as np

from ...base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    indices_by_label,
    length,
    mask_of,
    unit,
)
from ...base.pose import Pose
from ...mesh.samples import Facets
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.primitive import meridian
from ...surfaces.sweeps import Revolve
from ..cells.cell_graph import CellGraph, Region, commonest_label, labels_of, relabeled
from .profile_stretches import STEP, Stretch, stretches_of
from .swept_cells import SweptCells

# Lengths are in vertex spacings.
_REACH = 12.0  # From the end of a bore. It covers a counterbore with a chamfer.
_MIN_RADIUS = 4.0  # A slimmer bore has too few triangles around it.
_MAX_FORM_ERROR = 0.25  # A bore that is less round smears its profile.
_SECTORS = 12  # A ring has triangles in each of these.
_MAX_SAMPLES = 300  # A work limit on the cells that stand for a region.
_THICKNESS = 0.25  # The cells of a straight stretch lie this near its line.
_ON_REGION = 0.1  # A stretch that lies this near a region's surface is part of that region.
_MIN_WIDTH = 9.0  # A region of this width has been fitted well, whatever its shape.
_CORNER_PER_RADIUS = 0.65  # The middle of a rounded right angle is so far from where it begins.
_EXPLAINED_SHARE = 0.9  # Of a region's cells. With so many on straight stretches, it has no others.
_OWN_SHARE = 0.6  # Of a stretch's cells. So many decide whose it is.


def with_turned_faces(graph: CellGraph, regions: list[Region], radius: float) -> list[Region]:
    """The regions, with those narrow faces. A rounding under `radius` is a softened edge."""
    labels, regions = labels_of(regions, len(graph)), list(regions)
    rims = np.bincount(labels[graph.on_border(labels)] + 1, minlength=len(regions) + 1)[1:]
    widths = [graph.area(r.cells) / graph.spacing**2 for r in regions] / (rims / 2 + TINY)
    is_wide = dict(enumerate(widths > _MIN_WIDTH))
    is_seen = np.zeros(len(graph), bool)
    for pose, point, cells in _seeds(graph, regions, widths > _MIN_WIDTH, labels < 0):
        if is_seen[cells].mean() < _EXPLAINED_SHARE:
            profile = _cells_around(SweptCells(graph, Revolve, pose, cells), point)
            is_seen[profile.cells] = True
            if trace := profile.trace(STEP):
                stretches = stretches_of(trace.stations, profile.centers, _normal_angles(profile))
                _relabel(profile, stretches, labels, regions, is_wide, radius / graph.spacing)
    return relabeled(regions, labels)


def _seeds(
    graph: CellGraph, regions: list[Region], is_wide: Mask, is_unassigned: Mask
) -> list[tuple[Pose, Floats, Indices]]:
    """Where to look: an axis, a point of its profile, and some cells to start from.

    Those are the ends of the wide bores and shafts, and the narrow or unassigned rings around
    their axes.
    """
    seeds, poses = [], list[Pose]()
    for region in compress(regions, is_wide):
        points = graph.centers[graph.subsample(region.cells, _MAX_SAMPLES)]
        if isinstance(region.surface, Cylinder | Cone) and _is_ring(region.surface.pose, points):
            is_on = np.abs(region.surface.distance(points)) < _MAX_FORM_ERROR * graph.spacing
            if is_on.mean() > 0.5:
                poses.append(pose := region.surface.pose)
                profile = _in_profile(pose, points[is_on], graph.spacing)
                ends = profile[[profile[:, 1].argmin(), profile[:, 1].argmax()]]
                seeds += [(pose, end, region.cells) for end in ends]
    origins, axes = (np.array([getattr(p, name) for p in poses]) for name in ("origin", "axis"))
    unassigned = np.flatnonzero(is_unassigned)
    pieces = graph.subgraph(unassigned).components()
    areas = [unassigned[own] for own in indices_by_label(pieces, pieces.max(initial=-1) + 1)]
    for cells in (*areas, *(region.cells for region in compress(regions, ~is_wide))):
        if not poses or len(cells) < 2 * np.pi * _MIN_RADIUS:
            continue
        points = graph.centers[graph.subsample(cells, _MAX_SAMPLES)]
        pose = poses[length(np.cross(points.mean(axis=0) - origins, axes)).argmin()]
        profile = _in_profile(pose, points, graph.spacing)
        if np.ptp(profile, axis=0).max() < _REACH and _is_ring(pose, points):
            seeds.append((pose, profile.mean(axis=0), cells))
    return [(pose, point, cells) for pose, point, cells in seeds if point[0] > _MIN_RADIUS]


def _in_profile(pose: Pose, points: Floats, spacing: float) -> Floats:
    return np.column_stack(meridian(pose.local(points))) / spacing


def _is_ring(pose: Pose, points: Floats) -> bool:
    x, y, _ = pose.local(points)
    return bool(np.histogram(np.arctan2(y, x), _SECTORS, (-np.pi, np.pi))[0].all())


def _cells_around(start: SweptCells, point: Floats) -> SweptCells:
    """The cells near a point of the profile that face as a turned surface does."""

    def admits(cells: Indices) -> Mask:
        swept = replace(start, cells=cells)
        return (length(swept.centers - point) < _REACH) & swept.slides

    graph, cells = start.graph, start.cells[admits(start.cells)]
    return replace(start, cells=graph.flood(cells, graph.all_cells, admits))


def _normal_angles(swept: SweptCells) -> Floats:
    """The angle of each cell's unsmoothed normal from the radial direction."""
    facets = Facets.by_area(swept.graph.points[swept.graph.corners[swept.cells]])
    local, normals = swept.pose.local(facets.centers), swept.pose.axes @ facets.normals.T
    return np.arctan2(normals[2], dot(normals[:2].T, unit(local[:2].T)))


def _relabel(
    profile: SweptCells,
    stretches: list[Stretch],
    labels: Indices,
    regions: list[Region],
    is_wide: dict[int, bool],
    radius: float,
) -> None:
    """Give the profile's cells to its stretches, and add a region for each one that has none."""
    graph, own, counts = profile.graph, labels[profile.cells], np.bincount(labels + 1)[1:]
    centers = graph.centers[profile.cells]
    stretches = [
        stretch
        for stretch in stretches
        if _is_ring(profile.pose, centers[stretch.distances(profile.centers) < _THICKNESS])
    ]
    if len(stretches) < 2:
        return
    surfaces = [stretch.surface(profile.pose, graph.spacing) for stretch in stretches]
    distances = np.array([stretch.distances(profile.centers) for stretch in stretches])
    targets, members = np.full(len(stretches), -1), distances < _THICKNESS
    owners = np.array([commonest_label(own[is_on]) for is_on in members])
    is_shared = (owners == owners[:, None]).sum(axis=1) > 1  # Such as a torus over a chamfer.
    for index, surface in enumerate(surfaces):
        if (label := owners[index]) >= 0:
            known, is_broad = regions[label], is_wide.get(label, False)
            offset = np.median(np.abs(known.surface.distance(centers[members[index]])))
            is_alike = type(known.surface) is type(surface) or (is_broad and not is_shared[index])
            if is_alike and offset < max(_ON_REGION * graph.spacing, is_broad * known.tolerance):
                targets[index] = label
    is_near = distances.min(axis=0) < _CORNER_PER_RADIUS * radius
    explained = np.bincount(own[is_near] + 1, minlength=len(counts) + 1)[1:]
    is_target = mask_of(targets[targets >= 0], len(counts))
    is_free = np.r_[(explained > _EXPLAINED_SHARE * counts) | is_target, True][own]
    is_new = (targets < 0) & [is_free[is_on].mean() > _OWN_SHARE for is_on in members]
    is_spare = is_free & ~np.isin(own, targets[targets >= 0])
    if not is_new.any() and not is_spare.any():
        return
    for index in np.flatnonzero(is_new).tolist():
        targets[index] = len(regions)
        regions.append(Region(surfaces[index], profile.cells[:0], _THICKNESS * graph.spacing))
    nearest = targets[distances.argmin(axis=0)]
    is_moved = is_free & (nearest >= 0) & (is_near | (is_spare & (own >= 0)))
    labels[profile.cells[is_moved]] = nearest[is_moved]
