"""Extrusions that are read off an exact mesh's folds, such as lettering and the teeth of a gear.

Such a wall is a run of narrow flats that fold gently from one rim to the other. Seen along it, the
ends of the folds are points of the profile, so nothing has to be fitted.
"""

from dataclasses import replace
from itertools import compress

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, depth_first_order

from ...base.arrays import (
    Floats,
    Indices,
    Mask,
    dot,
    edge_keys,
    indices_by_label,
    length,
    pair_keys,
    unit,
)
from ...base.pose import Pose
from ...mesh.chains import Chain
from ...mesh.graphs import components, two_way_graph
from ...part.curves import Conic
from ...part.edge_fitting import fit_outline
from ...surfaces.cylinder import Cylinder
from ...surfaces.profile import Profile
from ...surfaces.surface_table import offsets_by_label
from ...surfaces.sweeps import Extrusion
from ..patches import Patches
from .flats import LOW_POLY_SAG
from .fragments import MIN_KINK, SMOOTH_COSINE

_MIN_FLATS = 4  # Or short arcs. Fewer may be a designer's own.
_MAX_CHANCE_FLATS = 6  # A cylinder of more is no accident of a smooth curve.
_MAX_WIDTH_RATIO = 4.0  # A flat that is so much wider than its neighbor is a straight wall.
_MAX_SKEW = 2e-5  # Of the size. The ends of a fold lie this near one line of the extrusion.
_MAX_LEAN = 0.05  # RMS, of the flats out of a wall's direction. Zigzag folds twist them a little.
_MAX_ERROR = 1e-4  # Of the size. The other rim lies this near the curve through the first.
_MIN_COSINE = np.cos(np.radians(10))  # Between a wall's direction and the mean of its folds.
_ON_CIRCLE = 1e-6  # Of the size. Folds that lie this near a circle are a cylinder's.
_MARGIN = 0.3  # Of its last step. So far a profile runs on, which keeps it clear of its other end.


def with_extrusions(patches: Patches) -> Patches:
    """A copy of an exact mesh's patches, with one extrusion for each such run."""
    pairs, ends = _folds(patches)
    polygons, labels, surfaces = patches.polygons, patches.labels.copy(), list(patches.surfaces)
    runs = components(count := len(polygons.graph), pairs)
    graph, sizes = two_way_graph(count, pairs), np.bincount(runs)
    folds = dict(zip(pair_keys(pairs[:, 0], pairs[:, 1], count).tolist(), ends, strict=True))
    for flats in compress(indices_by_label(runs, len(sizes)), sizes >= _MIN_FLATS):
        cells, normals = polygons.triangles(flats), polygons.graph.normals[flats]
        owners = np.where(labels[cells] < 0, -1 - polygons.facet_of[cells], labels[cells])
        lean = np.linalg.eigvalsh(normals.T @ normals)[0] / len(flats)
        if len(np.unique(owners)) < _MIN_FLATS or lean > _MAX_LEAN**2:
            continue
        chain = _longest_row(graph, flats)
        row = np.r_[chain.vertices, chain.vertices[: chain.closed]]
        between = np.array([folds[key] for key in edge_keys(row[:-1], row[1:], count).tolist()])
        if wall := _wall(patches, flats, chain, between):
            labels[cells] = len(surfaces)
            surfaces.append(wall)
    return replace(patches, labels=labels, surfaces=surfaces)


def _longest_row(graph: csr_array, flats: Indices) -> Chain:
    """The flats of a run from one of its ends to the other, or else all around it."""
    if (np.diff(graph.indptr)[flats] == 2).all():
        return Chain(depth_first_order(graph, flats[0], return_predecessors=False), True)
    start = breadth_first_order(graph, flats[0], return_predecessors=False)[-1]
    order, before = breadth_first_order(graph, start)
    row = [order[-1]]
    while row[-1] != start:
        row.append(before[row[-1]])
    return Chain(np.array(row), False)


def _folds(patches: Patches) -> tuple[Indices, Floats]:
    """The pairs (k, 2) of flats that may be parts of one wall, and an edge (k, 2, 3) of each."""
    mesh, flats, graph = patches.mesh, patches.polygons.facet_of, patches.polygons.graph
    is_loose, others = _are_loose(patches), mesh.opposite_faces
    faces, sides = np.nonzero(is_loose[:, None] & mesh.halfedges_facing(is_loose))
    cells = np.column_stack([faces, others[faces, sides]])
    ends = mesh.points[mesh.halfedges[faces, sides]]
    spans = length(ends[:, 1] - ends[:, 0])
    keys = pair_keys(flats[faces], flats[cells[:, 1]], len(graph))
    order = np.argsort(-spans)
    order = order[flats[cells[order, 0]] < flats[cells[order, 1]]]
    rows = order[np.unique(keys[order], return_index=True)[1]]
    pairs, labels, ends = flats[cells[rows]], patches.labels[cells[rows]], ends[rows]

    cosines = np.abs(dot(*graph.normals[pairs.T]))
    ways = unit(ends[:, 1] - ends[:, 0])[:, None]
    across = np.cross(ways, graph.normals[pairs])
    widths = np.ptp(dot(graph.points[graph.corners[pairs]], across[:, :, None]), axis=2)
    is_alike = widths.max(axis=1) < _MAX_WIDTH_RATIO * widths.min(axis=1)
    is_alike |= (labels < 0).all(axis=1)
    is_fine = np.arccos(cosines.clip(max=1)) * widths.max(axis=1) / 8 < LOW_POLY_SAG
    is_gentle = dot(*mesh.facets.normals[cells[rows].T]) > SMOOTH_COSINE
    normals = [offsets_by_label(patches.surfaces, own, ends[:, 0])[1] for own in labels.T]
    is_round = np.array([own.name != "PLANE" for own in patches.surfaces], bool)
    is_arc = np.r_[is_round & ~_are_inexact(patches), False][labels].any(axis=1)
    is_tangent = (np.abs(dot(*normals)) > np.cos(MIN_KINK)) & is_arc
    is_fold = is_gentle & is_alike & is_fine & ~(is_tangent & (labels[:, 0] != labels[:, 1]))
    return pairs[is_fold], ends[is_fold]


