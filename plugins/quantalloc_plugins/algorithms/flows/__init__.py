"""Algorithms that are one network flow, or a search over such flows."""

from quantalloc import Algorithm, hookimpl
from quantalloc_plugins.algorithms.flows.additive_flow import AdditiveFlow
from quantalloc_plugins.algorithms.flows.deciding.algorithm import DecidingFlow
from quantalloc_plugins.algorithms.flows.quick_bounds import QuickBounds
from quantalloc_plugins.algorithms.flows.reweighted_flow import ReweightedFlow
from quantalloc_plugins.algorithms.flows.sweep.algorithm import LeximinSweep
from quantalloc_plugins.algorithms.flows.threshold_flow import ThresholdFlow


@hookimpl
def quantalloc_algorithms() -> list[type[Algorithm]]:
    return [ThresholdFlow, AdditiveFlow, QuickBounds, ReweightedFlow, LeximinSweep, DecidingFlow]
