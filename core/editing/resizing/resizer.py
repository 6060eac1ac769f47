"""Resize Fillet, from a selection to an edit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...base.arrays import Floats, Index, Indices, Mask, arc_lengths, mask_of
from ...base.errors import FitError
from ...fillets.edge_blend import EdgeBlend
from ...fillets.fitting import FilletFit
from ...fillets.neighborhood import FilletNeighborhood
from ...fillets.profiles import FullRound
from ...mesh.triangle_mesh import TriangleMesh
from ...results.deviation import facing_of
from .attribute_transfer import corner_normals, donors
from .cavity import Cavity
from .ends import EndFinder, Ending
from .hole_filling import Triangulate
from .mesh_edit import DoesNotFitError, MeshEdit, Overlap, cuts_other_faces, keeps_outline
from .outline import TANGLED, old_faces, outline_of, tidied
from .strips import Band, StripBuilder

_BISECTIONS = 9
_SEGMENTS_FOR_CHAMFER = 8


class TooLargeError(FitError):
    """The radius does not fit. The scene words it, since it knows the units."""

    def __init__(self, largest: float) -> None:
        super().__init__(f"The radius does not fit. The largest that does is {largest:.4g}")
        self.largest = largest


@dataclass(frozen=True, eq=False)
class FinishedEdit:
    """In the input's space and numbering. New vertices are numbered on from its own."""

    removed: Indices  # Triangles.
    points: Floats  # The new vertices,
    faces: list[list[int]]
    is_fillet: Mask  # By new face.
    sources: Indices  # For each new face's corners in turn: the triangle to take data from,
    places: Floats  # and the place on it.
    normals: Floats  # The true normal at each corner.
    sharp_edges: Indices
    successors: Indices  # Rows of a new edge's vertices, and those of the old one that it replaces.
    doubles: Indices  # Pairs of old vertices of which the first is to be merged into the second.
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Resizer:
    """The old fillet in the mesh at full resolution, ready to take any radius."""

    fit: FilletFit
    mesh: TriangleMesh
    chosen: Mask
    polygons: Indices  # The polygon of each triangle.
    reach: float  # The largest radius that will be tried.
    triangulate: Triangulate
    overlap: Overlap

    def __post_init__(self) -> None:
        if any(isinstance(blend.profile, FullRound) for blend in self._stretches):
            raise FitError(
                "This is a full round between parallel walls, whose distance fixes its radius. "
                "Move a wall instead"
            )
        mesh, walls = (
            self.fit.solved.neighborhood.mesh,
            {w for one in self._stretches for w in one.walls},
        )
        for blend in self._stretches if self.fit.solved.around.is_exact else ():
            own = mesh.vertices_of(blend.faces)
            if not blend.is_corner and any(wall.vertices[own].all() for wall in walls):
                raise FitError(
                    "One selected fillet runs round another, which is its wall. "
                    "Resize them one after the other"
                )
        if all(blend.is_corner for blend in self._stretches):
            raise FitError(
                "A corner cannot be resized alone. Select the fillets that meet in it too"
            )

    @property
    def _stretches(self) -> Sequence[EdgeBlend]:
        return self.fit.solved.blends

    @cached_property
    def neighborhood(self) -> FilletNeighborhood:
        fitted = self.fit.solved.neighborhood
        if fitted.is_whole:
            return fitted
        setback = max(
            float(arc_lengths(one.sheet.points_at(np.full(2, 0.5), np.arange(2.0)))[-1])
            / max(float(one.radii.mean()), one.width / 2)
            for one in self._stretches
        )
        return FilletNeighborhood.around(
            self.mesh, self.chosen, 2 * setback * self.reach, thin=False
        )

    @cached_property
    def _polygons(self) -> Indices:
        return np.unique(self.polygons[self.neighborhood.faces], return_inverse=True)[1]

    @property
    def _tolerance(self) -> float:
        around = self.fit.solved.around
        return around.tolerance * (4 if around.is_exact else 1)

    @cached_property
    def _owners(self) -> Indices:
        neighborhood, solved = self.neighborhood, self.fit.solved
        if solved.around.is_exact and not solved.neighborhood.cell:
            by_input = np.full(len(self.chosen), -1)
            for index, blend in enumerate(self._stretches):
                by_input[solved.neighborhood.faces[blend.faces]] = index
            return tidied(
                neighborhood.mesh, self._polygons, by_input[neighborhood.faces], is_noisy=False
            )
        owners = old_faces(
            neighborhood.mesh,
            neighborhood.chosen,
            self._stretches,
            self._tolerance,
            solved.neighborhood.cell,
        )
        return tidied(neighborhood.mesh, self._polygons, owners, is_noisy=True)

    @cached_property
    def _bands(self) -> list[Band]:
        mesh, is_exact, bands = self.neighborhood.mesh, self.fit.solved.around.is_exact, []
        finder = EndFinder(mesh, self._owners, self._stretches, self._tolerance, is_exact)
        for index, blend in enumerate(self._stretches):
            if blend.profile is None:
                continue
            faces = np.flatnonzero(self._owners == index)
            if not len(faces):
                raise FitError(TANGLED)
            outline = outline_of(mesh, self._owners, index, blend, is_exact)
            ends = [finder.end(index, which, chain) for which, chain in enumerate(outline.ends)]
            facing = facing_of(blend.sheet, mesh.select_faces(faces))
            wall_pair = blend.profile.wall_pair
            bands.append(Band(blend, wall_pair, faces, outline, ends, facing, is_exact))
        return bands

    @cached_property
    def old_segments(self) -> int:
        """About how many faces the old fillet has across."""
        band = self._bands[0]
        if band.blend.method == "CHAMFER":
            return _SEGMENTS_FOR_CHAMFER
        if band.ends and self.fit.solved.around.is_exact:
            return min(len(end.chain.beyond) for end in band.ends)
        along = np.mean([len(rail.beyond) for rail in band.outline.rails])
        return int(np.clip(round(len(band.faces) / 2 / along), 1, 32))

    def edit(self, radius: float, segments: int) -> FinishedEdit:
        """Raises `TooLargeError` if the radius does not fit."""
        scale = self.neighborhood.placement.scale
        try:
            return self._finished(*self._draft(radius / scale, segments))
        except DoesNotFitError:
            pass
        fitted = min(
            float(np.mean(self._stretches[0].radii)) or self._stretches[0].width / 2, radius / scale
        )
        low = next((r for r in (fitted, fitted / 2, fitted / 8) if r and self._fits(r)), None)
        if low is None:
            raise FitError(
                "The faces round this fillet cannot be rebuilt. Select the whole fillet with any "
                "that it runs into. One that was scaled unevenly cannot be resized"
            )
        high = radius / scale
        for _ in range(_BISECTIONS + int(np.log2(high / low + 1)) // 2):
            middle = np.sqrt(low * high)
            low, high = (middle, high) if self._fits(middle) else (low, middle)
        raise TooLargeError(low * scale)

    def _fits(self, radius: float) -> bool:
        try:
            self._draft(radius, 4)
        except DoesNotFitError:
            return False
        return True

    def _draft(self, radius: float, segments: int) -> tuple[MeshEdit, Mask]:
        try:
            return self._draft_of(self._bands, radius, segments)
        except DoesNotFitError:
            is_faced = any(end.kind is Ending.FACE for band in self._bands for end in band.ends)
            if self.fit.solved.around.is_exact or not is_faced:
                raise
        # A scan's end face may be too soft or ragged to take the new profile.
        bands = [replace(band, ends=[end.tapered for end in band.ends]) for band in self._bands]
        return self._draft_of(bands, radius, segments)

    def _draft_of(
        self, bands: Sequence[Band], radius: float, segments: int
    ) -> tuple[MeshEdit, Mask]:
        mesh = self.neighborhood.mesh
        edit = MeshEdit(mesh.points, mesh.points)
        builder = StripBuilder(mesh, edit, self._stretches, radius, segments)
        seams = [seam for band in bands for seam in builder.strip(band)]
        tips = [
            (self._owners == index, builder.corner(index, np.flatnonzero(self._owners == index)))
            for index, blend in enumerate(self._stretches)
            if blend.is_corner
        ]
        band = self._owners >= 0
        limits = self._tolerance, self.fit.solved.around.is_exact
        cavity = Cavity(mesh, self._polygons, band, edit, seams, *limits, self.triangulate)
        removed = cavity.refill(tips)
        if not keeps_outline(mesh, removed, edit):
            raise DoesNotFitError
        if cuts_other_faces(mesh, band, removed, edit, self.overlap):
            raise DoesNotFitError
        return edit, removed

    def _finished(self, edit: MeshEdit, removed: Mask) -> FinishedEdit:
        neighborhood, old_count = self.neighborhood, len(self.neighborhood.mesh.points)
        faces = [face for new_faces in edit.patches for face in new_faces.faces]
        fresh = np.unique(np.concatenate(faces))
        fresh = fresh[fresh >= old_count]
        numbers = np.r_[neighborhood.vertices, np.full(len(edit.points) - old_count, -1)]
        numbers[fresh] = len(self.mesh.points) + np.arange(len(fresh))
        sources, places = zip(
            *(donors(neighborhood.mesh, edit, new_faces) for new_faces in edit.patches), strict=True
        )
        paths = [np.column_stack([path[:-1], path[1:]]) for path in edit.sharp_edges]

        # Faces that stay may hold their own copies of the vertices that they share with new ones.
        beside = neighborhood.mesh.touching(neighborhood.mesh.vertices_of(removed))
        pairs = np.column_stack(
            [
                self.mesh.triangles[neighborhood.faces[beside]].ravel(),
                neighborhood.vertices[neighborhood.mesh.triangles[beside]].ravel(),
            ]
        )
        note = "The fillet tapers back to its old size where it has no clean end in the selection"
        return FinishedEdit(
            removed=np.union1d(neighborhood.faces[removed], self._slivers(removed)),
            points=neighborhood.placement(edit.points[fresh]),
            faces=[numbers[face].tolist() for face in faces],
            is_fillet=np.repeat(
                [p.is_fillet for p in edit.patches], [len(p.faces) for p in edit.patches]
            ),
            sources=neighborhood.faces[np.concatenate(sources)],
            places=neighborhood.placement(np.vstack(places)),
            normals=np.vstack([corner_normals(edit, new_faces) for new_faces in edit.patches]),
            sharp_edges=numbers[np.vstack([np.empty((0, 2), Index), *paths])],
            successors=numbers[np.vstack(edit.successors)],
            doubles=np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0),
            warnings=(note,) * edit.is_tapered,
        )

    def _slivers(self, removed: Mask) -> Indices:
        """The triangles that welding closed up, among those that go."""
        neighborhood = self.neighborhood
        is_gone = mask_of(self.mesh.triangles[neighborhood.faces[removed]], len(self.mesh.points))
        is_left_out = ~mask_of(neighborhood.faces, len(self.chosen))
        is_left_out &= ~np.isin(self.polygons, self.polygons[neighborhood.faces])
        rows = np.flatnonzero(is_left_out)
        return rows[is_gone[self.mesh.triangles[rows]].all(axis=1)]
