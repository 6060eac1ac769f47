"""The part of a polynomial's zero set that follows the data, as a surface without a chart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from ..algebraic.polynomial import Polynomial
from ..base.arrays import TINY, Floats, dot, length, thinned, unit
from ..base.pose import Pose, Similarity
from ..base.records import DamagedRecordError, Record, as_record, read_array
from ..mesh.neighbors import kd_tree
from .protocol import Geometry

_MAX_RECORDED_SEEDS = 1500  # Limits the size of a record.
_SPACING_SAMPLES = 200  # A work limit on measuring the seeds' spacing.
_MAX_SEED_ERROR = 0.05  # Of the seeds' extent. A fit puts them on its surface.
_PROJECTION_STEPS = 5  # Each may slide half as far as the last, so more would add little.


@dataclass(frozen=True, eq=False)
class ImplicitSurface(Geometry):
    polynomial: Polynomial
    seeds: Floats  # (n, 3), all over the wanted part, to tell it from the rest of the zero set.

    @classmethod
    def of(cls, polynomial: Polynomial, seeds: Floats) -> Self:
        return cls(Pose.at(), polynomial, seeds)

    @cached_property
    def _seed_tree(self) -> tuple[KDTree, float]:
        """A tree of the seeds, and the median distance from a seed to its fourth neighbor."""
        tree = kd_tree(self.seeds)
        samples = self.seeds[thinned(tree.n, _SPACING_SAMPLES)]
        return tree, float(np.median(tree.query(samples, [min(5, tree.n)])[0]))

    def nearest(self, points: Floats) -> Floats:
        """Project points: from the nearest seed, slide along the surface and drop back onto it."""
        tree, spacing = self._seed_tree
        starts = feet = self.seeds[tree.query(points)[1]]
        for step in range(_PROJECTION_STEPS):
            values, gradients = self.polynomial.jet(feet)
            normals, away = unit(gradients), points - feet
            slides = away - dot(away, normals)[:, None] * normals
            # Far from a tight bend, a whole slide would overshoot.
            slides *= np.minimum(1, spacing / 2**step / (length(slides) + TINY))[:, None]
            drops = np.clip(values / (length(gradients) + TINY), -spacing, spacing)
            feet = feet + slides - drops[:, None] * normals
        feet = self.polynomial.project(feet, spacing, 2)
        is_better = length(points - feet) <= length(points - starts)
        return np.where(is_better[:, None], feet, starts)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        feet = self.nearest(local.T)
        normals, away = unit(self.polynomial.jet(feet)[1]), local.T - feet
        return np.copysign(length(away), dot(away, normals)), normals.T

    def moved(self, motion: Similarity) -> Self:
        return replace(self, polynomial=self.polynomial.moved(motion), seeds=motion(self.seeds))

    def record(self) -> Record:
        seeds = self.seeds[thinned(len(self.seeds), _MAX_RECORDED_SEEDS)]
        return {"polynomial": self.polynomial.record(), "seeds": seeds.ravel().tolist()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        polynomial = Polynomial.from_record(as_record(record.get("polynomial")))
        seeds = read_array(record, "seeds", -1, 3)
        values, gradients = polynomial.jet(seeds[thinned(len(seeds), _SPACING_SAMPLES)])
        reach = _MAX_SEED_ERROR * length(np.ptp(seeds, axis=0))
        if np.mean(np.abs(values) <= reach * length(gradients)) < 0.5:
            raise DamagedRecordError("seeds")
        return cls.of(polynomial, seeds)
