"""From data and options to one problem for each valuation."""

from collections.abc import Mapping

from attrs import evolve

from quantalloc.advice import Advice
from quantalloc.errors import InputError, Place
from quantalloc.files.options import Options
from quantalloc.model.instance import Instance
from quantalloc.model.interfaces import Valuation
from quantalloc.model.problem import Problem
from quantalloc.registry import Registry, as_list
from quantalloc.registry.parameters import split_spec
from quantalloc.solver.building import assemble, with_side_files

_DEFAULT_FIRST, _BASELINE = "quantile", "additive"


def problems_to_compare(instance: Instance, options: Options, registry: Registry) -> dict[str, Problem]:
    """The problems, by their valuations as the user named them."""
    problems: dict[str, Problem] = {}
    quantile_used = options.quantile is None
    for spec in _specs(as_list(options.valuation), registry):
        shared = None if has_own_quantile(spec) else options.quantile
        problem = assemble(instance, evolve(options, valuation=spec, quantile=shared), registry)
        quantile_used |= shared is not None and "quantile" in problem.valuation.parameters()
        name = spec.strip() if isinstance(spec, str) else problem.valuation.spec()
        if name in problems or any(problem.valuation == other.valuation for other in problems.values()):
            raise InputError.in_option("valuation", f"{problem.valuation.spec()} is named twice; name different ones")
        problems[name] = problem
    # A setting is unused only if no valuation uses it.
    first, *others = problems.values()
    notes = [note for note in first.notes if all(note in other.notes for other in others)]
    if not quantile_used:
        notes.append(Advice("quantile") + " has no effect on these valuations")
    # A valuation's side file belongs to the whole comparison, as do the notes on how it was read.
    valuations = [problem.valuation for problem in problems.values()]
    first = with_side_files(evolve(first, notes=tuple(notes)), *valuations)
    return {name: evolve(problem, instance=first.instance, notes=first.notes) for name, problem in problems.items()}


def _specs(named: list[object], registry: Registry) -> list[object]:
    """A valuation that is named alone is set against the baseline."""
    if len(named) > 1:
        return named
    if not named or registry.create(Valuation, named[0]).name == _BASELINE:
        return [_DEFAULT_FIRST, _BASELINE]
    return [*named, _BASELINE]


def has_own_quantile(spec: object) -> bool:
    if isinstance(spec, str):
        return "quantile" in split_spec(spec, Place.of_option("valuation"))[1]
    return "quantile" in spec if isinstance(spec, Mapping) else isinstance(spec, Valuation)
