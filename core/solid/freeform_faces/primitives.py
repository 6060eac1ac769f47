"""The primitive that an exact mesh's scraps lie on together, though none of them showed it."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh

from ...base.arrays import Floats, Mask, dot, length, rms, thinned
from ...base.pose import Pose
from ...base.progress import Work
from ...estimation.refinement import refine
from ...estimation.search import search_surface
from ...estimation.subsample import Subsample
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.samples import Samples
from ...surfaces.catalog import PRIMITIVES, shape_named
from ...surfaces.cone import Cone
from ...surfaces.primitive import Primitive, Revolution
from ..patches import Patches
from .piece import Piece

_MAX_ERROR = 6e-5  # Of the size, RMS. An exporter's edges on a freeform face are this far off.
_MAX_EXACT_ERROR = 3e-6  # The same for a primitive that has only a few vertices, or a part of them.
_GROWING_TOLERANCES = 1e-4, 2e-5, 1e-5  # Of the size, for each refit of such a part.
_MIN_PART = 0.2  # Of the area. A freeform face has smaller parts that are exact by chance.
_VERTICES_PER_PARAMETER = 4
_MIN_COSINE = np.cos(np.radians(20))  # Between a triangle and a surface that it lies along.
_MAX_POINTS, _PROBE = 1000, 1e-5  # A work limit, and the step over which slopes are measured.
_CONE_SLOPES = np.tan(np.radians([1, 89]))  # Beyond these it is a cylinder or a plane.


def primitive_on(piece: Piece, patches: Patches) -> Work[Primitive | None]:
    if cone := coaxial_cone_on(piece, patches):
        return cone
    if _cyclide_error(piece.unit_mesh.points) * piece.mesh.placement.scale > _MAX_ERROR / 3:
        return None
    best = yield from _best_primitive(piece, robust=False)
    return best if best and _lies_on(piece, best, _MAX_ERROR) else None


def _cyclide_error(points: Floats) -> float:
    """About the RMS distance of points from a Darboux cyclide, by Taubin's fit.

    Every primitive is such a surface, so none comes nearer, and this takes no search.
    """
    probes = points[thinned(len(points), _MAX_POINTS), None] + _PROBE * np.eye(4, 3)
    lifted = np.concatenate([probes, dot(probes, probes)[..., None]], axis=2)
    first, second = np.triu_indices(4)
    terms = np.concatenate([probes, lifted[..., first] * lifted[..., second]], axis=2)
    values = terms[:, 3] - terms[:, 3].mean(axis=0)
    slopes = (terms[:, :3] - terms[:, 3:]).reshape(-1, terms.shape[2]) / _PROBE
    norm = slopes.T @ slopes + 1e-10 * len(slopes) * np.eye(terms.shape[2])
    return float(np.sqrt(abs(eigh(values.T @ values, norm, eigvals_only=True)[0])))


def coaxial_cone_on(piece: Piece, patches: Patches) -> Cone | None:
    """A cone about the axis of a face nearby. A few vertices are enough to show that."""
    cones = _coaxial_cones(piece, patches) if len(piece.mesh.points) > 3 else ()
    return next((cone for cone in cones if _lies_on(piece, cone, _MAX_EXACT_ERROR)), None)


def _lies_on(piece: Piece, surface: Primitive, error: float) -> bool:
    facets = piece.mesh.facets
    cosines = np.abs(dot(surface.normal(facets.centers), facets.normals))
    return rms(surface.distance(piece.mesh.points)) < error and bool((cosines > _MIN_COSINE).all())


def primitive_in(piece: Piece, patches: Patches) -> tuple[Primitive, Mask] | None:
    """A neighbor's primitive that goes on over a connected part of the piece, and that part.

    The neighbor had too few vertices to predict these.
    """
    beside = np.unique(patches.labels[patches.mesh.opposite_faces[piece.cells]])
    for label in beside[beside >= 0].tolist():
        if not isinstance(surface := patches.surfaces[label], Revolution):
            continue
        is_near = np.abs(surface.distance(piece.mesh.points)) < _GROWING_TOLERANCES[0]
        weights = piece.mesh.facets.weights
        if weights @ is_near[piece.mesh.triangles].all(axis=1) > _MIN_PART * weights.sum() / 2:
            known = patches.mesh.points[np.unique(patches.mesh.triangles[patches.members[label]])]
            if found := _grown(surface, known, piece.mesh):
                return found
    return None


def primitive_among(piece: Piece) -> Work[tuple[Primitive, Mask] | None]:
    """Any primitive that a connected part of the piece lies exactly on, and that part."""
    best = yield from _best_primitive(piece, robust=True)
    return _grown(best, piece.mesh.points[:0], piece.mesh) if best else None


def _grown(surface: Primitive, known: Floats, mesh: HalfedgeMesh) -> tuple[Primitive, Mask] | None:
    """The surface, refitted to some known points and to the largest part of a mesh near it."""
    is_on = np.zeros(len(mesh.triangles), bool)
    for tolerance in _GROWING_TOLERANCES:
        is_near = (np.abs(surface.distance(mesh.points)) < tolerance)[mesh.triangles].all(axis=1)
        cosines = np.abs(dot(surface.normal(mesh.facets.centers), mesh.facets.normals))
        parts = mesh.face_components(is_near & (cosines > _MIN_COSINE)) + 1
        is_on = (parts == np.bincount(parts, mesh.facets.weights * (parts > 0)).argmax()) & (
            parts > 0
        )
        points = np.vstack([known, mesh.points[mesh.vertices_of(is_on)]])
        if len(points) < _VERTICES_PER_PARAMETER * surface.degrees_of_freedom:
            return None
        surface = refine(surface, Samples.of(points), steps=10).surface
    is_broad = mesh.facets.weights @ is_on > _MIN_PART * mesh.facets.weights.sum()
    return (
        (surface, is_on) if is_broad and rms(surface.distance(points)) < _MAX_EXACT_ERROR else None
    )


def axes_around(piece: Piece, patches: Patches) -> list[Pose]:
    """The axes of the round faces that touch a piece, or that touch those faces."""
    beyond, labels = patches.mesh.opposite_faces, patches.labels
    near = np.unique(labels[beyond[piece.cells]])
    cells = np.concatenate([piece.cells, *(patches.members[own] for own in near[near >= 0])])
    near = np.unique(labels[beyond[cells]])
    surfaces = (patches.surfaces[label] for label in near[near >= 0].tolist())
    return [own.pose for own in surfaces if isinstance(own, Revolution) and own.name != "SPHERE"]


def _coaxial_cones(piece: Piece, patches: Patches) -> Iterator[Cone]:
    """The cones about those axes on which all vertices of the piece lie."""
    if not (poses := axes_around(piece, patches)):
        return
    origins, axes = (np.array([getattr(own, name) for own in poses]) for name in ("origin", "axis"))
    points = piece.mesh.points
    offsets = points[thinned(len(points), _MAX_POINTS), None] - origins
    axial, radial = dot(offsets, axes), length(np.cross(offsets, axes))
    rises, runs = radial - radial.mean(axis=0), axial - axial.mean(axis=0)
    slopes = (rises * runs).sum(axis=0) / (np.square(runs).sum(axis=0) + 1e-30)
    errors = (rises - slopes * runs).std(axis=0) / np.hypot(1, slopes)
    is_cone = (np.abs(slopes) > _CONE_SLOPES[0]) & (np.abs(slopes) < _CONE_SLOPES[1])
    for n in np.flatnonzero(is_cone & (errors < _MAX_EXACT_ERROR)).tolist():
        frame = Pose.along(origins[n] + axial[:, n].mean() * axes[n], np.sign(slopes[n]) * axes[n])
        yield Cone(frame, float(radial[:, n].mean()), float(np.arctan(abs(slopes[n]))))


def _best_primitive(piece: Piece, robust: bool) -> Work[Primitive | None]:
    mesh = piece.mesh.normalized()
    most = len(mesh.points) / _VERTICES_PER_PARAMETER
    if not (
        names := [name for name, kind in PRIMITIVES.items() if kind.degrees_of_freedom <= most]
    ):
        return None
    subsample = Subsample.of(mesh.vertices, mesh)
    work = search_surface([*map(shape_named, names)], mesh.vertices, subsample, robust)
    found = (yield from work).solution
    assert isinstance(found.surface, Primitive)
    return found.surface.moved(piece.mesh.placement)
