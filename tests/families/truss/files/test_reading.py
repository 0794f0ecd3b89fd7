import json
import unicodedata
from pathlib import Path

import pytest
from support import ROOT, bracket, uncertain_bracket, write

import spcabench
from spcabench import InputError, InputWarning
from spcabench.families.truss import ground

YAML = """\
# A bracket
format: 1
name: Pont à Mousson
nodes: [[0, 0], [0, 3], [4, 0]]
bars:
  - [0, 2]
  - [1, 2]
supports: [{node: 0, fixed: "XY"}, {node: 1, fixed: [x, y]}]
youngs_modulus: 2e11
load_cases:
  - forces: [{node: 2, force: [0, -3E1]}]
areas: [4, 10]
"""
CLEAN = json.dumps(bracket(name="Pont à Mousson", youngs_modulus=2e11, areas=[4, 10]), indent=1)
SLIENTRUSS = {
    "joint": [[[0, 0], "PIN"], [[4, 0], "ROLLER_Y"], [[4, 3], "NO"]],
    "force": [[2, [8, 0]]],
    "member": [[[0, 1], [1, 100, 2]], [[1, 2], [2, 100, 2]], [[0, 2], [3, 100, 2]]],
}
SQUARE = {
    "nodes": [[0, 0], [1, 0], [1, 1], [0, 1]],
    "bars": [[0, 3], [1, 2], [2, 3]],
}
FLAT = {
    "nodes": [[0, 0, 0], [0, 3, 0], [4, 0, 0]],
    "supports": [{"node": 0, "fixed": "xyz"}, {"node": 1, "fixed": "xyz"}],
    "load_cases": [{"forces": [{"node": 2, "force": [0, -30, 0]}]}],
}


@pytest.mark.parametrize("text", [YAML, CLEAN.replace("\\u00e0", "à")], ids=["yaml", "json"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_people_save_them(text, encoding, newline):
    decomposed = unicodedata.normalize("NFD", text)
    Path("truss.txt").write_bytes(decomposed.replace("\n", newline).encode(encoding))
    analysis = spcabench.analyze("truss.txt")
    assert analysis.truss.name == "Pont à Mousson"
    assert analysis.load_cases[0].displacements[2, 0] == pytest.approx(-40 / 2e11, rel=1e-12)


def test_a_legacy_code_page_is_read_with_a_warning():
    Path("truss.yaml").write_bytes(YAML.encode("cp1252"))
    with pytest.warns(InputWarning, match="line 3 is not UTF-8"):
        assert spcabench.load_truss("truss.yaml").name == "Pont à Mousson"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SQUARE, "mechanism: node 2 can move in x"),
        ({"nodes": [[0, 0], [0, 3], [4, 0], [9, 9]]}, "no bar reaches node 3"),
        ({"nodes": [[0, 0], [8, 0], [4, 0]]}, "mechanism: node 2 can move in y"),
        (FLAT, "planar but given in 3D, and node 2 has no lateral support"),
        ({"supports": []}, "no supports"),
        ({"nodes": [[0, 0], [0, 3], [0, 3]]}, r"bars\[1\] has zero length"),
        ({"bars": [[1, 3], [2, 3]]}, r"bars\[0\]: node 3 is out of range.*count from 1"),
        ({"bars": [[0, 2], [-1, 2]]}, r"bars\[1\]: node -1 is out of range"),
        ({"nodes": [[0, 0], [0, 3, 1], [4, 0]]}, r"nodes\[1\] has 3 components.*mixed"),
        ({"nodes": [[0, 0], [0, float("nan")], [4, 0]]}, r"nodes\[1\]\[1\] is NaN"),
        ({"youngs_modulus": [1, -1]}, r"youngs_modulus\[1\] must be positive"),
        ({"youngs_modulus": True}, "youngs_modulus must be a number"),
        ({"youngs_modulus": [1, 1, 1]}, "3 values for 2 bars"),
        ({"stress_limit": {"tension": 1, "compression": -1}}, "stress_limit.compression must be"),
        ({"stres_limit": 1}, "unknown key 'stres_limit'; did you mean 'stress_limit'"),
        ({"supports": [{"node": 0, "fixed": "xz"}]}, r"supports\[0\].fixed must be letters"),
        ({"load_cases": []}, "no load"),
        (
            {"load_cases": [{"forces": [{"node": 2, "force": [0, 0]}]}]},
            r"load_cases\[0\] has no load",
        ),
        ({"stress_limit": None}, "no limit"),
        ({"groups": [[0], [0, 1]]}, r"groups\[1\]: bar 0 is already"),
        ({"min_area": 2, "max_area": 1}, "bar 0: its minimum area 2 exceeds"),
        ({"min_area": 1, "min_volume": 1}, "not both"),
        ({"format": 2}, "format is 2"),
        ({"bars": [[0, 1]] * 200_001}, "limit of 200,000"),
    ],
)
def test_a_bad_truss_gets_one_message_with_cause_and_place(changes, words):
    with pytest.raises(InputError, match=f"^bad.json: .*{words}"):
        spcabench.solve(write("bad.json", bracket(**changes)))


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("t.json", "", "empty"),
        ("t.json", '{"nodes": [],\n "nodes": []}', "line 2: the key 'nodes' is repeated"),
        ("t.yaml", "nodes: []\nnodes: []", "line 2: the key 'nodes' is repeated"),
        ("t.json", '{"nodes": [1,]}', "line 1, column 1"),
        ("t.yaml", "```yaml\nnodes: []\n```", "remove the ``` lines"),
        ("t.yaml", "format:\xa01\nnodes: []", "line 1 has a no-break space"),
        ("t.json", '// mine\n{"nodes": []}', "JSON has no comments"),
        ("t.json", '{"nodes": [],\n}', "comma"),
        ("t.yaml", "nodes: [1\nbars: 2", "line 2"),
        ("t.json", "[" * 100_000 + "]" * 100_000, "nested deeper"),
        ("t.yaml", "a: " + "[" * 100, "nested deeper"),
        ("t.yaml", LAUGHS, "more than the limit"),
        ("t.yaml", "a: !!python/name:print x", "tag .* is not supported"),
        ("t.json", "[1, 2]", "must be a mapping"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_text(name, text, words):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=words):
        spcabench.load_truss(name)


