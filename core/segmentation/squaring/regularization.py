"""Square Up: making regions that are nearly parallel, square, coaxial, equal or tangent exactly so.

Relations within the artist's limits are proposed, directions first and larger regions first. All
related surfaces are refitted together. A relation that would move them by more than their points
scatter is contradicted by the data, and is dropped: so a draft angle on a precise mesh stays.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats, Indices, dot, length, rms
from ...base.progress import PAUSE, Work, collected
from ...mesh.triangle_mesh import TriangleMesh
from ...part.model import Convexity
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.plane import Plane
from ...surfaces.primitive import Primitive
from ..fits.fixed_sizes import fixed_sizes
from ..graph.region_graph import RegionGraph
from . import relations as rel
from .joint_fit import JointFit
from .relations import ON_AXIS, PARALLEL, Equation, Relation
from .tangency import tangent_relations

_MAX_POINTS = 400  # A work limit for each region. They only have to show its extent and its noise.
_MAX_REGIONS = 600  # A work limit. The smaller ones beyond it are left as they are.
_OUTLIER_MEDIANS = 5  # Points this many median distances off lie on a softened edge.
_LEAST_NOISE = 1e-7  # Of the size. Fits to exact vertices are no better than this.
_ALLOWED_NOISES = 1.0  # The largest region may move by this many times its points' scatter.
_SMALL_REGION_POWER = 0.25  # Softened edges bias a region more as its width, the root of its area.
_COPLANAR = 0.05  # Planes merge within this times `share` of the part's size.
_MAX_MOVE = 1e-4  # Past its allowance. A linear step may throw a scrap of a torus much farther.
_IMPOSED = 1e-7  # The sine between axes that have been made parallel is below this.
_GROUPING_ROUNDS = 3  # A work limit on grouping again the surfaces that their group refused.
_MAX_PERPENDICULARS = 4  # For each direction. Two fix it, and the data may refuse some.

# How far a surface is from a relation with each of some others, and how far it may be.
_Mismatch = Callable[[int, Indices], tuple[Floats, Floats | float]]


def regularize(
    surfaces: Sequence[AnalyticSurface],
    parts: Sequence[TriangleMesh],
    graph: RegionGraph,
    angle: float,
    share: float,
    contact_cost: float = 1.0,
    joins_pieces: bool = False,
) -> Work[list[AnalyticSurface]]:
    """Refit the surfaces of a part of size 1 together. `parts` holds what each one covers.

    Directions within `angle` radians, and sizes that differ by less than `share`, are made equal.
    A tangency may cost `contact_cost` times as much as another relation. Only `joins_pieces`
    moves a surface farther than its data allows.
    """
    areas = np.array([part.facets_at().weights.sum() or len(part.points) for part in parts])
    regions = [
        region
        for region in np.argsort(-areas, kind="stable").tolist()
        if areas[region] and isinstance(surfaces[region], Primitive)
    ][:_MAX_REGIONS]
    if len(regions) < 2:
        return list(surfaces)
    measured = yield from collected(_measured(surfaces[n], parts[n]) for n in regions)
    starts, points, noise = zip(*measured, strict=True)
    # A region of a few points fits them closely by chance, so none counts as better than most.
    allowances = _ALLOWED_NOISES * np.maximum(noise, np.median(noise))
    allowances *= (areas[regions[0]] / areas[regions]) ** _SMALL_REGION_POWER
    fit = JointFit(starts, points, allowances)

    ranks = {region: rank for rank, region in enumerate(regions)}
    touching = {
        (ranks[border.left], ranks[border.right])
        for border in graph.borders
        if border.kind is Convexity.SMOOTH and border.left in ranks and border.right in ranks
    }
    shapes = [surface.record()["shape"] for surface in starts]
    radii = np.array([_reach(*pair) for pair in zip(starts, points, strict=True)])
    search = _RelationSearch(fit, np.array(shapes), radii, angle, share)
    for stage in search.square_directions, fit.settle, search.join_positions, search.equalize_sizes:
        yield PAUSE
        stage()
    yield PAUSE
    # A ball between fillets is an octant or less, which hardly fixes its radius.
    shares = share * np.where(search.shapes == "SPHERE", np.sqrt(contact_cost), 1)
    fit.impose(tangent_relations(fit, shapes, sorted(touching), shares), contact_cost)
    if joins_pieces:
        search.join_pieces(graph.pieces[regions])
    for _ in range(2):
        yield PAUSE
        fit.settle()

    refitted = list(surfaces)
    limits = np.inf if joins_pieces else _MAX_MOVE + 10 * np.sqrt(contact_cost) * allowances
    moves = [np.abs(new.distance(own)).max() for new, own in zip(fit.surfaces, points, strict=True)]
    for region, surface, is_near in zip(regions, fit.surfaces, np.less(moves, limits), strict=True):
        refitted[region] = surface if surface.is_valid and is_near else surfaces[region]
    return refitted


def _measured(
    surface: AnalyticSurface, part: TriangleMesh
) -> tuple[AnalyticSurface, Floats, float]:
    """The surface posed near its part, the feet of the part's points on it, and their scatter.

    The surface is the best fit to its points already, so the cost of moving it is its distance
    from their feet. Unlike the points, the feet cannot pull it toward softened edges.
    """
    points = part.vertices.thinned(_MAX_POINTS).points
    distances, normals = surface.offset(points)
    feet = points - distances[:, None] * normals
    if fixed_sizes(surface):  # The offset that the artist asked for is no uncertainty.
        distances -= np.median(distances)
    is_inlier = np.abs(distances) <= _OUTLIER_MEDIANS * np.median(np.abs(distances)) + _LEAST_NOISE
    noise = max(rms(distances[is_inlier]), _LEAST_NOISE, part.rounding, part.quantization / 2)
    if isinstance(surface, Plane):
        return surface.placed(feet.mean(axis=0), along=False), feet, noise
    return (surface if "z" in surface.motions else surface.charted_for(feet)), feet, noise


def _reach(surface: AnalyticSurface, points: Floats) -> float:
    """The distance from a surface's origin to its nearest point, which is about its radius."""
    return float(length(points - surface.pose.origin).min())


