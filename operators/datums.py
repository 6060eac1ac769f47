"""Naming a fit or a region in an option, and reading where it lies."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import StringProperty

from ..core.base.errors import FitError
from ..scene.record_text import shape_label
from ..scene.records import stored_regions
from .properties import fit_names

if TYPE_CHECKING:
    from ..core.editing.aligning import Datum

_REGION_NAME = re.compile(r"Region (\d+)\b.*")


def region_names(obj: bpy.types.Object | None) -> list[str]:
    regions = enumerate(stored_regions(obj))
    return [f"Region {index}: {shape_label(record.get('shape'))}" for index, record in regions]


def _datum_names(operator: Any, context: bpy.types.Context, text: str) -> Iterator[str]:
    yield from fit_names(operator, context, text)
    yield from region_names(context.active_object)


def datum_option(name: str, description: str) -> Any:
    return StringProperty(
        name=name, description=description, search=_datum_names, options={"SKIP_SAVE"}
    )


def read_datum(context: bpy.types.Context, name: str) -> tuple["Datum", bpy.types.Object]:
    """The datum of the fit or region with this name, and the object that holds it."""
    from ..core.editing.aligning import Datum
    from ..scene.regions import read_regions
    from ..scene.stored_fits import fit_named, geometries_of
    from ..scene.whole_mesh import WholeMesh

    obj, region = context.active_object, _REGION_NAME.fullmatch(name)
    if region and name not in context.scene.objects and int(region[1]) < len(stored_regions(obj)):
        segmentation, _ = read_regions(WholeMesh.of(obj))
        if not (segmentation.labels == int(region[1])).any():
            raise FitError(f"'{obj.name}' has changed since it was segmented. Run Segment again")
        return Datum.of(segmentation.posed_surfaces()[int(region[1])], name), obj
    obj = fit_named(context, name)
    return Datum.of(geometries_of(obj)[0], name), obj
