from fractions import Fraction

import pytest

import quantalloc
from files import refused, saved, table_of

TABLE = {"Zoë": {"007": 1.5, "NA": "conflict"}, "Smith, J": {"007": None, "NA": -2}}


@pytest.mark.parametrize(
    "text",
    [
        'agent,007,NA\nZoë,1.5,conflict\n"Smith, J",,-2\n',
        ',007,NA\nZoë,"1,5",CONFLICT\n"Smith, J",,−2',
        "Lehrer;007;NA\nZoë;1,5; Conflict \nSmith, J;;-2\n",
        "sep=;\nagent;007;NA\nZoë;1,50;conflict\nSmith, J;;-2\n",
        "agent\t007\tNA\nZoe\u0308\t150%\tconflict\nSmith, J\t \t-2e0\n",
        'Our classes\n\n agent , 007 , NA \n\n Zoë , 1.5 , conflict\n,,\n "Smith, J", ,-2\n\n',
        'Classes, autumn\nagent,007,NA\nZoë,1.5,conflict\n"Smith, J",,-2\n',
        ',Classes,,,,\n,,,,,\n,agent,007,,NA,\n,Zoë,1.5,,conflict,\n,"Smith, J",,,-2,\n',
        '007,NA,Name\n1.5,conflict,Zoë\n,-2,"Smith, J"\n',
        'Reviewer ID,Paper ID,Score\nZoë,007,1.5\nZoë,NA,conflict\n"Smith, J",NA,-2\nZoë,007,1.50\n',
        "Bids\nVALUE;Item;comment;Agent\n1,5;007;;Zoë\nconflict;NA;a, b; Zoë\n-2;NA;;Smith, J\n",
        'teacher,student,fit\nZoë,007,1.5\nZoë,NA,conflict\n"Smith, J",NA,-2\n',
    ],
)
def test_every_way_of_saving_gives_the_same_table(text):
    assert table_of(quantalloc.read(saved("a.csv", text))) == TABLE


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("A,x,1\nB,y,2\n", {"columns": "1,2,3"}),
        ("A,x,1\nB,y,2\n", {"format": "list"}),
        ("1,x,A\n2,y,B\n", {"columns": [3, 2, 1]}),
        ("wer,was,wert\nA,x,1\nB,y,2\n", {"columns": "1,2,3"}),
        ("was,n,wer,wert\nx,5,A,1\ny,5,B,2\n", {"columns": "Wer, was, wert"}),
        ("agent,item,value\nx,A,1\ny,B,2\n", {"transpose": True}),
        ("agent,item,value\nA,x,Good\nB,y, best\n", {"scores": "good=1,BEST=2"}),
        ("agent,item,value\nA,x,2\nB,y,1\nA,y,NA\n", {"scores": {1: 2, 2: 1, "na": "blank"}}),
    ],
)
def test_input_options(text, options):
    instance = quantalloc.read(saved("a.csv", text), **options)
    assert table_of(instance) == {"A": {"x": 1, "y": None}, "B": {"x": None, "y": 2}}


def test_quantile_column_and_nouns():
    instance = quantalloc.read(saved("a.csv", "Teacher/Student,x, Quantile\nA,1,40%\nB,2,\nC,3,0.666666666666667\n"))
    assert instance.items == ("x",)
    assert instance.agent_attributes == {"quantile": {"A": Fraction(2, 5), "C": Fraction(2, 3)}}
    assert (instance.agent_noun, instance.item_noun) == ("teacher", "student")


def test_a_quantile_row_serves_a_transposed_matrix():
    instance = quantalloc.read(saved("a.csv", ",A,B\nquantile,0,1\nx,1,2\n"), transpose=True)
    assert table_of(instance) == {"A": {"x": 1}, "B": {"x": 2}}
    assert instance.agent_attributes == {"quantile": {"A": 0, "B": 1}}


def test_one_name_on_both_sides_and_a_matrix_without_names():
    assert table_of(quantalloc.read(saved("a.csv", ",1,2\n1,5,6\n"))) == {"1": {"1": 5, "2": 6}}
    assert table_of(quantalloc.read(saved("a.csv", "5,6\n"), format="matrix:names=false")) == {"0": {"0": 5, "1": 6}}


