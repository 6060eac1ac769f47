"""Working a real Blender window with simulated input. Each `yield` waits that many seconds."""

import os
import sys
import traceback
from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager
from pathlib import Path

import bpy
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector
from PIL import ImageGrab  # Blender's own screenshots are black on a virtual screen.

Waits = Iterator[float]

_EVENT_INTERVAL = 0.15  # Seconds, for Blender to handle one event before the next.
_ROW_STEP = 14  # Pixels, less than a button is high.


def _window() -> bpy.types.Window:
    return bpy.context.window_manager.windows[0]


def viewport() -> bpy.types.Area:
    return next(area for area in _window().screen.areas if area.type == "VIEW_3D")


def region(kind: str) -> bpy.types.Region:
    return next(found for found in viewport().regions if found.type == kind)


def in_viewport() -> AbstractContextManager[None]:
    return bpy.context.temp_override(window=_window(), area=viewport(), region=region("WINDOW"))


def look(target: tuple[float, ...], view: tuple[float, ...], distance: float) -> None:
    """Aim the viewport at `target` from the direction `view`."""
    camera = viewport().spaces.active.region_3d
    camera.view_location, camera.view_distance = target, distance
    camera.view_rotation = Vector(view).to_track_quat("Z", "Y")


def pixel_of(point: tuple[float, ...]) -> tuple[int, int]:
    main = region("WINDOW")
    x, y = location_3d_to_region_2d(main, viewport().spaces.active.region_3d, point)
    return main.x + round(x), main.y + round(y)


def press(key: str, at: tuple[int, int] = (600, 600), **modifiers: bool) -> Waits:
    for kind, value in (("MOUSEMOVE", "NOTHING"), (key, "PRESS"), (key, "RELEASE")):
        _window().event_simulate(kind, value, x=at[0], y=at[1], **modifiers)
        yield _EVENT_INTERVAL


def write(text: str) -> Waits:
    for letter in text:
        _window().event_simulate("A", "PRESS", unicode=letter, x=600, y=600)
        _window().event_simulate("A", "RELEASE", x=600, y=600)
    yield 4 * _EVENT_INTERVAL


def search(label: str) -> Waits:
    """Start an operator from F3."""
    yield from press("F3")
    yield from write(label)
    yield from press("RET")


def button(value: str, at: tuple[int, int]) -> Waits:
    """Press the left button, or release it."""
    _window().event_simulate("LEFTMOUSE", value, x=at[0], y=at[1])
    yield _EVENT_INTERVAL


def move(at: tuple[int, int], **modifiers: bool) -> Waits:
    _window().event_simulate("MOUSEMOVE", "NOTHING", x=at[0], y=at[1], **modifiers)
    yield _EVENT_INTERVAL / 5


def find_button(
    kind: str, wanted: str, across: float = 0.6
) -> Generator[float, None, tuple[int, int]]:
    """Move down a region until the pointer is on a button whose command or data path has this."""
    own, manager = region(kind), bpy.context.window_manager
    for y in range(own.y + own.height - 20, own.y, -_ROW_STEP):
        yield from move(at := (own.x + round(across * own.width), y))
        manager.clipboard = ""
        with bpy.context.temp_override(window=_window(), area=viewport(), region=own):
            for copy in (bpy.ops.ui.copy_data_path_button, bpy.ops.ui.copy_python_command_button):
                if copy.poll():
                    copy()
        if wanted in manager.clipboard:
            return at
    raise AssertionError(f"No button has {wanted}")


def click_button(kind: str, wanted: str, across: float = 0.6) -> Waits:
    yield from press("LEFTMOUSE", (yield from find_button(kind, wanted, across)))


def is_working() -> bool:
    return bool(_window().modal_operators)


def finish() -> Waits:
    """Wait for long work to end."""
    yield _EVENT_INTERVAL
    while is_working():
        yield _EVENT_INTERVAL


def close_file_browser(saves: bool = False) -> Waits:
    browser = bpy.context.window_manager.windows[-1]
    with bpy.context.temp_override(window=browser, area=browser.screen.areas[0]):
        bpy.ops.file.execute() if saves else bpy.ops.file.cancel()
    yield 1.0


def open_redo_panel() -> Waits:
    if (panel := region("HUD")).height < 40:
        yield from press("LEFTMOUSE", (panel.x + 60, panel.y + panel.height // 2))


def screenshot(path: Path) -> Waits:
    viewport().tag_redraw()
    yield from [0.25] * 4  # Other timers get a turn between these, however slow a redraw is.
    path.parent.mkdir(parents=True, exist_ok=True)
    ImageGrab.grab().save(path, optimize=True)


def play(script: Waits) -> None:
    """Step a script from a timer, and quit Blender when it ends or fails."""

    def step() -> float:
        try:
            return next(script)
        except StopIteration:
            status = 0
        except Exception:
            traceback.print_exc()
            Path("output").mkdir(exist_ok=True)
            ImageGrab.grab().save("output/failure.png")
            status = 1
        sys.stdout.flush()
        os._exit(status)

    bpy.context.preferences.view.show_splash = False
    bpy.context.preferences.view.show_tooltips = False
    bpy.app.timers.register(step, first_interval=1, persistent=True)
