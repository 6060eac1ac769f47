"""How the new fillets end at a corner of the sharp part.

| Fillets | They end |
|---|---|
| None | In the corner itself |
| One | On the faces opposite, in a tip, or by tapering into faces that stay as they are |
| Two alike | In one profile that they share, mitered or straight |
| Two of unequal depth | The deeper one on the other, and then on that one's wall |
| Two alike, and one that is larger or bends the other way | Rolling around that one |
| Any others | In a patch, which is a ball where one fits |
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ...base.arrays import TINY, Floats, Index, Indices, dot, length, unit
from ...base.pose import Pose
from ...fillets.sharp.corners import Dart, SharpCorner
from ...fillets.sharp.courses import Crease
from ...fillets.sharp.edges import SharpEdge
from ...fillets.sharp.site import KEPT, Cause, Fault
from ...fillets.wall_pair import Balls
from ...results.meshing import cells_of
from ...surfaces.intersection import Offset
from ...surfaces.plane import Plane
from .blends import Blend
from .corner_patches import corner_patch
from .mesh_edit import MeshEdit

_SAME_RADIUS = 0.02  # Fillets whose radii differ by less than this share are alike.
_SAME_DEPTH = 0.1  # Fillets whose ends on a sharp edge differ by less than this share meet halfway.
_ONWARD_COSINE = np.cos(np.radians(50))  # Contact lines that turn less may cross far off, or never.
_MIN_MITER_SINE = 0.2  # Between a fillet and a plane that can cut it off.
_TAPER_LENGTH = 1.5  # Times the contact line's shift. Longer is gentler, but resizes less.
_MAX_TAPER_SHARE = 0.3  # Of the edge's length, which leaves room for another at its other end.
_MAX_OFF_END = 0.05  # Of the radius. A profile that lies farther off a face does not end on it.


@dataclass(eq=False)
class Junction:
    """Adds the vertices and faces at one corner to an edit."""

    corner: SharpCorner
    edit: MeshEdit
    sources: Indices  # The old faces that new ones take their data from.
    arms: Mapping[Dart, Blend]  # The blend of each rounded dart, as it leaves the corner.
    # Where each dart ends: in a profile from right to left, or in a single vertex.
    rims: dict[Dart, Indices] = field(default_factory=dict)
    # The paths that join those ends along a wall, with the wall on their left.
    links: list[tuple[int, Indices]] = field(default_factory=list)
    is_tapered: bool = False

    @classmethod
    def at(
        cls,
        corner: SharpCorner,
        blends: Mapping[SharpEdge, Blend],
        edit: MeshEdit,
        sources: Indices,
    ) -> "Junction":
        arms = {
            dart: blends[dart.edge] if dart.is_forward else blends[dart.edge].reversed()
            for dart in corner.darts
            if dart.edge in blends
        }
        junction = cls(corner, edit, sources, arms)
        junction._build()
        return junction

    def _build(self) -> None:
        corner, rounded = self.corner, list(self.arms)
        if corner.is_kept:
            self.rims = {dart: np.array([dart.vertex]) for dart in corner.darts}
            if soft := [dart for dart in corner.darts if dart.edge.is_soft]:
                self._taper(soft[0])
        elif not rounded:
            self.rims = dict.fromkeys(corner.darts, self._sharp_vertex())
        elif len(rounded) == 1:
            self._end_on_faces(rounded[0])
        elif len(rounded) == 2 and self._can_share(*rounded):
            if not self._cut_unequal(*rounded):
                self._share_profile(*rounded)
        elif carrier := self._carrier():
            self._roll_around(carrier)
        else:
            self._fill_patch()

    def _add(self, points: Floats) -> Indices:
        shrink = np.mean([arm.shrink for arm in self.arms.values()] or [1])
        return self.edit.add(points, self.corner.point, float(shrink))

    def _sharp_vertex(self) -> Indices:
        """A vertex at the corner. It is an old one if the corner uses up the edge that led there."""
        site = self.corner.site
        far = np.array([dart.edge.vertices[-1 - dart.end] for dart in self.corner.darts])
        is_here = length(site.mesh.points[far] - self.corner.point) < 2 * site.tolerance
        here = far[is_here & ~site.in_band[far]]
        return here[:1] if len(here) else self._add(self.corner.point[None])

    def _after(self, dart: Dart) -> list[Dart]:
        """The other darts, counterclockwise from this one."""
        index = self.corner.darts.index(dart)
        return [*self.corner.darts[index + 1 :], *self.corner.darts[:index]]

    def _gap(self, dart: Dart) -> tuple[list[Dart], Dart]:
        """The sharp darts that follow a rounded one, and the next rounded one."""
        others = [*self._after(dart), dart]
        count = next(index for index, other in enumerate(others) if other in self.arms)
        return others[:count], others[count]

    def _slid(self, dart: Dart, shares: Sequence[float] | Floats, onto: Offset) -> Floats:
        anchors = np.tile(self.corner.point, (len(shares), 1))
        return self.arms[dart].slid(anchors, np.asarray(shares, float), onto)

    def _direction(self, dart: Dart) -> Floats:
        arm = self.arms[dart]
        return arm.directions(arm.balls(self.corner.point[None]))[0]

    def _rail_end(self, dart: Dart, side: int, sharp: Dart) -> Floats:
        """Where a fillet's right (0) or left (1) contact line reaches the sharp dart beside it."""
        if (course := sharp.edge.course) is None or self.arms[dart].is_follower:
            return self.arms[dart].sections(self.corner.point[None])[0, -side]
        wall = dart.left if side else dart.right
        return self._slid(dart, [side], course.barrier(sharp.edge.left == wall))[0]

    def _joint(self, dart: Dart) -> tuple[Floats, Floats]:
        """Where a fillet's left contact line ends, and where the next one's right line does."""
        between, following = self._gap(dart)
        if between:
            ends = self._rail_end(dart, 1, between[0]), self._rail_end(following, 0, between[-1])
            if len(between) > 1:
                return ends
            point, course = np.mean(ends, axis=0, keepdims=True), between[0].edge.course
            return (joint := (course.project(point)[0] if course else point)[0]), joint
        directions = self._direction(dart), self._direction(following)
        if -directions[0] @ directions[1] < _ONWARD_COSINE:
            return (joint := self._slid(dart, [1], self.arms[following].rail(0))[0]), joint
        miter = Plane(Pose.along(self.corner.point, directions[0] - directions[1])).offset
        point = (self._slid(dart, [1], miter) + self._slid(following, [0], miter)) / 2
        return (joint := self.corner.site.walls[dart.left].surface.nearest(point)[0]), joint

    def _end_on_faces(self, dart: Dart) -> None:
        arm, sharp, site = self.arms[dart], self._after(dart), self.corner.site
        if not sharp:
            raise Fault(Cause.NO_CORNER, self.corner.old_point)
        if len(sharp) == 1:  # It runs out to a point, and the edge goes on sharp.
            tip = self.rims[sharp[0]] = self._add(self.corner.point[None])
            self.rims[dart] = tip.repeat(arm.segments + 1)
            return
        ends = self._rail_end(dart, 0, sharp[-1]), self._rail_end(dart, 1, sharp[0])
        walls = [other.left for other in sharp[:-1]]
        cuts = [self._cut(dart, wall, arm.between(*ends)) for wall in walls]
        if arm.is_follower or not walls:
            cuts = [arm.sections(self.corner.point[None])[0]] * max(len(walls), 1)
        # From the left, each end face cuts the profile until the next one takes over.
        profile, splits = cuts[0].copy(), [arm.segments]
        for crease, before, after in zip(sharp[1:-1], cuts, cuts[1:], strict=False):
            splits.append(split := int(length(before - after)[: splits[-1] + 1].argmin()))
            profile[:split] = after[:split]
            if crease.edge.course:
                profile[split] = crease.edge.course.project(profile[[split]])[0][0]
        profile[[0, -1]] = ends
        rim = self.rims[dart] = self._add(profile)
        self.rims |= {
            other: rim[[split]] for other, split in zip(sharp, [*splits, 0], strict=False)
        }
        for wall, high, low in zip(walls, splits, [*splits[1:], 0], strict=False):
            if wall >= 0:
                off = np.abs(site.walls[wall].distance(profile[low : high + 1])).max()
                if off > _MAX_OFF_END * arm.radius + site.tolerance:
                    raise Fault(Cause.NO_ROOM, self.corner.old_point, self.corner.spare_walls)
                self.links.append((wall, rim[low : high + 1]))

    def _cut(self, dart: Dart, wall: int, askew: Floats) -> Floats:
        """The profile in which a wall cuts a fillet, or else the one that goes askew over it."""
        if wall >= 0:
            offset = self.corner.site.walls[wall].offset
            if (
                abs(offset(self.corner.point[None])[1][0] @ self._direction(dart))
                > _MIN_MITER_SINE / 2
            ):
                try:
                    return self._slid(dart, self.arms[dart].shares, offset)
                except Fault:
                    pass
        return askew

    def _can_share(self, first: Dart, second: Dart) -> bool:
        one, other = self.arms[first], self.arms[second]
        is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
        return is_alike and all(len(self._gap(dart)[0]) < 2 for dart in (first, second))

    def _share_profile(self, first: Dart, second: Dart) -> None:
        one, other, point = self.arms[first], self.arms[second], self.corner.point
        if one.is_follower or other.is_follower:
            profile = one.sections(point[None])[0]
        else:
            right, left = self._joint(second)[0], self._joint(first)[0]
            miter = Plane(Pose.along(point, np.cross(right - point, left - point) + TINY))
            guesses = [one.between(right, left), other.between(left, right)]
            for index, dart in enumerate((first, second)):
                if abs(miter.pose.axis @ self._direction(dart)) > _MIN_MITER_SINE:
                    guesses[index] = self._slid(dart, one.shares, miter.offset)
            profile = one.between(right, left, (guesses[0] + guesses[1][::-1]) / 2)
        rim = self._add(profile)
        for dart, own in ((first, rim), (second, rim[::-1])):
            self.rims |= {dart: own} | dict.fromkeys(self._gap(dart)[0], own[-1:])

    def _cut_unequal(self, first: Dart, second: Dart) -> bool:
        """At a miter where one fillet reaches deeper, end it on the other and on that one's wall.

        The two share the miter's vertices. Return whether that applied.
        """
        if len(self.corner.darts) != 3 or any(arm.is_follower for arm in self.arms.values()):
            return False
        first, second = (second, first) if self._gap(first)[0] else (first, second)
        sharp, point = self._gap(second)[0][0], self.corner.point
        ends = self._rail_end(first, 0, sharp), self._rail_end(second, 1, sharp)
        depths = length(np.array(ends) - point)
        is_onward = -self._direction(first) @ self._direction(second) > _ONWARD_COSINE
        if is_onward or np.ptp(depths) < _SAME_DEPTH * depths.max():
            return False
        # Both profiles are taken from the wall that they share.
        deep, shallow, way = (first, second, -1) if depths[0] > depths[1] else (second, first, 1)
        arm, wall = self.arms[deep], sharp.right if way < 0 else sharp.left
        if wall < 0 or not isinstance(sharp.edge.course, Crease):
            return False
        on_wall = self._slid(deep, arm.shares[::way], self.corner.site.walls[wall].offset)
        meeting = self._slid(shallow, [float(way < 0)], arm.offset)
        share = self._share_of(arm, meeting[0]) if way > 0 else 1 - self._share_of(arm, meeting[0])
        count = arm.segments
        split = int(np.clip(round(share * count), 1, max(count - 1, 1)))
        if split == count:
            return False
        joint, shares = self._joint(first)[0], np.linspace(0, share, split + 1)[1:-1]
        shares = shares if way > 0 else 1 - shares
        on_fillet = (
            self._slid(deep, shares, self.arms[shallow].offset) if split > 1 else meeting[:0]
        )
        rim = self._add(np.vstack([joint, on_fillet, meeting, on_wall[split + 1 :]]))
        shared = rim[np.linspace(0, split, count + 1).round().astype(Index)]
        self.rims = {deep: rim[::way], shallow: shared[::-way], sharp: rim[-1:]}
        self.links.append((wall, rim[split:][::way]))
        return True

    def _share_of(self, arm: Blend, point: Floats) -> float:
        """How far across a fillet one of its points lies, from right to left."""
        balls = arm.balls(point[None])
        cosines = dot(balls.first, np.vstack([unit(balls.centers - point), balls.second]))
        return float(np.divide(*np.arccos(cosines.clip(-1, 1))))

    def _carrier(self) -> Dart | None:
        """The one of three fillets that the other two can roll around, as a single fillet."""
        if not len(self.arms) == len(self.corner.darts) == 3:
            return None
        for dart, arm in self.arms.items():
            one, other = (self.arms[following] for following in self._after(dart))
            is_alike = (one.convexity, one.segments) == (other.convexity, other.segments)
            is_alike &= abs(one.radius / other.radius - 1) < _SAME_RADIUS
            is_larger = arm.radius > (1 + _SAME_RADIUS) * max(one.radius, other.radius)
            if is_alike and (is_larger or arm.convexity != one.convexity):
                return dart
        return None

    def _roll_around(self, dart: Dart) -> None:
        arm, (after, before) = self.arms[dart], self._after(dart)
        small, top = self.arms[after], self.arms[after].wall_pair.second
        inset = -small.radius * small.convexity

        def over_top(points: Floats) -> tuple[Floats, Floats]:
            return top.offset(points + inset * arm.normals(points), small.radius)

        contacts = self._slid(dart, arm.shares, over_top)
        centers = contacts + inset * arm.normals(contacts)
        inward = unit(centers - contacts), top.offset(centers)[1]
        balls = Balls(centers, *inward, unit(np.cross(*inward)), np.ones(0, bool))
        points = balls.arcs(small.radius, small.shares)
        lattice = self._add(points)
        self.rims = {dart: lattice[:, 0], after: lattice[-1], before: lattice[0, ::-1]}
        self.links.append((after.left, lattice[:, -1]))
        self._add_faces(cells_of(lattice).tolist(), lattice, unit(points - centers[:, None]))

    def _fill_patch(self) -> None:
        joints, lefts, rights = {dart: self._joint(dart) for dart in self.arms}, {}, {}
        links = {}
        for dart, (left, right) in joints.items():
            between, following = self._gap(dart)
            path = (
                [left]
                if len(between) < 2
                else [left, *[self.corner.point][: len(between) - 2], right]
            )
            link = links[dart] = self._add(np.array(path))
            lefts[dart], rights[following] = link[0], link[-1]
            for index, sharp in enumerate(between):
                place = -1 if index == len(between) - 1 else min(index, 1)
                self.rims[sharp] = link[[place]]
            for one, other in pairwise(between):
                if one.left >= 0:
                    self.links.append((one.left, np.r_[self.rims[other], self.rims[one]]))
        outline, normals, sides = [], [], []
        for dart, arm in self.arms.items():
            profile = arm.between(*self.edit.points[[rights[dart], lefts[dart]]])
            rim = self.rims[dart] = np.r_[rights[dart], self._add(profile[1:-1]), lefts[dart]]
            outline += [rim[:-1], links[dart][:-1]]
            normals += [
                arm.normals(
                    profile[np.arange(arm.segments + len(links[dart]) - 1).clip(0, arm.segments)]
                )
            ]
            sides += [arm.segments, *[1] * (len(links[dart]) - 1)]
        vertices, patch = np.concatenate(outline).astype(Index), corner_patch(tuple(sides))
        points, inner_normals = patch.inner_points(self.edit.points[vertices], np.vstack(normals))
        vertices = np.r_[vertices, self._add(points)]
        faces = [vertices[face].tolist() for face in patch.faces]
        self._add_faces(faces, vertices, np.vstack([*normals, inner_normals]))

    def _add_faces(self, faces: list[list[int]], vertices: Indices, normals: Floats) -> None:
        order = np.argsort(vertices, axis=None)
        known, normals = vertices.ravel()[order], normals.reshape(-1, 3)[order]
        is_flat = min(arm.segments for arm in self.arms.values()) == 1
        self.edit.add_fillet(
            faces, self.sources, None if is_flat else lambda own: normals[known.searchsorted(own)]
        )

    def _taper(self, dart: Dart) -> None:
        """End short of the old profile, which stays, and bridge to it with triangles."""
        others = self._after(dart)
        if len(others) != 2 or any(other.edge.right != KEPT for other in others):
            raise Fault(Cause.NO_CORNER, self.corner.old_point, self.corner.spare_walls)
        runs = []
        for other in others:
            way = slice(None, None, 1 if other.is_forward else -1)
            runs.append(
                other.edge.vertices[way][: np.r_[other.edge.in_band[way], False].argmin() + 1]
            )
        old, edge = np.r_[runs[1][::-1], runs[0][1:]], dart.edge
        points, (feet, _, places) = self.edit.points[old], edge.marks
        radius = self.arms[dart].radius if self.arms else 0.0
        setback = length(points[[0, -1]] - feet[dart.end]).mean()
        shift = abs(radius * np.tan(edge.turn / 2) - setback)
        depth = min(_TAPER_LENGTH * shift + 0.2 * edge.width, _MAX_TAPER_SHARE * np.ptp(places))
        reached = edge.places_of(points, dart.end)
        place = reached.max() + depth if dart.is_forward else reached.min() - depth
        anchor = edge.points_at(np.array([place]))
        profile = self.arms[dart].sections(anchor)[0] if self.arms else anchor
        rim = self.edit.add(profile, anchor, self.arms[dart].shrink if self.arms else 1.0)
        self.rims = {dart: rim, others[0]: old[-1:], others[1]: old[:1]}
        self.links += [(dart.left, np.r_[old[-1], rim[-1]]), (dart.right, np.r_[rim[0], old[0]])]
        self.edit.add_fillet(_bridge(self.edit.points, old, rim), self.sources, None)
        self.is_tapered = True


def _bridge(points: Floats, old: Indices, new: Indices) -> list[list[int]]:
    """Triangles between an old profile and a new one beyond it. Both run from right to left."""
    chord, shares = points[old[-1]] - points[old[0]], []
    for path in (old, new):
        along = np.maximum.accumulate(points[path] @ chord)
        shares.append(((along[1:] + along[:-1]) / 2 - along[0]) / (along[-1] - along[0] + TINY))
    on_old = np.argsort(np.concatenate(shares), kind="stable") < len(old) - 1
    i, j = np.cumsum(on_old), np.cumsum(~on_old)
    third = np.where(on_old, old[i - on_old], new[j - ~on_old])
    return np.column_stack([third, new[j], old[i]]).tolist()
