"""Building the edit that gives a sharp part new fillets, or leaves it sharp."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...base.arrays import Index, Indices, mask_of, pair_keys
from ...fillets.sharp.corners import Dart, SharpCorner
from ...fillets.sharp.edges import SharpEdge
from ...fillets.sharp.part import FaultsError, SharpPart, for_each
from ...fillets.sharp.site import Cause, Fault
from ..crossings import Overlap, crossing_pairs
from .blends import Blend
from .junctions import junction_at
from .mesh_edit import MeshEdit, steps_of
from .new_edges import EdgeBuilder
from .refilling import Cavity

Sizes = Mapping[SharpEdge, tuple[float, int]]  # The radius and segments of each rounded edge.


@dataclass(eq=False)
class Build:
    part: SharpPart
    blends: dict[SharpEdge, Blend]
    edit: MeshEdit
    sharpened: dict[SharpEdge, Indices] = field(default_factory=dict)  # Each with its new path.
    is_tapered: bool = False
    _rims: dict[Dart, Indices] = field(default_factory=dict)
    # For each wall: its old borders, and its new ones along fillets and along creases.
    _borders: dict[int, tuple[list[Indices], ...]] = field(
        default_factory=lambda: defaultdict(lambda: ([], [], []))
    )

    @classmethod
    def of(cls, part: SharpPart, sizes: Sizes, overlap: Overlap) -> "Build":
        """Raises `FaultsError` if the fillets do not fit."""
        build = cls(part, _blends(part, sizes), MeshEdit.of(part.site.mesh.points))
        for_each(part.corners, build._add_junction)
        for_each(part.edges, build._add_edge)
        for edge in part.shrunk:
            build._add_border(edge, 0, edge.vertices, edge.vertices)
        for_each(build._borders, build._refill)
        build._require_sound(overlap)
        return build

    @property
    def removed(self) -> Indices:
        return np.concatenate(self.edit.removed)

    def _band_at(self, vertices: Indices) -> Indices:
        """The triangles of the band's group at these vertices."""
        site = self.part.site
        return site.group_members[site.vertex_groups[vertices].max()]

    def _add_junction(self, corner: SharpCorner) -> None:
        sources = self._band_at(np.array([corner.darts[0].vertex]))
        junction = junction_at(corner, self.blends, self.edit, sources)
        self._rims |= junction.rims
        self.is_tapered |= junction.is_tapered
        for wall, path in junction.links:
            self._borders[wall][1].append(steps_of(path))

    def _add_edge(self, edge: SharpEdge) -> None:
        start, end = (self._rims.get(Dart(edge, way)) for way in (True, False))
        builder = EdgeBuilder(edge, self.edit, start, None if end is None else end[::-1])
        if blend := self.blends.get(edge):
            lattice = builder.strip(blend, self._band_at(edge.vertices))
            left, right = lattice[:, -1], lattice[:, 0]
        else:
            left = right = builder.path(self.part.bevels.get(edge))
            if edge.is_soft:
                self.sharpened[edge] = left
        self._add_border(edge, 0, edge.vertices, edge.vertices)
        self._add_border(edge, 1 if edge.is_soft else 2, left, right)

    def _add_border(self, edge: SharpEdge, kind: int, left: Indices, right: Indices) -> None:
        for wall, path in ((edge.left, left), (edge.right, right[::-1])):
            if wall >= 0:
                self._borders[wall][kind].append(steps_of(path))

    def _refill(self, wall: int) -> None:
        site = self.part.site
        edges = (np.vstack([np.empty((0, 2), Index), *kind]) for kind in self._borders[wall])
        try:
            Cavity(site, self.edit, wall, *edges).refill()
        except Fault as fault:
            # A scan's end face may be too soft or ragged to take the new profile.
            if site.spacing and not any(wall in (e.left, e.right) for e in self.part.bevels):
                fault.walls = [wall]
            raise

    def _require_sound(self, overlap: Overlap) -> None:
        """Raise the faults where an edge has too many faces, or where faces newly cross."""
        edit, mesh = self.edit, self.part.site.mesh
        new = np.vstack([group.triangles for group in edit.face_groups])
        is_removed, corners = mask_of(self.removed, len(mesh.triangles)), mesh.facets.corners
        low, high = edit.points[new].min(axis=(0, 1)), edit.points[new].max(axis=(0, 1))
        is_near = ((corners.max(axis=1) >= low) & (corners.min(axis=1) <= high)).all(axis=1)
        staying = mesh.triangles[is_near & ~is_removed]
        keys = [pair_keys(t, np.roll(t, -1, axis=1), edit.count).ravel() for t in (new, staying)]
        values, counts = np.unique(keys[0], return_counts=True)
        if len(doubled := values[(counts > 1) | np.isin(values, keys[1])]):
            raise FaultsError([Fault(Cause.TORN, edit.origins[doubled // edit.count])])
        pairs = crossing_pairs(edit.points, new, overlap, staying)
        triangles = np.vstack([new, staying])
        if len(pairs):  # Where the mesh crossed itself before, it may do so now.
            old = mesh.triangles[is_removed]
            before = crossing_pairs(mesh.points, old, overlap, staying)
            site = self.part.site
            places = edit.origins[triangles[pairs]]
            spans = np.ptp(places, axis=2).max(axis=2)
            places = places[np.arange(len(pairs)), spans.argmin(axis=1)].mean(axis=1)
            if len(before):
                crossed = site.groups[site.faces_near(mesh.points[old[before[:, 0]]].mean(axis=1))]
                places = places[~np.isin(site.groups[site.faces_near(places)], crossed)]
            if len(places):
                raise FaultsError([Fault(Cause.NO_ROOM, places)])


def _blends(part: SharpPart, sizes: Sizes) -> dict[SharpEdge, Blend]:
    """The blend of each rounded edge. A follower's guide is the edge that it continues."""
    blends = {
        edge: Blend(part.bevels[edge], part.bevels[edge].wall_pair, *size)
        for edge, size in sizes.items()
    }
    waiting = {edge for edge in blends if part.bevels[edge].is_follower}
    joints = [[dart for dart in corner.darts if dart.edge in blends] for corner in part.corners]
    joints = [darts[::way] for darts in joints if len(darts) == 2 for way in (1, -1)]
    while ready := [(a, b) for a, b in joints if a.edge not in waiting and b.edge in waiting]:
        for guide, follower in ready:
            blend = blends[guide.edge]
            blend = blend.reversed() if guide.is_forward == follower.is_forward else blend
            blends[follower.edge] = replace(blend, old=part.bevels[follower.edge], is_follower=True)
            waiting.discard(follower.edge)
    return blends
