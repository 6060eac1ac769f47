"""Drawing the sidebar with no window: the panels' own code writes into a list."""

from types import SimpleNamespace

import bpy
from surface_fit.scene.records import stored_regions


class RecordingLayout:
    """Takes whatever a layout takes, and keeps the texts."""

    def __init__(self, texts):
        self.texts = texts

    def __getattr__(self, name):
        def add(*arguments, text="", **options):
            assert isinstance(text, str)
            self.texts.append(text)
            return RecordingLayout(self.texts)

        return add


def sidebar_text():
    texts, names = [], ("scene", "active_object", "window_manager", "preferences", "mode")
    context = SimpleNamespace(
        region=SimpleNamespace(width=300), **{name: getattr(bpy.context, name) for name in names}
    )
    if bpy.types.VIEW3D_PT_surface_fit_result.poll(context):
        for name in ("result", "details", "regions", "corrections"):
            panel = getattr(bpy.types, f"VIEW3D_PT_surface_fit_{name}")
            panel.draw(SimpleNamespace(layout=RecordingLayout(texts)), context)
    rows, manager = bpy.types.VIEW3D_UL_surface_fit_regions, context.window_manager
    for index in range(len(stored_regions(context.active_object))):
        rows.draw_item(None, context, RecordingLayout(texts), manager, None, 0, manager, "", index)
    return " ".join(filter(None, texts))
