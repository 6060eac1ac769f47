"""A new user's first hour in a real window, from installing the zip to a rebuilt part.

It writes a screenshot of each step to output/walk/, and those of the docs to docs/images/.
docs/testing.md has the command.
"""

import shutil
import sys
from pathlib import Path
from typing import Any

import bmesh
import bpy
import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tools"))

import ball_stud  # noqa: E402
import drilled_block  # noqa: E402
import window_driver  # noqa: E402
from studio import add_mesh, edit_faces  # noqa: E402
from window_driver import Waits, click_button, in_viewport, look, pixel_of, press  # noqa: E402

PACKAGE = "bl_ext.user_default.surface_fit"
SHOTS = ROOT / "output" / "walk"
IN_THE_DOCS = {
    "primitive": "window.png",
    "segment": "window_regions.png",
    "measure": "window_measure.png",
}


def shot(name: str) -> Waits:
    yield from window_driver.screenshot(path := SHOTS / f"{name}.png")
    if name in IN_THE_DOCS:
        shutil.copy(path, ROOT / "docs" / "images" / IN_THE_DOCS[name])


def use(label: str, name: str) -> Waits:
    """Run an operator by its label, check that it finished, and show its redo panel."""
    yield from window_driver.search(label)
    if label == "Resize Fillet":
        yield from press("RET")
    yield from window_driver.finish()
    assert bpy.context.window_manager.operators[-1].name == label, label
    yield from window_driver.open_redo_panel()
    yield from shot(name)


def redo(name: str, **options: object) -> Waits:
    """Change options of the last operator, as its redo panel does."""
    for option, value in options.items():
        setattr(bpy.context.window_manager.operators[-1], option, value)
    with in_viewport():
        bpy.ops.ed.undo_redo()
    yield from shot(name)


def clear() -> None:
    with in_viewport():
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
    bpy.data.batch_remove(bpy.data.objects)


def select(obj: bpy.types.Object, faces: np.ndarray) -> None:
    with in_viewport():
        edit_faces(obj, faces)
        bpy.ops.ed.undo_push()


def install() -> Waits:
    (archive,) = (ROOT / "dist").glob("*linux-x64.zip")
    with in_viewport():
        bpy.ops.extensions.package_install_files(
            filepath=str(archive), repo="user_default", enable_on_install=True
        )
    yield from press("N")
    yield 0.5
    window_driver.region("UI").active_panel_category = "Surface Fit"
    yield from shot("installed")


def fit_a_stud() -> Waits:
    units = bpy.context.scene.unit_settings
    units.scale_length, units.length_unit = 0.001, "MILLIMETERS"
    points, quads, features = ball_stud.scan()
    add_mesh("Scan", points, quads)
    faces = {feature.name: feature.faces for feature in features}
    look((-4, 0, 17), (0, -1, 0.4), 105)
    for feature, label, name in (
        ("ball", "Fit Primitive", "primitive"),
        ("fillet", "Fit Fillet", "fillet"),
        ("grip", "Fit Freeform Surface", "freeform"),
        ("taper", "Fit Curve", "curve"),
        ("shaft", "Snap to Fit", "snap"),
        ("fillet", "Resize Fillet", "resize_fillet"),
    ):
        select(bpy.data.objects["Scan"], faces[feature])
        yield from use(label, name)
        if name == "curve":
            yield from redo("curve_edges", output="MESH")
        elif name == "resize_fillet":
            yield from redo("resized", radius=8.0)
        bpy.data.batch_remove(set(bpy.data.objects) - {bpy.data.objects["Scan"]})
    units.scale_length, units.length_unit = 1, "METERS"


