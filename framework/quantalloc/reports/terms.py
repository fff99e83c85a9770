"""A problem in the words of those who are not specialists, for the reports and the web page."""

from collections.abc import Iterator
from fractions import Fraction

from attrs import field, frozen

from quantalloc.model.declarations import ItemSum, LeximinOrder, Minimum, OrderStatistic, Product, WeightedSum
from quantalloc.model.instance import Instance
from quantalloc.model.problem import Problem
from quantalloc.reports.pages import figure
from quantalloc.wording import counted, listed, ordinal, plural

_BUNDLE_NOUNS = {
    "student": "class",
    "pupil": "class",
    "child": "class",
    "paper": "pile",
    "submission": "pile",
    "proposal": "pile",
    "reviewer": "panel",
}


@frozen
class Nouns:
    """What an instance's agents, items and bundles are called."""

    instance: Instance
    chores: bool = False

    @property
    def agent(self) -> str:
        return self.instance.agent_noun

    @property
    def item(self) -> str:
        return self.instance.item_noun

    @property
    def agents(self) -> str:
        return plural(self.agent)

    @property
    def items(self) -> str:
        return plural(self.item)

    @property
    def bundle(self) -> str:
        return _BUNDLE_NOUNS.get(self.item, "share")

    @property
    def measure(self) -> str:
        return "cost" if self.chores else "value"

    @property
    def worst(self) -> str:
        """The items may be children, who are not to be called the worst."""
        return "costliest" if self.chores else "lowest-scoring"

    @property
    def best(self) -> str:
        return "cheapest" if self.chores else "highest-scoring"

    def item_at(self, quantile: Fraction) -> str:
        """The item that counts at a quantile, to follow "the"."""
        if word := {0: self.worst, Fraction(1, 2): "typical", 1: self.best}.get(quantile):
            return f"{word} {self.item}"
        return f"{self.item} {quantile} of the way from {self.worst} to {self.best}"

    def score(self, value: float) -> str:
        """One pair's value: its label, or else the number."""
        return self.instance.labels.get(float(value)) or figure(float(value))

    def quoted_score(self, value: float) -> str:
        """The same inside a sentence, where a bare "no" would mislead."""
        return f"“{self.score(value)}”" if float(value) in self.instance.labels else self.score(value)


