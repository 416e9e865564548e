"""What ends a phase. A condition on an unknown input is not met."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from shedctl.controller.calc.totaliser import Totaliser
from shedctl.controller.settings.instruments import Instrument
from shedctl.controller.steps.checks import Limit, describe_band
from shedctl.plc_maps.signals import Values

_TICK_S = 1e-6


@dataclass(slots=True)
class Context:
    """All that a step knows in a scan. Times are seconds from the start of the run."""

    inputs: Values = field(default_factory=dict)
    t_s: float = 0.0
    phase_began_s: float = 0.0
    entered_s: dict[str, float] = field(default_factory=dict)
    """When each phase of this step was last entered."""
    visits: Counter[str] = field(default_factory=Counter)
    fuel: Totaliser = field(default_factory=Totaliser)
    memory: dict[object, Any] = field(default_factory=dict)
    """Storage for conditions that keep a history. It is cleared as each phase begins."""
    kept: dict[object, Any] = field(default_factory=dict)
    """Like `memory`, but kept for the step. A restart loses it, so passive phases cannot use it."""


@dataclass(frozen=True)
class Condition:
    wanted: str
    is_met: Callable[[Context], bool]
    signals: tuple[str, ...] = ()
    takes_s: float | None = None
    """How long it takes at most, if only the clock decides."""
    parts: tuple["Condition", ...] = ()

    def __and__(self, other: "Condition") -> "Condition":
        first, second = self.is_met, other.is_met
        timed = self.takes_s is not None and other.takes_s is not None
        return Condition(
            f"{self.wanted} and {other.wanted}",
            # Both are asked on every scan, because a condition may be keeping a history.
            lambda context: first(context) & second(context),
            self.signals + other.signals,
            max(self.takes_s or 0, other.takes_s or 0) if timed else None,
            (self.parts or (self,)) + (other.parts or (other,)),
        )


def elapsed(duration_s: float) -> Condition:
    return Condition(
        f"{duration_s:g} s",
        lambda context: context.t_s - context.phase_began_s >= duration_s - _TICK_S,
        takes_s=duration_s,
    )


def since(phase: str, duration_s: float) -> Condition:
    """Time from the start of an earlier phase."""
    return Condition(
        f"{duration_s:g} s from the start of {phase}",
        lambda context: context.t_s - context.entered_s[phase] >= duration_s - _TICK_S,
        takes_s=duration_s,
    )


def is_true(signal: str) -> Condition:
    return Condition(f"`{signal}` true", lambda context: context.inputs[signal] is True, (signal,))


def is_false(signal: str) -> Condition:
    return Condition(
        f"`{signal}` false", lambda context: context.inputs[signal] is False, (signal,)
    )


def within(signal: str, limit: Limit) -> Condition:
    def is_met(context: Context) -> bool:
        value = context.inputs[signal]
        return value is not None and limit.admits(value)

    band = describe_band(limit.low, limit.high, limit.unit)
    return Condition(f"`{signal}` {band}", is_met, (signal,))


def steady(signal: str, band: float, for_s: float) -> Condition:
    """The signal has stayed within ± `band` of one value for `for_s`."""

    def is_met(context: Context) -> bool:
        value = context.inputs[signal]
        if value is None:
            return False
        anchor: tuple[float, float] | None = context.memory.get(is_met)
        if anchor is None or abs(value - anchor[0]) > band:
            anchor = context.memory[is_met] = value, context.t_s
        return context.t_s - anchor[1] >= for_s - _TICK_S

    return Condition(f"`{signal}` steady within {band:g} for {for_s:g} s", is_met, (signal,))


def settled(signal: str, sensor: Instrument, band: float, for_s: float) -> Condition:
    """As `steady`, but the reading is first smoothed until its noise fits inside the band."""

    def is_met(context: Context) -> bool:
        value, t_s = context.inputs[signal], context.t_s
        if value is None:
            return False
        smooth, count, anchor, since_s = context.memory.get(is_met, (value, 0, math.inf, t_s))
        count = min(count + 1, max(sensor.samples_for(band / 5, smooth), 1))
        smooth += (value - smooth) / count
        if abs(smooth - anchor) > band + sensor.step(smooth):
            anchor, since_s = smooth, t_s
        context.memory[is_met] = smooth, count, anchor, since_s
        return bool(t_s - since_s >= for_s - _TICK_S)

    return Condition(f"`{signal}` steady within {band:g} for {for_s:g} s", is_met, (signal,))


def delivered(signal: str, amount: float, unit: str, per_s: float = 60.0) -> Condition:
    """Met when the rate, in `unit` per `per_s` seconds, has added up to `amount` in this phase."""

    def is_met(context: Context) -> bool:
        total, last_s = context.memory.get(is_met, (0.0, context.phase_began_s))
        total += (context.inputs[signal] or 0.0) * (context.t_s - last_s) / per_s
        context.memory[is_met] = total, context.t_s
        return bool(total >= amount)

    return Condition(f"{amount:.4g} {unit} by `{signal}`", is_met, (signal,))
