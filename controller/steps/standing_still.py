"""Evidence that a sensor was answering: one that shows noise does not repeat itself for long."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from shedctl.controller.steps.doubts import UNBOUNDED, Doubt
from shedctl.controller.steps.recording import Recording, Span

_CHANCE = 1e-7
"""The accepted chance that a sound sensor repeats itself for longer than is allowed."""
_FIRST_ROWS = 30
_REPEATS_AT_MOST = 0.7
"""The share of samples that equal the last, where the noise covers three steps or more."""


def stood_still(
    run: Recording[Any], signal: str, span: Span, elsewhere: Iterable[Span]
) -> list[Doubt]:
    """A doubt if the signal kept exactly one value for too long during `span`.

    `elsewhere` are stretches in which the quantity was steady, so that only noise moved it. A quiet
    sensor with coarse steps rightly stands still, so it is not checked.
    """
    series, sensor = span[signal], run.setup.station.sensors[signal]
    name, advice = f"`{signal}` standing still", "the sensor was stuck, or at the end of its range"
    steady = [each[signal].values for each in elsewhere]
    if run.record.interval_s:  # An outside log shows noise only if its first rows go both ways.
        moves = np.diff(series.values[:_FIRST_ROWS])
        if min(np.sum(moves < 0), np.sum(moves > 0)) < _FIRST_ROWS / 6:
            return [Doubt(name, math.nan, "samples", 0.0, UNBOUNDED, advice)]
        steady.append(series.values[:_FIRST_ROWS])
    repeats = [float(np.mean(np.diff(values) == 0)) for values in steady if len(set(values)) >= 3]
    if not repeats or sensor.deviation(series.last) < sensor.step(series.last):
        return []
    changes = np.flatnonzero(np.diff(series.values, prepend=math.nan, append=math.nan) != 0)
    longest = float(np.max(np.diff(changes), initial=0))
    sound = math.ceil(math.log(_CHANCE) / math.log(max(min(repeats), _REPEATS_AT_MOST)))
    return [Doubt(name, longest, "samples", sound, UNBOUNDED, f"{advice}; check it", True)]
