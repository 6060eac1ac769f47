"""How the time of Segment grows with the triangles and with the faces of a plate with holes."""

import time
from collections.abc import Iterator

import numpy as np
from grid_faces import grid_triangles
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.mesh.triangle_mesh import TriangleMesh
from surface_fit.core.segmentation.segmenting import Segmenter, SegmentRequest
from timing import print_table

_RADIUS, _DEPTH = 0.25, 0.4  # Of a hole, in a square tile of side 1.
_NOISE = 0.05  # Of the spacing of a scan's vertices.
_OTHER_DETAIL = 0.7

# Whether the plate is a scan, its rows and columns of holes, and the vertices around each hole.
CASES = {
    "Exact": (False, 5, 8, 48),
    "Exact, 10 times the triangles": (False, 5, 8, 480),
    "Exact, 10 times both": (False, 20, 20, 48),
    "Scan": (True, 2, 2, 64),
    "Scan, 10 times both": (True, 5, 8, 64),
    "Scan, 100 times both": (True, 20, 20, 64),
    "Scan, 10 times the triangles": (True, 2, 2, 200),
    "Scan, 100 times the triangles": (True, 2, 2, 640),
}


def _tile(is_scan: bool, sides: int) -> tuple[np.ndarray, np.ndarray]:
    """A square with a blind hole, as rings from its outline to the middle of the hole's floor."""
    circle = np.exp(2j * np.pi * np.arange(sides) / sides)
    square = circle / (2 * np.maximum(np.abs(circle.real), np.abs(circle.imag)))
    outlines = (
        (square, 0),
        (_RADIUS * circle, 0),
        (_RADIUS * circle, -_DEPTH),
        (0 * circle, -_DEPTH),
    )
    rings = np.array([np.c_[xy.real, xy.imag, np.full(sides, z)] for xy, z in outlines])
    counts = (sides // 8, sides // 8, sides // 16) if is_scan else (1, 1, 1)
    bands = [np.linspace(rings[n], rings[n + 1], counts[n], endpoint=False) for n in range(3)]
    rings = np.concatenate([*bands, rings[-1:]]).swapaxes(0, 1)
    points = rings.reshape(-1, 3)
    return points, grid_triangles(sides + 1, rings.shape[1]) % len(points)


def plate(is_scan: bool, rows: int, columns: int, sides: int) -> TriangleMesh:
    tile, faces = _tile(is_scan, sides)
    places = np.mgrid[:rows, :columns, :1].reshape(3, -1, 1).transpose(1, 2, 0)
    points = (tile + places).reshape(-1, 3)
    _, first, welded = np.unique(points.round(6) + 0.0, True, True, axis=0)
    triangles = welded.ravel()[faces + len(tile) * np.arange(len(places))[:, None, None]]
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=2)).all(axis=2)]
    noise = np.random.default_rng(0).normal(0, is_scan * _NOISE * 2 / sides, (len(first), 3))
    return TriangleMesh.checked((points[first] + noise).astype(np.float32), triangles)


def _timed_runs(mesh: TriangleMesh) -> tuple[int, float, float]:
    """The number of regions, and the CPU seconds of a first run and of a change of Detail."""
    polygons, start = np.arange(len(mesh.triangles)), time.process_time()
    segmenter = run_to_end(Segmenter.of(mesh))
    found = run_to_end(segmenter.segment(polygons, SegmentRequest()))
    middle = time.process_time()
    run_to_end(segmenter.segment(polygons, SegmentRequest(detail=_OTHER_DETAIL)))
    return len(found.surfaces), middle - start, time.process_time() - middle


def _rows() -> Iterator[tuple[object, ...]]:
    for case, (is_scan, rows, columns, sides) in CASES.items():
        mesh = plate(is_scan, rows, columns, sides)
        yield case, f"{len(mesh.triangles):,}", 1 + 2 * rows * columns, *_timed_runs(mesh)


def main() -> None:
    print_table(("Plate", "Triangles", "Faces", "Regions", "Segment, s", "New Detail, s"), _rows())
