"""Finding the narrow chamfers, steps and counterbores at the ends of a scan's bores and shafts.

A face that is two or three edges wide is mostly softened edge, so that it passes for a fillet or
joins its neighbor. But all the way around its axis it has one profile. Hundreds of triangles fall
on each place of that, which is enough to tell its straight stretches from the softened edges.
"""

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
from ..cells.cell_graph import CellGraph, Region, commonest_label, labels_of, relabeled
from .profile_stretches import stretches_of
from .profile_trace import Profile

# Lengths are in vertex spacings.
_REACH = 12.0  # From the end of a bore. It covers a counterbore with a chamfer.
_MIN_RADIUS = 4.0  # A slimmer bore has too few triangles around it.
_MAX_FORM_ERROR = 0.25  # A bore that is less round smears its profile.
_MAX_TWIST = 0.35  # The part of a normal that may point around the axis.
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
    for pose, place, cells in _places(graph, regions, widths > _MIN_WIDTH, labels < 0):
        is_new = is_seen[cells].mean() < _EXPLAINED_SHARE
        if is_new and (profile := _profile_at(graph, pose, place, cells)):
            is_seen[profile.cells] = True
            _relabel(graph, profile, labels, regions, is_wide, radius / graph.spacing)
    return relabeled(regions, labels)


def _places(
    graph: CellGraph, regions: list[Region], is_wide: Mask, is_gray: Mask
) -> list[tuple[Pose, Floats, Indices]]:
    """Where to look: an axis, a point of its profile, and some cells to start from.

    Those are the ends of the wide bores and shafts, and the narrow or gray rings around their axes.
    """
    places, poses = [], list[Pose]()
    for region in compress(regions, is_wide):
        points = graph.centers[graph.subsample(region.cells, _MAX_SAMPLES)]
        if isinstance(region.surface, Cylinder | Cone) and _is_ring(region.surface.pose, points):
            is_on = np.abs(region.surface.distance(points)) < _MAX_FORM_ERROR * graph.spacing
            if is_on.mean() > 0.5:
                poses.append(pose := region.surface.pose)
                profile = _in_profile(pose, points[is_on], graph.spacing)
                ends = profile[[profile[:, 1].argmin(), profile[:, 1].argmax()]]
                places += [(pose, end, region.cells) for end in ends]
    origins, axes = (np.array([getattr(p, name) for p in poses]) for name in ("origin", "axis"))
    gray = np.flatnonzero(is_gray)
    pieces = graph.subgraph(gray).components()
    areas = [gray[own] for own in indices_by_label(pieces, pieces.max(initial=-1) + 1)]
    for cells in (*areas, *(region.cells for region in compress(regions, ~is_wide))):
        if not poses or len(cells) < 2 * np.pi * _MIN_RADIUS:
            continue
        points = graph.centers[graph.subsample(cells, _MAX_SAMPLES)]
        pose = poses[length(np.cross(points.mean(axis=0) - origins, axes)).argmin()]
        profile = _in_profile(pose, points, graph.spacing)
        if np.ptp(profile, axis=0).max() < _REACH and _is_ring(pose, points):
            places.append((pose, profile.mean(axis=0), cells))
    return [place for place in places if place[1][0] > _MIN_RADIUS]


def _in_profile(pose: Pose, points: Floats, spacing: float) -> Floats:
    return np.column_stack(meridian(pose.local(points))) / spacing


def _is_ring(pose: Pose, points: Floats) -> bool:
    x, y, _ = pose.local(points)
    return bool(np.histogram(np.arctan2(y, x), _SECTORS, (-np.pi, np.pi))[0].all())


def _profile_at(graph: CellGraph, pose: Pose, place: Floats, cells: Indices) -> Profile | None:
    """The cells around a place that face as a turned surface does, flooded from these."""

    def in_profile(cells: Indices) -> Floats:
        return _in_profile(pose, graph.centers[cells], graph.spacing)

    def outward(cells: Indices) -> Floats:
        return unit(np.cross(np.cross(pose.axis, graph.centers[cells] - pose.origin), pose.axis))

    def admits(cells: Indices) -> Mask:
        twists = dot(graph.normals[cells], np.cross(pose.axis, outward(cells)))
        return (length(in_profile(cells) - place) < _REACH) & (np.abs(twists) < _MAX_TWIST)

    if not len(cells := cells[admits(cells)]):
        return None
    cells = graph.flood(cells, graph.all_cells, admits)
    facets, points = Facets.by_area(graph.points[graph.corners[cells]]), in_profile(cells)
    angles = np.arctan2(facets.normals @ pose.axis, dot(facets.normals, outward(cells)))
    lengths = facets.weights / graph.spacing**2 / (2 * np.pi * points[:, 0].clip(1))
    return Profile(pose, cells, points, angles, lengths)


def _relabel(
    graph: CellGraph,
    profile: Profile,
    labels: Indices,
    regions: list[Region],
    is_wide: dict[int, bool],
    radius: float,
) -> None:
    """Give the profile's cells to its stretches, and add a region for each one that has none."""
    own, counts = labels[profile.cells], np.bincount(labels + 1)[1:]
    stretches = [
        stretch
        for stretch in stretches_of(profile)
        if _is_ring(profile.pose, graph.centers[profile.cells[stretch.members]])
    ]
    if len(stretches) < 2:
        return
    surfaces = [stretch.surface(profile.pose, graph.spacing) for stretch in stretches]
    homes = np.full(len(stretches), -1)
    owners = np.array([commonest_label(own[stretch.members]) for stretch in stretches])
    is_shared = (owners == owners[:, None]).sum(axis=1) > 1  # Such as a torus over a chamfer.
    for index, (stretch, surface) in enumerate(zip(stretches, surfaces, strict=True)):
        if (label := owners[index]) >= 0:
            known = regions[label].surface
            offsets = known.distance(graph.centers[profile.cells[stretch.members]])
            if np.median(np.abs(offsets)) < _ON_REGION * graph.spacing and (
                type(known) is type(surface) or (is_wide.get(label) and not is_shared[index])
            ):
                homes[index] = label
    distances = np.array([stretch.distances(profile.points) for stretch in stretches])
    is_near = distances.min(axis=0) < _CORNER_PER_RADIUS * radius
    explained = np.bincount(own[is_near] + 1, minlength=len(counts) + 1)[1:]
    is_home = mask_of(homes[homes >= 0], len(counts))
    is_free = np.r_[(explained > _EXPLAINED_SHARE * counts) | is_home, True][own]
    is_new = (homes < 0) & [is_free[stretch.members].mean() > _OWN_SHARE for stretch in stretches]
    is_spare = is_free & ~np.isin(own, homes[homes >= 0])
    if not is_new.any() and not is_spare.any():
        return
    for index in np.flatnonzero(is_new).tolist():
        homes[index] = len(regions)
        regions.append(Region(surfaces[index], profile.cells[:0], _THICKNESS * graph.spacing))
    nearest = homes[distances.argmin(axis=0)]
    is_moved = is_free & (nearest >= 0) & (is_near | (is_spare & (own >= 0)))
    labels[profile.cells[is_moved]] = nearest[is_moved]
