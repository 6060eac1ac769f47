"""Moving a stand-in's vertices onto its faces, so that it can be read as an exact mesh is.

Its borders then lie on the true edges, and its free areas are fair and end on their neighbors.
"""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Mask, dot, indices_by_label, length, mask_of, unit
from ...base.progress import outcome_of
from ...mesh.elements import Elements
from ...mesh.graphs import neighbor_means
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.remeshing import LabeledMesh
from ...mesh.samples import Facets
from ...part.evaluation import MAX_TOLERANCE
from ...part.meeting import meet
from ...part.model import FaceSurface
from ..patches import Patches

# Lengths are shares of the size.
_FAIRING_ROUNDS = 6  # They take out the ripples that are under four edges long.
_MAX_MOVE = 0.03  # Faces that meet farther from their border do not meet there.
_LEVELS, _NEAR_MISS = 1000, 2e-3  # The lines that are tried, and the gap at one beside the best.
_FADING = 2.0  # In edges. The vertices follow a moved border for about this far.
_CREASE = np.cos(np.radians(45))  # A sheet cannot follow a sharper fold between two triangles.
_RIDGE = np.cos(np.radians(60))  # A sharper one is too thin to be rounded as it is.
_PRESSURE = 0.08  # In edges, for one step. A ridge settles at a radius of about one and a half.
_MIN_HEIGHT = 3e-5  # Of a triangle. It is well within an edge's tolerance, and readers resolve it.
_MAX_IRONED, _MAX_IRONINGS = 0.01, 15  # Limits on how far and how often such a fold is drawn in.


def conformed(patches: Patches, rest: HalfedgeMesh) -> Patches:
    """The patches on a moved copy of the stand-in `rest`.

    The vertices of freeform faces stay where they are, since sheets have been fitted to them.
    """
    mesh, own = patches.mesh, LabeledMesh(rest, patches.rigid_labels)
    is_covered = mesh.vertices_of(patches.labels != own.labels)
    is_held = mesh.vertices_of(patches.labels >= 0)
    pairs = zip(patches.surfaces, indices_by_label(own.labels, len(patches.surfaces)), strict=True)
    held = [([surface], np.unique(mesh.triangles[cells])) for surface, cells in pairs if len(cells)]
    is_edge = mesh.vertex_labels(own.labels)[1] & ~mesh.vertices_of(own.labels < 0)
    is_edge |= (own.border_counts > 2) & is_held
    smooth, elements = own.smoothed(rest.points, _FAIRING_ROUNDS), Elements(rest)
    points = _with_true_edges(patches, own, smooth)
    # The edges go first, and draw the faces along, or a soft edge would fold over as it sharpens.
    for is_known in (is_edge | is_covered, is_held):
        moves = outcome_of(meet(points, held)) - smooth
        moves[length(moves) > 2 * _MAX_MOVE] = 0
        moves[is_covered] = (mesh.points - smooth)[is_covered]
        points = smooth + elements.extended(moves, is_known, (_FADING * patches.spacing) ** -2)
    points = _without_caps(own, _ironed(own, points, ~is_held))
    return replace(patches, mesh=replace(mesh, points=points))


def _with_true_edges(patches: Patches, own: LabeledMesh, given: Floats) -> Floats:
    """The points, with those between faces that share a circle or a ruling moved onto that.

    Such faces are often tangent, or thinner than their border is ragged. A search for their
    intersection would lose its way.
    """
    pairs, points = np.sort(own.labels[own.faces]), given.copy()
    is_edge = (pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])
    pairs, borders = np.unique(pairs[is_edge], axis=0, return_inverse=True)
    for pair, edges in zip(pairs, indices_by_label(borders.ravel(), len(pairs)), strict=True):
        vertices = np.unique(own.edges[is_edge][edges])
        turned, other = sorted((patches.surfaces[n] for n in pair), key=_has_no_axis)
        for across in () if _has_no_axis(turned) else (1, 0) if turned.name == "CYLINDER" else (1,):
            moved = _on_shared_line(turned, other, across, given[vertices])
            is_met = np.abs(other.distance(moved)).max() < MAX_TOLERANCE
            if is_met and np.median(length(moved - given[vertices])) < _MAX_MOVE:
                points[vertices] = moved
                break
    return points


def _has_no_axis(surface: FaceSurface) -> bool:
    return surface.name not in ("CYLINDER", "CONE", "TORUS")


def _on_shared_line(turned: FaceSurface, other: FaceSurface, across: int, points: Floats) -> Floats:
    """The points, moved in one coordinate of a surface's chart to where it meets the other."""
    places, middle = np.array(turned.coordinates(points)), len(points) // 2
    reach = np.pi if turned.spans[across].closed else _MAX_MOVE
    for _ in range(2):
        tried = places[:, [middle]].repeat(_LEVELS, axis=1)
        tried[across] += np.linspace(-reach, reach, _LEVELS)
        gaps = np.abs(other.distance(probes := turned.points_at(*tried)))
        is_least = gaps <= np.minimum(np.roll(gaps, 1), np.roll(gaps, -1)).clip(max=_NEAR_MISS)
        moves = length(probes - points[middle]) + ~is_least
        places[across], reach = tried[across, moves.argmin()], 2 * reach / _LEVELS
    return turned.points_at(*places)


def _ironed(own: LabeledMesh, start: Floats, is_free: Mask) -> Floats:
    """The points, after the free ones at sharp folds have been drawn toward their neighbors.

    That alone would whet the end of a thin wall. So a ridge also swells, as under pressure.
    """
    is_inner, points = ~own.is_border & (own.labels[own.faces[:, 0]] < 0), start.copy()
    sides, edges = own.faces[is_inner].T, own.edges[is_inner]
    means = neighbor_means(len(points), own.edges)
    for _ in range(_MAX_IRONINGS):
        mesh = HalfedgeMesh(points, own.mesh.triangles)
        (first, second), centers = mesh.facets.normals[sides], mesh.facets.centers[sides]
        is_sharp = dot(first, second) < _CREASE
        is_ridge = (dot(first, second) < _RIDGE) & (
            dot(second - first, centers[1] - centers[0]) > 0
        )
        is_swelling = mesh.vertices_of(mesh.touching(mask_of(edges[is_ridge], len(points))))
        is_moving = is_free & (mask_of(edges[is_sharp], len(points)) | is_swelling)
        if not (is_moving := is_moving & (length(points - start) < _MAX_IRONED)).any():
            break
        pressures = _PRESSURE * np.median(own.lengths[is_inner]) * is_swelling
        moves = (means @ points - points) / 2 + pressures[:, None] * mesh.vertex_normals
        points = points + moves * is_moving[:, None]
    return points


def _without_caps(own: LabeledMesh, points: Floats) -> Floats:
    """The points, with the middle one drawn aside where a triangle's have come onto one edge.

    No CAD program takes a facet without area.
    """
    facets = Facets.by_area(points[own.mesh.triangles])
    caps = np.flatnonzero(facets.widths < _MIN_HEIGHT / 10)
    sides = facets.corners[caps] - np.roll(facets.corners[caps], 1, axis=1)
    longest = length(sides).argmax(axis=1)
    apexes, ways = own.mesh.triangles[caps, longest - 2], unit(sides[np.arange(len(caps)), longest])
    pulls = (neighbor_means(len(points), own.edges) @ points - points)[apexes]
    points = points.copy()
    points[apexes] += _MIN_HEIGHT * unit(pulls - dot(pulls, ways)[:, None] * ways)
    return points
