"""Measuring the bevel that each edge of a sharp part had, as the blend that comes closest to it."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    dot,
    indices_by_label,
    length,
    sample_by_weight,
    unit,
)
from ..base.progress import PAUSE, Work
from ..mesh.halfedge_mesh import HalfedgeMesh
from ..part.junctions import SAME_POINT
from ..part.model import NO_FACE, Blend, Convexity, Part
from ..part.rounding import ball_on

_SAME_SIZE = 0.1  # One bevel's widths differ by up to this share, as it slides along other edges.
_MAX_LEAN = 0.25  # The sine by which a bevel's faces lean along its edge. At its end it is more.
_MAX_FOLD = 0.8  # Of an edge's angle. A chamfer folds by half of it, and a sharp edge by all.
_MIN_BEVELED = 0.25  # Of an edge's border. The rest runs through the corners at its ends.
_MAX_SAMPLES = 64  # A work limit on the triangles that give a radius.
_ALONG = np.linspace(0, 1, 33)  # So many points tell two edges of the same faces apart.


@dataclass(frozen=True)
class _Measured:
    blend: Blend
    radii: tuple[float, float]  # The least and the greatest that its rows of vertices suggest.
    length: float


def with_measured_blends(sharp: Part, mesh: HalfedgeMesh, band: Mask) -> Work[Part]:
    """The part with a blend on each edge that had a bevel. Its faces have the band shared out."""
    labels, measured = np.full(len(band), -1), {}
    for index, face in sharp.faces.items():
        labels[face.triangles] = index
    cells, sides = np.nonzero(band[:, None] & (labels[:, None] != labels[mesh.opposite_faces]))
    pairs = np.column_stack([cells, mesh.opposite_faces[cells, sides]])
    ends = mesh.points[mesh.halfedges[cells, sides]]
    middles, spans = ends.mean(axis=1), length(ends[:, 1] - ends[:, 0]) + TINY
    for edge, own in _by_nearest_edge(sharp, labels[pairs], middles).items():
        yield PAUSE
        weights = spans[own] * _are_on_bevel(
            sharp, edge, middles[own], mesh.facets.normals[pairs[own]]
        )
        if weights.sum() > _MIN_BEVELED * spans[own].sum():
            own = own[
                sample_by_weight(np.square(weights), _MAX_SAMPLES)
            ]  # The short ones are in corners.
            is_chamfer = bool(band[pairs[own, 1]].mean() < 0.5)  # Its one row has gone to one side.
            rows = mesh.facets.corners[pairs[own, 0]].reshape(-1, 3)
            found = _measure(sharp, edge, ends[own].reshape(-1, 3), rows, is_chamfer)
            if found[0].radius > SAME_POINT:
                measured[edge] = _Measured(*found, float(weights.sum()))
    blends = zip(measured, _equalized([*measured.values()]), strict=True)
    return replace(
        sharp, edges={**sharp.edges, **{n: replace(sharp.edges[n], blend=own) for n, own in blends}}
    )


def _by_nearest_edge(sharp: Part, pairs: Indices, points: Floats) -> dict[int, Indices]:
    """Some points between pairs of faces, sorted by the nearest crease between the same two."""
    creases, found = defaultdict(list), dict[int, Indices]()
    for index, edge in sharp.edges.items():
        if edge.convexity is not Convexity.SMOOTH and NO_FACE not in sharp.sides[index]:
            creases[frozenset(sharp.sides[index])].append(index)
    distinct, numbers = np.unique(np.sort(pairs, axis=1), axis=0, return_inverse=True)
    members = indices_by_label(numbers.ravel(), len(distinct))
    for pair, own in zip(distinct.tolist(), members, strict=True):
        if edges := creases[frozenset(pair)]:
            paths = (sharp.edges[edge].points_at(sharp.points, _ALONG) for edge in edges)
            nearest = np.argmin([length(points[own, None] - path).min(axis=1) for path in paths], 0)
            found |= {edges[rank]: own[nearest == rank] for rank in np.unique(nearest).tolist()}
    return found


def _are_on_bevel(sharp: Part, edge: int, points: Floats, normals: Floats) -> Mask:
    """Whether pairs of triangles, with normals (n, 2, 3), lie along the bevel of an edge."""
    left, right = (face.normals(points) for face in sharp.faces_along(edge))
    is_square = np.abs(dot(normals, unit(np.cross(left, right))[:, None])).max(axis=1) < _MAX_LEAN
    turns = np.arccos(dot(left, right).clip(-1, 1))
    return is_square & (dot(normals[:, 0], normals[:, 1]) > np.cos(_MAX_FOLD * turns))


def _measure(
    sharp: Part, edge: int, middle: Floats, rows: Floats, is_chamfer: bool
) -> tuple[Blend, tuple[float, float]]:
    """The blend through a bevel's middle vertices, and the range of radii of the rows beside it."""
    supports, points = ball_on(sharp, edge, Blend(0.0, ())).supports, np.vstack([middle, rows])
    creases = supports.balls(points, 0.0)
    sines = length(creases.first - creases.second) / 2  # Of half the turn.
    if is_chamfer:
        radii = np.add(*supports.distances(points)) / (2 * sines**2 + TINY)
    else:
        radii = supports.radii_through(points)
    slopes = sines / (length(creases.first + creases.second) / 2 + TINY)
    radius, setback = np.median(
        [radii[: len(middle)], (radii * slopes)[: len(middle)]], axis=1
    ).tolist()
    is_even = np.ptp(slopes) < _SAME_SIZE * slopes.mean()
    blend = Blend(
        radius, sharp.sides[edge], is_chamfer, 0.0 if is_even else setback, is_mitered=True
    )
    low, high = np.quantile(radii, (0.05, 0.95)).tolist()
    return blend, (low, high)


def _equalized(measured: list[_Measured]) -> list[Blend]:
    """The blends, with one size for all that it suits. A lopsided bevel suits a wider range."""
    lengths = np.array([own.length for own in measured])
    radii, setbacks = (
        np.array([getattr(own.blend, name) for own in measured]) for name in ("radius", "setback")
    )
    radii = _shared(radii, np.reshape([own.radii for own in measured], (-1, 2)), lengths)
    setbacks = _shared(setbacks, np.column_stack([setbacks, setbacks]), lengths * (setbacks > 0))
    sizes = zip(measured, radii.tolist(), setbacks.tolist(), strict=True)
    return [replace(own.blend, radius=radius, setback=setback) for own, radius, setback in sizes]


def _shared(sizes: Floats, ranges: Floats, weights: Floats) -> Floats:
    """The sizes, after the commonest has replaced all in whose range it lies, and so on."""
    sizes, is_open = sizes.copy(), weights > 0
    while is_open.any():
        order = np.flatnonzero(is_open)[np.argsort(sizes[is_open])]
        totals = np.r_[0, np.cumsum(weights[order])]
        low, high = (np.searchsorted(sizes[order], sizes[order] * own) for own in (0.99, 1.01))
        size = sizes[leader := order[(totals[high] - totals[low]).argmax()]]
        suits = (
            is_open
            & (ranges[:, 0] < size * (1 + _SAME_SIZE))
            & (size < ranges[:, 1] * (1 + _SAME_SIZE))
        )
        suits[leader] = True
        sizes[suits], is_open[suits] = size, False
    return sizes
