"""Checks of fairness and efficiency on a given allocation."""

from quantalloc import Audit, hookimpl
from quantalloc_plugins.audits.envy import EF1, EFX, EnvyFree
from quantalloc_plugins.audits.pareto import Pareto


@hookimpl
def quantalloc_audits() -> list[type[Audit]]:
    return [EnvyFree, EF1, EFX, Pareto]
