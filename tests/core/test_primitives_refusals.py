import numpy as np
import pytest
import reference_primitives as primitives
from geometry import lathe, noisy, rotation
from surface_fit.core import FitError, fit_primitive
from surface_fit.core.primitives.primitive_fit import build_primitive
from surface_fit.core.results.result import Appearance
from surface_fit.core.surfaces.catalog import SHAPE_NAMES

RING = lathe([(2, 1)], 40)[0] @ rotation(0).T
SHEET = primitives.mesh("PLANE")[0]


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([[]], {}, "no vertices"),
        ([[(0, 0, 0)]], {}, "too few"),
        ([[(0, 0, 0), (1, 0, 0)]], {}, "at least 3"),
        ([np.eye(3)], {"shape": "SPHERE"}, "at least 4"),
        ([np.tile(np.eye(3), (9, 1))], {"shape": "TORUS"}, "at least 7"),
        ([[(1, 2, 3)] * 50], {}, "one place"),
        ([np.outer(np.linspace(0, 1, 50), (1, 2, 3)).astype("f4")], {}, "one line"),
        ([np.full((9, 3), np.nan)], {}, "valid position"),
        ([RING], {"shape": "SPHERE"}, "flat ring"),
        ([noisy(RING, 0.002)], {"shape": "SPHERE"}, "flat ring"),
        ([RING], {"shape": "TORUS"}, "flat ring"),
        ([SHEET], {"sampling": "FACES"}, "needs faces"),
        ([SHEET], {"shape": "cube"}, "'cube'"),
        ([SHEET[:, :2]], {}, r"\(n, 3\)"),
        ([[(0, 0, 0), (1, 1)]], {}, "unequal"),
        ([SHEET, [(0, 1, 900)]], {}, "0 to 899"),
        ([SHEET, [(0, 1, 1.5)]], {}, "whole numbers"),
    ],
)
def test_refusal_names_the_cause(arguments, options, cause):
    with pytest.raises(FitError, match=cause):
        fit_primitive(*arguments, **options)


def test_a_few_invalid_vertices_are_skipped_with_a_warning():
    points, triangles = primitives.mesh("CYLINDER")
    points[[3, 500]], points[77, 1] = np.nan, np.inf
    record = fit_primitive(points, triangles).record()
    assert record["radius"] == pytest.approx(2)
    assert record["count"] == len(points) - 3
    assert record["warnings"] == [
        "Vertices with no valid position (NaN or infinite) were skipped: 3"
    ]


# How many numbers fix each shape. Auto needs only what a plane does.
UNKNOWNS = {
    **dict.fromkeys(("AUTO", "PLANE"), 3),
    **{"SPHERE": 4, "CYLINDER": 5, "CONE": 6, "PARABOLIC_CYLINDER": 6},
    **dict.fromkeys(("TORUS", "ELLIPTIC_CYLINDER", "HYPERBOLIC_CYLINDER"), 7),
    **dict.fromkeys(("PARABOLOID", "ELLIPTIC_PARABOLOID", "HYPERBOLIC_PARABOLOID"), 8),
    "ELLIPTIC_CONE": 8,
    **dict.fromkeys(("QUADRIC", "ELLIPSOID", "HYPERBOLOID"), 9),
    **dict.fromkeys(("HYPERBOLOID_ONE_SHEET", "HYPERBOLOID_TWO_SHEETS"), 9),
}


def reason_to_refuse(points, shape):
    """Why these points fix no such shape, or None if they do."""
    distinct = np.unique(points, axis=0)
    if len(distinct) == 1:
        return "one place"
    if len(distinct) < UNKNOWNS[shape]:
        return f"{len(distinct)} separate vertices are too few.*at least {UNKNOWNS[shape]}"
    return "one line" if np.linalg.matrix_rank(distinct - distinct[0]) == 1 else None


@pytest.mark.slow_except(seed=set(range(13)))
@pytest.mark.parametrize("seed", range(80))
def test_junk_gives_a_finite_fit_unless_it_fixes_no_surface(seed):
    rng = np.random.default_rng(seed)
    count = rng.choice([3, 4, 5, 8, 20, 200])
    points = rng.normal(size=(count, 3)) * rng.choice([1, 1, 1e-3, 0], 3)
    points = points.round(rng.choice([0, 1, 9]))
    triangles = rng.integers(count, size=(rng.choice([0, 1, count]), 3))
    shape = rng.choice(["AUTO", *SHAPE_NAMES])
    if cause := reason_to_refuse(points, shape):
        with pytest.raises(FitError, match=cause):
            fit_primitive(points, triangles, shape=shape)
        return
    fit = fit_primitive(points, triangles, shape=shape)
    result = build_primitive(fit, Appearance(caps=rng.random() < 0.5))
    assert len(result.mesh.vertices) >= 3
    assert np.isfinite(result.mesh.vertices).all()
    assert np.isfinite(result.errors).all()
    assert result.record["count"] == count
    # Any surface through their centroid is nearer to the points than the centroid is.
    assert result.record["rms"] < np.linalg.norm(points.std(axis=0))
