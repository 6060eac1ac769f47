"""The kept part of a zero set as a surface."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from ..algebraic.polynomial import Polynomial
from ..base.arrays import TINY, Floats, dot, length, thinned, unit
from ..base.pose import Pose, Similarity
from ..base.records import Record, as_record, read_array
from ..mesh.neighbors import kd_tree
from .protocol import Geometry

_RECORDED_SEEDS = 1500
_STEPS = 5


@dataclass(frozen=True, eq=False)
class ImplicitSurface(Geometry):
    polynomial: Polynomial
    seeds: Floats  # Points all over it, which tell it from the polynomial's other sheets.

    @classmethod
    def of(cls, polynomial: Polynomial, seeds: Floats) -> Self:
        return cls(Pose.at(), polynomial, seeds)

    @cached_property
    def _lookup(self) -> tuple[KDTree, float]:
        tree = kd_tree(self.seeds)
        some = self.seeds[thinned(tree.n, 200)]
        return tree, float(np.median(tree.query(some, [min(5, tree.n)])[0]))

    def _feet(self, points: Floats) -> Floats:
        """From the nearest seed, along the surface and back onto it."""
        tree, spacing = self._lookup
        starts = feet = self.seeds[tree.query(points)[1]]
        for done in range(_STEPS):
            values, gradients = self.polynomial.jet(feet)
            normals, away = unit(gradients), points - feet
            slides = away - dot(away, normals)[:, None] * normals
            # Far from a tight bend, a whole slide would overshoot.
            slides *= np.minimum(1, spacing / 2**done / (length(slides) + TINY))[:, None]
            drops = np.clip(values / (length(gradients) + TINY), -spacing, spacing)
            feet = feet + slides - drops[:, None] * normals
        feet = self.polynomial.project(feet, spacing, 2)
        is_better = length(points - feet) <= length(points - starts)
        return np.where(is_better[:, None], feet, starts)

    def nearest(self, points: Floats) -> Floats:
        return self._feet(points)

    def _offset(self, local: Floats) -> tuple[Floats, Floats]:
        feet = self._feet(local.T)
        normals, away = unit(self.polynomial.jet(feet)[1]), local.T - feet
        return np.copysign(length(away), dot(away, normals)), normals.T

    def moved(self, motion: Similarity) -> Self:
        return replace(self, polynomial=self.polynomial.moved(motion), seeds=motion(self.seeds))

    def record(self) -> Record:
        seeds = self.seeds[thinned(len(self.seeds), _RECORDED_SEEDS)]
        return {"polynomial": self.polynomial.record(), "seeds": seeds.ravel().tolist()}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        polynomial = Polynomial.from_record(as_record(record.get("polynomial")))
        return cls.of(polynomial, read_array(record, "seeds", -1, 3))
