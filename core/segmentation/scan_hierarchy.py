"""Every way to group a scan's cells, from clusters to whole faces, and the choice among them."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Indices, Mask
from ..base.progress import Work, subtask
from .merge_tree import MergeTree, build_tree
from .oversegmentation import oversegment, sample_clusters
from .smoothed_scan import SmoothedScan

DEFAULT_DETAIL = 0.5

# Lengths are shares of the mesh's size.
_FINEST_SPACING = 1 / 400  # A denser scan is read at this spacing: the rest is texture.
_COARSEST_RESOLUTION = 0.005  # Larger faces mean that the mesh is flat there, not that it is vague.
_COARSEST_CLUSTERING = 0.007  # The same bound for the clusters of a mesh.
_MIN_FLOOR = 0.04  # Of the resolution. Flat facets leave about this much on a noiseless surface.
_MESH_LEVER, _CLOUD_LEVER = 0.7, 0.3  # In resolutions. A cloud's normals are only estimates.

_MIN_PERSISTENCE = 1.0  # A face lasts until its error has about tripled.
_FREEFORM_PERSISTENCE = 0.8  # Asked in addition of a region that has freeform all around it.
_MAX_FORM_ERROR = 0.025  # Of a region's width, beyond the noise. A dented cardboard box has less.
_OPEN_RINGS = 4  # Of triangles. A gap with this many to each side is freeform and not an edge.
_EROSION_ROUNDS = 24  # A work limit: dropping a region leaves its neighbors beside freeform.
_SIZE_BIAS = 0.4  # The power of its area by which the ends of Detail favor or burden a region.
_FLOOR_RANGE = 4.0  # The factor by which Detail's ends raise or lower the error that is ignored.


@dataclass(frozen=True, eq=False)
class ScanHierarchy:
    scan: SmoothedScan
    clusters: Indices  # The leaf of the tree that each cell is in.
    tree: MergeTree
    lever: float  # An error in a normal counts as the distance that it makes over this length.

    @classmethod
    def of(cls, scan: SmoothedScan) -> Work["ScanHierarchy"]:
        graph = scan.graph
        cells_per_vertex = 1 if graph.is_cloud else 2
        spacing = max(float(np.sqrt(cells_per_vertex * graph.areas.mean())), _FINEST_SPACING)
        resolution = min(spacing, _COARSEST_RESOLUTION)
        lever = resolution * (_CLOUD_LEVER if graph.is_cloud else _MESH_LEVER)
        work = oversegment(graph, spacing if graph.is_cloud else min(spacing, _COARSEST_CLUSTERING))
        clusters, links = yield from subtask(work, 0, 0.4)
        samples, areas = sample_clusters(graph, clusters)
        merging = build_tree(samples, areas, links, _MIN_FLOOR * resolution, lever)
        return cls(scan, clusters, (yield from subtask(merging, 0.4, 0.6)), lever)

    def choose_nodes(self, detail: float, tolerance: float) -> Indices:
        """The node that each cell's region is, or -1 for freeform.

        A tolerance other than 0 bounds the regions' errors, and lets them cover freeform too.
        """
        tree, coarseness = self.tree, 1 - detail / DEFAULT_DETAIL
        weights = tree.areas ** (1 + _SIZE_BIAS * coarseness)
        floor = tree.floor * _FLOOR_RANGE**coarseness
        if tolerance:
            # An RMS error is about a third of the worst. Among equals, the larger node wins.
            is_within = tree.errors < np.hypot(tolerance / 3, 2 * tree.floor)
            persistence = tree.persistence(max(floor, tolerance / 3)).clip(min=0.1)
            merits = weights * tree.areas**0.1 * persistence
            return tree.choose(np.where(is_within, merits, 0))[self.clusters]
        surplus = tree.persistence(floor) - _MIN_PERSISTENCE
        is_shapely = tree.errors - 3 * tree.floor < _MAX_FORM_ERROR * tree.widths
        nodes = tree.choose(np.where(is_shapely, weights * surplus, 0))[self.clusters]
        for _ in range(_EROSION_ROUNDS):
            is_weak = (surplus < _FREEFORM_PERSISTENCE * self._freeform_shares(nodes))[nodes]
            if not (is_weak & (nodes >= 0)).any():
                break
            nodes[is_weak] = -1
        return nodes

    def open_areas(self, is_free: Mask, rings: int) -> Mask:
        """The free cells, except for strips that are no wider than twice `rings`."""
        graph = self.scan.graph
        is_deep = ~graph.dilated(~is_free, rings)
        return graph.dilated(is_deep, rings + 1) & is_free if is_deep.any() else is_deep

    def _freeform_shares(self, nodes: Indices) -> Floats:
        """The share of each node's outline that runs along freeform."""
        graph, count = self.scan.graph, len(self.tree.parents)
        is_open = self.open_areas(nodes < 0, _OPEN_RINGS // 2 if graph.is_cloud else _OPEN_RINGS)
        if not is_open.any():
            return np.zeros(count)
        inner, outer = graph.pairs
        crosses = (nodes[inner] != nodes[outer]) & (nodes[inner] >= 0)
        owners = nodes[inner[crosses]]
        # Where a scan ends there are no links, so an outline counts as at least that of a disc.
        discs = len(inner) / len(graph) * np.sqrt(np.bincount(nodes + 1, minlength=count + 1)[1:])
        outlines = np.maximum(np.bincount(owners, minlength=count), discs + 1)
        return np.bincount(owners, is_open[outer[crosses]], count) / outlines
