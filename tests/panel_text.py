"""Drawing the sidebar with no window: the panels' own code writes into a list."""

from types import SimpleNamespace

import bpy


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
    texts, names = [], ("scene", "active_object", "window_manager", "preferences")
    context = SimpleNamespace(
        region=SimpleNamespace(width=300), **{name: getattr(bpy.context, name) for name in names}
    )
    for name in ("result", "regions"):
        panel = getattr(bpy.types, f"VIEW3D_PT_surface_fit_{name}")
        if panel.poll(context):
            panel.draw(SimpleNamespace(layout=RecordingLayout(texts)), context)
    return " ".join(filter(None, texts))
