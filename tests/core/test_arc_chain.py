"""A revolve's profile is read as lines and arcs that meet exactly."""

import numpy as np
import pytest
from surface_fit.core.segmentation.top_down.chain_fitting import chain_along


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_profile_is_read_as_its_lines_and_its_tangent_arc(seed):
    floor, wall = np.linspace(0, 0.2, 80), 0.3 + 1j * np.linspace(0.1, 0.4, 120)
    bend = 0.2 + 0.1j + 0.1 * np.exp(1j * np.linspace(-np.pi / 2, 0, 64)[1:-1])
    stations = np.r_[floor, bend, wall, np.linspace(0.3, 0, 120)[1:] + 0.4j]
    noise = np.random.default_rng(seed).normal(0, 4e-4, (len(stations), 2)) @ (1, 1j)
    chain = chain_along(stations + noise, False, 0.0045)
    assert np.degrees(chain.sweeps) == pytest.approx([0, 90, 0, 0], abs=0.01)
    assert chain.corners == pytest.approx([0, 0.2, 0.3 + 0.1j, 0.3 + 0.4j, 0.4j], abs=2e-3)
