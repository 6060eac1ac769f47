"""Reading a selection on a scan as a band of bevel faces with walls around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ...base.arrays import Floats, Index, Indices, Mask, dot
from ...base.progress import PAUSE, Work, collected
from ...mesh.graphs import distance_graph
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.neighbors import kd_tree
from ...mesh.samples import Samples
from ...segmentation.fits.quick_fits import refine_on_inliers
from ...segmentation.graph.border_angles import offsets_by_node
from ...segmentation.segmenting import Segmenter
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.plane import Plane
from ..neighborhood import FilletNeighborhood, width_of
from ..walls import Wall, WallFinder
from .blend_region import KEPT, BlendRegion
from .sharing import shared_out

_MISSED_WIDTH = 0.35  # Of the selection's width. A rough selection may miss so much on each side.
_SOFT_RINGS = 4  # Of triangles. A scan's softened edges and outliers are no wider.
_SOFT_DEPTH = 1.0  # In spacings. They lie no farther from their walls.
_MIN_WALL_COSINE = 0.7  # Between a scan's smoothed normals and those of the wall under them.
_MIN_PIECE_SHARE = 0.02  # Of a wall. A smaller piece only happens to lie on its surface.
_MAX_OVERLAP = 0.5  # Of a surface or of the selection. If they share more, it is on the fillet.
_MAX_SAMPLES = 3000  # A work limit on refitting a wall.


def read_scan(
    neighborhood: FilletNeighborhood,
    thin: FilletNeighborhood,
    polygons: Indices,
    named_surfaces: Sequence[AnalyticSurface],
) -> Work[BlendRegion]:
    """The walls that a thinned copy shows around the selection, spread over the whole scan."""
    mesh, selected = neighborhood.mesh, neighborhood.selected
    finder = WallFinder(thin, (), (yield from Segmenter.of(thin.mesh)))
    around = yield from finder.as_scan()
    named = replace(finder, named=named_surfaces).named_walls(2 * around.tolerance)
    is_named = np.any([thin.selected & False, *(wall.faces for wall in named)], axis=0)
    walls = named + [wall for wall in around.walls if is_named[wall.faces].mean() < 0.5]
    surfaces = yield from collected(_refitted(wall, around.tolerance) for wall in walls)
    labels = yield from _scan_labels(neighborhood, walls, surfaces, around.tolerance)

    yield PAUSE
    spacing = _spacing(neighborhood)
    margin = _MISSED_WIDTH * thin.width
    band = (labels < 0) & _within(mesh, selected, margin, labels < 0)
    yield PAUSE
    band |= selected & _within(mesh, band, margin, selected)
    labels[band] = KEPT
    for _ in range(_SOFT_RINGS):
        yield PAUSE
        faces, sides = np.nonzero((labels < 0)[:, None] & mesh.halfedges_facing(labels >= 0))
        offers = labels[mesh.opposite_faces[faces, sides]]
        heights = np.abs(offsets_by_node(surfaces, offers, mesh.facets.centers[faces])[0])
        order = np.argsort(-heights)
        order = order[(heights < _SOFT_DEPTH * spacing + around.tolerance)[order]]
        labels[faces[order]] = np.where(band[faces[order]], KEPT, offers[order])
    dependents = np.zeros_like(band)
    region = BlendRegion.of(
        mesh, polygons, band, dependents, labels, surfaces, spacing, around.tolerance
    )
    return (yield from shared_out(region))


def _spacing(neighborhood: FilletNeighborhood) -> float:
    areas = neighborhood.mesh.facets.weights[neighborhood.selected]
    return float(np.sqrt(2 * np.median(areas)))


def _scan_labels(
    neighborhood: FilletNeighborhood,
    walls: Sequence[Wall],
    surfaces: Sequence[AnalyticSurface],
    tolerance: float,
) -> Work[Indices]:
    """The largest wall that each face lies on, as far as it goes unbroken. Warped ones go last."""
    mesh = neighborhood.mesh
    labels, tree = np.full(len(mesh.triangles), KEPT, Index), kd_tree(mesh.facets.centers)
    samples = [wall.neighborhood.points_of(wall.faces, _MAX_SAMPLES) for wall in walls]
    errors = [
        np.quantile(np.abs(s.distance(own)), 0.8) for s, own in zip(surfaces, samples, strict=True)
    ]
    ranks = [
        (not w.is_named, e > tolerance, -w.faces.sum()) for w, e in zip(walls, errors, strict=True)
    ]
    for label in sorted(range(len(walls)), key=ranks.__getitem__):
        yield PAUSE
        wall, surface, own = walls[label], surfaces[label], samples[label]
        bound = max(tolerance, 1.5 * errors[label])
        distances, normals = surface.offset(mesh.points)
        is_on = (np.abs(distances[mesh.triangles].mean(axis=1)) < bound) & (labels < 0)
        yield PAUSE
        is_on &= mesh.touching(np.abs(dot(normals, mesh.vertex_normals)) > _MIN_WALL_COSINE)
        yield PAUSE
        pieces = mesh.face_components(is_on)
        yield PAUSE
        seeds = np.bincount(pieces[tree.query(own)[1]] + 1, minlength=pieces.max() + 2)
        is_on &= (seeds > _MIN_PIECE_SHARE * len(own))[pieces + 1]
        # What a selection leaves of a fillet is a narrow round, or a yet narrower flat.
        missed = _MISSED_WIDTH * wall.neighborhood.width
        least = min(missed, 2 * _spacing(neighborhood)) if isinstance(surface, Plane) else missed
        shares = is_on[neighborhood.selected].mean(), wall.neighborhood.selected[wall.faces].mean()
        is_fillet = max(shares) > _MAX_OVERLAP
        if wall.is_named or (
            not is_fillet and width_of(mesh, is_on & ~neighborhood.selected) > least
        ):
            labels[is_on] = label
    return labels


def _within(mesh: HalfedgeMesh, starts: Mask, distance: float, through: Mask) -> Mask:
    """The faces that can be reached from some within a distance, by way of certain others."""
    if not starts.any():
        return starts
    links = mesh.face_links[(starts | through)[mesh.face_links].all(axis=1)]
    graph = distance_graph(mesh.facets.centers, links)
    paths = dijkstra(graph, False, np.flatnonzero(starts), min_only=True, limit=distance)
    return np.isfinite(paths)


def _refitted(wall: Wall, tolerance: float) -> AnalyticSurface:
    """A scanned wall's surface, fitted clear of the fillet, which leaves it too slowly to show."""
    thin = wall.neighborhood
    points: Floats = thin.points_of(wall.faces, _MAX_SAMPLES)
    is_clear = kd_tree(thin.points_of(thin.selected)).query(points)[0] > _MISSED_WIDTH * thin.width
    if wall.is_named or is_clear.mean() < 0.3:
        return wall.surface
    return refine_on_inliers(wall.surface, Samples.of(points[is_clear]))
