from pathlib import Path

import pytest

import spcabench


@pytest.mark.filterwarnings("error")
def test_both_templates_are_one_truss_that_solves_without_a_warning():
    book, text = (
        spcabench.solve(spcabench.new(f"a.{k}"), starts=1, bound=False) for k in ("xlsx", "yaml")
    )
    assert book.status == "converged" and book.objective == pytest.approx(text.objective, rel=1e-9)
    assert book.truss.units == text.truss.units
    for key in ("displacement_limit", "min_volume", "max_volume", "gravity", "group"):
        assert getattr(book.truss, key) == pytest.approx(getattr(text.truss, key))
    with pytest.raises(spcabench.InputError, match="would destroy sheet 'nodes'"):
        spcabench.save_design(book.truss, "a.xlsx")


def test_new_replaces_nothing(cli):
    Path("mine.yaml").write_text("mine")
    Path("link.yaml").symlink_to("nowhere")
    for name in ("mine.yaml", "link.yaml", "a.txt", "no/a.xlsx"):
        status, _, error = cli("new", name)
        assert status == 2 and name in error
    assert Path("mine.yaml").read_text() == "mine" and len(list(Path().iterdir())) == 2
    assert cli("new", "a b.yml")[1].endswith("spcabench solve 'a b.yml'\n")
