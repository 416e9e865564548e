"""Files that a command writes for a person to edit. None replaces another, and text stays text."""

import csv
import io
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.sheets import Stored
from shedctl.plc_maps.files.text import printable

_NUMBER = re.compile(r"[-+]?[0-9.,]+([eE][-+]?[0-9]+)?")
# Where the comma is the decimal mark, a spreadsheet starts a new cell after each semicolon.
_BEFORE_FORMULA = r"""(^|;)(?=[\s"']*[-=+@＝＋－＠])"""  # noqa: RUF001
_WIDEST_COLUMN = 60


def require_new(path: Path) -> None:
    """Check early that `path` can be created, for a command with much to do before it writes."""
    if path.exists():
        raise _is_there(path)
    if not path.parent.is_dir():
        raise BadInput(f"{path}: cannot be written: there is no such folder; choose another")


def write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise _is_there(path) from None
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}; choose another") from None


def _is_there(path: Path) -> BadInput:
    return BadInput(f"{path}: is there already; remove it, or choose another name")


def write_table(
    path: Path, rows: Sequence[Sequence[str]], choices: Mapping[str, Collection[str]]
) -> None:
    """Write a table as xlsx if the name ends in `.xlsx`, and otherwise as CSV.

    The first row is the header. In a workbook, each column named in `choices` offers its choices in
    a drop-down list.
    """
    is_workbook = path.suffix.lower() == ".xlsx"
    write_new(path, _workbook(rows, choices) if is_workbook else _csv(rows))


def unguarded(text: str) -> str:
    """A cell without the apostrophes that kept it from running as a formula."""
    if "'" not in text:
        return text
    return re.sub(_BEFORE_FORMULA + "'", r"\1", text)


def _guarded(text: str) -> str:
    if isinstance(text, Stored) and re.fullmatch(r"-?[0-9]+\.[0-9]{3}", text):
        return f"{text}0"  # As text, 1.234 might have a thousands mark.
    return text if _NUMBER.fullmatch(text) else re.sub(_BEFORE_FORMULA, r"\1'", printable(text))


def _csv(rows: Sequence[Sequence[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(_guarded, row) for row in rows)
    return text.getvalue().encode("utf-8-sig")  # Without a BOM, Excel reads it as ANSI.


def _workbook(rows: Sequence[Sequence[str]], choices: Mapping[str, Collection[str]]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.datavalidation import DataValidation

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Tags")
    sheet.freeze_panes = "A2"
    for index, heading in enumerate(rows[0]):
        letter = get_column_letter(index + 1)
        words = choices.get(heading, ())
        longest = max(map(len, [*words, *(row[index] for row in rows)]))
        sheet.column_dimensions[letter].width = min(longest + 2, _WIDEST_COLUMN)
        if words:
            offered = book.create_sheet(f"{heading} choices")
            offered.sheet_state = "hidden"
            for word in words:
                offered.append([word])
            rule = DataValidation("list", formula1=f"'{offered.title}'!$A$1:$A${len(words)}")
            rule.add(f"{letter}2:{letter}{len(rows)}")
            sheet.data_validations.append(rule)
    # Guarded as in CSV, so that it is still text when the sheet is saved in that form.
    for row in rows:
        sheet.append([_guarded(text) or None for text in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