@dataclass(frozen=True, eq=False)
class _RelationSearch:
    """Proposes relations to a fit whose surfaces are in order of falling area."""

    fit: JointFit
    shapes: np.ndarray
    reaches: Floats
    angle: float
    share: float

    def _having(self, *shapes: str) -> Indices:
        return np.flatnonzero(np.isin(self.shapes, shapes))

    def _group(
        self, members: Indices, mismatch: _Mismatch, equations: tuple[Equation, ...]
    ) -> Indices:
        """Relate each member to the nearest leader, or make it one. Return those left unrelated."""
        unrelated = members
        for _ in range(_GROUPING_ROUNDS):
            leaders, relations = members[:0], []
            for member in members.tolist():
                if (leader := _nearest(member, leaders, mismatch)) is None:
                    leaders = np.append(leaders, member)
                else:
                    relations.append(Relation(leader, member, equations))
            related = np.array([relation.second for relation in relations], members.dtype)
            is_accepted = self.fit.impose(relations)
            unrelated = np.setdiff1d(unrelated, related[is_accepted])
            members = related[~is_accepted]
        return unrelated

    def square_directions(self) -> None:
        """Make axes and normals parallel, and then the distinct directions perpendicular."""
        tilts, axes = length(self.fit.uncertainties[:, 3:5]), self.fit.primitives.axes

        def limit(member: int, others: Indices) -> Floats:
            return np.minimum(np.sin(self.angle), np.hypot(tilts[member], tilts[others]))

        def sines(member: int, others: Indices) -> tuple[Floats, Floats]:
            return _off_axis(axes[others], axes[member]), limit(member, others)

        leaders = self._group(np.flatnonzero(self.shapes != "SPHERE"), sines, PARALLEL)
        axes, relations = self.fit.primitives.axes, []
        for rank, member in enumerate(leaders.tolist()):
            earlier = leaders[:rank]
            square = earlier[np.abs(axes[earlier] @ axes[member]) < limit(member, earlier)]
            for other in square[:_MAX_PERPENDICULARS].tolist():
                relations.append(Relation(other, member, (rel.perpendicular,)))
        self.fit.impose(relations)

    def join_positions(self) -> None:
        """Make planes coplanar, axes coaxial, and spheres concentric or centered on axes."""
        origins, axes = self.fit.primitives.origins, self.fit.primitives.axes
        shifts, tilts = (
            length(self.fit.uncertainties[:, span]) for span in (slice(3), slice(3, 5))
        )

        def mismatch_by(measure: Callable[[Floats, Floats], Floats]) -> _Mismatch:
            def mismatch(member: int, others: Indices) -> tuple[Floats, Floats]:
                offsets = origins[member] - origins[others]
                gaps = measure(offsets, axes[others])
                if self.shapes[member] != "SPHERE":
                    gaps[_off_axis(axes[others], axes[member]) > _IMPOSED] = np.inf
                reach = _COPLANAR if self.shapes[member] == "PLANE" else self.reaches[member]
                allowed = shifts[member] + shifts[others] + tilts[others] * length(offsets)
                return gaps, np.minimum(self.share * reach, allowed)

            return mismatch

        off_plane = mismatch_by(lambda offsets, normals: np.abs(dot(offsets, normals)))
        self._group(self._having("PLANE"), off_plane, (rel.level,))
        off_axis = mismatch_by(_off_axis)
        lines = self._group(self._having("CYLINDER", "CONE", "TORUS"), off_axis, ON_AXIS)
        off_center = mismatch_by(lambda offsets, _: length(offsets))
        centers = self._group(self._having("SPHERE"), off_center, (*ON_AXIS, rel.level))
        found = ((_nearest(sphere, lines, off_axis), sphere) for sphere in centers.tolist())
        self.fit.impose([Relation(line, ball, ON_AXIS) for line, ball in found if line is not None])

    def equalize_sizes(self) -> None:
        for shapes, name, equation in (
            (("SPHERE", "CYLINDER", "TORUS"), "radius", rel.equal_radii),
            (("TORUS",), "major_radius", rel.equal_major_radii),
            (("CONE",), "half_angle", rel.equal_half_angles),
        ):
            self._group(self._having(*shapes), self._size_mismatch(name), (equation,))

    def _size_mismatch(self, name: str) -> _Mismatch:
        column = rel.COLUMNS[name]
        sizes = self.fit.primitives.sizes[:, column - rel.COLUMNS["radius"]]
        spreads = self.fit.uncertainties[:, column]

        def mismatch(member: int, others: Indices) -> tuple[Floats, Floats]:
            limit = self.angle if name == "half_angle" else self.share * sizes[member]
            allowed = np.hypot(spreads[member], spreads[others])
            return np.abs(sizes[others] - sizes[member]), np.minimum(limit, allowed)

        return mismatch

    def join_pieces(self, pieces: Indices) -> None:
        """Line up the nearly coaxial cylinders of separate pieces, and give them one radius.

        Pieces are made and placed one by one, so the precision of each says nothing about how
        they were meant to fit together. The limits alone decide.
        """
        primitives, cylinders = self.fit.primitives, self._having("CYLINDER")
        origins, axes, radii = primitives.origins, primitives.axes, primitives.radii
        relations, pieces = [], pieces.copy()
        for rank, member in enumerate(cylinders.tolist()):
            others, limit = cylinders[:rank], self.share * radii[member]
            others = others[pieces[others] != pieces[member]]
            is_near = _off_axis(axes[others], axes[member]) < np.sin(self.angle)
            is_near &= _off_axis(origins[member] - origins[others], axes[others]) < limit
            for other in others[is_near][:1].tolist():
                pieces[pieces == pieces[member]] = pieces[other]
                relations += [Relation(other, member, PARALLEL), Relation(other, member, ON_AXIS)]
                if abs(radii[other] - radii[member]) < limit:
                    relations.append(Relation(other, member, (rel.equal_radii,)))
        self.fit.impose(relations, max_cost=np.inf)


def _nearest(member: int, others: Indices, mismatch: _Mismatch) -> int | None:
    """The other surface that is nearest to the relation, among those within their limit."""
    gaps, limits = mismatch(member, others)
    is_within = gaps < limits
    return int(others[is_within][gaps[is_within].argmin()]) if is_within.any() else None


def _off_axis(vectors: Floats, axes: Floats) -> Floats:
    """The length of each vector's part that is perpendicular to a unit axis."""
    return length(vectors - dot(vectors, axes)[..., None] * axes)
