"""An outside package of plugins. The entry point in pyproject.toml leads quantalloc to these hooks."""

from quantalloc import Algorithm, Constraint, Valuation, hookimpl
from quantalloc_example.average import Average
from quantalloc_example.categories import Categories
from quantalloc_example.snake_draft import SnakeDraft
from quantalloc_example.split import Split


@hookimpl
def quantalloc_valuations() -> list[type[Valuation]]:
    return [Average]


@hookimpl
def quantalloc_constraints() -> list[type[Constraint]]:
    return [Categories, Split]


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [SnakeDraft]
