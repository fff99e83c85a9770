"""Names and header words as people type them."""

import re
import unicodedata
from collections.abc import Sequence

# Each list is in order of preference. A student is an item beside a teacher, and an agent beside a project.
AGENT_NOUNS = (
    *("agent", "reviewer", "referee", "bidder", "member", "teacher", "tutor", "supervisor", "mentor"),
    *("worker", "employee", "volunteer", "voter", "participant", "person", "user", "student"),
)
ITEM_NOUNS = (
    *("item", "paper", "submission", "proposal", "project", "course", "task", "chore", "job", "shift"),
    *("good", "object", "pupil", "student", "workshop", "club", "activity", "elective"),
)
_RARER_AGENT_NOUNS = ("instructor", "lecturer", "professor", "camper", "applicant")
AGENT_WORDS = (*AGENT_NOUNS, "email", "name", *_RARER_AGENT_NOUNS, "faculty")
VALUE_WORDS = ("value", "score", "bid", "preference", "rating", "utility", "affinity", "similarity", "weight", "cost")
ID_WORDS = ("id", "#", "no", "no.", "nr", "nr.", "number")

_INVISIBLE = " \t\r\n\xa0\u200b\ufeff"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_ESCAPED = re.compile(r"'+\s*[=+\-@]")


def unescape_formula(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return cell[1:] if cell[:1] == "'" and _ESCAPED.match(cell) else cell


def escape_formula(name: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take the name for a formula.

    >>> escape_formula("=1+1"), unescape_formula(escape_formula("'=1")), escape_formula("'t Hooft")
    ("'=1+1", "'=1", "'t Hooft")
    """
    return "'" + name if _ESCAPED.match("'" + name) else name


def tidy(cell: str) -> str:
    """Without stray spaces, and with one spelling for each accent, space and line break."""
    text = unicodedata.normalize("NFC", cell.strip().strip(_INVISIBLE))
    return text.replace("\xa0", " ").replace("\r\n", "\n").replace("\r", "\n")


def name_in(cell: str) -> str:
    return unescape_formula(tidy(cell))


def normalise_word(word: str) -> str:
    """The form in which headers and words are compared.

    >>> normalise_word("  Given_Name ")
    'given name'
    """
    return " ".join(tidy(word).translate(_FULL_WIDTH).casefold().replace("_", " ").split())


def caseless(name: str) -> str:
    """The form in which names that people typed are compared. In a code such as A or a, the case may be meant.

    >>> caseless("Ann  LEE"), caseless("A")
    ('ann lee', 'A')
    """
    return " ".join(name.casefold().split()) if len(name) > 1 else name


def corner_words(cell: str) -> tuple[str, str]:
    """The two words of a corner such as teacher/student."""
    agent, _, item = cell.replace("\\", "/").partition("/")
    return agent, item


def stem(heading: str) -> str:
    """
    >>> stem("Paper ID"), stem("member #"), stem("reviewerName"), stem("E-mail"), stem("Agents")
    ('paper', 'member', 'reviewer', 'email', 'agent')
    """
    word = normalise_word(heading).replace("e-mail", "email")
    return re.sub(r"(?<=\w{3})(?:[ -]?(?:#|id|name|number|email|no\.)| no|s)$", "", word)


def column_of(header: Sequence[str], words: Sequence[str], taken: Sequence[int | None] = ()) -> int | None:
    """The column that is headed by the earliest of the words."""
    return next((column for column in columns_of(header, words) if column not in taken), None)


def columns_of(header: Sequence[str], words: Sequence[str]) -> list[int]:
    """The columns that the words head, in their order. Two people can share a name, so an id comes before it.

    >>> columns_of(["member name", "member #", "paper"], ["paper", "member"])
    [2, 1, 0]
    """
    stems, wanted = list(map(stem, header)), list(map(stem, words))
    found = (column for column, word in enumerate(stems) if word in wanted)
    return sorted(
        found, key=lambda column: (wanted.index(stems[column]), normalise_word(header[column]).endswith("name"))
    )


def is_heading(cell: str) -> bool:
    return stem(cell) in (*AGENT_WORDS, *ITEM_NOUNS)


def nouns(agent_heading: str, item_heading: str) -> tuple[str, str]:
    """What messages should call the two sides."""
    known = (*AGENT_NOUNS, *_RARER_AGENT_NOUNS, *ITEM_NOUNS)
    agent, item = stem(agent_heading), stem(item_heading)
    agent, item = agent if agent in known else "agent", item if item in known else "item"
    return (agent, item) if agent != item and agent != "item" and item != "agent" else ("agent", "item")


# The names under which these two were released.
folded = normalise_word
shielded = escape_formula
