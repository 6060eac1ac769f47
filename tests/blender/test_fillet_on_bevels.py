"""Fit Fillet on Blender's bevels."""

import numpy as np
import pytest
from beveled_meshes import (
    BEVELS,
    PARTS,
    beveled,
    cube,
)
from operator_calls import fit
from studio import edit_faces


def test_a_ball_that_is_forced_on_a_chamfer_shows_its_error():
    cube("one", segments=1)
    assert fit("fillet")[1]["max"] < 1e-5
    record = fit("fillet", method="ROLLING_BALL")[1]
    assert record["max"] == pytest.approx(0.3 * (1 - np.sqrt(5) / 3), rel=1e-3)  # A third across.
    assert any("poor match" in warning for warning in record["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["round", "square, split"])
def test_fit_fillet_finds_every_edge_of_a_part_that_is_not_square(kind):
    source = PARTS["wedge"]()
    edit_faces(source, beveled(source, width=0.08, **BEVELS[kind]))
    spines = [np.reshape(part["spine"], (-1, 3)) for part in fit("fillet")[1]["stretches"]]
    assert sum(np.ptp(spine, axis=0).max() > 0.5 for spine in spines) == 9
