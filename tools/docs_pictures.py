"""Render the pictures for the docs into docs/images/. Run it with the Python in .venv."""

import sys
from collections.abc import Callable
from itertools import pairwise

import bpy
import drilled_block
import numpy as np
from checkout import registered
from dev import ROOT
from grid_faces import grid_quads
from rendering import add_wires, paint, render
from studio import add_mesh, edit_faces

IMAGES = ROOT / "docs" / "images"

ParametricSurface = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, ...]]


def _oval(
    radius: Callable[[np.ndarray], np.ndarray], height: Callable[[np.ndarray], np.ndarray]
) -> ParametricSurface:
    return lambda u, v: (
        radius(v) * np.cos(np.pi * u),
        0.65 * radius(v) * np.sin(np.pi * u),
        height(v),
    )


QUADRICS: dict[str, ParametricSurface] = {  # Over u and v from -1 to 1.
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
    """Render each type of quadric, fitted to a noisy scan of it."""
    u, v = (grid.ravel() for grid in np.mgrid[-1:1:70j, -1:1:50j])
    for name, surface in QUADRICS.items():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        points = np.column_stack(surface(u, v))
        points += np.random.default_rng(0).normal(0, 0.002, points.shape)
        add_mesh("Scan", points, grid_quads(70, 50)).hide_render = True
        bpy.ops.surface_fit.primitive(shape=name, color_range=0.01)
        render(IMAGES / f"{name.lower()}.png", (0, 0, 0), (0.55, -1, 0.6), 3.3, (240, 190))


def _add_notched_block(width: float, segments: int) -> bpy.types.Object:
    bpy.ops.mesh.primitive_cube_add()
    block = bpy.context.object
    bpy.ops.mesh.primitive_cube_add(location=(1, -1, 1))
    notch = block.modifiers.new("Notch", "BOOLEAN").object = bpy.context.object
    notch.select_set(False)
    block.select_set(True)
    bpy.context.view_layer.objects.active = block
    block.modifiers.new("Bevel", "BEVEL").width = width
    block.modifiers["Bevel"].segments = segments
    block.modifiers.new("Triangulate", "TRIANGULATE")
    bpy.ops.object.convert(target="MESH")
    bpy.data.objects.remove(notch)
    return block


def fillets() -> None:
    """Render a notched and beveled block, and its fillets fitted, made larger, and made sharp."""
    steps = {
        "before": lambda: None,
        "fitted": lambda: bpy.ops.surface_fit.fillet(add_edge=True),
        "larger": lambda: bpy.ops.surface_fit.resize_fillet(radius=0.35, segments=8),
        "sharp": lambda: bpy.ops.surface_fit.resize_fillet(radius=0),
    }
    for name, step in steps.items():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        block = _add_notched_block(0.15, 4)
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.surface_fit.select_fillets()
        step()
        bpy.ops.object.mode_set(mode="OBJECT")
        paint(block, 0.45)
        for curve in bpy.data.curves:
            curve.bevel_depth = 0.012
        if name != "fitted":
            add_wires(block, 0.009)
        render(IMAGES / f"fillet_{name}.png", (0, 0, 0), (0.6, -1, 0.6), 3.7, (260, 260))


def _add_point_markers(points: np.ndarray, radius: float) -> None:
    """Add a small dark ball at each point, since vertices do not render."""
    cloud = add_mesh("Points", points, np.empty((0, 3), int))
    cloud.instance_type = "VERTS"
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=1, radius=radius)
    bpy.context.object.parent = cloud
    paint(bpy.context.object, 0.02)


def freeform() -> None:
    """Render a wavy panel with a hole and a ragged outline, and two fits to it."""
    u, v = (grid.ravel() for grid in np.mgrid[-1:1:110j, -0.7:0.7:80j])
    points = np.column_stack([u, v, 0.2 * np.sin(3 * u) * np.cos(2.5 * v)])
    points += np.random.default_rng(0).normal(0, 0.002, points.shape)
    kept = (np.hypot(u - 0.3, v) > 0.2) & (u**4 + (v / (0.6 + 0.06 * np.sin(7 * u))) ** 4 < 0.9)
    faces = grid_quads(110, 80)
    used, faces = np.unique(faces[kept[faces].all(axis=1)], return_inverse=True)
    for name in ("scan", "trimmed", "whole"):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        scan = add_mesh("Scan", points[used], faces.reshape(-1, 4))
        paint(scan, 0.45)
        if name != "scan":
            scan.hide_render = True
            extent = "FULL" if name == "whole" else "SELECTION"
            bpy.ops.surface_fit.freeform(extent=extent, color_range=0.008)
        if name == "whole":
            record = bpy.data.objects["B-Spline"]["surface_fit"]
            _add_point_markers(np.reshape(record["control_points"], (-1, 3)), 0.02)
        render(IMAGES / f"freeform_{name}.png", (0, 0, 0), (0.3, -1, 0.9), 2.7, (340, 250))


