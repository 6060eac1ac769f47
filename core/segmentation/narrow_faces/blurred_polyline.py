"""A polyline as a scan shows it, with blurred corners, and its fit to a row of points.

Each corner is blurred by a Gaussian along the line. Between two corners that lie within the blur
of each other, the row never reaches the true direction of the side. The fit restores it.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # It loads `optimize` on first use, which a first click need not wait for.
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from ...base.arrays import Floats, Mask, arc_lengths, dot, length, rms, unit

# Lengths are in vertex spacings.
USUAL_BLUR = 0.9  # The deviation by which a remesh or a scanner's fusion spreads an edge.
_BLUR_PULL = 0.1  # A corner with e times that blur costs as much as a point this far off.
_STEP = 0.4  # Between samples of the curve. Their chords then sag by less than the points' noise.
_MAX_EVALUATIONS = 15  # A work limit. The fit starts near its answer.


@dataclass(frozen=True, eq=False)
class BlurredPolyline:
    centers: Floats  # (k, 2). A point on each side.
    headings: Floats  # (k,). The angle of each side's direction.
    blurs: Floats  # (k - 1,). The deviation of the blur at each corner.

    @property
    def directions(self) -> Floats:
        return np.column_stack([np.cos(self.headings), np.sin(self.headings)])

    @property
    def normals(self) -> Floats:
        return self.directions[:, ::-1] * (1, -1)

    @property
    def corners(self) -> Floats:
        """Where each side meets the next."""
        directions, normals = self.directions, self.normals[1:]
        steps = dot(np.diff(self.centers, axis=0), normals) / dot(directions[:-1], normals)
        return self.centers[:-1] + steps[:, None] * directions[:-1]

    def offsets(self, points: Floats) -> Floats:
        """The signed distances of a row of points (n, 2) from the blurred curve."""
        corners, directions = self.corners, self.directions
        positions = arc_lengths(corners)
        lead, tail = length(points[[0, -1]] - corners[[0, -1]])
        along = np.linspace(-lead, positions[-1] + tail, int(arc_lengths(points)[-1] / _STEP) + 2)
        past = (along[:, None] - positions) / self.blurs
        ramps = self.blurs * (past * ndtr(past) + np.exp(-past * past / 2) / np.sqrt(2 * np.pi))
        turns = np.diff(directions, axis=0)
        curve = corners[0] + along[:, None] * directions[0] + ramps @ turns
        normals = unit(directions[0] + ndtr(past) @ turns)[:, ::-1] * (1, -1)
        nearest = cdist(points, curve).argmin(axis=1)
        return dot(points - curve[nearest], normals[nearest])

    def fitted(self, points: Floats, is_free: Mask) -> tuple["BlurredPolyline", float]:
        """The polyline nearest to the row, and its RMS error. Only the free sides may turn."""
        count = len(self.headings)

        def changed(changes: Floats) -> BlurredPolyline:
            shifts, log_blurs, turns = np.split(changes, [count, 2 * count - 1])
            headings = self.headings.copy()
            headings[is_free] += turns
            centers = self.centers + shifts[:, None] * self.normals
            return BlurredPolyline(centers, headings, self.blurs * np.exp(log_blurs.clip(-3, 3)))

        def residuals(changes: Floats) -> Floats:
            polyline = changed(changes)
            return np.r_[polyline.offsets(points), _BLUR_PULL * np.log(polyline.blurs / USUAL_BLUR)]

        start = np.zeros(2 * count - 1 + is_free.sum())
        fit = scipy.optimize.least_squares(residuals, start, max_nfev=_MAX_EVALUATIONS, ftol=1e-3)
        return changed(fit.x), rms(fit.fun)
