"""The library's messages for the page, where a flag of the command line is a labelled control."""

import re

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


def _option(flag: re.Match[str]) -> str | None:
    return option if (option := flag[1].replace("-", "_")) in CONTROLS else None


def _link(option: str) -> Markup:
    step, label = CONTROLS[option]
    return Markup('<a href="/?step={0}" data-step="{0}" data-show="{1}">{2}</a>').format(step, option, label)


def _capitalised(message: str) -> str:
    """A message that begins with a file's name keeps its spelling."""
    return message if "." in message.partition(" ")[0] else message[:1].upper() + message[1:]


def plain(message: str) -> str:
    """
    >>> plain("--missing: write a number")
    '“Blank cells”: write a number'
    """
    return _capitalised(_FLAG.sub(lambda flag: f"“{CONTROLS[key][1]}”" if (key := _option(flag)) else flag[0], message))


def linked(message: str) -> Markup:
    """The message as HTML, with a link to its control for each flag."""
    text = str(escape(_capitalised(message)))
    return Markup(_FLAG.sub(lambda flag: _link(option) if (option := _option(flag)) else flag[0], text))


def linked_note(note: str) -> Markup:
    """A note whose closing advice on flags, such as "--missing NUMBER changes that", becomes a bare link."""
    fact, _, advice = note.rpartition("; ")
    if fact and (option := next(filter(None, map(_option, _FLAG.finditer(advice))), None)):
        return Markup("{}. See {}.").format(linked(fact), _link(option))
    return linked(note) + "."
