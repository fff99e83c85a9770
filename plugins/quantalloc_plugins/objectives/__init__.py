"""How the agents' values are judged together."""

from quantalloc import Objective, hookimpl
from quantalloc_plugins.objectives.egalitarian import Egalitarian
from quantalloc_plugins.objectives.leximin import Leximin
from quantalloc_plugins.objectives.nash import Nash
from quantalloc_plugins.objectives.utilitarian import Utilitarian


@hookimpl
def quantalloc_objectives() -> list[type[Objective]]:
    return [Egalitarian, Utilitarian, Leximin, Nash]
