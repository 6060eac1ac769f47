"""The surfaces around a selection, any of which may be a wall of its fillet.

Regions grow from its border: exactly on a CAD mesh, and within the noise on a scan.
"""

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

_MAX_WALLS = 300  # Bounds the work.
_MAX_FAILURES = 10  # Seeds that give nothing, before the surroundings count as freeform.
_FILLET_SHARE = 0.6  # Of the selection. A surface under more is the fillet itself.
_SAME_WALL_SHARE = 0.85  # Of two regions' area. If one surface covers more, they are one wall.
_WALL_DEPTH = 1.5  # Widths of the selection. A scan's walls are fitted no farther from it.
_MIN_SEED_FACES = 12  # Fewer faces of a scan say too little of a shape.
_MIN_SCAN_TOLERANCE = 0.005  # Of the width. A smooth scan has little noise, yet is not true.
_DECIMATED_TOLERANCE = 0.02  # Of the width. Decimation hides the noise that would set it.


@dataclass(frozen=True, eq=False)
class Wall:
    surface: AnalyticSurface
    faces: Mask
    vertices: Mask
    samples: Floats  # Points on the wall, closely spaced along its outline.
    is_named: bool = False  # Whether the user gave its surface.

    @cached_property
    def tree(self) -> KDTree:
        return kd_tree(self.samples)

    def rough_distance(self, points: Floats) -> Floats:
        """The distances to the wall's samples, up to a fifth too large for a faster search."""
        return self.tree.query(points, eps=0.2)[0]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The walls around a selection, as found on a CAD mesh (`is_exact`) or on a scan."""

    walls: list[Wall]
    selected: Mask  # The selection, with any faces of the fillet that it missed.
    tolerance: float  # Within this, a vertex is on a surface.
    is_exact: bool
    noise: float = 0.0


def exact_surroundings(
    neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface], slack: float = 1.0
) -> Iterator[Surroundings]:
    """Grow walls from the selection's border on a CAD mesh. `slack` scales the tolerance."""
    tolerance = slack * neighborhood.exact_tolerance
    mesh, grower = neighborhood.mesh, ExactWallGrower(neighborhood.mesh, tolerance)
    chosen = _complete_selection(grower, neighborhood.selected)
    regions, failures = list[WallRegion](), 0
    known = [WallRegion(surface, grower.lying_on(surface, 3 * tolerance)) for surface in named]
    visited = np.any([chosen, *(region.faces for region in known)], axis=0)
    while len(regions) < _MAX_WALLS and len(named) < 2:
        border = mesh.touching(mesh.vertices_of(chosen)) & ~chosen
        waiting = border & ~visited & (mesh.facets.widths > tolerance)
        if not waiting.any():
            break
        beside = mesh.halfedges_facing(chosen).any(axis=1)
        seed = int(np.lexsort([mesh.facets.weights, beside, waiting])[-1])
        found = [flat := grower.grow_plane(seed)]
        visited |= flat.faces
        visited[seed] = True
        if failures < _MAX_FAILURES + 1 / neighborhood.width and grower.may_be_facet(flat, ~chosen):
            curved = grower.grow_curved(seed, [~chosen, border])
            if curved is not None and grower.is_certain(curved):
                found = [grower.widened(curved, ~chosen) or curved]
                visited |= found[0].faces
            else:
                found += filter(None, [curved])
                failures += 1
        for region in found:
            if region.faces[chosen].mean() > _FILLET_SHARE:
                chosen |= region.faces
            else:
                regions.append(region)

    certain = sorted(filter(grower.is_certain, regions), key=lambda region: -region.faces.sum())
    regions = [
        region
        for region in regions
        if next((other for other in certain if other.faces[region.faces].all()), region) is region
    ]

    walls = [
        wall_of(neighborhood, region, region in known)
        for region in (*known, *regions)
        if (region.faces & ~chosen).any()
    ]
    yield Surroundings(walls, chosen, tolerance, True)


def _complete_selection(grower: ExactWallGrower, chosen: Mask) -> Mask:
    """Add the few facets of its surfaces that a selection missed, which would pass for walls."""
    mesh, completed, failures = grower.mesh, chosen.copy(), 0
    areas, missed = mesh.facets.weights, grower.next_facets(chosen, ~chosen)
    waiting = chosen & mesh.halfedges_facing(missed).any(axis=1)
    while waiting.any() and failures < _MAX_FAILURES:
        waiting[seed := int(waiting.argmax())] = False
        if (region := grower.grow_curved(seed, [chosen])) is None:
            failures += 1
            continue
        region = grower.widened(region, chosen) or region
        waiting &= ~region.faces
        inside, extra = region.faces & chosen, region.faces & ~chosen
        # With more unselected, it is a wall that the selection spills onto, or the next fillet.
        is_main = areas @ inside > _FILLET_SHARE * (areas @ chosen)
        if areas @ extra < (1.05 if is_main else 0.5) * (areas @ inside):
            # A long face, or the start of a tangent one, may be near the surface by chance.
            errors = np.abs(region.surface.distance(mesh.points))[mesh.triangles].max(axis=1)
            is_as_close = errors < 3 * np.quantile(errors[inside], 0.9) + 16 * mesh.rounding
            completed |= extra & is_as_close & (areas < 2 * areas[inside].max())
    return completed


