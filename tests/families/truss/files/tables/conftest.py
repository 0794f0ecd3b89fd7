import csv
import io

import openpyxl
import pytest

CLEAN = {
    "nodes": "id,x,y,fixed\n1,0,0,xy\n2,4,0,y\n3,2,1.5,\n",
    "bars": "id,from,to\n1,1,2\n2,1,3\n3,2,3\n",
    "loads": "case,node,fx,fy\nsnow,3,0,-10000\n",
    "settings": "key,value\nyoungs_modulus,2.1e11\ndensity,7850\nstress_limit,2.35e8\n",
}


@pytest.fixture
def folder(tmp_path):
    """Write the clean tables with some replaced. Text that begins with + is added to its table."""

    def write(**changes):
        path = tmp_path / f"truss{len(list(tmp_path.iterdir()))}"
        path.mkdir()
        for name, text in (CLEAN | changes).items():
            if isinstance(text, str):
                text = (CLEAN[name] + text[1:] if text.startswith("+") else text).encode()
            if text is not None:
                (path / (name if "." in name else f"{name}.csv")).write_bytes(text)
        return path

    return write


@pytest.fixture
def workbook(tmp_path):
    """Write the clean tables as sheets, with some cells replaced: ``nodes={"B2": 1.5}``."""

    def typed(text):
        return float(text) if text[-1:].isdigit() else text or None

    def write(edit=None, **changes):
        book = openpyxl.Workbook()
        for name, text in CLEAN.items():
            sheet = book.create_sheet(name)
            for row in csv.reader(io.StringIO(text)):
                sheet.append([typed(cell) for cell in row])
            for address, value in changes.get(name, {}).items():
                sheet[address] = value
        if edit:
            edit(book)
        book.save(tmp_path / "truss.xlsx")
        return tmp_path / "truss.xlsx"

    return write
