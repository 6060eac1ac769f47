"""Reading a selection on an exact mesh as a band of bevel faces with walls around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Index, Indices, Mask, dot, mask_of, thinned, unit
from ...base.pose import Pose
from ...base.progress import PAUSE, Work, run_to_end
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.proximity import TriangleTree
from ...part.recognition import MAX_TURN, MIN_TURN
from ...segmentation.segmenting import Segmenter
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.cone import Cone
from ...surfaces.cylinder import Cylinder
from ...surfaces.extent import shortest_arc
from ...surfaces.plane import Plane
from ...surfaces.primitive import meridian
from ...surfaces.torus import Torus
from ..finding.bevels import Bevels
from ..finding.rows import bevels_by_rows, facets_of
from ..neighborhood import FilletNeighborhood
from ..walls import Wall, lying_on, named_walls
from .blend_region import KEPT, BlendRegion
from .exact_walls import ExactWalls
from .sharing import shared_out

_MIN_SELECTED_SHARE = 1 / 3  # Of a bevel. With less, the selection only spills onto it.
_FILLET_SHARE = 0.6  # Of the selection. A surface under more is the fillet itself.
_MIN_FACET_SHARE = 0.9  # A flat facet with less of it selected is a wall that was spilled onto.
_PINHOLE = 0.05  # In squared widths of the selection. Anything smaller in it is no wall.
_MAX_RUNOUT = 0.01  # Of its radius. A fillet whose distance from an axis varies more is not on it.
_MAX_CONTACTS = 300  # A work limit, since every two are compared.
_MAX_SPILL_TILT = 1 - np.cos(np.radians(2))  # The first row of a fillet leans by more.
_MAX_LONE_TRIANGLES = 40  # Beside the band. With more, and if they are most, the mesh is a scan.


@dataclass(frozen=True, eq=False)
class ExactReader:
    """Reads a modeled or exported mesh. On a scan it finds nothing."""

    neighborhood: FilletNeighborhood  # Wound consistently, and not thinned.
    polygons: Indices  # For each of its triangles.
    named: Sequence[AnalyticSurface]  # The walls that the user gave.
    with_dependents: bool  # Whether the band takes in the blends that rest on the selected ones.
    reach: float = 0.0  # The round holes and bosses so near to the band count as walls.

    @cached_property
    def _segmenter(self) -> Segmenter:
        return run_to_end(Segmenter.of(self.neighborhood.mesh))

    @cached_property
    def _facets(self) -> Indices | None:
        """The flat facet or the polygon that each triangle is in. A scan has none."""
        if (coplanar := self._segmenter.prepared.coplanar) is None:
            return None
        return facets_of(coplanar.facet_of, self.polygons)

    @cached_property
    def bevels(self) -> Bevels:
        if self._facets is None:
            return Bevels.none(len(self.polygons))
        return bevels_by_rows(self.neighborhood.mesh, self._facets, np.inf)

    def region(self) -> Work[BlendRegion | None]:
        """The selected bevels made whole, with their walls."""
        if self._facets is None:
            return None
        selected, areas = self.neighborhood.selected, self.neighborhood.mesh.facets.weights
        bevels, count = self.bevels, len(self.bevels.radii) + 1
        inside = np.bincount(bevels.labels + 1, areas * selected, count)[1:]
        is_meant = inside > _MIN_SELECTED_SHARE * np.bincount(bevels.labels + 1, areas, count)[1:]
        band = selected | bevels.faces_of(is_meant | (inside > _FILLET_SHARE * (areas @ selected)))
        band = (np.bincount(self._facets, areas * (band - _MIN_FACET_SHARE)) > 0)[self._facets]
        dependents = bevels.resting_on(band) & self.with_dependents
        band = self._without_pinholes(band | dependents, self._facets)
        yield PAUSE
        return (yield from self._region(band, dependents, self.with_dependents))

    def _without_pinholes(self, band: Mask, facets: Indices) -> Mask:
        """The band with the tiny facets that it encloses, and that a selection easily misses."""
        mesh = self.neighborhood.mesh
        pieces = mesh.face_components(~band) + 1
        areas = np.bincount(pieces, mesh.facets.weights)
        is_tiny = np.bincount(facets, mesh.facets.weights) < _PINHOLE * self.neighborhood.width**2
        is_notch = is_tiny[facets] & (mesh.halfedges_facing(band).sum(axis=1) > 1)
        is_notch &= np.bincount(facets)[facets] == 1
        return band | is_notch | (areas < _PINHOLE * self.neighborhood.width**2)[pieces]

    def _region(self, band: Mask, dependents: Mask, may_grow: bool) -> Work[BlendRegion | None]:
        """The exact regions around a band as its walls, and each facet that is in none.

        With `may_grow`, the band takes in any dependent blends that only those regions show.
        """
        if not band.any() or self._facets is None:
            return None
        mesh, facets = self.neighborhood.mesh, self._facets
        beside = mesh.touching(mesh.vertices_of(band)) & ~band
        prepared = self._segmenter.prepared
        assert prepared.coplanar is not None
        finder = ExactWalls.around(band, prepared.coplanar, prepared.placement)
        walls = yield from finder.at(beside)
        rims = []
        for wall in walls if may_grow else ():
            yield PAUSE
            if _goes_around(mesh, wall, band & ~dependents):
                rims.append(wall.faces)
        if rims:
            dependents = dependents | np.any(rims, axis=0)
            return (yield from self._region(band | dependents, dependents, may_grow=False))
        precision = prepared.coplanar.precision * prepared.placement.scale
        tolerance = max(replace(self.neighborhood, selected=band).exact_tolerance, 2 * precision)
        for wall, outer_row in (yield from self._past_inflections(band, finder, 3 * tolerance)):
            walls.append(wall)
            band = band | outer_row
        carried = mesh.touching(mesh.vertices_of(dependents)) & (self.bevels.labels >= 0) & ~band
        walls += yield from self._holes_near(band, walls, finder)
        walls += named_walls(mesh, self.named, 3 * tolerance)
        walls += [self._facet_wall(facets == facet) for facet in np.unique(facets[carried])]
        labels = np.full(len(band), KEPT, Index)
        for label, wall in enumerate(walls):
            labels[wall.faces] = label
        if _is_scanned(facets, labels, beside):
            return None
        for label, wall in enumerate(walls):
            if not isinstance(wall.surface, Plane) and (own := labels == label).any():
                yield PAUSE
                spill = _spill(mesh, band, wall, tolerance)
                is_more = yield from self._continues(band, wall, finder)
                if is_more or spill.sum() > _FILLET_SHARE * band.sum():
                    labels[own] = KEPT
                else:
                    labels[spill], band = label, band & ~spill
        surfaces = [wall.surface for wall in walls]
        region = BlendRegion.of(
            mesh, self.polygons, band, dependents, labels, surfaces, 0, tolerance
        )
        return (yield from shared_out(region))

    def _holes_near(
        self, band: Mask, walls: Sequence[Wall], finder: ExactWalls
    ) -> Work[list[Wall]]:
        """The cylinders that stand in some walls within reach of the band, and do not touch it."""
        if not (self.reach and walls):
            return []
        mesh, is_wall = self.neighborhood.mesh, np.any([wall.faces for wall in walls], axis=0)
        cells, sides = np.nonzero((~is_wall & ~band)[:, None] & mesh.halfedges_facing(is_wall))
        tree = yield from TriangleTree.of(mesh.facets.corners[band])
        gaps = tree.nearest(mesh.points[mesh.triangles[cells, sides]]).distances
        if not (is_near := mask_of(cells[gaps < self.reach], len(band))).any():
            return []
        found = yield from finder.at(is_near)
        return [
            own
            for own in found
            if isinstance(own.surface, Cylinder) and not (own.faces & is_wall).any()
        ]

    def _past_inflections(
        self, band: Mask, finder: ExactWalls, tolerance: float
    ) -> Work[list[tuple[Wall, Mask]]]:
        """The curved walls whose last facet lies in one plane with the fillet's outer row.

        Each comes with that row. Only the selection shows where the one ends and the other starts.
        """
        mesh, selected, facets = self.neighborhood.mesh, self.neighborhood.selected, self._facets
        assert facets is not None
        is_far = ~mesh.touching(mesh.vertices_of(selected))
        shared = ~band & (np.bincount(facets, selected) > 0)[facets]
        shared &= (np.bincount(facets, is_far) == 0)[facets]
        beyond = mesh.halfedges_facing(shared & ~selected).any(axis=1) & ~shared & ~band
        found = []
        for wall in (yield from finder.at(beyond)) if beyond.any() else ():
            if not isinstance(wall.surface, Plane):
                yield PAUSE
                is_rest = lying_on(mesh, wall.surface, tolerance) != selected
                if (own := shared & (np.bincount(facets, ~is_rest) == 0)[facets]).any():
                    found.append((replace(wall, faces=wall.faces | own), own & selected))
        return found

    def _continues(self, band: Mask, wall: Wall, finder: ExactWalls) -> Work[bool]:
        """Whether a wall is more of the same fillet or its corner, beyond a cross edge."""
        mesh = self.neighborhood.mesh
        own, beyond = _contacts(mesh, wall, band)
        if not len(own) or isinstance(wall.surface, Cone):
            return False
        normals = mesh.facets.normals[[own, beyond]]
        is_curved = (normals[0] @ normals[0].T).min() < np.cos(MIN_TURN)
        if not (is_curved and dot(*normals).min() > np.cos(MIN_TURN)):
            return False
        tubes = yield from finder.at(mask_of(beyond, len(band)))
        return bool(_are_cross_edges(mesh, tubes, own, beyond).sum() > len(own) / 2)

    def _facet_wall(self, faces: Mask) -> Wall:
        """One row of a bevel as a wall. A dependent blend meets it far beyond that bevel's tube."""
        facets = self.neighborhood.mesh.facets[faces]
        pose = Pose.along(facets.centers[facets.weights.argmax()], facets.weights @ facets.normals)
        return Wall(Plane(pose), faces)


