"""Splitting a selection into the welded, connected pieces that each get one surface."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Indices, distinct_rows
from ..base.errors import FitError
from ..base.progress import PAUSE, Work
from ..mesh.connectivity import islands, voxel_sample, weld
from ..mesh.triangle_mesh import TriangleMesh

_MAX_ISLANDS = 100  # A work limit: each is a whole fit.
_DEBRIS_SHARE = 0.01  # Of the largest island's vertices. A smaller island is left out as debris.
_MAX_DEBRIS_VERTICES = 50  # An island with this many is fitted, however large the others are.
_MAX_LINKED_POINTS = 30_000  # A work limit. A larger cloud is linked by a point of each voxel.
_VOXEL = 0.01  # Of the size. Pieces of such a cloud are islands if they lie two or three apart.
_UV_STEPS = 2**20  # Per UV unit. UVs are rounded to these, so that rounding errors cut no seams.


@dataclass(frozen=True, eq=False)
class Island:
    mesh: TriangleMesh  # Welded.
    indices: Indices  # The vertices of the selection that belong to the island.
    vertex_map: Indices  # The vertex of `mesh` for each of `indices`.
    uvs: Floats | None  # (n, 2), for the vertices of `mesh`.


def mesh_islands(mesh: TriangleMesh, as_one: bool) -> Work[tuple[list[Island], int]]:
    """Return the connected islands, and how many more were left out as debris."""
    if 2 * np.count_nonzero(np.bincount(mesh.triangles.ravel())) < len(mesh.points):
        mesh = replace(mesh, triangles=mesh.triangles[:0])  # A cloud with a few stray faces.
    yield PAUSE
    is_dense_cloud = not len(mesh.triangles) and len(mesh.points) > _MAX_LINKED_POINTS
    welded, vertex_map = (mesh, np.arange(len(mesh.points))) if is_dense_cloud else weld(mesh)
    yield PAUSE
    pieces: list[Indices] = [np.arange(len(welded.points))]
    if not as_one:
        pieces = islands(*voxel_sample(mesh, _VOXEL)) if is_dense_cloud else islands(welded)
    return _split(Island(welded, np.arange(len(vertex_map)), vertex_map, None), pieces)


def uv_islands(mesh: TriangleMesh, uvs: Floats) -> tuple[list[Island], int]:
    """Return the islands of a UV map (m, 3, 2), and how many more were left out as debris."""
    if not len(mesh.triangles):
        raise FitError("UVs need faces, and none are selected. Select faces, or set Layout to Auto")
    if not np.isfinite(uvs).all():
        raise FitError("Some UVs are not numbers. Unwrap the selection, or set Layout to Auto")
    corners, uvs = mesh.triangles.ravel(), uvs.reshape(-1, 2)
    keys = np.column_stack([weld(mesh)[1][corners], np.round(uvs * _UV_STEPS)])
    first, vertex_map = distinct_rows(keys)
    cut = mesh.with_vertices(corners[first], vertex_map.reshape(-1, 3))
    _require_few(len(pieces := islands(cut)), "UV islands")
    return _split(Island(cut, corners, vertex_map, uvs[first]), pieces)


def _split(whole: Island, pieces: Sequence[Indices]) -> tuple[list[Island], int]:
    """Make an island of each piece, given largest first, and count those that are too small."""
    if len(pieces) == 1 and whole.uvs is None:
        return [whole], 0
    min_vertices = min(_DEBRIS_SHARE * len(pieces[0]), _MAX_DEBRIS_VERTICES)
    _require_few(sum(len(piece) >= min_vertices for piece in pieces), "islands")
    kept = []
    for piece, mesh in zip(pieces, whole.mesh.split(pieces), strict=True):
        if len(piece) >= min_vertices:
            renumbered = np.full(len(whole.mesh.points), -1)
            renumbered[piece] = np.arange(len(piece))
            vertex_map = renumbered[whole.vertex_map]
            inside = vertex_map >= 0
            indices, first = np.unique(whole.indices[inside], return_index=True)
            uvs = None if whole.uvs is None else whole.uvs[piece]
            kept.append(Island(mesh, indices, vertex_map[inside][first], uvs))
    return kept, len(pieces) - len(kept)


def _require_few(count: int, noun: str) -> None:
    if count > _MAX_ISLANDS:
        raise FitError(
            f"The selection has {count} {noun}, and the limit is {_MAX_ISLANDS}. "
            "Select one connected area"
        )
