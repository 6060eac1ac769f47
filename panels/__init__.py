"""The sidebar, the menus and the viewport legend."""

from . import curve_overlay as lines
from . import legend, menus, region_overlay, sidebar, toolbar
from . import region_list as regions

_PARTS = (legend, lines, region_overlay, menus, sidebar, regions, toolbar)


def register() -> None:
    for part in _PARTS:
        part.register()


def unregister() -> None:
    for part in reversed(_PARTS):
        part.unregister()
