"""The ways in which any one sensor can go wrong."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from shedctl.plc_maps.signals import Value
from shedctl.sim.instruments.fault_kind import SIGNAL_UNIT, SIGNAL_UNIT_PER_MINUTE, FaultKind


class Onset(NamedTuple):
    """How a fault began."""

    value: Any
    """The fault's value, as the scenario gives it."""
    reading: Value
    """The sensor's last reading before the fault."""
    time_s: float


Distortion: TypeAlias = Callable[[Value, float], Value]
"""Gives what the faulty sensor reports, from the healthy reading and the plant's time."""
SensorFault: TypeAlias = Callable[[Onset], Distortion]
"""Makes a fault's distortion from its onset.

A distortion keeps no more of the onset than it needs, so that a sweep can see when two that began
at different times have become the same.
"""


def _constant(reading: Value) -> Distortion:
    return lambda *_: reading


def _steady(change: Callable[[float, float], float]) -> SensorFault:
    def begin(onset: Onset) -> Distortion:
        value = onset.value
        return lambda x, _: None if x is None else change(x, value)

    return begin


def _timed(change: Callable[[float, float, float], float]) -> SensorFault:
    """A fault that varies with time. `change` is also given the seconds since the onset."""

    def begin(onset: Onset) -> Distortion:
        return lambda x, time_s: (
            None if x is None else change(x, time_s - onset.time_s, onset.value)
        )

    return begin


SENSOR_FAULTS: dict[str, tuple[FaultKind, SensorFault]] = {
    "frozen": (
        FaultKind(
            "a sensor stays at its last reading, or at `value`",
            "input",
            SIGNAL_UNIT,
            value_optional=True,
            is_level=True,
        ),
        lambda onset: _constant(onset.reading if onset.value is None else onset.value),
    ),
    "offset": (
        FaultKind("a sensor reads `value` too high", "number", SIGNAL_UNIT),
        _steady(lambda x, offset: x + offset),
    ),
    "gain": (
        FaultKind("a sensor reads this share of the truth", "number", "%"),
        _steady(lambda x, gain_pct: x * gain_pct / 100),
    ),
    "drift": (
        FaultKind("a sensor's error grows", "number", SIGNAL_UNIT_PER_MINUTE),
        _timed(lambda x, t_s, per_minute: x + per_minute * t_s / 60),
    ),
    "spike": (
        FaultKind("one reading is `value` too high", "number", SIGNAL_UNIT),
        _timed(lambda x, t_s, height: x + height * (t_s == 0)),
    ),
    "clipped": (
        FaultKind("a sensor reads no higher than `value`", "number", SIGNAL_UNIT, is_level=True),
        _steady(lambda x, top: min(x, top)),
    ),
    "range-change": (
        FaultKind("above `value`, a sensor reads a tenth", "number", SIGNAL_UNIT, is_level=True),
        _steady(lambda x, top: x / 10 if x > top else x),
    ),
    "not-finite": (FaultKind("a sensor gives infinity", "number"), lambda _: _constant(math.inf)),
    "bad-quality": (
        FaultKind("a sensor says that it has failed", "number"),
        lambda _: _constant(None),
    ),
}
