"""Low-poly areas. Their flat polygons are the design, so each is a plane of its own."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask, dot, length, mask_of, renumber
from ...base.pose import Pose
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...segmentation.cells.coplanar_facets import EXPORT_ERROR
from ...surfaces.plane import Plane
from ..patches import Patches
from .piece import Piece, smooth_areas

# Lengths are shares of the part's size.
DEFAULT_MAX_BULGE = 0.015  # A flat disc of 12 sides has less, and one of 10 sides more.
LOW_POLY_SAG = 1.5e-3  # An exporter keeps its chords nearer to a smooth face.

_LOW_POLY_FOLD = np.radians(16)  # The usual export folds by less, however long its triangles are.
_MIN_FOLD, _MAX_FOLD = np.radians([1, 50])  # Outside these, it is rounding or an edge.
_MIN_TORUS_TRIANGLES = 64  # Fewer of a low-poly mesh lie on a torus by their symmetry.
_MIN_SHEET_POLYGONS = 4  # Fewer show no curve.
_FEW_POLYGONS, _LOW_POLY_AMONG_FEW = 80, 0.4  # So few have to be less coarse to show a curve.
_MAX_FLATS = 32  # Polygons. In a larger low-poly area, a lone triangle is a facet and no plane.
_MIN_FLAT_WIDTH = 0.015  # Of the size. A polygon this broad is a face in anyone's eyes.
_MIN_FOLDED_AREA = 1e-3  # Of the size squared. Over less, no one would count the folds.
_MIN_COARSENESS = 0.2  # An area that no face covers shows as flats sooner.
_MIN_WIDTH = 2e-5  # A narrower polygon has no normal to speak of.


def with_prisms(patches: Patches, max_bulge: float) -> Patches:
    """A copy with planes in the place of each round face that stands too far off its polygons."""
    is_torus = np.array([surface.name == "TORUS" for surface in patches.surfaces], bool)
    is_chance = is_torus & (np.array([*map(len, patches.members)]) < _MIN_TORUS_TRIANGLES)
    is_chance &= coarseness(patches.mesh) > 1
    is_coarse = patches.sags > np.where(is_chance, LOW_POLY_SAG, max(max_bulge, LOW_POLY_SAG))
    is_coarse &= ~patches.is_typed
    return with_flats(patches, np.r_[is_coarse, False][patches.labels])


def with_flats(patches: Patches, triangles: Mask) -> Patches:
    """A copy with a plane on each flat polygon among some triangles. A warped one is free."""
    if not triangles.any():
        return patches
    graph, count = patches.polygons.graph, len(patches.surfaces)
    polygons, own = renumber(patches.polygons.facet_of[triangles])
    centers, normals = graph.centers[polygons], graph.normals[polygons]
    heights = dot(patches.mesh.facets.corners[triangles] - centers[own, None], normals[own, None])
    is_off = np.abs(heights).max(axis=1) > EXPORT_ERROR + patches.mesh.quantization
    is_flat = (np.bincount(own, is_off) == 0) & (patches.polygons.widths[polygons] > _MIN_WIDTH)
    labels = patches.labels.copy()
    labels[triangles] = np.where(is_flat, count + np.cumsum(is_flat) - 1, -1)[own]
    poses = map(Pose.along, centers[is_flat], normals[is_flat])
    return replace(patches, labels=labels, surfaces=[*patches.surfaces, *map(Plane, poses)])


def flattened(patches: Patches, is_free: Mask) -> Patches:
    """A copy with planes on those of an exact mesh's free polygons that are flats by design."""
    if not is_free.any():
        return patches
    flats = [_flats_of(area, patches) for area in smooth_areas(patches, is_free, 0)]
    return with_flats(patches, mask_of(np.concatenate(flats), len(is_free)))


def is_low_poly(area: Piece, patches: Patches) -> bool:
    """Whether an exact area's polygons are too few or too coarse to stand for a curve."""
    if area.spacing:
        return False
    count = len(np.unique(patches.polygons.facet_of[area.cells]))
    limit = _LOW_POLY_AMONG_FEW if count <= _FEW_POLYGONS else 1.0
    if coarseness(patches.mesh) > 1:  # Among flats, only a plainly fine area is a curve.
        limit = _MIN_COARSENESS / 2
    return count < _MIN_SHEET_POLYGONS or coarseness(area.mesh) > limit


def _flats_of(area: Piece, patches: Patches) -> Indices:
    """The triangles of an uncovered area that are planes to the eye, and not facets of a curve."""
    polygons = patches.polygons.facet_of[area.cells]
    is_broad = patches.polygons.widths[polygons] > _MIN_FLAT_WIDTH
    counts = patches.polygons.triangle_counts[polygons]
    is_few = len(np.unique(polygons)) <= _MAX_FLATS
    is_large = area.mesh.facets.weights.sum() > _MIN_FOLDED_AREA
    is_folded = is_large and (is_few or coarseness(area.mesh) > _MIN_COARSENESS)
    if is_folded or is_low_poly(area, patches):
        return area.cells[is_few | is_broad | (counts > 1)]
    return area.cells[is_broad & (counts > 2)]


@lru_cache(4)
def coarseness(mesh: HalfedgeMesh) -> float:
    """How plainly the triangles of a mesh's smooth areas show as flats. Above 1, it is low-poly.

    They have to fold steeply, and to sag far under a smooth surface through their vertices.
    """
    sag, fold = _sag_and_fold(mesh)
    return min(sag / LOW_POLY_SAG, (fold / _LOW_POLY_FOLD) ** 2)


def usual_sag(mesh: HalfedgeMesh) -> float:
    """How far the triangles of a mesh's smooth areas sag under a surface through its vertices."""
    return _sag_and_fold(mesh)[0]


def _sag_and_fold(mesh: HalfedgeMesh) -> tuple[float, float]:
    faces, sides = np.nonzero(mesh.opposite_faces >= 0)
    pairs, facets = np.array([faces, mesh.opposite_faces[faces, sides]]), mesh.facets
    spans: Floats = length(np.subtract(*mesh.points[mesh.halfedges[faces, sides].T]))
    areas, folds = facets.weights[pairs].min(axis=0), length(np.subtract(*facets.normals[pairs]))
    if not (is_fold := (folds > _MIN_FOLD) & (folds < _MAX_FOLD)).any():
        return 0.0, 0.0
    sags = folds * areas / (4 * spans + TINY)  # A chord's is an eighth of its turn times its width.
    sag = np.average(sags, weights=areas * folds * is_fold + TINY)
    return float(sag), float(np.median(folds[is_fold]))
