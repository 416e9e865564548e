"""Tables as an xlsx workbook, streamed: numbers with every digit, and text that stays text.

openpyxl and XlsxWriter take several times as long over millions of cells, and both round a number
to 16 figures. What is needed of the format here is small, and the tests read it back with openpyxl.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile

SHEET_ROWS = 1_048_575
"""The most that a worksheet holds under its headings."""
SHEET_BYTES = 2_000_000_000
"""A larger part would need ZIP64, which not every spreadsheet program opens."""
CELL_LETTERS = 32_767

FORMULA = re.compile(r"(?!-\d+(\.\d+)?\Z)(\s*[-=+@＝＋－＠]|[\t\r\n])")  # noqa: RUF001
"""The start of a text that a spreadsheet would run, were it typed into a cell."""

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")

_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_SHEET_START = (
    f'{_XML}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews><sheetData>"
)
_STYLE = 'numFmtId="0" fontId="0" fillId="0" borderId="0"'
# Text in style 1 stays text even when somebody edits the cell.
_STYLES = (
    f"{_XML}<styleSheet {_MAIN}>"
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    f'<cellStyleXfs count="1"><xf {_STYLE}/></cellStyleXfs>'
    f'<cellXfs count="2"><xf {_STYLE} xfId="0"/><xf {_STYLE} xfId="0" quotePrefix="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


class Table(NamedTuple):
    name: str
    headings: list[str]
    rows: Iterable[list[Any]]


def write_workbook(tables: Iterable[Table], path: Path) -> None:
    """Write one sheet for each table. A table that is too long goes on in `name 2`, and so on."""
    columns = ["".join(name) for n in (1, 2, 3) for name in product(ascii_uppercase, repeat=n)]
    names: list[str] = []
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as book:
        for table in tables:
            rest, part = iter(table.rows), 1
            while (first := next(rest, None)) is not None or part == 1:
                names.append(table.name if part == 1 else f"{table.name} {part}")
                rows = chain([table.headings], [] if first is None else [first], rest)
                with book.open(f"xl/worksheets/sheet{len(names)}.xml", "w") as sheet:
                    for piece in _sheet(rows, columns):
                        sheet.write(piece)
                part += 1
        for name, content in _other_parts(names).items():
            book.writestr(name, content)


def _sheet(rows: Iterator[list[Any]], columns: Sequence[str]) -> Iterator[bytes]:
    """The XML of one sheet. Rows that do not fit are left in `rows` for the next sheet."""
    yield _SHEET_START.encode()
    size = 0
    for number, row in zip(map(str, range(1, SHEET_ROWS + 2)), rows, strict=False):
        cells = [
            f'<c r="{column}{number}"><v>{value!r}</v></c>'
            if type(value) is int or (type(value) is float and math.isfinite(value))
            else _other_cell(column + number, value)
            for column, value in zip(columns, _spilled(row), strict=False)
        ]
        yield (line := f'<row r="{number}">{"".join(cells)}</row>'.encode())
        if (size := size + len(line)) > SHEET_BYTES:
            break
    yield b"</sheetData></worksheet>"


def _spilled(row: list[Any]) -> list[Any]:
    """A last text that is too long for its cell goes on in the cells beside it."""
    if not (isinstance(text := row[-1], str) and len(text) > CELL_LETTERS // 2):
        return row
    # A spreadsheet counts a letter outside the basic plane as two.
    most = CELL_LETTERS if max(text) <= "\uffff" else CELL_LETTERS // 2
    return [*row[:-1], *(text[start : start + most] for start in range(0, len(text), most))]


def _other_cell(place: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return f'<c r="{place}" t="b"><v>{value:d}</v></c>'
    text = str(value)[:CELL_LETTERS]
    style = ' s="1"' if FORMULA.match(text) else ""
    text = escape(_LIKE_AN_ESCAPE.sub("_x005F_", _NOT_IN_XML.sub("\ufffd", text)), {"\r": "&#13;"})
    return f'<c r="{place}"{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'


def _other_parts(names: Sequence[str]) -> dict[str, str]:
    numbers = range(1, len(names) + 1)
    parts = [
        *(("worksheet", f"worksheets/sheet{n}.xml") for n in numbers),
        ("styles", "styles.xml"),
    ]
    types = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{_TYPE}.{kind}+xml"/>'
        for kind, part in [("sheet.main", "workbook.xml"), *parts]
    )
    sheets = "".join(
        f'<sheet name={quoteattr(name)} sheetId="{n}" r:id="rId{n}"/>'
        for n, name in enumerate(names, 1)
    )
    return {
        "[Content_Types].xml": (
            f'{_XML}<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels"'
            ' ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>'
        ),
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": (
            f'{_XML}<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView/></bookViews>'
            f"<sheets>{sheets}</sheets></workbook>"
        ),
        "xl/styles.xml": _STYLES,
    }


def _relations(parts: Iterable[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATION}/{kind}" Target="{part}"/>'
        for n, (kind, part) in enumerate(parts, 1)
    )
    start = f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    return f"{_XML}{start}{listed}</Relationships>"
