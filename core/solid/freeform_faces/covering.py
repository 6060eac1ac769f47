"""Covering the free areas of a mesh with faces: a piece is halved until one surface lies on it."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Indices, Mask, dot, indices_by_label, mask_of, renumber
from ...base.progress import Work, subtask
from ...mesh.graphs import components
from ...part.model import FaceSurface
from ...surfaces.bspline_surface import BSplineSurface
from ..patches import Patches
from .fragments import SLIVER_COSINE, SMOOTH_COSINE
from .piece import Piece
from .primitives import primitive_in, primitive_on
from .sheets import sheet_on
from .sweeps import sweep_on

Covering = tuple[Piece, FaceSurface]

_MAX_SLIVER = 2  # Triangles. So few between creases are a sliver, and no face of their own.
_SMALL = 40  # Triangles. A later attempt keeps larger pieces apart, since as one they failed.
_MERGE_TRIES, _MIN_SHARED = 3, 0.15  # Neighbors that are tried, by their share of the outline.
_MAX_PIECES = 1500  # A work limit. What is left then keeps its facets.


def covered(patches: Patches, regions: Indices, attempt: int) -> Work[Patches]:
    """A copy with new patches over the free triangles, as far as surfaces can be found.

    `regions` are the labels that Segment gave.
    Each attempt after the first takes only sheets, and divides the areas another way.
    """
    is_free = patches.labels < 0
    waiting, faces = _smooth_areas(patches, is_free, attempt), list[Covering]()
    total = np.count_nonzero(is_free)
    for _ in range(_MAX_PIECES):
        if not waiting:
            break
        yield 0.7 * (1 - sum(len(piece.cells) for piece in waiting) / total)
        piece = waiting.pop()
        if len(parts := piece.split_at_crease(regions)) > 1:
            waiting += parts
        elif face := (yield from _face_on(piece, patches, attempt)):
            faces.append(face)
            rest = mask_of(np.setdiff1d(piece.cells, face[0].cells), len(patches.labels))
            waiting += _smooth_areas(patches, rest, attempt) if rest.any() else []
        elif len(piece.cells) > 1 and len(parts := piece.halves(attempt)) > 1:
            waiting += parts
    faces = yield from subtask(_merged(faces, regions, _SMALL if attempt else total), 0.7, 0.3)
    labels = patches.labels.copy()
    for label, (piece, _) in enumerate(faces, len(patches.surfaces)):
        labels[piece.cells] = label
    return replace(patches, labels=labels, surfaces=[*patches.surfaces, *(own for _, own in faces)])


def _face_on(piece: Piece, patches: Patches, attempt: int) -> Work[Covering | None]:
    """The simplest surface that lies on the piece or on a part of it, with what it lies on."""
    if piece.is_whole and attempt and len(piece.cells) > _SMALL:
        return None
    if piece.is_whole and not attempt and not piece.spacing:
        if primitive := (yield from primitive_on(piece, patches)):
            return piece, primitive
        if sweep := (yield from sweep_on(piece)):
            return piece, sweep
        if part := (yield from primitive_in(piece, patches)):
            return replace(piece, cells=piece.cells[part[1]]), part[0]
    return (piece, sheet) if (sheet := (yield from sheet_on(piece))) else None


def _merged(faces: list[Covering], regions: Indices, largest: int) -> Work[list[Covering]]:
    """The faces, after each has joined a neighbor if one sheet lies on both, the smallest first."""
    kept, owners = dict(enumerate(faces)), np.full(len(regions) + 1, -1)
    for index, (piece, surface) in kept.items():
        owners[piece.cells] = index if isinstance(surface, BSplineSurface) else -1
    for done, index in enumerate(sorted(kept, key=lambda index: len(kept[index][0].cells))):
        yield done / len(faces)
        piece = kept[index][0]
        if len(piece.cells) > largest or owners[piece.cells[0]] < 0:
            continue
        shared = np.bincount(owners[piece.whole.opposite_faces[piece.cells]].ravel() + 1)[1:]
        shared[index : index + 1] = 0
        for other in np.argsort(-shared)[:_MERGE_TRIES].tolist():
            if shared[other] > _MIN_SHARED * shared.sum() and kept[other][0].area is piece.area:
                both = replace(piece, cells=np.r_[piece.cells, kept[other][0].cells])
                if not both.split_at_crease(regions) and (sheet := (yield from sheet_on(both))):
                    kept[other], owners[piece.cells] = (both, sheet), other
                    del kept[index]
                    break
    return list(kept.values())


def _smooth_areas(patches: Patches, is_free: Mask, attempt: int) -> list[Piece]:
    """The free triangles in connected sets. An exact mesh's creases part them.

    Slivers make false creases, so every other attempt passes over the gentler ones.
    """
    mesh = patches.mesh
    links = mesh.face_links[is_free[mesh.face_links].all(axis=1)]
    if not patches.spacing:
        cosines = dot(*mesh.facets.normals[links.T])
        areas = components(len(is_free), links[cosines > SMOOTH_COSINE])
        is_sliver = (np.bincount(areas)[areas[links]] <= _MAX_SLIVER).any(axis=1)
        links = links[
            cosines > np.where(is_sliver | (attempt % 2 == 1), SLIVER_COSINE, SMOOTH_COSINE)
        ]
    areas, numbers = renumber(components(len(is_free), links)[is_free])
    groups = (np.flatnonzero(is_free)[own] for own in indices_by_label(numbers, len(areas)))
    return [Piece(mesh, cells, patches.spacing, cells) for cells in groups]
