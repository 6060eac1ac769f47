"""The forms that a rough scan is read as: a single face, or a revolve of several."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...base.arrays import TINY, Floats, Indices, dot, mask_of, rms
from ...base.pose import Pose, Similarity
from ...estimation.model_selection import turn_between
from ...estimation.refinement import refine
from ...mesh.samples import Samples
from ...surfaces.analytic import AnalyticSurface
from ...surfaces.plane import Plane
from .rough_scan import FREEFORM_COST, REACH, RoughScan

_CLOSE_COSINE, _LOOSE_COSINE = np.cos(np.radians([10, 24]))  # Noise turns few normals by the first.
_WARP_PER_WIDTH = 0.025  # A carton bulges by about this much.
_SAMPLES = 1500  # A work limit on the cells that a face is fitted to.
# RMS. A face that turns less from a plane is a warped plane: any, or one within tolerance of it.
_WARP_TURN, _NEAR_WARP_TURN = np.radians([6, 12])
_FADING = 3 / FREEFORM_COST  # A cell that might as well be freeform has a twentieth of the weight.


class Form(ABC):
    @property
    @abstractmethod
    def surfaces(self) -> Sequence[AnalyticSurface]:
        """Those of its faces."""

    @property
    @abstractmethod
    def direction(self) -> Floats | None:
        """The direction that the features on it are likely to have."""

    @abstractmethod
    def offsets(self, scan: RoughScan, cells: Indices) -> tuple[Floats, Floats]:
        """Each cell's distance from the form, and the form's outward normal there."""

    def costs(self, scan: RoughScan, cells: Indices) -> Floats:
        """The cost for a unit of area of each of these cells, as a part of the form."""
        return scan.costs(cells, *self.offsets(scan, cells))

    def refitted(self, scan: RoughScan, cells: Indices) -> Self:
        return self

    @abstractmethod
    def moved(self, motion: Similarity) -> Self: ...

    def faces_of(self, scan: RoughScan, cells: Indices) -> Indices:
        """The face that each of its cells is on."""
        return np.zeros_like(cells)

    def growth(self, scan: RoughScan, cells: Indices) -> float:
        """How much more of the scan around some cells lies loosely on the form than closely.

        A true face ends. One that only touches a freeform surface grows with the tolerance.
        """
        graph = scan.graph
        distances, normals = self.offsets(scan, np.arange(len(graph)))
        cosines, is_own = dot(normals, graph.normals), mask_of(cells, len(graph))
        is_near = np.abs(distances) < REACH * scan.tolerance
        is_loose = scan.mesh.flood(is_near & (cosines > _LOOSE_COSINE), is_own)
        warp = max(scan.tolerance, _WARP_PER_WIDTH * np.sqrt(graph.area(cells)))
        is_close = is_own & (cosines > _CLOSE_COSINE) & (np.abs(distances) < warp)
        return float(graph.areas @ is_loose / (graph.areas @ is_close + TINY))


@dataclass(frozen=True, eq=False)
class SingleFace(Form):
    surface: AnalyticSurface
    side: int  # 1 if the surface's normal points out of the part, or else -1.

    @classmethod
    def on(cls, scan: RoughScan, surface: AnalyticSurface, cells: Indices) -> "SingleFace":
        """The face that most of these cells make on a surface, or on a plane if it is that flat."""
        cells = scan.graph.subsample(cells, _SAMPLES)
        points = scan.graph.centers[cells]
        samples = Samples(points, scan.graph.areas[cells] + TINY)
        plane = Plane(Pose.along(samples.centroid, samples.principal_axes[0]))
        is_near = rms(plane.distance(points)) < scan.tolerance
        if turn_between(plane, surface, points) < (_NEAR_WARP_TURN if is_near else _WARP_TURN):
            surface = plane
        return cls.facing(scan, surface, cells)

    @classmethod
    def facing(cls, scan: RoughScan, surface: AnalyticSurface, cells: Indices) -> "SingleFace":
        """The face on a surface that faces as most of these cells do."""
        cosines = dot(surface.normal(scan.graph.centers[cells]), scan.graph.normals[cells])
        return cls(surface, 1 if scan.graph.areas[cells] @ cosines > 0 else -1)

    @property
    def surfaces(self) -> list[AnalyticSurface]:
        return [self.surface]

    @property
    def direction(self) -> Floats | None:
        return self.surface.pose.axis if isinstance(self.surface, Plane) else None

    def offsets(self, scan: RoughScan, cells: Indices) -> tuple[Floats, Floats]:
        distances, normals = self.surface.offset(scan.graph.centers.take(cells, axis=0))
        return distances, self.side * normals

    def moved(self, motion: Similarity) -> Self:
        return replace(self, surface=self.surface.moved(motion))

    def refitted(self, scan: RoughScan, cells: Indices) -> Self:
        """The face fitted to those of the cells that lie on it, and not to its softened edges."""
        is_drawn_by_area = len(cells) > _SAMPLES
        face, cells = self, scan.graph.subsample(cells, _SAMPLES)
        areas = np.ones(len(cells)) if is_drawn_by_area else scan.graph.areas[cells]
        for _ in range(2):
            weights = areas * np.exp(-_FADING * face.costs(scan, cells))
            if np.count_nonzero(weights) <= 2 * len(self.surface.parameters):
                break
            samples = Samples(scan.graph.centers[cells], weights)
            surface = refine(face.surface, samples, steps=4, tolerance=1e-3).surface
            face = replace(face, surface=surface)
        return face
