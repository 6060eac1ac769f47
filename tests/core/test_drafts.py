"""A small drafted face is a cone, though its taper is far less than its facets sag."""

import known_solids as occ
import messy_meshes as messy
import numpy as np
import pytest
from surface_fit.core import fit_primitive, rebuild_part


def corner(draft, facets):
    """A quarter of a low wall, as it lies in single precision in a larger part."""
    angles, here = np.linspace(0, np.pi / 2, facets + 1), np.arange(facets)
    radii = np.array([[3], [3 - 1.2 * np.tan(np.radians(draft))]])
    rings = np.dstack([radii * np.cos(angles), radii * np.sin(angles), [[0], [1.2]] + 0 * angles])
    above = here + facets + 1
    triangles = np.vstack([np.c_[here, here + 1, above], np.c_[here + 1, above + 1, above]])
    return np.add(rings.reshape(-1, 3), (40, 25, 6)).astype(np.float32), triangles


@pytest.mark.parametrize("facets", [4, 8])
@pytest.mark.parametrize("draft", [0.5, 1, 3])
def test_a_drafted_corner_is_a_cone(draft, facets):
    record = fit_primitive(*corner(draft, facets)).record()
    assert record["shape"] == "CONE"
    assert np.degrees(record["half_angle"]) == pytest.approx(draft, rel=0.01)


def test_an_upright_corner_stays_a_cylinder():
    assert fit_primitive(*corner(0, 4)).record()["shape"] == "CYLINDER"


@pytest.mark.slow
@pytest.mark.parametrize("draft", [0.5, 2])
def test_a_coarse_drafted_notch_is_a_cone_in_the_solid(draft):
    tool = occ.cone(2.8, 2.8 + 4 * np.tan(np.radians(draft)), 4, (0, 0, 2))
    shape = occ.cut(occ.box((120, 80, 4)), tool)
    part = rebuild_part(*messy.welded(*occ.triangulated(shape, None, angle=0.8)))
    shapes = sorted(face.surface.name for face in part.solid.faces.values())
    assert shapes == ["CONE", *["PLANE"] * 7]
