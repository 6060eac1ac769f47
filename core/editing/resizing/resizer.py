"""Resize Fillet, from a fitted fillet and a new radius to an edit of the mesh.

Find the chains that bound each old blend and what it ends on, build the new strips, and refill each
wall between the faces that stay and its new contact line. A fold or a crossing means that the
radius does not fit, and bisection then finds the largest that does. The edit is plain arrays.
"""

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
from ..crossings import Overlap
from .attribute_transfer import corner_normals, source_triangles
from .cavity import Cavity
from .ends import EndFinder, Ending
from .hole_filling import Triangulate
from .mesh_edit import DoesNotFitError, MeshEdit, cuts_other_faces, keeps_outline
from .outline import TANGLED, close_gaps, label_old_faces, outline_of
from .strips import Band, StripBuilder

_BISECTIONS = 9  # Enough for about three digits of the largest radius. A wide range gets more.
_TRIAL_SEGMENTS = 4  # Few segments keep the trial builds of that search quick.
_SEGMENTS_FOR_CHAMFER = 8  # A chamfer has one face across, which would not look round.
_MAX_SEGMENTS = 32  # A dense scan has more faces across a fillet than a new one needs.


class TooLargeError(FitError):
    """The radius does not fit. The scene words it, since it knows the units."""

    def __init__(self, largest: float) -> None:
        super().__init__(f"The radius does not fit. The largest that does is {largest:.4g}")
        self.largest = largest


