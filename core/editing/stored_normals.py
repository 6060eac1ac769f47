"""Making stored normals follow the vertices that have moved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..base.arrays import TINY, Floats, Indices, Mask, chunks, dot, group_sums, length, unit
from ..mesh.graphs import components
from ..mesh.neighbors import nearest_neighbors, tangent_planes

_MIN_TURN = 1e-3  # Radians. No eye sees less, and rounding turns a small face by as much.
_AUTOMATIC_TURNS = 2.0  # A scanner's normal and its noisy face can err in opposite directions.
_CLOUD_NEIGHBORS = 10  # Enough for a steady tangent plane, and few enough to stay on one face.

SAME_NORMAL = 0.01  # Blender's encoding does not tell normals apart by less than 0.8°.


@dataclass(frozen=True, eq=False)
class FaceCorners:
    """The corners of a polygon mesh, one face after another."""

    vertices: Indices
    edges: Indices  # The edge that leaves each corner.
    sizes: Indices  # How many corners each face has.

    @cached_property
    def faces(self) -> Indices:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def following(self) -> Indices:
        """For each corner, the next corner of the same face."""
        following, ends = np.arange(1, len(self.vertices) + 1), np.cumsum(self.sizes)
        following[ends - 1] = ends - self.sizes
        return following

    def area_vectors(self, positions: Floats) -> Floats:
        """For each corner, its face's normal times its area (Newell's method)."""
        starts, points = np.cumsum(self.sizes) - self.sizes, positions[self.vertices]
        points -= points[starts][self.faces]
        areas = np.add.reduceat(np.cross(points, points[self.following]), starts) / 2
        return np.nan_to_num(areas, posinf=0, neginf=0)[self.faces]

    def split_by(self, normals: Floats) -> Mask:
        """The corners across whose edge these corner normals jump, marked sharp or not."""
        along = normals + normals[self.following]
        one_side = np.zeros((self.edges.max() + 1, 3))
        one_side[self.edges] = along
        jumps = length(along - one_side[self.edges]) > 2 * SAME_NORMAL
        return np.bincount(self.edges, jumps)[self.edges] > 0

    def fans(self, is_split: Mask) -> Indices:
        """A label for each corner, shared by those at a vertex that no split edge parts."""
        count, smooth = len(self.vertices), np.flatnonzero(~is_split)
        ahead = self.following[smooth]
        rises = self.vertices[smooth] < self.vertices[ahead]
        ends = count + 2 * self.edges[smooth]  # Each end of an edge is a node after the corners.
        links = np.column_stack([np.r_[smooth, ahead], np.r_[ends + rises, ends + ~rises]])
        return components(count + 2 * int(self.edges.max() + 1), links)[:count]


def follow_mesh_normals(
    corners: FaceCorners, stored: Floats, before: Floats, after: Floats, split: Mask, marked: Mask
) -> Floats:
    """Return the corner normals of a mesh whose vertices went from `before` to `after`.

    `split` and `marked` are the corners whose edge shaded sharp already, and was marked so since.
    """
    old, new = corners.area_vectors(before), corners.area_vectors(after)
    fans = corners.fans(split)

    def totals(values: Floats, labels: Indices = fans) -> Floats:
        return group_sums(labels, values, labels.max() + 1)[labels]

    areas = length(old)
    turns = np.sqrt(totals(areas * _angles(old, new) ** 2) / (totals(areas) + TINY))
    # A weighted normal is that of the one large face in its fan, and follows that face alone.
    leads = (areas > totals(areas) / 2) & (_angles(stored, old) < SAME_NORMAL)
    counted = (leads | (totals(leads.astype(float)) == 0))[:, None]
    followed = _follow(stored, unit(totals(old * counted)), unit(totals(new * counted)), turns)
    # A fan that has turned, and that a new sharp edge cuts, was a soft edge. It now shades crisply.
    was_soft = (totals((marked & ~split).astype(float)) > 0) & (turns > _MIN_TURN)
    if was_soft.any():
        crisp = unit(totals(new, corners.fans(split | marked)))
        followed = np.where((was_soft & crisp.any(axis=1))[:, None], crisp, followed)
    return followed


def _angles(first: Floats, second: Floats) -> Floats:
    return np.arctan2(length(np.cross(first, second)), dot(first, second))


def _follow(stored: Floats, before: Floats, after: Floats, turns: Floats) -> Floats:
    """Update the stored normals where the geometry's normals went from `before` to `after`.

    `turns` is how far the faces there have turned. Where none has, the stored normal stays. A
    normal that was about that close to the geometry's only showed the errors that are now gone, and
    is replaced. Any other normal was set on purpose, and turns with the geometry.
    """
    axes, cosines = np.cross(before, after), dot(before, after)
    sideways = np.cross(axes, stored)
    turned = unit(stored + sideways + np.cross(axes, sideways) / (1 + cosines + TINY)[:, None])
    was_automatic = _angles(stored, before) <= _AUTOMATIC_TURNS * turns
    followed = np.where(was_automatic[:, None], after, turned)
    is_changed = (turns > _MIN_TURN) & (length(followed) > 0.5)  # A collapsed face has no normal.
    return np.where(is_changed[:, None], followed, stored)


def follow_cloud_normals(stored: Floats, before: Floats, after: Floats) -> Floats:
    """Return the normals of bare points that went from `before` to `after`."""
    valid = np.flatnonzero(np.isfinite((before + after + stored).sum(axis=1)))
    has_moved: Mask = (before[valid] != after[valid]).any(axis=1)
    followed, moved = stored.copy(), valid[has_moved]
    if len(valid) <= _CLOUD_NEIGHBORS or not len(moved):
        return followed
    neighbors = valid[nearest_neighbors(before[valid], _CLOUD_NEIGHBORS, has_moved)[1]]
    for chunk in chunks(len(moved)):
        normals = unit(stored[moved[chunk]])
        old, new = (tangent_planes(points[neighbors[chunk]])[0] for points in (before, after))
        old *= np.copysign(1, dot(old, normals))[:, None]
        new *= np.copysign(1, dot(new, old))[:, None]
        followed[moved[chunk]] = _follow(normals, old, new, _angles(old, new))
    return followed
