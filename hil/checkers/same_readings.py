"""Whether two runs gave the same readings, within the noise of the station's instruments."""

from collections.abc import Iterable

import numpy as np

from shedctl.controller.records.record import Floats, Record, Visit
from shedctl.controller.settings.station import StationSettings
from shedctl.plc_maps import signals as s

_STANDARD_ERRORS = 5.0
"""Each of the two readings may lie this far from its truth."""
_VALVES_S = 1.0
"""Sound valves differ in how soon they move, by about this much."""
_SHARE_OF_CHANGE = {s.HC: 0.03, s.GAS_LEL: 1.75}
"""Sound equipment differs by this share of a reading: an enclosure may lose 3 %, and a gas detector
is calibrated on another gas."""
_OWN_PACE = (s.ENCLOSURE_TEMPERATURE, "purge")
"""Not compared: sound heaters and blowers differ in how fast the purge reaches its set point."""
_WANDER = {s.SOURCE_FLOW: 0.01}
"""With no flow a meter shows no noise, but its zero is only good to this many L/min."""


def first_difference(
    one: Record, other: Record, step: int, signals: Iterable[str], station: StationSettings
) -> str | None:
    """Describe the first difference between two runs of a step, or return None if there is none.

    They are compared phase by phase, by medians over a few seconds.
    """
    visits = [[v for v in record.visits if v.step == step] for record in (one, other)]
    if [visit.phase for visit in visits[0]] != [visit.phase for visit in visits[1]]:
        return "they went through other phases"
    for signal in sorted(set(signals) & station.sensors.keys()):
        series = [
            _known(record, signal, its) for record, its in zip((one, other), visits, strict=True)
        ]
        for pair in zip(*visits, strict=True):
            found = _difference_in(pair, series, signal, station)
            if found and (signal, pair[0].phase) != _OWN_PACE:
                return f"`{signal}` in {pair[0].phase}: {found}"
    return None


def _known(record: Record, signal: str, visits: list[Visit]) -> tuple[Floats, Floats]:
    t_s, values = record.column(signal, visits[0].start_s, visits[-1].end_s)
    return t_s[np.isfinite(values)], values[np.isfinite(values)]


def _difference_in(
    visits: tuple[Visit, ...],
    series: list[tuple[Floats, Floats]],
    signal: str,
    station: StationSettings,
) -> str | None:
    sensor = station.sensors[signal]
    slack_s = _VALVES_S + station.scan + sensor.figures.lag
    common_s = min(visit.end_s - visit.start_s for visit in visits)
    slice_s = min(max(3.0, common_s / 20), 30.0)
    # Until its `settling_time` is up, a sound FID may be anywhere between the old gas and the new.
    is_settling = signal == s.HC and visits[1].phase.endswith(("-zero", "-span", "-flush"))
    ends_s = (visits[1].start_s, visits[1].end_s) if is_settling else ()
    ends = (_between(series[1], t_s - 2, 2) for t_s in ends_s)
    passed = [float(np.median(values)) for values in ends if len(values)]
    for start_s in np.arange(0.0, common_s - slice_s + 1e-6, slice_s).tolist():
        ours = _between(series[0], visits[0].start_s + start_s, slice_s)
        shifted = (
            _between(series[1], visits[1].start_s + start_s + by_s, slice_s)
            for by_s in (-slack_s, 0, slack_s)
        )
        theirs = [float(np.median(values)) for values in shifted if len(values)]
        if len(ours) and theirs:
            read = float(np.median(ours))
            allowed = 2 * _STANDARD_ERRORS * sensor.standard_error(read, len(ours))
            change = max(theirs) - (series[1][1][0] if signal == s.GAS_LEL else 0.0)
            allowed += sensor.step(read) + _SHARE_OF_CHANGE.get(signal, 0.0) * abs(change)
            allowed += _WANDER.get(signal, 0.0)
            if not min(theirs + passed) - allowed <= read <= max(theirs + passed) + allowed:
                return f"{read:.4g} against {theirs[len(theirs) // 2]:.4g}"
    return None


def _between(series: tuple[Floats, Floats], start_s: float, duration_s: float) -> Floats:
    t_s, values = series
    return values[
        t_s.searchsorted(start_s, "right") : t_s.searchsorted(start_s + duration_s, "right")
    ]
