import math

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import bracket

import spcabench
from spcabench import InputError
from spcabench.families.truss.files.yaml12 import from_yaml, to_yaml

TRICKY = ["1e5", "0o17", "0x1F", "09", "010", "1_000", "NO", "TrUe", "~", "", ".5", "1:30", "é\x85"]


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("[0x1F, 0o17, 010, -7, 2e11, .5, -.INF]", [31, 15, 10, -7, 2e11, 0.5, -math.inf]),
        (
            "[NO, y, 1_000, 0b1, 1:30, -0x1, 2001-01-01]",
            ["NO", "y", "1_000", "0b1", "1:30", "-0x1", "2001-01-01"],
        ),
        ("['1', ! 2, !!str 3, !!int '4', !!bool true, !!null '']", ["1", "2", "3", 4, True, None]),
        (f"[0x{'F' * 20}, 0x{'F' * 300}]", [16.0**20, math.inf]),
        (
            "{name: &n 1.10, description: *n, a: *n}",
            {"name": "1.10", "description": "1.10", "a": 1.1},
        ),
        ("{&k a: 1, b: {*k : *k}}", {"a": 1, "b": {"a": "a"}}),
        ("{<<: {a: 1, b: 2}, b: 3}", {"a": 1, "b": 3}),
        ("{<<: [{a: 1}, {a: 2, b: 2}], c: 3}", {"a": 1, "b": 2, "c": 3}),
    ],
    ids=["numbers", "words", "tags", "huge", "text-anchor", "key-anchor", "merge", "merges"],
)
def test_words_mean_what_version_1_2_says(text, data):
    assert from_yaml(text) == data


def test_a_value_that_contradicts_its_tag_is_refused():
    with pytest.raises(InputError, match="line 2: 'x' is no int"):
        from_yaml("a: 1\nb: !!int x")


WORDS = st.sampled_from(TRICKY) | st.text() | st.text("0123456789.eExo+-_:", max_size=5)
SCALARS = WORDS | st.floats(allow_nan=False) | st.integers(-(10**17), 10**17) | st.booleans()


@settings(max_examples=100)
@given(st.dictionaries(WORDS.filter(lambda key: key != "<<"), st.lists(SCALARS), max_size=3))
def test_what_is_written_reads_back_under_both_versions(data):
    text = to_yaml(data | {"tricky": TRICKY})
    assert repr(from_yaml(text)) == repr(yaml.safe_load(text)) == repr(data | {"tricky": TRICKY})


def test_a_saved_design_quotes_a_name_that_looks_like_a_number(tmp_path):
    truss = spcabench.load_truss(bracket(name="1e5", description="Pont à Mousson", areas=[4, 5]))
    spcabench.save_design(truss, "design.yaml")
    text = (tmp_path / "design.yaml").read_text("utf-8")
    assert 'name: "1e5"' in text and "Pont à Mousson" in text
    assert spcabench.load_truss("design.yaml").document == truss.document