def fit_a_head() -> Waits:
    with in_viewport():
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.object.subdivision_set(level=3)
    look((0, 0, 0), (0.4, -1, 0.2), 5)
    yield from window_driver.search("Fit Implicit Surface")
    yield from shot("progress")
    yield from press("ESC")
    assert len(bpy.data.objects) == 1
    yield from use("Fit Implicit Surface", "implicit")
    clear()
    with in_viewport():
        bpy.ops.mesh.primitive_monkey_add()
        bpy.ops.object.subdivision_set(level=3)
        bpy.ops.object.convert("EXEC_DEFAULT", True, target="MESH")
    yield from use("Fit Subdivision Cage", "cage")


def clean_a_block() -> Waits:
    with in_viewport():
        scan = drilled_block.add_scan()
    look((-0.3, 0, -0.3), (0.5, -1, 0.8), 9)
    select(scan, np.zeros(len(scan.data.polygons), bool))
    yield from click_button("UI", "surface_fit.pick")
    yield 1.0
    yield from window_driver.move(pixel_of((0.6, 0, 0.7)))
    yield from [0.1] * 40
    yield from shot("under_the_pointer")
    yield from press("LEFTMOUSE", pixel_of((0.6, 0, 0.7)))
    yield from window_driver.finish()
    yield from press("LEFTMOUSE", pixel_of((0, -1.2, 0)), shift=True)
    yield from window_driver.finish()
    assert scan.data.total_face_sel > len(scan.data.polygons) / 5
    yield from shot("select_surface")
    fields = bpy.context.window_manager.surface_fit_fields
    tool = bpy.context.workspace.tools.from_space_view3d_mode("EDIT_MESH")
    in_use, fields.tool_grow_tolerance_auto = fields.tool_grow_tolerance, False
    assert tool.operator_properties("surface_fit.grow").tolerance == in_use > 0
    fields.tool_grow_tolerance_auto = True
    yield from press("TAB")
    yield from use("Segment", "segment")
    yield from redo("squared_up", regularize=True)
    yield from use("Clean Up Part", "clean_up")
    yield from use("Align to Fit", "align")
    yield from use("Select Region", "select_region")
    x, y = yield from window_driver.find_button("UI", "surface_fit_shape", 0.3)
    yield from press("LEFTMOUSE", (x, y - 95))
    assert bpy.context.window_manager.surface_fit_row > 0
    bpy.context.window_manager.surface_fit_order = "ERROR"
    yield from shot("region_row")
    yield from use("Measure", "measure_regions")
    yield from window_driver.search("Export Regions")
    yield 2.0
    yield from shot("export_regions")
    yield from window_driver.close_file_browser()


def rebuild_a_block() -> Waits:
    with in_viewport():
        drilled_block.add_scan()
        bpy.ops.ed.undo_push()
    look((-0.3, 0, -0.3), (0.5, -1, 0.8), 9)
    yield from use("Rebuild Part", "rebuild")
    yield from redo("coarser", segments=12)
    bpy.data.batch_remove(set(bpy.data.objects) - {scan := bpy.data.objects["Block"]})
    yield from use("Segment", "regions")
    centers = np.array([face.center for face in scan.data.polygons])
    select(scan, (centers[:, 0] > 1.3) & (centers[:, 2] > 0))
    yield from use("Set Region", "set_region")
    yield from redo("unassigned", shape="NONE")
    yield from use("Rebuild Part", "rebuild_corrected")


def from_stl_to_step() -> Waits:
    """Three clicks: Rebuild Part, Export STEP, and the file browser's own button."""
    with in_viewport():
        drilled_block.add_cad_mesh()
        bpy.ops.wm.stl_export(filepath=str(SHOTS / "bracket.stl"))
        clear()
        bpy.ops.wm.stl_import(filepath=str(SHOTS / "bracket.stl"))
    look((-0.3, 0, -0.3), (0.5, -1, 0.8), 9)
    yield from shot("dropped")
    yield from click_button("UI", "surface_fit.rebuild")
    yield from window_driver.finish()
    yield from click_button("UI", "surface_fit.export_step")
    yield 2.0
    yield from shot("export_step")
    browser = bpy.context.window_manager.windows[-1].screen.areas[0].spaces.active.params
    assert browser.filename == "bracket.step", browser.filename
    browser.directory = bytes(SHOTS)
    yield from window_driver.close_file_browser(saves=True)
    assert (SHOTS / "bracket.step").read_text("ascii").count("ADVANCED_FACE") == 8


