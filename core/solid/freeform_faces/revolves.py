"""Revolves that are read off an exact mesh's rings, such as a lamp's shade or a modeled vase.

A modeler's circles are seldom round enough for Segment, and a drawn profile lies on no primitive.
But each ring is a point of the profile, so nothing is fitted, and the faces meet on the rings.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from ...base.arrays import Floats, Indices, Mask, dot, indices_by_label, length, unit
from ...base.pose import Pose
from ...mesh.chains import Chain, chains_of
from ...mesh.graphs import distinct_links
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.rings import Rings, rings_among
from ...mesh.triangulation import cross_2d
from ...part.curves import Conic
from ...part.edge_fitting import fit_outline
from ...part.model import FaceSurface
from ...segmentation.cells.coplanar_facets import EXPORT_ERROR
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.plane import Plane
from ...surfaces.primitive import meridian
from ...surfaces.profile import Profile
from ...surfaces.sphere import Sphere
from ...surfaces.sweeps import Revolve
from ...surfaces.torus import Torus
from ..patches import Patches
from .flats import LOW_POLY_SAG
from .fragments import SMOOTH_COSINE
from .sweeps import with_margin

# Lengths are shares of the part's size.
_MAX_WOBBLE = 0.015  # Of a ring's radius. Circles that were scaled or smoothed by eye have less.
_MAX_MOVE = 3e-3  # Of a vertex onto its circle. A coarse ring's chords are farther off.
_MIN_UNSETTLED = 0.25  # Of a band's area. With less on no true face, it is left to those.
_MIN_STEPS = 3  # Of a curved profile. Fewer are a designer's chamfers.
_MAX_WIDTH_RATIO = 4.0  # A band that is so much wider than its neighbor is a straight wall.
_MAX_SAG = 2 * LOW_POLY_SAG  # Of a profile's chord. A coarser one shows as a cone.
_MAX_OFF_LINE = 5e-5  # A station this near a line is on it, as far as its edges can tell.
_ON_CIRCLE = 1e-5  # Stations that lie this near a circle were drawn on it.
_MAX_LEAN = 0.03  # A designer's draft or taper is steeper, on a mesh that wobbles so much.
_MARGIN = 0.3  # Of its shorter end step. So far a profile runs on.


def with_revolves(patches: Patches, max_bulge: float) -> Patches:
    """A copy with turned faces on the rings that have none yet."""
    mesh, is_unsettled = patches.mesh, _are_unsettled(patches)
    if not is_unsettled.any():
        return patches
    is_near = mesh.around(mesh.vertices_of(is_unsettled), 2)
    rings = rings_among(mesh.points, distinct_links(mesh.halfedges[is_near]))
    if not len(rings := _with_poles(mesh, _round_ones(mesh, rings, max_bulge))):
        return patches
    pairs, bands = _bands(patches, rings, is_unsettled)
    labels, surfaces = patches.labels.copy(), list(patches.surfaces)
    members = indices_by_label(rings.owners, len(rings))
    cells = dict(zip(map(frozenset, pairs.tolist()), bands, strict=True))
    for chain in chains_of(len(rings), pairs):
        vertices = [rings.vertices[members[ring]] for ring in chain.vertices]
        if not (found := _stations(mesh.points, rings, chain, vertices)):
            continue
        for run, surface in _faces(*found, chain.closed):
            for pair in pairwise(chain.vertices[run].tolist()):
                labels[cells[frozenset(pair)]] = len(surfaces)
            surfaces.append(surface)
    return replace(patches, labels=labels, surfaces=surfaces).connected()


def _are_unsettled(patches: Patches) -> Mask:
    """The triangles that are free or extruded, or on a round face that only approximates them."""
    names = np.array([own.name for own in patches.surfaces], str)
    is_loose = (names != "PLANE") & (patches.errors > EXPORT_ERROR + patches.mesh.quantization)
    is_loose |= names == "EXTRUSION"
    return np.r_[is_loose, True][patches.labels]


def _slack(radii: Floats) -> Floats:
    return np.minimum(_MAX_WOBBLE * radii, _MAX_MOVE)


def _wobbles(mesh: HalfedgeMesh, rings: Rings) -> Floats:
    """How far each ring's farthest vertex is off its circle."""
    offsets = mesh.points[rings.vertices] - rings.centers[rings.owners]
    heights = dot(offsets, rings.axes[rings.owners])
    errors = np.hypot(heights, length(offsets) - rings.radii[rings.owners])
    np.maximum.at(wobbles := np.zeros(len(rings)), rings.owners, errors)
    return wobbles


def _round_ones(mesh: HalfedgeMesh, rings: Rings, max_bulge: float) -> Rings:
    """The rings that lie near their circles, and are no prisms."""
    sags = rings.radii * (1 - np.cos(np.pi / np.bincount(rings.owners)))
    return rings[(_wobbles(mesh, rings) < _slack(rings.radii)) & (sags < max_bulge)]


