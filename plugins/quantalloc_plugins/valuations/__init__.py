"""How agents judge bundles."""

from quantalloc import Valuation, hookimpl
from quantalloc_plugins.valuations.additive import Additive
from quantalloc_plugins.valuations.quantile import Quantile


@hookimpl
def quantalloc_valuations() -> list[type[Valuation]]:
    return [Quantile, Additive]
