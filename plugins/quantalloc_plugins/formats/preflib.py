"""PrefLib's rankings (.soc, .soi, .toc, .toi) and categories (.cat), in the current and the legacy layout.

Format: https://preflib.github.io/PrefLib-Jekyll/format (Mattei and Walsh, ADT 2013).
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from attrs import frozen

from quantalloc import Advice, FloatArray, InputError, Instance, IntArray, Reader, check_size
from quantalloc.tables import (
    BLANK,
    FORBIDDEN,
    Source,
    describe_scores,
    make_instance,
    normalise_word,
    parse_scores,
    quoted,
    tidy,
)
from quantalloc.wording import counted, ordinal, suggestion

MAX_COUNT = 1_000_000
_COUNT_DIGITS = 9
_MOST_LABELS = 10_000

_GROUP = r"(?:\d{1,9}+|\{(?:\d{1,9}+(?:,\d{1,9}+)*+)?\})"
_PREFERENCE = re.compile(rf"(?:{_GROUP}(?:,{_GROUP})*+)?,?", re.ASCII)

Line = tuple[int, str]


class _Profile(NamedTuple):
    kind: str
    items: dict[int, str]
    categories: list[str]
    voters: int | None
    lines: list[Line]


@frozen
class PrefLib(Reader):
    """PrefLib's .cat, .soc, .soi, .toc and .toi files, current or legacy."""

    name = "preflib"
    suffixes = (".cat", ".soc", ".soi", ".toc", ".toi")

    def read(self, source: Source) -> Instance:
        lines = [(number, text) for number, line in enumerate(source.text.split("\n"), 1) if (text := line.strip())]
        if not lines:
            raise InputError.at(source.place, "the file is empty")
        profile = (_legacy if lines[0][1].rstrip(",").isdecimal() else _current)(source, lines)
        counts, preferences = _counted(source, profile)
        is_cat = profile.kind == "cat"
        worth = _category_scores(source, profile.categories) if is_cat else None
        ids = np.array(sorted(profile.items))
        values = np.full((len(counts), len(ids)), FORBIDDEN if is_cat else BLANK)
        for row, (number, preference) in zip(values, preferences, strict=True):
            place = source.place.at_line(number)
            items, sizes = _groups(preference, ids, place)
            if worth is not None and len(sizes) != len(worth):
                raise InputError.at(place, f"it has {counted(len(sizes), 'category')}, but the header has {len(worth)}")
            if profile.kind in ("soc", "toc") and len(items) < len(ids):
                raise InputError.at(
                    place, f"it ranks {len(items)} of {len(ids)} items, but a .{profile.kind} ranks all"
                )
            row[items] = np.repeat(len(ids) - (np.cumsum(sizes) - sizes) if worth is None else worth, sizes)
        are_bids = {"yes", "maybe"} <= set(profile.categories)
        return make_instance(
            source,
            range(1, sum(counts) + 1),
            _distinct_names(source, profile.items),
            np.repeat(values, counts, axis=0),
            agent_noun="reviewer" if are_bids else "agent",
            item_noun="paper" if are_bids else "item",
            labels=_rank_labels(len(ids)) if worth is None else _category_labels(profile.categories, worth),
        )


def _rank_labels(items: int) -> dict[float, str]:
    return {items + 1 - rank: f"{ordinal(rank)} choice" for rank in range(1, min(items, _MOST_LABELS) + 1)}


def _category_labels(categories: list[str], worth: FloatArray) -> dict[float, str]:
    """A category that has only a number for a name gets no label."""
    names: dict[float, list[str]] = {}
    for category, score in zip(categories, worth.tolist(), strict=True):
        if np.isfinite(score) and not category.isdecimal():
            names.setdefault(score, []).append(category)
    return {score: " or ".join(shared) for score, shared in names.items()}


def _count(text: str, place: str, what: str) -> int:
    if not (text := text.strip()).isdecimal() or not text.isascii():
        raise InputError.at(place, f"{what} should be a whole number, not {quoted(text)}")
    if len(text) > _COUNT_DIGITS or int(text) > MAX_COUNT:
        raise InputError.at(place, f"{what} is over the limit of {MAX_COUNT:,}")
    return int(text)


def _current(source: Source, lines: list[Line]) -> _Profile:
    kind, numbers = source.path.suffix.lower().lstrip("."), {}
    named: dict[str, dict[int, str]] = {"alternative": {}, "category": {}}
    for number, line in (line for line in lines if line[1].startswith("#")):
        heading, _, text = line[1:].partition(":")
        key, place = normalise_word(heading), source.place.at_line(number)
        if match := re.fullmatch(r"(alternative|category) name (\d+)", key):
            if (index := _count(match[2], place, "the number")) in named[match[1]]:
                raise InputError.at(place, f"{match[1]} {index} is named twice")
            named[match[1]][index] = tidy(text)
        elif key in ("number alternatives", "number voters", "number categories"):
            numbers[key] = _count(text, place, key.upper())
        elif key == "data type":
            kind = normalise_word(text)
    if "." + kind not in PrefLib.suffixes:
        raise InputError.at(source.place, f"the DATA TYPE {quoted(kind)} is none of cat, soc, soi, toc and toi")

    def declared(noun: str, key: str) -> dict[int, str]:
        names = named[noun] or {index: str(index) for index in range(1, numbers.get(key, 0) + 1)}
        if not names:
            raise InputError.at(source.place, f"its header has no '# {key.upper()}'")
        if numbers.get(key, len(names)) != len(names):
            raise InputError.at(source.place, f"{key.upper()} is {numbers[key]}, but {len(names)} are named")
        return dict(sorted(names.items()))

    categories = declared("category", "number categories") if kind == "cat" else {}
    items = declared("alternative", "number alternatives")
    body = [line for line in lines if not line[1].startswith("#")]
    return _Profile(kind, items, list(map(normalise_word, categories.values())), numbers.get("number voters"), body)


