"""What is done to a log's values before they are judged, and what they show of the instruments."""

from dataclasses import replace
from typing import Any

import numpy as np

from shedctl.controller.records.record import Floats
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.filtering import LONGEST_WINDOW_S
from shedctl.controller.steps.logs.fill import MOST_GPM
from shedctl.controller.steps.logs.log import Log, Stretch, moment
from shedctl.controller.steps.procedure import LONGEST_GAP_S
from shedctl.controller.worksheets.logs.log_file import Logged
from shedctl.plc_maps import signals as s

_SLOW = (s.ENCLOSURE_TEMPERATURE, s.BAROMETER)
_POSSIBLE = {
    "°F": (-40.0, 160.0),
    "inHg": (15.0, 33.0),
    "inH2O": (-100.0, 100.0),
    "ppmC": (-100.0, 100_000.0),
    "gal/min": (-MOST_GPM, MOST_GPM),
}
_NORMAL_MAD = 0.6745
_FEWEST_FOR_NOISE = 30
_MOST_PLACES = 6


def without_impossible_values(logged: Logged, log: Log) -> tuple[Log, list[str]]:
    """Make impossible values unknown, and flag them. A logger writes them for a broken wire."""
    values, flags = dict(log.values), []
    for name, column in log.values.items():
        unit = s.KNOWN_SIGNALS[name].unit
        low, high = _POSSIBLE.get(unit or "", (-np.inf, np.inf))
        if not (wrong := (column < low) | (column > high)).any():
            continue
        first = moment(float(log.t_s[wrong][0]))
        cause = f"{column[wrong][0]:.6g} {unit} cannot be a real reading of `{name}`"
        if 2 * wrong.sum() > np.isfinite(column).sum():
            heading = logged.headings.get(name, name)
            raise log.problem(f'{cause}; check that "{heading}" is its column, and its unit', first)
        values[name] = np.where(wrong, np.nan, column)
        flags.append(f"{cause}; {wrong.sum()} such rows, from {log.place(first)} on, are unknown")
    return replace(log, values=values), flags


def with_means(log: Log) -> Log:
    """Average each pair of sensors. They may be logged in turns, so short gaps are bridged."""
    values = dict(log.values)
    for name, second in s.SECOND_SENSORS.items():
        if name in values and second in values:
            values[second] = _bridged(log.t_s, values[second])
            values[name] = (_bridged(log.t_s, values[name]) + values[second]) / 2
    return replace(log, values={n: v for n, v in values.items() if np.isfinite(v).any()})


def _bridged(t_s: Floats, values: Floats) -> Floats:
    known_s = t_s[np.isfinite(values)]
    after = np.minimum(known_s.searchsorted(t_s), len(known_s) - 1)
    apart_s = np.minimum(*(np.abs(known_s[n] - t_s) for n in (after, np.maximum(after - 1, 0))))
    between = np.interp(t_s, known_s, values[np.isfinite(values)])
    return np.where(apart_s <= LONGEST_GAP_S / 2, between, np.nan)


def with_slow_values_at(log: Log, readings: list[Stretch]) -> Log:
    """A temperature or a barometer may be logged less often than the FID.

    In a reading that has none, it is taken from the rows on either side. Its gaps are still judged.
    Where tolerances are filtered, a reading of one row must not rest on a stray value either.
    """
    values = dict(log.values)
    for name in values.keys() & _SLOW:
        column = values[name] = values[name].copy()
        known = np.isfinite(column)
        for inside in map(log.inside, readings):
            if not known[inside].any():
                column[inside] = np.interp(log.t_s[inside], log.t_s[known], column[known])
            elif inside.sum() == 1 and 3 * log.interval_s <= LONGEST_WINDOW_S:
                nearest = np.argsort(np.abs(log.t_s[known] - log.t_s[inside]), kind="stable")[:3]
                column[inside] = np.median(column[known][nearest])
    return replace(log, values=values)


def figures_shown(logged: Logged, log: Log, station: StationSettings) -> dict[str, Any]:
    """`[instrument]` tables, for noise and steps that the log shows to be worse than the grade's.

    Whatever the station states stands.
    """
    tables = station.model_dump(mode="json", exclude_none=True)["instrument"]
    for name in logged.gains.keys() & log.values.keys() & station.sensors.keys():
        values, (gain, offset) = log.values[name], logged.gains[name]
        values, sensor = values[np.isfinite(values)], station.sensors[name]
        if not len(values):
            continue
        usual, unit = float(np.median(values)), s.SIGNALS[name].unit
        shown = {
            "noise": (_noise(values), sensor.deviation(usual)),
            "resolution": (gain * _last_place((values - offset) / gain), sensor.step(usual)),
        }
        worse = {key: f"{seen:.3g} {unit}" for key, (seen, grade) in shown.items() if seen > grade}
        if worse:
            tables[name] = worse | tables.get(name, {})
    return dict(tables)


def _noise(values: Floats) -> float:
    """Estimate the noise from second differences, which ignore a steady rise or a rare step."""
    if len(values) < _FEWEST_FOR_NOISE:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 2))) / _NORMAL_MAD / np.sqrt(6))


def _last_place(values: Floats) -> float:
    """The step of the last decimal that is written. A column that never moves shows none."""
    if np.ptp(values):
        for places in range(_MOST_PLACES):
            if np.allclose(values, values.round(places), rtol=0, atol=10.0**-_MOST_PLACES):
                return 10.0**-places
    return 0.0
