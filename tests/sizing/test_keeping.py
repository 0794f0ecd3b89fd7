"""Saving loses nothing of the user's."""

import io
import itertools
import math
import os
import shutil
import stat
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.styles import PatternFill
from openpyxl.workbook.defined_name import DefinedName
from PIL import Image as Bitmap
from support import bracket, uncertain_bracket

from spcabench import InputError, InputWarning, draw_truss, load_truss, save_design
from spcabench.families.truss.files.tables import write_tables
from spcabench.reporting.figures import fonts


def picture():
    Bitmap.new("RGB", (2, 2)).save(content := io.BytesIO(), "png")
    return Image(content)


ADDITIONS = {
    "sheet 'a'": lambda book: book.create_sheet("a").add_chart(BarChart()),
    "sheet 'b'": lambda book: book.create_sheet("b").add_image(picture()),
    "sheet 'c'": lambda book: book.create_chartsheet("c").add_chart(BarChart()),
    "picture on sheet 'bars'": lambda book: book["bars"].add_chart(BarChart()),
    "a comment": lambda book: setattr(book["bars"]["A2"], "comment", Comment("mine", "me")),
    "a formula": lambda book: book["nodes"].cell(2, 2, "=0*1"),
    "cell H2 on sheet 'nodes'": lambda book: book["nodes"].cell(2, 8, "mine"),
    "cell A9 on sheet 'nodes'": lambda book: book["nodes"].cell(9, 1, 5),
    "name 'span'": lambda book: book.defined_names.add(DefinedName("span", attr_text="nodes!B2")),
    "colours": lambda book: setattr(book["bars"]["A2"], "fill", PatternFill("solid", "FFFF00")),
}


def test_a_workbook_is_replaced_only_if_nothing_was_added():
    truss, path = load_truss(bracket()), Path("a.xlsx")
    save_design(truss, "saved.xlsx")
    for words, add in ADDITIONS.items():
        add(book := openpyxl.load_workbook("saved.xlsx"))
        book.save(path)
        before = path.read_bytes()
        with pytest.raises(InputError, match=f"would destroy .*{words}"):
            save_design(truss, path)
        assert path.read_bytes() == before
    book = openpyxl.load_workbook("saved.xlsx")
    book["nodes"]["B4"], _ = 5, book.create_sheet("empty")
    book.save(path)
    with pytest.warns(InputWarning, match="sheet 'nodes' has changed .* kept as a-edited-1.xlsx"):
        save_design(truss, path)
    assert load_truss(path).nodes[2, 0] == 4
    assert load_truss("a-edited-1.xlsx").nodes[2, 0] == 5


@pytest.mark.parametrize("target", ["a/", "a.xlsx"])
def test_a_save_that_was_not_edited_is_replaced_without_a_copy(target):
    for area in 1 / 3, 2:
        save_design(load_truss(bracket(areas=area, name="St\xfctze")), target)
    assert not list(Path().rglob("*edited*"))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("bars", "area", "area,# mine"), ("settings", "1000", "2000"), ("results", "0,", "7,")],
)
def test_an_edited_table_of_a_folder_is_kept_as_a_copy(name, old, new):
    save_design(truss := load_truss(bracket(areas=1)), "a/")
    saved = (file := Path(f"a/{name}.csv")).read_text()
    for n in 1, 2:
        file.write_text(edited := saved.replace(old, new * n))
        with pytest.warns(InputWarning, match=f"kept as {name}-edited-{n}.csv.bak") as caught:
            save_design(truss, "a/")
        assert len(caught) == 1 and file.read_text() == saved
        assert Path(f"a/{name}-edited-{n}.csv.bak").read_text() == edited


@pytest.mark.parametrize(
    ("buckling", "column"), [("round", "diameter (mm)"), ({"k": 4}, "second moment (mm4)")]
)
def test_a_section_is_measured_in_the_unit_of_the_areas(buckling, column):
    units = {"length": "m", "force": "kN", "area": "mm2", "modulus": "GPa", "stress": "MPa"}
    save_design(load_truss(bracket(areas=100 * math.pi, buckling=buckling, units=units)), "a.csv")
    expected = 20 if buckling == "round" else 4 * 100**2
    assert pd.read_csv("a.csv")[column].tolist() == pytest.approx([expected] * 2)


