import ast
import subprocess
import sys

from support import ROOT

import spcabench


def imports(path):
    tree = ast.parse(path.read_text("utf-8"))
    return [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]


def test_the_gallery_uses_only_the_public_interface():
    assert not [
        name
        for name in imports(ROOT / "spcabench/families/models/gallery.py")
        if "spcabench." in name
    ]


def test_the_public_names_are_the_documented_ones():
    documented = (ROOT / "docs/reference/python.md").read_text("utf-8")
    for name in [*spcabench.__all__, "list"]:
        assert getattr(spcabench, name) and f"`{name}" in documented, name


def test_solving_a_truss_imports_nothing_heavy():
    code = "import sys, spcabench; spcabench.solve('bar10'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"cvxpy", "pandas", "matplotlib", "casadi", "distributed"} & set(loaded)
