"""Covering the free areas of a mesh with faces: a piece is halved until one surface lies on it."""

from collections import deque
from dataclasses import replace

import numpy as np

from ...base.arrays import Indices, Mask, mask_of
from ...base.budget import Budget
from ...base.progress import Work, subtask
from ...part.model import FaceSurface
from ...surfaces.bspline_surface import BSplineSurface
from ..patches import Patches
from .flats import coarseness, is_low_poly
from .piece import Piece, smooth_areas
from .primitives import coaxial_cone_on, primitive_among, primitive_in, primitive_on
from .sheets import sheet_on
from .sweeps import sweep_on

Covering = tuple[Piece, FaceSurface]

_SMALL = 40  # Triangles. A later attempt keeps larger pieces apart, since as one they failed.
_MERGE_TRIES, _MIN_SHARED = 3, 0.15  # Neighbors that are tried, by their share of the outline.
_MIN_ROUGH_PIECE = 12  # Triangles. So few that take no larger sheet are crumpled, and stay facets.
_MAX_PIECES = 1500  # A work limit on one area.
_MAX_SEARCHES = 12  # A work limit on the areas that are searched for a primitive or a sweep.
_MAX_ROBUST_SEARCHES, _ROBUST_COST = 2, 400.0  # The same for a primitive among other faces.
_MAX_COARSENESS = 0.4  # A coarser area has too few vertices to show such a primitive.
_AREA_SHARE = 0.75  # Of the budget that is left. One area may not take all from the smaller ones.
_MIN_COVERED = 0.7  # Of an area. With less under sheets, it is better left whole as facets.
# In the budget's units: to halve a piece, and to search it for an exact surface.
_SPLIT_COST, _SEARCH_COST = 3.0, 40.0
_FACE_COST, _RIM_COST = 25.0, 0.15  # The same to join a face, and each side along its outline.


def covered(patches: Patches, is_free: Mask, attempt: int, budget: Budget) -> Work[Patches]:
    """A copy with new patches over some free triangles, as far as the budget goes.

    The largest areas go first. Each attempt after the first takes only sheets, and divides the
    areas another way.
    """
    areas, faces = smooth_areas(patches, is_free, attempt), list[Covering]()
    areas.sort(key=lambda area: -patches.mesh.facets.weights[area.cells].sum())
    done, total = 0, np.count_nonzero(is_free)
    for rank, area in enumerate(areas):
        if is_low_poly(area, patches):
            is_bent = len(np.unique(patches.polygons.facet_of[area.cells])) > 1
            cone = coaxial_cone_on(area, patches) if is_bent and not attempt else None
            faces += [(area, cone)] if cone else []
        elif not budget.is_spent:
            work = _faces_over(area, patches, attempt, rank, budget)
            faces += yield from subtask(work, done / total, len(area.cells) / total)
        done += len(area.cells)
    labels = patches.labels.copy()
    for label, (piece, _) in enumerate(faces, len(patches.surfaces)):
        labels[piece.cells] = label
    return replace(patches, labels=labels, surfaces=[*patches.surfaces, *(own for _, own in faces)])


