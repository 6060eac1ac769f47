"""What only a real window can show: undo, overlays in a busy or a second window, the file browser.

docs/testing.md has the command. It ends with status 1 if a check fails.
"""

import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).resolve().parent))

import window_driver
from checkout import import_package
from window_driver import Waits, in_viewport, move, press

_SETTLE = [0.25] * 6  # Seconds, for timers and redraws.


class CHECK_OT_idle(bpy.types.Operator):
    """Keep running and do nothing, as the operators of some other add-ons do"""

    bl_idname = "check.idle"
    bl_label = "Idle"

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> set[str]:
        return {"PASS_THROUGH"}


def regions_show_beside_a_modal_operator() -> Waits:
    from surface_fit.panels.region_overlay import _batches

    bpy.utils.register_class(CHECK_OT_idle)
    with in_viewport():
        bpy.context.object.data.color_attributes.new("Own", "FLOAT_COLOR", "POINT")
        bpy.ops.surface_fit.segment()
        bpy.ops.check.idle("INVOKE_DEFAULT")
        bpy.ops.object.mode_set(mode="EDIT")
    yield from _SETTLE
    assert any(_batches.values()), "An idle modal operator hides the regions"
    yield from press("G")
    for step in range(10):
        yield from move((620 + 5 * step, 600))
    assert not _batches, "The regions are made anew during a drag"
    yield from press("ESC")
    yield from _SETTLE
    assert any(_batches.values()), "The regions do not come back after a drag"


def surfaces_light_up_in_a_second_window() -> Waits:
    from surface_fit.panels import pick_highlight

    with in_viewport():
        bpy.ops.object.mode_set(mode="OBJECT")
        bpy.ops.wm.window_new_main()
    yield from _SETTLE
    window = bpy.context.window_manager.windows[1]
    window.scene, window.workspace = bpy.data.scenes.new("Other"), bpy.data.workspaces["Modeling"]
    yield from _SETTLE
    area = next(own for own in window.screen.areas if own.type == "VIEW_3D")
    region = next(own for own in area.regions if own.type == "WINDOW")
    with bpy.context.temp_override(window=window, area=area, region=region):
        bpy.ops.mesh.primitive_cone_add(vertices=32, radius1=2, depth=3)
        bpy.ops.surface_fit.pick()
    for step in range(30):
        x, y = region.x + region.width // 2 + step % 3, region.y + region.height // 2
        window.event_simulate("MOUSEMOVE", "NOTHING", x=x, y=y)
        yield 0.1
    lit = pick_highlight._hover.lit
    assert lit is not None, "Nothing lights up in a second window"
    assert len(lit.corners) == 3 * 32, "What lights up is not the cone"


def the_file_browser_completes_a_name() -> Waits:
    with in_viewport():
        bpy.ops.surface_fit.rebuild()
        bpy.ops.surface_fit.export_step("INVOKE_DEFAULT")
    yield from _SETTLE
    browser = bpy.context.window_manager.windows[-1]
    area = browser.screen.areas[0]
    row = next(own for own in area.regions if own.type == "EXECUTE")
    x, y = row.x + row.width // 4, row.y + row.height // 2
    keys = [(key, "") for key in ("MOUSEMOVE", "LEFTMOUSE")] + [("A", own) for own in "part_v1.2"]
    for key, letter in [*keys, ("RET", "")]:
        for value in ("NOTHING",) if key == "MOUSEMOVE" else ("PRESS", "RELEASE"):
            typed = {"unicode": letter} if letter and value == "PRESS" else {}
            browser.event_simulate(key, value, x=x, y=y, **typed)
            yield 0.15
    name = area.spaces.active.params.filename
    assert name == "part_v1.2.step", f"The browser looks for {name}"
    yield from window_driver.close_file_browser()


def a_correction_on_a_part_can_be_redone_and_undone() -> Waits:
    def radius() -> float:
        faces = bpy.data.objects["Cylinder Solid"]["surface_fit"]["solid"]["faces"]
        return round(next(face["radius"] for face in faces if "radius" in face), 4)

    with in_viewport():
        bpy.ops.mesh.primitive_cylinder_add("EXEC_DEFAULT", True, location=(0, 4, 0))
    window_driver.look((0, 4, 0), (1, -1, 0.6), 9)
    yield from window_driver.search("Rebuild Part")
    yield from window_driver.finish()
    yield from window_driver.open_redo_panel()
    yield from window_driver.screenshot(Path("output/rebuild_options.png"))
    with in_viewport():
        bpy.context.object.select_set(False)
        (part := bpy.data.objects["Cylinder Solid"]).select_set(True)
        bpy.context.view_layer.objects.active = part
        bpy.context.tool_settings.mesh_select_mode = False, False, True
    yield from press("TAB")
    yield from press("LEFTMOUSE", window_driver.pixel_of((0.7, 3.3, 0)))
    yield from window_driver.search("Set Region")
    yield from window_driver.finish()
    for typed in 1.01, 0.99:
        field = yield from window_driver.find_button("HUD", "set_region_radius")
        yield from press("LEFTMOUSE", field)
        yield from window_driver.write(str(typed))
        yield from press("RET")
        yield from _SETTLE
        assert radius() == typed, f"The redo panel gives a radius of {radius()} for {typed}"
    yield from window_driver.screenshot(Path("output/corrected_part.png"))
    yield from press("Z", ctrl=True)
    yield from _SETTLE
    assert radius() == 1, "Undo does not bring the part back"
    assert "surface_fit_regions" not in bpy.data.objects["Cylinder"], "Undo leaves the correction"
    yield from press("TAB")
    with in_viewport():
        bpy.ops.object.select_all(action="DESELECT")
        bpy.data.objects["Cube"].select_set(True)
        bpy.context.view_layer.objects.active = bpy.data.objects["Cube"]
    window_driver.look((0, 0, 0), (1, -1, 0.6), 9)


def script() -> Waits:
    import_package().register()
    yield from a_correction_on_a_part_can_be_redone_and_undone()
    yield from the_file_browser_completes_a_name()
    yield from regions_show_beside_a_modal_operator()
    yield from surfaces_light_up_in_a_second_window()
    print("The window's checks hold")


window_driver.play(script())
