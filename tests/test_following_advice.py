"""Whoever follows the advice of an error or of an infeasible result does not meet the same trouble again."""

import random
import re
from collections import Counter

import pytest

import quantalloc
from quantalloc import InputError
from quantalloc.advice import advice_in
from quantalloc.files.options import CORE_OPTIONS

ALGORITHMS = ["greedy", "scapegoat", "optimist", "identical-egalitarian", "threshold-flow", "set-cover"]
HEADINGS = ["Red", "Blue", "Green", "Friend 1", "Keep apart", "Class size", "Notes", "Rank", "score", "item", "", "7"]
CELLS = [
    ["1", "2", "3"],
    ["1", "2", "0"],
    ["1", "", "3"],
    ['"1,234"', "5", "2.5"],
    ["Ann", "Bo", "Cy"],
    ["2024117", "2024392", "2023005", "2024871"],
    ["101", "317", "562", "941"],
]


def trouble(data, options):
    """The message of the error or of the result without an allocation, or None."""
    try:
        problem = quantalloc.state(data, **{key: options[key] for key in options if key != "algorithm"})
        if options.get("algorithm", "auto") != "auto":
            quantalloc.solve(problem, algorithm=options["algorithm"])
    except InputError as error:
        return str(error)
    found = quantalloc.find_feasible(problem)
    return found if isinstance(found, str) else None


def ways_to_follow(message, loosest):
    """Settings that are advised, and for an option without one, the loosest that it could be given."""
    for advice in advice_in(message):
        verb = message.partition(advice)[0].split()[-1:]
        if advice.settings:
            yield advice.settings
        elif verb in (["raise"], ["lower"]) and advice.option in loosest:
            replaces = f"{advice} in place of" in message
            yield {advice.option: loosest[advice.option]} | ({"constraint": None} if replaces else {})
        elif verb == ["drop"]:
            yield {advice.option: None}


def gist(message):
    """The fact, without the remedies, and without the counts that loosening a limit changes."""
    fact = message.partition("; ")[0]
    return re.sub(r"\d+ (?=time|item|assign)|(?<=only )\d+", "", fact)


def follow(data, options, loosest, followed):
    """Follow each piece of advice, and then whatever is advised next. No message may come back on the way."""

    def walk(options, seen):
        if (message := trouble(data, options)) is None:
            return
        assert gist(message) not in map(gist, seen[-1:]), (options, seen)
        # What a named algorithm needs may truly conflict with what the limits need.
        assert message not in seen or "algorithm" in options, (options, seen)
        for settings in ways_to_follow(message, loosest) if len(seen) < 3 else ():
            assert settings.keys() <= CORE_OPTIONS.keys()
            followed.update(settings.keys())
            walk(options | settings, [*seen, message])

    walk(options, [])


def test_advice_on_limits_and_algorithms():
    followed = Counter()
    for seed in range(500):
        rng = random.Random(seed)
        agents, items = "ABCD"[: rng.randint(2, 4)], "uvwxy"[: rng.randint(2, 5)]
        cells = [1, 2, 3] + ["conflict"] * rng.choice([0, 0, 2])
        values = {agent: {item: rng.choice(cells) for item in items} for agent in agents}

        def count(rng=rng):
            return rng.choice(["0", "1", "1", "2", "3", "5", "0-1", "1-2"])

        options = {
            "load": count(),
            "copies": count(),
            "agents": {agent: {"load": count()} for agent in agents[: rng.choice([1, 2, 4])]},
            "items": {item: {"copies": count()} for item in items[: rng.choice([1, 2, 5])]},
            "forced": [(agents[0], item) for item in items[:2] if values[agents[0]][item] != "conflict"],
            "constraint": rng.choice(["balanced", "unconstrained"]),
            "algorithm": rng.choice(ALGORITHMS),
            "objective": "utilitarian",
        }
        options = {key: setting for key, setting in options.items() if rng.random() < 0.45}
        follow(values, options, {"load": f"0-{len(items)}", "copies": f"0-{len(agents)}"}, followed)
    assert min(followed[option] for option in ("load", "copies", "algorithm", "constraint")) > 2


def test_advice_on_reading_a_sheet(tmp_path):
    path, followed = tmp_path / "sheet.csv", Counter()
    for seed in range(500):
        rng = random.Random(seed)
        headings = rng.sample(HEADINGS, rng.randint(1, 4))
        columns = [rng.choice(CELLS[:1] * 3 + CELLS) for _ in headings]
        names = ["Ann", "Bo", "Cy", rng.choice(["Di", "Di", "Ann"])]
        rows = [[rng.choice(["Name", "Student", "", "Eve"]), *headings]]
        rows += [[name, *(cells[(at + seed) % len(cells)] for cells in columns)] for at, name in enumerate(names)]
        path.write_text("\n".join(map(",".join, rows)))
        options = {"skip": "2", "chores": True, "ranks": True, "format": rng.choice(["matrix", "choices", "list"])}
        follow(path, {key: setting for key, setting in options.items() if rng.random() < 0.2}, {}, followed)
    assert min(followed[option] for option in ("skip", "format", "repeats", "decimal", "missing", "ranks")) > 0


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"load": 1}, "raise --load or lower --copies"),
        ({"load": {"A": 1, "B": 1}}, "raise the agents' own loads or lower --copies"),
        ({"load": 1, "copies": dict.fromkeys("xyz", 1)}, "raise --load or lower the items' own copies"),
    ],
)
def test_a_common_limit_is_not_advised_where_own_limits_replace_it(options, remedy):
    result = quantalloc.solve({agent: dict.fromkeys("xyz", 1) for agent in "AB"}, **options)
    assert (result.status, result.reason.partition("; ")[2]) == ("infeasible", remedy)
