"""From a table of a config to its combinations. The outermost list under a key is always an axis."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any

from attrs import frozen

from quantalloc.errors import InputError

RULE_KEYS = frozenset({"constraint", "soft", "wish"})
"""Under these, an inner list is one setting that names several rules."""
PLUGIN_KEYS = RULE_KEYS | {"generator", "valuation", "objective", "algorithm"}


@frozen
class Level:
    """One point of an axis: its setting, and the text that it puts in each of its columns."""

    setting: Any
    labels: Mapping[str, str]


def label(setting: object) -> str:
    """
    >>> label(True), label(0.5), label([2, 6]), label({"yes": 3})
    ('true', '0.5', '[2, 6]', '{yes = 3}')
    """
    if isinstance(setting, list):
        return f"[{', '.join(map(label, setting))}]"
    if isinstance(setting, dict):
        return "{" + ", ".join(f"{key} = {label(value)}" for key, value in setting.items()) + "}"
    return str(setting).lower() if isinstance(setting, bool) else str(setting)


def levels(key: str, written: object, place: str, column: str | None = None) -> list[Level]:
    """The points of one key. A plugin that is written as a table has a point for each combination of its lists.

    >>> [level.labels for level in levels("algorithm", ["auto", {"name": "mine", "depth": [1, 2]}], "[grid]")]
    ... # doctest: +NORMALIZE_WHITESPACE
    [{'algorithm': 'auto'}, {'algorithm': 'mine', 'algorithm.depth': '1'},
     {'algorithm': 'mine', 'algorithm.depth': '2'}]
    """
    found = [
        level
        for setting in _settings(key, written, place)
        for level in (
            _plugin(key, setting, place) if key in PLUGIN_KEYS else [Level(setting, {column or key: label(setting)})]
        )
    ]
    for labels, times in Counter(frozenset(level.labels.items()) for level in found).items():
        if times > 1:
            raise InputError.at(place, f"{key} lists {' '.join(text for _, text in sorted(labels))} more than once")
    return found


def count_levels(key: str, written: object) -> int:
    """How many points `levels` would give, without making them.

    >>> count_levels("algorithm", ["auto", {"name": "mine", "depth": [1, 2], "width": [1, 2, 3]}])
    7
    """

    def of_plugin(setting: object) -> int:
        if isinstance(setting, list) and key in RULE_KEYS:
            return prod(map(of_plugin, setting))
        parameters = setting.values() if isinstance(setting, dict) else ()
        return prod(len(choices) for choices in parameters if isinstance(choices, list))

    settings = written if isinstance(written, list) else [written]
    return sum(map(of_plugin, settings)) if key in PLUGIN_KEYS else len(settings)


def _settings(key: str, written: object, place: str) -> list[Any]:
    if written == []:
        raise InputError.at(place, f"{key} is an empty list, so nothing would run")
    return written if isinstance(written, list) else [written]


def _plugin(key: str, setting: object, place: str) -> Iterator[Level]:
    if setting == [] and key in ("soft", "wish"):
        yield Level([], {key: "none"})
    elif isinstance(setting, list) and key in RULE_KEYS:
        for together in product(*(_plugin(key, part, place) for part in _settings(key, setting, place))):
            labels: dict[str, str] = {}
            for column, text in (pair for part in together for pair in part.labels.items()):
                labels[column] = f"{labels[column]} + {text}" if column in labels else text
            yield Level([part.setting for part in together], labels)
    elif isinstance(setting, dict):
        for values in product(*(_settings(f"{key}.{name}", written, place) for name, written in setting.items())):
            spec = dict(zip(setting, values, strict=True))
            yield Level(spec, {key if name == "name" else f"{key}.{name}": label(spec[name]) for name in spec})
    else:
        yield Level(setting, {key: label(setting)})
