"""Every operator on seeded, messy meshes: a sound result or a clear refusal, and no harm done."""

import json
import os

import bpy
import numpy as np
import pytest
from messy import FAULTS, fingerprint, messy_scene
from stage import attempt, shown, topology

MAKERS = ("primitive", "fillet", "freeform", "curve", "implicit")
# What each of the others may change in a source.
CHANGERS = {
    "grow": {"selection"},
    "snap": {"positions"},
    "segment": {"regions"},
    "clean_up": {"positions", "regions"},
    "resize_fillet": {"positions", "selection", "topology"},
}
OPTIONS = {"implicit": {"degree": 4, "resolution": 24}, "resize_fillet": {"radius": 0.3}}
SEEDS = range(int(os.environ.get("SURFACE_FIT_SEEDS", len(FAULTS))))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("operator", [*MAKERS, *CHANGERS])
def test_a_sound_result_or_a_clear_refusal(operator, seed, tmp_path):
    sources = messy_scene(seed, tmp_path)
    before, blocks = fingerprint(sources), len(bpy.data.objects) + len(bpy.data.meshes)
    made = attempt(operator, **OPTIONS.get(operator, {}))
    after = fingerprint(sources)
    changed = {name for name in before if before[name] != after[name]}
    assert changed <= (CHANGERS.get(operator, set()) if made is not None else set())
    if made is None:
        assert len(bpy.data.objects) + len(bpy.data.meshes) == blocks
    assert bool(made) == (made is not None and operator in MAKERS)
    for obj in made or ():
        assert np.isfinite(shown(obj)).all()
        json.dumps(obj["surface_fit"].to_dict(), allow_nan=False)
        assert obj.type != "MESH" or topology(obj)[1] == 0
    if made is not None and operator == "segment":
        bpy.ops.object.mode_set(mode="OBJECT")
        before = fingerprint(sources)
        for follower in ("select_region", "align"):
            attempt(follower)
        attempt("export_regions", filepath=str(tmp_path / "part.csv"))
        assert fingerprint(sources)["positions"] == before["positions"]
