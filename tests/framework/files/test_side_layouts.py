"""Side files and allocations in the layouts that people keep them in."""

import pytest
from attrs import frozen

import quantalloc
from files import refused, saved
from quantalloc import Range

MATRIX = "reviewer/paper,P1,P2,P3\nAda Lee,5,9,1\nBo Ito,2,1,9\n"
LAYOUTS = [
    "reviewer,paper,paper 2\nAda Lee,P1,P2\nBo Ito,P3,\n",
    "reviewer,paper,\nAda Lee,P1,P2\nBo Ito,P3,\n",
    "reviewer,papers\nAda Lee,P1; P2\nBo Ito,P3\n",
    'Who,What\nada lee,"P1, P2"\nBo Ito,P3\n',
    "Bo Ito,P3\nAda Lee,P1,P2\n",
    "Ada Lee,P1 P2\nBo Ito,P3\n",
    "Paper,Title,Reviewer 1,Reviewer 2\nP1,On cats,Ada Lee,\nP2,On dogs,,Ada Lee\nP3,On rats,Bo Ito,\n",
    "Work,Goes to\nP1,Ada Lee\nP2,Ada Lee\nP3,Bo Ito\n",
    "P1,Ada Lee\nP2,Ada Lee\nP3,Bo Ito\n",
    "Ada Lee,Bo Ito\nP1,P3\nP2,\n",
    "Work 2,Work 1,Goes to\nP2,P1,Ada Lee\n,P3,Bo Ito\n",
    "Seat,Ada Lee,Bo Ito\n1,P1,P3\n2,P2,\n",
    "P1,P2,P3\nAda Lee,Ada Lee,Bo Ito\n",
    ",P1,P2,P3\nAda Lee,x,X,\nBo Ito,,0,1\n",
    "First name,Surname,Paper\nAda,Lee,P1\nAda,Lee,P2\nBo,Ito,P3\n",
    "Autumn round\n\nreviewer,paper\nAda Lee,P1\nAda Lee,P2\nBo Ito,P3\n\n* as agreed\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_pairs_in_any_layout(text):
    main, path = saved("a.csv", MATRIX), saved("b.csv", text)
    assert quantalloc.read(main, conflicts=path).forbidden.tolist() == [[1, 1, 0], [0, 0, 1]]
    assert quantalloc.read_allocation(path, quantalloc.read(main)) == quantalloc.Allocation([[0, 1], [2]])
    turned = quantalloc.read(main, transpose=True)
    assert quantalloc.read_allocation(path, turned) == quantalloc.Allocation([[0], [0], [1]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("reviewer,paper,paper 2\nAda Lee,P1,P9\n", "row 2: there is no paper 'P9'"),
        ("reviewer,papers\nAda Lee,P1; P9\n", "row 2: there is no paper 'P9'"),
        ("Ada Lee,Bo Ito\nP1,P9\n", "row 2, column 2 ('Bo Ito'): there is no paper 'P9'"),
        ("Ada Lee,Bo Itoo\nP1,P2\n", "row 1, column 2: there is no reviewer 'Bo Itoo'"),
        ("reviewer,paper,also\nAda Lee,P1,P2\n", "column 3 ('also'): this column names more papers"),
        ("reviewer,paper,paper 2\nAda Lee,P1,P2\nZed,,\n", "row 3: there is no reviewer 'Zed'"),
    ],
)
def test_no_partner_is_lost(text, message):
    with refused(message):
        quantalloc.read(saved("a.csv", MATRIX), conflicts=saved("b.csv", text))


def test_an_allocation_may_sit_beside_other_columns():
    instance = quantalloc.read(saved("a.csv", "Name,Choice 1,Choice 2\nAda,Art,Golf\nBo,Art,Golf\n"))
    path = saved("b.csv", "No,Name,Choice 1,Placed in\n1,Ada,Art,Golf\n2,Bo,Art,\n")
    assert quantalloc.read_allocation(path, instance) == quantalloc.Allocation([[1], []])


@pytest.mark.parametrize(
    ("text", "copies"),
    [
        ("paper,capacity\nP1,2\n", Range(0, 2)),
        ("Room,Code,Seats\nA,P1,2\n", Range(0, 2)),
        ("Title,Min Size,Max Size\nP1,1,2\n", Range(1, 2)),
        ("id,max_students\np1,2\n", Range(0, 2)),
        ("Thing,Minimum,Capacity\nP1,1,2\nTotal,1,2\n\nAll limits are for this term\n", Range(1, 2)),
        ("paper,max reviews\nP1,2\n", Range(1, 2)),
    ],
)
def test_limits_under_their_usual_headings(text, copies):
    problem = quantalloc.state(saved("a.csv", MATRIX), items=saved("b.csv", text), load="0-3")
    assert problem.instance.item_attributes["copies"] == {"P1": copies}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("paper,Num People\nP1,2\n", "'Num People' looks like a limit; head it copies"),
        ("paper,How many?\nP1,2\n", "looks like a limit"),
        ("paper,capacty\nP1,2\n", "did you mean 'capacity'?"),
        ("paper,conflicts\nP1,Ada Lee\n", "looks like a rule; state it with --conflicts"),
        ("paper,seats,places\nP1,2,3\n", "both 'seats' and 'places' give the capacity"),
        ("paper,seats,copies\nP1,2,3\n", "either a capacity or copies"),
        ("paper,seats\nP1,2\np1,3\n", "is repeated from row 2"),
    ],
)
def test_no_rule_is_dropped(text, message):
    with refused(message):
        quantalloc.read(saved("a.csv", MATRIX), items=saved("b.csv", text))


def test_a_column_that_a_plugin_declares_stays_its_own():
    @frozen
    class Rooms(quantalloc.Constraint):
        name = "rooms"
        item_columns = ("capacity", "seats")

        def violations(self, problem, allocation):
            return iter(())

    items = saved("b.csv", "paper,capacity,seats\nP1,2.5,3\n")
    instance = quantalloc.read(saved("a.csv", MATRIX), items=items, plugins=[Rooms])
    assert instance.item_attributes == {"capacity": {"P1": "2.5"}, "seats": {"P1": "3"}}


def test_a_grid_s_items_are_known_without_their_question():
    path = saved("a.csv", "Name,Rate [Art],Rate [Golf]\nAda,1,3\n")
    instance = quantalloc.read(path, items=saved("b.csv", "club,capacity\nArt,2\n"))
    assert instance.item_attributes == {"copies": {"Rate [Art]": Range(0, 2)}}


def test_capacities_without_a_load_ask_for_one():
    with pytest.raises(quantalloc.InputError, match=r"^the papers' own limits .* --load 1") as caught:
        quantalloc.solve(saved("a.csv", MATRIX), items={"P1": {"capacity": 2}})
    assert caught.value.option == "load"


def test_an_optimum_that_assigns_nothing_says_so():
    def notes(load):
        return "".join(quantalloc.solve(saved("a.csv", MATRIX), chores=True, load=load, copies="0-1").notes)

    assert "assigns nothing" in notes("0-1")
    assert "assigns nothing" not in notes(1)
