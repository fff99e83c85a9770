"""The page in a real Chromium. Each step waits for what it expects, so a slow machine only makes it slower."""

import io
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

import quantalloc
from serving import TINY

playwright = pytest.importorskip("playwright.sync_api", reason="the browser tests need Playwright")
expect = playwright.expect

BROWSER = os.environ.get("QUANTALLOC_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(
    not BROWSER, reason="the browser tests need Chromium, on PATH or named by QUANTALLOC_BROWSER"
)

OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
PATIENCE_MILLISECONDS = 90_000
PHONE = {"width": 360, "height": 740}

TEACHERS = ["Ms Ash", "Mr Birch", "Ms Cedar"]
STUDENTS = ["Ann", "Ben", "Cleo", "Dov", "Eva", "Finn", "Gia", "Hal", "Ida", "Jon", "Kay", "Léo"]
GENDERS = dict(zip(STUDENTS, ["girl", "boy"] * 6, strict=True))
RATINGS = np.random.default_rng(3).integers(1, 11, (3, 12))


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.fixture
def page(browser, client):
    """The page as the printed address opens it. No script may fail, and nothing may be asked of another address."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(PATIENCE_MILLISECONDS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
        page.on("request", lambda request: client.own["Origin"] in request.url or faults.append(request.url))
        page.goto(client.address)
        yield page
    assert faults == []


def settle(page):
    expect(page.locator("body:not(.waiting) #app:not([data-searching])")).to_be_attached()


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    settle(page)


def card(page, name):
    return page.get_by_role("region", name=name, exact=True)


def chip(page, name):
    return page.locator(".chips .chip", has=page.get_by_text(name, exact=True))


def board(page):
    names = page.locator("#cards .card").evaluate_all("cards => cards.map(card => card.ariaLabel)")
    return {name: set(card(page, name).locator(".chip bdi").all_inner_texts()) for name in names}


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return Path(started.value.path()).read_bytes()


def class_list():
    """As a teacher keeps it: a title, a row for each student, and a column for each teacher."""
    with Workbook("Year 7.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "Year 7 placements")
        sheet.write_row(2, 0, ["Student", "Gender", *TEACHERS])
        for row, student in enumerate(STUDENTS):
            sheet.write_row(3 + row, 0, [student, GENDERS[student], *RATINGS[:, row].tolist()])
    return "Year 7.xlsx"


def test_from_a_class_list_to_a_workbook(page):
    assert "token" not in page.url
    page.get_by_label("Choose a file").set_input_files(class_list())
    expect(page.get_by_label("The role of column B")).to_have_value("skipped")
    press(page, "Swap them")
    expect(page.locator(".side h2")).to_have_text(["3 teachers", "12 students"])
    page.locator("#item_noun").fill("child")
    press(page, "choose the goal", "link")

    press(page, "By its lowest-scoring child", "radio")
    expect(page.locator("#goal-in-words")).to_contain_text("A class is judged by its lowest-scoring child")
    press(page, "Next: the rules", "link")
    page.get_by_text("Keep apart", exact=True).click()
    page.locator("#rule-apart").get_by_label("Keep").fill("Ann")
    page.locator("#rule-apart").get_by_label("apart from").fill("Benn")
    press(page, "Add the rule")
    expect(page.get_by_role("alert")).to_contain_text("did you mean 'Ben'")
    page.locator("#rule-apart").get_by_label("apart from").fill("Ben")
    press(page, "Add the rule")
    page.get_by_text("Mix evenly").click()
    press(page, "Gender", "checkbox")
    expect(page.locator(".standing li")).to_have_text(["Ann and Ben✕", "By gender✕"])
    strengths = page.locator(".strength select")
    for rule in ("apart", "gender"):
        page.get_by_label(re.compile(f"How strictly: .*{rule}")).select_option("A wish")
        settle(page)
    press(page, "Put earlier: an even spread by gender")
    expect(page.locator(".strength bdi")).to_have_text(["An even spread by gender", "1 pair of children apart"])
    for _ in range(3):
        press(page, "Undo")
    assert [menu.input_value() for menu in strengths.all()] == ["must", "must"]

    press(page, "Find the best allocation")
    expect(page.locator("#status")).to_have_text("proven best")
    first = board(page)
    of_ann, of_ben = (next(name for name in first if student in first[name]) for student in ("Ann", "Ben"))
    (third,) = first.keys() - {of_ann, of_ben}
    chip(page, "Ann").drag_to(card(page, of_ben).locator("header"))
    expect(card(page, of_ben)).to_contain_text("apart")
    page.keyboard.press("Control+z")
    expect(page.locator("#status")).to_have_text("proven best")

    chip(page, "Ann").focus()
    page.keyboard.press("Enter")
    page.get_by_role("button", name=f"Move to {third}").press("Enter")
    expect(page.locator("#breaches")).to_contain_text(f"{third} has 5 children, but must have 4")
    expect(chip(page, "Ann")).to_be_focused()
    moved = board(page)
    page.reload()
    assert board(page) == moved

    press(page, "Solve near this board")
    expect(page.locator("#status")).to_have_text("proven best")
    second = board(page)
    assert "Ann" in second[third]
    expect(chip(page, "Ann").get_by_alt_text("pinned")).to_be_visible()
    expect(page.locator("#moves li")).to_have_count(sum(len(second[name] - moved[name]) for name in TEACHERS))

    chip(page, "Ben").click()
    press(page, f"Why not {third}?")
    expect(page.locator("#answer")).to_contain_text(f"{third} cannot have Ben")
    expect(page.locator("#answer")).to_be_focused()

    press(page, "Download", "link")
    book = CalamineWorkbook.from_filelike(io.BytesIO(download(page, "Excel workbook")))
    _, *rows = book.get_sheet_by_index(0).to_python()
    assert {name: {row[1] for row in rows if row[0] == name} for name in TEACHERS} == second
    assert all(row[2] == RATINGS[TEACHERS.index(row[0]), STUDENTS.index(row[1])] for row in rows)
    for students in second.values():
        assert sorted(map(GENDERS.get, students)) == ["boy", "boy", "girl", "girl"]
        assert not {"Ann", "Ben"} <= students
    Path("problem.json").write_bytes(download(page, "The whole problem"))
    assert json.loads(Path("problem.json").read_bytes())["apart"] == [["Ann", "Ben"]]
    assert min(row[2] for row in rows) == quantalloc.solve("problem.json", algorithm="exhaustive").value


def test_a_search_survives_a_reload_and_can_be_stopped(page, client):
    client.upload("tiny.csv", TINY)
    client.do("options", options={"algorithm": "patient", "time_limit": "600"})
    page.reload()
    page.get_by_role("link", name="Rules").click()
    page.get_by_role("button", name="Find the best allocation").click()
    expect(page.locator("#bound")).to_have_text("50")
    page.reload()
    expect(page.locator("#best")).to_have_text("3")
    press(page, "Stop, and keep the best so far")
    assert board(page) == {"Bo": {"Xia", "Zoë"}, "Ada": {"Wes", "Yan"}}

    page.get_by_role("searchbox").press_sequentially("zoe", delay=100)
    expect(page.locator("#cards .card")).to_have_count(1)
    expect(page.get_by_role("searchbox")).to_have_value("zoe")
    expect(page.get_by_role("searchbox")).to_be_focused()


def test_a_dropped_file_with_awkward_names_fits_a_phone(page):
    page.set_viewport_size(PHONE)
    name = "<img src=x>" + "W" * 60
    table = f"teacher/student,{name},b\n{name},1,2\nBo,2,1\n"
    dropped = page.evaluate_handle(
        "text => { const data = new DataTransfer(); data.items.add(new File([text], 'odd.csv')); return data }", table
    )
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(page.get_by_role("heading", name="2 teachers")).to_be_visible()
    press(page, "Rules", "link")
    press(page, "Find the best allocation")
    assert board(page) == {name: {"b"}, "Bo": {name}}
    for step in ("Data", "Goal", "Rules", "Result", "Download"):
        press(page, step, "link")
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], step
        expect(page.locator('img[src="x"]')).to_have_count(0)
