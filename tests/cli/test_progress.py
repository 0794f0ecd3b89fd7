import sys

from spcabench.cli.progress import ProgressLine


def test_a_log_gets_few_lines_and_short_work_none(capsys):
    with ProgressLine(patience=60) as line:
        line.show("too early")
    with ProgressLine() as line:
        for k in range(100):
            line.show(f"step {k}")
        line.keep("failed \x1b[2J")
    assert capsys.readouterr().err == "step 0\nfailed  [2J\n"


def test_a_terminal_gets_one_line_that_is_wiped(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with ProgressLine() as line:
        line.show("x" * 200)
    assert capsys.readouterr().err == "x" * 79 + "\r" + " " * 79 + "\r"
