"""What a sheet shows beyond the values of its cells: number formats, comments and text boxes."""

import html
import posixpath
import re
from typing import Any

from spcabench.families.truss.files.tables.cells import Shown

_LITERAL = r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*]|\[[^]]*]|[_*].'


def shown(pattern: str, negative: bool) -> Shown | None:
    """The text that a number format puts round a number, and what it divides the number by."""
    sections = re.findall(r'(?:"[^"]*"|\\.|[^;])+', pattern[:255].replace("General", "0")) or [""]
    section = sections[negative and len(sections) > 1]
    code = re.sub(_LITERAL, "", section)
    text = re.sub(rf"{_LITERAL}|[eE][-+]|[0#?.,@]+(?:/[0-9#?]+)?", _literal, section)
    text = text.strip().removeprefix("+")
    if negative and len(sections) > 1:  # Brackets and a minus only show the sign that it has.
        text = text.strip("-\u2212() ")
    commas = re.search(r"[0#?](,+)(?![0#?,])", code)
    scale = 1000.0 ** len(commas[1]) if commas else 1.0
    text = "minus " + text[1:] if text.startswith(("-", "\u2212")) else text
    return Shown(text.strip(), scale) if text or scale != 1 else None


def _literal(match: re.Match[str]) -> str:
    return "".join(filter(None, match.groups()))


def attachments(sheet: Any) -> tuple[dict[str, str], list[str]]:
    """The comments by their cells' addresses, and the texts of the text boxes."""
    archive, (folder, name) = sheet.parent._archive, posixpath.split(sheet._worksheet_path)
    names, comments = set(archive.namelist()), {}
    boxes: list[str] = []
    links = f"{folder}/_rels/{name}.rels"
    for target in (
        re.findall(r'Target="([^"]*)"', archive.read(links).decode()) if links in names else ()
    ):
        path = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
        xml = (
            archive.read(path).decode(errors="replace")
            if path in names and path.endswith(".xml")
            else ""
        )
        for part in re.split(r"<(?:\w+:)?comment ", xml)[1:]:
            if address := re.search(r'\bref="([A-Z]{1,3}\d{1,7})"', part):
                comments[address[1]] = _text(part)
        boxes += filter(None, map(_text, re.split(r"<\w+:txBody>", xml)[1:]))
    return comments, boxes


def _text(xml: str) -> str:
    runs = re.findall(r"<(?:\w+:)?t(?: [^<>]*)?>([^<]*)|</a:p>", xml)
    return html.unescape("".join(run or "\n" for run in runs)).strip()
