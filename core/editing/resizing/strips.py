"""The new fillet itself: strips between the walls, their ends, and the corners."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...base.arrays import (
    TINY,
    Floats,
    Index,
    Indices,
    arc_lengths,
    dot,
    length,
    points_along,
    unit,
)
from ...fillets.corners import corner_ball
from ...fillets.edge_blend import EdgeBlend
from ...fillets.wall_pair import WallPair
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...surfaces.analytic import AnalyticSurface
from .ends import End, Ending
from .mesh_edit import DoesNotFitError, MeshEdit, NewFaces, quads
from .outline import BorderChain, Outline

_MAX_STATIONS = 400  # Cross sections along a strip. It bounds the new faces on a dense scan.
_TAPER_LENGTH = 1.5  # Times the contact line's shift. Longer is gentler, but resizes less.
_NEWTON_STEPS = 20  # A work limit on sliding a profile onto its end surface.
_CONVERGED = 1e-9  # Of the size. It is far below any mesh's rounding.
_MAX_END_MISS = 1e-4  # Of the size. A profile that stays farther off does not reach its end.


@dataclass(frozen=True, eq=False)
class Band:
    """One blend of the old fillet, as it lies in the mesh."""

    blend: EdgeBlend
    wall_pair: WallPair
    faces: Indices
    outline: Outline
    ends: Sequence[End]
    facing: int  # 1 if its faces are wound as the blend surface's (u, v) is.
    is_exact: bool


@dataclass(frozen=True, eq=False)
class MovedBorder:
    """A chain of the old outline, and the path that replaces it in the faces beyond."""

    old: BorderChain
    new: Indices
    surface: AnalyticSurface | None  # The surface of those faces; none at the border of the mesh.


@dataclass(eq=False)
class StripBuilder:
    mesh: HalfedgeMesh
    edit: MeshEdit
    blends: Sequence[EdgeBlend]
    radius: float
    segments: int

    def __post_init__(self) -> None:
        self._shares = np.linspace(0, 1, self.segments + 1) if self.radius else np.zeros(1)
        self._shared: dict[int, int] = {}  # The new vertex for each old end of a rail.
        self._profiles: dict[frozenset[int], Indices] = {}
        self._rims: dict[int, list[Indices]] = {}

    def strip(self, band: Band) -> Iterator[MovedBorder]:
        """Add a band's new faces, and yield the borders that have moved around them."""
        surface, rails = band.blend.surface, band.outline.rails

        def centers(points: Floats) -> Floats:
            return band.wall_pair.balls(points, self.radius or band.blend.width).centers

        ends = [self._profile(band, end) for end in band.ends]
        u = self._stations(band, [anchors for _, anchors in ends])
        anchors = surface.points_at(u, 0.5)
        inner = self.edit.add(self._sections(band.wall_pair, anchors), self._origins(band, u))
        lattice = np.vstack([ends[0][0], inner, ends[1][0]] if ends else [inner, inner[:1]])
        self._require_unfolded(band, lattice)
        if self.radius:
            self._add(quads(lattice[:: band.facing]), band.faces, centers)
        else:
            self.edit.sharp_edges.append(lattice[:, 0])

        for wall, (rail, side) in enumerate(zip(rails, band.wall_pair.oriented_walls, strict=True)):
            path = lattice[:: band.facing * (1 - 2 * wall), -wall]
            for which, end in enumerate(band.ends):
                if end.kind is Ending.TAPER:
                    at_start = (which == 0) == (band.facing * (1 - 2 * wall) > 0)
                    first, last = rail.vertices[[0, -1]]
                    path = np.r_[first, path] if at_start else np.r_[path, last]
            self.edit.replace_path(path, rail.vertices)
            yield MovedBorder(rail, path, side.surface)
        for end, (profile, _) in zip(band.ends, ends, strict=True):
            path = profile if self._starts_on_first(band, end) else profile[::-1]
            if end.kind is Ending.TAPER:
                self._add(self._bridge(end.chain.vertices, path), band.faces, centers)
                self.edit.is_tapered = True
                continue
            self.edit.replace_path(path, end.chain.vertices)
            if end.kind is Ending.CORNER:
                self._rims.setdefault(end.neighbor, []).append(path[::-1])
            elif end.kind is not Ending.JOINT:
                yield MovedBorder(end.chain, path, end.surface if end.kind is Ending.FACE else None)

    def corner(self, index: int, faces: Indices) -> Indices:
        """Fill the hole between the strips that end in a corner, and return the hole's tips."""
        rims = {int(path[0]): path for path in self._rims.get(index, [])}
        if not rims:
            raise DoesNotFitError
        tips = np.array(list(rims))
        if self.radius:
            paths = [rims.pop(int(tips[0]))]
            while rims and int(paths[-1][-1]) in rims:
                paths.append(rims.pop(int(paths[-1][-1])))
            if rims or paths[-1][-1] != paths[0][0]:
                raise DoesNotFitError
            rim = np.concatenate([path[:-1] for path in paths])
            center = self._corner_center(index)
            directions = unit(self.edit.points[rim] - center)
            steps = np.linspace(0, 1, max(self.segments // 2, 1) + 1)[1:, None, None]
            inner = unit(directions + steps * (unit(directions.mean(axis=0)) - directions))
            parameters = np.meshgrid(np.linspace(0, 1, 48, endpoint=False), np.linspace(0, 1, 24))
            before = self.blends[index].surface.points_at(*(part.ravel() for part in parameters))
            old = before[KDTree(unit(before - self.blends[index].spine[0])).query(inner)[1]]
            inner = center + self.radius * inner
            pole = self.edit.add(inner[-1, :1], old[-1, :1])
            rings = np.vstack([rim, self.edit.add(inner[:-1], old[:-1]), np.repeat(pole, len(rim))])
            cells = quads(np.column_stack([rings, rings[:, 0]]).T)
            self._add([rim.tolist()] if self.segments == 1 else cells, faces, lambda at: center)
        return tips

    def _add(
        self, faces: list[list[int]], sources: Indices, centers: Callable[[Floats], Floats]
    ) -> None:
        self.edit.face_groups.append(
            NewFaces(faces, sources, True, lambda at: unit(at - centers(at)))
        )

    def _corner_center(self, index: int) -> Floats:
        corner = self.blends[index]
        center, _, miss = corner_ball(corner.oriented_walls, corner.spine[0], self.radius)
        if miss > 0.01 * corner.width:
            raise DoesNotFitError
        return center

    def _sections(
        self, wall_pair: WallPair, anchors: Floats, shares: Floats | None = None
    ) -> Floats:
        """The points of the new arc through each anchor, from the first wall to the second."""
        balls = wall_pair.balls(anchors, self.radius)
        if not balls.found.all():
            raise DoesNotFitError
        return balls.arcs(self.radius, self._shares if shares is None else shares)

    def _origins(self, band: Band, u: Floats) -> Floats:
        rows, columns = np.meshgrid(u, self._shares, indexing="ij")
        return band.blend.surface.points_at(rows.ravel(), columns.ravel())

    def _starts_on_first(self, band: Band, end: End) -> bool:
        return bool(end.chain.vertices[0] in band.outline.rails[0].vertices[[0, -1]])

    def _profile(self, band: Band, end: End) -> tuple[Indices, Floats]:
        """The new vertices across an end, from the first wall to the second, and their points."""
        old = end.chain.vertices[:: 1 if self._starts_on_first(band, end) else -1]
        middle = self.mesh.points[old].mean(axis=0)
        anchor = self._corner_center(end.neighbor) if end.kind is Ending.CORNER else middle
        anchors = np.tile(anchor, (len(self._shares), 1))
        if end.kind is Ending.TAPER:
            anchors = self._inset(band, end, anchors)
        points = self._sections(band.wall_pair, anchors, self._shares[:, None])[:, 0]
        if end.kind not in (Ending.CORNER, Ending.TAPER):
            points = self._slide_onto(end.surface, band.wall_pair, points)

        key = frozenset(old[[0, -1]].tolist())
        if end.kind is Ending.JOINT and key in self._profiles:
            existing = self._profiles[key]
            return existing if existing[0] == self._shared[int(old[0])] else existing[::-1], points
        path = self.mesh.points[old]
        origins = points_along(path, self._shares * arc_lengths(path)[-1])
        profile = self.edit.add(points, origins)
        if end.kind is Ending.CORNER:  # Strips that meet on a wall there share a vertex.
            for tip in {0, len(profile) - 1}:
                rims = self._rims.get(end.neighbor, [])
                earlier = np.array([vertex for rim in rims for vertex in rim[[0, -1]]], Index)
                distances = length(self.edit.points[earlier] - points[tip])
                if (distances < 0.02 * band.blend.width).any():
                    profile[tip] = earlier[distances.argmin()]
        self._profiles[key] = profile
        self._shared |= {int(old[0]): int(profile[0]), int(old[-1]): int(profile[-1])}
        return profile, points

    def _slide_onto(self, surface: AnalyticSurface, wall_pair: WallPair, points: Floats) -> Floats:
        """Move each point of a profile along the fillet to a surface, by Newton's method."""
        for _ in range(_NEWTON_STEPS):
            distances, normals = surface.offset(points)
            if np.abs(distances).max() < _CONVERGED:
                break
            tangents = wall_pair.balls(points, self.radius).tangents
            slopes = dot(normals, tangents)
            steps = distances / np.copysign(np.maximum(np.abs(slopes), 0.1), slopes)
            anchors = points - tangents * steps[:, None]
            points = self._sections(wall_pair, anchors, self._shares[:, None])[:, 0]
        if np.abs(distances).max() > _MAX_END_MISS:
            raise DoesNotFitError
        return points

    def _inset(self, band: Band, end: End, anchors: Floats) -> Floats:
        """Anchors that lie far enough inside the old end for a gentle taper."""
        old, surface = self.mesh.points[end.chain.vertices], band.blend.surface
        shift = length(self._sections(band.wall_pair, anchors[:1])[0, 0] - old[[0, -1]]).min()
        u = surface.coordinates(old)[0]
        depth = min((_TAPER_LENGTH * shift + 0.2 * band.blend.width) / band.blend.length, 0.3)
        station = u.min() - depth if end is band.ends[1] else u.max() + depth
        return np.tile(surface.points_at(np.array([station]), np.array([0.5])), (len(anchors), 1))

    def _stations(self, band: Band, ends: Sequence[Floats]) -> Floats:
        """The parameters u of the new cross sections: the old fillet's, if those are regular."""
        surface = band.blend.surface
        rail = max(band.outline.rails, key=lambda rail: len(rail.vertices))
        u = np.sort(surface.coordinates(self.mesh.points[rail.vertices[surface.closed :]])[0])
        steps = np.diff(u)
        is_ragged = len(u) > 12 and not band.is_exact and steps.min() < 0.3 * steps.mean()
        if len(u) > _MAX_STATIONS or is_ragged:
            u = np.linspace(0, 1, min(len(u) * 2 // 3, _MAX_STATIONS), endpoint=not surface.closed)
        u = u[np.r_[True, np.diff(u) > 0.05 / len(u)]]
        if not ends:
            return u
        low, high = (surface.coordinates(points)[0] for points in ends)
        margin = 0.3 * min(np.median(np.diff(u)) if len(u) > 1 else 1, 0.2)
        return u[(u > low.max() + margin) & (u < high.min() - margin)]

    def _require_unfolded(self, band: Band, lattice: Indices) -> None:
        """Raise `DoesNotFitError` unless every line along the strip runs as the old spine does."""
        points, surface = self.edit.points[lattice], band.blend.surface
        steps = np.diff(points, axis=0)
        middles = ((points[1:] + points[:-1]) / 2).reshape(-1, 3)
        u = surface.coordinates(middles)[0].clip(1e-3, 1 - 1e-3)
        ahead = surface.points_at(u + 1e-3, 0.5) - surface.points_at(u, 0.5)
        progress = dot(steps, unit(ahead).reshape(steps.shape))
        if (progress <= 0.02 * progress.max(axis=1, keepdims=True) + 1e-3 * band.blend.width).any():
            raise DoesNotFitError

    def _bridge(self, old: Indices, new: Indices) -> list[list[int]]:
        """Triangles between an old end and the new profile inside it, which run the same way."""
        chord = self.edit.points[old[-1]] - self.edit.points[old[0]]
        shares = []
        for path in (old, new):
            along = np.maximum.accumulate(self.edit.points[path] @ chord)
            shares.append(((along[1:] + along[:-1]) / 2 - along[0]) / (along[-1] - along[0] + TINY))
        on_old = np.argsort(np.concatenate(shares), kind="stable") < len(old) - 1
        i, j = np.cumsum(on_old), np.cumsum(~on_old)
        third = np.where(on_old, old[i - on_old], new[j - ~on_old])
        return np.column_stack([third, old[i], new[j]]).tolist()
