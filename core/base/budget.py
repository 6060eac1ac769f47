"""A limit on work that is counted and not timed, so that a result is the same on any machine."""

from dataclasses import dataclass

import numpy as np


@dataclass(eq=False)
class Budget:
    """The work that is left. Its steps are priced so that a unit takes about a millisecond."""

    left: float = np.inf

    def spend(self, amount: float) -> None:
        self.left -= amount

    @property
    def is_spent(self) -> bool:
        return self.left <= 0
