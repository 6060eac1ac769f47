"""Changing faces in a real window: drags, typing, the tool, the redo panel and undo.

docs/testing.md has the command. It writes the pictures of docs/faces.md to output/.
"""

import sys
from pathlib import Path

import bmesh
import bpy

sys.path.append(str(Path(__file__).resolve().parent))

import window_driver
from checkout import import_package
from window_driver import Waits, finish, in_viewport, move, pixel_of, press, search, write

_SETTLE = [0.25] * 6  # Seconds, for timers and redraws.
_ON_HOLE, _ON_TOP = (0.04, 0.4, 0.3), (1.1, -0.5, 0.5)


def sizes() -> tuple[float, float]:
    """The hole's radius and the plate's height."""
    points = [vertex.co for vertex in bmesh.from_edit_mesh(bpy.context.object.data).verts]
    return round(min(own.xy.length for own in points), 3), round(max(own.z for own in points), 3)


def expect(wanted: tuple[float, float], complaint: str) -> Waits:
    yield from finish()
    yield from _SETTLE
    assert sizes() == wanted, f"{complaint}: {sizes()}, and not {wanted}"


def undo() -> Waits:
    yield from press("Z", ctrl=True)
    yield from press("ESC")  # A simulated Ctrl stays down until the next key.
    yield from expect((0.4, 0.5), "Undo does not bring the plate back")


def redo(row: int, value: float) -> Waits:
    """Type a value into a row of the open redo panel."""
    panel = window_driver.region("HUD")
    field = panel.x + 2 * panel.width // 3, panel.y + panel.height - 45 - 24 * row
    yield from press("LEFTMOUSE", field)
    yield from write(str(value))
    yield from press("RET")


def slide(start: tuple[int, int], stop: tuple[int, int], **modifiers: bool) -> Waits:
    for step in range(11):
        x, y = (round(a + (b - a) * step / 10) for a, b in zip(start, stop, strict=True))
        yield from move((x, y), **modifiers)
    yield from _SETTLE


def add_plate() -> Waits:
    with in_viewport():
        bpy.data.objects.remove(bpy.data.objects["Cube"])
        bpy.ops.mesh.primitive_cylinder_add(radius=0.4, depth=3)
        tool = bpy.context.object
        bpy.ops.mesh.primitive_cube_add(scale=(1.6, 1.1, 0.5))
        bpy.context.object.modifiers.new("Hole", "BOOLEAN").object = tool
        bevel = bpy.context.object.modifiers.new("Rounds", "BEVEL")
        bevel.width, bevel.segments = 0.1, 4
        bpy.context.object.modifiers.new("Triangles", "TRIANGULATE")
        bpy.ops.object.convert(target="MESH")
        bpy.data.objects.remove(tool)
        bpy.context.tool_settings.mesh_select_mode = False, False, True
        bpy.ops.ed.undo_push()
    window_driver.look((0, 0, 0), (0.25, -0.9, 1), 6)
    yield from press("TAB")


def a_hole_is_typed_and_redone() -> Waits:
    yield from press("LEFTMOUSE", pixel_of(_ON_HOLE))
    yield from search("Resize Faces")
    yield from press("D")
    yield from write("1.2")
    yield from press("RET")
    yield from expect((0.6, 0.5), "A typed diameter")
    yield from window_driver.open_redo_panel()
    yield from _SETTLE
    for row, typed, wanted in (0, 1.5, 0.4), (0, 0.7, 0.7), (1, 1.0, 0.5):  # 1.5 would cut through.
        yield from redo(row, typed)
        yield from expect((wanted, 0.5), f"The redo panel, for {typed}")
        yield from window_driver.screenshot(Path(f"output/faces_redo_{typed}.png"))
    yield from undo()


def a_drag_snaps_and_is_cancelled() -> Waits:
    yield from press("LEFTMOUSE", pixel_of(_ON_TOP))
    for key, height in ("ESC", 0.5), ("RET", 0.9):
        yield from search("Offset Faces")
        yield from _SETTLE
        low, high = pixel_of(_ON_TOP), pixel_of((*_ON_TOP[:2], 0.91))
        stop = 600 + high[0] - low[0], 600 + high[1] - low[1]
        yield from slide((600, 600), stop, ctrl=True)
        assert "Preview" in bpy.data.objects, "A drag has no preview"
        yield from window_driver.screenshot(Path("output/faces_drag.png"))
        yield from press(key, stop, ctrl=True)
        yield from expect((0.4, height), f"A drag that ends with {key}")
        assert "Preview" not in bpy.data.objects, "A drag leaves its preview"
    yield from undo()


def a_hole_is_moved_along_an_axis() -> Waits:
    yield from press("LEFTMOUSE", pixel_of(_ON_HOLE))
    yield from search("Move Faces")
    yield from press("Y")
    yield from write("-0.1")
    yield from press("RET")
    yield from expect((0.3, 0.5), "A typed move")
    yield from undo()


def the_tool_shows_a_face_and_drags_it() -> Waits:
    from surface_fit.panels import pick_highlight

    with in_viewport():
        bpy.ops.wm.tool_set_by_id(name="surface_fit.change_faces")
    start, stop = pixel_of(_ON_HOLE), pixel_of((0.04, 0.7, 0.3))
    yield from slide(pixel_of(_ON_TOP), start)
    lit = pick_highlight._hover.lit
    assert lit, "The tool shows no face"
    assert "Ø 0.8" in lit.label, f"The tool shows {lit.label}"
    yield from window_driver.screenshot(Path("output/faces_tool.png"))
    yield from window_driver.button("PRESS", start)
    yield from slide(start, stop)
    yield from window_driver.button("RELEASE", stop)
    yield from finish()
    assert 0.6 < sizes()[0] < 0.75, f"The tool drags the hole to {sizes()[0]}"
    yield from undo()
    with in_viewport():
        bpy.ops.wm.tool_set_by_id(name="builtin.select_box")


def a_solid_follows_the_redo_panel_and_undo() -> Waits:
    def largest() -> float:
        faces = bpy.context.object["surface_fit"]["solid"]["faces"]
        return round(max(face["radius"] for face in faces if "radius" in face), 3)

    yield from press("TAB")
    with in_viewport():
        source = bpy.context.object
        bpy.ops.surface_fit.rebuild("EXEC_DEFAULT", True)
        source.hide_set(True)
        (part := bpy.data.objects[f"{source.name} Solid"]).select_set(True)
        bpy.context.view_layer.objects.active = part
        bpy.ops.ed.undo_push()
    yield from press("TAB")
    yield from press("LEFTMOUSE", pixel_of(_ON_HOLE))
    yield from search("Resize Faces")
    yield from write("0.6")
    yield from press("RET")
    yield from expect((0.6, 0.5), "A typed radius")
    yield from redo(0, 0.7)
    yield from expect((0.7, 0.5), "The redo panel of a part")
    assert largest() == 0.7, f"The solid has a radius of {largest()} after a redo"
    yield from undo()
    assert largest() == 0.4, f"The solid has a radius of {largest()} after an undo"


def script() -> Waits:
    import_package().register()
    yield from add_plate()
    yield from a_hole_is_typed_and_redone()
    yield from a_drag_snaps_and_is_cancelled()
    yield from a_hole_is_moved_along_an_axis()
    yield from the_tool_shows_a_face_and_drags_it()
    yield from a_solid_follows_the_redo_panel_and_undo()
    print("The checks of changing faces hold")


window_driver.play(script())