@pytest.mark.parametrize(
    ("cells", "decimal", "values"),
    [
        ("1,234;0,5", None, [1.234, 0.5]),
        ("1,234;5", "comma", [1.234, 5]),
        ("1,234;5", "point", [1234, 5]),
        ("1.234;0,5", "comma", [1234, 0.5]),
        ("1.234,5;1 000", None, [1234.5, 1000]),
        ("０．５;－１", None, [0.5, -1]),
        ("1,234.5;1,000,000", None, [1234.5, 1e6]),
        ("0.1234567890123456;9007199254740992", None, [0.1234567890123456, 2**53]),
    ],
)
def test_spellings_of_numbers(cells, decimal, values):
    assert quantalloc.read(saved("a.csv", f"agent;x;y\nA;{cells}\n"), decimal=decimal).values.tolist() == [values]


def test_a_late_decimal_comma_puts_an_early_point_in_doubt():
    rows = "".join(f"A\t{item}\t1.234\n" for item in range(2000))
    with refused("row 2002", "--decimal"):
        quantalloc.read(saved("a.tsv", f"agent\titem\tvalue\n{rows}B\tx\t0,5\n"))


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
def test_a_long_file_is_read_as_strictly_as_a_short_one(delimiter, mark):
    cells = ["" if row % 7 == 0 else "conflict" if row % 11 == 0 else f"{row}{mark}25" for row in range(4000)]
    text = f"agent{delimiter}item{delimiter}value\n" + "".join(
        f"A{delimiter}{row}{delimiter}{cell}\n" for row, cell in enumerate(cells)
    )
    expected = [None if row % 7 == 0 else "conflict" if row % 11 == 0 else row + 0.25 for row in range(4000)]
    assert list(table_of(quantalloc.read(saved("a.csv", text)))["A"].values()) == expected
    for bad in ("nan", "-inf", "1_0", "9007199254740993"):
        with refused("row 4002"):
            quantalloc.read(saved("a.csv", text + delimiter.join(["B", "x", bad])))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("agent,x\nA,1\nTotal,1\n", "'Total' is read as a name"),
        ("agent,x\nA,1\nB,2\nTotal,4\n", "'Total' is read as a name"),
        ("agent\tx\nA\t1.200\n", "if the point marks thousands, give --decimal comma"),
        ("agent,load,x\nA,1,1\n", "a setting belongs in --agents"),
        ("agent,x\nA,1\nDraft of May,\n", "blank in the row of 'Draft of May'"),
        ("student,project,cost\nA,x,1\n", "a lower cost counts as better only under --chores"),
        ("Reviewers, autumn, 2024\nagent,item,value\nA,x,1\n", "the table begins at row 2"),
    ],
)
def test_likely_mistakes_are_pointed_out(text, note):
    assert note in "\n".join(quantalloc.read(saved("a.csv", text)).notes)


def test_a_space_that_does_not_break_makes_no_second_name():
    assert quantalloc.read(saved("a.csv", "agent,item,value\nA\xa0B,x,1\nA B,y,2\n")).agents == ("A B",)


