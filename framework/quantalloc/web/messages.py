"""The library's messages for the page, where a flag of the command line is a labelled control."""

import json
import re
from collections.abc import Mapping

from markupsafe import Markup, escape

CONTROLS = {
    "format": ("data", "Kind of file"),
    "transpose": ("data", "Swap"),
    "columns": ("data", "Column roles"),
    "names": ("data", "Column roles"),
    "skip": ("data", "Column roles"),
    "scores": ("data", "What words are worth"),
    "missing": ("data", "Blank cells"),
    "chores": ("data", "The numbers are"),
    "ranks": ("data", "The numbers are"),
    "no_ranks": ("data", "The numbers are"),
    "repeats": ("data", "Repeated names"),
    "sheet": ("data", "Sheet"),
    "decimal": ("data", "Decimal mark"),
    "encoding": ("data", "Text encoding"),
    "agents": ("data", "Extra tables"),
    "items": ("data", "Extra tables"),
    "valuation": ("goal", "How to judge"),
    "quantile": ("goal", "How to judge"),
    "objective": ("goal", "Aim"),
    "algorithm": ("goal", "Algorithm"),
    "time_limit": ("goal", "Time limit"),
    "seed": ("goal", "Seed"),
    "max_changes": ("result", "Most changes"),
    "near": ("result", "the board"),
    "load": ("rules", "Size"),
    "copies": ("rules", "How many each goes to"),
    "constraint": ("rules", "Rules"),
    "conflicts": ("rules", "Forbidden pairs"),
    "forced": ("rules", "Pinned pairs"),
    "apart": ("rules", "Keep apart"),
    "together": ("rules", "Keep together"),
    "friends": ("rules", "With a friend"),
    "spread": ("rules", "Mix evenly"),
    "groups": ("rules", "Limits for groups"),
}
"""Each option's step and label."""

_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)")
# Advice that names a whole setting, which one click can then make.
_SETTINGS = {
    "repeats": "first|last",
    "decimal": "point|comma",
    "missing": "forbid",
    "format": r"[a-z]+(?::names=false)?(?![\w,:]| or [a-z]+$)",
    "columns": r"\d+,\d+,\d+",
    "load": r"\d+(?:-\d+)?",
    "copies": r"\d+(?:-\d+)?",
}
_ADVICE = re.compile(
    "|".join(f"--{option} (?:{setting})" for option, setting in _SETTINGS.items()) + "|" + _FLAG.pattern
)
_DOUBTS = {
    "transpose": ("Swap them", "swap-sides", {}),
    "ranks": ("Read them as ranks", "options", {"options": {"ranks": True}}),
}


def _option(flag: str) -> str | None:
    return option if (option := flag.removeprefix("--").replace("-", "_")) in CONTROLS else None


def _link(option: str) -> Markup:
    step, label = CONTROLS[option]
    return Markup('<a href="/?step={0}" data-step="{0}" data-show="{1}">{2}</a>').format(step, option, label)


def _button(text: str, action: str, fields: Mapping[str, object]) -> Markup:
    markup = Markup('<button type="button" class="link" data-do="{}" data-with="{}">{}</button>')
    return markup.format(action, json.dumps(fields), text)


def _control(advice: re.Match[str]) -> str:
    flag, _, setting = advice[0].partition(" ")
    if (option := _option(flag)) is None:
        return advice[0]
    if setting:
        return _button(f"{CONTROLS[option][1]}: {setting}", "options", {"options": {option: setting}})
    return _link(option)


def _capitalised(message: str) -> str:
    """A message that begins with a file's name keeps its spelling."""
    return message if "." in message.partition(" ")[0] else message[:1].upper() + message[1:]


def plain(message: str) -> str:
    """
    >>> plain("--missing: write a number")
    '“Blank cells”: write a number'
    """

    def label(flag: re.Match[str]) -> str:
        return f"“{CONTROLS[option][1]}”" if (option := _option(flag[0])) else flag[0]

    return _capitalised(_FLAG.sub(label, message))


def linked(message: str) -> Markup:
    """The message as HTML. Each flag is a link to its control, or with a setting a button that makes it."""
    return Markup(_ADVICE.sub(_control, str(escape(_capitalised(message)))))


def _advised(note: str) -> tuple[str, str | None]:
    """A note's fact, and the option that its closing advice is about, as in "…; --missing NUMBER changes that"."""
    fact, _, advice = note.rpartition("; ")
    options = (_option(flag[0]) for flag in _FLAG.finditer(advice)) if fact else iter(())
    return (fact, option) if (option := next(filter(None, options), None)) else (note, None)


def is_doubt(note: str) -> bool:
    """Whether a note says that the file may have been read the wrong way round, which spoils the whole answer."""
    return _advised(note)[1] in _DOUBTS


def linked_note(note: str) -> Markup:
    """A note, with a link or a button in place of its closing advice on flags."""
    fact, option = _advised(note)
    if option in _DOUBTS:
        return Markup("{}. {}").format(linked(fact), _button(*_DOUBTS[option]))
    return Markup("{}. See {}.").format(linked(fact), _link(option)) if option else linked(note) + "."
