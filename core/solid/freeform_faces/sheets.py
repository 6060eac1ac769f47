"""A B-spline sheet over a piece that can be seen whole from one side. It reaches past the piece."""

import numpy as np

from ...base.arrays import TINY, Floats, dot, length, rms, thinned, unit
from ...base.budget import Budget
from ...base.pose import Pose
from ...base.progress import PAUSE, Work, subtask
from ...freeform.coons_layout import coons_parameters, rectangle_parameters
from ...mesh.chains import boundary_chains
from ...mesh.graphs import distinct_links
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...splines.basis import Basis, Knots
from ...splines.least_squares import least_squares, refine_spline
from ...splines.spline import Approximation, SplineSamples
from ...surfaces.bspline_surface import BSplineSurface
from .piece import Piece

NET_COST, _SAMPLE_COST = 12.0, 0.012  # In a budget's units, to fit one net.

_MAX_CONE = np.radians(68)  # Seen from the front, a steeper sheet is under 0.4 of its length.
# RMS errors, as shares of the part's size.
_EXACT_ERROR = 1e-4  # A sheet on an exact mesh is as close as an edge has to be.
_SCAN_ERROR = 0.1  # In spacings. A scanner's noise is about half of this.
_MIN_SCAN_ERROR = 3e-4  # No eye sees less.
_MIN_SCAN_VERTICES = 30  # A smaller piece of a scan gains little by being halved.
# Times the tolerance. A sheet this close is better than two faces: on a scan, on a small piece of
# one, and on an exact mesh.
_SLACKS = 1.2, 1.6, 4.0
_MIN_NEIGHBOR_COSINE = np.cos(np.radians(78))
_MARGIN, _MARGIN_SPACINGS = 0.05, 2.5  # Past the piece: a share of each side, and more on a scan.
_SPANS = (2, 4, 8, 14)  # The nets that are tried, as the root of their number of cells.
_VERTICES_PER_CONTROL = 1.2, 0.7  # The fewest on a scan, and on an exact mesh.
_ALONG_EDGE = np.array([0.2, 0.5, 0.8])
# How far a sample may be off: a vertex, as a share of the size, and a point over an edge.
_VERTEX_DOUBT, _DOUBT_OF_SAG, _DOUBT_OF_LENGTH = 1e-4, 0.3, 0.002
_DOUBT_OF_SPACING = 0.1  # A scan's vertices may be off by so much more.
_LONG_EDGE = 1.8  # In spacings. Decimation leaves such edges, and no vertex says what lies between.
_MAX_POINTS, _MAX_EDGES = 4000, 1500  # Work limits.
_MIN_SIDE = 1e-3  # Of the size. A sliver is faired as if it were this wide.
_STEPS = 2  # Of Gauss-Newton for each net.
_WORST_PER_RMS = 4.0  # A piece may have a few points this many times as far off as is usual.
_SMOOTHING = 0.3  # Of a scan. It keeps the noise out of a fine net.


def sheet_on(piece: Piece, budget: Budget) -> Work[BSplineSurface | None]:
    """A sheet that is close enough to the piece, if there is one."""
    tolerance = max(_SCAN_ERROR * piece.spacing, _MIN_SCAN_ERROR) if piece.spacing else _EXACT_ERROR
    if not piece.mesh.facets.weights.any():
        return None
    if (sheet := (yield from _closest_sheet(piece, tolerance, budget))) is None:
        return None
    is_small = len(piece.mesh.points) < _MIN_SCAN_VERTICES
    return sheet[0] if sheet[1] < _SLACKS[is_small if piece.spacing else -1] * tolerance else None


