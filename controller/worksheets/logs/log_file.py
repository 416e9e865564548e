"""A log in a CSV or xlsx file, read a few thousand rows at a time into arrays."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shedctl.controller.records.record import Floats
from shedctl.controller.steps.logs.log import Log
from shedctl.controller.worksheets.logs.columns import Columns, choose_columns, headings_to_expect
from shedctl.controller.worksheets.logs.times import Clock, Stamps, split_stamp, spread_evenly
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.tables import Column, Row, Table, is_sum, read_long_table
from shedctl.plc_maps.files.units import conversion
from shedctl.plc_maps.signals import DOOR_CLOSED, KNOWN_SIGNALS

MOST_ROWS = 2_000_000
_AT_ONCE = 5000
_UNKNOWN = ("", "nan", "n/a", "#n/a", "na", "null", "-", "--", "---")
_LEVELS = dict.fromkeys(("1", "1.0", "1,0", "true", "on", "yes"), 1.0)
_LEVELS |= dict.fromkeys(("0", "0.0", "0,0", "false", "off", "no"), 0.0)
_LEVELS |= dict.fromkeys(_UNKNOWN, math.nan)

_Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Logged:
    log: Log
    clock: Clock
    headings: Mapping[str, str] = field(default_factory=dict)
    """The heading of the column that each signal, and `time`, came from."""
    constants: Collection[str] = ()
    gains: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By signal: the gain and the offset from its column's unit."""


def read_log(path: Path, wanted: Collection[str], given: Mapping[str, str]) -> Logged:
    table, more = read_long_table(path, headings_to_expect(wanted, given))
    columns = choose_columns(table, wanted, given)
    times, numbers = _Times(table, columns), []
    parts: dict[str, list[Floats]] = {name: [] for name in columns.signals}
    for rows in _in_parts(table, chain(((r.number, r.texts) for r in table.rows), more)):
        numbers.append(np.array([number for number, _ in rows]))
        times.add(rows)
        for name, column in columns.signals.items():
            unit = KNOWN_SIGNALS[name].unit
            read = (
                _numbers(table, rows, column, unit) if unit else _levels(table, rows, column, name)
            )
            parts[name].append(read)
    row_numbers = np.concatenate(numbers)
    t_s, clock = times.finish(row_numbers)
    values = {name: np.concatenate(parts.pop(name)) for name in columns.signals}
    values = {name: column for name, column in values.items() if np.isfinite(column).any()}
    headings = {"time": columns.time.heading} | {n: columns.signals[n].heading for n in values}
    gains = {
        name: conversion(columns.signals[name].unit or unit, unit)
        for name in values
        if (unit := KNOWN_SIGNALS[name].unit)
    }
    values |= {name: np.full(len(t_s), value) for name, value in columns.constants.items()}
    log = Log(table.source, t_s, row_numbers, values)
    return Logged(log, clock, headings, list(columns.constants), gains)


def _in_parts(table: Table, rows: Iterator[tuple[int, list[str]]]) -> Iterator[_Rows]:
    """The rows in batches, without a last row of totals."""
    part, count = list(islice(rows, _AT_ONCE)), 0
    while following := list(islice(rows, _AT_ONCE)):
        if (count := count + _AT_ONCE) >= MOST_ROWS:
            raise BadInput(f"{table.source}: is over the limit of {MOST_ROWS:,} rows; split it")
        yield part
        part = following
    if last := part[: -1 if is_sum(next(filter(None, part[-1][1]))) else None]:
        yield last
    elif not count:
        raise BadInput(f"{table.source}: has no rows under its header; add them")


def _texts(rows: _Rows, column: Column) -> list[str]:
    index = column.index
    return [texts[index] if index < len(texts) else "" for _, texts in rows]


