"""Putting the fuel system under pressure through the test line, and letting it down again."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import Condition, elapsed, settled, within
from shedctl.controller.steps.doubts import Doubt
from shedctl.controller.steps.enclosure import ask
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.recording import Reading, Recording
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.signals import (
    NO_PRESSURE_INH2O,
    PRESSURE_SOURCE,
    SOURCE_PRESSURE,
    TANK_PRESSURE,
    TANK_VENT,
)
from shedctl.plc_maps.wire import requests

SUPPLIED = Limit("source", 5.0, None, "inH2O")
VENTED = Limit("vented", -NO_PRESSURE_INH2O, NO_PRESSURE_INH2O, "inH2O")
"""A zero offset within this is subtracted. A transducer that is further out times out."""
ZERO_S = 5.0
_STRETCH = 0.75
"""A vent's rate is measured over the time in which the pressure falls to this share."""


def level(setup: Setup[Any]) -> Phase:
    """Vent the tank, so that the transducer shows its zero."""
    return Phase("level", {TANK_VENT}, until=_vented(setup), timeout_s=180)


def _vented(setup: Setup[Any]) -> Condition:
    sensor = setup.station.sensors[TANK_PRESSURE]
    return within(TANK_PRESSURE, VENTED) & settled(TANK_PRESSURE, sensor, 0.05, for_s=2 * ZERO_S)


def prove_source(setup: Setup[Any]) -> Phase:
    """Pressurise the line with the isolation valve shut.

    A regulator that is set too high then trips before its pressure reaches the tank.
    """
    is_steady = settled(SOURCE_PRESSURE, setup.station.sensors[SOURCE_PRESSURE], 0.1, for_s=3)
    until = within(SOURCE_PRESSURE, SUPPLIED) & is_steady
    return Phase("prove-source", {PRESSURE_SOURCE}, until=until, timeout_s=60)


def vent_and_disconnect(setup: Setup[Any]) -> list[Phase]:
    return [
        # Fuel evaporates as the pressure falls, and that vapour belongs in the duct as well.
        Phase("vent", {TANK_VENT}, until=elapsed(90) & _vented(setup), timeout_s=180, dense=True),
        *ask(requests.REMOVE_LINE, on={TANK_VENT}),
    ]


def zero(run: Recording[Any], phase: str = "level") -> Reading:
    return run.read(run.phase(phase).last(ZERO_S), TANK_PRESSURE)


def fell_from(run: Recording[Any], claimed: Reading) -> Iterator[Doubt]:
    """A doubt about the final pressure, from the way in which the tank then vented.

    A vent never takes a larger share of the pressure in its first second than in a later one. That
    holds for an orifice and for a long hose, and a late valve or a slow transducer only adds to it.
    So any stretch of the fall, followed back at its own pace to the moment that the vent was called
    for, starts at or above the pressure that the tank had.
    """
    vent, zero_inh2o = run.phase("vent"), zero(run, "vent").value
    t_s, inh2o = vent[TANK_PRESSURE].t_s - vent.start_s, vent[TANK_PRESSURE].values - zero_inh2o
    had_inh2o, lowest = claimed.value - zero_inh2o, np.minimum.accumulate(inh2o)
    noise_inh2o = run.read(vent.first(0), TANK_PRESSURE).scatter.bound
    starts = []
    # Late in the fall, fuel that evaporates holds the pressure up.
    for first in range(min(int(np.sum(lowest > had_inh2o / 2)) + 1, len(inh2o))):
        last = int(np.sum(lowest > _STRETCH * lowest[first]))
        if first < last < len(inh2o) and inh2o[last] > noise_inh2o:
            high, low = inh2o[first] + noise_inh2o, inh2o[last] - noise_inh2o
            starts.append(
                math.log(high) + math.log(high / low) * t_s[first] / (t_s[last] - t_s[first])
            )
    # A pressure that is gone within one scan is not confirmed by the vent at all.
    higher_inh2o = had_inh2o - math.exp(min(starts, default=-math.inf))
    name = "final pressure above that from which the tank vented"
    advice = "check the transducer, and that the vent takes a few scans"
    yield Doubt(name, higher_inh2o, "inH2O", claimed.scatter.bound, 1.0, advice, one_sided=True)