def _are_loose(patches: Patches) -> Mask:
    """The triangles that are free, or on a plane, or on a cylinder that may be an accident."""
    count, flats = len(patches.surfaces), patches.polygons.facet_of
    keys = np.unique(pair_keys(patches.labels + 1, flats, len(flats)))
    sizes = np.bincount(keys // len(flats), minlength=count + 1)[1:]
    limits = {"PLANE": 1, "CYLINDER": _MAX_CHANCE_FLATS}
    is_loose = sizes <= np.array([limits.get(own.name, 0) for own in patches.surfaces])
    is_loose |= _are_inexact(patches)
    return np.r_[is_loose & ~patches.is_typed, True][patches.labels]


def _are_inexact(patches: Patches) -> Mask:
    """The cylinders that are off their vertices by more than rounding, but by less than a chord."""
    is_cylinder = np.array([surface.name == "CYLINDER" for surface in patches.surfaces], bool)
    errors = patches.errors
    return is_cylinder & (errors > patches.polygons.precision) & (errors < _MAX_SKEW)


def _wall(
    patches: Patches, flats: Indices, chain: Chain, folds: Floats
) -> Extrusion | Cylinder | None:
    """The surface that some flats lie on, given a row through them and its folds (k, 2, 3)."""
    vertices = patches.polygons.vertices(flats)
    slack = _MAX_ERROR + 2 * patches.mesh.quantization
    for axis in _directions(patches, flats, folds):
        pose = Pose.along(vertices.mean(axis=0), axis)
        rim = folds[np.arange(len(folds)), (folds @ axis).argmin(axis=1)]
        stations = _distinct(pose.local(rim)[:2].T, chain.closed)
        if not chain.closed and len(stations) > 1:
            first = _beyond(patches.polygons.vertices(chain.vertices[:1]), pose, stations)
            last = _beyond(patches.polygons.vertices(chain.vertices[-1:]), pose, stations[::-1])
            stations = _distinct(np.vstack([first, stations, last]), False)
        wall = _surface(pose, stations, chain.closed) if len(stations) > 2 else None
        if wall and np.abs(wall.distance(vertices)).max() < slack:
            return wall
    return None


def _directions(patches: Patches, flats: Indices, folds: Floats) -> list[Floats]:
    """The likely directions of a wall. Where its rims are divided unlike, its folds zigzag."""
    ways, mesh = folds[:, 1] - folds[:, 0], patches.mesh
    mean = np.linalg.eigh(ways.T @ ways)[1][:, -1]
    if length(np.cross(ways, mean)).max() < _MAX_SKEW + 2 * mesh.quantization:
        return [mean]
    cells = patches.polygons.triangles(flats)
    is_outer = ~np.isin(mesh.opposite_faces[cells], cells)
    sides = unit(np.subtract(*mesh.points[mesh.halfedges[cells][is_outer].T]))
    options = sides, mesh.facets.normals[mesh.opposite_faces[cells][is_outer]]
    nearest = (own[np.abs(own @ mean).argmax()] for own in options if len(own))
    return [own for own in nearest if abs(own @ mean) > _MIN_COSINE]


def _distinct(stations: Floats, closed: bool) -> Floats:
    is_new = length(stations - np.roll(stations, 1, axis=0)) > _MAX_SKEW
    is_new[0] |= not closed
    return stations[is_new]


def _beyond(vertices: Floats, pose: Pose, stations: Floats) -> Floats:
    """The vertex that lies farthest before the first of some stations."""
    points = pose.local(vertices)[:2].T
    return points[(points @ (stations[0] - stations[1])).argmax()]


def _surface(pose: Pose, stations: Floats, closed: bool) -> Extrusion | Cylinder | None:
    if len(stations) > _MIN_FLATS:
        curve = fit_outline(pose.origin + stations @ pose.axes[:2], [], _ON_CIRCLE)
        if isinstance(curve, Conic):
            return Cylinder(curve.pose, float(curve.radii[0]))
    steps = np.diff(np.vstack([stations, stations[: int(closed)]]), axis=0)
    spans = length(steps)
    if spans.min() < _MAX_SKEW or dot(steps[:-1], steps[1:]).min() < 0:
        return None
    profile = Profile.through(stations, closed)
    return Extrusion(pose, profile if closed else profile.extended(*_MARGIN * spans[[0, -1]]))