def _with_poles(mesh: HalfedgeMesh, rings: Rings) -> Rings:
    """The rings, and one of no radius for each vertex that has a whole ring around it."""
    arcs = distinct_links(mesh.halfedges)
    arcs, owners = np.vstack([arcs, arcs[:, ::-1]]), np.full(len(mesh.points), -1)
    by_size = np.argsort(-rings.radii[rings.owners])  # A ball's meridians cross its first ring.
    owners[rings.vertices[by_size]] = rings.owners[by_size]
    arcs = arcs[owners[arcs[:, 1]] >= 0]
    spokes = np.column_stack([arcs[:, 0], owners[arcs[:, 1]]])
    spokes, counts = np.unique(spokes, axis=0, return_counts=True)
    poles, around = spokes[counts == np.bincount(rings.owners)[spokes[:, 1]]].T
    poles, first = np.unique(poles, return_index=True)
    return Rings(
        np.r_[rings.owners, len(rings) + np.arange(len(poles))],
        np.r_[rings.vertices, poles],
        np.vstack([rings.centers, mesh.points[poles]]),
        np.vstack([rings.axes, rings.axes[around[first]]]),
        np.r_[rings.radii, np.zeros(len(poles))],
    )


def _bands(patches: Patches, rings: Rings, is_unsettled: Mask) -> tuple[Indices, list[Indices]]:
    """The pairs (k, 2) of coaxial rings that lack a face between them, and their triangles."""
    mesh, is_typed = patches.mesh, np.r_[patches.is_typed, False][patches.labels]
    owners, by_size = np.full((2, len(mesh.points)), -1), np.argsort(rings.radii[rings.owners])
    for row, order in zip(owners, (by_size, by_size[::-1]), strict=True):
        row[rings.vertices[order]] = rings.owners[order]  # Its largest ring, and its smallest.
    found = np.full((len(mesh.triangles), 2), -1)
    cells = np.flatnonzero((owners[0, mesh.triangles] >= 0).all(axis=1))
    for rows in product(range(2), repeat=3):
        low, middle, high = np.sort(owners[rows, mesh.triangles[cells]], axis=1).T
        is_band = (low < high) & ((middle == low) | (middle == high))
        reach = np.maximum(rings.radii[low], rings.radii[high])
        offsets = rings.centers[high] - rings.centers[low]
        is_band &= length(np.cross(rings.axes[low], rings.axes[high])) < 2 * _MAX_WOBBLE
        is_band &= length(np.cross(offsets, rings.axes[low])) < _slack(reach + length(offsets))
        found[cells[is_band]] = np.column_stack([low, high])[is_band]
    cells = np.flatnonzero(found[:, 0] >= 0)
    pairs, bands = np.unique(found[cells], axis=0, return_inverse=True)
    votes = mesh.facets.weights[cells] * (is_unsettled[cells] - _MIN_UNSETTLED)
    is_kept = np.bincount(bands.ravel(), votes, len(pairs)) > 0
    # No face is true on a ring that wobbles, however well it fits.
    sides = np.bincount(rings.owners) * (rings.radii > 0)
    is_whole = np.bincount(bands.ravel(), None, len(pairs)) == sides[pairs].sum(axis=1)
    is_off = _wobbles(mesh, rings) > _MAX_OFF_LINE + 2 * mesh.quantization
    is_kept |= is_whole & is_off[pairs].any(axis=1)
    is_kept &= np.bincount(bands.ravel(), is_typed[cells], len(pairs)) == 0
    is_kept &= (np.bincount(pairs[is_kept].ravel(), None, len(rings))[pairs] <= 2).all(axis=1)
    members = indices_by_label(bands.ravel(), len(pairs))
    return pairs[is_kept], [cells[members[band]] for band in np.flatnonzero(is_kept)]


def _stations(
    points: Floats, rings: Rings, chain: Chain, vertices: list[Indices]
) -> tuple[Pose, Floats, Floats] | None:
    """The axis of some rings, the radius and height of each, and how far its vertices are off."""
    centers, axes, radii = (own[chain.vertices] for own in (rings.centers, rings.axes, rings.radii))
    offsets = centers - centers.mean(axis=0)
    axis = np.linalg.eigh((axes.T * radii**2) @ axes + offsets.T @ offsets)[1][:, -1]
    pose = Pose.along(centers.mean(axis=0), axis)
    places = [np.column_stack(meridian(pose.local(points[own]))) for own in vertices]
    stations = np.array([own.mean(axis=0) for own in places])
    stations[radii == 0, 0] = 0
    wobbles = np.array([length(own - at).max() for own, at in zip(places, stations, strict=True)])
    # A wall that leans by less than its rings wobble was meant to be upright, or level.
    steps = np.abs(np.diff(stations, axis=0))
    noise = np.minimum(np.minimum(wobbles[1:], wobbles[:-1]), _MAX_LEAN * length(steps))
    for values, is_same in zip(stations.T, noise > steps.T, strict=True):
        runs = np.r_[0, np.cumsum(~is_same)]
        values[:] = (np.bincount(runs, values) / np.bincount(runs))[runs]
    is_apart = length(np.diff(stations, axis=0)).min() > _ON_CIRCLE
    return (pose, stations, wobbles) if is_apart and wobbles.max() < _slack(radii).max() else None


