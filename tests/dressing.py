"""One truss of seven bars, dressed at random in the habits that engineers have in workbooks."""

import random
import re
import warnings

import numpy as np
import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Font

from spcabench.core.errors import InputError, InputWarning
from spcabench.families.truss.files.reading import read_truss

NODES = {"A": (0, 0), "B": (4, 0), "C": (8, 0), "D": (2, 2), "E": (6, 2)}
HELD = {"A": "xy", "C": "y"}
BARS = ["AB", "BC", "DE", "AD", "DB", "BE", "EC"]
LOADS = {"dead": {"D": (0, -4e4), "E": (0, -3e4)}, "wind": {"D": (15e3, 0), "E": (2e3, 1e4)}}
FACTORS = {"ULS1": {"dead": 1.35}, "ULS2": {"dead": 1.2, "wind": 1.5}}
LBF, INCH = 4.4482216152605, 0.0254
SI = {"m": 1, "mm": 1e-3, "cm": 1e-2, "in": INCH, "ft": 12 * INCH, "N": 1, "kN": 1e3, "lbf": LBF}
SI |= {"kip": 1e3 * LBF, "MPa": 1e6, "N/mm²": 1e6, "GPa": 1e9, "ksi": 1e3 * LBF / INCH**2}
SI |= {"kg": 1, "t": 1e3, "lb": 0.45359237, "kg/m³": 1, "t/m3": 1e3, "g/cm^3": 1e3}
SI |= {"lb/in3": 0.45359237 / INCH**3, "mm2": 1e-6, "cm²": 1e-4, "sq in": INCH**2}
PLACES = ["header", "row", "upper", "format", "scaled", "text", "title", "remarks", "comment"]


class Sheet:
    """A table under construction. The columns ``numeric`` hold numbers in ``unit``."""

    def __init__(self, header, rows, numeric=(), unit=""):
        self.header, self.rows, self.numeric, self.unit = header, rows, numeric, unit
        self.titles, self.upper, self.struck, self.hidden, self.merged = [], {}, [], [], []
        self.totals = None

    def write(self, sheet, rng, place):
        """Lay it out, with its unit in one of the ``PLACES``."""
        unit, header, rows = self.unit, list(self.header), [list(row) for row in self.rows]
        for at in self.numeric if place == "header" else ():
            header[at] += rng.choice([" ({})", " [{}]", " in {}"]).format(unit)
        if place == "upper":
            starts = self.upper or {self.numeric[0]: "Values"}
            self.upper = {at: f"{text} ({unit})" for at, text in starts.items()}
        if place == "remarks":
            header.append("Remarks")
            rows = [[*row, unit] for row in rows]
        if place == "row":
            rows.insert(0, [unit if at in self.numeric else None for at in range(len(header))])
        titles = self.titles + [f"Values in {unit}"] * (place == "title")
        left, top = rng.choice([1, 1, 3]), len(titles) + bool(titles) + bool(self.upper) + 1
        first = top + 1 + (place == "row")
        for i, title in enumerate(titles, 1):
            sheet.cell(i, left, title)
        for at, text in self.upper.items():
            sheet.cell(top - 1, left + at, text)
            if rng.random() < 0.7:
                sheet.merge_cells(None, top - 1, left + at, top - 1, left + at + 1)
        for i, row in enumerate([header, *rows], top):
            for at, value in enumerate(row):
                cell = sheet.cell(i, left + at, value)
                cell.font = Font(strike=True) if i - first in self.struck else Font()
                if at in self.numeric and isinstance(value, int | float):
                    _dress_number(cell, unit, place)
                elif at in self.numeric and i == top and place == "comment":
                    cell.comment = Comment(f"in {unit}", "J")
        for i in self.hidden:
            sheet.row_dimensions[first + i].hidden = True
        for i, j in self.merged:
            sheet.merge_cells(None, first + i, left, first + j, left)
        last = top + len(rows)
        if self.totals:
            sheet.cell(last + 1, left, "Total")
            for at in self.numeric:
                cell = sheet.cell(last + 1, left + at, sum(row[at] or 0 for row in self.rows))
                if self.totals == "formula":
                    cell.value = f"=SUM({cell.column_letter}{first}:{cell.column_letter}{last})"
        if rng.random() < 0.2:
            sheet.cell(last + 3, left, "Checked by Dan on Monday")


