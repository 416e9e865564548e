"""Which column of a log holds which signal, and in what unit."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput, suggest
from shedctl.plc_maps.files.tables import Column, Table, key, unit_in_heading
from shedctl.plc_maps.files.units import conversion, parse_quantity
from shedctl.plc_maps.signals import KNOWN_SIGNALS

TIME, DATE = "time", "date"

ALSO_CALLED = {
    TIME: (
        *("t", "elapsed", "elapsed time", "test time", "run time", "seconds", "minutes"),
        *("hours", "timestamp", "time stamp", "date time", "datetime", "clock", "utc"),
    ),
    s.HC: ("thc", "fid", "hydrocarbon", "hydrocarbons", "concentration", "hc concentration"),
    s.ENCLOSURE_TEMPERATURE: (
        *("enclosure temp", "shed temperature", "shed temp", "air temperature", "air temp"),
        *("temperature", "temp"),
    ),
    s.TANK_TEMPERATURE: ("tank temp",),
    s.FUEL_TEMPERATURE: ("fuel temp",),
    s.UNDERBODY_TEMPERATURE: ("underbody temp", "underbody"),
    s.BAROMETER: ("baro", "barometric pressure", "baro pressure"),
    s.TANK_PRESSURE: ("pressure",),
    s.FUEL_FLOW: ("flow", "flow rate", "dispensing rate"),
    s.FUEL_TOTAL: ("dispensed", "fuel dispensed"),
}
"""Other headings for each signal. Each can mean only one thing in a test that uses it."""
_CLOCK_FORM = re.compile(r"hh?[:_]mm|mm[:_]ss", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.+?)\s*\[([^\[\]]+)\]")


@dataclass
class Columns:
    time: Column
    date: Column | None
    signals: dict[str, Column] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    """Signals that the user has given one value."""

    @property
    def short_form(self) -> str | None:
        """How to read a time with one colon, if the heading says."""
        found = _CLOCK_FORM.search(f"{self.time.heading} {self.time.unit}")
        return found and ("hh:mm" if found[0][0] in "hH" else "mm:ss")


def headings_to_expect(wanted: Collection[str], given: Mapping[str, str]) -> list[str]:
    names = [alias for name in wanted for alias in (name, *ALSO_CALLED.get(name, ()))]
    typed = (_WITH_UNIT.sub(r"\1", heading) for heading in given.values())
    return [*dict.fromkeys([TIME, *wanted, *typed, DATE, *ALSO_CALLED[TIME], *names])]


def choose_columns(table: Table, wanted: Collection[str], given: Mapping[str, str]) -> Columns:
    """`given` has the headings that the user has named, by signal."""
    if unknown := [name for name in given if name not in (TIME, DATE, *wanted)]:
        raise BadInput(
            *(
                f"--column: this test reads no `{name}`; {suggest(name, [TIME, DATE, *wanted])}"
                for name in unknown
            )
        )
    date = _named(table, DATE, given[DATE]) if DATE in given else table.column(DATE)
    time = _named(table, TIME, given[TIME]) if TIME in given else _time(table) or date
    if not time:
        raise BadInput(
            f"{table.source}: row {table.header_row}: has no column of times; name it with "
            '--column "time=HEADING"'
        )
    columns, problems = (
        Columns(time, None if date == time or "elapsed" in time.key else date),
        list[str](),
    )
    for name in sorted(wanted, key=lambda name: name not in given):
        try:
            _choose(table, name, given.get(name), columns)
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    return columns


def _choose(table: Table, name: str, heading: str | None, columns: Columns) -> None:
    unit = KNOWN_SIGNALS[name].unit
    if heading and name == s.BAROMETER and not table.column(heading):
        with suppress(ValueError):
            columns.constants[name] = parse_quantity(heading, unit or "")
            return
    taken = [column.index for column in (columns.time, *columns.signals.values())]
    column = _named(table, name, heading) if heading else _by_its_name(table, name, unit, taken)
    if not column:
        return
    if unit:
        fix = f'add it to the heading, or give --column "{name}={column.heading} [{unit}]"'
        if not column.unit and table.rows[0].text(column)[-1:].isdigit():
            raise table.problem(column, f"gives no unit; {fix}")
        try:
            conversion(column.unit or unit, unit)
        except ValueError as error:
            raise table.problem(column, f"{error}. To state its unit, {fix}") from None
    columns.signals[name] = column


def _by_its_name(
    table: Table, name: str, unit: str | None, taken: Collection[int]
) -> Column | None:
    if not unit:
        return table.column(name)
    found: dict[int, Column] = {}
    for stem in (name, *ALSO_CALLED.get(name, ())):
        for column in table.columns:
            if column.key == f"{key(stem)}_ppm" or (column.key, column.unit) == (key(stem), "ppm"):
                found[column.index] = replace(column, unit="ppm")  # It is refused, with the fix.
        # Under another name, a unit of another kind marks another quantity.
        if its := table.quantity(stem, unit, shared_name=stem != name):
            found.setdefault(its.index, its)
    free = [column for index, column in found.items() if index not in taken]
    if len(free) > 1:
        fix = f'choose with --column "{name}=HEADING"'
        raise table.problem(free[0], f'this and "{free[1].heading}" could both be `{name}`; {fix}')
    return free[0] if free else None


def _time(table: Table) -> Column | None:
    for stem in map(key, (TIME, *ALSO_CALLED[TIME])):
        for column in table.columns:
            rest = column.key.removeprefix(f"{stem}_")
            is_clock = rest != column.key and (_CLOCK_FORM.search(rest) or rest in ("utc", "local"))
            if column.key == stem or is_clock or (rest != column.key and _is_duration(rest)):
                return _with_its_unit(column)
    return None


def _is_duration(unit: str) -> bool:
    with suppress(ValueError):
        return bool(conversion(unit, "s"))
    return False


def _named(table: Table, name: str, text: str) -> Column:
    """Find a column by heading, with or without its unit. A unit in square brackets may follow."""
    stated = _WITH_UNIT.fullmatch(text)
    for heading, unit in ((text, None), *([(stated[1], stated[2])] if stated else [])):
        alike = [c for c in table.columns if unit_in_heading(c.heading)[0] == key(heading)]
        if column := table.column(heading) or (alike[0] if len(alike) == 1 else None):
            return replace(column, unit=unit) if unit else _with_its_unit(column)
    headings = [column.heading for column in table.columns]
    raise BadInput(
        f'{table.source}: row {table.header_row}: has no column "{text}" for `{name}`; '
        f"{suggest(text, headings)}"
    )


def _with_its_unit(column: Column) -> Column:
    return replace(column, unit=column.unit or unit_in_heading(column.heading)[1])
