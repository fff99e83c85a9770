"""Quantile valuations (Aziz, Narang and Suzuki, Definition 1)."""

from fractions import Fraction

from attrs import field, frozen

from quantalloc import IntArray, OrderStatistic, Problem, Valuation, parse_quantile
from quantalloc.wording import listed


def _quantile(setting: object) -> Fraction:
    return parse_quantile(setting)


@frozen
class Quantile(Valuation):
    """A bundle of s items is worth its ⌈τs⌉-th lowest item: the worst at τ = 0, the best at τ = 1."""

    name = "quantile"
    ignores_positions = True
    agent_columns = ("quantile",)

    quantile: Fraction = field(
        default=Fraction(1, 2), converter=_quantile, metadata={"help": "τ, for agents without their own"}
    )

    def value(self, problem: Problem, agent: int, bundle: IntArray) -> float:
        if len(bundle) == 0:
            return 0.0
        worth = problem.value_table.at(agent, bundle)
        worth.sort()
        return float(worth[problem.derived(self._statistic).slack_at(agent, len(bundle))])

    def declares(self, problem: Problem) -> OrderStatistic:
        return problem.derived(self._statistic)

    def _statistic(self, problem: Problem) -> OrderStatistic:
        own = problem.instance.agent_attributes.get("quantile", {})
        return OrderStatistic.at_quantiles([own.get(agent, self.quantile) for agent in problem.agents])

    def describe(self, problem: Problem) -> str:
        distinct = sorted(set(problem.derived(self._statistic).quantiles or ()))
        noun = problem.instance.item_noun
        if len(distinct) > 1:
            return f"a bundle is judged at its holder's own quantile ({listed(map(str, distinct), joiner='or')})"
        word = {0: "worst", 1: "best", Fraction(1, 2): "median"}.get(distinct[0])
        if word is None:
            return f"a bundle is judged by the {noun} at quantile {distinct[0]}, counted from the worst"
        return f"a bundle is judged by its {word} {noun} (quantile {distinct[0]})"
