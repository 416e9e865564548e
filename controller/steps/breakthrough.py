"""The butane that has come through a canister, told apart from the enclosure's background.

Over the hours of a loading, a new vehicle's tyres and trim alone can give off 2 g. So breakthrough
is what came in the last three quarters of an hour, beyond the rate of the time before that. Butane
that came through earlier counts as background, so an error is on the side of loading more.
"""

import math
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from shedctl.controller.calc.mass import Atmosphere, carried_g, mass_g
from shedctl.controller.settings.vehicle import NOMINAL_VEHICLE_FT3
from shedctl.controller.steps.conditions import Condition, Context
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.setup import Setup

WINDOW_S = 2700.0
SLICE_S = 10.0
"""Shorter than for other masses, because butane can raise the concentration within seconds."""
_CLEAN_AIR = Atmosphere(0.0, 68.0, 29.92)


def came_through_g(t_s: ArrayLike, held_g: ArrayLike, fed_s: tuple[float, float]) -> float:
    """The breakthrough so far, from the grams in the air. `fed_s` is the feed's start and end."""
    times_s, grams = np.asarray(t_s), np.asarray(held_g)
    split_s = max(fed_s[1] - WINDOW_S, fed_s[0])
    earlier = (times_s >= split_s - WINDOW_S) & (times_s <= split_s)
    if earlier.sum() < 2:
        return math.nan
    g_per_s, at_split_g = np.polyfit(times_s[earlier] - split_s, grams[earlier], 1)
    return float(grams[-1] - at_split_g - max(g_per_s, 0.0) * (times_s[-1] - split_s))


def measured_g(period: Period, fed_s: tuple[float, float]) -> tuple[float, float]:
    """The breakthrough, and all the hydrocarbon that came into the air after the feed began."""
    measured, trace = period.measured, period.trace
    held_g = trace.hc_ppmc * trace.density * carried_g(measured.net_volume_ft3)
    last_g = mass_g(_CLEAN_AIR, measured.final, measured.net_volume_ft3)
    air = np.append(trace.t_s, measured.final_s), np.append(held_g, last_g)
    return came_through_g(*air, fed_s), last_g - float(np.interp(fed_s[0], *air))


def _note_the_air(setup: Setup[Any], context: Context) -> tuple[list[float], list[float]] | None:
    """Note the grams in the air. When a slice of time ends, return all the times and grams."""
    times_s, held_g, latest = context.kept.setdefault(_note_the_air, ([], [], []))
    hc, temperature, barometer = (context.inputs[name] for name in READS)
    if hc is not None and temperature is not None and barometer is not None:
        net_ft3 = setup.station.enclosure.volume - (setup.vehicle.volume or NOMINAL_VEHICLE_FT3)
        air = Atmosphere(hc, temperature, barometer)
        latest.append((context.t_s, mass_g(_CLEAN_AIR, air, net_ft3)))
    if not latest or context.t_s - latest[0][0] < SLICE_S:
        return None
    times_s.append(median(t_s for t_s, _ in latest))
    held_g.append(median(grams for _, grams in latest))
    latest.clear()
    return times_s, held_g


def air_noted(setup: Setup[Any]) -> Condition:
    """A condition that is always met. It records the background that `broken_through` needs."""

    def is_met(context: Context) -> bool:
        _note_the_air(setup, context)
        return True

    return Condition("the background noted", is_met, READS, takes_s=0.0)


def broken_through(setup: Setup[Any], grams: float, fed_from: str) -> Condition:
    """Met once `grams` have broken through.

    The scan has only uncorrected FID readings, so it allows for all that a span may take off.
    """
    station = setup.station
    high_pct = station.accuracy.span_gas + station.accuracy.fid_linearity
    read_g = grams * (1 + (high_pct + station.fid_drift_per_day[1]) / 100)

    def is_met(context: Context) -> bool:
        air, fed_s = _note_the_air(setup, context), (context.entered_s[fed_from], context.t_s)
        return air is not None and came_through_g(*air, fed_s) >= read_g

    return Condition(f"{grams:g} g of breakthrough", is_met, READS)