def test_an_oversized_file_is_refused():
    with open("huge.json", "wb") as file:
        file.truncate(70_000_000)
    with pytest.raises(InputError, match="limit of 64 MB"):
        spcabench.load_truss("huge.json")


def test_a_load_on_a_support_gets_a_warning():
    forces = [{"node": 2, "force": [0, -30]}, {"node": 1, "force": [5, 0]}]
    with pytest.warns(InputWarning, match="node 1 falls only on fixed axes"):
        assert spcabench.solve(bracket(load_cases=[{"forces": forces}])).objective == pytest.approx(
            41
        )


def test_slientruss3d_is_detected_by_content():
    analysis = spcabench.analyze(write("anything.dat", SLIENTRUSS))
    assert analysis.load_cases[0].forces == pytest.approx([0, -6, 10], abs=1e-12)
    assert analysis.weight == pytest.approx(2 * (4 + 6 + 15))
    assert analysis.truss.fixed.tolist() == [[True, True], [False, True], [False, False]]
    with pytest.raises(InputError, match=r"member\[0\]: node 7 is out of range"):
        spcabench.analyze(SLIENTRUSS | {"member": [[[0, 7], [1, 1, 1]]]})


@pytest.mark.parametrize(
    ("document", "changes", "weight"),
    [
        (bracket(), {}, 41),
        (bracket(), {"stress_limit": 20}, 20.5),
        (bracket(), {"uncertainty": "10%"}, 4.5 * 4 + 5.5 * 5),
        (uncertain_bracket(1), {"uncertainty": 3}, 4.5 * 4 + 5.5 * 5),
        (uncertain_bracket(), {"uncertainty": "0%"}, 41),
        (uncertain_bracket(), {"nominal": True}, 41),
        (bracket(stress_limit=None), {"displacement_limit": 0.1}, 410**2 / (1000 * 30 * 0.1)),
        (bracket(stress_limit={"tension": 10, "compression": 5}), {}, 57),
        (bracket(groups=[[0, 1]]), {}, 45),
        (bracket(min_area=4.5), {}, 43),
        (bracket(density=[2, 1]), {}, 57),
    ],
)
def test_each_key_and_override_means_what_it_says(document, changes, weight):
    assert spcabench.solve(document, **changes).objective == pytest.approx(weight, rel=1e-6)


@pytest.mark.parametrize("size", [(7, 3), (11, 5), (17, 7), (25, 11)])
def test_the_generated_grids_are_the_reference_files(size):
    expected = json.loads((ROOT / "problems" / "grid{}x{}.json".format(*size)).read_text())
    assert ground.grid(*size) == expected


@pytest.mark.parametrize(
    ("name", "dimension", "cases"), [("bridge8x2[cases=4]", 2, 4), ("dome2x5", 3, 1)]
)
def test_ground_structures_come_in_any_size(name, dimension, cases):
    solution = spcabench.solve(name)
    assert solution.status == "converged"
    assert (solution.truss.dimension, len(solution.truss.load_cases)) == (dimension, cases)


def test_a_load_that_is_all_uncertainty_has_a_design_but_no_price():
    case = {"forces": [], "uncertainty": {"nodes": [2], "radius": 3}}
    solution = spcabench.solve(bracket(load_cases=[case]))
    assert solution.objective == pytest.approx(0.5 * 4 + 0.5 * 5, rel=1e-6)
    assert spcabench.price_of_robustness(solution) is None
