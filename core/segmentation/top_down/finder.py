"""The regions of a rough scan at any Detail. A large scan is read on a decimated copy."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...base.arrays import Floats
from ...base.progress import Work
from ...mesh.decimation import DecimatedMesh
from ...mesh.halfedge_mesh import HalfedgeMesh
from ...mesh.label_transfer import dense_labels
from ...mesh.neighbors import kd_tree
from ..cells.cell_graph import Region, labels_of, relabeled
from ..scan.hierarchy import DEFAULT_DETAIL
from .reading import Reading
from .regions import top_down_regions
from .rough_scan import RoughScan

_MORE_FACES = 1.5  # A rival has to show small features, since its faces were not made to meet.
_MAX_GAP = 4.0  # Times the median. A point that is farther from the mesh around it is a stray.
_MAX_TRIANGLES, _COPY_TRIANGLES = 40_000, 20_000  # The copy's edges are about two tolerances long.


@dataclass(frozen=True, eq=False)
class TopDownFinder:
    """It keeps its latest answer."""

    mesh: HalfedgeMesh
    hints: Sequence[Region]  # Regions that were found another way, and may be poor.
    cloud: Floats | None = None  # The points whose regions are wanted, if the mesh only wraps them.
    _latest: dict[tuple[float, float], list[Region]] = field(default_factory=dict)

    @cached_property
    def _copy(self) -> DecimatedMesh | None:
        is_large = len(self.mesh.triangles) > _MAX_TRIANGLES
        return DecimatedMesh.of(self.mesh, _COPY_TRIANGLES) if is_large else None

    def regions(self, detail: float, smallest_radius: float) -> Work[list[Region]]:
        if (options := (detail, smallest_radius)) not in self._latest:
            regions = yield from self._find(*options)
            self._latest.clear()
            self._latest[options] = regions
        return self._latest[options]

    def is_better_than(self, rival: Sequence[Region]) -> Work[bool]:
        """Whether its usual regions are shorter to describe than a rival's, or nearly as many."""
        scan, own = self._scan(DEFAULT_DETAIL), (yield from self.regions(DEFAULT_DETAIL, 0.0))
        ours, theirs = (Reading.of(scan, self._on_copy(each)).length() for each in (own, rival))
        return ours < theirs or len(rival) < _MORE_FACES * len(own)

    def _scan(self, detail: float) -> RoughScan:
        return RoughScan.of(self._copy.mesh if self._copy else self.mesh, detail)

    def _on_copy(self, regions: Sequence[Region]) -> list[Region]:
        labels = labels_of(regions, len(self.mesh.triangles))
        return relabeled(regions, labels[self._copy.sources] if self._copy else labels)

    def _find(self, detail: float, radius: float) -> Work[list[Region]]:
        regions = yield from top_down_regions(self._scan(detail), self._on_copy(self.hints), radius)
        regions = carried_regions(self._copy, regions, self.mesh) if self._copy else regions
        if self.cloud is None:
            return regions
        gaps, nearest = kd_tree(self.mesh.facets.centers).query(self.cloud)
        labels = labels_of(regions, len(self.mesh.triangles))[nearest]
        return relabeled(regions, np.where(gaps < _MAX_GAP * np.median(gaps), labels, -1))


def carried_regions(
    copy: DecimatedMesh, regions: list[Region], dense: HalfedgeMesh
) -> list[Region]:
    """The regions of a decimated copy, on the mesh that it was made from."""
    labels = dense_labels(copy, labels_of(regions, len(copy.mesh.triangles)), dense)
    return relabeled(regions, labels)
