"""A B-spline sheet over a piece of mesh. It reaches a little past the piece.

A stiff net is fitted to the piece as it unrolls, and then bent until it is close enough.
"""

import numpy as np

from ...base.arrays import Floats, Index, Indices, dot, length, thinned, unit
from ...base.budget import Budget
from ...mesh.graphs import distinct_links
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.triangulation import cross_2d
from ...splines.basis import Basis, Knots
from ...splines.least_squares import least_squares
from ...splines.projection import FootPoints
from ...splines.spline import Spline, SplineSamples
from ...surfaces.bspline_surface import BSplineSurface
from .bending import Targets, bent_onto
from .flats import usual_sag
from .piece import Piece
from .unrolling import Unrolling

_LAYOUT_COST, _NET_COST, _SAMPLE_COST = 5.0, 4.0, 0.003  # In a budget's units.

# Lengths are shares of the part's size.
_EXACT_ERROR = 1.5e-4  # A sheet on an exact mesh is about as close as an edge has to be.
_SCAN_ERROR = 0.2  # In spacings. A scanner's noise hardly ever reaches this.
_SCAN_ERRORS = 1e-3, 1.6e-3  # No eye sees less, and with more a face would stray from its scan.
# Times its tolerance, on a scan and on an exact mesh. A sheet this near is better than two faces.
_SLACKS = 2.2, 3.0
# Of the layout, likewise. A scan's wider margin crumples short of a hemisphere.
_MAX_STRAINS = 0.35, 0.55
_TURN_PER_SPAN = np.radians(50)  # A cubic follows such an arc to within 0.1% of its radius.
_MARGIN, _MARGIN_SPACINGS = 0.1, 2.5  # Past the piece: a share of its width, and more on a scan.
_STAND_IN_MARGIN = 0.2  # Its edges hardly move, and a wide margin wraps around a thin handle.
_RIM_SHARE = 0.5  # Of a stand-in's warp. Its outline is followed more closely, to meet its edges.
_MIN_MARGIN = 3e-4  # An edge may move about this far when it is made.
_STIFFNESS = 0.04  # Of the width. The first net is faired as if its points were so far off.
_MAX_BENDS, _MAX_CONTROLS = 6, 2500  # Work limits.
_CONTROLS_PER_VERTEX, _FEW_CONTROLS = (0.8, 4.0), 60  # The most on a scan, and on an exact mesh.
_SHARE_OF_SAG = 0.3  # A coarse mesh's vertices need not be met much better than its chords do.
_DEEPEST_SAG = 2.0  # Times the usual. An exporter keeps all of its chords to one limit.
_DOUBT_OF_LENGTH = 0.004  # How far a point over a straight edge may be off.
_LONG_EDGE = 1.8  # In spacings. Decimation leaves such edges, and no vertex says what lies between.
_MAX_POINTS = 4000  # A work limit.
_RIM, _INSIDE = 200, 500  # The points that are spread along the outline, and along all edges.
_MAX_JUMP = 0.1  # In parameters, between two foot points of one point.
_MAX_FOLDED = 0.003  # Of the area. A few slivers lie face down on any surface.


def sheet_on(piece: Piece, budget: Budget) -> BSplineSurface | None:
    """A sheet that is close enough to the piece, if there is one."""
    if not piece.mesh.facets.weights.any():
        return None
    if piece.spacing and not piece.warp:
        piece = piece.with_neighbors()  # So that two halves meet.
    budget.spend(_LAYOUT_COST + 3 * _SAMPLE_COST * len(piece.cells))
    if piece.unrolling.strain > _MAX_STRAINS[not piece.spacing]:
        return None
    vertices = thinned(len(piece.mesh.points), _MAX_POINTS)
    samples, targets = _samples(piece, vertices)
    most = _FEW_CONTROLS + _CONTROLS_PER_VERTEX[not piece.spacing] * len(vertices)

    def may_refine(bends: int, basis: Basis) -> bool:
        budget.spend(_NET_COST + _SAMPLE_COST * (len(samples) + 5 * basis.size))
        return bends < _MAX_BENDS and basis.size < min(most, _MAX_CONTROLS)

    budget.spend(2 * (_NET_COST + _SAMPLE_COST * len(samples)))
    stiff = _stiff_spline(piece.unrolling, samples, len(vertices))
    spline, feet = bent_onto(stiff, targets, samples.parameters, may_refine)
    worst = (feet.unsigned_distances / targets.tolerances).max()
    if worst > _SLACKS[not piece.spacing] or _is_folded(piece.unit_mesh, vertices, feet):
        return None
    sheet = BSplineSurface.of(spline.function, False, False)
    # Where a sheet comes back to itself, a reader would take a point for one of the other layer.
    if np.abs(sheet.foot_points(samples.points).parameters - feet.parameters).max() > _MAX_JUMP:
        return None
    return sheet.moved(piece.mesh.placement)


