"""One way in which an allocation breaks a constraint."""

import math
import operator
from collections.abc import Iterable
from typing import Self, SupportsIndex

from quantalloc.advice import Message


class Violation(Message):
    """A sentence for the user, with the facts that a search needs in order to repair it.

    >>> violation = Violation("Ada has both x and y", agents=[0], items=[3, 4])
    >>> violation == "Ada has both x and y", violation.agents, violation.items, violation.size
    (True, (0,), (3, 4), 1.0)
    """

    agents: tuple[int, ...]
    """The agents concerned, by index. It may be empty."""
    items: tuple[int, ...]
    """The items concerned, by index. It may be empty."""
    size: float
    """How far the constraint is from being kept here: above 0, and about the number of pairs that must change."""

    def __new__(
        cls,
        sentence: str,
        *,
        agents: Iterable[SupportsIndex] = (),
        items: Iterable[SupportsIndex] = (),
        size: float = 1,
    ) -> Self:
        if not 0 < size < math.inf:
            raise ValueError(f"a violation's size must be a finite number above 0, not {size}")
        violation = super().__new__(cls, sentence)
        violation.agents = tuple(map(operator.index, agents))
        violation.items = tuple(map(operator.index, items))
        violation.size = float(size)
        return violation

    @classmethod
    def of(cls, violation: str) -> "Violation":
        """What a constraint yielded, as a Violation. A plain string has size 1, and no agents or items."""
        return violation if isinstance(violation, Violation) else cls(violation)
