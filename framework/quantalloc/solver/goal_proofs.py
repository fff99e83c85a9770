"""What is proven about each of several goals. A proof lapses when a better allocation overtakes it."""

from attrs import define, field, frozen

from quantalloc.solver.verified import Verified


@frozen
class GoalProof:
    """What is proven about one goal, among the allocations that hold the goals before it."""

    bound: float | None = None
    optimal: bool = False
    """Whether the search's best allocation is the best at this goal."""
    by: str | None = None


@define
class GoalProofs:
    """The proofs of one search, by the goal's position."""

    _known: dict[int, GoalProof] = field(factory=dict)

    def at(self, goal: int) -> GoalProof:
        return self._known.get(goal, GoalProof())

    def add_bound(self, goals: range, bound: float | None, step: str) -> None:
        self._known |= dict.fromkeys(goals, GoalProof(bound, by=step))

    def add_optimum(self, goals: range, optimum: Verified, best: Verified, step: str) -> None:
        """It carries over to the best allocation for as long as the two tie."""
        tied = range(goals.start, min(goals.stop, _first_difference(optimum, best)))
        self._known |= dict.fromkeys(tied, GoalProof(optimal=True, by=step))

    def overtake(self, before: Verified, better: Verified) -> None:
        """The goal that got better was not at its optimum, and those after it were held at another value of it."""
        if self._known:
            gained = _first_difference(before, better)
            self._known = {
                goal: proof
                for goal, proof in self._known.items()
                if goal < gained or (goal == gained and not proof.optimal)
            }


def _first_difference(one: Verified, other: Verified) -> int:
    scores = enumerate(zip(one.goal_scores, other.goal_scores, strict=True))
    return next((goal for goal, (own, theirs) in scores if own != theirs), len(one.goal_scores))