def _contacts(mesh: HalfedgeMesh, wall: Wall, others: Mask) -> tuple[Indices, Indices]:
    """The triangles on each side of some of the edges between a wall and other faces."""
    own, sides = np.nonzero(wall.faces[:, None] & mesh.halfedges_facing(others))
    some = thinned(len(own), _MAX_CONTACTS)
    return own[some], mesh.opposite_faces[own[some], sides[some]]


def _are_cross_edges(
    mesh: HalfedgeMesh, tubes: Sequence[Wall], own: Indices, beyond: Indices
) -> Mask:
    """Of the edges between triangles that have a tube beyond them, which go around that tube."""
    sides = (mesh.opposite_faces[own] == beyond[:, None]).argmax(axis=1)
    ends, found = mesh.points[mesh.halfedges[own, sides]], [np.empty(0, bool)]
    for tube in tubes:
        if isinstance(tube.surface, Cylinder | Torus):
            pose, (starts, stops) = tube.surface.pose, ends[tube.faces[beyond]].swapaxes(0, 1)
            is_ring = isinstance(tube.surface, Torus)
            spine = unit(np.cross(pose.axis, starts - pose.origin)) if is_ring else pose.axis[None]
            found.append(np.abs((unit(stops - starts) * spine).sum(axis=1)) < np.sqrt(0.5))
    return np.concatenate(found)


