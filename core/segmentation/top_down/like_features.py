"""Giving like features, such as a row of studs or holes, the one profile that suits them all."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Indices
from ...base.progress import PAUSE, Work
from .reading import Reading
from .swept_form import SweptForm

_MAX_AREA_RATIO = 1.6  # A scanner sees more of one stud than of another, but not by more.
_MIN_PROMISE = 0.7  # Of that of a feature's own profile, which also fits the scan's flaws there.


def with_shared_profiles(
    reading: Reading, areas: Sequence[Indices], forms: Sequence[SweptForm | None]
) -> Work[list[SweptForm | None]]:
    """The revolve of each area, which is a copy of another's where that is nearly as good."""
    graph, pairs = reading.scan.graph, list(zip(forms, areas, strict=True))
    sizes = np.array([graph.area(own) for own in areas])
    promises = [reading.promise(form, own) if form else 0.0 for form, own in pairs]
    centers = [np.average(graph.centers[own], axis=0, weights=graph.areas[own]) for own in areas]
    centers = [f.axis_point(own) if f else own for f, own in zip(forms, centers, strict=True)]
    families = list[tuple[float, dict[int, SweptForm]]]()
    for form, size in zip(forms, sizes, strict=True):
        if form:
            yield PAUSE
            is_alike = np.maximum(sizes / size, size / sizes) < _MAX_AREA_RATIO
            copies = {n: form.moved_to(centers[n]) for n in np.flatnonzero(is_alike).tolist()}
            gains = {n: reading.promise(copy, areas[n]) for n, copy in copies.items()}
            family = {n: own for n, own in copies.items() if gains[n] > _MIN_PROMISE * promises[n]}
            families.append((sum(gains[n] for n in family), family))
    chosen = dict(enumerate(forms))
    for _, family in sorted(families, key=lambda own: own[0]):  # The best comes last, and stands.
        chosen |= family
    return list(chosen.values())
