"""The unit and the sign of a number, from the remarks whose scope it lies in.

The *near* ones are those of its cell, row and column, which must agree. Only where they say
nothing do the *far* ones count: those of its sheet, and then those of the whole file.
"""

import re
from collections.abc import Sequence

from spcabench.core.errors import InputError
from spcabench.families.truss.files.tables.ledger import Ledger
from spcabench.families.truss.files.tables.names import means
from spcabench.families.truss.files.tables.remarks import Remark
from spcabench.families.truss.files.units import symbols
from spcabench.families.truss.files.units.quantities import UNKNOWN

_SAID_BY_TITLES = ("length", "force", "stress")
"""A title that gives another unit for one of these contradicts the header."""


def unit_of(near: Sequence[Remark], ledger: Ledger, kind: str, what: str) -> str:
    """The unit of a number of this kind; empty if nothing states one."""
    unknown = [rest for r in near if r.binding and (rest := _unknown(r, ledger, kind, what))]
    if unknown and not any(remark.units for remark in near):
        return UNKNOWN + unknown[0]
    unit = ""
    for scope in (near, ledger.general, ledger.shared) if "ratio" not in kind else (near,):
        found = {u: r for r in scope for t in r.units if (u := symbols.spelled(t, _base(kind)))}
        distinct = [u for u in found if not symbols.same(u, unit or next(iter(found)))]
        if distinct and not unit:
            first = next(iter(found))
            raise InputError(
                f"{what} is in {first} by {found[first].place}, but in {distinct[0]} by "
                f"{found[distinct[0]].place}; state one unit, in the header"
            )
        unit = unit or next(iter(found), "")
        for own, remark in found.items():
            if own not in distinct:
                remark.used.add(own)
            elif len(distinct) == len(found) and kind in _SAID_BY_TITLES:
                remark.doubt = f"names another unit than the {unit} of {what}"
    for remark in near if unit else (*near, *ledger.general):
        for text in remark.amounts if "ratio" not in kind else ():
            own = symbols.spelled(text, kind)
            if own == symbols.spelled(text) and not (unit and symbols.same(own, unit)):
                remark.doubt = f"has {own}, while {what} has {unit or 'no unit'}"
    return unit


def _base(kind: str) -> str:
    return kind.removeprefix("ratio or ")


def _unknown(remark: Remark, ledger: Ledger, kind: str, what: str) -> str:
    """Anything in a heading beyond a name, a unit and a direction may change its numbers."""
    for text in remark.units:
        if kind == "ratio":
            raise InputError(f"{remark.place}: {what} is in {text}, but it is a plain factor")
        symbols.checked(text, _base(kind), f"{remark.place}: {what}")
    if kind == "force" and remark.text == "k":
        return "k"  # Kips among feet and inches, and else refused.
    rest = "" if "name" in remark.used or means(remark.rest, "heading") else remark.rest
    if (
        rest
        and (rest == "%" or "ratio" not in kind)
        and re.search(r"10|00|%|(?i:thousand|\btons?\b)", rest)
    ):
        raise InputError(
            f"{remark.place}: {what} is in {remark.text}, but that is no unit of {kind}; write "
            "the numbers themselves, in a unit such as kN or mm"
        )
    if rest and "ratio" not in kind:
        unknown = "is not a known unit; see that the numbers fit the other units"
        why = "is not read; delete it if it changes nothing" if remark.units else unknown
        ledger.once(remark, f"{remark.place}: {rest!r} {why}")
        return rest
    return ""


def sign_of(near: Sequence[Remark], ledger: Ledger, line: str, value: float, what: str) -> int:
    """1 or -1 for a force along a vertical or horizontal line; 0 if nothing states its sign."""
    for scope in (near, ledger.general, ledger.shared):
        signs = {}
        for remark in scope:
            if remark.binding and remark.text == "-":
                ledger.once(remark, f"{remark.place}: the - is not read as the sign of {what}")
            of_loads = scope is not ledger.shared or re.search("(?i)load|force", remark.text)
            for sense in remark.senses if of_loads else ():
                if remark.binding and sense.line != line and not (sense.stated and sense.line):
                    raise InputError(
                        f"{remark.place}: the direction of {what} is not clear from "
                        f"{remark.text!r}; give forces signed along the axes, with up positive"
                    )
                if sense.line == line and (sense.stated or remark.binding or remark.above):
                    signs[sense.sign] = remark
                elif sense.line == line == "vertical" and sense.sign * value < 0:
                    is_own = scope is near or sense.sign < 0  # "Up" in a title is the axis.
                    remark.doubt = f"names a direction against the sign of {what}" * is_own
        if len(signs) > 1:
            raise InputError(
                f"{signs[1].place} and {signs[-1].place} give {what} opposite directions; keep one"
            )
        for sign, remark in signs.items():
            remark.used.add(line)
            if sign < 0 and not (remark.binding or remark.above):
                way = "down" if line == "vertical" else "to the left"
                ledger.once(
                    (remark, line),
                    f"{remark.place}: by this text, a positive {what} is read as {way}; to "
                    f"confirm that, write it in the header, as in '{what} ({way} positive)'",
                )
            return sign
    return 0


def ensure_along_axis(near: Sequence[Remark], what: str) -> None:
    """Refuse coordinates that run against their axis, which leaves the loads' signs in doubt."""
    for remark in near:
        if (remark.binding or remark.above) and any(sense.sign < 0 for sense in remark.senses):
            raise InputError(
                f"{remark.place}: {what} is marked {remark.text!r}, but coordinates must run along "
                "the axes, with up positive"
            )
