"""A cycle of temperature: the regulation's, or one from a lab's file."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator

from shedctl.plc_maps.files.numerals import clock_seconds
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.tables import Column, Table, read_table
from shedctl.plc_maps.files.toml_settings import Unit
from shedctl.plc_maps.files.units import conversion

HOUR_S, DAY_S = 3600.0, 86_400.0

_COLDEST_F, _WARMEST_F = 40.0, 125.0  # 86.107-96(a)(1) keeps every surface above 40 °F.
_SHORTEST_S = 600.0
_MOST_POINTS = 3000
_CLOSES_WITHIN_F = 1.0

# Part 86, appendix II, on the hour.
_HOURLY_F = (
    *(72.0, 72.5, 75.5, 80.3, 85.2, 89.4, 93.1, 95.1, 95.8, 96.0, 95.5, 94.1),
    *(91.7, 88.6, 85.5, 82.8, 80.9, 79.0, 77.2, 75.8, 74.7, 73.9, 73.3, 72.6),
)


class Profile:
    """Straight lines between points. It repeats."""

    def __init__(self, points: Iterable[tuple[float, float]]) -> None:
        self.times_s, self.temperatures_f = zip(*points, strict=True)
        self.duration_s: float = self.times_s[-1]

    def at(self, t_s: float) -> float:
        times_s, temperatures_f = self.times_s, self.temperatures_f
        t_s %= self.duration_s
        i = bisect_right(times_s, t_s, hi=len(times_s) - 1)
        share = (t_s - times_s[i - 1]) / (times_s[i] - times_s[i - 1])
        return float(temperatures_f[i - 1] + share * (temperatures_f[i] - temperatures_f[i - 1]))

    def over(self, t_s: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.interp(t_s % self.duration_s, self.times_s, self.temperatures_f))


def _from_hour(first: int) -> Profile:
    return Profile((hour * HOUR_S, _HOURLY_F[(first + hour) % 24]) for hour in range(25))


DIURNAL = _from_hour(0)
RETENTION = _from_hour(9)
"""86.117-96(c)(1)(xi) gives no table for 96 to 72 to 96 °F. We start the same one at its peak."""


def _is_no_path(points: object) -> object:
    if isinstance(points, str):
        raise ValueError("only a sequence on the station's disk can name a file; list the points")
    return points


def _is_a_cycle(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not 2 <= len(points) <= _MOST_POINTS:
        raise ValueError(f"has {len(points):,} points; give from 2 to {_MOST_POINTS:,}")
    (first_s, first_f), (last_s, last_f) = points[0], points[-1]
    if first_s != 0 or last_s < _SHORTEST_S:
        raise ValueError(
            f"its times run from {first_s:g} to {last_s:g} s; go from 0 to 10 min or more"
        )
    for (earlier_s, _), (later_s, _) in pairwise(points):
        if later_s <= earlier_s:
            raise ValueError(
                f"{later_s / HOUR_S:g} h follows {earlier_s / HOUR_S:g} h; sort the times"
            )
    if abs(last_f - first_f) > _CLOSES_WITHIN_F:
        raise ValueError(f"starts at {first_f:g} °F and ends at {last_f:g}; end where it starts")
    return points


Point: TypeAlias = tuple[
    Annotated[float, Unit("s", 0, DAY_S)], Annotated[float, Unit("°F", _COLDEST_F, _WARMEST_F)]
]
Points: TypeAlias = Annotated[
    tuple[Point, ...], BeforeValidator(_is_no_path), AfterValidator(_is_a_cycle)
]
"""A profile as a step's option. A file's points are read into it, so the record holds them."""

_TIME_HEADINGS = {"h": ("hour", "hours", "hr"), "min": ("minute", "minutes"), "s": ("seconds",)}
_CLOCK_HEADINGS = [
    f"{name} {form}"
    for name in ("time", "elapsed time", "")
    for form in ("hh:mm", "h:mm", "hh:mm:ss", "h:mm:ss", "mm:ss")
]


def read_profile(path: Path) -> list[list[str]]:
    """The points of a table of times and temperatures, as a step's `profile` takes them."""
    bare = [heading for headings in _TIME_HEADINGS.values() for heading in headings]
    table = read_table(path, ["time", "temperature", "temp", *bare, *_CLOCK_HEADINGS])
    temperature = table.quantity("temperature", "°F", "temp")
    times_s, problems, points = _times_s(table), list[str](), []
    if temperature is None:
        raise BadInput(f"{path}: has no column of temperatures; head one `temperature (°F)`")
    for row, time_s in zip(table.rows, times_s, strict=True):
        cell = row[temperature]
        try:
            if not _COLDEST_F <= (temperature_f := cell.value("°F")) <= _WARMEST_F:
                raise cell.problem(
                    f"{temperature_f:g} °F is outside {_COLDEST_F:g} to {_WARMEST_F:g} °F; "
                    "if it is in °C, head the column `temperature (°C)`"
                )
            points.append((time_s, temperature_f))
        except BadInput as error:
            problems += error.problems
    if problems:
        raise BadInput(*problems)
    try:
        return [[f"{t_s!r} s", f"{t_f!r} °F"] for t_s, t_f in _is_a_cycle(tuple(points))]
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from None


def _times_s(table: Table) -> list[float]:
    column = table.quantity("time", "s", "elapsed time") or table.column(*_CLOCK_HEADINGS)
    for unit, headings in _TIME_HEADINGS.items():
        if not column and (named := table.column(*headings)):
            column = replace(named, unit=unit)
    if column and any(":" in row.text(column) for row in table.rows):
        return _clock_times_s(table, column)
    if not (column and column.unit):
        raise BadInput(f"{table.source}: has no column of times with a unit; head one `time (h)`")
    return [row[column].value("s") for row in table.rows]


def _clock_times_s(table: Table, column: Column) -> list[float]:
    if column.unit and conversion(column.unit, "h") != (1, 0):
        raise table.problem(
            column, "its times have colons; head it `time (hh:mm)` or `time (mm:ss)`"
        )
    minutes_first, times_s = column.key.endswith("mm_ss") and "h_mm" not in column.key, []
    for row in table.rows:
        try:
            times_s.append(clock_seconds(row.text(column), minutes_first=minutes_first))
        except ValueError as error:
            raise row[column].problem(str(error)) from None
    if len(times_s) > 1 and times_s[-1] == 0 and times_s[-2] >= DAY_S / 2:
        times_s[-1] = DAY_S  # A spreadsheet shows and saves 24:00 as 0:00.
    return times_s