@dataclass(frozen=True, eq=False)
class FinishedEdit:
    """An edit in the input's space and numbering. New vertices are numbered after the input's."""

    removed: Indices  # Triangles.
    points: Floats  # The new vertices.
    faces: list[list[int]]
    is_fillet: Mask  # For each new face.
    sources: Indices  # For each corner of the new faces, the triangle to take data from.
    source_points: Floats  # For each corner, the point of that triangle to take data from.
    normals: Floats  # The true normal at each corner.
    sharp_edges: Indices
    successors: Indices  # (k, 4): the vertices of a new edge, then of the edge that it replaces.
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
        if any(isinstance(blend.profile, FullRound) for blend in self._blends):
            raise FitError(
                "This is a full round between parallel walls, whose distance fixes its radius. "
                "Move a wall instead"
            )
        solved = self.fit.recognized
        walls = {wall for blend in self._blends for wall in blend.walls}
        for blend in self._blends:
            if blend.is_corner or not solved.surroundings.is_exact:
                continue
            vertices = solved.neighborhood.mesh.vertices_of(blend.faces)
            if any(wall.vertices[vertices].all() for wall in walls):
                raise FitError(
                    "One selected fillet runs round another, which is its wall. "
                    "Resize them one after the other"
                )
        if all(blend.is_corner for blend in self._blends):
            raise FitError(
                "A corner cannot be resized alone. Select the fillets that meet in it too"
            )

    @property
    def _blends(self) -> Sequence[EdgeBlend]:
        return self.fit.recognized.blends

    @cached_property
    def neighborhood(self) -> FilletNeighborhood:
        """The mesh around the fillet, not thinned, and wide enough for the largest radius."""
        fitted = self.fit.recognized.neighborhood
        if fitted.is_whole:
            return fitted
        setback = max(
            float(arc_lengths(blend.surface.points_at(np.full(2, 0.5), np.arange(2.0)))[-1])
            / max(float(blend.radii.mean()), blend.width / 2)
            for blend in self._blends
        )
        margin = 2 * setback * self.reach
        return FilletNeighborhood.around(self.mesh, self.chosen, margin, thin=False)

    @cached_property
    def _polygons(self) -> Indices:
        return np.unique(self.polygons[self.neighborhood.faces], return_inverse=True)[1]

    @property
    def _tolerance(self) -> float:
        around = self.fit.recognized.surroundings
        return around.tolerance * (4 if around.is_exact else 1)

    @cached_property
    def _owners(self) -> Indices:
        """The blend that each triangle of the neighborhood is part of, or -1."""
        neighborhood, solved = self.neighborhood, self.fit.recognized
        mesh, cell = neighborhood.mesh, solved.neighborhood.cell_size
        if solved.surroundings.is_exact and not cell:
            by_input = np.full(len(self.chosen), -1)
            for index, blend in enumerate(self._blends):
                by_input[solved.neighborhood.faces[blend.faces]] = index
            return close_gaps(mesh, self._polygons, by_input[neighborhood.faces], is_noisy=False)
        owners = label_old_faces(mesh, neighborhood.selected, self._blends, self._tolerance, cell)
        return close_gaps(mesh, self._polygons, owners, is_noisy=True)

    @cached_property
    def _bands(self) -> list[Band]:
        mesh, is_exact, bands = (
            self.neighborhood.mesh,
            self.fit.recognized.surroundings.is_exact,
            [],
        )
        finder = EndFinder(mesh, self._owners, self._blends, self._tolerance, is_exact)
        for index, blend in enumerate(self._blends):
            if blend.profile is None:
                continue
            faces = np.flatnonzero(self._owners == index)
            if not len(faces):
                raise FitError(TANGLED)
            outline = outline_of(mesh, self._owners, index, blend, is_exact)
            ends = [finder.end(index, which, chain) for which, chain in enumerate(outline.ends)]
            facing = facing_of(blend.surface, mesh.select_faces(faces))
            wall_pair = blend.profile.wall_pair
            bands.append(Band(blend, wall_pair, faces, outline, ends, facing, is_exact))
        return bands

    @cached_property
    def old_segments(self) -> int:
        """About how many faces the old fillet has across."""
        band = self._bands[0]
        if band.blend.method == "CHAMFER":
            return _SEGMENTS_FOR_CHAMFER
        if band.ends and self.fit.recognized.surroundings.is_exact:
            return min(len(end.chain.beyond) for end in band.ends)
        along = np.mean([len(rail.beyond) for rail in band.outline.rails])
        return int(np.clip(round(len(band.faces) / 2 / along), 1, _MAX_SEGMENTS))

    def edit(self, radius: float, segments: int) -> FinishedEdit:
        """Build the edit for a new radius, or raise `TooLargeError` if that does not fit."""
        scale = self.neighborhood.placement.scale
        try:
            return self._finish(*self._build(radius / scale, segments))
        except DoesNotFitError:
            pass
        first = self._blends[0]
        fitted = min(float(np.mean(first.radii)) or first.width / 2, radius / scale)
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
            self._build(radius, _TRIAL_SEGMENTS)
        except DoesNotFitError:
            return False
        return True

    def _build(self, radius: float, segments: int) -> tuple[MeshEdit, Mask]:
        """Return the edit and the triangles that it removes, or raise `DoesNotFitError`."""
        try:
            return self._build_from(self._bands, radius, segments)
        except DoesNotFitError:
            has_end_face = any(end.kind is Ending.FACE for band in self._bands for end in band.ends)
            if self.fit.recognized.surroundings.is_exact or not has_end_face:
                raise
        # A scan's end face may be too soft or ragged to take the new profile.
        bands = [replace(band, ends=[end.tapered for end in band.ends]) for band in self._bands]
        return self._build_from(bands, radius, segments)

    def _build_from(
        self, bands: Sequence[Band], radius: float, segments: int
    ) -> tuple[MeshEdit, Mask]:
        mesh = self.neighborhood.mesh
        edit = MeshEdit(mesh.points, mesh.points)
        builder = StripBuilder(mesh, edit, self._blends, radius, segments)
        borders = [border for band in bands for border in builder.strip(band)]
        tips = [
            (self._owners == index, builder.corner(index, np.flatnonzero(self._owners == index)))
            for index, blend in enumerate(self._blends)
            if blend.is_corner
        ]
        band = self._owners >= 0
        limits = self._tolerance, self.fit.recognized.surroundings.is_exact
        cavity = Cavity(mesh, self._polygons, band, edit, borders, *limits, self.triangulate)
        removed = cavity.refill(tips)
        if not keeps_outline(mesh, removed, edit):
            raise DoesNotFitError
        if cuts_other_faces(mesh, band, removed, edit, self.overlap):
            raise DoesNotFitError
        return edit, removed

    def _finish(self, edit: MeshEdit, removed: Mask) -> FinishedEdit:
        neighborhood, old_count = self.neighborhood, len(self.neighborhood.mesh.points)
        groups, faces = edit.face_groups, edit.faces
        added = np.unique(np.concatenate(faces))
        added = added[added >= old_count]
        numbers = np.r_[neighborhood.vertices, np.full(len(edit.points) - old_count, -1)]
        numbers[added] = len(self.mesh.points) + np.arange(len(added))
        sources, source_points = zip(
            *(source_triangles(neighborhood.mesh, edit, group) for group in groups), strict=True
        )
        paths = [np.column_stack([path[:-1], path[1:]]) for path in edit.sharp_edges]

        # Faces that stay may hold their own copies of the vertices that they share with new ones.
        beside = neighborhood.mesh.touching(neighborhood.mesh.vertices_of(removed))
        copies = self.mesh.triangles[neighborhood.faces[beside]].ravel()
        welded = neighborhood.vertices[neighborhood.mesh.triangles[beside]].ravel()
        note = "The fillet tapers back to its old size where it has no clean end in the selection"
        return FinishedEdit(
            removed=np.union1d(neighborhood.faces[removed], self._slivers(removed)),
            points=neighborhood.placement(edit.points[added]),
            faces=[numbers[face].tolist() for face in faces],
            is_fillet=np.array([group.is_fillet for group in groups for _ in group.faces]),
            sources=neighborhood.faces[np.concatenate(sources)],
            source_points=neighborhood.placement(np.vstack(source_points)),
            normals=np.vstack([corner_normals(edit, group) for group in groups]),
            sharp_edges=numbers[np.vstack([np.empty((0, 2), Index), *paths])],
            successors=numbers[np.vstack(edit.successors)],
            doubles=np.unique(np.column_stack([copies, welded])[copies != welded], axis=0),
            warnings=(note,) if edit.is_tapered else (),
        )

    def _slivers(self, removed: Mask) -> Indices:
        """The triangles that welding collapsed, and whose vertices are all on removed faces."""
        neighborhood = self.neighborhood
        is_gone = mask_of(self.mesh.triangles[neighborhood.faces[removed]], len(self.mesh.points))
        is_left_out = ~mask_of(neighborhood.faces, len(self.chosen))
        is_left_out &= ~np.isin(self.polygons, self.polygons[neighborhood.faces])
        triangles = np.flatnonzero(is_left_out)
        return triangles[is_gone[self.mesh.triangles[triangles]].all(axis=1)]
