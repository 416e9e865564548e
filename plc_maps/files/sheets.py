"""The grid of cells in a CSV or xlsx file. What the cells mean is left to `tables`."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any

from shedctl.plc_maps.files.documents import has_doctype
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import decode, read_bytes, read_lines

MAX_UNPACKED_BYTES = 50_000_000
MAX_LONG_BYTES = 2_000_000_000
MAX_COLUMNS = 500

_SHORT_BYTES = 1_000_000
_SEPARATORS = ",;\t|"
_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# A time of 24:00 or more, in a cell that is formatted as a time of day, comes as a date in 1900.
_DAY_ZERO, _NO_REAL_DATE = datetime(1899, 12, 31), datetime(1900, 2, 1)


class Stored(str):
    """A number that a workbook holds as a number, so its point is certainly a decimal point."""


@dataclass(frozen=True)
class Sheet:
    name: str | None
    """The sheet's name in a workbook. None for a CSV file."""
    rows: Iterator[tuple[int, list[str]]]
    """Each row that is not empty, with the number that an editor shows beside it."""
    separator: str | None = None


def read_sheets(path: Path, guess_encoding: bool = False) -> list[Sheet]:
    """Each visible sheet of a workbook, or a text file as each separator would split it."""
    content = read_bytes(path)
    if content.startswith(_ZIP):
        return _workbook(io.BytesIO(content), path, MAX_UNPACKED_BYTES)
    if content.startswith(_OLD_EXCEL):
        raise BadInput(f"{path}: is an xls file or has a password; save it as plain xlsx or CSV")
    text = decode(content, path, guess=guess_encoding)
    return [Sheet(None, _csv_rows(io.StringIO(text), mark, path), mark) for mark in _SEPARATORS]


def read_long_sheets(path: Path) -> list[Sheet]:
    """Like `read_sheets`, for a log. However long it is, little of it is in memory at a time."""
    if not path.is_file() or path.stat().st_size <= _SHORT_BYTES:
        return read_sheets(path)
    if zipfile.is_zipfile(path):
        return _workbook(path, path, MAX_LONG_BYTES)
    lines = read_lines(path, MAX_LONG_BYTES)
    return [Sheet(None, _csv_rows(lines(), mark, path), mark) for mark in _SEPARATORS]


def _trimmed(text: str) -> str:
    return text.replace("\0", "").replace("\xa0", " ").strip()


def _csv_rows(lines: Iterable[str], separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # A marker line is added at the end. If a quote was left open, it turns up inside a cell.
    reader = csv.reader(chain(lines, ["\n", "\x1a"]), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith("\n\x1a"):
                raise csv.Error
            is_plain = (whole := "".join(row)).isprintable() and " " not in whole
            cells = row[:MAX_COLUMNS]
            cells = cells if is_plain else [_trimmed(cell).strip("\x1a") for cell in cells]
            if any(cells) and not cells[0].startswith("```"):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise BadInput(
            f"{path}: row {line}: has a cell without an end; close its quote, or save as CSV"
        ) from None


def _workbook(content: io.BytesIO | Path, path: Path, most_bytes: int) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(content) as archive:
            _check_parts(archive, path, most_bytes)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        return [Sheet(sheet.title, _sheet_rows(sheet, path)) for sheet in shown]
    except BadInput:
        raise
    except Exception:  # A damaged workbook raises whatever its broken part happens to.
        raise _damaged(path) from None


def _check_parts(archive: zipfile.ZipFile, path: Path, most_bytes: int) -> None:
    if sum(part.file_size for part in archive.infolist()) > most_bytes:
        limit_mb = most_bytes // 10**6
        raise BadInput(f"{path}: unpacks to over the limit of {limit_mb} MB; split it")
    # Without its zero bytes, UTF-16 is found too. A drawing may have a DOCTYPE with no entity.
    for part in archive.infolist():
        with archive.open(part) as file:
            seen = b""
            while more := file.read(_SHORT_BYTES):
                if b"<!ENTITY" in (seen := seen[-8:] + more.replace(b"\0", b"")):
                    raise has_doctype(path)


def _damaged(path: Path) -> BadInput:
    return BadInput(f"{path}: is not a readable xlsx workbook; save it again as xlsx or CSV")


def _sheet_rows(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would hide rows.
    try:
        for number, row in enumerate(sheet.iter_rows(), 1):
            if any(cells := [_shown(cell) for cell in row[:MAX_COLUMNS]]):
                yield number, cells
    except Exception:
        raise _damaged(path) from None


def _shown(cell: Any) -> str:
    """A cell's text as the spreadsheet shows it, but with every digit."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime) and value < _NO_REAL_DATE:
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        sign = "-" if value < timedelta() else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:02g}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _trimmed(unicodedata.normalize("NFC", str(value)))
    style = re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
    if "%" in style:
        return Stored(f"{Decimal(repr(value)).scaleb(2):f} %")
    if value != int(value) or abs(value) >= 1e15:
        return Stored(repr(value))
    # A format such as 000000 is how a spreadsheet keeps the leading zeros of an address.
    return Stored(str(int(value)).zfill(len(style) if set(style) == {"0"} else 0))
