"""Made-up data to try the page with. The numbers were drawn at random, and the names are nobody's."""

from typing import NamedTuple

from quantalloc.web.setup import EXAMPLE_FOLDER, Setup


class Example(NamedTuple):
    title: str
    about: str
    setup: Setup


EXAMPLES = {
    "school": Example(
        "A year group",
        "Six teachers have rated 60 students. Make six classes, each with an even mix.",
        Setup(
            EXAMPLE_FOLDER / "year-group.csv",
            options={"transpose": True, "objective": "leximin", "spread": ["gender", "support"]},
            nouns={"agent_noun": "teacher", "item_noun": "student"},
        ),
    ),
    "conference": Example(
        "A conference",
        "Twenty reviewers have bid on 40 papers. Give each paper three reviews.",
        Setup(
            EXAMPLE_FOLDER / "bids.csv",
            files={"agents": EXAMPLE_FOLDER / "committee.csv"},
            options={"copies": "3", "missing": "1", "objective": "leximin"},
        ),
    ),
    "projects": Example(
        "Project choices",
        "Thirty students have each named three of eight projects. Give everyone one.",
        Setup(EXAMPLE_FOLDER / "project-choices.csv", options={"objective": "leximin"}, nouns={"item_noun": "project"}),
    ),
}