def _legacy(source: Source, lines: list[Line]) -> _Profile:
    size = _count(lines[0][1].rstrip(","), source.place.at_line(lines[0][0]), "the number of items")
    if not 0 < size < len(lines) - 1:
        raise InputError.at(source.place, f"the file ends before its {size:,} items and the line of totals")
    items: dict[int, str] = {}
    for number, line in lines[1 : size + 1]:
        place = source.place.at_line(number)
        text, _, name = line.partition(",")
        if (index := _count(text, place, "an item's number")) in items:
            raise InputError.at(place, f"item {index} is named twice")
        items[index] = tidy(name)
    number, line = lines[size + 1]
    if len(totals := line.rstrip(",").split(",")) != 3:
        raise InputError.at(source.place.at_line(number), f"expected voters,sum,unique, not {quoted(line)}")
    voters = _count(totals[1], source.place.at_line(number), "the sum of the counts")
    kind = source.path.suffix.lower().lstrip(".")
    body = [(number, line.replace(",", ":", 1)) for number, line in lines[size + 2 :]]
    return _Profile("toi" if kind == "cat" else kind, dict(sorted(items.items())), [], voters, body)


def _counted(source: Source, profile: _Profile) -> tuple[list[int], list[Line]]:
    counts, preferences = [], []
    for number, line in profile.lines:
        count, colon, preference = line.partition(":")
        if not colon:
            raise InputError.at(source.place.at_line(number), f"expected a count and a preference, not {quoted(line)}")
        counts.append(_count(count, source.place.at_line(number), "the count"))
        preferences.append((number, preference))
    if sum(counts) > MAX_COUNT:
        raise InputError.at(source.place, f"{sum(counts):,} voters is over the limit of {MAX_COUNT:,}")
    check_size(max(sum(counts), len(counts)), len(profile.items), source.place)
    if profile.voters not in (None, sum(counts)):
        raise InputError.at(
            source.place, f"its header says {profile.voters:,} voters, but its lines hold {sum(counts):,}"
        )
    return counts, preferences


def _groups(preference: str, ids: IntArray, place: str) -> tuple[IntArray, IntArray]:
    """A line's item indexes in order, and the size of each tie or category."""
    text = "".join(preference.split())
    if not _PREFERENCE.fullmatch(text) or (
        " " in preference.replace(", ", ",").strip() and re.search(r"\d\s+\d", preference)
    ):
        raise InputError.at(place, f"expected item numbers such as 3,{{1,2}},4, not {quoted(preference.strip())}")
    groups = [tie or single for tie, single in re.findall(r"\{([^}]*)\}|(\d+)", text)]
    sizes = np.array([group.count(",") + bool(group) for group in groups], dtype=np.int64)
    given = np.fromstring(",".join(filter(None, groups)), dtype=np.int64, sep=",")
    items = np.searchsorted(ids, given).clip(max=len(ids) - 1)
    if (unknown := given[ids[items] != given]).size:
        raise InputError.at(place, f"there is no item {unknown[0]}")
    if (times := np.bincount(items, minlength=1)).max() > 1:
        raise InputError.at(place, f"item {ids[times.argmax()]} is repeated")
    return items, sizes


def _category_scores(source: Source, categories: list[str]) -> FloatArray:
    """With c categories other than conflict, the first is worth c and the last 1."""
    descending = iter(range(len(categories) - categories.count("conflict"), 0, -1))
    defaults = [FORBIDDEN if category == "conflict" else next(descending) for category in categories]
    given = parse_scores(source.option("scores"))
    for word in given:
        if word not in categories:
            raise InputError.in_option(
                "scores", f"{source.place} has no category {word!r}{suggestion(word, categories)}"
            )
    worth = [given.get(category, default) for category, default in zip(categories, defaults, strict=True)]
    if {*categories} - {*given, "conflict"}:
        shown = describe_scores(dict(zip(categories, worth, strict=True)))
        source.note(f"the categories are scored {shown}; " + Advice("scores") + " changes that")
    return np.array(worth, dtype=np.float64)


def _distinct_names(source: Source, items: dict[int, str]) -> Iterator[str]:
    """PrefLib tells items apart by number, so a name that is missing or shared gains its number."""
    times = Counter(items.values())
    for index, name in items.items():
        if name and times[name] > 1:
            source.note("items that share a name have their number added to it")
        yield str(index) if not name else name if times[name] == 1 else f"{name} ({index})"
