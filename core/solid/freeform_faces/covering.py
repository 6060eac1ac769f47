"""Covering the free areas of a mesh with faces: a piece is halved until one surface lies on it."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Indices, dot, indices_by_label, renumber
from ...base.progress import Work, subtask
from ...mesh.graphs import components
from ..boundary import FaceSurface
from ..patches import Patches
from .fragments import SLIVER_COSINE, SMOOTH_COSINE
from .piece import Piece
from .surface_choice import surface_on

_MAX_SLIVER = 2  # Triangles. So few between creases are a sliver, and no face of their own.
_SMALL = 40  # Triangles. A later attempt keeps larger pieces apart, since as one they failed.
_MERGE_TRIES, _MIN_SHARED = 3, 0.15  # Neighbors that are tried, by their share of the outline.
_MAX_PIECES = 1500  # A work limit. What is left then keeps its facets.


def covered(patches: Patches, regions: Indices, attempt: int) -> Work[Patches]:
    """A copy with new patches over the free triangles, as far as surfaces can be found.

    `regions` are the labels that Segment gave.
    Each attempt after the first takes only sheets, and divides the areas another way.
    """
    mesh, faces = patches.mesh, list[tuple[Piece, FaceSurface]]()
    waiting = [
        Piece(mesh, cells, patches.spacing, cells) for cells in _smooth_areas(patches, attempt)
    ]
    total = np.count_nonzero(patches.labels < 0)
    for _ in range(_MAX_PIECES):
        if not waiting:
            break
        yield 0.7 * (1 - sum(len(piece.cells) for piece in waiting) / total)
        piece = waiting.pop()
        if len(parts := piece.split_at_crease(regions)) > 1:
            waiting += parts
        elif not (attempt and piece.is_whole and len(piece.cells) > _SMALL) and (
            surface := surface_on(piece, patches, attempt > 0)
        ):
            faces.append((piece, surface))
        elif len(piece.cells) > 1 and len(parts := piece.halves(attempt)) > 1:
            waiting += parts
    faces = yield from subtask(
        _merged(faces, patches, regions, _SMALL if attempt else total), 0.7, 0.3
    )
    labels = patches.labels.copy()
    for label, (piece, _) in enumerate(faces, len(patches.surfaces)):
        labels[piece.cells] = label
    return replace(patches, labels=labels, surfaces=[*patches.surfaces, *(own for _, own in faces)])


def _merged(
    faces: list[tuple[Piece, FaceSurface]], patches: Patches, regions: Indices, largest: int
) -> Work[list[tuple[Piece, FaceSurface]]]:
    """The faces, after each has joined a neighbor if one sheet lies on both, the smallest first."""
    kept, owners = dict(enumerate(faces)), np.full(len(patches.labels) + 1, -1)
    for index, (piece, _) in kept.items():
        owners[piece.cells] = index
    for done, index in enumerate(sorted(kept, key=lambda index: len(kept[index][0].cells))):
        yield done / len(faces)
        piece = kept[index][0]
        if len(piece.cells) > largest:
            continue
        shared = np.bincount(owners[patches.mesh.opposite_faces[piece.cells]].ravel() + 1)[1:]
        shared[index : index + 1] = 0
        for other in np.argsort(-shared)[:_MERGE_TRIES].tolist():
            if shared[other] > _MIN_SHARED * shared.sum() and kept[other][0].area is piece.area:
                both = replace(piece, cells=np.r_[piece.cells, kept[other][0].cells])
                if not both.split_at_crease(regions) and (sheet := surface_on(both, patches, True)):
                    kept[other], owners[piece.cells] = (both, sheet), other
                    del kept[index]
                    break
    return list(kept.values())


def _smooth_areas(patches: Patches, attempt: int) -> list[Indices]:
    """The free triangles in connected sets. An exact mesh's creases part them.

    Slivers make false creases, so every other attempt passes over the gentler ones.
    """
    mesh, is_free = patches.mesh, patches.labels < 0
    links = mesh.face_links[is_free[mesh.face_links].all(axis=1)]
    if not patches.spacing:
        cosines = dot(*mesh.facets.normals[links.T])
        areas = components(len(is_free), links[cosines > SMOOTH_COSINE])
        is_sliver = (np.bincount(areas)[areas[links]] <= _MAX_SLIVER).any(axis=1)
        links = links[
            cosines > np.where(is_sliver | (attempt % 2 == 1), SLIVER_COSINE, SMOOTH_COSINE)
        ]
    areas, numbers = renumber(components(len(is_free), links)[is_free])
    return [np.flatnonzero(is_free)[own] for own in indices_by_label(numbers, len(areas))]