def fit_and_measure() -> Waits:
    with in_viewport():
        bpy.ops.mesh.primitive_cube_add()
    look((-0.3, 0, -0.3), (0.5, -1, 0.8), 9)
    yield from window_driver.search("Fit Primitive")
    yield from shot("several_surfaces")
    assert len(bpy.data.objects) == 1
    yield from press("ESC")
    clear()
    with in_viewport():
        bpy.ops.mesh.primitive_circle_add(fill_type="NGON")
    yield from use("Fit Primitive", "disc")
    assert bpy.context.window_manager.operators[-1].extent == "OUTLINE"
    clear()
    with in_viewport():
        part = drilled_block.add_cad_mesh()
    normals, areas = (
        np.array([getattr(face, own) for face in part.data.polygons]) for own in ("normal", "area")
    )
    select(bpy.data.objects["Block"], normals[:, 2] > 0.999)
    yield from use("Fit Primitive", "top")
    yield from redo("outline", extent="OUTLINE")
    select(bpy.data.objects["Block"], (np.abs(normals[:, 2]) < 0.01) & (areas < 0.2))
    yield from shot("stepped_aside")
    assert bpy.data.objects["Plane"].hide_get()
    yield from use("Fit Primitive", "hole")
    around = bpy.context.window_manager.surface_fit_fields.primitive_segments
    x, y = yield from window_driver.find_button("HUD", "primitive_segments", 0.87)
    yield from press("LEFTMOUSE", (x, y))  # The arrow that steps up.
    yield from shot("stepped")
    assert bpy.context.window_manager.operators[-1].segments == around + 1
    assert len(bpy.data.objects["Cylinder"].data.polygons) % (around + 1) == 0
    yield from press("LEFTMOUSE", (x + 18, y))  # The switch to automatic.
    yield from press("LEFTMOUSE", (x - 20, y + 24))  # Model.
    yield from shot("light")
    assert len(bpy.data.objects["Cylinder"].data.polygons) == 32
    yield from press("LEFTMOUSE", (x - 100, y + 24))  # Show Error.
    yield from shot("fine")
    assert [obj.name for obj in bpy.context.visible_objects] == ["Block", "Cylinder"]
    select(
        bpy.data.objects["Block"],
        (normals[:, 0] > 0.01) & (normals[:, 2] > 0.01) & (np.abs(normals[:, 1]) < 0.01),
    )
    yield from use("Fit Primitive", "round")
    yield from press("TAB")
    yield from use("Measure", "measure")
    assert not bpy.data.objects["Plane"].hide_get()
    yield from click_button("UI", "Axis Offset", 0.82)
    assert "Axis Offset\t" in bpy.context.window_manager.clipboard


def rework_bevels() -> Waits:
    with in_viewport():
        bpy.ops.mesh.primitive_cube_add(scale=(1.5, 1, 0.5))
        bevel = bpy.context.object.modifiers.new("Bevel", "BEVEL")
        bevel.width, bevel.segments = 0.15, 4
        bpy.ops.object.convert(target="MESH")
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.ed.undo_push()
    look((0, 0, 0), (0.5, -1, 0.8), 6)
    yield from use("Select Fillets", "select_fillets")
    before = len(bmesh.from_edit_mesh(bpy.context.object.data).faces)
    for last_key in ("ESC", "LEFTMOUSE"):
        yield from window_driver.search("Resize Fillet")
        yield 2.0
        yield from press("WHEELUPMOUSE", (585, 603))
        yield 2.0
        yield from shot("dragging")
        yield from press(last_key, (585, 603))
        yield from window_driver.finish()
        after = len(bmesh.from_edit_mesh(bpy.context.object.data).faces)
        assert (after > before, len(bpy.data.objects)) == (last_key != "ESC", 1)
    assert bpy.context.window_manager.operators[-1].radius > 0.17
    yield from window_driver.search("Resize Fillet")
    yield from window_driver.write(".25")
    yield 2.0
    yield from shot("typing")
    yield from press("RET")
    yield from window_driver.finish()
    assert bpy.context.window_manager.operators[-1].radius == 0.25
    yield from shot("resize_fillets")
    yield from redo("stopped_short", radius=2.0)
    yield from redo("by_a_factor", mode="FACTOR", factor=2.0)
    yield from press("TAB")
    yield from window_driver.search("Make Editable")
    yield from window_driver.finish()
    assert len(bpy.context.object.data.polygons) == 6
    yield from shot("editable")


