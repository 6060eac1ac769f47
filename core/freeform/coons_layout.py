"""Placing the unit square on a flat layout, so that the net follows the selection's sides."""

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.interpolate import interpn
from scipy.signal import find_peaks

from ..base.arrays import TINY, Floats, Indices, thinned
from ..base.pose import Pose
from ..mesh.chains import Chain
from ..surfaces.bspline_surface import BSplineSurface
from ..surfaces.extent import smallest_rectangle

Square = tuple[Floats, tuple[float, float]]  # Parameters (n, 2), and the lengths of the sides.

_STATIONS = 400  # At which the outline's turning is measured,
_WINDOW = 8  # between chords this many long.
_CORNER, _BEND = np.radians(45), np.radians(35)
_SIDE_DEGREE = 5
_CROOKED = 0.01  # Of the outline's length: how far a side may stray from its polynomial.
_LATTICE = 13
_TABLE = 160  # Places along each side of the table that stands in for many projections.


def boxed(places: np.ndarray, turn: bool = True) -> Square:
    """The smallest rectangle round places, which are complex numbers."""
    if turn:
        some = _lifted(places[thinned(len(places), 20_000)])
        places = places / (smallest_rectangle(Pose.at(), some).axes[0] @ (1, 1j, 0))
    flat = _lifted(places)[:, :2]
    width, height = np.ptp(flat, axis=0) + TINY
    return (flat - flat.min(axis=0)) / (width, height), (float(width), float(height))


def four_sided(places: np.ndarray, outline: Chain) -> Square | None:
    """The Coons patch between the sides, if the outline has four corners and no other kink."""
    sides = _sides(places, outline.vertices) if outline.closed else None
    if sides is None:
        return None
    shares = np.linspace(0, 1, _LATTICE)
    curves, runs = [], []
    for side in sides:
        run = _run(places[side])
        along = np.linspace(0, 1, 64)
        path = np.interp(along, run / run[-1], places[side])
        curve = Chebyshev.fit(along, path, _SIDE_DEGREE, w=np.r_[30, np.ones(62), 30])
        curves.append(curve(shares))
        runs.append((run[-1], np.abs(curve(along) - path).max()))
    spans, strays = np.transpose(runs)
    bottom, right, top, left = curves[0], curves[1], curves[2][::-1], curves[3][::-1]
    u, v = shares[:, None], shares
    grid = (1 - v) * bottom[:, None] + v * top[:, None]
    grid += (1 - u) * (left - grid[0]) + u * (right - grid[-1])
    cells = (np.diff(grid, axis=0)[:, 1:].conj() * np.diff(grid, axis=1)[1:]).imag
    if strays.max() > _CROOKED * spans.sum() or cells.min() < 0.1 * cells.mean():
        return None
    parameters = _inverted(BSplineSurface.through(_lifted(grid)), places)
    for side, (axis, value) in zip(sides, ((1, 0), (0, 1), (1, 1), (0, 0)), strict=True):
        parameters[side, axis] = value
    return parameters, (float(spans[::2].mean()), float(spans[1::2].mean()))


def _inverted(sheet: BSplineSurface, places: np.ndarray) -> Floats:
    """The parameters of places on a flat sheet. Many are read from a table."""
    if len(places) < 2 * _TABLE**2:
        return sheet.feet(_lifted(places)).at
    x, y = (np.linspace(part.min(), part.max(), _TABLE) for part in (places.real, places.imag))
    table = sheet.feet(_lifted((x[:, None] + 1j * y).ravel())).at.reshape(_TABLE, _TABLE, 2)
    return interpn((x, y), table, _lifted(places)[:, :2]).clip(0, 1)


def _sides(places: np.ndarray, loop: Indices) -> list[Indices] | None:
    """The vertices from each corner to the next, counterclockwise."""
    if (places[loop].conj() * np.roll(places[loop], -1)).imag.sum() < 0:
        loop = loop[::-1]
    closed = places[np.r_[loop, loop[0]]]
    run = _run(closed)
    stations = np.linspace(0, run[-1], _STATIONS, endpoint=False)
    path = np.interp(stations, run, closed)
    turns = np.angle((np.roll(path, -_WINDOW) - path) * (path - np.roll(path, _WINDOW)).conj())
    peaks = find_peaks(np.tile(np.abs(turns), 3), _BEND, distance=_WINDOW)[0] - _STATIONS
    peaks = peaks[(peaks >= 0) & (peaks < _STATIONS)]
    if len(peaks) != 4 or turns[peaks].min() < _CORNER:
        return None
    outward = 2 * path[peaks] - np.roll(path, _WINDOW)[peaks] - np.roll(path, -_WINDOW)[peaks]
    tips = path[peaks] + 0.2 * outward
    corners = np.sort(np.abs(places[loop] - tips[:, None]).argmin(axis=1))
    if len(set(corners)) < 4:
        return None
    stops = np.r_[corners[1:], corners[0] + len(loop)]
    return [
        loop[np.arange(start, stop + 1) % len(loop)]
        for start, stop in zip(corners, stops, strict=True)
    ]


def _run(path: np.ndarray) -> Floats:
    return np.r_[0, np.cumsum(np.abs(np.diff(path)) + TINY)]


def _lifted(places: np.ndarray) -> Floats:
    return np.stack([places.real, places.imag, np.zeros(places.shape)], axis=-1)
