"""Finding fits in a scene, and reading their records."""

from typing import Any

import bpy

from ..core.base.limits import LARGEST

RECORD_KEY = "surface_fit"
REGIONS_KEY = "surface_fit_regions"
REGION_LABELS = "fit_region"
CORRECTED = "fit_corrected"
FLAWS = "fit_flawed"
SOURCES_KEY = "surface_fit_sources"  # The sources' names, if no record has them as they are now.
SOURCE_CHECK, LEFT_OUT = "source_check", "left_out"  # Fields of a rebuilt part's record.
COLLECTION_NAME = "Surface Fits"

_BULKY_FIELDS = "solid", SOURCE_CHECK, LEFT_OUT


def fit_collection(scene: bpy.types.Scene) -> bpy.types.Collection | None:
    """The collection that new fits go into. One from a library cannot take any."""
    for collection in scene.collection.children_recursive:
        is_local = not (collection.library or collection.override_library)
        if is_local and collection.name.startswith(COLLECTION_NAME):
            return collection
    return None


def read_record(obj: bpy.types.Object | None) -> dict[str, Any] | None:
    """A fit's record, without those fields of a rebuilt part that are too large for each redraw."""
    stored: Any = obj.get(RECORD_KEY) if obj else None
    if not hasattr(stored, "to_dict"):
        return None
    if "solid" not in stored:
        return stored.to_dict()
    fields = ((key, value) for key, value in stored.items() if key not in _BULKY_FIELDS)
    return {key: value.to_list() if hasattr(value, "to_list") else value for key, value in fields}


def stored_regions(obj: bpy.types.Object | None) -> list[Any]:
    """The region records as Blender holds them, unconverted and so cheap enough for a panel."""
    stored = obj.get(REGIONS_KEY) if obj else None
    if isinstance(stored, list) and all(hasattr(record, "to_dict") for record in stored):
        return stored
    return []


def has_regions(obj: bpy.types.Object) -> bool:
    """Whether the object stores any regions, even ones that this release cannot read."""
    stored = obj.get(REGIONS_KEY, [])
    return not hasattr(stored, "__len__") or len(stored) > 0


def region_records(obj: bpy.types.Object) -> list[dict[str, Any]]:
    return [stored.to_dict() for stored in stored_regions(obj)]


def typed_sizes(obj: bpy.types.Object) -> list[float]:
    """The values of the sizes that were typed for the object's regions, in ascending order."""
    pairs = ((record, record.get("fixed_sizes")) for record in stored_regions(obj))
    values = (
        read_number(own, str(n)) for own, names in pairs if isinstance(names, list) for n in names
    )
    return sorted(value for value in values if value is not None)


def is_corrected(obj: bpy.types.Object) -> bool:
    """Whether the artist has corrected any of the object's regions."""
    return CORRECTED in obj.data.attributes or bool(typed_sizes(obj))


def source_names(obj: bpy.types.Object) -> set[str]:
    """The names that a result's sources had when it was made or saved. See `sources_of`."""
    names = obj.get(SOURCES_KEY, obj[RECORD_KEY].get("sources") if is_fit(obj) else None)
    return set(map(str, names)) if isinstance(names, list) else set()


def is_fit(obj: bpy.types.Object | None) -> bool:
    return obj is not None and hasattr(obj.get(RECORD_KEY), "to_dict")


def is_solid(obj: bpy.types.Object | None) -> bool:
    return obj is not None and is_fit(obj) and obj[RECORD_KEY].get("shape") == "SOLID"


def is_cage(obj: bpy.types.Object) -> bool:
    return is_fit(obj) and obj[RECORD_KEY].get("shape") == "SUBDIVISION"


def latest_fit(scene: bpy.types.Scene) -> bpy.types.Object | None:
    """The newest fit. The collection's order tells which it is, so undo has no state to miss."""
    collection = fit_collection(scene)
    return next(filter(is_fit, reversed(collection.objects[:] if collection else [])), None)


def shown_fit(context: bpy.types.Context) -> bpy.types.Object | None:
    """The fit that the sidebar and the legend show: the active object, or else the latest."""
    return context.active_object if is_fit(context.active_object) else latest_fit(context.scene)


def read_number(record: dict[str, Any], key: str) -> float | None:
    """A record's field if it is a usable number, or else None. Users can edit records."""
    value = record.get(key)
    return float(value) if isinstance(value, int | float) and abs(value) < LARGEST else None