def segment_a_painted_scan() -> Waits:
    with in_viewport():
        scan = drilled_block.add_scan(0.025)
    stripes = np.repeat(np.arange(len(scan.data.vertices)) // 3000 % 2, 4)
    scan.data.color_attributes.new("Scan", "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", stripes
    )
    look((-0.3, 0, -0.3), (0.5, -1, 0.8), 9)
    with in_viewport():
        bpy.ops.ed.undo_push()
        bpy.ops.ed.undo_push()
    for name, disturb in (("undone", bpy.ops.ed.undo), ("deleted", bpy.ops.object.delete)):
        yield from window_driver.search("Segment")
        assert window_driver.is_working()
        with in_viewport():  # As from a second window, whose events the job does not hold up.
            disturb("EXEC_DEFAULT", True)
        yield from window_driver.finish()
        assert not any("surface_fit_regions" in obj for obj in bpy.data.objects)
        yield from shot(name)
        yield from press("ESC")  # Closes the message.
    with in_viewport():
        bpy.ops.ed.undo()
    yield from use("Segment", "painted")
    yield from press("TAB")
    yield from shot("painted_in_edit_mode")
    yield from window_driver.search("Clear Regions")
    yield from shot("cleared")
    assert bpy.context.object.data.color_attributes.keys() == ["Scan"]


def unfold_everything() -> Waits:
    """Have every folded panel start open. Blender remembers them by name, so they get new ones."""
    folded = sys.modules[f"{PACKAGE}.panels.widgets"].Folded
    for panel in folded.__subclasses__():
        bpy.utils.unregister_class(panel)
        panel.bl_idname, panel.bl_options = f"{panel.__name__}_open", set()
        bpy.utils.register_class(panel)
    layouts: Any = sys.modules[f"{PACKAGE}.operators.layouts"]
    layouts.SECTION_PREFIX, layouts.section.__defaults__ = "open", (False,)
    with in_viewport():
        scan = drilled_block.add_scan()
        bpy.ops.surface_fit.segment()
    select(scan, np.array([face.center.z > 0.68 for face in scan.data.polygons]))
    for label in ("Fit Freeform Surface", "Fit Curve", "Fit Primitive"):
        yield from use(label, f"unfolded_{label.split()[1].lower()}")
    yield from redo("unfolded_extrusion", shape="EXTRUSION")
    sidebar = window_driver.region("UI")
    for _ in range(25):
        yield from press("WHEELDOWNMOUSE", (sidebar.x + 5, sidebar.y + 200))
    yield from shot("unfolded_foot")


def walk() -> Waits:
    """Names after `--` on the command line choose chapters."""
    fits = from_stl_to_step, fit_and_measure, fit_a_stud, fit_a_head
    parts = clean_a_block, rebuild_a_block, rework_bevels, segment_a_painted_scan
    chosen = sys.argv[sys.argv.index("--") + 1 :] if "--" in sys.argv else []
    for chapter in (install, *fits, *parts, unfold_everything):
        if chapter is install or chapter.__name__ in chosen or not chosen:
            clear()
            yield from chapter()


window_driver.play(walk())
