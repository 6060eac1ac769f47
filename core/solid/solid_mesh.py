"""A rebuilt part as a polygon mesh with UVs, true normals and sharp edges, colored by its error."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import (
    Floats,
    Index,
    Indices,
    dot,
    edge_keys,
    group_sums,
    length,
    thinned,
    unit,
)
from ..base.pose import Pose
from ..base.progress import Work, collected
from ..mesh.polygons import ngons_of, quads_of
from ..mesh.samples import Facets
from ..part.model import Face
from ..results.meshing import PolygonMesh
from ..results.result import MIN_COLOR_RANGE, Result, color_scale
from .building import CHECK_SEGMENTS
from .face_meshing import FaceMesh
from .faults import Crossings
from .flaws import FAR
from .rebuilding import RebuiltPart
from .tessellation import Tessellation, tessellate
from .vertex_errors import vertex_errors

_SHARP = np.cos(np.radians(2))  # Faces that meet at less are tangent, to the eye.
_SHARP_FACET = np.cos(np.radians(35))  # The same for facets, which stand for a smooth surface.
_INSET = 1e-4  # Of the way to a polygon's middle. A cone's apex has a normal only from one side.
_UV_MARGIN = 0.01  # Of the part's size, between the islands.


@dataclass(frozen=True, eq=False)
class SolidMesh:
    result: Result
    faces: Indices  # The solid's face for each polygon, or -1 for a facet.
    normals: Floats  # For each corner.
    sharp_edges: Indices  # (k, 2)
    segments: int  # More than was asked for, if the faces would have crossed.
    flaws: Floats  # Points (n, 3) at which it is far from its source, or open.


@dataclass(frozen=True, eq=False)
class _Island:
    """The polygons of one face, or all of the facets."""

    corners: Indices
    sizes: Indices
    uvs: Floats
    normals: Floats


def solid_mesh(
    part: RebuiltPart, segments: int, color_range: float, crossings: Crossings
) -> Work[SolidMesh]:
    """Mesh a part with so many segments to a circle, or with more where those are too coarse."""
    tessellation, segments = yield from _sound_tessellation(part, segments, crossings)
    solid, points = tessellation.solid, tessellation.points
    islands = yield from collected(
        _face_island(solid.faces[n], mesh, points) for n, mesh in tessellation.meshes.items()
    )
    islands.append(_facet_island(solid.facets, points))
    corners, sizes, normals = (
        np.concatenate([getattr(island, name) for island in islands])
        for name in ("corners", "sizes", "normals")
    )
    faces = np.repeat([*tessellation.meshes, -1], [len(island.sizes) for island in islands])
    uvs, vertices = (
        _packed([island.uvs for island in islands if len(island.uvs)]),
        part.source.placement(points),
    )
    mesh = PolygonMesh(vertices, corners, sizes, uvs, np.zeros(len(sizes), bool), len(points))
    sharp_edges = _sharp_edges(mesh, normals, faces.repeat(sizes) < 0)
    normals = _smoothed_on_facets(mesh, normals, faces.repeat(sizes) < 0)

    yield 1.0
    placement = part.source.placement
    far = FAR * part.source.diagonal
    errors, covered = vertex_errors(part.comparison, points, corners, faces.repeat(sizes), far)
    least = MIN_COLOR_RANGE * placement.scale
    record = part.record() | color_scale(part.deviation, least, color_range)
    pose = Pose.at((vertices.min(axis=0) + vertices.max(axis=0)) / 2)
    result = Result(mesh, pose, placement.scale * errors, covered, record, part.distance)
    return SolidMesh(result, faces, normals, sharp_edges, segments, placement(part.flaws.points))


def _sound_tessellation(
    part: RebuiltPart, segments: int, crossings: Crossings
) -> Work[tuple[Tessellation, int]]:
    """The first tessellation from this fineness on that is as sound as the one that was checked."""
    checked = part.tessellation
    allowed = None
    for count in (segments, 2 * segments):
        if count == CHECK_SEGMENTS or segments < CHECK_SEGMENTS < count:
            break
        tried = yield from tessellate(checked.solid, count)
        if not tried.failures:
            if not (crossed := len((yield from crossings(tried.points, tried.triangles)))):
                return tried, count
            allowed = allowed or len((yield from crossings(checked.points, checked.triangles)))
            if allowed and crossed:  # The source crosses itself, so no fineness would help.
                return tried, count
    return checked, CHECK_SEGMENTS


def _face_island(face: Face, mesh: FaceMesh, points: Floats) -> _Island:
    if face.surface.name == "PLANE":
        polygons = ngons_of(mesh.triangles, mesh.grid)
    else:
        polygons = quads_of(
            mesh.triangles, mesh.grid, face.surface.name in ("CYLINDER", "CONE", "EXTRUSION")
        )
    slots, sizes = np.concatenate(polygons), np.array(list(map(len, polygons)), Index)
    corners, owners = mesh.triangles.ravel()[slots], np.arange(len(sizes)).repeat(sizes)
    middles = group_sums(owners, points[corners], len(sizes)) / sizes[:, None]
    normals = face.surface.normal(points[corners] + _INSET * (middles[owners] - points[corners]))
    coordinates = mesh.coordinates.reshape(-1, 2)[slots]
    if face.surface.name != "PLANE":  # A quad across the cut has a corner a whole turn away.
        is_closed = [span.closed for span in face.surface.spans]
        offsets = coordinates - coordinates[np.cumsum(sizes) - sizes][owners]
        coordinates -= 2 * np.pi * np.round(offsets / (2 * np.pi)) * is_closed
        coordinates *= _speeds(face, coordinates)
    return _Island(corners, sizes, coordinates, face.side * normals)


def _speeds(face: Face, coordinates: Floats) -> Floats:
    """The mean length of one unit of u, and of v, at some coordinates (n, 2) of a face's chart."""
    u, v = (coordinates[thinned(len(coordinates), 200)] * (face.side, 1)).T
    here, *moved = (face.surface.points_at(u + du, v + dv) for du, dv in 1e-6 * np.eye(3, 2, -1))
    return length(np.array(moved) - here).mean(axis=1) / 1e-6


