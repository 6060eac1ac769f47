"""Blender's test of triangles for overlap, which takes a large mesh in blocks."""

import bpy  # noqa: F401  (it makes mathutils importable)
import numpy as np
import pytest
import rounded_parts
from surface_fit.core.base.progress import run_to_end
from surface_fit.scene import mathutils_routines


@pytest.mark.parametrize("tested", [600, 250, 0])
def test_blocks_find_the_pairs_that_testing_every_two_does(monkeypatch, tested):
    monkeypatch.setattr(mathutils_routines, "_BLOCK", 64)
    rng = np.random.default_rng(0)
    points = (rng.random((600, 1, 3)) + rng.normal(0, 0.06, (600, 3, 3))).reshape(-1, 3)
    triangles = np.arange(len(points)).reshape(-1, 3)
    first = triangles[:tested] if tested < len(triangles) else triangles
    found, known = (
        {(a, b) for a, b in run_to_end(module.overlap(points, first, triangles)).tolist() if a < b}
        for module in (mathutils_routines, rounded_parts)
    )
    assert found == known
    assert len(known) >= tested / 3
