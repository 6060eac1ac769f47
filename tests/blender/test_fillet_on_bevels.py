"""Fit Fillet on Blender's bevels."""

import bpy
import numpy as np
import pytest
from beveled_meshes import (
    BEVELS,
    PARTS,
    bevel,
    beveled,
    cube,
)
from operator_calls import fit
from source_meshes import select_faces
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


def rounded_tray():
    """A cube with upright fillets of radius 0.5, and fillets of 0.2 around its top."""
    bpy.ops.mesh.primitive_cube_add()
    bevel(lambda a, b: a.z != b.z, offset=0.5, segments=8)
    bpy.ops.object.mode_set(mode="OBJECT")
    return bevel(lambda a, b: min(a.z, b.z) > 0, offset=0.2)


def test_one_short_piece_of_a_chain_is_fitted_between_its_own_walls():
    source = rounded_tray()
    select_faces(source, lambda f: min(f.center.xy) > 0.5 and 0.8 < f.center.z < 0.9999)
    record = fit("fillet")[1]
    assert sorted(wall["shape"] for wall in record["walls"]) == ["CYLINDER", "PLANE"]
    assert record["radius"] == pytest.approx(0.2, rel=0.02)


def test_a_fillet_may_roll_on_another_selected_fillet():
    select_faces(rounded_tray(), lambda face: max(map(abs, face.normal)) < 0.9999)
    radii = sorted(part["radius"] for part in fit("fillet")[1]["stretches"])
    assert radii == pytest.approx([0.2] * 8 + [0.5] * 4, rel=0.02)