def curves() -> None:
    t = np.linspace(0, 1, 60)
    outlines = {
        "ELLIPSE": np.cos(5 * t) + 0.6j * np.sin(5 * t),
        "CONIC_SPLINE": ((1 - t) ** 2 * (-1 - 0.7j) + 4 * t * (1 - t) * 1j + t**2 * (1 - 0.7j))
        / (1 + 2 * t * (1 - t)),
        "POLYNOMIAL": 0.8 * (2 * t - 1) + 0.6 * np.sin(6.3 * t) - 0.6j * np.cos(6.3 * t),
        "BSPLINE": 2 * t - 1 + 1j * np.abs(np.sin(np.pi * 59 / 20 * t)) * 0.8 - 0.4j,
    }
    for shape, path in outlines.items():
        bpy.ops.wm.read_factory_settings(use_empty=True)
        points = np.column_stack([path.real, path.imag, 0 * t])
        points[:, :2] += np.random.default_rng(0).normal(0, 0.004, (len(t), 2))
        chain = add_mesh("Chain", points, np.empty((0, 3), int)).data
        chain.edges.add(len(t) - 1)
        chain.edges.foreach_set("vertices", np.repeat(np.arange(len(t)), 2)[1:-1])
        bpy.ops.surface_fit.curve(shape=shape, degree=5 if shape == "POLYNOMIAL" else 3)
        bpy.data.curves[0].bevel_depth = 0.012
        _add_point_markers(points, 0.022)
        render(IMAGES / f"curve_{shape.lower()}.png", (0, 0, 0), (0, -1e-3, 1), 2.4, (250, 200))


def cleanup() -> None:
    for done, name in enumerate(("scan", "regions", "clean")):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        part = drilled_block.add_scan(0.05)
        part.data.shade_flat()
        for step in (bpy.ops.surface_fit.segment, bpy.ops.surface_fit.clean_up)[:done]:
            step()
        paint(part, 0.45, "fit_region_color" if name == "regions" else "")
        render(IMAGES / f"cleanup_{name}.png", (0, 0, 0), (0.7, -1, 0.7), 5, (340, 260))


def rebuild() -> None:
    """Render the scanned block as it is rebuilt, with its errors and with its edges."""
    for name in ("errors", "edges"):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        drilled_block.add_scan(0.05).hide_render = True
        bpy.ops.surface_fit.rebuild()
        if name == "edges":
            (part := bpy.data.objects["Block Solid"]).data.materials.clear()
            paint(part, 0.45)
            add_wires(part, 0.014)
        render(IMAGES / f"rebuild_{name}.png", (0, 0, 0), (0.7, -1, 0.7), 5, (340, 260))


def blends() -> None:
    """Render a beveled block, its sharp part, and that part with its blends on."""
    from surface_fit.core.base.pose import Similarity
    from surface_fit.core.base.progress import run_to_end
    from surface_fit.core.part.records import part_from_record
    from surface_fit.core.part.sharpening import with_blends_off
    from surface_fit.core.solid.tessellation import tessellate

    bpy.ops.wm.read_factory_settings(use_empty=True)
    block = _add_notched_block(0.22, 3)
    bpy.ops.surface_fit.rebuild()
    made = bpy.data.objects[f"{block.name} Solid"]
    rounded = part_from_record(made["surface_fit"].to_dict()["solid"])
    rounded = rounded.moved(Similarity(1 / (size := rounded.size), np.zeros(3)))
    bpy.data.objects.remove(made)
    paint(block, 0.45)
    add_wires(block, 0.012)
    faces = [index for index, face in rounded.faces.items() if face.blend]
    across = np.array([1, 0.6, 0]) * 2.7
    for rank, part in enumerate((run_to_end(with_blends_off(rounded, faces)), rounded), 1):
        mesh = run_to_end(tessellate(part, 96))
        points = size * mesh.points + rank * across
        for is_blend in (False, True):
            chosen = [own.triangles for n, own in mesh.meshes.items() if (n in faces) == is_blend]
            if chosen:
                paint(add_mesh("Faces", points, np.vstack(chosen)), 0.85 if is_blend else 0.45)
        lines = bpy.data.meshes.new("Edges")
        steps = [step for chain in mesh.chains.values() for step in pairwise(chain.tolist())]
        lines.from_pydata(points.tolist(), steps, [])
        add_wires(bpy.data.objects.new("Edges", lines), 0.016)
    render(IMAGES / "part_blends.png", tuple(across), (0.6, -1, 0.6), 9.8, (900, 330))


def implicit() -> None:
    """Render a lumpy creature with a hole in its side, and fits of rising degree."""
    balls = [(0, 0, 0, 1.5), (1.2, 0, 0.7, 1), (1.3, -0.4, 1.4, 0.5), (1.3, 0.4, 1.4, 0.5)]
    balls += [(x, y, -0.85, 0.65) for x in (-0.5, 0.6) for y in (-0.6, 0.6)] + [(-1.2, 0, 0.4, 0.5)]
    for degree in (0, 4, 8, 12):
        bpy.ops.wm.read_factory_settings(use_empty=True)
        bpy.ops.object.metaball_add()
        blob = bpy.context.object.data
        blob.resolution = 0.04
        blob.elements.clear()
        for *center, radius in balls:
            element = blob.elements.new()
            element.co, element.radius = center, radius
        bpy.ops.object.convert(target="MESH")
        scan = bpy.context.object
        centers = np.array([face.center for face in scan.data.polygons])
        edit_faces(scan, np.linalg.norm(centers - (-0.2, -0.85, 0.2), axis=1) < 0.25)
        bpy.ops.mesh.delete(type="FACE")
        bpy.ops.object.mode_set(mode="OBJECT")
        paint(scan, 0.45)
        if degree:
            scan.hide_render = True
            bpy.ops.surface_fit.implicit(degree=degree, color_range=0.1)
        name = f"implicit_{degree or 'scan'}.png"
        render(IMAGES / name, (0.1, 0, 0.2), (0.3, -1, 0.2), 3.8, (260, 240))


if __name__ == "__main__":
    with registered():
        for picture in (quadrics, fillets, freeform, curves, cleanup, rebuild, blends, implicit):
            if picture.__name__ in sys.argv or len(sys.argv) == 1:
                picture()