def _goes_around(mesh: HalfedgeMesh, wall: Wall, band: Mask) -> bool:
    """Whether a cone or a torus turns with the band about its axis, and then runs on smoothly.

    That is a dependent blend whose triangles are too uneven to show rows.
    """
    beyond = _contacts(mesh, wall, band)[1]
    if not (isinstance(wall.surface, Cone | Torus) and len(beyond)):
        return False
    pose, (own, others) = wall.surface.pose, _contacts(mesh, wall, ~band & ~wall.faces)
    onward = own[dot(*mesh.facets.normals[[own, others]]) > np.cos(MIN_TURN)]

    def arc(faces: Indices | Mask) -> float:
        x, y, _ = pose.local(mesh.facets.corners[faces].reshape(-1, 3))
        return shortest_arc(np.arctan2(y, x)).width if len(x) else 0.0

    radii = meridian(pose.local(mesh.facets.corners[beyond].reshape(-1, 3)))[0]
    is_coaxial = bool(np.ptp(radii) < _MAX_RUNOUT * radii.mean())
    return is_coaxial and arc(wall.faces) < min(arc(beyond), arc(onward), MAX_TURN) + MIN_TURN / 2


def _is_scanned(facets: Indices, labels: Indices, beside: Mask) -> bool:
    """Whether many triangles beside the band are in no larger facet and on no larger wall."""
    is_lone = np.bincount(facets)[facets] == 1
    is_lone &= (labels == KEPT) | (np.bincount(labels - KEPT)[labels - KEPT] == 1)
    return bool(is_lone[beside].sum() > max(_MAX_LONE_TRIANGLES, beside.sum() / 2))


def _spill(mesh: HalfedgeMesh, band: Mask, wall: Wall, tolerance: float) -> Mask:
    """The band's faces that continue a curved wall, and lean from it no more than its own do."""
    faces = np.flatnonzero(band | wall.faces)
    facets = mesh.facets[faces]
    heights = np.abs(wall.surface.distance(facets.corners.reshape(-1, 3))).reshape(-1, 3)
    tilts = 1 - np.abs(dot(wall.surface.normal(facets.centers), facets.normals))
    is_own = wall.faces[faces]
    usual = np.average(tilts[is_own], weights=facets.weights[is_own] + TINY)
    is_on = (heights.max(axis=1) <= tolerance) & (tilts < _MAX_SPILL_TILT + 4 * usual)
    if not (is_on & ~is_own).any():
        return np.zeros_like(band)
    return band & mesh.flood(mask_of(faces[is_on | is_own], len(band)), wall.faces)
