"""Records as format version 1 stores them, written without the add-on.

Later releases have to read these. So add to this file, and change nothing in it.
"""

import bpy
import numpy as np
from studio import add_mesh

ANCHORS = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], float)
_PLACE = {"center": [0.0, 0.0, 0.0], "axis": [0.0, 0.0, 1.0]}
_SHEET = {
    "degree_u": 1,
    "degree_v": 1,
    "knots_u": [0.0, 0.0, 1.0, 1.0],
    "knots_v": [0.0, 0.0, 1.0, 1.0],
    "control_points": [-3.0, -3.0, 0.5, -3.0, 3.0, 0.5, 3.0, -3.0, 0.5, 3.0, 3.0, 0.5],
    "closed": False,
}
_SEGMENT = {
    "dimension": 1,
    "degree": 1,
    "knots": [0.0, 0.0, 1.0, 1.0],
    "control_points": [0.0, 0.0, -5.0, 0.0, 0.0, 5.0],
    "weights": [1.0, 1.0],
    "closed": False,
}
_BALL = np.random.default_rng(0).normal(size=(300, 3))
_BALL *= 2 / np.linalg.norm(_BALL, axis=1)[:, None]

# Each shape's own fields, and a function that is zero on it.
SHAPES = {
    "PLANE": (_PLACE, lambda x, y, z: z),
    "SPHERE": ({"center": [0.0] * 3, "radius": 2.0}, lambda x, y, z: x * x + y * y + z * z - 4),
    "CYLINDER": (_PLACE | {"radius": 2.0}, lambda x, y, z: x * x + y * y - 4),
    "CONE": (
        {"apex": [0.0] * 3, "axis": [0.0, 0.0, 1.0], "half_angle": np.pi / 4},
        lambda x, y, z: np.hypot(x, y) - z,
    ),
    "TORUS": (
        _PLACE | {"major_radius": 2.0, "minor_radius": 0.5},
        lambda x, y, z: np.hypot(np.hypot(x, y) - 2, z) - 0.5,
    ),
    "ELLIPSOID": (
        _PLACE
        | {
            "origin": [0.0] * 3,
            "coefficients": [-1.0, 0.0, 0.0, 0.0, 1 / 9, 1 / 4, 1.0, 0.0, 0.0, 0.0],
            "axes": np.eye(3).ravel().tolist(),
            "semi_axes": [3.0, 2.0, 1.0],
            "rotational": False,
        },
        lambda x, y, z: x * x / 9 + y * y / 4 + z * z - 1,
    ),
    "BSPLINE": (_SHEET | {"norm": "MINIMAX", "parameterization": "UV"}, lambda x, y, z: z - 0.5),
    "FILLET": (
        _SHEET | {"method": "CHAMFER", "radius": 0.0, "tangency": 0.5, "radii": [0.0, 0.0]},
        lambda x, y, z: z - 0.5,
    ),
    "LINE": (_SEGMENT | _PLACE, lambda x, y, z: np.hypot(x, y)),
    "POLYNOMIAL": (_SEGMENT, lambda x, y, z: np.hypot(x, y)),
    "IMPLICIT": (
        {
            "method": "MIN_MAX",
            "closed": True,
            "seeds": _BALL.ravel().tolist(),
            "polynomial": {
                "origin": [0.0] * 3,
                "axes": np.eye(3).ravel().tolist(),
                "scales": [2.0] * 3,
                "degree": 2,
                "exponents": [int(n) for n in "000100010001200020002110101011"],
                "coefficients": [-1.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0],
            },
        },
        lambda x, y, z: x * x + y * y + z * z - 4,
    ),
}


def _record(shape, fields, anchors):
    errors = dict.fromkeys(("rms", "max", "inlier_rms", "inlier_max"), 1e-6)
    common = {"version": 1, "dimension": 2, "shape": shape, "count": 4, "inlier_share": 1.0}
    places = {"anchor_vertices": [0, 1, 2, 3], "anchor_points": anchors.ravel().tolist()}
    return common | errors | places | fields


def add_fit(shape):
    obj = add_mesh(shape, ANCHORS, np.array([(0, 1, 2), (0, 3, 1)]))
    shown = {"warnings": [], "sources": ["Source"], "color_range": 0.01, "histogram": [1, 2, 1]}
    obj["surface_fit"] = _record(shape, SHAPES[shape][0] | shown, ANCHORS)
    return obj


def add_segmented():
    """Two square faces that meet along the X axis."""
    points = np.vstack([ANCHORS, (1, 1, 0), (1, 0, 1)])
    obj = add_mesh("Part", points, np.array([(0, 1, 4, 2), (0, 3, 5, 1)]))
    obj.data.attributes.new("fit_region", "INT", "FACE").data.foreach_set("value", [0, 1])
    own = {"center": [0.0] * 3, "area": 1.0, "matrix": np.eye(4).ravel().tolist()}
    axes = [0.0, 0.0, 1.0], [0.0, 1.0, 0.0]
    obj["surface_fit_regions"] = [_record("PLANE", own | {"axis": axis}, ANCHORS) for axis in axes]
    bpy.context.view_layer.update()
    return obj
