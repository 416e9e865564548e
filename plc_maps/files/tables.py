"""The one reader of tables: readings, profiles and tag lists, as people save them.

    table = read_table(path, ["hour", "temperature"])
    column = table.quantity("temperature", "°F")    # finds `Temperature (°C)` or `temperature_f`
    values_f = [row[column].value("°F") for row in table.rows]

Whatever is wrong raises `BadInput`, naming the file and the cell.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from shedctl.plc_maps.files.numerals import shown_mark, split_number
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.sheets import MAX_COLUMNS, Sheet, Stored, read_long_sheets, read_sheets
from shedctl.plc_maps.files.units import conversion, convert, is_unit

MAX_ROWS = 100_000
HEADER_WITHIN_ROWS = 50

_FIRST_ROWS = 2000
_NO_UNIT = re.compile(r"units?|bool|on/off|0/1|[dmyhs]+([-:./ ][dmyhs0]+)+", re.IGNORECASE)
"""Text that is no unit, but that a row of units may hold under names, switches or times."""


def key(heading: str) -> str:
    """A heading without its letter case and punctuation: `Tag Name` is `tag_name`."""
    plain = unicodedata.normalize("NFKC", heading.replace("º", "°")).casefold()
    return "_".join(re.findall(r"[^\W_]+", plain.replace("%", " pct ")))


def is_sum(text: str) -> bool:
    """Whether it labels a row of totals."""
    return key(text) in ("total", "totals", "sum")


def unit_in_heading(heading: str) -> tuple[str, str | None]:
    """Split a heading into the key of its name, and the unit that follows it, if any."""
    words = key(heading).split("_")
    for count in range(len(words)):
        name = "_".join(words[:count])
        if unit := _unit_after(name, f"{name}_{'_'.join(words[count:])}"):
            return name, unit
    return key(heading), None


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str | None = None
    """The unit of the numbers, as given by the heading or by a row of units under it."""

    @property
    def key(self) -> str:
        return key(self.heading)

    @property
    def letter(self) -> str:
        high, low = divmod(self.index, 26)
        return (chr(64 + high) if high else "") + chr(65 + low)


@dataclass(frozen=True)
class Cell:
    row: "Row"
    column: Column
    text: str
    """Trimmed, and empty if the cell is."""

    @property
    def place(self) -> str:
        address = f"{self.column.letter}{self.row.number}"
        return f"{self.row.table.source}: cell {address} ({self.column.heading})"

    def problem(self, cause_and_mend: str) -> BadInput:
        return BadInput(f"{self.place}: {cause_and_mend}")

    def number(self) -> float:
        """A bare number, with a decimal point or a decimal comma."""
        number, rest = self._split()
        if rest:
            raise self.problem(f'"{self.text}" is not a number; write digits only')
        return number

    def value(self, unit: str) -> float:
        """The value converted to `unit`, from the unit in the cell or else the column's unit."""
        number, typed = self._split()
        try:
            return convert(number, typed or self.column.unit or unit, unit)
        except ValueError as error:
            raise self.problem(str(error)) from None

    def _split(self) -> tuple[float, str]:
        if not self.text:
            raise self.problem("is empty; fill it in")
        is_stored = isinstance(self.text, Stored)
        try:
            return split_number(
                self.text, lambda: "." if is_stored else self.row.table.decimal_mark
            )
        except ValueError as error:
            raise self.problem(str(error)) from None


@dataclass(frozen=True)
class Row:
    table: "Table"
    number: int
    texts: list[str]

    @property
    def place(self) -> str:
        return f"{self.table.source}: row {self.number}"

    def __getitem__(self, column: Column) -> Cell:
        return Cell(self, column, self.text(column))

    def text(self, column: Column | None) -> str:
        """The cell's text, which is empty if the table has no such column."""
        return self.texts[column.index] if column and column.index < len(self.texts) else ""