def test_what_was_assumed_is_reported():
    path = saved("a.csv", "Bids\nagent,item,bid,why\nA,x,yes,\nA,y,maybe,\n")
    instance = quantalloc.read(path, scores="yes=5,no=-1")
    assert instance.values.tolist() == [[5, 2]]
    notes = "\n".join(instance.notes)
    for part in ("title", "no cell says 'no'", "maybe=2", "2 rows, which name 1 agent and 2 items", "'why'"):
        assert part in notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("agent,x,y\nA,1\nB,1,2\n", {}, "a.csv, row 2: it has 2 cells, but row 1 has 3"),
        ("agent,x,y\nA,1,2\n\nB,1,2,3\n", {}, "a.csv, row 4: it has 4 cells, but row 1 has 3"),
        (",x,y\nA,1,2,3\nB,1,2,3\n", {}, "row 2: it has 4 cells"),
        ("x,y,z\nA,1,2,3\nB,1,2,3\n", {}, "row 2: it has 4 cells"),
        ("agent,x,,y\nA,1,2,3\n", {}, "row 2, column 3: '2' is in a column that has no name"),
        ("agent,x,y\nA,1,2\nB,abc,2\n", {}, "row 3, column 2 ('x'): 'abc' is not a number"),
        ("agent,x,y\nA,abc,2\n", {}, "row 2, column 2 ('x'): 'abc' is not a number"),
        ("agent,x\nA,1_0\n", {}, "'1_0' is not a number"),
        ("agent,x\nA,nan\n", {}, "--scores 'nan=blank'"),
        ("agent,x\nA,-inf\n", {}, "row 2, column 2 ('x'): infinity"),
        ("agent,x\nA,1e999\n", {}, "beyond ±1e+100"),
        ("agent,x\nA,9007199254740993\n", {}, "too many digits"),
        ('agent,x\nA,"1,234"\n', {}, "may be 1.234 or 1234; give --decimal"),
        ("agent,x\nA,0.5\n", {"decimal": "comma"}, "not a number with a decimal comma"),
        ("agent,x,y\nA,1,2\nA ,1,3\n", {}, "rows 2 and 3: the name 'A' is repeated"),
        ("agent,x,x\nA,1,2\n", {}, "columns 2 and 3: the name 'x' is repeated"),
        ("agent,x\n,1\nB,2\n", {}, "row 2, column 1 ('agent'): the name is missing"),
        ("agent,x,quantile\nA,1,1.5\n", {}, "row 2, column 3 ('quantile'): the quantile 1.5 is outside"),
        ("agent,x,quantile\nA,1,02-Jan\n", {}, "is a date"),
        ("reviewer,paper\nA,1\n", {}, "no column of values"),
        ("agent,x\n", {}, "no row below the header"),
        ("A,x,1\nB,y,2\n", {}, "three columns and no header; give --columns"),
        ("1,10,3\n2,11,4\n", {}, "three columns and no header"),
        ("A,1\nB,2\n", {}, "looks like values"),
        ("A,5,1,3\nB,1,2,3\n", {}, "looks like values"),
        ("wer,was,wert\nA,x,1\nB,y,2\n", {}, "--columns"),
        ("agent,item,value\nA,x,1\nB,x,1\n\nA,x,2\n", {}, "rows 2 and 5: agent 'A' and item 'x' are given twice"),
        ("agent,item,value\nA,x,conflict\nA,x,\n", {}, "rows 2 and 3"),
        ("agent,item,value\nA,x,1\nB,,1\n", {}, "row 3, column 2 ('item'): the name is missing"),
        ("agent,item,bid,score\nA,x,1,2\n", {}, "'bid' or 'score'; choose with --columns"),
        ("agent,item,value\nA,x,1\n", {"columns": "agent,itme,value"}, "did you mean 'item'?"),
        ("agent,item,value\nA,x,1\n", {"columns": "1,2,4"}, "column 4"),
        ("agent,x\nA,1\n", {"sheet": "1"}, "--sheet: it does not apply to a.csv"),
        ("agent,x\nA,1\n", {"columns": "1,2,3", "format": "matrix"}, "--columns: it does not apply"),
        ("agent,x\nA,1\n", {"scores": "yes=3"}, "--scores: no cell of a.csv says 'yes'"),
        ("agent,x\nA,yes\n", {"scores": "yes"}, "--scores: write word=number"),
        ("agent,x\nA,1\n", {"format": "matirx"}, "did you mean 'matrix'"),
    ],
)
def test_bad_tables(text, options, message):
    with refused(message):
        quantalloc.read(saved("a.csv", text), **options)


@pytest.mark.parametrize(
    "text",
    [
        "teacher,x,y,Total\nA,1,2,3\nB,4,conflict,4\nTotal,5,2,7\nAverage,2.5,2,\n",
        "teacher,quantile,x,y\nA,1,1,2\nB,1,4,conflict\nSum,2,5,2\n",
        "No,Teacher,x,y\n1,A,1,2\n2,B,4,conflict\n",
        "Timestamp,Name,x,y\n2024/01/02 10:00,A,1,2\n2024/01/02 10:05,B,4,conflict\n",
        "user name,user id,item,value\nAl,A,x,1\nAl,A,y,2\nAl,B,x,4\nAl,B,y,conflict\n",
        "agent,item,value,Conflict\nA,x,1,\nA,y,2,no\nB,x,4,0\nB,y,9,yes\n",
    ],
)
def test_further_rows_and_columns_that_people_keep(text):
    instance = quantalloc.read(saved("a.csv", text))
    assert table_of(instance) == {"A": {"x": 1, "y": 2}, "B": {"x": 4, "y": "conflict"}}
    assert instance.notes
