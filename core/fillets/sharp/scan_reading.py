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
from ...segmentation.cells.description import SOFT_DEPTH
from ...segmentation.fits.quick_fits import refine_on_inliers
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.plane import Plane
from ...surfaces.surface_table import offsets_by_label
from ..neighborhood import FilletNeighborhood, width_of
from ..walls import Wall, named_walls
from .blend_region import KEPT, BlendRegion
from .scan_walls import scan_walls
from .sharing import shared_out

_MISSED_WIDTH = 0.35  # Of the selection's width. A rough selection may miss so much on each side.
_SOFT_RINGS = 4  # Of triangles. A scan's softened edges and outliers are no wider.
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
    found, tolerance = yield from scan_walls(thin)
    named = named_walls(thin.mesh, named_surfaces, 2 * tolerance)
    is_named = np.any([thin.selected & False, *(wall.faces for wall in named)], axis=0)
    walls = named + [wall for wall in found if is_named[wall.faces].mean() < _MAX_OVERLAP]
    walls = yield from collected(_refitted(wall, thin) for wall in walls)
    surfaces = [wall.surface for wall in walls]
    labels = yield from _scan_labels(neighborhood, thin, walls, tolerance)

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
        heights = np.abs(offsets_by_label(surfaces, offers, mesh.facets.centers[faces])[0])
        order = np.argsort(-heights)
        order = order[(heights < SOFT_DEPTH * spacing + tolerance)[order]]
        labels[faces[order]] = np.where(band[faces[order]], KEPT, offers[order])
    dependents = np.zeros_like(band)
    region = BlendRegion.of(mesh, polygons, band, dependents, labels, surfaces, spacing, tolerance)
    return (yield from shared_out(region))


def _spacing(neighborhood: FilletNeighborhood) -> float:
    areas = neighborhood.mesh.facets.weights[neighborhood.selected]
    return float(np.sqrt(2 * np.median(areas)))


def _scan_labels(
    neighborhood: FilletNeighborhood,
    thin: FilletNeighborhood,
    walls: Sequence[Wall],
    tolerance: float,
) -> Work[Indices]:
    """The largest wall that each face lies on, as far as it goes unbroken. Warped ones go last."""
    mesh = neighborhood.mesh
    labels, tree = np.full(len(mesh.triangles), KEPT, Index), kd_tree(mesh.facets.centers)
    samples = [thin.points_of(wall.faces, _MAX_SAMPLES) for wall in walls]
    errors = [
        np.quantile(np.abs(w.surface.distance(own)), 0.8)
        for w, own in zip(walls, samples, strict=True)
    ]
    ranks = [
        (not w.is_named, e > tolerance, -w.faces.sum()) for w, e in zip(walls, errors, strict=True)
    ]
    for label in sorted(range(len(walls)), key=ranks.__getitem__):
        yield PAUSE
        wall, surface, own = walls[label], walls[label].surface, samples[label]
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
        missed = _MISSED_WIDTH * thin.width
        least = min(missed, 2 * _spacing(neighborhood)) if isinstance(surface, Plane) else missed
        shares = is_on[neighborhood.selected].mean(), thin.selected[wall.faces].mean()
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


def _refitted(wall: Wall, thin: FilletNeighborhood) -> Wall:
    """A scanned wall, fitted clear of the fillet, which leaves it too slowly to show."""
    points: Floats = thin.points_of(wall.faces, _MAX_SAMPLES)
    is_clear = kd_tree(thin.points_of(thin.selected)).query(points)[0] > _MISSED_WIDTH * thin.width
    if wall.is_named or is_clear.mean() < 0.3:
        return wall
    return replace(wall, surface=refine_on_inliers(wall.surface, Samples.of(points[is_clear])))
