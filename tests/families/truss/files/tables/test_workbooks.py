"""Workbooks as spreadsheets and libraries save them."""

import datetime
import random
import zipfile

import pytest
from support import ROOT

from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.reading import read_truss
from spcabench.families.truss.files.tables import read_tables
from spcabench.families.truss.files.tables.storage import workbook as workbooks

pytestmark = pytest.mark.filterwarnings(
    "error::spcabench.core.errors.InputWarning", "ignore::spcabench.core.errors.InputNote"
)

SAVED = ROOT / "tests/data/workbooks"
NODES = "xl/worksheets/sheet2.xml"


def repacked(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {one: archive.read(one) for one in archive.namelist()}
    changed = change(parts.get(name, b""))
    assert changed != parts.get(name)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for one, content in (parts | {name: changed}).items():
            archive.writestr(one, content)
    return path


@pytest.mark.parametrize("writer", ["libreoffice", "xlsxwriter"])
def test_a_workbook_with_titles_units_formulas_and_merged_cells(writer):
    truss = read_truss(SAVED / f"{writer}.xlsx")
    assert truss.node_ids == truss.bar_ids == (1, 2, 3)
    assert truss.nodes.tolist() == [[0, 0], [4, 0], [2, 1.5]]
    assert truss.fixed.tolist() == [[True, True], [False, True], [False, False]]
    assert truss.group.tolist() == [0, 1, 1]
    assert [(case.name, case.forces[2].tolist()) for case in truss.load_cases] == [
        ("snow", [0, -10000])
    ]
    assert truss.youngs_modulus[0] == 2.1e11


def test_the_zero_that_a_library_stores_for_a_formula_is_not_its_value():
    with pytest.raises(InputError, match="'Nodes', row 6: x is a formula whose value was never"):
        read_truss(SAVED / "xlsxwriter-not-computed.xlsx")


def test_numbers_as_text_and_any_suffix(workbook, folder):
    path = workbook(nodes={"A2": "1.0", "B3": " 4\xa0", "C4": "1,5"}, loads={"D2": "\u221210000"})
    assert read_truss(path.rename("truss.dat")).document == read_truss(folder()).document


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"B4": "=B3/2"}, "x is a formula whose value was never computed"),
        ({"D4": '=""'}, "fixed is a formula"),
        ({"B4": "#DIV/0!"}, "x holds the spreadsheet's error #DIV/0!"),
        ({"C4": datetime.date(2026, 5, 1)}, "y is a date"),
        ({"A4": datetime.date(2026, 2, 1)}, "id is a date"),
        ({"C4": "1,500"}, "y is ambiguous"),
        ({"C4": True}, "y must be a number, not 'TRUE'"),
    ],
)
def test_a_cell_without_a_usable_value(workbook, cells, message):
    with pytest.raises(InputError, match=f"truss.xlsx: sheet 'nodes', row 4: {message}"):
        read_truss(workbook(nodes=cells))


def test_units_in_number_formats_are_checked(workbook):
    def formatted(sheet, row, pattern):
        def edit(book):
            book["nodes"]["B3"].number_format = "0.00\\ \\m"
            book["loads"]["D2"].number_format = '#,##0 "N";[Red]-#,##0 "N"'
            book["settings"]["B4"].number_format = '0 "Pa"'
            book.create_sheet("uncertainty").append(["node", "radius"])
            book["uncertainty"].append([3, 0.1])
            book.create_sheet("combinations").append(["combination", "factor", "case"])
            book["combinations"].append(["ultimate", 1.5, "snow"])
            book[sheet].cell(row, 2).number_format = pattern

        return workbook(edit)

    assert read_truss(formatted("combinations", 2, "0%")).load_cases[0].forces[2, 1] == -15000
    with pytest.raises(InputError, match="'uncertainty', cell B2: radius is in %, but that is no"):
        read_truss(formatted("uncertainty", 2, "0%"))
    with pytest.raises(InputError, match="cell B2: youngs_modulus is in kN, but that is no unit"):
        read_truss(formatted("settings", 2, '0" kN"'))


def test_only_other_sheets_with_cells_get_a_warning(workbook):
    def add(book):
        for name in ("Sums", "results", "results snow", "Notes"):
            book.create_sheet(name)["A1"] = "=1"

    with pytest.warns(InputWarning, match="such a name: sheet 'Sums'$"):
        read_truss(workbook(add))


def test_far_cells_and_wide_ranges_cost_nothing(workbook):
    path = workbook(nodes={"A9": "# far"})
    far = b'<mergeCells><mergeCell ref="A1:A1"/><mergeCell ref="E1:XFD1048576"/></mergeCells>'
    repacked(path, NODES, lambda xml: xml.replace(b"A1:D9", b"A1:XFD1048576"))
    repacked(path, NODES, lambda xml: xml.replace(b'"A9"', b'"XFD999999999"'))
    repacked(path, NODES, lambda xml: xml.replace(b"</sheetData>", b"</sheetData>" + far))
    assert len(read_truss(path).nodes) == 3


def test_the_limit_on_size_holds_unpacked(workbook):
    path = repacked(workbook(), NODES, lambda xml: xml + b" " * 64_000_000)
    assert path.stat().st_size < 100_000
    with pytest.raises(
        InputError, match="unpacked, the workbook is larger than the limit of 64 MB"
    ):
        read_tables(path)


def test_the_limit_on_values_holds_before_parsing(workbook, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_VALUES", 5000)
    path = workbook()
    read_tables(path)
    with pytest.raises(InputError, match="more than the limit"):
        read_tables(repacked(path, NODES, lambda xml: b"<c/>" * 5000))


def test_xml_entities_are_not_expanded(workbook):
    declared = b'<!DOCTYPE worksheet [<!ENTITY four "4">]>'
    path = repacked(workbook(), NODES, lambda xml: declared + xml.replace(b">4<", b">&four;<"))
    with pytest.raises(InputError, match=r"damaged .EntitiesForbidden"):
        read_tables(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xlsx", b"", "the file is empty"),
        ("a.xlsx", b"id,x,y", "this is not a workbook"),
        ("a.xlsx", b"PK\3\4 cut short", "the workbook is damaged"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "encrypted.*no password"),
        ("~$a.xlsx", b"owner", "lock file; give a.xlsx"),
        *((f"a.{kind}", b"", r"save it as an Excel workbook") for kind in ("xls", "ODS", "xlsb")),
    ],
)
def test_other_files_get_advice(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_truss(tmp_path / name)


@pytest.mark.filterwarnings("ignore::spcabench.core.errors.InputWarning")
@pytest.mark.parametrize("part", [NODES, "xl/workbook.xml", "xl/styles.xml", "[Content_Types].xml"])
def test_a_part_that_is_cut_short_is_an_input_error(workbook, part):
    cut = random.Random(part).randrange(50, 300)
    with pytest.raises(InputError, match="damaged"):
        read_tables(repacked(workbook(), part, lambda xml: xml[:cut]))
