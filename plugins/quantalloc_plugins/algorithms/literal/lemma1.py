"""Lemmas 1 and 7: an algorithm for binary values finds the egalitarian optimum for any values, goods or chores."""

from collections.abc import Callable, Iterator

from quantalloc_plugins.algorithms.literal.notation import Bundles, Input, esw


def ever_better(instance: Input, binary_algorithm: Callable[[Input], Bundles]) -> Iterator[Bundles]:
    """Allocations that reach ever higher thresholds. The last is optimal; if there is none, so is any allocation.

    The paper tries all mn thresholds. Bisection finds the same one.
    """
    thresholds = sorted({instance.v(i, g) for i in instance.N for g in instance.M})
    while thresholds:
        middle = len(thresholds) // 2
        binary = at_threshold(instance, thresholds[middle])
        A = binary_algorithm(binary)
        if esw(binary, A) == 1:
            yield A
            thresholds = thresholds[middle + 1 :]
        else:
            thresholds = thresholds[:middle]


def at_threshold(instance: Input, nu: float) -> Input:
    """The instance I′, in which an item is worth 1 if it reaches ν, and otherwise 0."""
    return instance._replace(v=lambda i, g: 1 if instance.v(i, g) >= nu else 0)