def _faces_over(
    area: Piece, patches: Patches, attempt: int, rank: int, budget: Budget
) -> Work[list[Covering]]:
    """The faces that cover an area, or none once they are seen to be too many to afford.

    `rank` is the number of larger areas.
    """
    waiting, faces, start = deque([area]), list[Covering](), budget.left
    failed, due = list[Indices](), 0.0
    for _ in range(_MAX_PIECES):
        if not waiting:
            break
        if budget.left - due < (1 - _AREA_SHARE) * start or budget.is_spent:
            covered_area = sum(piece.mesh.facets.weights.sum() for piece, _ in faces)
            if not patches.is_exact or covered_area < _MIN_COVERED * area.mesh.facets.weights.sum():
                return []
            break
        yield 0.7 * (1 - sum(len(piece.cells) for piece in waiting) / len(area.cells))
        piece = waiting.popleft()
        if patches.is_rough and len(piece.cells) < _MIN_ROUGH_PIECE:
            continue
        budget.spend(_SPLIT_COST)
        if face := (yield from _face_on(piece, patches, attempt, rank, budget)):
            faces.append(face)
            due += _cost_of_joining(face[0])
            rest = mask_of(np.setdiff1d(piece.cells, face[0].cells), len(patches.labels))
            waiting += smooth_areas(patches, rest, attempt) if rest.any() else []
        elif len(piece.cells) > 1 and len(parts := piece.halves(attempt)) > 1:
            waiting += parts
            failed.append(piece.cells)
    largest = _SMALL if attempt else len(area.cells)
    faces = yield from subtask(_merged(faces, failed, largest, budget), 0.7, 0.3)
    budget.spend(sum(_cost_of_joining(piece) for piece, _ in faces))
    return faces


def _cost_of_joining(piece: Piece) -> float:
    """What it will take to make the edges of a face over a piece, and to mesh it."""
    return _FACE_COST + _RIM_COST * len(piece.mesh.boundary_edges)


def _face_on(
    piece: Piece, patches: Patches, attempt: int, rank: int, budget: Budget
) -> Work[Covering | None]:
    """The simplest surface that lies on the piece or on a part of it, with what it lies on."""
    if piece.is_whole and attempt and len(piece.cells) > _SMALL:
        return None
    is_searched = piece.is_whole and rank < _MAX_SEARCHES and not attempt and not piece.spacing
    if is_searched:
        budget.spend(_SEARCH_COST)
        if primitive := (yield from primitive_on(piece, patches)):
            return piece, primitive
        if sweep := (yield from sweep_on(piece)):
            return piece, sweep
        part = primitive_in(piece, patches)
        is_worth_it = rank < _MAX_ROBUST_SEARCHES and budget.left > 8 * _ROBUST_COST
        if not part and is_worth_it and coarseness(piece.mesh) < _MAX_COARSENESS:
            budget.spend(_ROBUST_COST)
            part = yield from primitive_among(piece)
        if part:
            return replace(piece, cells=piece.cells[part[1]]), part[0]
    return (piece, sheet) if (sheet := sheet_on(piece, budget)) else None


def _merged(
    faces: list[Covering], failed: list[Indices], largest: int, budget: Budget
) -> Work[list[Covering]]:
    """The faces, after each has joined a neighbor if one sheet lies on both, the smallest first.

    No sheet lies on any of the `failed` sets of triangles, and so on none that holds one.
    """
    if len(faces) < 2:
        return faces
    kept, owners = dict(enumerate(faces)), np.full(len(faces[0][0].whole.triangles) + 1, -1)
    for index, (piece, surface) in kept.items():
        owners[piece.cells] = index if isinstance(surface, BSplineSurface) else -1
    for done, index in enumerate(sorted(kept, key=lambda index: len(kept[index][0].cells))):
        yield done / len(faces)
        piece = kept[index][0]
        if len(piece.cells) > largest or owners[piece.cells[0]] < 0 or budget.is_spent:
            continue
        shared = np.bincount(owners[piece.whole.opposite_faces[piece.cells]].ravel() + 1)[1:]
        shared[index : index + 1] = 0
        for other in np.argsort(-shared)[:_MERGE_TRIES].tolist():
            if shared[other] > _MIN_SHARED * shared.sum() and kept[other][0].area is piece.area:
                both = replace(piece, cells=np.r_[piece.cells, kept[other][0].cells])
                if any(np.isin(owners[own], (index, other)).all() for own in failed):
                    continue
                if sheet := sheet_on(both, budget):
                    kept[other], owners[piece.cells] = (both, sheet), other
                    del kept[index]
                    break
                failed.append(both.cells)
    return list(kept.values())
