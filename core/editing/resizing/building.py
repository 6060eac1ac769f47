"""Building the edit that gives a sharp part new fillets, or leaves it sharp."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from ...base.arrays import Index, Indices, mask_of, pair_keys
from ...base.progress import PAUSE, Work
from ...fillets.sharp.traced_part import TracedPart
from ...part.faults import Defect, Fault, FaultError
from ...part.model import Coedge
from ...part.rolling_ball import NoRoomError
from ..crossings import Overlap, find_crossings
from .fillet import Fillet, Sizes, fillets_on
from .junctions import junction_at
from .mesh_edit import MeshEdit, steps_of
from .new_edges import EdgeBuilder
from .notches import Cut, Notch, notches_of
from .refilling import Cavity


@dataclass(eq=False)
class Build:
    traced: TracedPart
    fillets: dict[int, Fillet]
    edit: MeshEdit
    is_tapered: bool = False
    _cross_edges: dict[Coedge, Indices] = field(default_factory=dict)
    _paths: dict[int, Indices] = field(default_factory=dict)  # Of the edges that are sharp.
    _cuts: dict[int, list[Cut]] = field(default_factory=lambda: defaultdict(list))
    # The new edges of each wall, in sets (k, 2) that have it on their left.
    _along_fillets: dict[int, list[Indices]] = field(default_factory=lambda: defaultdict(list))
    _along_creases: dict[int, list[Indices]] = field(default_factory=lambda: defaultdict(list))

    @classmethod
    def of(cls, traced: TracedPart, sizes: Sizes, overlap: Overlap) -> Work["Build"]:
        """Raises `FaultError` if the fillets do not fit."""
        build = cls(traced, fillets_on(traced, sizes), MeshEdit.of(traced.region.mesh.points))
        yield from _for_each(traced.corners, build._add_junction)
        build.edit.patches.clear()  # Each takes memory by the cube of its segments.
        sharp = [edge for edge in traced.part.edges if edge not in sizes]
        yield from _for_each(sharp, build._add_path)
        yield from _for_each(sizes, build._add_strip)
        build._outline_paths()
        walls = [wall for wall, face in traced.as_read.faces.items() if face.loops]
        yield from _for_each(walls, build._refill)
        yield from build.require_sound(overlap)
        return build

    @property
    def sharpened(self) -> dict[int, Indices]:
        """The edges that have lost their bevel, each with its new path."""
        return {edge: path for edge, path in self._paths.items() if edge in self.traced.blends}

    @property
    def removed(self) -> Indices:
        return np.concatenate(self.edit.removed)

    def _band_at(self, vertices: Indices | int) -> Indices:
        """The triangles of the band's group at these vertices."""
        region = self.traced.region
        return region.group_members[region.vertex_groups[vertices].max()]

    def _add_junction(self, corner: int) -> Work[None]:
        sources = self._band_at(self.traced.vertex_at(self.traced.corners[corner][0]))
        junction = yield from junction_at(self.traced, corner, self.fillets, self.edit, sources)
        self._cross_edges |= junction.cross_edges
        self.is_tapered |= junction.is_tapered
        for wall, path in junction.links:
            self._along_fillets[wall].append(steps_of(path))

    def _builder(self, edge: int) -> EdgeBuilder:
        start, end = (self._cross_edges.get(Coedge(edge, way)) for way in (True, False))
        return EdgeBuilder(self.traced, edge, self.edit, start, None if end is None else end[::-1])

    def _add_path(self, edge: int) -> None:
        self._paths[edge] = self._builder(edge).path()

    def _add_strip(self, edge: int) -> None:
        traced, fillet, notches = self.traced, self.fillets[edge], list[Notch]()
        for crease, path in self._paths.items():
            notches += notches_of(traced, edge, fillet, crease, path, self.edit.points)
        sources = self._band_at(traced.traces[edge].vertices)
        contact_lines, cuts = self._builder(edge).strip(fillet, sources, notches)
        for wall, contact_line in contact_lines.items():
            self._along_fillets[wall].append(contact_line)
        for cut in cuts:
            self._along_creases[cut.notch.cutter].append(cut.steps)
            self._cuts[cut.notch.crease].append(cut)

    def _outline_paths(self) -> None:
        """Give the walls their new outlines along the edges that are sharp."""
        for edge, path in self._paths.items():
            new = reduce(lambda steps, cut: cut.on_crease(steps), self._cuts[edge], steps_of(path))
            outlines = self._along_fillets if edge in self.traced.blends else self._along_creases
            left, right = self.traced.part.sides[edge]
            outlines[left].append(new)
            outlines[right].append(new[::-1, ::-1])

    def _refill(self, wall: int) -> None:
        face, edges = self.traced.as_read.faces[wall], self.traced.as_read.edges
        old = [steps_of(edges[edge].vertices[:: 1 if way else -1]) for edge, way in face.coedges()]
        kinds = old, self._along_fillets[wall], self._along_creases[wall]
        borders = (np.vstack([np.empty((0, 2), Index), *sets]) for sets in kinds)
        Cavity(self.traced.region, self.edit, wall, face.triangles, *borders).refill()

    def require_sound(self, overlap: Overlap) -> Work[None]:
        """Raise the faults where an edge has too many faces, or where faces newly cross."""
        edit, region, mesh = self.edit, self.traced.region, self.traced.region.mesh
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
            raise region.failure(Defect.TORN, edit.origins[doubled // edit.count])
        pairs = yield from find_crossings(edit.points, new, overlap, staying)
        triangles = np.vstack([new, staying])
        if len(pairs):  # Where the mesh crossed itself before, it may do so now.
            old = mesh.triangles[is_removed]
            before = yield from find_crossings(mesh.points, old, overlap, staying)
            centers = edit.origins[triangles[pairs]]
            spans = np.ptp(centers, axis=2).max(axis=2)
            centers = centers[np.arange(len(pairs)), spans.argmin(axis=1)].mean(axis=1)
            if len(before):
                crossed = region.groups[
                    region.faces_near(mesh.points[old[before[:, 0]]].mean(axis=1))
                ]
                centers = centers[~np.isin(region.groups[region.faces_near(centers)], crossed)]
            if len(centers):
                raise region.failure(Defect.NO_ROOM, centers)


def _for_each(elements: Iterable[int], step: Callable[[int], Work[None] | None]) -> Work[None]:
    """Take a step for each of the part's elements. Then raise the faults of all together."""
    faults = list[Fault]()
    for element in elements:
        yield PAUSE
        try:
            yield from step(element) or ()
        except NoRoomError as error:
            faults.append(Fault(Defect.NO_ROOM, element, error.points))
        except FaultError as error:
            faults += error.faults
    if faults:
        raise FaultError(faults)
