"""Seeded sharp parts, and what has to be true of any part."""

from dataclasses import replace
from functools import cache

import known_solids as occ
import numpy as np
import pytest
from step_judge import judge_text
from surface_fit.core import rebuild_part
from surface_fit.core.base.progress import run_to_end
from surface_fit.core.part.model import NO_FACE, Blend
from surface_fit.core.solid.gaps import widest_gap
from surface_fit.core.solid.step import step_text
from surface_fit.core.solid.tessellation import tessellate


def _plate(rng):
    return occ.box(sizes := rng.uniform((30, 24, 8), (36, 28, 10)), sizes * (-0.5, -0.5, -1))


def _slanted(rng):
    """A plate whose one side leans, and is not square to the others."""
    axis = np.array([1, *rng.uniform(0.15, 0.4, 2)])
    return occ.cut(_plate(rng), occ.cylinder(90, 40, (8, 0, 0), axis))


def _block(rng, height):
    return occ.box(rng.uniform((10, 8, 12), (14, 10, 14)), (*rng.uniform(-7, -4, 2), height))


def _rod(rng, height, lean=0.0):
    return occ.cylinder(rng.uniform(4, 6), 20, (*rng.uniform(-2, 2, 2), height), (0, lean, 1))


DESIGNS = {
    "plate": _plate,
    "slanted": _slanted,
    "hole": lambda rng: occ.cut(_plate(rng), _rod(rng, -15)),
    "leaning boss": lambda rng: occ.fused(_plate(rng), _rod(rng, -5, rng.uniform(0.1, 0.3))),
    "pocket": lambda rng: occ.cut(_plate(rng), _block(rng, -5)),
    "rib": lambda rng: occ.fused(_plate(rng), _block(rng, -4)),
    "step": lambda rng: occ.cut(_plate(rng), occ.box((30, 40, 9), (rng.uniform(0, 5), -20, -4))),
    "cone": lambda rng: occ.cone(rng.uniform(12, 15), rng.uniform(6, 9), 12),
}


@cache
def design(name, seed):
    return DESIGNS[name](np.random.default_rng(seed))


def part_of(shape, seed=None):
    """A shape's part at size 1, and its placement. With no seed it keeps its directions."""
    rebuilt = rebuild_part(*occ.triangulated(shape, seed))
    return rebuilt.tessellation.solid, rebuilt.source.placement


@cache
def sharp_part(name, seed):
    return part_of(design(name, seed), seed)


def with_blends(part, radius, chosen=None, **options):
    """The part with a blend waiting on some edges, or on all."""
    blended = {
        index: replace(part.edges[index], blend=Blend(radius, part.sides[index], **options))
        for index in (part.edges if chosen is None else chosen)
    }
    return replace(part, edges=part.edges | blended)


def euler_characteristic(part):
    """V - E + F - (L - F), which is twice the shells less twice the handles."""
    loops = sum(len(face.loops) for face in part.faces.values())
    return len(part.corners) - len(part.edges) + 2 * len(part.faces) - loops


def assert_sound(part, characteristic):
    """Check Euler's formula, and that every face lies to the left of closed loops."""
    assert euler_characteristic(part) == characteristic
    assert not part.edges.keys() & part.faces.keys()
    coedges = [coedge for face in part.faces.values() for coedge in face.coedges()]
    assert len(coedges) == len(set(coedges)) == 2 * len(part.edges)
    assert all(NO_FACE not in sides for sides in part.sides.values())
    for loop in (loop for face in part.faces.values() for loop in face.loops):
        for coedge, following in zip(loop, [*loop[1:], loop[0]], strict=True):
            assert part.start_of(coedge.twin) == part.start_of(following)
    if all(edge.curve for edge in part.edges.values()):
        assert not run_to_end(tessellate(part, 24)).failures  # A reversed loop bounds nothing.
        assert run_to_end(widest_gap(part)) < 5e-5
        assert all(edge.convexity is part.bend_of(n) for n, edge in part.edges.items())


def judged(part, placement):
    """What OpenCASCADE makes of the part's STEP file, which has to be valid."""
    found = judge_text(run_to_end(step_text([("Part", part.moved(placement))], "Part")))
    assert (found.is_valid, found.solids) == (True, 1)
    return found


def assert_same(part, other):
    """Check that two parts have the same faces, and edges in the same places."""
    assert sorted(face.surface.name for face in part.faces.values()) == sorted(
        face.surface.name for face in other.faces.values()
    )
    assert len(part.edges) == len(other.edges)
    middles = [
        np.array(
            [
                edge.path(own.points)[1:].mean(axis=0)
                if edge.is_closed
                else edge.points_at(own.points, np.array([0, 0.5, 1])).mean(axis=0)
                for edge in own.edges.values()
            ]
        )
        for own in (part, other)
    ]
    gaps = np.linalg.norm(middles[0][:, None] - middles[1], axis=2)
    assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) == pytest.approx(0, abs=2e-4)