def _samples(piece: Piece, vertices: Indices) -> tuple[SplineSamples, Targets]:
    """Some vertices of the piece at size 1, and then points over its edges, with their layout."""
    mesh, layout, scale = piece.unit_mesh, piece.unrolling, piece.mesh.placement.scale
    spacings = _STAND_IN_MARGIN if piece.warp else _MARGIN_SPACINGS
    margin = _MARGIN * layout.width + (_MIN_MARGIN + spacings * piece.spacing) / scale
    sides = np.ptp(layout.positions, axis=0) + 2 * margin
    parameters = (layout.positions - layout.positions.min(axis=0) + margin) / sides
    if piece.spacing:
        sag, error = np.inf, np.clip(_SCAN_ERROR * piece.spacing, *_SCAN_ERRORS) / scale
    else:
        sag = usual_sag(mesh)
        error = _EXACT_ERROR / scale + _SHARE_OF_SAG * sag
    table, spacing = np.hstack([mesh.points, parameters]), piece.spacing / scale
    on_edges, doubts = _over_edges(mesh, table, piece.vertex_normals, spacing, _DEEPEST_SAG * sag)
    points, parameters = np.split(np.vstack([table[vertices], on_edges]), [3], axis=1)
    ones = np.ones(len(points))
    samples = SplineSamples(points, ones, parameters, ones > 0, tuple(sides))
    if not piece.warp:
        return samples, Targets(points, error + np.r_[np.zeros(len(vertices)), doubts])
    shares = np.where(np.isin(vertices, mesh.boundary_edges), _RIM_SHARE, 1.0)
    return samples, Targets(points, piece.warp / scale * np.r_[shares, np.ones(len(doubts))])


def _stiff_spline(layout: Unrolling, samples: SplineSamples, vertex_count: int) -> Spline:
    """The smallest net that can turn as the piece does, fitted at the layout's parameters."""
    spans = np.ceil(layout.turns / _TURN_PER_SPAN).clip(1, vertex_count // 4 + 1)
    basis = Basis(tuple(Knots(int(count) + 3, 3) for count in spans))
    return least_squares(basis, samples, (_STIFFNESS * layout.width) ** 2)


def _is_folded(mesh: HalfedgeMesh, vertices: Indices, feet: FootPoints) -> bool:
    """Whether the triangles among some vertices, whose feet come first, lie face down."""
    flat = np.full((len(mesh.points), 2), np.nan)
    flat[vertices] = feet.parameters[: len(vertices)]
    first, second, third = flat[mesh.triangles.T]
    is_down = cross_2d(second - first, third - first) < 0
    return bool(mesh.facets.weights @ is_down > _MAX_FOLDED * mesh.facets.weights.sum())


def _over_edges(
    mesh: HalfedgeMesh, table: Floats, normals: Floats, spacing: float, max_sag: float
) -> tuple[Floats, Floats]:
    """Rows of the table on the arcs that the long edges are the chords of, and their doubts.

    An edge that runs straight along the surface says much about it, and one that cuts deep little.
    """
    edges = np.vstack([mesh.boundary_edges, distinct_links(mesh.halfedges)])
    spans = length(np.subtract(*mesh.points[edges.T]))
    is_outer = np.arange(len(edges)) < len(mesh.boundary_edges)
    steps = [spans[own].sum() / count for own, count in ((is_outer, _RIM), (~is_outer, _INSIDE))]
    counts = spans / np.where(is_outer, *steps) * (spans > _LONG_EDGE * spacing)
    counts = np.diff(np.cumsum(counts).astype(Index), prepend=0)
    rows = np.arange(len(edges)).repeat(counts)
    shares = (np.arange(1, len(rows) + 1) - (np.cumsum(counts) - counts)[rows]) / (counts[rows] + 1)
    (start, end), (first, second) = table[edges[rows].T], normals[edges[rows].T]
    sags = (dot(second - first, (end - start)[:, :3]) / 8).clip(-max_sag, max_sag)
    arches = 4 * shares * (1 - shares)
    table = start + shares[:, None] * (end - start)
    table[:, :3] += (arches * sags)[:, None] * unit(first + second)
    return table, arches * np.minimum(np.abs(sags) + _DOUBT_OF_LENGTH * spans[rows], max_sag)
