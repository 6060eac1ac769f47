"""The surfaces round a selection, any of which may be a wall of its fillet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ..base.arrays import Floats, Mask
from ..mesh.halfedge_mesh import along_edges
from ..mesh.neighbors import kd_tree
from ..surfaces.analytic import AnalyticSurface
from ..surfaces.catalog import PRIMITIVES, shape_named
from .exact_walls import ExactWallGrower, WallRegion
from .neighborhood import FilletNeighborhood
from .scan_walls import ScanWallGrower, face_graph

_MOST_WALLS = 300
_MOST_FAILURES = 10  # Seeds that give nothing, before the surroundings count as freeform.
_OWN_SHARE = 0.6  # A surface under this much of the selection is the fillet itself.
_SAME_WALL = 0.85
_BAND = 1.5  # The depth of a scan's walls that is fitted, in widths of the selection.
_SEED_FACES = 12
_LEAST_TOLERANCE = 0.005  # Of the width. A smooth scan has little noise, yet is not true.
_DECIMATED_TOLERANCE = 0.02


@dataclass(frozen=True, eq=False)
class Wall:
    surface: AnalyticSurface
    faces: Mask
    vertices: Mask
    shore: Floats  # Points of it, closely spaced wherever it comes near the selection.
    is_named: bool = False

    @cached_property
    def tree(self) -> KDTree:
        return kd_tree(self.shore)


@dataclass(frozen=True, eq=False)
class Surroundings:
    walls: list[Wall]
    chosen: Mask  # The selection, less its spill onto walls and with what it left of the fillet.
    tolerance: float  # Within this, a vertex is on a surface.
    is_exact: bool
    noise: float = 0.0


def exact_surroundings(
    neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface], slack: float = 1.0
) -> Iterator[Surroundings]:
    tolerance = slack * neighborhood.exactness
    mesh, grower = neighborhood.mesh, ExactWallGrower(neighborhood.mesh, tolerance)
    chosen, regions, failures = _completed(grower, neighborhood.chosen), list[WallRegion](), 0
    known = [WallRegion(surface, grower.lying_on(surface, 3 * tolerance)) for surface in named]
    visited = np.any([chosen, *(region.faces for region in known)], axis=0)
    while len(regions) < _MOST_WALLS and len(named) < 2:
        border = mesh.touching(mesh.vertices_of(chosen)) & ~chosen
        waiting = border & ~visited & (mesh.facets.widths > tolerance)
        if not waiting.any():
            break
        beside = mesh.beyond(chosen).any(axis=1)
        seed = int(np.lexsort([mesh.facets.weights, beside, waiting])[-1])
        found = [flat := grower.flat(seed)]
        visited |= flat.faces
        visited[seed] = True
        if failures < _MOST_FAILURES + 1 / neighborhood.width and grower.may_be_facet(
            flat, ~chosen
        ):
            curved = grower.curved(seed, [~chosen, border])
            if curved is not None and grower.is_sure(curved):
                found = [grower.widened(curved, ~chosen) or curved]
                visited |= found[0].faces
            else:
                found += filter(None, [curved])
                failures += 1
        for region in found:
            if region.faces[chosen].mean() > _OWN_SHARE:
                chosen |= region.faces
            else:
                regions.append(region)

    sure = sorted(filter(grower.is_sure, regions), key=lambda region: -region.faces.sum())
    regions = [
        region
        for region in regions
        if next((other for other in sure if other.faces[region.faces].all()), region) is region
    ]

    walls = [
        wall_of(neighborhood, region, region in known)
        for region in (*known, *regions)
        if (region.faces & ~chosen).any()
    ]
    yield Surroundings(walls, chosen, tolerance, True)


def _completed(grower: ExactWallGrower, chosen: Mask) -> Mask:
    """With the few facets of its own surfaces that it missed, which would pass for walls."""
    mesh, completed, failures = grower.mesh, chosen.copy(), 0
    areas, missed = mesh.facets.weights, grower.next_facets(chosen, ~chosen)
    waiting = chosen & mesh.beyond(missed).any(axis=1)
    while waiting.any() and failures < _MOST_FAILURES:
        waiting[seed := int(waiting.argmax())] = False
        if (region := grower.curved(seed, [chosen])) is None:
            failures += 1
            continue
        region = grower.widened(region, chosen) or region
        waiting &= ~region.faces
        own, more = region.faces & chosen, region.faces & ~chosen
        # With more unselected, it is a wall that the selection spills onto, or the next fillet.
        is_main = areas @ own > _OWN_SHARE * (areas @ chosen)
        if areas @ more < (1.05 if is_main else 0.5) * (areas @ own):
            # A long face, or the start of a tangent one, may be near the surface by chance.
            gaps = np.abs(region.surface.distance(mesh.points))[mesh.triangles].max(axis=1)
            is_as_close = gaps < 3 * np.quantile(gaps[own], 0.9) + 16 * mesh.rounding
            completed |= more & is_as_close & (areas < 2 * areas[own].max())
    return completed


def wall_of(neighborhood: FilletNeighborhood, region: WallRegion, is_named: bool = False) -> Wall:
    mesh = neighborhood.mesh
    shore = along_edges(
        mesh.points[mesh.halfedges[mesh.outline(region.faces)]], neighborhood.width / 4
    )[0]
    shore = np.vstack([shore, mesh.facets.centers[region.faces]])
    return Wall(region.surface, region.faces, mesh.vertices_of(region.faces), shore, is_named)


def noisy_surroundings(
    neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface]
) -> Iterator[Surroundings]:
    """Ever more walls, the largest first, so that the search can stop when there are enough."""
    mesh, chosen, graph = neighborhood.mesh, neighborhood.chosen, face_graph(neighborhood.mesh)
    areas = mesh.facets.weights
    depth = max(_BAND * neighborhood.width, 8 * float(np.sqrt(np.median(areas[chosen]))))
    away = dijkstra(graph, indices=np.flatnonzero(chosen), min_only=True, limit=depth)
    outside = np.isfinite(away) & ~chosen
    if outside.sum() < _SEED_FACES:
        yield Surroundings([], chosen, neighborhood.exactness, False)
        return
    grower = ScanWallGrower(mesh, graph, outside | chosen)
    tolerance = max(3 * grower.noise, _LEAST_TOLERANCE * neighborhood.width)
    if neighborhood.is_decimated:
        tolerance = max(tolerance, _DECIMATED_TOLERANCE * neighborhood.width)

    known = [WallRegion(surface, grower.lying_on(surface, 2 * tolerance)) for surface in named]
    waiting = outside & (len(named) < 2) & ~np.any([chosen, *(one.faces for one in known)], axis=0)
    shapes, regions, failures = [shape_named(name) for name in PRIMITIVES], list[WallRegion](), 0

    @cache
    def wall(region: WallRegion) -> Wall:
        return wall_of(neighborhood, region, region in known)

    def so_far() -> Surroundings:
        walls = [wall(one) for one in (*known, *regions) if one.faces.any()]
        return Surroundings(walls, chosen, tolerance, False, grower.noise)

    yield so_far()
    while len(regions) < _MOST_WALLS and failures < _MOST_FAILURES:
        # Seed in the thick of what is left: that is clear of the fillet, and of other edges.
        clearance = dijkstra(graph, indices=np.flatnonzero(~waiting), min_only=True, limit=depth)
        clearance = np.minimum(clearance, depth / 3) + 3 * np.sqrt(areas)
        clearance *= waiting & (away < 0.6 * depth)
        if not clearance.any():
            break
        seed = int(clearance.argmax())
        seeds = grower.around(seed, outside, 0.3 * neighborhood.width, _SEED_FACES)
        if areas @ (seeds & waiting) < 0.6 * (areas @ seeds):
            waiting &= ~seeds  # A scrap at the rim of walls that are known.
            continue
        waiting &= ~seeds
        region = WallRegion(*grower.grown(seeds, shapes, tolerance, outside))
        for other in regions.copy():
            both = (region.faces | other.faces) & outside  # They may be two views of one wall.
            if _resembles(neighborhood, region, other, tolerance) or _resembles(
                neighborhood, other, region, tolerance
            ):
                joint = WallRegion(*grower.grown(both, shapes, tolerance, outside))
                if areas @ (joint.faces & both) > _SAME_WALL * (areas @ both):
                    region = joint
                    regions.remove(other)
        waiting &= ~region.faces
        if areas @ (region.faces & outside) < areas @ seeds or _continues_fillet(
            neighborhood, region
        ):
            failures += 1
        else:
            regions.append(region)
            yield so_far()


def _resembles(
    neighborhood: FilletNeighborhood, region: WallRegion, other: WallRegion, tolerance: float
) -> bool:
    gaps = np.abs(region.surface.distance(neighborhood.mesh.facets.centers[other.faces]))
    return len(gaps) > 0 and bool(np.quantile(gaps, 0.3) < 4 * tolerance)


def _continues_fillet(neighborhood: FilletNeighborhood, region: WallRegion) -> bool:
    centers = neighborhood.mesh.facets.centers
    outer = kd_tree(centers[region.faces & ~neighborhood.chosen])
    is_near = np.isfinite(
        outer.query(centers[neighborhood.chosen], distance_upper_bound=neighborhood.width)[0]
    )
    covered = region.faces[neighborhood.chosen][is_near]
    return len(covered) > 0 and covered.mean() > _OWN_SHARE
