"""What can be wrong with a part. A fault names its face or its edge."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from ..base.arrays import Floats


class Defect(Enum):
    VANISHED = auto()  # An edge has no length left.
    REVERSED = auto()  # Its corners have passed each other.
    APART = auto()  # Its faces do not meet along it, or only far away.
    NO_CORNER = auto()  # The faces at one of its ends have no common point, or cannot be blended.
    NO_ROOM = auto()  # Its blend runs off a support.
    UNBOUNDED = auto()  # A face's loops do not close, or do not bound it.
    NO_SUPPORT = auto()  # A bevel of the source has no face on one of its sides.
    FULL_ROUND = auto()  # An edge's faces are parallel, with a half circle between them.
    TORN = auto()  # The source's triangles are doubled or tangled there.


@dataclass(frozen=True, eq=False)
class Fault:
    defect: Defect
    element: int  # The id of a face or an edge.
    points: Floats = field(default_factory=lambda: np.empty((0, 3)))  # Where, unless all over it.


class FaultError(Exception):
    """A change cannot be made. The part is as it was."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        super().__init__(", ".join(f"{own.defect.name} at {own.element}" for own in faults))
        self.faults = faults
