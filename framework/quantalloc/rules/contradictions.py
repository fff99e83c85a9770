"""Contradictions among rules that need no solver: counts, and chains of members who must all share."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from quantalloc.model.limits import Limits
from quantalloc.rules.clause import Clause
from quantalloc.rules.sharing import AllShare, NoneShare, SharesWithAny
from quantalloc.wording import counted


def first_contradiction(clauses: Sequence[Clause], limits: Limits) -> str | None:
    """Clauses that cannot all hold, in the user's words."""
    if shortage := next(filter(None, (clause._shortage(limits) for clause in clauses)), None):
        return shortage
    for of_items in (True, False):
        own = [clause for clause in clauses if clause.side.of_items == of_items]
        brings_together = any(isinstance(clause, AllShare | SharesWithAny) for clause in own)
        if brings_together and (found := next(_clashes(own, limits), None)):
            return found
    return None


class _Chains:
    """Who must be together with whom, directly or through others."""

    def __init__(self, clauses: Iterable[Clause]) -> None:
        import networkx as nx

        self._graph = nx.Graph()
        for clause in clauses:
            self._graph.add_edges_from(pairwise(clause.members), clause=clause)
        self.sets = [sorted(members) for members in nx.connected_components(self._graph)]
        self._leader = {member: members[0] for members in self.sets for member in members}

    def leader(self, member: int) -> int:
        """The same for all who must be together."""
        return int(self._leader.get(member, member))

    def between(self, first: int, last: int) -> list[Clause]:
        import networkx as nx

        path = [] if first == last else nx.shortest_path(self._graph, first, last)
        return [self._graph.edges[edge]["clause"] for edge in pairwise(path)]

    def within(self, members: Sequence[int]) -> list[Clause]:
        return [clause for _, _, clause in self._graph.edges(members, data="clause")]


def _clashes(clauses: list[Clause], limits: Limits) -> Iterator[str]:
    side = clauses[0].side
    chains = _Chains(clause for clause in clauses if isinstance(clause, AllShare))
    # Those who may go without any partner can be both together and apart.
    is_placed = side.partner_counts(limits)[0] > 0
    # For each set of those who are together: the clauses that keep it from others, and its member in each.
    apart: dict[int, dict[Clause, int]] = defaultdict(dict)
    for clause in (clause for clause in clauses if isinstance(clause, NoneShare)):
        for member in clause.members:
            other = apart[chains.leader(member)].setdefault(clause, member)
            if other != member and (is_placed[member] or is_placed[other]):
                yield _sentence(chains.between(other, member), [clause])
    room = int(side.other.partner_counts(limits)[1].max())
    for members in chains.sets:
        if len(members) > room and is_placed[members].any():
            most = f"no {side.other.noun} may have more than {counted(room, side.noun)}"
            yield f"{_joined(chains.within(members))}, but {most}"
    for request in (clause for clause in clauses if isinstance(clause, SharesWithAny)):
        asker, *friends = request.members
        own, causes = apart[chains.leader(asker)], []
        for friend in friends:
            theirs = apart[chains.leader(friend)]
            rule = next((rule for rule in own if theirs.get(rule, own[rule]) != own[rule]), None)
            if rule is None:
                break
            causes += [*chains.between(asker, own[rule]), *chains.between(friend, theirs[rule]), rule]
        else:
            yield _sentence([request], causes)


def _sentence(these: list[Clause], against: list[Clause]) -> str:
    return f"{_joined(these)}, but {_joined(against)}"


def _joined(clauses: list[Clause]) -> str:
    words = list(dict.fromkeys(clause.words for clause in clauses))
    return ", ".join(words[:-1]) + ", and " * (len(words) > 1) + words[-1]
