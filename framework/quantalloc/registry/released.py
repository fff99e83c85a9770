"""Who keeps a name that both a shipped plugin and an outside one have.

The names of the first release are ours. An outside plugin may have taken any other before we did, so it keeps it.
Ours then stays registered under its qualified name, which always finds the shipped plugin.
"""

from quantalloc.registry.discovery import Entry
from quantalloc.registry.hooks import KINDS, PROJECT

PREFIX = f"{PROJECT}-"

_RELEASED = {
    "valuation": "quantile additive",
    "objective": "egalitarian utilitarian leximin nash",
    "constraint": "balanced unconstrained load copies conflicts forced floor",
    "algorithm": (
        "auto exhaustive mip patterns threshold-flow additive-flow quick-bounds prices local-search round-robin "
        "greedy scapegoat optimist offset-matching parity-matching identical-egalitarian identical-utilitarian "
        "set-cover extreme-chores"
    ),
    "audit": "envy-free ef1 efx pareto",
    "reader": "table matrix list json npy preflib fairpyx openreview hotcrp easychair",
    "writer": "json csv tsv xlsx npy openreview hotcrp easychair html",
    "generator": (
        "uniform correlated binary identical bids dimensional-matching exact-cover exact-cover-egalitarian "
        "set-cover vertex-cover"
    ),
}

_OPTIONS = (
    "agents algorithm chores columns conflicts constraint copies decimal encoding forced format items load "
    "missing objective quantile scores seed sheet time_limit transpose valuation"
)
RELEASED_OPTIONS = frozenset(_OPTIONS.split())

_TAKEN = (
    "apart together friends spread groups soft wish priority near max_changes why_not names skip ranks no_ranks "
    "repeats allocation allocation_format audit explain frontier help json no_browser out out_format plugin port "
    "as_json audits data options plugins progress registry source stop valuations "
    "agent_noun item_noun attributes labels lowest_rank values generator grid instance instances name path repetitions"
)
TAKEN_NAMES = RELEASED_OPTIONS | frozenset(_TAKEN.split())
"""The names that no outside plugin's option can have. Never add one, since such a plugin may have it by now."""

# Parameters that a released generator gained later, under the name of an option.
_LATE_PARAMETERS = {"exact-cover-egalitarian": ("quantile",)}


def late_parameters(generator: Entry) -> tuple[str, ...]:
    """Beside this generator in a config, these keys have always meant the option, so they still do."""
    return _LATE_PARAMETERS.get(generator.name, ()) if is_shipped(generator) else ()


def qualified(name: str) -> str:
    """
    >>> qualified("apart")
    'quantalloc-apart'
    """
    return PREFIX + name


def is_shipped(entry: Entry) -> bool:
    return entry.origin.name == PROJECT


def yields_its_name(entry: Entry) -> bool:
    return is_shipped(entry) and entry.name not in _RELEASED.get(KINDS[entry.kind], "").split()
