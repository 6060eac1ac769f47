"""Each library's fit, from an array of points to the fields of a record.

Those that need a threshold are told the noise. Surface Fit is not.
"""

import random
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyransac3d
from CGAL.CGAL_Point_set_3 import Point_set_3
from CGAL.CGAL_Point_set_processing_3 import pca_estimate_normals
from CGAL.CGAL_Shape_detection import efficient_RANSAC
from geomdl.fitting import approximate_surface
from grid_faces import grid_triangles
from scipy.interpolate import LSQBivariateSpline
from skspatial import objects
from surface_fit.core import fit_freeform, fit_primitive

NOISE = 0.002
Sampler = Callable[[], np.ndarray]  # Points all over a fitted surface.

_THRESHOLD = 3 * NOISE
_NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
_PARAMETERS = np.mgrid[0:1:40j, 0:1:40j].reshape(2, -1)
_CGAL_FLAGS = {
    "PLANE": "planes",
    "SPHERE": "spheres",
    "CYLINDER": "cylinders",
    "CONE": "cones",
    "TORUS": "tori",
}


def _surface_fit(shape: str, points: np.ndarray) -> dict[str, Any]:
    return fit_primitive(points, shape=shape).record()


def _scikit_spatial(shape: str, points: np.ndarray) -> dict[str, Any]:
    if shape == "PLANE":
        plane: Any = objects.Plane.best_fit(points, full_matrices=False)
        return {"center": plane.point, "axis": plane.normal}
    found = getattr(objects, shape.title()).best_fit(points)
    return {"center": found.point, "axis": getattr(found, "vector", None), "radius": found.radius}


def _pyransac(shape: str, points: np.ndarray) -> dict[str, Any]:
    random.seed(0)
    found = getattr(pyransac3d, shape.title())().fit(points, thresh=_THRESHOLD, maxIteration=1000)
    if shape == "PLANE":
        normal = np.array(found.equation[:3])
        return {"center": -found.equation[3] * normal, "axis": normal}
    return found._asdict()


def _cgal(shape: str, points: np.ndarray) -> dict[str, Any] | None:
    """The largest shape that CGAL's Efficient RANSAC finds. Its time includes the normals."""
    cloud = Point_set_3()
    cloud.insert_range(points.ravel().tolist())
    cloud.add_normal_map()
    pca_estimate_normals(cloud, 18)
    flags = {flag: name == shape for name, flag in _CGAL_FLAGS.items()}
    limits = {"min_points": len(points) // 10, "epsilon": _THRESHOLD, "cluster_epsilon": 0.2}
    texts = efficient_RANSAC(cloud, cloud.add_int_map("shape"), **limits, **flags)
    shapes = [[float(word) for word in re.findall(_NUMBER, text)] for text in texts]
    if not shapes:
        return None
    *values, _ = max(shapes, key=lambda numbers: numbers[-1])
    point, axis = np.array(values[:3]), values[3:6]
    if shape == "PLANE":
        return {"center": -values[3] * point, "axis": point}
    sizes = {"half_angle": values[-1], "major_radius": values[-2], "minor_radius": values[-1]}
    return {"center": point, "apex": point, "axis": axis, "radius": values[-1], **sizes}


def _surface_fit_spline(grid: np.ndarray, count: int) -> Sampler:
    triangles = grid_triangles(len(grid), len(grid[0]))
    surface = fit_freeform(grid.reshape(-1, 3), triangles, count_u=count, count_v=count).surface
    return lambda: surface.points_at(*_PARAMETERS)


def _fitpack(grid: np.ndarray, count: int) -> Sampler:
    """Fit a height field, which is a third of the work and needs no parameterization."""
    inner = np.linspace(-1, 1, count - 2)[1:-1]
    spline, xy = LSQBivariateSpline(*grid.reshape(-1, 3).T, inner, inner), 2 * _PARAMETERS - 1
    return lambda: np.column_stack([*xy, spline.ev(*xy)])


def _geomdl(grid: np.ndarray, count: int) -> Sampler:
    sizes = {"ctrlpts_size_u": count, "ctrlpts_size_v": count}
    surface = approximate_surface(grid.reshape(-1, 3).tolist(), *grid.shape[:2], 3, 3, **sizes)
    return lambda: np.array(surface.evaluate_list(_PARAMETERS.T.tolist()))


_SIMPLE = ("PLANE", "SPHERE", "CYLINDER")
FITTERS = {
    "Surface Fit": (tuple(_CGAL_FLAGS), _surface_fit),
    "scikit-spatial": (_SIMPLE, _scikit_spatial),
    "pyRANSAC-3D": (_SIMPLE, _pyransac),
    "CGAL": (tuple(_CGAL_FLAGS), _cgal),
}
SPLINE_FITTERS = {"Surface Fit": _surface_fit_spline, "FITPACK": _fitpack, "geomdl": _geomdl}
