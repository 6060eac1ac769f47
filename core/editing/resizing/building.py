"""Building the edit that gives a sharp part new fillets, or leaves it sharp."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...base.arrays import Index, Indices, mask_of, pair_keys
from ...base.progress import PAUSE, Work
from ...fillets.sharp.blend_region import Cause, Fault
from ...fillets.sharp.corners import Coedge, SharpCorner
from ...fillets.sharp.edges import SharpEdge
from ...fillets.sharp.part import FaultsError, SharpPart, for_each
from ..crossings import Overlap, find_crossings
from .blends import Blend
from .junctions import junction_at
from .mesh_edit import MeshEdit, steps_of
from .new_edges import EdgeBuilder
from .notches import Cut, notches_of
from .refilling import Cavity

Sizes = Mapping[SharpEdge, tuple[float, int]]  # The radius and segments of each rounded edge.


class _Borders(NamedTuple):
    """The edges of one wall that change, in sets (k, 2) that have it on their left."""

    old: list[Indices]
    along_fillets: list[Indices]
    along_creases: list[Indices]


@dataclass(eq=False)
class Build:
    part: SharpPart
    blends: dict[SharpEdge, Blend]
    edit: MeshEdit
    is_tapered: bool = False
    _cross_edges: dict[Coedge, Indices] = field(default_factory=dict)
    _paths: dict[SharpEdge, Indices] = field(default_factory=dict)  # Of the edges that are sharp.
    _cuts: dict[SharpEdge, list[Cut]] = field(default_factory=lambda: defaultdict(list))
    _borders: dict[int, _Borders] = field(
        default_factory=lambda: defaultdict(lambda: _Borders([], [], []))
    )

    @classmethod
    def of(cls, part: SharpPart, sizes: Sizes, overlap: Overlap) -> Work["Build"]:
        """Raises `FaultsError` if the fillets do not fit."""
        build = cls(part, _blends(part, sizes), MeshEdit.of(part.region.mesh.points))
        yield from for_each(part.corners, build._add_junction)
        build.edit.patches.clear()  # Each takes memory by the cube of its segments.
        sharp = [edge for edge in part.edges if edge not in build.blends]
        yield from for_each(sharp, build._add_path)
        yield from for_each(build.blends, build._add_strip)
        build._add_borders()
        yield from for_each(build._borders, build._refill)
        yield from build._require_sound(overlap)
        return build

    @property
    def sharpened(self) -> dict[SharpEdge, Indices]:
        """The edges that have lost their bevel, each with its new path."""
        return {edge: path for edge, path in self._paths.items() if edge.is_blended}

    @property
    def removed(self) -> Indices:
        return np.concatenate(self.edit.removed)

    def _band_at(self, vertices: Indices) -> Indices:
        """The triangles of the band's group at these vertices."""
        region = self.part.region
        return region.group_members[region.vertex_groups[vertices].max()]

    def _add_junction(self, corner: SharpCorner) -> Work[None]:
        sources = self._band_at(np.array([corner.coedges[0].vertex]))
        junction = yield from junction_at(corner, self.blends, self.edit, sources)
        self._cross_edges |= junction.cross_edges
        self.is_tapered |= junction.is_tapered
        for wall, path in junction.links:
            self._borders[wall].along_fillets.append(steps_of(path))

    def _builder(self, edge: SharpEdge) -> EdgeBuilder:
        start, end = (self._cross_edges.get(Coedge(edge, way)) for way in (True, False))
        return EdgeBuilder(edge, self.edit, start, None if end is None else end[::-1])

    def _add_path(self, edge: SharpEdge) -> None:
        self._paths[edge] = self._builder(edge).path(self.part.bevels.get(edge))

    def _add_strip(self, edge: SharpEdge) -> None:
        blend, points = self.blends[edge], self.edit.points
        notches = [n for own in self._paths.items() for n in notches_of(blend, *own, points)]
        strip = self._builder(edge).strip(blend, self._band_at(edge.vertices), notches)
        for wall, contact_line in strip.contact_lines.items():
            self._borders[wall].along_fillets.append(contact_line)
        for cut in strip.cuts:
            self._borders[cut.notch.cutter].along_creases.append(cut.steps)
            self._cuts[cut.notch.crease].append(cut)

    def _add_borders(self) -> None:
        """Give the walls their old borders, and their new ones along the edges that are sharp."""
        for edge in (*self.part.edges, *self.part.shrunk):
            for wall, steps in _sides(edge, steps_of(edge.vertices)):
                self._borders[wall].old.append(steps)
        for edge, path in self._paths.items():
            new = reduce(lambda steps, cut: cut.on_crease(steps), self._cuts[edge], steps_of(path))
            for wall, steps in _sides(edge, new):
                borders = self._borders[wall]
                (borders.along_fillets if edge.is_blended else borders.along_creases).append(steps)

    def _refill(self, wall: int) -> None:
        region = self.part.region
        edges = (np.vstack([np.empty((0, 2), Index), *kind]) for kind in self._borders[wall])
        Cavity(region, self.edit, wall, *edges).refill()

    def _require_sound(self, overlap: Overlap) -> Work[None]:
        """Raise the faults where an edge has too many faces, or where faces newly cross."""
        edit, mesh = self.edit, self.part.region.mesh
        new = np.vstack([group.triangles for group in edit.face_groups])
        is_removed, corners = mask_of(self.removed, len(mesh.triangles)), mesh.facets.corners
        used = edit.points[mask_of(new, edit.count)]
        low, high = used.min(axis=0), used.max(axis=0)
        yield PAUSE
        is_near = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
        staying = mesh.triangles[is_near & ~is_removed]
        keys = [pair_keys(t, np.roll(t, -1, axis=1), edit.count).ravel() for t in (new, staying)]
        yield PAUSE
        values, counts = np.unique(keys[0], return_counts=True)
        yield PAUSE
        if len(doubled := values[(counts > 1) | np.isin(values, keys[1])]):
            raise FaultsError([Fault(Cause.TORN, edit.origins[doubled // edit.count])])
        pairs = yield from find_crossings(edit.points, new, overlap, staying)
        triangles = np.vstack([new, staying])
        if len(pairs):  # Where the mesh crossed itself before, it may do so now.
            old = mesh.triangles[is_removed]
            before = yield from find_crossings(mesh.points, old, overlap, staying)
            region = self.part.region
            centers = edit.origins[triangles[pairs]]
            spans = np.ptp(centers, axis=2).max(axis=2)
            centers = centers[np.arange(len(pairs)), spans.argmin(axis=1)].mean(axis=1)
            if len(before):
                crossed = region.groups[
                    region.faces_near(mesh.points[old[before[:, 0]]].mean(axis=1))
                ]
                centers = centers[~np.isin(region.groups[region.faces_near(centers)], crossed)]
            if len(centers):
                raise FaultsError([Fault(Cause.NO_ROOM, centers)])


def _sides(edge: SharpEdge, steps: Indices) -> list[tuple[int, Indices]]:
    """Each wall of an edge, with some steps along it turned to have that wall on their left."""
    sides = (edge.left, steps), (edge.right, steps[::-1, ::-1])
    return [side for side in sides if side[0] >= 0]


def _blends(part: SharpPart, sizes: Sizes) -> dict[SharpEdge, Blend]:
    """The blend of each rounded edge. A dependent blend's support is the edge that it continues."""
    blends = {
        edge: Blend(part.bevels[edge], part.bevels[edge].wall_pair, *size)
        for edge, size in sizes.items()
    }
    waiting = {edge for edge in blends if part.bevels[edge].is_dependent}
    joints = [
        [coedge for coedge in corner.coedges if coedge.edge in blends] for corner in part.corners
    ]
    joints = [coedges[::way] for coedges in joints if len(coedges) == 2 for way in (1, -1)]
    while ready := [(a, b) for a, b in joints if a.edge not in waiting and b.edge in waiting]:
        for support, dependent in ready:
            blend = blends[support.edge]
            blend = blend.reversed() if support.is_forward == dependent.is_forward else blend
            blends[dependent.edge] = replace(
                blend, old=part.bevels[dependent.edge], is_dependent=True
            )
            waiting.discard(dependent.edge)
    return blends
