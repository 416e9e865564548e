"""The shape of a worksheet: the quantities that a row holds, and what is worked out from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.tables import Cell, Column, Row, Table, is_sum, read_table
from shedctl.plc_maps.files.units import convert, key_ending

MOST_PROBLEMS = 50

_TEST_HEADINGS = ("test", "test number", "test id", "test no")

Readings: TypeAlias = Mapping[str, float]
"""A row's readings, by the key of each quantity that it gives."""


@dataclass(frozen=True)
class Quantity:
    name: str
    unit: str
    """What it is converted to. Empty for a pure number."""
    low: float
    high: float
    """Outside these it cannot be a real reading."""
    required: bool = True
    ending: str = ""

    @property
    def key(self) -> str:
        """Its usual heading, and its key in JSON."""
        return f"{self.name}_{self.ending or key_ending(self.unit)}" if self.unit else self.name


class Impossible(Exception):
    """Readings that are each possible, but not together."""

    def __init__(self, key: str, cause_and_mend: str) -> None:
        super().__init__(cause_and_mend)
        self.key = key


@dataclass(frozen=True)
class Worked:
    results: dict[str, Any]
    constants: str
    workings: list[str]
    flags: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Worksheet:
    title: str
    rule: str
    quantities: Sequence[Quantity]
    work: Callable[[Readings], Worked]
    shown: Sequence[str]
    """The results for a terminal. The last is the chief one."""
    record_fields: Sequence[str] = ()
    """What the paragraph wants on record. The report names each that the file lacks."""


def calculate(worksheet: Worksheet, path: Path) -> list[dict[str, Any]]:
    """An object for each row. Columns that are not readings are carried along as `record`."""
    table = read_table(path, [*_TEST_HEADINGS[:1], *(q.name for q in worksheet.quantities)])
    columns, test = _columns(table, worksheet.quantities), table.column(*_TEST_HEADINGS)
    used = {column.index for column in (*columns.values(), test) if column}
    carried = [column for column in table.columns if column.index not in used]
    rows = table.rows
    if len(rows) > 1 and is_sum(rows[-1].text(test)):
        rows = rows[:-1]
    answers, problems = [], list[str]()
    for row in rows:
        try:
            readings, worked = _work(worksheet, row, columns)
        except BadInput as error:
            problems += error.problems
            if len(problems) > MOST_PROBLEMS:
                raise BadInput(*problems, f"{path}: was read no further; fix these first") from None
            continue
        answers.append(
            {
                "test": row.text(test) or f"row {row.number}",
                **worked.results,
                "constants": worked.constants,
                "flags": worked.flags,
                "readings": readings,
                "workings": worked.workings,
                "record": {column.heading: row.text(column) for column in carried},
            }
        )
    if problems:
        raise BadInput(*problems)
    return answers


def _columns(table: Table, quantities: Sequence[Quantity]) -> dict[Quantity, Column]:
    columns, problems = {}, list[str]()
    for quantity in quantities:
        try:
            if column := _column(table, quantity, quantities):
                columns[quantity] = column
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    return columns


def _column(table: Table, quantity: Quantity, all_of: Sequence[Quantity]) -> Column | None:
    if not quantity.unit:
        return table.column(quantity.name)
    shares_name = sum(other.name == quantity.name for other in all_of) > 1
    column = table.quantity(quantity.name, quantity.unit, shared_name=shares_name)
    if column and not column.unit and table.rows[0].text(column)[-1:].isdigit():
        raise table.problem(column, f"gives no unit; head it like `{quantity.key}`")
    if column or not quantity.required:
        return column
    alike = [c.heading for c in table.columns if c.key.startswith(f"{quantity.name}_")]
    seen = f" (`{alike[0]}` ends in no known unit)" if alike else ""
    raise BadInput(
        f"{table.source}: row {table.header_row}: has no column `{quantity.key}`{seen}; "
        "add it, in that unit or another"
    )


def _work(
    worksheet: Worksheet, row: Row, columns: Mapping[Quantity, Column]
) -> tuple[Readings, Worked]:
    readings, problems = {}, list[str]()
    for quantity, column in columns.items():
        try:
            if quantity.required or row.text(column):
                readings[quantity.key] = _value(row[column], quantity)
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    try:
        return readings, worksheet.work(readings)
    except Impossible as error:
        places = (row[c].place for quantity, c in columns.items() if quantity.key == error.key)
        raise BadInput(f"{next(places, f'{row.place}: {error.key}')}: {error}") from None


def _value(cell: Cell, quantity: Quantity) -> float:
    value = cell.value(quantity.unit) if quantity.unit else cell.number()
    if quantity.low <= value <= quantity.high:
        return value
    unit = cell.column.unit or quantity.unit
    low, high = (
        convert(end, quantity.unit, unit) if unit else end for end in (quantity.low, quantity.high)
    )
    raise cell.problem(
        f"{cell.text} cannot be a real reading, which lies between {low:.4g} and {high:.6g}"
        f"{' ' * bool(unit)}{unit}; check it, and the unit in its heading"
    )
