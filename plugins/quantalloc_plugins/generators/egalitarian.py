"""A reduction from exact cover to unconstrained egalitarian welfare, at every quantile where that is NP-hard.

Write τ/(1−τ) = a/d in lowest terms. A bundle with p good items carries cap(p) = (ap − w)/d bad ones, where the waste
w is from 1 to d and congruent to ap modulo d. There are so many dummy items, which are bad for all, that they fit
only if the total waste is as low as an exact cover makes it. docs/beyond-the-paper.md has the proofs.

>>> import quantalloc
>>> instance = quantalloc.generate("exact-cover-egalitarian:agents=4,quantile=2/7,answer=no")
>>> instance.values.shape, quantalloc.solve(instance).value
((4, 30), 0)
"""

from fractions import Fraction

import numpy as np
from attrs import converters, evolve, field, frozen
from attrs.validators import in_, optional

from quantalloc import Instance, parse_quantile
from quantalloc_plugins.forms import cap
from quantalloc_plugins.generators.set_reduction import SetReduction, instance_of_blocks

# The paper's Lemmas 4 to 6 are this reduction at these quantiles, which are the tops of their ranges.
_LEMMA_QUANTILES = {4: Fraction(1, 4), 5: Fraction(2, 5), 6: Fraction(4, 7)}
_DEFAULT_LEMMA = 4
# Exact cover by smaller sets is a matching problem, which is easy.
_LEAST_HARD_SET_SIZE = 3


def _quantile(setting: object) -> Fraction:
    return parse_quantile(setting)


@frozen
class ExactCoverEgalitarian(SetReduction):
    """Unconstrained egalitarian welfare or cost that encodes exact cover, at any quantile where that is NP-hard.

    The dummy items can all be offset only if the elements go out in whole sets.
    """

    name = "exact-cover-egalitarian"

    lemma: int | None = field(
        default=None,
        validator=optional(in_(tuple(_LEMMA_QUANTILES))),
        metadata={"help": "4, 5 or 6: the paper's table for a quantile in (1/5, 1/4], (3/8, 2/5] or (5/9, 4/7]"},
    )
    quantile: Fraction | None = field(
        default=None,
        converter=converters.optional(_quantile),
        metadata={"help": "everyone's quantile; by default 1/4, or the top of the lemma's range"},
    )
    costs: bool = field(default=False, metadata={"help": "chores in place of goods"})

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.costs and self.lemma:
            raise ValueError(f"lemma {self.lemma} is about goods; for costs, give a quantile and no lemma")
        if algorithm := _polynomial_algorithm(self._built_for, self.costs):
            raise ValueError(
                f"{'chores' if self.costs else 'goods'} at the quantile {self._built_for} are not hard: "
                f"the algorithm {algorithm} solves them in polynomial time"
            )

    def spec(self) -> str:
        # An experiment's seeds follow from this text, so naming the default lemma must not change it.
        if self.lemma == _DEFAULT_LEMMA and self.quantile is None:
            return evolve(self, lemma=None).spec()
        return super().spec()

    @property
    def _judged_at(self) -> Fraction:
        return _LEMMA_QUANTILES[self.lemma or _DEFAULT_LEMMA] if self.quantile is None else self.quantile

    @property
    def _built_for(self) -> Fraction:
        """The quantile that shapes the table. A lemma's table can be judged at another one."""
        return _LEMMA_QUANTILES[self.lemma] if self.lemma else self._judged_at

    def generate(self, rng: "np.random.Generator") -> Instance:
        options = {"quantile": str(self._judged_at), "objective": "egalitarian", "constraint": "unconstrained"}
        a, d, least_good = _counts(self._built_for)
        if self.costs:
            # Each agent that holds elements wastes at least 1, so the dummies fit only if few agents do.
            size = least_good
            while size < _LEAST_HARD_SET_SIZE:
                size += d
            dummies = self._cover * (a * size - 1) // d
            blocks = {"element": ~self._members(rng, dummies, size), "dummy": np.ones((self.agents, dummies), np.bool_)}
            return instance_of_blocks("set", blocks, **options, chores=True)
        # An agent wastes only 1 if it holds its own items and either none or all of its set's d elements.
        dummies = self.agents * (a * least_good - 1) // d + a * self._cover
        blocks = {
            "element": self._members(rng, least_good * self.agents + dummies, d),
            "own": np.repeat(np.eye(self.agents, dtype=np.bool_), least_good, axis=1),
            "dummy": np.zeros((self.agents, dummies), np.bool_),
        }
        return instance_of_blocks("set", blocks, **options)

    def optimum(self) -> int | None:
        """None for a lemma's table at a quantile outside the lemma's range."""
        if self._judged_at != self._built_for:
            a, d, least_good = _counts(self._built_for)
            enough = a * (least_good + d)
            for good in range(1, least_good + d + 1):
                if cap(self._judged_at, good, enough) != cap(self._built_for, good, enough):
                    return None
        return int(self.answer != self.costs)


def _counts(quantile: Fraction) -> tuple[int, int, int]:
    """a and d, and the fewest good items in a bundle whose waste is 1."""
    a, d = (quantile / (1 - quantile)).as_integer_ratio()
    return a, d, pow(a, -1, d) or 1


def _polynomial_algorithm(quantile: Fraction, chores: bool) -> str | None:
    d = quantile.denominator - quantile.numerator
    if chores:
        return "extreme-chores" if quantile in (0, 1) else None
    return "offset-matching" if d <= 1 else "parity-matching" if d == 2 else None