def _numbers(table: Table, rows: _Rows, column: Column, unit: str) -> Floats:
    texts, mark = _texts(rows, column), table.decimal_mark
    # The quick way, where every cell is a plain number with the table's own decimal mark.
    joined = "\n".join(texts)
    if mark and ("," if mark == "." else ".") not in joined and "_" not in joined:
        with suppress(ValueError):
            plain = np.array(
                [text or "nan" for text in joined.replace(",", ".").split("\n")], float
            )
            gain, offset = conversion(column.unit or unit, unit)
            if len(plain) == len(rows) and not np.isinf(plain).any():
                is_same = (gain, offset) == (1, 0)
                return plain if is_same else np.asarray(np.round(plain * gain + offset, 9))
    seen = dict.fromkeys(_UNKNOWN, math.nan)
    for row, text in zip(rows, texts, strict=True):
        if text.lower() not in seen:
            seen[text.lower()] = Row(table, *row)[column].value(unit)
    return np.array([seen[text.lower()] for text in texts])


def _levels(table: Table, rows: _Rows, column: Column, name: str) -> Floats:
    is_valve = name.endswith(("valve", "valve_open", "vent", "gas"))
    words = {"open": float(is_valve), "closed": float(not is_valve), "shut": float(not is_valve)}
    levels = _LEVELS | (words if is_valve or name == DOOR_CLOSED else {})
    texts = _texts(rows, column)
    for text in dict.fromkeys(texts):
        if text.lower() not in levels:
            cell = Row(table, *rows[texts.index(text)])[column]
            with suppress(BadInput):
                if cell.number() in (0, 1):
                    levels[text.lower()] = cell.number()
                    continue
            raise cell.problem(f'"{text}" is neither on nor off; write 1 or 0')
    return np.array([levels[text.lower()] for text in texts])


class _Times:
    def __init__(self, table: Table, columns: Columns) -> None:
        self._table, self._columns = table, columns
        self._numbers: list[Floats] = []
        self._stamps: Stamps | None = None
        first = table.rows[0][columns.time]
        try:
            first.value("s")
        except BadInput:
            self._stamps = Stamps(columns.short_form)
        if not (self._stamps or columns.time.unit) and first.text[-1:].isdigit():
            fix = f'add it to the heading, or give --column "time={columns.time.heading} [s]"'
            raise table.problem(columns.time, f"gives no unit; {fix}")

    def add(self, rows: _Rows) -> None:
        table, time, date = self._table, self._columns.time, self._columns.date
        if not self._stamps:
            self._numbers.append(_numbers(table, rows, time, "s"))
            for index in np.flatnonzero(np.isnan(self._numbers[-1]))[:1]:
                raise Row(table, *rows[index])[time].problem("has no time; fill it in")
            return
        dates = _texts(rows, date) if date else [""] * len(rows)
        days = {text: _without_its_time(text) for text in set(dates)}
        for row, day, text in zip(rows, dates, _texts(rows, time), strict=True):
            try:
                self._stamps.add(f"{days[day]} {text}" if day else text)
            except ValueError as error:
                raise Row(table, *row)[time].problem(str(error)) from None

    def finish(self, row_numbers: NDArray[np.int64]) -> tuple[Floats, Clock]:
        table, time = self._table, self._columns.time
        try:
            if self._stamps:
                t_s, clock = self._stamps.times_s()
            else:
                t_s = np.concatenate(self._numbers)
                t_s, clock = t_s - t_s[0], Clock(float(t_s[0]), time.unit or "s")
        except ValueError as error:
            raise table.problem(time, str(error)) from None
        for index in np.flatnonzero(np.diff(t_s) < 0)[:1]:
            raise Row(table, int(row_numbers[index + 1]), [])[time].problem(
                f"the time goes back by {t_s[index] - t_s[index + 1]:g} s; sort the rows, or "
                "correct them if the clock was changed"
            )
        if not t_s[-1]:
            raise table.problem(time, "the time never moves on; name the right column")
        return np.round(spread_evenly(t_s), 6), clock


def _without_its_time(text: str) -> str:
    """The date alone, since a workbook gives a date as its midnight."""
    with suppress(ValueError):
        return split_stamp(text)[0]
    return text
