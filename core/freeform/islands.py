"""A selection as the welded pieces that each get one sheet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Indices, distinct_rows
from ..base.errors import FitError
from ..mesh.connectivity import islands, weld
from ..mesh.triangle_mesh import TriangleMesh

MOST_SHEETS = 100

_CRUMB = 0.01  # Of the largest island's vertices,
_SURELY_MEANT = 50  # unless it has this many.
_UV_GRAIN = 2**20


@dataclass(frozen=True, eq=False)
class Island:
    mesh: TriangleMesh  # Welded.
    rows: Indices  # The vertices of the selection that belong to it,
    places: Indices  # and which vertex of the patch each is.
    uvs: Floats | None = None


def mesh_islands(mesh: TriangleMesh, as_one: bool) -> tuple[list[Island], int]:
    """The islands, and how many more were too small to be meant."""
    if 2 * np.count_nonzero(np.bincount(mesh.triangles.ravel())) < len(mesh.points):
        mesh = replace(mesh, triangles=mesh.triangles[:0])  # A cloud with a few stray faces.
    welded, places = weld(mesh)
    pieces = [np.arange(len(welded.points))] if as_one else islands(welded)
    return _meant(list(_cut(welded, pieces, np.arange(len(places)), places, None)))


def uv_islands(mesh: TriangleMesh, uvs: Floats) -> tuple[list[Island], int]:
    """Cut along the seams of a UV map, given as (m, 3, 2)."""
    if not len(mesh.triangles):
        raise FitError("UVs need faces, and none are selected. Select faces, or set Layout to Auto")
    if not np.isfinite(uvs).all():
        raise FitError("Some UVs are not numbers. Unwrap the selection, or set Layout to Auto")
    rows, uvs = mesh.triangles.ravel(), uvs.reshape(-1, 2)
    first, places = distinct_rows(np.column_stack([weld(mesh)[1][rows], np.round(uvs * _UV_GRAIN)]))
    cut = mesh.with_vertices(rows[first], places.reshape(-1, 3))
    _require_few(len(pieces := islands(cut)), "UV islands")
    return _meant(list(_cut(cut, pieces, rows, places, uvs[first])))


def _cut(
    mesh: TriangleMesh,
    pieces: Sequence[Indices],
    rows: Indices,
    places: Indices,
    uvs: Floats | None,
) -> Iterator[Island | None]:
    """None stands for a crumb."""
    fewest = min(_CRUMB * len(pieces[0]), _SURELY_MEANT)
    _require_few(sum(len(piece) >= fewest for piece in pieces), "islands")
    for piece, part in zip(pieces, mesh.split(pieces), strict=True):
        if len(piece) < fewest:
            yield None
            continue
        number = np.full(len(mesh.points), -1)
        number[piece] = np.arange(len(piece))
        inside = number[places] >= 0
        own, first = np.unique(rows[inside], return_index=True)
        yield Island(part, own, number[places[inside][first]], None if uvs is None else uvs[piece])


def _meant(pieces: list[Island | None]) -> tuple[list[Island], int]:
    return [one for one in pieces if one], sum(one is None for one in pieces)


def _require_few(count: int, noun: str) -> None:
    if count > MOST_SHEETS:
        raise FitError(
            f"The selection has {count} {noun}, and the limit is {MOST_SHEETS}. "
            "Select one connected area"
        )