def wall_of(neighborhood: FilletNeighborhood, region: WallRegion, is_named: bool = False) -> Wall:
    mesh = neighborhood.mesh
    outline = mesh.points[mesh.halfedges[mesh.outline(region.faces)]]
    along_outline = along_edges(outline, neighborhood.width / 4)[0]
    samples = np.vstack([along_outline, mesh.facets.centers[region.faces]])
    return Wall(region.surface, region.faces, mesh.vertices_of(region.faces), samples, is_named)


def scan_surroundings(
    neighborhood: FilletNeighborhood, named: Sequence[AnalyticSurface]
) -> Iterator[Surroundings]:
    """Yield ever more walls of a scan, the largest first, so that the search can stop early."""
    mesh, chosen, graph = neighborhood.mesh, neighborhood.selected, face_graph(neighborhood.mesh)
    areas = mesh.facets.weights
    depth = max(_WALL_DEPTH * neighborhood.width, 8 * float(np.sqrt(np.median(areas[chosen]))))
    away = dijkstra(graph, indices=np.flatnonzero(chosen), min_only=True, limit=depth)
    outside = np.isfinite(away) & ~chosen
    if outside.sum() < _MIN_SEED_FACES:
        yield Surroundings([], chosen, neighborhood.exact_tolerance, False)
        return
    grower = ScanWallGrower(mesh, graph, outside | chosen)
    tolerance = max(3 * grower.noise, _MIN_SCAN_TOLERANCE * neighborhood.width)
    if neighborhood.is_decimated:
        tolerance = max(tolerance, _DECIMATED_TOLERANCE * neighborhood.width)

    known = [WallRegion(surface, grower.lying_on(surface, 2 * tolerance)) for surface in named]
    covered = np.any([chosen, *(region.faces for region in known)], axis=0)
    waiting = outside & ~covered if len(named) < 2 else np.zeros_like(outside)
    shapes, regions, failures = [shape_named(name) for name in PRIMITIVES], list[WallRegion](), 0

    @cache
    def wall(region: WallRegion) -> Wall:
        return wall_of(neighborhood, region, region in known)

    def so_far() -> Surroundings:
        walls = [wall(region) for region in (*known, *regions) if region.faces.any()]
        return Surroundings(walls, chosen, tolerance, False, grower.noise)

    yield so_far()
    while len(regions) < _MAX_WALLS and failures < _MAX_FAILURES:
        # Seed in the thick of what is left: that is clear of the fillet, and of other edges.
        clearance = dijkstra(graph, indices=np.flatnonzero(~waiting), min_only=True, limit=depth)
        clearance = np.minimum(clearance, depth / 3) + 3 * np.sqrt(areas)
        clearance *= waiting & (away < 0.6 * depth)
        if not clearance.any():
            break
        seed = int(clearance.argmax())
        seeds = grower.faces_near(seed, outside, 0.3 * neighborhood.width, _MIN_SEED_FACES)
        if areas @ (seeds & waiting) < 0.6 * (areas @ seeds):
            waiting &= ~seeds  # These faces are only the rim of walls that are known.
            continue
        waiting &= ~seeds
        region = WallRegion(*grower.grow(seeds, shapes, tolerance, outside))
        for other in regions.copy():
            both = (region.faces | other.faces) & outside  # They may be two views of one wall.
            orders = (region, other), (other, region)
            if any(_resembles(neighborhood, *pair, tolerance) for pair in orders):
                joint = WallRegion(*grower.grow(both, shapes, tolerance, outside))
                if areas @ (joint.faces & both) > _SAME_WALL_SHARE * (areas @ both):
                    region = joint
                    regions.remove(other)
        waiting &= ~region.faces
        has_shrunk = areas @ (region.faces & outside) < areas @ seeds
        if has_shrunk or _continues_fillet(neighborhood, region):
            failures += 1
        else:
            regions.append(region)
            yield so_far()


def _resembles(
    neighborhood: FilletNeighborhood, region: WallRegion, other: WallRegion, tolerance: float
) -> bool:
    """Whether a good part of the other region lies near this region's surface."""
    distances = np.abs(region.surface.distance(neighborhood.mesh.facets.centers[other.faces]))
    return len(distances) > 0 and bool(np.quantile(distances, 0.3) < 4 * tolerance)


def _continues_fillet(neighborhood: FilletNeighborhood, region: WallRegion) -> bool:
    """Whether a region covers most of the selection near it, and so is more of the fillet."""
    centers = neighborhood.mesh.facets.centers
    outer = kd_tree(centers[region.faces & ~neighborhood.selected])
    selected = centers[neighborhood.selected]
    distances = outer.query(selected, distance_upper_bound=neighborhood.width)[0]
    covered = region.faces[neighborhood.selected][np.isfinite(distances)]
    return len(covered) > 0 and covered.mean() > _FILLET_SHARE
