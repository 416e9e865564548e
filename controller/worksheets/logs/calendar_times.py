"""Placing a log on the calendar, from the times that a person gives for what it recorded."""

import re
from contextlib import suppress
from datetime import date, datetime

from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.controller.worksheets.logs.log_file import Logged
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.units import convert

_EARLY_S = 600.0
_YEARS = range(2000, 2200)
_ZONE = re.compile(r"(?:utc|gmt) ?(?:([-+−]) ?(\d\d?)(?::?(\d\d))?)?", re.IGNORECASE)
_UNIX_DAY, _SPREADSHEET_DAY = date(1970, 1, 1).toordinal(), date(1899, 12, 30).toordinal()


def parse_moment(name: str, text: str) -> datetime:
    """Without an offset from UTC, it is in this computer's time zone."""
    cleaned = text.strip().upper().replace(" UTC", "Z")
    with suppress(ValueError):
        if ":" in cleaned and (moment := datetime.fromisoformat(cleaned)).year in _YEARS:
            if moment.tzinfo:
                return moment
            if moment.timestamp() == moment.replace(fold=1).timestamp():
                return moment.astimezone()
    raise BadInput(
        f'{name}: "{text}" is not a date and a time, or the clocks were changed then; write it '
        'like "2026-03-04 13:30" or "2026-03-04 13:30-05:00"'
    )


def place_in(logged: Logged, start: datetime, end: datetime) -> tuple[float, list[str]]:
    """How long after the log's first row the start is, and what had to be assumed.

    A log that does not say its time zone is in that of `start`.
    """
    clock, heading, last_s = logged.clock, logged.headings["time"].lower(), logged.log.whole.end_s
    ahead_s = _ahead_of_utc_s(logged, start)
    start_s = _UNIX_DAY * DAY_S + start.timestamp() + ahead_s
    if clock.unit and convert(1, clock.unit, "s") == DAY_S:
        if _is_on_the_calendar(first_s := _SPREADSHEET_DAY * DAY_S + clock.first_s):
            return start_s - first_s, []
    elif clock.unit and _is_on_the_calendar(_UNIX_DAY * DAY_S + clock.first_s):
        return start.timestamp() - clock.first_s, []
    if clock.unit or "elapsed" in heading:
        if last_s > (end - start).total_seconds() + _EARLY_S:
            raise logged.log.problem(
                f"have only elapsed times, and last {last_s / 3600:.1f} h, which is longer than "
                "the soak; give a log with dates, or one that holds only the soak"
            )
        return 0.0, ["the log has only elapsed times, so its first row is taken as the start"]
    if not clock.date_form:
        since_s = (start_s - clock.first_s + _EARLY_S) % DAY_S - _EARLY_S
        if since_s + DAY_S <= last_s:
            raise logged.log.problem("has no dates, and passes the start on several days; add them")
        return since_s, ["the log has no dates, so its day is taken from the entry"]
    days, first_s = divmod(clock.first_s, DAY_S)
    first_days = [first := date.fromordinal(int(days))]
    is_one_date = first_s + last_s < DAY_S
    if is_one_date and clock.date_form.startswith(("%m-%d", "%d-%m")) and first.day <= 12:
        first_days.append(first.replace(month=first.day, day=first.month))  # 03/04 may be either.
    return min((start_s - day.toordinal() * DAY_S - first_s for day in first_days), key=abs), []


def _is_on_the_calendar(since_the_first_day_s: float) -> bool:
    first, last = (date(year, 1, 1).toordinal() for year in (_YEARS.start, _YEARS.stop))
    return first <= since_the_first_day_s / DAY_S < last


def _ahead_of_utc_s(logged: Logged, start: datetime) -> float:
    """The log's offset from UTC: from its times, a heading like "GMT-05:00", or else `start`."""
    if logged.clock.ahead_of_utc_s is not None:
        return logged.clock.ahead_of_utc_s
    if zone := _ZONE.search(logged.headings["time"]):
        sign, hours, minutes = zone.groups("0")
        return (3600.0 * int(hours) + 60 * int(minutes)) * (1 if sign == "+" else -1)
    return offset.total_seconds() if (offset := start.utcoffset()) else 0.0
