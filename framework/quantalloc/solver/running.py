"""Run an algorithm on a problem, and turn its verified answer into a result."""

import time
from collections.abc import Callable

from attrs import frozen

from quantalloc.advice import Advice
from quantalloc.errors import PluginError
from quantalloc.model.algorithm import Algorithm, Effort, Guarantee
from quantalloc.model.allocation import Allocation
from quantalloc.model.arrays import plain
from quantalloc.model.deadline import Stop, active_stops, any_set, stopping_on
from quantalloc.model.problem import Problem, check_declarations
from quantalloc.model.result import Result
from quantalloc.registry import Registry
from quantalloc.solver.building import with_side_files
from quantalloc.solver.clashes import explained, plain_contradiction
from quantalloc.solver.draw import run_with_draw
from quantalloc.solver.feasibility import count_shortage
from quantalloc.solver.findings import findings
from quantalloc.solver.idle import idle_notes
from quantalloc.solver.search import Search
from quantalloc.solver.verification import Progress, Verifier


@frozen(kw_only=True)
class Run:
    """How to search: with what, for how long, and who is told or may stop it."""

    algorithm: Algorithm
    seconds: float
    seed: int
    registry: Registry
    progress: Callable[[Progress], None] | None = None
    stop: Stop | None = None

    def on(self, problem: Problem, start: Allocation | None = None, relaxation: Result | None = None) -> Result:
        """`relaxation` is the result of a problem that admits all that this one does, so its proofs hold here too."""
        began, algorithm, time_limit = time.monotonic(), self.algorithm, self.seconds
        verifier = Verifier(problem, self.progress)
        if relaxation is not None and relaxation.status == "optimal" and relaxation.indexed is not None:
            verifier.highest_score = problem.score(relaxation.indexed)
        try:
            with stopping_on(self.stop):
                search = Search(deadline=began + time_limit, seed=self.seed, registry=self.registry, record=verifier)
                if relaxation is not None and relaxation.bound is not None:
                    search.report(bound=problem.reported(relaxation.bound))
                if start is not None:
                    search.report(start)
                if shortage := count_shortage(problem) or plain_contradiction(problem):
                    verifier.infeasible, verifier.reason = True, shortage
                elif algorithm.keeps_goals:
                    # The draw is the last of the goals.
                    run_with_draw(search, verifier, algorithm)
                else:
                    search.run(algorithm)
                if verifier.infeasible and verifier.reason is not None:
                    verifier.reason = explained(problem, verifier.reason, search, algorithm)
                interrupted = any_set(active_stops())
        except KeyboardInterrupt:
            interrupted = True
        except PluginError:
            # A false declaration can make a sound algorithm fail, and is then the fault to report.
            if verifier.best is not None:
                check_declarations(problem, verifier.best.allocation)
            raise
        if verifier.best is not None:
            check_declarations(problem, verifier.best.allocation)
        return Result(
            **findings(verifier, interrupted, algorithm, time_limit),
            algorithm=algorithm.spec(),
            seconds=round(time.monotonic() - began, 6),
            seed=self.seed,
            time_limit=plain(time_limit),
            interrupted=interrupted,
            # A plugin may have put off reading its side file until the search.
            notes=(
                *with_side_files(problem, algorithm).notes,
                *idle_notes(problem),
                *verifier.notes,
                *_nearness_note(verifier, algorithm),
            ),
            problem=problem,
        )


def _nearness_note(verifier: Verifier, algorithm: Algorithm) -> list[str]:
    if verifier.problem.near is None or verifier.best is None or verifier.proven_nearest is not None:
        return []
    guarantee = algorithm.guarantee(verifier.problem)
    if isinstance(guarantee, Guarantee) and guarantee.effort is Effort.PORTFOLIO:
        return []
    return [f"{algorithm.name} does not look for the nearest allocation; " + Advice(algorithm="auto") + " does"]
