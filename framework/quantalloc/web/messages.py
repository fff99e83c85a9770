"""The library's messages for the page, where a flag of the command line is a labelled control."""

import json
from collections.abc import Callable, Mapping
from typing import TypeGuard

from attrs import frozen
from markupsafe import Markup

from quantalloc.advice import Advice, advice_in, pieces
from quantalloc.files.options import all_options
from quantalloc.registry import Registry, as_list

# The step that has an option's control: by the option's name, or else by its group.
_STEPS = {"Input": "data", "Rules": "rules", "Goals": "rules", "What if": "result"}
_STEPS |= dict.fromkeys(("agents", "items", "chores"), "data")
_STEPS |= dict.fromkeys(("constraint", "load", "copies", "conflicts", "forced"), "rules")
_STEPS["priority"] = "goal"
_SWITCHED = {
    ("ranks", True): "Read them as ranks",
    ("ranks", False): "Read them as scores",
    ("chores", True): "Read them as costs",
}


def controls(registry: Registry) -> dict[str, tuple[str, str]]:
    """Each option's step and label."""
    return {
        name: (_STEPS.get(name) or _STEPS.get(info.group, "goal"), info.label or name.replace("_", " ").capitalize())
        for name, info in all_options(registry).items()
    }


@frozen
class Messages:
    """Puts messages in the page's words. One without advice as data, such as an outside plugin's, is shown as it is."""

    controls: Mapping[str, tuple[str, str]]
    """Each option's step and label."""
    without_folders: Callable[[str], str]
    file_name: str | None
    """That of the data, which need not be repeated before each note."""

    def plain(self, message: str) -> str:
        """
        >>> Messages({"missing": ("data", "Blank cells")}, str, None).plain("set " + Advice(missing="forbid"))
        'Set “Blank cells: forbid”'
        """
        return "".join(
            f"“{self._label(piece)}”" if self._has_control(piece) else piece for piece in self._pieces(message)
        )

    def linked(self, message: object, prefix: str = "") -> Markup:
        """As HTML. Each option is a link to its control, or a button that makes the advised settings."""
        parts = self._pieces(message if isinstance(message, str) else str(message), prefix)
        return Markup().join(self._control(piece) if self._has_control(piece) else piece for piece in parts)

    def linked_note(self, note: str) -> Markup:
        sentence = self.linked(note, f"{self.file_name}: ") + "."
        if any(advice.option == "transpose" for advice in advice_in(note)):
            return sentence + " " + _button("Swap them", "swap-sides", {})
        return sentence

    def _pieces(self, message: str, prefix: str = "") -> list[str]:
        first, *rest = (
            piece if isinstance(piece, Advice) else self.without_folders(piece) for piece in pieces(message)
        )
        first = first.removeprefix(prefix)
        # A message that begins with a file's name keeps its spelling.
        return [first if "." in first.partition(" ")[0] else first[:1].upper() + first[1:], *rest]

    def _has_control(self, piece: str) -> TypeGuard[Advice]:
        return isinstance(piece, Advice) and {piece.option, *piece.settings} <= self.controls.keys()

    def _label(self, advice: Advice) -> str:
        labels = [
            _SWITCHED.get((key, setting), self.controls[key][1])
            if isinstance(setting, bool)
            else f"{self.controls[key][1]}: {', '.join(map(str, as_list(setting)))}"
            for key, setting in advice.settings.items()
            if setting is not None
        ]
        return "; ".join(labels) or self.controls[advice.option][1]

    def _control(self, advice: Advice) -> Markup:
        if advice.settings:
            settings = {key: _as_posted(setting) for key, setting in advice.settings.items()}
            return _button(self._label(advice), "options", {"options": settings})
        link = Markup('<a href="/?step={0}" data-step="{0}" data-show="{2}">{1}</a>')
        return link.format(*self.controls[advice.option], advice.option)


def is_doubt(note: str) -> bool:
    """Whether a note says that the file may have been read the wrong way round, which spoils the whole answer."""
    return any(advice.option == "transpose" or advice.settings.get("ranks") for advice in advice_in(note))


def _as_posted(setting: object) -> object:
    if isinstance(setting, list | tuple):
        return list(map(str, setting))
    return setting if isinstance(setting, bool | None) else str(setting)


def _button(text: str, action: str, fields: Mapping[str, object]) -> Markup:
    markup = Markup('<button type="button" class="link" data-do="{}" data-with="{}">{}</button>')
    return markup.format(action, json.dumps(fields), text)
