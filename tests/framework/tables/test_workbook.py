import re
import zipfile

import pytest
import xlsxwriter

import quantalloc
from files import excel_xml, refused, saved, table_of
from quantalloc.tables import archives, extent

ROWS = [["agent", "x", 7], ["Zoë", 1.234, "conflict"], ["007", None, "0,5"]]
TABLE = {"Zoë": {"x": 1.234, "7": "conflict"}, "007": {"x": None, "7": 0.5}}


def xlsx(top=0, left=0, **sheets):
    with xlsxwriter.Workbook("a.xlsx") as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(top + number, left, row)
    return "a.xlsx"


def ods(rows):
    spaces = " ".join(f'xmlns:{s}="urn:oasis:names:tc:opendocument:xmlns:{s}:1.0"' for s in ("office", "table", "text"))
    with zipfile.ZipFile("a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return "a.ods"


def ods_cell(cell, more=""):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, str):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{cell}</text:p></table:table-cell>'
    return f'<table:table-cell office:value-type="float" office:value="{cell}" {more}/>'


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 2)])
def test_xlsx_anywhere_on_the_sheet(top, left):
    assert table_of(quantalloc.read(xlsx(top, left, S=ROWS))) == TABLE


def test_places_are_those_that_the_spreadsheet_shows():
    with refused("a.xlsx, row 6, column 4 ('x'): 'abc'"):
        quantalloc.read(xlsx(3, 2, S=[["agent", "x"], ["A", 1], ["B", "abc"]]))


def test_ods():
    rows = "".join(f"<table:table-row>{''.join(map(ods_cell, row))}</table:table-row>" for row in ROWS)
    assert table_of(quantalloc.read(ods(rows))) == TABLE


def test_choice_of_sheet():
    path = xlsx(Empty=[], First=[["agent", "x"], ["A", 1]], Second=ROWS, Agents=[["agent", "load"], ["A", 1]])
    instance = quantalloc.read(path, agents=path)
    assert (instance.agents, instance.agent_attributes) == (("A",), {"load": {"A": (1, 1)}})
    assert "read the sheet 'First'" in instance.notes[0]
    assert table_of(quantalloc.read(path, sheet="second")) == table_of(quantalloc.read(path, sheet="3")) == TABLE
    with refused("--sheet", "did you mean 'Second'?"):
        quantalloc.read(path, sheet="Secnod")
    with refused("sheet 1 is empty"):
        quantalloc.read(path, sheet=1)


def test_a_failed_formula_is_not_a_blank():
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["agent", "x"])
        sheet.write(1, 0, "A")
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")
    with refused("cell B2: its formula ends in an error"):
        quantalloc.read("a.xlsx")


def test_small_workbooks_that_would_fill_memory_are_refused():
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "agent")
        sheet.write("XFD1048576", 1)
    with refused("1,048,576 rows × 16,384 columns is over the limit"):
        quantalloc.read("a.xlsx")
    wide = ods_cell(1, 'table:number-columns-repeated="16000"')
    with refused("over the limit"):
        quantalloc.read(ods(f'<table:table-row table:number-rows-repeated="1000000">{wide}</table:table-row>'))


def test_unpacked_size_and_damage(monkeypatch):
    with refused("damaged"):
        quantalloc.read(saved("b.xlsx", b"PK\x03\x04 and no more"))
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    with refused("a.xlsx, unpacked", "over the limit"):
        quantalloc.read(xlsx(S=ROWS))


def test_a_point_in_a_text_cell_may_mark_thousands():
    path = xlsx(S=[["agent", "x", "y", "z"], ["A", 1.234, "1.234", "0,5"]])
    assert quantalloc.read(path, decimal="comma").values.tolist() == [[1.234, 1234, 0.5]]
    with refused("column 3 ('y')", "--decimal"):
        quantalloc.read(path)
    assert quantalloc.read(xlsx(S=[["agent", "x"], ["A", "1.200"]])).values.tolist() == [[1.2]]
    assert quantalloc.read([[1.234, "1.234", 7]], decimal="comma", scores="7=0").values.tolist() == [[1.234, 1234, 0]]


def test_a_formula_that_was_never_worked_out_is_not_a_blank():
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["agent", "x", "y"])
        sheet.write(1, 0, "A")
        sheet.write_formula(1, 1, "=1+1", None, 2)
        sheet.write_formula(1, 2, "=1+2", None, "")
    with refused("cell C2: its formula has no saved result"):
        quantalloc.read("a.xlsx")


@pytest.mark.parametrize(
    "kind",
    ['office:value-type="string" calcext:value-type="error"', 'office:value-type="float" office:value="0"'],
)
def test_a_failed_formula_in_ods(kind):
    failed = f'<table:table-cell table:formula="of:=1/0" {kind}><text:p>#DIV/0!</text:p></table:table-cell>'
    rows = (ods_cell("agent") + ods_cell("x"), ods_cell("A") + failed)
    with refused("row 2, column 2: its formula ends in an error"):
        quantalloc.read(ods("".join(f"<table:table-row>{row}</table:table-row>" for row in rows)))


