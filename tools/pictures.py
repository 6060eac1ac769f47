"""Render the pictures for the docs into docs/images/. Run it with the Python in .venv."""

import sys
from collections.abc import Callable

import bpy
import numpy as np
from checkout import registered
from dev import ROOT
from studio import add_mesh, edit_faces, grid_faces, paint, render

IMAGES = ROOT / "docs" / "images"

Sheet = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]


def _oval(
    radius: Callable[[np.ndarray], np.ndarray], height: Callable[[np.ndarray], np.ndarray]
) -> Sheet:
    return lambda u, v: (
        radius(v) * np.cos(np.pi * u),
        0.65 * radius(v) * np.sin(np.pi * u),
        height(v),
    )


QUADRICS: dict[str, Sheet] = {  # Over u and v from -1 to 1.
    "ELLIPSOID": _oval(lambda v: 1.2 * np.cos(1.56 * v), lambda v: 0.6 * np.sin(1.56 * v)),
    "HYPERBOLOID_ONE_SHEET": _oval(lambda v: 0.4 * np.hypot(1, 2 * v), lambda v: 0.9 * v),
    "HYPERBOLOID_TWO_SHEETS": _oval(
        lambda v: 0.6 + 0.6 * v, lambda v: 1.2 - np.hypot(0.4, 0.8 + 0.8 * v)
    ),
    "ELLIPTIC_PARABOLOID": _oval(lambda v: 0.6 + 0.6 * v, lambda v: (1 + v) ** 2 / 4 - 0.5),
    "HYPERBOLIC_PARABOLOID": lambda u, v: (u, 0.8 * v, (u * u - v * v) / 2),
    "ELLIPTIC_CYLINDER": _oval(lambda v: 1 + 0 * v, lambda v: 0.6 * v),
    "HYPERBOLIC_CYLINDER": lambda u, v: (u, 0.7 * v, 0.8 - np.hypot(0.3, u)),
    "PARABOLIC_CYLINDER": lambda u, v: (u, 0.7 * v, u * u - 0.5),
    "ELLIPTIC_CONE": _oval(lambda v: 0.65 - 0.5 * v, lambda v: 0.7 * v),
}


def quadrics() -> None:
    """Each type, fitted to a noisy scan of it."""
    u, v = (grid.ravel() for grid in np.mgrid[-1:1:70j, -1:1:50j])
    for name, sheet in QUADRICS.items():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        points = np.column_stack(sheet(u, v))
        points += np.random.default_rng(0).normal(0, 0.002, points.shape)
        add_mesh("Scan", points, grid_faces(70, 50)).hide_render = True
        bpy.ops.surface_fit.primitive(shape=name, color_range=0.01)
        render(IMAGES / f"{name.lower()}.png", (0, 0, 0), (0.55, -1, 0.6), 3.3, (240, 190))


def fillets() -> None:
    """A beveled block with its fillets selected, then fitted, made larger, and made sharp."""
    steps = {
        "before": lambda: None,
        "fitted": lambda: bpy.ops.surface_fit.fillet(add_edge=True),
        "larger": lambda: bpy.ops.surface_fit.resize_fillet(radius=0.55, segments=8),
        "sharp": lambda: bpy.ops.surface_fit.resize_fillet(radius=0),
    }
    for name, step in steps.items():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        bpy.ops.mesh.primitive_cube_add()
        block = bpy.context.object
        block.modifiers.new("Bevel", "BEVEL").width = 0.25
        block.modifiers["Bevel"].segments = 4
        block.modifiers.new("Triangulate", "TRIANGULATE")
        bpy.ops.object.convert(target="MESH")
        edit_faces(block, np.array([max(map(abs, f.normal)) < 0.9999 for f in block.data.polygons]))
        step()
        bpy.ops.object.mode_set(mode="OBJECT")
        paint(block, 0.45)
        paint(block, 0.02)
        if name != "fitted":
            wires = block.modifiers.new("Wires", "WIREFRAME")
            wires.thickness, wires.use_replace, wires.material_offset = 0.014, False, 1
            wires.use_even_offset = False
        for curve in bpy.data.curves:
            curve.bevel_depth = 0.012
        render(IMAGES / f"fillet_{name}.png", (0, 0, 0), (0.6, -1, 0.6), 3.7, (260, 260))


if __name__ == "__main__":
    with registered():
        for picture in (quadrics, fillets):
            if picture.__name__ in sys.argv or len(sys.argv) == 1:
                picture()