@frozen
class Terms(Nouns):
    """The nouns, with how a problem judges its bundles and allocations."""

    problem: Problem = field(kw_only=True)

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        return cls(problem.instance, problem.chores, problem=problem)

    @property
    def by_one_item(self) -> bool:
        """Whether a bundle's value is that of one of its items, and so has that item's label."""
        return isinstance(self.problem.valuation_form, OrderStatistic)

    @property
    def by_worst_off(self) -> bool:
        """Whether the objective's value is that of the worst-off agent."""
        return isinstance(self.problem.objective_form, Minimum | LeximinOrder)

    @property
    def one_each(self) -> bool:
        """Whether no agent can get two items, so that every quantile and the sum judge alike."""
        return bool(self.problem.stated_limits.load_max.max() <= 1)

    def worth(self, value: float) -> str:
        """A bundle's value."""
        return self.score(value) if self.by_one_item else figure(value)

    def quoted_worth(self, value: float) -> str:
        return self.quoted_score(value) if self.by_one_item else figure(value)

    def reached(self, value: float) -> str:
        """The objective's value, or a bound on it."""
        return self.quoted_worth(value) if self.by_worst_off else figure(value)

    def judged_by(self, agent: int, size: int) -> str:
        """Which item sets the value of a bundle of this size, such as "2nd lowest of 8". Empty if no one item does."""
        form = self.problem.valuation_form
        if not isinstance(form, OrderStatistic) or size < 2:
            return ""
        position = form.slack_at(agent, size) + 1
        worst, best = ("costliest", "cheapest") if self.chores else ("lowest", "highest")
        return f"{worst if position == 1 else best if position == size else f'{ordinal(position)} {worst}'} of {size}"

    @property
    def _quantiles(self) -> list[Fraction]:
        return sorted(set(getattr(self.problem.valuation_form, "quantiles", None) or ()))

    @property
    def valuation(self) -> str:
        """How a bundle is judged, as a clause."""
        judged = f"a {self.bundle} is judged by"
        if self.one_each and self.problem.valuation_form is not None:
            count = "one" if self.problem.stated_limits.load_min.all() else "at most one"
            return f"each {self.agent} gets {count} {self.item}"
        if isinstance(self.problem.valuation_form, ItemSum):
            return f"{judged} the sum of its {self.items}"
        if not self._quantiles:
            own = self.problem.valuation.describe(self.problem)
            return f"{judged} {own}" if own.startswith(self.problem.valuation.name) else own
        if len(self._quantiles) > 1:
            return f"each {self.agent} has their own way to judge a {self.bundle}"
        return f"{judged} {'its' if self._quantiles[0].denominator <= 2 else 'the'} {self.item_at(self._quantiles[0])}"

    @property
    def aim(self) -> str:
        """What the goals ask for, to follow "The aim is to"."""
        problem = self.problem
        return (
            "keep the soft rules as far as possible; after that, to " * bool(problem.soft)
            + self._objective_aim
            + ", in one tier of priority after another" * bool(problem.tiers)
            + "; and last to grant the wishes" * bool(problem.wishes)
        )

    @property
    def _objective_aim(self) -> str:
        form, best = self.problem.objective_form, "low" if self.problem.chores else "high"
        if isinstance(form, Minimum):
            return f"do the best for the worst-off {self.agent}"
        if isinstance(form, LeximinOrder):
            return f"do the best for the worst-off {self.agent}, then for the next, and so on"
        return f"make {self.problem.objective.describe(self.problem)} as {best} as possible"

    def glossary(self) -> Iterator[tuple[str, str]]:
        """The specialist words that a report on this problem may hold, with their meanings."""
        yield "Bundle", f"All the {self.items} that one {self.agent} gets: their {self.bundle}."
        yield "Load", f"How many {self.items} one {self.agent} gets. Balanced loads are as even as can be."
        means = "costs" if self.problem.chores else "is worth to"
        yield self.measure.title(), f"What a {self.bundle} {means} its {self.agent}."
        if isinstance(self.problem.valuation_form, ItemSum):
            yield self.problem.valuation.name.title(), f"Judging a {self.bundle} by the sum of its {self.items}."
        if self._quantiles:
            yield "Quantile", self._quantile_meaning()
        yield self.problem.objective.name.title(), self._objective_meaning()
        if self.problem.soft:
            yield "Soft rule", "A rule that is broken only as often as it must be, whatever that costs otherwise."
        if self.problem.tiers:
            yield "Tier", f"The {self.agents} of one priority. No tier gains at the cost of an earlier one."
        if self.problem.wishes:
            yield "Wish", "A rule that is kept as far as it can be at no cost to the goals before it."
        yield "Optimal", "It is proven that no allocation within the rules meets the aim better."
        hard = "hard " * bool(self.problem.soft or self.problem.wishes)
        yield "Feasible", f"It keeps every {hard}rule, but a better one may exist. None can beat the bound."

    def _quantile_meaning(self) -> str:
        size = 8
        examples = [
            f"{quantile} is the {ordinal(OrderStatistic.quantile_slack(quantile, size) + 1)}"
            for quantile in self._quantiles
            if quantile.denominator > 2
        ]
        return (
            f"Line up the {self.items} of a {self.bundle}, from the {self.worst} to the {self.best}. The quantile "
            "says which one counts: 0 is the first, 1/2 the typical one (the median), and 1 the last."
            + f" Of {counted(size, self.item)}, {listed(examples[:3])}."
            * bool(examples)
        )

    def _objective_meaning(self) -> str:
        form = self.problem.objective_form
        if isinstance(form, Minimum | LeximinOrder | WeightedSum):
            return f"The aim to {self._objective_aim}."
        if isinstance(form, Product):
            return f"The aim to make the product of the {self.agents}' values highest, which favours evenness."
        return self.problem.objective.summary() or f"The aim to {self._objective_aim}."
