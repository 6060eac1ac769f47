from math import factorial

import numpy as np
import pytest
from surface_fit.core.base.arrays import thinned
from surface_fit.core.mesh.samples import Facets


@pytest.mark.parametrize("seed", range(5))
def test_dunavant_integrates_every_quartic_exactly(seed):
    corners = np.random.default_rng(seed).normal(size=(3, 3))
    area = np.linalg.norm(np.cross(corners[1] - corners[0], corners[2] - corners[0])) / 2
    samples = Facets.by_area(corners[None]).quadrature
    barycentric = samples.points @ np.linalg.inv(corners)
    for powers in np.ndindex(5, 5, 5):
        if sum(powers) <= 4:
            exact = 2 * area * np.prod([factorial(p) for p in powers]) / factorial(sum(powers) + 2)
            found = samples.weights @ np.prod(barycentric**powers, axis=1)
            assert found == pytest.approx(exact, rel=1e-11)


def test_thinning_does_not_follow_the_rows_of_a_scan():
    indices = thinned(1000 * 1000, 1000)
    assert len(np.unique(indices)) == 1000
    assert len(np.unique(indices % 1000)) > 500
