"""A result's changes from the allocation given as --near, in plain words."""

from quantalloc.model.result import Result
from quantalloc.solver.changes import moves
from quantalloc.wording import counted


def changes_made(result: Result) -> str:
    """How many pairs change, and whether fewer might do."""
    problem, changed = result.problem, result.changes
    assert changed is not None
    assert problem.near is not None
    dropped, added, old = len(changed["removed"]), len(changed["added"]), int(problem.near.loads.sum())
    if not dropped:
        return f"every old pair is kept, and {counted(added, 'pair') if added else 'none'} added"
    proof = (
        "no allocation as good drops fewer" if result.changes_proven else "fewer might do, since nearness is not proven"
    )
    return f"{dropped:,} of {counted(old, 'old pair')} dropped and {added:,} added; {proof}"


def first_moves(result: Result, most: int) -> list[str]:
    """A phrase for each move, up to so many."""
    assert result.changes is not None
    phrases = moves(result.problem, result.changes)
    if len(phrases) > most + 1:
        phrases[most:] = [f"and {len(phrases) - most:,} more, which --json lists"]
    return phrases
