"""The times of a log's rows: numbers, clock times or dates."""

import re
from array import array
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from shedctl.controller.records.record import Floats
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.plc_maps.files.numerals import split_number
from shedctl.plc_maps.files.units import convert

_STAMP = re.compile(
    r"(?:(.*?\d)[T ,]+)??(\d{1,4}):([0-5]\d(?:[.,]\d+(?!.*:))?)(?::([0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:([ap])\.?m\.?)? ?(?:(z|utc)|([-+]\d\d):?(\d\d))?",
    re.IGNORECASE,
)
_DATE_FORMS = (
    *("%Y-%m-%d", "%m-%d-%Y", "%d-%m-%Y", "%m-%d-%y", "%d-%m-%y", "%y-%m-%d", "%Y%m%d"),
    *("%d-%b-%Y", "%d-%b-%y", "%b-%d-%Y", "%d-%B-%Y", "%B-%d-%Y"),
)


def _day(text: str, form: str) -> int:
    return datetime.strptime("-".join(re.findall(r"\w+", text)), form).toordinal()


def is_date(text: str) -> bool:
    for form in _DATE_FORMS:
        with suppress(ValueError):
            return bool(_day(text, form))
    return False


def split_stamp(text: str, short_form: str | None = "hh:mm") -> tuple[str, float, float | None]:
    """The date if any, the seconds into that day, and the seconds ahead of UTC if it says."""
    if not (found := _STAMP.fullmatch(text)):
        if is_date(text):  # A spreadsheet may leave midnight out.
            return text, 0.0, None
        raise ValueError(f'"{text}" is not a time; write it like 13:30:05 or 2026-03-04 13:30:05')
    date, first, second, third, half, is_utc, ahead_h, ahead_min = found.groups()
    is_whole = second.isdecimal()  # A fraction after one colon is of a second.
    if third is None and not (is_whole and (date or half or short_form == "hh:mm")):
        if is_whole and not short_form:
            raise ValueError(
                f'"{text}" may be hours or minutes; put (hh:mm) or (mm:ss) in the heading'
            )
        return "", 60 * int(first) + float(second.replace(",", ".")), None
    hours = int(first) % 12 + 12 * (half in "pP") if half else int(first)
    seconds = 3600 * hours + 60 * int(second) + (float(third.replace(",", ".")) if third else 0.0)
    ahead_s = 3600.0 * int(ahead_h) + 60 * int(ahead_h[0] + ahead_min) if ahead_h else None
    return date or "", seconds, 0.0 if is_utc else ahead_s


@dataclass(frozen=True)
class Clock:
    """How the log tells time, so that the user can give a moment in the same way."""

    first_s: float
    """The first row's time: its number, or the seconds into its day or since the year 1."""
    unit: str | None = None
    """The unit of the log's times, if they are numbers."""
    date_form: str | None = None
    short_form: str | None = "hh:mm"
    ahead_of_utc_s: float | None = None
    """The offset from UTC, if the log's times state one."""

    def since_the_first_row(self, text: str, not_before_s: float, last_s: float) -> float:
        """Convert a time that the user typed to seconds since the first row. Raises ValueError.

        A time of day means the next such time from `not_before_s`.
        """
        with suppress(ValueError):
            number, unit = split_number(text, lambda: ".")
            return convert(number, unit or self.unit or "s", "s") - self.first_s * bool(self.unit)
        date, seconds, ahead_s = split_stamp(text, self.short_form or "hh:mm")
        if ahead_s is not None:
            seconds += (self.ahead_of_utc_s or 0.0) - ahead_s
        if not date:
            is_elapsed = self.unit or seconds >= DAY_S
            since_s = seconds - self.first_s
            if not is_elapsed:
                since_s = not_before_s + (since_s - not_before_s) % DAY_S
            if self.date_form and since_s + DAY_S <= last_s:
                raise ValueError(f'"{text}" comes on several days of the log; give the date too')
            return since_s
        for form in (self.date_form, _DATE_FORMS[0]) if self.date_form else ():
            with suppress(ValueError):
                return _day(date, form) * DAY_S + seconds - self.first_s
        raise ValueError(f'"{text}" does not fit the log\'s times; write it as the log does')


class Stamps:
    """Gathers clock times and dates, a row at a time."""

    def __init__(self, short_form: str | None) -> None:
        self._short_form = short_form
        self._seconds, self._days = array("d"), array("i")
        self._dates: dict[str, int] = {}
        self._first_ahead_s: float | None = None

    def add(self, text: str) -> None:
        """Raises ValueError."""
        date, seconds, ahead_s = split_stamp(text, self._short_form)
        if date not in self._dates:
            if date and not is_date(date):
                raise ValueError(f'"{date}" is not a date; write it like 2026-03-04')
            if self._dates and bool(date) == ("" in self._dates):
                raise ValueError("some rows have a date and some have none; give all or none")
            self._dates[date] = len(self._dates)
        if ahead_s is not None:
            if self._first_ahead_s is None:
                self._first_ahead_s = ahead_s
            seconds += self._first_ahead_s - ahead_s
        self._seconds.append(seconds)
        self._days.append(self._dates[date])

    def times_s(self) -> tuple[Floats, Clock]:
        """Raises ValueError if no one order of day, month and year fits every date."""
        seconds, form = np.array(self._seconds), None
        if "" in self._dates:
            seconds[1:] += DAY_S * np.cumsum(np.diff(seconds) < -DAY_S / 2)  # Past midnight.
        else:
            readings = {}
            for form in _DATE_FORMS:
                with suppress(ValueError):
                    readings[form] = np.array([_day(date, form) for date in self._dates])
            if not readings:
                raise ValueError("its dates are written in several ways; make them alike")
            # Only the time between rows matters. Read the wrong way, a day becomes a month.
            form = min(readings, key=lambda form: np.ptp(readings[form]))
            days = readings[form][np.array(self._days)]
            first_s = float(days[0] * DAY_S + seconds[0])
            clock = Clock(first_s, None, form, ahead_of_utc_s=self._first_ahead_s)
            return (days - days[0]) * DAY_S + seconds - seconds[0], clock
        clock = Clock(float(seconds[0]), None, None, self._short_form, self._first_ahead_s)
        return seconds - seconds[0], clock


def spread_evenly(t_s: Floats) -> Floats:
    """Rows that share a time, because the clock's tick is coarse, are spread over that tick."""
    ticks_s, firsts, counts = np.unique(t_s, return_index=True, return_counts=True)
    if len(ticks_s) in (1, len(t_s)):
        return t_s
    tick_s = float(np.min(np.diff(ticks_s)))
    places = np.arange(len(t_s)) - np.repeat(firsts, counts)
    return np.asarray(t_s + tick_s * places / np.repeat(counts, counts))