def _closest_sheet(
    piece: Piece, tolerance: float, budget: Budget
) -> Work[tuple[BSplineSurface, float] | None]:
    """The smallest sheet within an RMS tolerance, or else the closest, with its error."""
    axis, angle = piece.normal_cone
    if angle > _MAX_CONE:
        return None
    piece = piece.with_neighbors(axis, _MIN_NEIGHBOR_COSINE)  # So that two halves meet.
    placement, mesh = piece.mesh.placement, HalfedgeMesh.of(piece.mesh.normalized())
    samples = _samples(mesh, piece.vertex_normals, axis, piece.spacing / placement.scale)
    aspect, best = _aspect(samples, piece.vertex_normals), None
    most = len(mesh.points) / _VERTICES_PER_CONTROL[not piece.spacing]
    for spans in _SPANS[: 2 if piece.is_creased else None]:  # A fine net would round a crease.
        counts = np.round(spans * np.array([aspect, 1 / aspect])).clip(1, 2 * _SPANS[-1]) + 3
        if best and counts.prod() > most + _SPANS[-1]:
            break
        yield PAUSE
        budget.spend(NET_COST + len(samples) * _SAMPLE_COST)
        spline = least_squares(Basis(tuple(Knots(int(count), 3) for count in counts)), samples)
        fit = Approximation(samples, spline, samples.project_onto(spline, samples.parameters))
        if not piece.spacing:  # Sliding would fold a net over the noise.
            fit = yield from subtask(refine_spline(fit, _STEPS, 0.1), 0, 0)
        error = placement.scale * max(rms(fit.errors), fit.worst / _WORST_PER_RMS)
        if best is None or error < best[1]:
            best = fit.spline, error
        if error < tolerance:
            break
    assert best is not None
    return BSplineSurface.of(best[0].function, False, False).moved(placement), best[1]


def _samples(mesh: HalfedgeMesh, normals: Floats, axis: Floats, spacing: float) -> SplineSamples:
    """The vertices as seen along an axis, and some points of the edges."""
    x, y, _ = Pose.along(np.zeros(3), axis).local(mesh.points)
    outline = boundary_chains(mesh)
    coons = None if spacing or not outline else coons_parameters(x + 1j * y, outline[0])
    parameters, sides = coons or rectangle_parameters(x + 1j * y)
    margins = _MARGIN + _MARGIN_SPACINGS * spacing / np.maximum(sides, spacing + TINY)
    table = np.hstack([mesh.points, (parameters + margins) / (1 + 2 * margins)])
    vertices = table[thinned(len(table), _MAX_POINTS)]
    on_edges, weights = _over_edges(mesh, table, normals, spacing)
    table, weights = np.vstack([vertices, on_edges]), np.r_[np.ones(len(vertices)), weights]
    lengths = tuple(np.multiply(sides, 1 + 2 * margins).clip(_MIN_SIDE))
    is_measured, smoothing = np.arange(len(table)) < len(vertices), _SMOOTHING * bool(spacing)
    return SplineSamples(table[:, :3], weights, table[:, 3:], is_measured, lengths, smoothing)


def _over_edges(
    mesh: HalfedgeMesh, table: Floats, normals: Floats, spacing: float
) -> tuple[Floats, Floats]:
    """Rows of the table on the arcs that the long edges are the chords of, and their weights.

    An edge that runs straight along the surface says much about it, and one that cuts deep little.
    """
    edges = distinct_links(mesh.halfedges)
    edges = edges[length(np.subtract(*mesh.points[edges.T])) > _LONG_EDGE * spacing]
    edges = edges[thinned(len(edges), _MAX_EDGES)]
    (start, end), (first, second) = table[edges.T], normals[edges.T]
    chords = (end - start)[:, :3]
    sags, shares = dot(second - first, chords) / 8, _ALONG_EDGE[:, None, None]
    rows = start + shares * (end - start)
    rows[..., :3] += 4 * shares * (1 - shares) * sags[:, None] * unit(first + second)
    doubts = _DOUBT_OF_SAG * np.abs(sags) + _DOUBT_OF_LENGTH * length(chords)
    weights = (1 + doubts / (_VERTEX_DOUBT + _DOUBT_OF_SPACING * spacing)) ** -2
    return rows.reshape(-1, table.shape[1]), np.tile(weights, len(_ALONG_EDGE)) / len(_ALONG_EDGE)


def _aspect(samples: SplineSamples, normals: Floats) -> float:
    """The root of how many more spans the sheet needs along u than along v, by length and turn."""
    own = samples[samples.is_measured]
    terms = np.column_stack([own.parameters, np.ones(len(own))])
    turns = length(
        np.linalg.lstsq(terms, normals[thinned(len(normals), _MAX_POINTS)], rcond=None)[0][:2]
    )
    needs = np.sqrt(np.multiply(samples.lengths, turns + 0.3))
    return float(np.sqrt(needs[0] / needs[1]))
