import itertools
import os
from pathlib import Path

import pytest

from spcabench import InputError, InputWarning
from spcabench.core.system.outputs import publish
from spcabench.runner.store.folder import Store

OUT = Path("out")


def content():
    files = [path for path in OUT.rglob("*") if path.is_file() and ".spcabench" not in path.name]
    return {path.relative_to(OUT).as_posix(): path.read_bytes() for path in files}


def put(files):
    for name, text in files.items():
        (OUT / name).parent.mkdir(parents=True, exist_ok=True)
        (OUT / name).write_bytes(text)


def test_a_second_writing_clears_only_its_own_unedited_files():
    publish(OUT, "report", {"t/old": b"1", "t/edited": b"1", "t/both": b"1", "t/git": b"1\n"})
    publish(OUT, "pack", {"t/both": b"2"})
    put({"t/edited": b"mine", "t/mine": b"mine", "t/git": b"1\r\n"})
    publish(OUT, "report", {"t/git": b"2", "t/both": b"3"})
    publish(OUT, "report", {})
    assert content() == {"t/edited": b"mine", "t/mine": b"mine", "t/both": b"3"}
    publish(OUT, "pack", {"t/both": b"4"})
    publish(OUT, "report", {})
    publish(OUT, "pack", {})
    assert content() == {"t/edited": b"mine", "t/mine": b"mine"}


@pytest.mark.parametrize("name", ["edited", "mine", "link", "mine/a"])
def test_a_refusal_names_the_file_and_writes_nothing(name):
    publish(OUT, "report", {"a": b"1", "edited": b"1", "stale": b"1"})
    put({"edited": b"mine", "mine": b"mine"})
    (OUT / "link").symlink_to("a")
    before = content()
    with pytest.raises(InputError, match=f"replace out.{name.partition('/')[0]}, which"):
        publish(OUT, "report", {"a": b"2", name: b"2"})
    assert content() == before


def test_a_killed_writing_can_be_repeated_with_other_files(monkeypatch):
    replace = os.replace
    for last in range(5):
        publish(OUT, "report", {"a": b"1", "b": b"1", "stale": b"1"})
        steps = itertools.count()
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(Path, "unlink", lambda *_: None)  # A killed process clears nothing up.
            patch.setattr(
                Path, "replace", lambda *both, n=last, s=steps: 1 / (next(s) - n) and replace(*both)
            )
            publish(OUT, "report", {"a": b"2", "b": b"2", "c": b"2"})
        publish(OUT, "report", {"a": b"3", "b": b"3"})
        assert content().items() - {("stale", b"1")} == {("a", b"3"), ("b", b"3")}
        (OUT / "stale").unlink(missing_ok=True)


def test_the_files_of_a_release_that_kept_no_list_are_set_aside():
    page = b'<title>spcabench report: a</title><h3 id="table-wins"><img alt="headline" src="">'
    old = {"report.html": page, "tables/wins.tex": b"edited", "figures/headline.png": b"stale"}
    put(old | {"figures/mine.png": b"mine"})
    with pytest.raises(InputError, match=r"mine\.png"):
        publish(OUT, "report", {"figures/mine.png": b"2"})
    new = {"report.html": b"2", "tables/wins.tex": b"2"}
    with pytest.warns(InputWarning, match="moved to out.superseded"):
        publish(OUT, "report", new)
    (aside,) = (OUT / "superseded").iterdir()
    kept = {f"superseded/{aside.name}/{name}": text for name, text in old.items()}
    assert content() == new | kept | {"figures/mine.png": b"mine"}


@pytest.mark.parametrize("name", ["spcabench.json", ".lock", "cells", "cells.jsonl.gz"])
def test_a_run_takes_no_name_that_a_users_file_has(name):
    put({name: b'{"format": 1}'})
    with pytest.raises(InputError, match=name), Store(OUT).writing("plan", [], False, {}):
        pass
    assert [path.read_bytes() for path in OUT.iterdir()] == [b'{"format": 1}']
