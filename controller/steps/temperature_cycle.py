"""Taking the enclosure through a profile of temperature, and how well it kept to it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shedctl.controller.records.record import Floats
from shedctl.controller.steps.checks import Band, Check, Limit
from shedctl.controller.steps.conditions import Condition, Context
from shedctl.controller.steps.filtering import LONGEST_WINDOW_S, Excursion, filtered, filtered_check
from shedctl.controller.steps.phase import END, Branch, Phase
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.temperature_profile import Profile

ADVICE = "check the heater, the chiller and the sensor"


@dataclass(frozen=True)
class Cycling:
    profile: Profile
    origin: str
    """The phase with which the profile starts."""
    at_any_time: Mapping[str, Limit]
    on_average: Mapping[str, Limit]
    """How far each signal may be from the profile: at any time, and on average."""

    @property
    def bands(self) -> list[Limit]:
        return [
            replace(limit, band=Band(signal, self.origin, END, from_setpoint=True))
            for signal, limit in self.at_any_time.items()
        ]

    def follow(self, phases: Iterable[Phase]) -> list[Phase]:
        """The phases with the profile as their set point. Straying from it ends the step."""
        at, origin, limits = self.profile.at, self.origin, tuple(self.at_any_time.items())

        def setpoint_f(context: Context) -> float:
            return at(context.t_s - context.entered_s[origin])

        def has_strayed(context: Context) -> bool:
            if not (watches := context.memory.get(has_strayed)):
                watches = [
                    (signal, Excursion(limit, LONGEST_WINDOW_S + 1)) for signal, limit in limits
                ]
                context.memory[has_strayed] = watches
            wanted_f, t_s = setpoint_f(context), context.t_s
            for signal, watch in watches:
                read_f = context.inputs[signal]
                if watch.has_lasted(None if read_f is None else read_f - wanted_f, t_s):
                    return True
            return False

        strayed = Branch(Condition("off the profile", has_strayed, tuple(self.at_any_time)), END)
        return [replace(phase, setpoint_f=setpoint_f, branches=[strayed]) for phase in phases]

    def checks(self, run: Recording[Any]) -> list[Check]:
        cycle = run.phase(self.origin).to(run.whole)

        def wanted_f(t_s: Floats) -> Floats:
            return self.profile.over(t_s - cycle.start_s)

        checks = [
            filtered_check(run.setup.station, limit, signal, [cycle], less=wanted_f)
            for signal, limit in zip(self.at_any_time, self.bands, strict=True)
            if run.setup.is_fitted(signal)
        ]
        for signal in filter(run.setup.is_fitted, self.on_average):
            sum_f = count = 0.0
            for _, off_f in filtered(cycle, signal, 3, wanted_f):
                sum_f, count = sum_f + float(np.abs(off_f).sum()), count + len(off_f)
            checks.append(self.on_average[signal].check(sum_f / (count or math.nan)))
        return checks
