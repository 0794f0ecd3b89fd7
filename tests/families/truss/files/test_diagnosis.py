import json
import re
from pathlib import Path

import pytest
from support import ROOT, bracket

import spcabench
from spcabench import InputError, InputWarning

TRUSSES = ROOT / "tests" / "data" / "trusses"
YAML = (TRUSSES / "named.yaml").read_text()
JSON = (TRUSSES / "buckling_tube.json").read_text()
SUFFIXES = [".json", ".yaml", ".txt"]
SLIENTRUSS = {
    "joint": [[[0, 0], "PIN"], [[0, 3], "PIN"], [[4, 0], "NO"]],
    "force": [[2, [9, 9]], [2, [0, -30]], [2, [0, 0]]],
    "member": [[[0, 2], [1, 100, 2]], [[1, 2], [2, 100, 2]]],
}
OLDER = {key: dict(enumerate(SLIENTRUSS[key])) for key in ("joint", "member")}


def load(text, suffix):
    Path(f"t{suffix}").write_text(text, "utf-8")
    return spcabench.load_truss(f"t{suffix}")


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".inp", ".bdf"])
@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("*HEADING\nTruss\n*NODE\n1, 0., 0.\n*ELEMENT, TYPE=T2D2\n1, 1, 2\n", "Abaqus"),
        ("** nodes: 2\n*Node, nset=all\n1, 0., 0.\n", "Abaqus"),
        ("$ Title: a truss\nSOL 101\nCEND\nBEGIN BULK\nENDDATA\n", "Nastran"),
        ("GRID           1              0.      0.      0.\n", "Nastran"),
        ("GRID*                  1                              0.\n*             0.\n", "Nastran"),
        ("grid,1,,0.,0.,0.\ncrod,1,1,1,2\n", "Nastran"),
        ("*KEYWORD\n*NODE\n1, 0., 0., 0.\n", "LS-DYNA"),
        (json.dumps(OLDER | {"force": {"2": [0, -30]}}), "older layout of slientruss3d"),
    ],
    ids=lambda value: value[:12],
)
def test_a_foreign_file_is_named(text, name, suffix):
    with pytest.raises(InputError, match=f"this is .*{name}.*reads truss format 1 as JSON or YAML"):
        load(text, suffix)


def test_a_fault_in_our_file_is_not_blamed_on_its_description():
    text = "description: |\n  From // this\xa0: \n  *NODE\n  GRID 1\n" + YAML
    assert load(text, ".yaml").node_ids == ("A", "B", "top")
    with pytest.raises(InputError, match=r"density must be positive, not 0$"):
        load(text.replace("7850", "0"), ".yaml")


@pytest.mark.parametrize(("text", "suffix"), [(YAML, ".yaml"), (JSON, ".json"), (JSON, ".yaml")])
def test_a_no_break_space_anywhere_is_harmless_or_named_with_its_line(text, suffix):
    def essence(truss):
        return truss.node_ids, truss.bar_ids, truss.bars.tolist(), truss.case_id(0)

    clean, refused = essence(load(text, suffix)), 0
    places = [(at.start(), at.end()) for at in re.finditer(r' |(?="?:)|(?<=:)', text)]
    for start, end in places:
        try:
            assert essence(load(f"{text[:start]}\xa0{text[end:]}", suffix)) == clean
        except InputError as error:
            line, refused = text.count("\n", 0, start) + 1, refused + 1
            assert f"line {line} has a no-break space" in str(error)
            assert "not valid" not in str(error)
    assert refused > len(places) / 2


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("comment", ["// in: m, N", "/* in m */", "/*\n * in m\n */"])
@pytest.mark.parametrize("after", ["", "{\n", "7850,", "7850", "[0, 0], ", "1.5}\n}\n"])
def test_a_comment_in_json_is_named_with_its_line(after, comment, suffix):
    at = JSON.index(after) + len(after)
    line = JSON.count("\n", 0, at) + 1
    with pytest.raises(InputError, match=f"line {line} has a comment; JSON has no comments"):
        load(f"{JSON[:at]}{comment}\n{JSON[at:]}", suffix)


@pytest.mark.filterwarnings("ignore:.*displacements are not small")
def test_slientruss3d_keeps_the_last_force_that_is_not_zero():
    with pytest.warns(InputWarning, match=r"force\[1\] replaces force\[0\] on joint 2"):
        assert spcabench.analyze(SLIENTRUSS).load_cases[0].forces == pytest.approx([-40, 50])


def test_an_empty_density_opens_with_a_warning():
    with pytest.warns(InputWarning, match="density is empty.*the weight is a volume"):
        assert spcabench.load_truss(TRUSSES / "empty_density.yaml").density.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("changes", "place"),
    [
        *(({key: None}, key) for key in ("buckling", "gravity", "stress_limit", "max_area")),
        ({"buckling": {"k": 1, "safety_factor": None}}, "buckling.safety_factor"),
        (
            {"load_cases": [bracket()["load_cases"][0] | {"uncertainty": None}]},
            "load_cases[0].uncertainty",
        ),
    ],
)
def test_other_empty_keys(changes, place):
    with pytest.warns(InputWarning, match=re.escape(f"t.json: {place} is empty, so ")):
        load(json.dumps(bracket(**changes)), ".json")


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("density: ", "density:", "line 6, .*a key needs a colon and then a plain space"),
        ("density: ", "density = ", "line 6, .*a key needs a colon"),
        ("density: ", "density\xa0: ", r"did you mean 'density'\? line 6 has a no-break space"),
        ("  - {name: dead", "\t- {name: dead", "line 9, .*indent with spaces"),
        ("[2, 1.5]", "[2, 1,5]", "line 2 may have a comma inside a number"),
        ("dead: 1.35", "dead: 1,35", "line 12 may have a comma inside a number"),
        ("-4000", "\N{MINUS SIGN}4000", "minus sign must be the plain -"),
        ("[0, 0]", "{x: 0, y: 0}", r"nodes\[A\] must be a list of coordinates, as in"),
        ("[A, B]", "A-B", r"bars\[tie\] must be a list of two nodes"),
        ("format: 1", "self_weight: 9.81", "self-weight is the key gravity"),
        ("format: 1", "buckling: true", "buckling takes a section"),
        ("snow, ", "snow, uncertainty: {nodes: all, radius: 5%}, ", "a force, not a percentage"),
        (YAML, "/PREP7\nET,1,LINK180\n", "spcabench reads truss format 1"),
    ],
    ids=lambda value: value[:12],
)
def test_a_slip_of_the_hand_is_named(right, wrong, words):
    with pytest.raises(InputError, match=words):
        load(YAML.replace(right, wrong, 1), ".yaml")
