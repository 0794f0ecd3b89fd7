"""Name the cause when a text is no truss and the parser's words do not say why."""

import re

WHAT_IS_READ = (
    "spcabench reads truss format 1 as JSON or YAML, an .xlsx workbook or a folder of CSV tables, "
    "and the input of slientruss3d 2"
)

_OURS = re.compile(r"""(^|[{,])[ \t]*["']?(nodes|bars)["']?[ \t]*:[ \t]*([\[{]|$)""", re.M)
_DECKS = {
    "an LS-DYNA keyword deck": r"\*KEYWORD\b",
    "an Abaqus input deck": r"\*(HEADING|NODE|ELEMENT|PART|INCLUDE)[ \t]*(,|$)",
    "a Nastran deck": r"BEGIN[ \t]+BULK\b|CEND[ \t]*$|(GRID|CROD|CONROD|CBAR|MAT1)\*?[ \t,]+\d",
}
_SYNTAX = re.compile(r"line (\d+), column (\d+): not valid (JSON|YAML)")
_SPLIT_NUMBER = re.compile(r"cannot be mixed|values for|unknown (key|load case) '?\d")
_SPACES = "\u00a0\u2007\u202f"
"""The spaces that do not break."""
_PROSE = re.compile(
    rf"""
      "(?!\w+[{_SPACES}]"[ \t]*:)[^"\\\n]*(?:\\.[^"\\\n]*)*"  # in quotes, unless a spoiled key
    | (?<!\w)'[^'\n]*'
    | (?<![^ \t\n])\#.*
    | ^(?:name|description):[ ].*(?:\n+[ ].*)*
    | \bname:[ ][^,}}\n]*
    | (?P<space>[{_SPACES}](?:(?<![\w.].)|(?![\w.])))  # not inside a word or a number
    | (?P<comment>(?<![:/a-zA-Z])/[/*])
    """,
    re.M | re.X,
)


def explain(text: str, complaint: str) -> str:
    """A complaint about a text, replaced by its cause or followed by a likely one."""
    if deck := _deck(text):
        return f"this is {deck}, which is not read; {WHAT_IS_READ}"
    line, fault = _stray(text)
    if not (syntax := _SYNTAX.match(complaint)):
        cause = fault or _likely(text, complaint)
        return (
            f"{complaint}{' ' if complaint.endswith('?') else '; '}{cause}" if cause else complaint
        )
    *above, last = text.split("\n")[: int(syntax[1])]
    column = int(syntax[2]) - 1
    before, rest = "\n".join([*above, last[:column]]), last[column:]
    if rest.startswith("```"):
        return f"{complaint}; remove the ``` lines around the text"
    if syntax[3] == "JSON" and rest.startswith(("#", "//", "/*")):
        return _comment(int(syntax[1]))
    if fault and line <= int(syntax[1]):
        return fault
    if rest.startswith("\t") and syntax[3] == "YAML":
        return f"{complaint}; indent with spaces, not tabs"
    if syntax[3] == "JSON" and rest.startswith(("]", "}")) and before.rstrip().endswith(","):
        return f"{complaint}; remove the comma before this bracket"
    return complaint


def _likely(text: str, complaint: str) -> str:
    """What may lie behind a complaint about well-formed data."""
    if complaint.startswith(("the truss must be a mapping", "not JSON or YAML")):
        return WHAT_IS_READ
    if _SPLIT_NUMBER.search(complaint):
        for number, line in enumerate(text.split("\n"), 1):
            if ", " in line and re.search(r"\d,\d", line):
                return f"line {number} may have a comma inside a number; decimals take a point"
    return ""


def _deck(text: str) -> str | None:
    """The finite element program whose input this is."""
    for name, pattern in _DECKS.items():
        if re.search(rf"^[ \t]*(?:{pattern})", text, re.M | re.I) and not _OURS.search(text):
            return name
    return None


def _stray(text: str) -> tuple[int, str]:
    """The first no-break space or comment that is no part of a name: its line, and in words."""
    if not re.search(f"[{_SPACES}]|/[/*]", text):
        return 0, ""
    for token in _PROSE.finditer(text):
        if token.lastgroup:
            line = text.count("\n", 0, token.start()) + 1
            space = f"line {line} has a no-break space, which must be a plain one outside a name"
            return line, space if token["space"] else _comment(line)
    return 0, ""


def _comment(line: int) -> str:
    return f"line {line} has a comment; JSON has no comments, and those of YAML begin with #"
