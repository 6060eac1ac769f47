"""How noisy a scan is, and normals that are steady in spite of it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ..algebraic.scatter import monomials
from ..arrays import TINY, thinned, unit
from ..samples import Samples
from .clouds import along_surface
from .terrain import Terrain

_PATCHES = 60
_PATCH_POINTS = 18
_SMOOTHER_PLACES = 0.35  # The quantile of the patches' scatter, and what it is of pure noise.
_QUANTILE_OF_NOISE = 0.9
_STEADY = 0.025  # Radians of noise that smoothing may leave in the normals.
_MOST_ROUNDS = 30
_CREASE = np.radians(25)
_AGREEMENT = np.radians(11)


def noise_of(terrain: Terrain) -> float:
    """The scatter about small paraboloids, in the smoother places."""
    free, scatters = np.ones(len(terrain), bool), []
    cells = _PATCH_POINTS if terrain.is_cloud else 1.2 * _PATCH_POINTS
    for seed in thinned(len(terrain), _PATCHES):
        rows = terrain.spread(np.array([seed]), free, limit=cells)
        points = terrain.points[np.unique(terrain.corners[rows])]
        if len(points) > 9:
            samples = Samples(points, np.ones(len(points)))
            local = (points - samples.centroid) @ samples.principal_axes.T
            terms = monomials(2, 2)(local[:, 1:] / (np.abs(local).max() + TINY)).T
            gaps = terms @ np.linalg.lstsq(terms, local[:, 0], rcond=None)[0] - local[:, 0]
            scatters.append(np.sqrt(gaps @ gaps / (len(gaps) - 6)))
    return float(np.quantile(scatters, _SMOOTHER_PLACES)) / _QUANTILE_OF_NOISE if scatters else 0.0


@dataclass(frozen=True, eq=False)
class Scan:
    terrain: Terrain  # With steady normals,
    smooth: Terrain  # and the same with no links across creases.
    noise: float
    shake: float  # The angle by which the noise turns a cell.
    agreement: float  # The least cosine between a cell and a surface that it lies on.

    @classmethod
    def of(cls, terrain: Terrain, most_noise: float) -> "Scan":
        noise = min(noise_of(terrain), most_noise)
        if terrain.is_cloud:  # The two sides of a thin wall would pass for noise.
            aligned = np.abs(terrain.cosines) > np.cos(_CREASE)
            apart = noise_of(terrain.linked(aligned & along_surface(terrain, 0.0)))
            noise = apart if apart < noise / 10 else noise
        shake = (0.3 if terrain.is_cloud else 1.6) * noise / (terrain.spacing + TINY)
        kept = np.abs(terrain.cosines) >= np.cos(min(_CREASE + 3 * shake, np.pi / 2))
        if terrain.is_cloud:
            kept &= along_surface(terrain, noise)
        signs = np.sign(terrain.cosines[kept])
        smooth = terrain.linked(kept)
        blur = csr_array((signs, smooth.links.indices, smooth.links.indptr), smooth.links.shape)
        rounds = int(min(1.3 * (shake / _STEADY - 1), _MOST_ROUNDS))
        normals = terrain.normals
        if rounds > 0:
            pushes = (normals * (terrain.areas / terrain.spacing**2)[:, None]).astype(np.float32)
            share = (1 / (1 + np.diff(blur.indptr)))[:, None].astype(np.float32)
            for _ in range(rounds):
                pushes = share * (pushes + blur @ pushes)
            normals = unit(pushes.astype(float))
        left = shake / (1 + max(rounds, 0) / 1.3)
        agreement = np.cos(min(_AGREEMENT * (1 + terrain.is_cloud) + 3 * left, 1.0))
        terrain, smooth = (replace(one, normals=normals) for one in (terrain, smooth))
        return cls(terrain, smooth, noise, shake, float(agreement))
