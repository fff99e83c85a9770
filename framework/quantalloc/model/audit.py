"""The interface of checks on a given allocation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from attrs import converters, field, frozen

from quantalloc.model.allocation import Allocation
from quantalloc.model.plugin import Plugin

if TYPE_CHECKING:
    from quantalloc.model.problem import Problem
    from quantalloc.solver.search import Search


@frozen
class Finding:
    """What an audit found."""

    holds: bool | None = field(converter=converters.optional(bool))
    """Whether the allocation has the property, or None if that is not known."""
    reason: str
    """The evidence, in the user's names and signs."""
    improvement: Allocation | None = None
    """A better allocation, where that is the evidence. The core checks that it keeps the constraints."""
    details: Mapping[str, Any] = field(factory=dict)
    """Further figures, as JSON can hold them."""

    @property
    def status(self) -> Literal["holds", "fails", "unknown"]:
        return "unknown" if self.holds is None else "holds" if self.holds else "fails"


class Audit(Plugin, ABC):
    """A property that an allocation has or lacks, such as envy-freeness."""

    @abstractmethod
    def examine(self, problem: Problem, allocation: Allocation, search: Search) -> Finding:
        """Judge an allocation, which may break constraints, by `search.deadline`. TimeoutError means unknown."""
