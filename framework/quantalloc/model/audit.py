"""The interface of checks on a given allocation."""

from abc import ABC

from quantalloc.model.plugin import Plugin


class Audit(Plugin, ABC):
    """A property that an allocation has or lacks, such as envy-freeness."""


class Finding: ...
