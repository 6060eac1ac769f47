"""Every operator on a noisy scan of 0.1, 1 and 10 million triangles."""

from collections.abc import Iterator
from typing import Any

from isolation import Job, measured
from timing import print_table

SIZES = (100_000, 1_000_000, 10_000_000)
_MAX_SECONDS = 600.0

# The operator, its options, the scan's shape, and what is selected in Edit Mode.
CASES: dict[str, tuple[str, dict[str, Any], str, str | None]] = {
    "Tab out of Edit Mode and back": ("tab", {}, "trough", "all"),
    "Fit Primitive: Cylinder": ("primitive", {"shape": "CYLINDER"}, "trough", "all"),
    "Fit Primitive: Auto": ("primitive", {}, "trough", "all"),
    "Fit Fillet": ("fillet", {}, "corner", "fillet"),
    "Resize Fillet": ("resize_fillet", {"radius": 0.6}, "corner", "fillet"),
    "Fit Freeform Surface": ("freeform", {}, "corner", "all"),
    "Fit Subdivision Cage": ("subdivision", {"target": "Scan"}, "corner", None),
    "Fit Curve": ("curve", {}, "corner", "fillet"),
    "Fit Implicit Surface": ("implicit", {"degree": 6}, "corner", "all"),
    "Select Surface": ("grow", {}, "corner", "face"),
    "Snap to Fit": ("snap", {}, "trough", "all"),
    "Segment": ("segment", {}, "corner", None),
    "Clean Up Part, after Segment": ("clean_up", {}, "segmented", None),
    "Rebuild Part, after Segment": ("rebuild", {}, "segmented", None),
    "Select Region": ("select_region", {}, "segmented", "face"),
    "Export Regions": ("export_regions", {}, "segmented", None),
    "Align to Fit": ("align", {}, "segmented", None),
}


def _job(*arguments: Any) -> Job:
    from operator_jobs import job  # A process that has loaded bpy cannot spawn one that does.

    return job(*arguments)


def _rows() -> Iterator[list[str]]:
    for case, setting in CASES.items():
        runs = (measured(_MAX_SECONDS, _job, size, *setting) for size in SIZES)
        cells = (
            run if isinstance(run, str) else f"{run.seconds:.3g} s, {run.megabytes:,.0f} MB"
            for run in runs
        )
        yield [case, *cells]


def main() -> None:
    print_table(("Triangles", *(f"{size:,}" for size in SIZES)), _rows())
