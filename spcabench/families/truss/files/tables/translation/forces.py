"""The force of a row: as components, or as a size with a direction. None is counted twice."""

import math
import re
from collections.abc import Iterable
from typing import Any

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables import cells, layout
from spcabench.families.truss.files.tables.parsing.row import Row
from spcabench.families.truss.files.tables.parsing.table import Table
from spcabench.families.truss.files.tables.remarks import Remark, senses
from spcabench.families.truss.files.tables.translation.geometry import Geometry, nodes_of
from spcabench.families.truss.files.units.quantities import Stated
from spcabench.families.truss.structure import AXES, Id

_ANGLE = re.compile("(?i)angle|theta|deg|[\xb0\u03b8]")
_OTHERWISE = r"(?i)rad|gon|(?<![ri][- ])\bc(w|lockwise)|vertical|below|down|\by\b|-x"
_AXIS = re.compile(r"(?i)(?:global )?([-+\u2212]?) ?[fg]?([xyz])([-+]?)")


class Forces:
    """Reads the forces of one table."""

    def __init__(self, table: Table, shape: Geometry, up: int | None) -> None:
        """``up`` is the vertical axis, if the settings name it."""
        self._table, self._nodes, self._dimension = table, shape.nodes, len(shape.axes)
        self._up = self._dimension - 1 if up is None else up
        self._is_sure = up is not None or self._dimension == 2
        self._merged: dict[tuple[int, int], set[object]] = {}
        self._signs: dict[tuple[str, bool], dict[bool, str]] = {}
        self.by_size = table.fills("force") and not any(
            map(table.fills, (*layout.COMPONENTS, "vertical"))
        )
        self._keys = dict(enumerate(layout.COMPONENTS))
        if table.fills("vertical") and not table.fills(self._keys[self._up]):
            self._keys[self._vertical()] = "vertical"

    def nodes(self, row: Row) -> list[Id]:
        """Those that a row names."""
        return nodes_of(row, "node" if "node" in self._table.form.columns else "id", self._nodes)

    def on_nodes(self, row: Row, case: object) -> list[dict[str, Any]]:
        """A row's forces, as format 1 lists them."""
        if len(nodes := self.nodes(row)) > 1:
            self._table.ledger.once(
                "each",
                f"{row.cell('node')} lists several nodes, and each gets the whole force; "
                "to confirm that, give each its own row",
            )
        force = self._force(row, (case, *nodes))
        return [{"node": node, "force": force} for node in nodes]

    def _force(self, row: Row, target: object) -> list[float]:
        """A row's force. A merged cell counts once for each ``target``, a case and a node."""
        force: list[float] = [0.0] * 3
        directed = "direction" in row and self._table.form.name == "loads"
        if directed and _ANGLE.search(row.columns["direction"].text):
            if self.by_size and self._dimension == 2:
                return self._at_angle(row) if self._counts(row, "force", target) else force[:2]
            directed = False
        along, way = self._direction(row) if directed else (None, 0)
        if self.by_size and "force" in row and self._counts(row, "force", target):
            if along is None:
                raise InputError(
                    f"{row.cell('force')}: this force has no direction; add a column direction "
                    "with x, -y or down, or head the column Fx or Fy"
                )
            force[along] = size = self._directed(row, "force", row.number("force"), way)
            if size and row.text("direction").lower() == "vertical":
                self._signs.setdefault(("force", False), {}).setdefault(size > 0, row.cell("force"))
        for axis, key in self._keys.items():
            if key in row and self._counts(row, key, target):
                own = way * (axis == along)
                force[axis] = self._directed(row, key, self._component(row, key, axis, own), own)
        if any(force[self._dimension :]):
            raise InputError(f"{row.place}: fz is {force[-1]:g}, but the truss is plane")
        return force[: self._dimension]

    def ensure_clear(self) -> None:
        """Refuse a column whose signs, taken together, leave its direction in doubt."""
        for (_, marked), signs in self._signs.items():
            if marked and list(signs) == [True]:
                raise InputError(
                    f"{signs[True]}: the header points one way and all numbers have a minus sign, "
                    "which together mean the other; drop the signs, or the header's direction"
                )
            if not marked and list(signs) == [True]:
                raise InputError(
                    f"{signs[True]}: it is not clear whether a positive vertical load acts up or "
                    "down; head a column Fy or Fz with (down positive) or (up positive)"
                )

    def _vertical(self) -> int:
        if not self._is_sure:
            message = "up and down are read along z; to confirm that, add the setting vertical axis"
            self._table.ledger.once("up", f"{self._table.label}: {message}")
        return self._up

    def _component(self, row: Row, key: str, axis: int, way: int) -> Stated:
        column = row.columns[key]
        ways = [sense for remark in column.remarks for sense in remark.senses]
        line = "vertical" if axis == self._up else "depth" if axis else "horizontal"
        if axis and not self._is_sure and any(one.line == "vertical" for one in ways):
            line = "vertical"  # The heading shows that y is the vertical axis.
        value, stated = row.signed(key, line)
        mere_arrow = any(one.sign < 0 and not one.stated for one in ways)
        if value and (mere_arrow or (key == "vertical" and not (stated or way))):
            self._signs.setdefault((key, mere_arrow), {}).setdefault(value > 0, row.cell(key))
        return value

    def _direction(self, row: Row) -> tuple[int, int]:
        """The axis that a row's direction names, and 1 or -1 if it also names a way along it."""
        word = row.text("direction")
        word = "down" if word.lower() == "gravity" else word
        if word.lower() == "vertical" or (word.lower() == "horizontal" and self._dimension == 2):
            return self._vertical() if word.lower() == "vertical" else 0, 0
        if match := _AXIS.fullmatch(word):
            sign = match[1] + match[3]
            return AXES.index(match[2].lower()), -1 if sign.strip("+") else len(sign[:1])
        if len(ways := senses(word)) == 1 and ways[0].line and not Remark("", word).rest:
            return self._vertical() if ways[0].line == "vertical" else 0, ways[0].sign
        raise InputError(
            f"{row.cell('direction')}: write x, -x, y, -y, z, -z, up, down, left or right, not "
            f"{word[:40]!r}; if the column is a note, begin its header with #"
        )

    def _at_angle(self, row: Row) -> list[float]:
        """A size at an angle, which counts in degrees from x towards y."""
        column, size = row.columns["direction"], row.positive("force")
        said = " ".join([column.text, *(remark.text for remark in column.remarks)])
        reading = "in degrees, counterclockwise from +x"
        if re.search(_OTHERWISE, said):
            raise InputError(f"{row.cell('direction')}: give the angle {reading}, or Fx and Fy")
        if not re.search(r"(?i)\+x|ccw|clockwise", said):
            self._table.ledger.once(
                "angle",
                f"{row.cell('direction')}: angles are read {reading}; to confirm that, "
                "head the column 'Angle from +x'",
            )
        text = row.text("direction").removesuffix("\xb0")
        angle = math.radians(
            cells.number(
                text,
                row.cell("direction"),
                row.table.notation
                if isinstance(row.cells["direction"], str)
                else cells.Notation("."),
            )
        )
        shares = round(math.cos(angle), 15), round(math.sin(angle), 15)
        return [Stated(size * share + 0.0, size.unit, size.place) for share in shares]

    def _directed(self, row: Row, key: str, value: Stated, way: int) -> Stated:
        """A size gets its direction's sign. A component may have that sign already."""
        if value < 0 and way and (way > 0 or key == "force"):
            word = row.text("direction")
            raise InputError(f"{row.cell(key)} has both a minus sign and {word!r}; keep one")
        return Stated(way * abs(value), value.unit, value.place) if way else value

    def _counts(self, row: Row, key: str, target: object) -> bool:
        ledger, column = self._table.ledger, row.columns[key].index
        top = ledger.grid.copies.get((row.at, column), row.at)
        if (top + 1, column) not in ledger.grid.copies and top == row.at:
            self._merged[top, column] = {target}
            return True
        targets = self._merged.setdefault((top, column), set())
        is_new = target not in targets
        if is_new and targets and row.number(key):
            ledger.once(
                (top, column),
                f"{ledger.grid.cell(top, column)} is merged over several nodes or cases, and each "
                "gets the whole force; unmerge it, and give each its own",
            )
        targets.add(target)
        ledger.read(row.at, [column])
        return is_new


def note_repeats(table: Table, forces: Iterable[tuple[Row, dict[str, Any]]]) -> None:
    """Forces of one case on one node add up, which a pasted row or a missing case abuses."""
    seen: dict[object, tuple[Row, list[object]]] = {}
    for row, force in forces:
        first, earlier = seen.setdefault(force["node"], (row, []))
        if earlier and not table.fills("case"):
            message = f"adds to the force in {first.place}, as no row names a case"
            table.ledger.once("case", f"{row.place} {message}; add a column case")
        elif force in earlier[-20:] and any(force["force"]):
            table.ledger.once(
                ("repeat", force["node"]),
                f"{row.cell('node')}: row {row.at} repeats a force of its case on this node, and "
                "both are added; delete it, or write their sum in one row",
            )
        earlier.append(force)
