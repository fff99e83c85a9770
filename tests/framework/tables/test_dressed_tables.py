"""Clean tables, dressed at random as people dress them, give the clean result or a refusal, and nothing else."""

import csv
import io
import random

import pytest
from xlsxwriter import Workbook

import quantalloc
from files import saved, table_of

TRIES = 100
FIRST_NAMES = ["Ann", "Ben", "Cy", "Di", "Zoë", "Max", "Li Wei", "Grace", "Noor", "Olu"]
SURNAMES = ["Lee", "Ito", "de la Cruz", "O'Neil", "House", "Page", "Ray-Smith", "Müller", "Young", "Key"]
ITEMS = [
    ["Ms O", "Mr H", "Dr Kay", "Mx Quist"],
    ["Art", "Chess", "Drama", "Film studies"],
    ["P1", "P2", "P3", "P10"],
    ["Mon 9:00", "Mon 11:00", "Tue 9:00", "Wed 14:00"],
]
# Each heading, with its cell in a row of some index.
LEADING = {
    "Timestamp": lambda at: f"2026/09/{at + 1:02} 10:00:00",
    "No": lambda at: at + 1,
    "Student ID": lambda at: 20431 + 37 * at,
    "Email Address": lambda at: f"p{at}@example.org",
    "Class": lambda at: "7" + "AB"[at % 2],
}
FOLLOWING = {
    "ID": lambda at: 1001 + at,
    "Age": lambda at: 11 + at % 2,
    "Gender": lambda at: "FM"[at % 2],
    "Date of birth": lambda at: f"2015-03-{at + 1:02}",
    "Home town": lambda at: ["Ely", "Rye", "Diss"][at % 3],
    "Phone": lambda at: f"0770090{at:04}",
}
TRAILING = {
    "Notes": lambda at: ["", "moved in May, see file", ""][at % 3],
    "Any comments?": lambda at: "",
    "Average": lambda at: 4.25,
    "Placed in": lambda at: "",
}
ABOVE = [[["Year 7"]], [["Year 7", "", "2026-09-01"], []], [["School:", "Hill"], ["Term:", "Autumn"], []]]
BELOW = [[["* joined late"]], [[], ["Ratings run from 1 to 10"]], [[], ["Key:", "1 = poor"]], [["", "checked"]]]


def clean_table(rng, kind):
    """The people, the headings of their answers, each one's cells, and what these should be read as."""
    people = list(zip(*(rng.sample(names, 6) for names in (FIRST_NAMES, SURNAMES)), strict=True))[: rng.randint(3, 6)]
    items = rng.choice(ITEMS)[: rng.randint(3, 4)]
    orders = [rng.sample(items, len(items)) for _ in people]
    worth = [{item: len(items) - order.index(item) for item in items} for order in orders]
    ordinals = ["1st", "2nd", "3rd", "4th"][: len(items)]
    if kind == "choices":
        return people, [f"{place} choice" for place in ordinals], orders, worth
    if kind == "one cell":
        return people, ["Rank the options"], [[";".join(order)] for order in orders], worth
    if kind == "ranks":
        return people, items, [[f"{ordinals[order.index(item)]} choice" for item in items] for order in orders], worth
    words = {"yes": 3, "maybe": 2, "no": 0} if kind == "words" else {score: score for score in range(1, 11)}
    cells = [[rng.choice(list(words)) for _ in items] for _ in people]
    return people, items, cells, [dict(zip(items, map(words.get, row), strict=True)) for row in cells]


def dressed(rng, people, headings, cells):
    def some(columns):
        return {heading: cell for heading, cell in columns.items() if rng.random() < 0.3}

    if rng.random() < 0.3:
        names = {"First name": lambda at: people[at][0], "Surname": lambda at: people[at][1]}
    else:
        names = {rng.choice(["Name", "Student", "Full name", "Pupil"]): lambda at: " ".join(people[at])}
    before, after = some(LEADING) | names | some(FOLLOWING), some(TRAILING)
    header = [*before, *headings, *after]
    body = [
        [*(cell(at) for cell in before.values()), *row, *(cell(at) for cell in after.values())]
        for at, row in enumerate(cells)
    ]
    if rng.random() < 0.2:
        body.append(list(body[0]))
    if rng.random() < 0.25:
        body = [["Group A"], *body[:2], *[[]] * rng.randint(0, 1), ["Group B"], *body[2:]]
    band = [[""] * len(before) + ["Answers"]] * (rng.random() < 0.25)
    above, below = (rng.choice(parts) if rng.random() < 0.4 else [] for parts in (ABOVE, BELOW))
    return [*above, *band, header, *body, *below]


def save(rng, rows):
    if rng.random() < 0.2:
        with Workbook("a.xlsx") as book:
            if rng.random() < 0.5:
                book.add_worksheet("Instructions").write(0, 0, "Fill in the next sheet")
            page = book.add_worksheet()
            for at, row in enumerate(rows):
                page.write_row(at, 0, row)
        return "a.xlsx"
    width = max(map(len, rows)) * rng.randint(0, 1)
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",;\t")).writerows(row + [""] * (width - len(row)) for row in rows)
    return saved("a.csv", text.getvalue())


@pytest.mark.parametrize("kind", ["numbers", "words", "ranks", "choices", "one cell"])
def test_dressing_never_changes_the_answer(kind):
    refusals = []
    for seed in range(TRIES):
        rng = random.Random(f"{kind} {seed}")
        people, headings, cells, worth = clean_table(rng, kind)
        rows = dressed(rng, people, headings, cells)
        try:
            instance = quantalloc.read(save(rng, rows))
        except quantalloc.InputError as error:
            refusals.append(f"{seed}: {error}")
            continue
        assert table_of(instance) == dict(zip(map(" ".join, people), worth, strict=True)), (seed, rows)
    # Refusing everything would be safe, and useless.
    assert len(refusals) <= TRIES // 20, refusals
