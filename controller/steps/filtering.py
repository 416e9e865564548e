"""Judging a tolerance on the quantity, and not on the noise of its reading.

The filter is a moving mean without its highest and its lowest sample, so one stray sample moves
nothing. It is as short as the instrument allows, so that a real excursion still shows.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from shedctl.controller.records.record import Floats
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.recording import Span

_SHARE_OF_TOLERANCE = 0.1
"""The standard error of the filtered value is at most this share of the tolerance's half width."""
_FEWEST_SAMPLES = 3
LONGEST_WINDOW_S = 30.0


def window_samples(station: StationSettings, signal: str, limit: Limit, period_s: float) -> int:
    """`period_s` is the time between samples."""
    low, high = limit.low or 0.0, limit.high or 0.0
    wanted = _SHARE_OF_TOLERANCE * abs(high - low) / 2
    sensor = station.sensors.get(signal)  # A lab's own signal has no figures.
    samples = sensor.samples_for(wanted, (low + high) / 2) if sensor else 0
    most = round(LONGEST_WINDOW_S / period_s)
    return max(min(samples, most), _FEWEST_SAMPLES) if most >= _FEWEST_SAMPLES else 1


def filtered_check(
    station: StationSettings,
    limit: Limit,
    signal: str,
    spans: Iterable[Span],
    *,
    dense: bool = False,
    less: Callable[[Floats], Floats | float] = lambda _: 0.0,
) -> Check:
    """Check the worst filtered value in any span. `less` gives what to subtract at each time."""
    spans = list(spans)
    period_s = max(station.scan if dense else 1.0, spans[0].record.interval_s if spans else 0.0)
    samples = window_samples(station, signal, limit, period_s)
    worst = [
        float(extreme(values))
        for span in spans
        for _, values in filtered(span, signal, samples, less)
        for extreme in (np.min, np.max)
    ]
    return replace(limit.check(*worst), window_s=round(samples * period_s, 6))


def filtered(
    span: Span, signal: str, samples: int, less: Callable[[Floats], Floats | float] = lambda _: 0.0
) -> Iterator[tuple[Floats, Floats]]:
    """Times and values, a part at a time. A span shorter than the window gives one value."""
    t_s = values = np.empty(0)
    is_short = True
    for times, rows in span.record.samples(span.start_s, span.end_s):
        read = span.record.pick(signal, rows)
        known = np.isfinite(read)
        t_s = np.append(t_s, times[known])
        values = np.append(values, (read - less(times))[known])
        if len(values) >= samples:
            yield t_s[samples - 1 :], _trimmed_means(values, samples)
            used = len(values) - samples + 1
            t_s, values, is_short = t_s[used:], values[used:], False
    if is_short and len(values):
        yield t_s[-1:], _trimmed_means(values, len(values))


def _trimmed_means(values: Floats, samples: int) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(values, samples)
    if samples < _FEWEST_SAMPLES:
        return np.asarray(windows.mean(axis=1))
    inner = np.partition(windows, (0, samples - 1), axis=1)[:, 1:-1]
    return np.asarray(np.round(inner.mean(axis=1), 9))


class Excursion:
    """In the scan: whether every reading has been outside a limit for a whole window.

    The filtered value is then outside too, so the step can end at once. A smaller excursion is
    found when the step is judged.
    """

    def __init__(self, limit: Limit, lasting_s: float) -> None:
        self._low = -math.inf if limit.low is None else limit.low
        self._high = math.inf if limit.high is None else limit.high
        self._lasting_s, self._since_s = lasting_s, math.inf

    def has_lasted(self, value: float | None, t_s: float) -> bool:
        if value is None or self._low <= value <= self._high:
            self._since_s = math.inf
            return False
        self._since_s = min(self._since_s, t_s)
        return t_s - self._since_s >= self._lasting_s