def _dress_number(cell, unit, place):
    if place == "text":
        cell.value = f"{cell.value:.12e} {unit}"
    elif place == "format":
        cell.number_format = f'0.0 "{unit}";[Red]-0.0 "{unit}"'
    elif place == "scaled":
        cell.value, cell.number_format = cell.value * 1000, f'#,##0.0, "{unit}"'


def _nodes(rng, sheets):
    unit, style = rng.choice(["m", "mm", "cm", "in", "ft"]), rng.choice(["axes", "words", "flags"])
    words = {"xy": "Pinned", "y": "roller"}
    held = {
        "axes": lambda node: [HELD.get(node)],
        "words": lambda node: [words.get(HELD.get(node), "free")],
        "flags": lambda node: [int(axis in HELD.get(node, "")) for axis in "xy"],
    }[style]
    heads = rng.choice([["Rx", "Ry"], ["Fix X", "Fix Y"]] if style == "flags" else [["Support"]])
    apart = rng.random() < 0.3
    if apart:
        sheets["Supports"] = Sheet(["Joint", *heads], [[node, *held(node)] for node in HELD])
    rows = [[n, x / SI[unit], y / SI[unit], *held(n) * (not apart)] for n, (x, y) in NODES.items()]
    header = [rng.choice(["id", "Joint", "Node No."]), "X", "Y", *heads * (not apart)]
    sheets[rng.choice(["nodes", "Joints", "1. Geometry"])] = Sheet(header, rows, (1, 2), unit)


def _loads(rng, causes):
    unit, down = rng.choice(["N", "kN", "lbf", "kip"]), rng.choice([0, 0, 0, 1, 2, 3])
    fy = ["Fy", "Fy ↓", "Fy (down +)", "Fy"][down]
    scale = np.array([1, -1 if down else 1]) / SI[unit]
    typed = {c: {n: (scale * f).tolist() for n, f in one.items()} for c, one in LOADS.items()}
    if rng.random() < 0.25:
        rows = [[node, *typed["dead"][node], *typed["wind"][node]] for node in "DE"]
        sheet = Sheet(["Node", "Fx", fy, "Fx", fy], rows, (1, 2, 3, 4), unit)
        sheet.upper = {1: "dead", 3: "wind"}
    else:
        rows = [[case, node, *force] for case, one in typed.items() for node, force in one.items()]
        sheet = Sheet([rng.choice(["case", "LC"]), "Node", "Fx", fy], rows, (2, 3), unit)
        if rng.random() < 0.5:
            rows[1][0] = rows[3][0] = None
            sheet.merged = [(0, 1), (2, 3)] * rng.choice([0, 1])
        _slip(rng, sheet, causes)
    sheet.titles += ["Downward loads are positive"] * (down == 3)
    if rng.random() < 0.3 and not causes:
        sheet.totals = "formula" if sheet.struck else rng.choice(["formula", "typed"])
    return sheet


def _slip(rng, sheet, causes):
    """A row that was meant to go. A reader that keeps it must say why it is in doubt."""
    slip = rng.choice(["struck", "hidden", "pasted", "remark", *[None] * 6])
    if slip:
        sheet.rows.append(["wind", *(sheet.rows[3][1:] if slip == "pasted" else ["B", 0, 77])])
    sheet.struck, sheet.hidden = [4] * (slip == "struck"), [4] * (slip == "hidden")
    if slip == "remark":
        sheet.header.append("Notes")
        sheet.rows = [[*row, "superseded" if i == 4 else None] for i, row in enumerate(sheet.rows)]
    causes += [{"pasted": "repeats", "remark": "superseded"}.get(slip, slip)] * (
        slip not in (None, "struck")
    )