class Table:
    def __init__(self, source: str, sheet: Sheet) -> None:
        """The first row of `sheet` is the header."""
        self.source = source
        self._separator = sheet.separator
        self.header_row, headings = next(sheet.rows)
        self.columns = [Column(index, text) for index, text in enumerate(headings) if text]
        self.rows = [Row(self, *row) for row in islice(sheet.rows, MAX_ROWS + 1)]
        if len(self.rows) > MAX_ROWS:
            raise BadInput(f"{source}: is over the limit of {MAX_ROWS:,} rows; split it")
        if self.rows and _holds_units(self.rows[0].texts):
            units = self.rows.pop(0)
            self.columns = [replace(c, unit=_bare(units.text(c)) or None) for c in self.columns]
        if not self.rows:
            raise BadInput(f"{source}: has no rows under its header; add them")
        self._width = len(headings) if sheet.separator else MAX_COLUMNS
        if shifted := [problem for row in self.rows if (problem := self._shifted(row))]:
            raise BadInput(*shifted)

    def checked(self, rows: Iterator[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        """Pass on a long table's further rows. Raises `BadInput` if one has too many cells."""
        for row in rows:
            if len(row[1]) > self._width and (problem := self._shifted(Row(self, *row))):
                raise BadInput(problem)
            yield row

    def _shifted(self, row: Row) -> str | None:
        if len(row.texts) <= self._width or not any(row.texts[self.columns[-1].index + 1 :]):
            return None
        return (
            f"{row.place}: has {len(row.texts)} cells under {self._width} headings; "
            f"put a value that holds {self._separator!r} in quotes"
        )

    @cached_property
    def decimal_mark(self) -> str:
        """The decimal mark that the table's numbers show, or empty. It settles `1,234`."""
        texts = (text for row in self.rows for text in row.texts if not isinstance(text, Stored))
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        return shown_mark(texts, assume_point=self._separator != ";")

    def column(self, *names: str) -> Column | None:
        """The column whose heading is in `names`. Earlier names are tried first."""
        for name in names:
            if found := [column for column in self.columns if column.key == key(name)]:
                return self._only(found)
        return None

    def quantity(
        self, name: str, unit: str, *other_names: str, shared_name: bool = False
    ) -> Column | None:
        """The column headed by a name and a unit, which must be of the same kind as `unit`.

        Its `unit` is None if the heading is the bare name, and no row of units gives one.
        With `shared_name`, another kind of unit marks another quantity, and is no mistake.
        """
        for stem in map(key, (name, *other_names)):
            found = [column for column in self.columns if column.key == stem]
            for column in self.columns:
                if headed := _unit_after(stem, column.key):
                    found.append(self._with_unit(column, headed))
            if found := [c for c in found if not (shared_name and _mismatch(c.unit or unit, unit))]:
                column = self._only(found)
                if cause := _mismatch(column.unit or unit, unit):
                    raise self.problem(column, cause)
                return column
        return None

    def problem(self, column: Column, cause_and_mend: str) -> BadInput:
        """A problem with a column as a whole."""
        return Row(self, self.header_row, [])[column].problem(cause_and_mend)

    def _with_unit(self, column: Column, unit: str) -> Column:
        with suppress(ValueError):
            if not column.unit or conversion(column.unit, unit) == (1.0, 0.0):
                return replace(column, unit=unit)
        raise self.problem(column, f"the row under it says `{column.unit}`; make the two agree")

    def _only(self, found: list[Column]) -> Column:
        if len(found) > 1:
            raise self.problem(found[1], f"repeats column {found[0].letter}; remove one of them")
        return found[0]


def _unit_after(stem: str, heading: str) -> str | None:
    if not heading.startswith(f"{stem}_"):
        return None
    ending = heading[len(stem) + 1 :]
    return next(filter(is_unit, (ending.replace("_per_", "/"), ending.replace("_", "/"))), None)


def _mismatch(unit: str, wanted: str) -> str:
    try:
        conversion(unit, wanted)
    except ValueError as error:
        return str(error)
    return ""


def _bare(unit: str) -> str:
    return unit.strip("()[]-– ")


def _holds_units(texts: list[str]) -> bool:
    units = [text for text in map(_bare, texts) if text and not _NO_UNIT.fullmatch(text)]
    return all(map(is_unit, units))


def read_table(path: Path, headings: Iterable[str], *, guess_encoding: bool = False) -> Table:
    """Read the table whose header is the row that has the most of `headings`.

    Give every heading that the caller understands; none is required. A heading in the file also
    counts if it goes on, as with a unit. Rows above the header, and empty rows, are passed over.
    """
    return Table(*_headed(read_sheets(path, guess_encoding), path, list(headings)))


def read_long_table(
    path: Path, headings: Iterable[str]
) -> tuple[Table, Iterator[tuple[int, list[str]]]]:
    """A table of a long file's first rows, and an iterator of each later row's number and cells."""
    source, sheet = _headed(read_long_sheets(path), path, list(headings))
    table = Table(source, replace(sheet, rows=islice(sheet.rows, _FIRST_ROWS)))
    return table, table.checked(sheet.rows)


def _headed(sheets: list[Sheet], path: Path, expected: list[str]) -> tuple[str, Sheet]:
    """The sheet that best fits the headings: its name for messages, and its rows.

    The rows start at the header.
    """
    known = {key(heading) for heading in expected}
    candidates, unreadable = [], []
    for sheet in sheets:
        try:
            top = list(islice(sheet.rows, HEADER_WITHIN_ROWS))
        except BadInput as error:
            unreadable.append(error)
            continue
        scores = [_score(texts, known) for _, texts in top]
        if any(score[0] for score in scores):
            rows = chain(top[scores.index(max(scores)) :], sheet.rows)
            candidates.append((max(scores), replace(sheet, rows=rows)))
    if unreadable and all(score < (2, 0) for score, _ in candidates):
        raise unreadable[0]
    if not candidates:
        raise BadInput(
            f"{path}: has no header in its first {HEADER_WITHIN_ROWS} rows; "
            f"add one with headings such as: {', '.join(expected[:12])}"
        )
    best = max(score for score, _ in candidates)
    sheet, *rivals = (sheet for score, sheet in candidates if score == best)
    if sheet.name is None:
        return str(path), sheet
    if rivals:
        raise BadInput(
            f'{path}: sheets "{sheet.name}" and "{rivals[0].name}" both hold such a table; '
            "hide one, or save each in a file of its own"
        )
    return f'{path}, sheet "{sheet.name}"', sheet


def _score(texts: list[str], known: Collection[str]) -> tuple[int, int]:
    """How many cells start with a known heading, and how many of those go no further."""
    keys = {key(text[:200]) for text in texts}
    starts = tuple(f"{heading}_" for heading in known)
    return sum(f"{k}_".startswith(starts) for k in keys), sum(k in known for k in keys)