def _facet_island(facets: Indices, points: Floats) -> _Island:
    """The facets, each with its own place in a square of UVs."""
    measured = Facets.by_area(points[facets])
    columns = max(int(np.ceil(np.sqrt(len(facets)))), 1)
    cells = np.column_stack(np.divmod(np.arange(len(facets)), columns))
    uvs = (
        (cells[:, None] + [[0, 0], [0.9, 0], [0, 0.9]])
        * np.sqrt(2 * measured.weights.sum())
        / columns
    )
    sizes = np.full(len(facets), 3, Index)
    return _Island(facets.ravel(), sizes, uvs.reshape(-1, 2), measured.normals.repeat(3, axis=0))


def _packed(islands: list[Floats]) -> Floats:
    """The islands' UVs side by side in rows, tallest first, within the unit square."""
    islands = [uvs - uvs.min(axis=0) for uvs in islands]
    islands = [uvs @ [[0, 1], [-1, 0]] if np.argmax(uvs.max(axis=0)) else uvs for uvs in islands]
    sizes = np.array([np.ptp(uvs, axis=0) for uvs in islands]) + _UV_MARGIN
    width = max(np.sqrt(sizes.prod(axis=1).sum()), sizes[:, 0].max())
    x = y = top = 0.0
    for index in np.argsort(-sizes[:, 1], kind="stable").tolist():
        if x + sizes[index, 0] > width:
            x, y = 0.0, top
        islands[index] = islands[index] - islands[index].min(axis=0) + (x, y)
        x, top = x + sizes[index, 0], max(top, y + sizes[index, 1])
    return np.vstack(islands) / max(width, top)


def _sharp_edges(mesh: PolygonMesh, normals: Floats, is_facet: np.ndarray) -> Indices:
    """The edges (k, 2) at both ends of which the two polygons' normals differ."""
    following = np.arange(1, len(mesh.corners) + 1)
    following[mesh.starts + mesh.sizes - 1] = mesh.starts
    keys = edge_keys(mesh.corners, mesh.corners[following], len(mesh.vertices))
    order = np.argsort(keys)
    is_pair = np.diff(keys[order]) == 0
    own, twins = order[:-1][is_pair], order[1:][is_pair]
    cosines = dot(normals[own], normals[following[twins]]) + dot(
        normals[following[own]], normals[twins]
    )
    is_sharp = cosines / 2 < np.where(is_facet[own] | is_facet[twins], _SHARP_FACET, _SHARP)
    return np.column_stack([mesh.corners[own], mesh.corners[following[own]]])[is_sharp]


def _smoothed_on_facets(mesh: PolygonMesh, normals: Floats, is_facet: np.ndarray) -> Floats:
    """The normals, with those of the facets averaged at each vertex that has no crease."""
    means = unit(group_sums(mesh.corners, normals, len(mesh.vertices)))[mesh.corners]
    is_smooth = dot(means, normals) > np.sqrt((1 + _SHARP_FACET) / 2)
    return np.where((is_facet & is_smooth)[:, None], means, normals)