def _settings(rng):
    rows = [["Project", "Hall 4", None]] * rng.choice([0, 1])
    for names, value, units in (
        (["youngs_modulus", "E", "Elastic modulus E"], 2.1e11, ["MPa", "GPa", "ksi"]),
        (["density", "Density \u03c1"], 7850, ["kg/m³", "t/m3", "g/cm^3", "lb/in3"]),
        (["stress_limit", "Allowable stress"], 1.6e8, ["MPa", "N/mm²", "ksi"]),
        (["min_area", "Minimum area"], 1e-5, ["mm2", "cm²", "sq in"]),
        (["displacement_limit", "Max. deflection"], 0.02, ["mm", "in"]),
    ):
        name, unit = rng.choice(names), rng.choice(units)
        size = value / SI[unit]
        forms = [[name, size, unit], [f"{name} ({unit})", size], [name, f"{size:.12e} {unit}"]]
        rows.append(rng.choice(forms + [[name, "L/400"]] * (value == 0.02)))
    rows.append(rng.choice([["gravity", 9.81], ["Self weight", "yes"], ["g", 9810, "mm/s2"]]))
    return Sheet(rng.choice([["key", "value", "unit"], ["Parameter", "Value", "Units"]]), rows)


def dress(seed, path):
    """Write a workbook. Return what a message must name, if the truss read is another."""
    rng, sheets, causes = random.Random(seed), {}, []
    _nodes(rng, sheets)
    header = rng.choice([["id", "from", "to"], ["Member", "Start node", "End node"]])
    sheets[rng.choice(["bars", "Members"])] = Sheet(header, [[bar, *bar] for bar in BARS])
    sheets[rng.choice(["loads", "Nodal Loads"])] = _loads(rng, causes)
    sheets[rng.choice(["settings", "Parameters"])] = _settings(rng)
    long = [[name, case, f] for name, one in FACTORS.items() for case, f in one.items()]
    matrix = [[name, one["dead"], one.get("wind")] for name, one in FACTORS.items()]
    across = [[case, *(one.get(case, 0) for one in FACTORS.values())] for case in LOADS]
    sheets[rng.choice(["combinations", "Combos"])] = rng.choice(
        [
            Sheet(["combination", "case", "factor"], long),
            Sheet(["Combination", "Dead", "Wind"], matrix),
            Sheet(["Load case", *FACTORS], across),
        ]
    )
    book = openpyxl.Workbook()
    for name, sheet in rng.sample(list(sheets.items()), len(sheets)):
        sheet.titles = ["Roof truss, rev. B"] * (rng.random() < 0.3) + sheet.titles
        sheet.write(book.create_sheet(name), rng, sheet.unit and rng.choice(PLACES))
    book.save(path)
    return causes


def is_the_truss(truss):
    """Whether all that its weight depends on is right, in metres, newtons and kilograms."""
    length, force, mass = (SI[truss.units.names[kind]] for kind in ("length", "force", "weight"))
    loads = [
        [sum(f * np.array(LOADS[c].get(n, (0, 0))) for c, f in one.items()) for n in NODES]
        for one in FACTORS.values()
    ]
    pairs = [
        (truss.nodes * length, list(NODES.values())),
        (truss.bars, [["ABCDE".index(end) for end in bar] for bar in BARS]),
        (truss.fixed, [[axis in HELD.get(node, "") for axis in "xy"] for node in NODES]),
        ([case.forces * force for case in truss.load_cases], loads),
        (truss.youngs_modulus * force / length**2, 2.1e11),
        (truss.compression_limit * force / length**2, 1.6e8),
        (truss.density * mass / length**3, 7850),
        (truss.min_volume / truss.lengths * length**2, 1e-5),
        (truss.displacement_limit * length, 0.02),
        (truss.gravity * force / mass, [0, -9.81]),
    ]
    return len(truss.load_cases) == 2 and all(np.allclose(a, b, 1e-9, 0) for a, b in pairs)


def verdict(seed, path):
    """``right``, ``named`` if a message names the cause, or else what went wrong."""
    causes = dress(seed, path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            truss = read_truss(path)
        except InputError as error:
            return f"refused: {error}"
    said = [str(one.message) for one in caught if one.category is InputWarning]
    if is_the_truss(truss):
        return "right"
    named = [text for text in said for cause in causes if cause in text]
    return "named" if named and re.search(r"cell [A-Z]\d|row \d", named[0]) else f"wrong: {said}"
