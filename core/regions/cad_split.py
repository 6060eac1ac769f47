"""Splitting an exact mesh: curved surfaces first, and the polygons that are left as planes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import TINY, Indices, Mask
from ..progress import Work
from .cad import CadGrower
from .terrain import Region, Terrain, rows_by_label

_STRIKES = 3  # A polygon that was part of this many fruitless tries is no seed,
_PATIENCE = 3  # nor is one of a freeform piece: this many failures for each doubling of its size.
_GENTLE = np.cos(np.radians(32))
_ALIKE = np.log(3.0)  # Between the widths of one surface's facets.
_FACETS = 3  # More polygons than this, alike and at gentle angles, are a curved surface.


def curved_regions(grower: CadGrower, seeds: Indices) -> Work[list[Region]]:
    """They may overlap."""
    terrain, regions = grower.terrain, list[Region]()
    free, strikes = np.ones(len(terrain), bool), np.zeros(len(terrain), int)
    pieces = _alike(grower, free).pieces()
    failures, patience = np.zeros(len(terrain)), _PATIENCE * np.log2(np.bincount(pieces) + 1)
    for done, seed in enumerate(seeds.tolist()):
        piece = pieces[seed]
        if not free[seed] or strikes[seed] >= _STRIKES or failures[piece] > patience[piece]:
            continue
        yield done / len(seeds)
        region, tried = grower.curved(seed, free)
        if region is None:
            failures[piece] += 1
            strikes[tried[pieces[tried] == piece]] += 1
        elif grower.is_tight(region) or len(region.rows) > 4 * len(tried):
            free[region.rows], failures[piece] = False, 0
        else:  # It may be an approximation, so others get their try.
            failures[piece] += 1
            strikes[region.rows] += _STRIKES - 1
        regions += filter(None, [region])
    return regions


def _alike(grower: CadGrower, free: Mask) -> Terrain:
    """Linked where free polygons of about one width meet gently."""
    terrain, widths = grower.terrain, np.log(grower.flats.widths + TINY)
    first, second = terrain.pairs
    gentle = free[first] & free[second] & (np.abs(terrain.cosines) > _GENTLE)
    return terrain.linked(gentle & (np.abs(widths[first] - widths[second]) < _ALIKE))


def triangle_regions(
    grower: CadGrower, faces: Terrain, curved: list[Region], wanted: Mask
) -> list[Region]:
    """Regions of the mesh's triangles, with none in two. They cover the `wanted` polygons."""
    flats, kept = grower.flats, list[Region]()
    labels, free = np.full(len(faces), -1), np.ones(len(faces), bool)

    def claim(regions: Iterable[Region]) -> None:
        taken = []
        for region in sorted(regions, key=lambda one: -len(one.rows)):
            rows = flats.triangles(region.rows)
            if free[rows].mean() > 0.5:
                taken.append(replace(region, rows=rows[free[rows]]))
                free[rows] = False
        for region in taken:
            rows = grower.completed(region, faces, free).rows
            labels[rows], free[rows] = len(kept), False
            kept.append(region)

    def left() -> Mask:
        return np.bincount(flats.owners, free * (faces.areas + TINY)) > flats.terrain.areas / 50

    claim(region for region in curved if grower.is_tight(region))
    claim(region for region in curved if not grower.is_tight(region))
    pieces = _alike(grower, left()).pieces()
    is_rough = (np.bincount(pieces) > _FACETS) & (np.bincount(pieces, wanted) > 0)
    rough = rows_by_label(np.where(is_rough, np.cumsum(is_rough) - 1, -1)[pieces], is_rough.sum())
    claim(filter(None, map(grower.roughly, rough)))

    # Two facets are one polygon at an inflection. But a polygon that is partly left is a plane.
    is_left = left()
    planes = np.flatnonzero(wanted & is_left & ~_facets_of_freeform(grower, is_left))
    numbers = np.full(len(is_left), -1)
    numbers[planes] = len(kept) + np.arange(len(planes))
    labels = np.where(is_left[flats.owners], numbers[flats.owners], labels)
    kept += map(grower.plane, planes)
    pairs = zip(kept, rows_by_label(labels, len(kept)), strict=True)
    return [replace(region, rows=rows) for region, rows in pairs]


def _facets_of_freeform(grower: CadGrower, free: Mask) -> Mask:
    """The free polygons that go on gently through several others of their own width."""
    widths, pieces = grower.flats.widths, _alike(grower, free).pieces()
    facets = free & (np.bincount(pieces)[pieces] > _FACETS)
    first, second = grower.terrain.pairs
    is_crumb = free[first] & facets[second] & (widths[first] < widths[second])
    facets[first[is_crumb & (np.abs(grower.terrain.cosines) > _GENTLE)]] = True
    return facets | (widths <= 2 * grower.flats.floor)
