"""How the triangles of a welded patch meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, Mask, length, sums, unit
from .connectivity import components
from .patch import Patch
from .samples import Facets


@dataclass(frozen=True, eq=False)
class Topology:
    """Side k of a triangle runs from its corner k to the next."""

    patch: Patch

    @property
    def points(self) -> Floats:
        return self.patch.points

    @property
    def triangles(self) -> Indices:
        return self.patch.triangles

    @cached_property
    def facets(self) -> Facets:
        return self.patch.facets()

    @cached_property
    def sides(self) -> Indices:
        """The two vertices (m, 3, 2) of each side."""
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], axis=-1)

    @cached_property
    def twins(self) -> Indices:
        """For each side (m, 3), another on the same edge as 3 * triangle + side, or else -1."""
        start, end = self.triangles.ravel(), np.roll(self.triangles, -1, axis=1).ravel()
        keys = np.minimum(start, end).astype(np.int64) * len(self.points) + np.maximum(start, end)
        order = np.argsort(keys).astype(np.int32)
        keys = keys.take(order)
        is_pair = keys[1:] == keys[:-1]
        first, second = order[:-1][is_pair], order[1:][is_pair]
        twins = np.full(len(keys), -1, np.int32)
        twins[first], twins[second] = second, first
        return twins.reshape(-1, 3)

    @cached_property
    def across(self) -> Indices:
        """The triangle (m, 3) on the other side of each side, or -1."""
        return self.twins // 3

    @cached_property
    def vertex_normals(self) -> Floats:
        """By area. The triangles have to be wound alike."""
        pushes = np.repeat(self.facets.normals * self.facets.weights[:, None], 3, axis=0)
        return unit(sums(self.triangles.ravel(), pushes, len(self.points)))

    def vertices_of(self, faces: Mask) -> Mask:
        used = np.zeros(len(self.points), bool)
        used[self.triangles[faces]] = True
        return used

    def touching(self, vertices: Mask) -> Mask:
        return np.asarray(vertices[self.triangles].any(axis=1))

    def beyond(self, faces: Mask) -> Mask:
        """The sides (m, 3) that have one of these faces on their other side."""
        return faces[self.across] & (self.across >= 0)

    def outline(self, faces: Mask) -> Mask:
        """The sides (m, 3) of these faces that no other of them shares."""
        return faces[:, None] & ~self.beyond(faces)

    def pieces(self, faces: Mask) -> Indices:
        """A label for each connected piece of these faces, and -1 for the other faces."""
        own, side = np.nonzero(faces[:, None] & ~self.outline(faces))
        labels = components(len(faces), np.column_stack([own, self.across[own, side]]))
        return np.where(faces, labels, -1)

    def flood(self, faces: Mask, seeds: Mask) -> Mask:
        """The pieces of `faces` that hold a seed."""
        labels = self.pieces(faces)
        return faces & np.isin(labels, labels[seeds & faces])


def along_edges(ends: Floats, step: float) -> tuple[Floats, Indices]:
    """Points at most a step apart on segments (n, 2, 3), ends included; and the segment of each."""
    counts = np.ceil(length(ends[:, 1] - ends[:, 0]) / step).astype(int).clip(1, 2000) + 1
    owners = np.repeat(np.arange(len(ends)), counts)
    shares = (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]) / (counts - 1)[owners]
    return ends[owners, 0] + shares[:, None] * (ends[owners, 1] - ends[owners, 0]), owners


def quartered(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """Each triangle split in four. The new points, at the middles of edges, come after the old."""
    low, high = np.sort([triangles, np.roll(triangles, -1, axis=1)], axis=0).astype(np.int64)
    keys, middles = np.unique(low * len(points) + high, return_inverse=True)
    middles = middles.reshape(-1, 3) + len(points)
    tips = np.stack([triangles, middles, np.roll(middles, 1, axis=1)], axis=-1).reshape(-1, 3)
    added = (points[keys // len(points)] + points[keys % len(points)]) / 2
    return np.vstack([points, added]), np.vstack([tips, middles])