def _faces(
    pose: Pose, stations: Floats, wobbles: Floats, closed: bool
) -> Iterator[tuple[Indices, FaceSurface]]:
    """The stations of each face in order, and its surface."""
    order = np.arange(len(stations))
    if closed:  # It starts and ends at its sharpest corner.
        ways = unit(stations - np.roll(stations, 1, axis=0))
        order = (dot(ways, np.roll(ways, -1, axis=0)).argmin() + np.r_[order, 0]) % len(order)
    bends = _bends(stations[order], wobbles[order])
    path = stations[order[bends]]
    steps = np.diff(path, axis=0)
    spans, cosines = length(steps), dot(unit(steps[:-1]), unit(steps[1:]))
    wider, narrower = np.maximum(spans[:-1], spans[1:]), np.minimum(spans[:-1], spans[1:])
    is_smooth = (cosines > SMOOTH_COSINE) & (wider < _MAX_WIDTH_RATIO * narrower)
    is_smooth &= np.arccos(cosines.clip(-1, 1)) * wider / 8 < _MAX_SAG
    if closed and is_smooth.all():  # One face would need two seams.
        is_smooth[len(is_smooth) // 2] = False
    for start, stop in pairwise([0, *(1 + np.flatnonzero(~is_smooth)), len(steps)]):
        for first, last, surface in _surfaces(pose, path[start : stop + 1]):
            yield order[bends[start + first] : bends[start + last] + 1], surface


def _bends(path: Floats, wobbles: Floats) -> Indices:
    """The ends of a path, and the points at which it leaves a straight line."""
    bends = [0]
    for end in range(2, len(path)):
        offsets = path[bends[-1] : end + 1] - path[bends[-1]]
        noise = np.minimum(wobbles[bends[-1] : end + 1] / 2, _MAX_LEAN * length(offsets[-1]) / 2)
        is_off = np.abs(cross_2d(offsets, unit(offsets[-1]))) > np.maximum(noise, _MAX_OFF_LINE)
        if is_off.any() or offsets[-2] @ (offsets[-1] - offsets[-2]) < 0:
            bends.append(end - 1)
    return np.array([*bends, len(path) - 1])


def _surfaces(pose: Pose, run: Floats) -> list[tuple[int, int, FaceSurface]]:
    """The faces along a smooth run of stations, each with its first and its last."""
    count = len(run) - 1
    if count < _MIN_STEPS:
        return [(n, n + 1, _straight(pose, run[n], run[n + 1])) for n in range(count)]
    if arc := _turned_arc(pose, run):
        return [(0, count, arc)]
    # Readers lose the seam of a revolve at its pole, so that gets a cap of its own.
    first, last = int(run[0, 0] == 0), count - int(run[-1, 0] == 0)
    faces = [(0, 1, _cap(pose, run[0], run[1]))] if first else []
    faces += [(last, count, _cap(pose, run[-1], run[-2]))] if last < count else []
    own = run[first : last + 1]
    if len(own) < 3:
        return [*faces, (first, last, _straight(pose, own[0], own[1]))]
    margin = _MARGIN * float(length(own[[0, -1]] - own[[1, -2]]).min())
    return [*faces, (first, last, with_margin(Revolve(pose, Profile.through(own, False)), margin))]


def _cap(pose: Pose, pole: Floats, rim: Floats) -> FaceSurface:
    radius, depth = rim - pole
    if abs(depth) < _MAX_LEAN * radius:
        return _straight(pose, pole, rim)
    ball = (radius**2 + depth**2) / (2 * depth)
    return Sphere(Pose(pose.origin + (pole[1] + ball) * pose.axis, pose.axes), float(abs(ball)))


def _straight(pose: Pose, start: Floats, end: Floats) -> FaceSurface:
    (radius, height), (rise, run) = (start + end) / 2, end - start
    middle = Pose(pose.origin + height * pose.axis, pose.axes)
    if abs(run) < _MAX_OFF_LINE < abs(rise):
        return Plane(middle)
    if abs(rise) < _MAX_OFF_LINE < abs(run):
        return Cylinder(middle, float(radius))
    return Cone(middle, float(radius), float(np.arctan(rise / run)))


def _turned_arc(pose: Pose, stations: Floats) -> Sphere | Torus | None:
    arc = fit_outline(np.column_stack([stations, np.zeros(len(stations))]), [], _ON_CIRCLE)
    if not isinstance(arc, Conic):
        return None
    (radius, height, _), tube = arc.pose.origin, float(arc.radii[0])
    center = Pose(pose.origin + height * pose.axis, pose.axes)
    if abs(radius) < _MAX_OFF_LINE:
        return Sphere(center, tube)
    return Torus(center, float(radius), tube) if radius > tube else None