@pytest.mark.parametrize("name", ["a.json", "a.yaml", "a.csv", "a.xlsx", "a.svg", "a/bars.csv"])
def test_a_link_is_followed_a_mode_is_kept_and_a_protected_file_is_refused(name):
    truss, target, real = load_truss(bracket(areas=1)), name.removesuffix("bars.csv"), Path("real")
    if "/" in name:
        save_design(truss, target)
        os.remove(name)
    real.touch()
    Path(name).symlink_to(real.resolve())
    real.chmod(0o440)
    with pytest.raises(InputError, match="read-only"):
        save_design(truss, target)
    real.chmod(0o640)
    save_design(truss, target)
    assert Path(name).is_symlink() and real.read_bytes()
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


@pytest.mark.parametrize("earlier", [False, True])
def test_a_save_that_is_killed_at_any_step_is_finished_by_repeating_it(earlier, monkeypatch):
    old, new = load_truss(uncertain_bracket(name="old")), load_truss(bracket(name="new", areas=2))
    folder, results, steps = Path("a"), {"results": [["x"]]}, itertools.count()

    def contents(place):
        return {file.name: (file.read_bytes(), file.stat().st_mode) for file in place.iterdir()}

    def copying(step):  # A copy made before a step is what a kill at that moment would leave.
        def spy(*arguments, **settings):
            shutil.copytree(folder, f"killed{next(steps)}")
            return step(*arguments, **settings)

        return spy

    folder.mkdir()
    (folder / "mine.txt").write_text("mine")
    if earlier:
        write_tables(old, folder, results)
        (folder / "bars.csv").chmod(0o600)
    with monkeypatch.context() as patch:
        for owner, step in (Path, "replace"), (Path, "unlink"), (os, "fsync"):
            patch.setattr(owner, step, copying(getattr(owner, step)))
        write_tables(new, folder, results)
    killed = list(Path().glob("killed*"))
    assert len(killed) >= 15 and not list(folder.glob(".*"))
    for place in killed:
        if (place / "nodes.csv").exists():
            found = load_truss(place)
            whole = [("old", True, True), ("new", False, False)]
            assert (found.name, found.robust, found.areas is None) in whole
        write_tables(new, place, results)
        assert contents(place) == contents(folder)


def test_a_table_that_the_user_added_to_a_saved_folder_is_not_cleared():
    save_design(truss := load_truss(bracket()), "a/")
    Path("a/Load combinations.csv").write_text("mine")
    with pytest.raises(InputError, match=r"would destroy Load combinations\.csv"):
        save_design(truss, "a/")


def test_a_csv_is_the_folders_table_of_results():
    truss = load_truss(bracket(bars={"Stütze": [0, 2], "拉杆": [1, 2]}, areas=1))
    for target in "a.csv", "a/":
        save_design(truss, target)
    assert Path("a.csv").read_bytes() == Path("a/results.csv").read_bytes()
    assert Path("a.csv").read_bytes().startswith(b"\xef\xbb\xbfbar,")


def test_a_name_gets_a_font_that_has_its_letters_or_a_warning(monkeypatch):
    monkeypatch.setattr(fonts, "_installed", lambda: ["STIXGeneral"])  # It comes with matplotlib.
    monkeypatch.setattr(fonts, "_family_with", fonts._family_with.__wrapped__)
    plot = draw_truss(load_truss(bracket(bars={"\u210a": [0, 2], "拉杆": [1, 2]})))
    with pytest.warns(InputWarning, match="^'拉杆' cannot be drawn"):
        plot.render("pdf")
    (label,) = [text for text in plot.figure.axes[0].texts if text.get_text() == "\u210a"]
    assert "STIXGeneral" in label.get_fontfamily()
