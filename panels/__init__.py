"""The sidebar, the menus and the viewport legend."""

from . import legend, menus, sidebar

_PARTS = (legend, menus, sidebar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
