import re

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT


def pictures(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.mark.parametrize("name", ["reproduce-the-paper", "compare-variants", "design-a-truss"])
def test_a_notebook_runs_on_the_public_interface_and_stores_its_figures(name):
    path = ROOT / "notebooks" / f"{name}.ipynb"
    notebook = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert not re.search(r"(from|import) spcabench\.|spcabench\._", code)
    shown = pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": path.parent}}).execute()
    assert pictures(notebook) == shown >= 2
