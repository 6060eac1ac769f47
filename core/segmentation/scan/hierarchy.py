"""Every way to group a scan's cells, from clusters to whole faces, and the choice among them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import TINY, Floats, Indices, Mask
from ...base.progress import Work, subtask
from ..cells.smoothed_scan import SmoothedScan
from .inner_fits import InnerFits
from .merge_tree import MergeTree, build_tree
from .oversegmentation import oversegment, sample_clusters

DEFAULT_DETAIL = 0.5

_COARSEST_CLUSTERING = 0.007  # Of the size. Larger faces mean that the mesh is flat there.

_MIN_PERSISTENCE = 1.0  # A face lasts until its error has about tripled.
_MAX_FORM_ERROR = 0.025  # Of a region's width, beyond the noise. A dented cardboard box has less.
_WARP_TURN = np.radians(6.5)  # A node that turns more from its surface may well be two faces.
_MIN_INNER_VERTICES = 12  # As in a face that is about four edges wide.
_MAX_SLIVER_SHARE = 0.005  # Of the area. A larger node with fewer is a face of a low-poly mesh.

_WHOLE_PER_PIECE = 2.5  # By area. An ancestor of this size holds more than two like pieces.
_MAX_TRUE_ERROR = 1.6  # Of the floor. Inner vertices that are this close leave only noise.
_MIN_ERROR_STEP = 4.0  # From a true face to its whole. On freeform it is the width cubed, or less.
_TRUE_FACE_MERIT = 1.5  # In persistence, so that true faces win over a merger of them that lasts.
_FACET_TURNS = np.radians([1, 5])  # Of a whole that is a cylinder with 18 to 90 sides.
_FACET_SAG = 0.75  # Of its turn times a facet's width. A larger error is that of a step.
_MIN_SAG = 2.5  # Of the floor. A whole with less error shows no facets.
_FACET_MERIT = 0.4  # The share of its merit that a facet keeps, so that the cylinder wins.

# Asked in addition of a region with freeform all around it. In a cloud, that is often only clutter.
_MESH_ISOLATION, _CLOUD_ISOLATION = 1.5, 0.8
_MACHINED_SHARES = 0.2, 0.65  # In true faces: of an organic shape, and of a part with no freeform.
_MACHINED_PERSISTENCE = 0.6  # The least persistence then. Narrow faces reach no more.
_LAST_RESORT = 0.01  # The factor on such a face's merit, so that it displaces no better one.
_OPEN_RINGS = 4  # Of triangles. A gap with this many to each side is freeform and not an edge.
_EROSION_ROUNDS = 24  # A work limit: dropping a region leaves its neighbors beside freeform.
_SIZE_BIAS = 0.4  # The power of its area by which the ends of Detail favor or burden a region.
_FLOOR_RANGE = 4.0  # The factor by which Detail's ends raise or lower the error that is ignored.


@dataclass(frozen=True, eq=False)
class ScanHierarchy:
    scan: SmoothedScan
    clusters: Indices  # The leaf of the tree that each cell is in.
    tree: MergeTree
    inner: InnerFits

    @classmethod
    def of(cls, scan: SmoothedScan) -> Work["ScanHierarchy"]:
        graph, spacing = scan.graph, scan.data.mean_spacing
        work = oversegment(graph, spacing if graph.is_cloud else min(spacing, _COARSEST_CLUSTERING))
        clusters, links = yield from subtask(work, 0, 0.4)
        samples, areas = sample_clusters(graph, clusters)
        merging = build_tree(samples, areas, links, scan.data.least_error, scan.data.lever)
        tree = yield from subtask(merging, 0.4, 0.5)
        return cls(scan, clusters, tree, (yield from InnerFits.of(graph, clusters, tree)))

    def choose_nodes(self, detail: float) -> Indices:
        """The node that each cell's region is, or -1 for freeform."""
        tree, (weights, floor) = self.tree, self._weights_and_floor(detail)
        merits, surplus = self._merits(floor)
        surplus += self._machined * (_MIN_PERSISTENCE - _MACHINED_PERSISTENCE)
        nodes = tree.choose(weights * np.maximum(merits, surplus * _LAST_RESORT))[self.clusters]
        isolation = _CLOUD_ISOLATION if self.scan.graph.is_cloud else _MESH_ISOLATION
        return self._eroded(nodes, surplus.clip(min=0), isolation * (1 - self._machined))

    def patch_merits(self, detail: float, tolerance: float) -> Floats:
        """Each node's merit as a patch, freeform or not. It is 0 if clearly beyond tolerance."""
        tree, (weights, floor) = self.tree, self._weights_and_floor(detail)
        # An RMS error is about a third of the worst. Among equals, the larger node wins.
        may_be_within = tree.errors < np.hypot(tolerance / 3, 2 * tree.floor)
        may_be_within[: self.clusters.max() + 1] = True  # Parts of a cluster may be, if it is not.
        persistence = tree.persistence(max(floor, tolerance / 3)).clip(min=0.1)
        return weights * tree.areas**0.1 * persistence * (may_be_within & ~self._slivers)

    def _weights_and_floor(self, detail: float) -> tuple[Floats, float]:
        """How much each node counts at this Detail, and the error that is ignored."""
        tree, coarseness = self.tree, 1 - detail / DEFAULT_DETAIL
        return tree.areas ** (1 + _SIZE_BIAS * coarseness), tree.floor * _FLOOR_RANGE**coarseness

    def _merits(self, floor: float) -> tuple[Floats, Floats]:
        """Each node's merit for a unit of area, and its persistence beyond the least of a face."""
        tree, turns = self.tree, self.inner.turns
        is_regular = tree.errors - 3 * tree.floor < _MAX_FORM_ERROR * tree.widths
        surplus = tree.persistence(floor) - _MIN_PERSISTENCE
        surplus[self._slivers | ~is_regular] = -np.inf
        merits = surplus.clip(min=0) / np.fmax(turns / _WARP_TURN, 1) ** 2
        merits += _TRUE_FACE_MERIT * self._true_faces(floor)
        merits[self._facets] *= _FACET_MERIT
        return merits, surplus

    @cached_property
    def _machined(self) -> float:
        """From 0 for an organic shape to 1 for a part with no freeform, whatever the Detail."""
        tree = self.tree
        nodes = tree.choose(tree.areas * self._merits(tree.floor)[0])[self.clusters]
        is_true = self._true_faces(tree.floor)[nodes] & (nodes >= 0)
        true_share = np.average(is_true, weights=self.scan.graph.areas + TINY)
        return float(np.interp(true_share, _MACHINED_SHARES, (0, 1)))

    def _eroded(self, nodes: Indices, surplus: Floats, isolation: float) -> Indices:
        """The nodes without those that last too briefly for how much freeform is around them."""
        for _ in range(_EROSION_ROUNDS if isolation else 0):
            is_weak = (surplus < isolation * self._freeform_shares(nodes))[nodes] & (nodes >= 0)
            if not is_weak.any():
                break
            nodes = np.where(is_weak, -1, nodes)
        return nodes

    @cached_property
    def _slivers(self) -> Mask:
        """The nodes with next to no inside, which are pieces of softened edges and corners."""
        graph, is_hollow = self.scan.graph, self.inner.counts < _MIN_INNER_VERTICES
        is_small = self.tree.areas < _MAX_SLIVER_SHARE * graph.areas.sum()
        return is_hollow & is_small & (not (graph.is_cloud or self.scan.data.is_exact))

    @cached_property
    def _wholes(self) -> Indices:
        return self.tree.successors(_WHOLE_PER_PIECE)

    @cached_property
    def _facets(self) -> Mask:
        """The nodes that look like the facets of a curved face, as on a print of a coarse model."""
        errors = np.r_[self.inner.errors, np.nan][self._wholes]
        turns = np.r_[self.inner.turns, np.nan][self._wholes]
        least, most = np.hypot(self.inner.turns, _FACET_TURNS[:, None])
        is_sag = errors < _FACET_SAG * turns * self.tree.widths
        return (least < turns) & (turns < most) & is_sag & (errors > _MIN_SAG * self.tree.floor)

    def _true_faces(self, floor: float) -> Mask:
        """The nodes whose inner vertices leave only noise, and which have a clear end."""
        errors, ends = self.inner.errors, self.tree.errors_at(self._wholes)
        has_end = ends > _MIN_ERROR_STEP * np.maximum(errors, floor)
        return (errors < _MAX_TRUE_ERROR * self.tree.floor) & has_end & ~self._facets

    def _freeform_shares(self, nodes: Indices) -> Floats:
        """The share of each node's outline that runs along freeform."""
        graph, count = self.scan.graph, len(self.tree.parents)
        is_open = graph.open_areas(nodes < 0, _OPEN_RINGS // 2 if graph.is_cloud else _OPEN_RINGS)
        if not is_open.any():
            return np.zeros(count)
        inner, outer = graph.pairs
        crosses = (nodes[inner] != nodes[outer]) & (nodes[inner] >= 0)
        owners = nodes[inner[crosses]]
        # Where a scan ends there are no links, so an outline counts as at least that of a disc.
        discs = len(inner) / len(graph) * np.sqrt(np.bincount(nodes + 1, minlength=count + 1)[1:])
        outlines = np.maximum(np.bincount(owners, minlength=count), discs + 1)
        return np.bincount(owners, is_open[outer[crosses]], count) / outlines
