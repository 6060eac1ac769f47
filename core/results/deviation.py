"""The figures that say how far a selection strays from its surface."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Mask, rms
from ..base.records import Record


@dataclass(frozen=True, eq=False)
class Deviation:
    distances: Floats  # Signed, for every vertex.
    inliers: Mask

    @property
    def inlier_rms(self) -> float:
        return rms(self.distances[self.inliers])

    def record(self) -> Record:
        kept = self.distances[self.inliers]
        return {
            "count": len(self.distances),
            "rms": rms(self.distances),
            "max": float(np.abs(self.distances).max()),
            "inlier_share": len(kept) / len(self.distances),
            "inlier_rms": rms(kept),
            "inlier_max": float(np.abs(kept).max()),
        }
