"""The columns of a sheet with a row for each agent: which name the rows, give settings, or are skipped."""

import re
from collections.abc import Sequence

from quantalloc.advice import Advice
from quantalloc.errors import InputError
from quantalloc.tables.cells import Cells
from quantalloc.tables.columns import columns_named, skip_option
from quantalloc.tables.guessing import roles, words
from quantalloc.tables.guessing.meanings import limit_kind, rule_option
from quantalloc.tables.guessing.name_columns import name_columns
from quantalloc.tables.guessing.side_tables import side_table
from quantalloc.tables.guessing.survey import Survey
from quantalloc.tables.headers import normalise_word
from quantalloc.tables.remedies import skipping
from quantalloc.tables.settings import is_unlimited
from quantalloc.tables.source import Source
from quantalloc.tables.text import quoted
from quantalloc.wording import listed

_COUNT = re.compile(r"\d+(?:[.,]0+)?(?: ?(?:[-–]|to) ?\d+)?")


class Sheet:
    """A reader chooses among the `free` columns, and then reads them through `SheetRows`."""

    def __init__(self, source: Source) -> None:
        self.source, self.table = source, source.table
        self.survey = Survey(self.table, Cells(source, reads_ranks=True))
        self.asked_to_skip, self.guesses = skip_option(source)
        chosen = source.option("names")
        if chosen is None:
            self.names = name_columns(self.survey, self.asked_to_skip)
        elif not (names := columns_named(source, "names", chosen)):
            raise InputError.in_option("names", "name at least one column")
        else:
            self.names = names
        if both := set(self.names) & set(self.asked_to_skip):
            raise InputError.in_option("skip", f"column {min(both) + 1} of {self.table.place} holds the names")
        beside = side_table(self.survey, self.names) if self.guesses else []
        self.settings = {at: kind for at, kind in self._setting_columns().items() if at not in beside}
        """The columns that give each row its own quantile, load or capacity."""
        self.skipped = [at for at in self.asked_to_skip if at not in self.settings]
        named = [at for at in self.free if source._is_attribute(normalise_word(self.table.header[at]))]
        self.asked_to_skip, self.skipped = [*self.asked_to_skip, *named], [*self.skipped, *named]
        if self.guesses:
            self.skip(sorted({*roles.describing_columns(self.survey, self.names), *beside}))

    @property
    def taken(self) -> list[int]:
        return [*self.names, *self.settings, *self.skipped]

    @property
    def free(self) -> list[int]:
        """The columns that may hold scores or choices."""
        taken = set(self.taken)
        return [at for at in self.table.columns if at not in taken]

    def skip(self, columns: Sequence[int]) -> None:
        taken = set(self.taken)
        self.skipped += [at for at in columns if at not in taken]

    def _setting_columns(self) -> dict[int, str]:
        found: dict[int, str] = {}
        may_guess = self.guesses and self.survey.columns[0].heading != "agent"
        for column in self.survey.columns:
            kind = setting_kind(column.heading)
            if kind is None:
                continue
            is_plain = kind in ("load", "copies") or words.says(words.PLAIN_LIMIT, column.heading)
            is_count = bool(column.texts) and all(_COUNT.fullmatch(one) or is_unlimited(one) for one in column.texts)
            is_setting = kind == "quantile" or (
                is_count and ((may_guess and is_plain) or column.index in self.asked_to_skip)
            )
            if is_setting and column.index not in self.names:
                if kind in found.values():
                    place = self.table.cell(self.table.start, column.index)
                    raise InputError.at(place, f"the {kind} is repeated; keep one such column")
                found[column.index] = kind
        return found

    def refuse_rules(self) -> None:
        """A column that looks like a rule is never skipped by a guess, since the rule would be lost."""
        for column in self.survey.columns:
            is_guessed = column.index in self.skipped and column.index not in self.asked_to_skip
            if is_guessed and column.texts and (option := rule_option(column.heading, self.source._options_by_role)):
                advice = "state it with " + Advice(option) + ", and give " + skipping(self.source, column.index)
                cause = "this column looks like a rule, which would not be kept; " + advice
                raise InputError.at(self.table.cell(self.table.start, column.index), cause, "skip")

    def note_columns(self) -> None:
        """Tell the user what was guessed."""

        def shown(columns: Sequence[int]) -> str:
            return listed((quoted(self.table.header[at] or at + 1) for at in sorted(columns)), most=8)

        if self.source.option("names") is None and self.names != self.table.columns[:1]:
            self.source.note(f"the names are those under {shown(self.names)}; " + Advice("names") + " changes that")
        if guessed := [at for at in self.skipped if at not in self.asked_to_skip]:
            advice = Advice("skip", "none,COLUMN,…") + " chooses the columns yourself"
            self.source.note(f"not read as scores: {shown(guessed)}; " + advice)
        if limits := [at for at, kind in self.settings.items() if kind != "quantile"]:
            self.source.note(f"the numbers under {shown(limits)} limit how many each row gets")


def setting_kind(heading: str) -> str | None:
    """The setting that a heading or a row's name stands for. Max and Min alone are people's names too."""
    word = words.words_of(heading)
    if word in ("quantile", "load", "copies"):
        return word if normalise_word(heading) == word else None
    return None if word in ("max", "min", "cap") else limit_kind(heading)