def rewritten(path, member, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    assert re.search(old, members[member])
    members[member] = re.sub(old, new, members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path


def test_the_placeholder_of_a_formula_is_not_a_zero():
    path = xlsx(S=[["agent", "x", "y"], ["A", 0, "=B2+4"]])
    with refused("a.xlsx, cell C2: its formula has no saved result") as caught:
        quantalloc.read(path)
    assert (caught.value.file, caught.value.row, caught.value.column) == ("a.xlsx", 2, 3)
    # A spreadsheet program drops the request to calculate when it saves, and then 0 is the result.
    path = rewritten(xlsx(S=[["agent", "x", "y"], ["A", 0, "=B2"]]), "xl/workbook.xml", ' fullCalcOnLoad="1"', "")
    assert quantalloc.read(path).values.tolist() == [[0, 0]]


def with_cell(row, column):
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        for number, cells in enumerate(ROWS):
            sheet.write_row(number, 0, cells)
        sheet.write(row - 1, column - 1, 1)
    return "a.xlsx"


@pytest.mark.parametrize("addressed", [True, False])
@pytest.mark.parametrize("column", [1, 100])
def test_a_far_cell_is_refused_before_the_sheet_is_loaded(column, addressed):
    path = with_cell(900_000, column)
    if not addressed:
        rewritten(path, "xl/worksheets/sheet1.xml", '<c r="A\\d+"', "<c")
    with refused("a.xlsx, row 900000: a cell here stretches the sheet to 900,000 rows") as caught:
        quantalloc.read(path)
    assert caught.value.row == 900_000


def test_a_far_column_and_a_far_cell_in_ods():
    with refused("column 16000: a cell here stretches"):
        quantalloc.read(with_cell(100, 16_000))
    row = f"<table:table-row>{ods_cell(1) * 3}</table:table-row>"
    with refused("a.ods, sheet 'S', row 900002: a cell here stretches"):
        quantalloc.read(ods(f'{row}<table:table-row table:number-rows-repeated="900000"/>{row}'))


def test_a_far_cell_that_holds_nothing_costs_nothing():
    path = rewritten(with_cell(900_000, 100), "xl/worksheets/sheet1.xml", '(r="CV900000">)<v>1</v>', r"\1")
    assert table_of(quantalloc.read(path)) == TABLE


def test_a_thinly_filled_matrix_is_read_up_to_a_point(monkeypatch):
    monkeypatch.setattr(extent, "SMALL_AREA", 100)
    path = xlsx(S=[["agent", *(f"i{k}" for k in range(30))], *([f"a{k}", *[None] * k, 1] for k in range(30))])
    assert quantalloc.read(path).values.diagonal().tolist() == [1] * 30
    monkeypatch.setattr(extent, "MAX_CELLS_PER_FILLED", 10)
    with refused("only 91 cells of its 31 rows × 31 columns are filled; write a list"):
        quantalloc.read(path)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16"])
def test_excel_xml(codec):
    rows = (
        '<Row ss:Index="2"><Cell ss:MergeAcross="1"><Data ss:Type="String">Marks</Data></Cell></Row>'
        '<Row><Cell><Data ss:Type="String">agent</Data></Cell>'
        '<Cell><ss:Data ss:Type="String" xmlns="http://www.w3.org/TR/REC-html40"><B>x</B></ss:Data></Cell>'
        '<Cell><Data ss:Type="Number">7.0</Data><Comment><Data>a remark</Data></Comment></Cell></Row>'
        '<Row><Cell><Data ss:Type="String"><![CDATA[Zoë]]></Data></Cell>'
        '<Cell ss:Formula="=1.234"><Data ss:Type="Number">1.234</Data></Cell>'
        '<Cell><Data ss:Type="String">conflict</Data></Cell></Row>\n'
        '<Row><Cell><Data ss:Type="String">007</Data></Cell>'
        '<Cell ss:Index="3"><Data ss:Type="String">0,5</Data></Cell></Row>'
    )
    instance = quantalloc.read(saved("a.xls", excel_xml(Empty="", Marks=rows), codec))
    assert table_of(instance) == TABLE
    assert any("begins at row 3" in note for note in instance.notes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('<Row><Cell ss:Index="2"><Data ss:Type="Error">#N/A</Data></Cell></Row>', "row 1, column 2: its formula ends"),
        ('<Row><Cell ss:Formula="=1"/></Row>', "row 1, column 1: its formula has no saved result"),
        ('<Row ss:Index="900000"><Cell ss:Index="9"><Data>x</Data></Cell></Row>', "row 900000: a cell here stretches"),
        ('<Row/><Row ss:Index="1"/>', "out of order"),
        ("<Row>", "damaged"),
    ],
)
def test_faults_in_excel_xml(row, message):
    with refused(message):
        quantalloc.read(saved("a.xls", excel_xml(S=row)))


def test_a_line_break_in_a_name():
    assert quantalloc.read(xlsx(S=[["agent", "x"], ["A\r\nB", 1]])).agents == ("A\nB",)
