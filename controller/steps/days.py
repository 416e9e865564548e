"""A sealed enclosure taken through days of temperature, and read at the end of each."""

import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.alcohol import Equivalent
from shedctl.controller.steps.analyser import Analyser, taken_again_if_interrupted
from shedctl.controller.steps.checks import Check, Limit
from shedctl.controller.steps.conditions import since
from shedctl.controller.steps.doubts import Stake, Weighed, noise_doubt, worst_of_each
from shedctl.controller.steps.enclosure import SEALED_HOLDS, purge, seal
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.mass_uncertainty import (
    Results,
    between_readings,
    g_per_ppmc,
    mass_budgets,
)
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.readings import Constants
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period, breathing, breathing_reads
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.so_far import mass_so_far_g
from shedctl.controller.steps.temperature_cycle import Cycling
from shedctl.controller.steps.temperature_profile import DAY_S, HOUR_S
from shedctl.plc_maps.signals import SEAL

SOAK_S, LONGEST_SOAK_S = 6 * HOUR_S, 36 * HOUR_S
SEALED_TO_READING = Limit("sealed to initial reading", None, 600, "s")
ON_TIME = Limit("lateness of a day's last reading", -360, 360, "s")


def days_analyser(setup: Setup[Any], limit_g: float) -> Analyser:
    """An analyser whose zero, span and reading fit into the ten minutes after sealing."""
    fid = Analyser(setup, {SEAL, *breathing(setup)}, SEALED_HOLDS, days=LONGEST_SOAK_S / DAY_S)
    return fid.resolving(limit_g, longest_s=135 // (fid.gases + 1))


@dataclass(frozen=True)
class Days:
    count: int
    cycling: Cycling
    sealed_rule: str
    on_time_rule: str
    """The paragraphs that time the first reading, and the others."""

    @property
    def readings(self) -> list[str]:
        return ["initial", *(f"day-{day}" for day in range(1, self.count + 1))]

    def phases(self, fid: Analyser) -> list[Phase]:
        """The phases from the purge to the last day's reading."""
        setup, profile = fid.setup, self.cycling.profile
        first = taken_again_if_interrupted(setup, fid.checked_reading("initial"))
        began = [phase.name for phase in first].index("initial-reading")
        cycled, reads = first[began:], breathing_reads(setup)
        for day, name in enumerate(self.readings[1:], 1):
            over = since("initial-reading", day * profile.duration_s - fid.zero_and_span_s)
            ending = replace(fid, days=fid.days + day).confirmed_reading(name)
            cycled += [
                Phase(name, fid.on, until=over, holds=fid.holds, reads=reads, passive=True),
                *taken_again_if_interrupted(setup, ending),
            ]
        return [purge(setup, profile.at(0)), seal(), *first[:began], *self.cycling.follow(cycled)]

    def periods(self, run: Recording[Any], constants: Constants | None = None) -> list[Period]:
        """One period for each day. The reading that ends one day begins the next."""
        days = pairwise(self.readings)
        return [Period.of(run, *names, breathes=True, constants=constants) for names in days]

    def timing(self, periods: list[Period]) -> list[Check]:
        times_s, day_s = readings_s(periods), self.cycling.profile.duration_s
        sealed_s = periods[0].run.phase("seal").end_s
        late_s = (t_s - times_s[0] - day * day_s for day, t_s in enumerate(times_s))
        return [
            replace(SEALED_TO_READING, rule=self.sealed_rule).check(times_s[0] - sealed_s),
            replace(ON_TIME, rule=self.on_time_rule).check(*late_s),
        ]

    def so_far_g(self, run: Recording[Any], constants: Constants | None = None) -> list[float]:
        """The mass so far of each day that has begun."""
        days_g = (mass_so_far_g(run, *day, constants=constants) for day in pairwise(self.readings))
        return list(filter(math.isfinite, days_g))


def readings_s(periods: list[Period]) -> list[float]:
    return [periods[0].measured.initial_s, *(day.measured.final_s for day in periods)]


class WorstDay:
    """The US tests are judged by the day that gave off the most, with its alcohol."""

    def __init__(self, periods: list[Period]) -> None:
        self._periods = periods
        self._equivalents = [Equivalent.of(day.run, day.measured) for day in periods]
        self.awaits = next(filter(None, (each.awaits for each in self._equivalents)), None)
        self._daily_g = [day.measured.mass_g for day in periods]
        self._judged_g = self._daily_g if self.awaits else [e.mass_g for e in self._equivalents]
        self.index = self._judged_g.index(max(self._judged_g))
        self.equivalent = self._equivalents[self.index]

    @property
    def flags(self) -> list[str]:
        flags = [flag for day in self._periods for flag in day.measured.flags]
        return flags + [flag for each in self._equivalents for flag in each.flags]

    @property
    def workings(self) -> list[str]:
        days = enumerate(zip(self._periods, self._equivalents, strict=True), 1)
        return [
            line
            for number, (day, its) in days
            for line in (*day.measured.workings(f"Day {number}"), *its.workings)
        ]

    def results(self) -> dict[str, Any]:
        return {
            **self._periods[self.index].measured.results(),
            **self.equivalent.results(),
            "worst_day": self.index + 1,
            "daily_mass_g": self._daily_g,
            "daily_equivalent_mass_g": [each.mass_g for each in self._equivalents],
            "readings_s": readings_s(self._periods),
        }

    def evidence(self, result_g: float, limit_g: float, carried_g: Scatter) -> Weighed:
        """Weigh the doubts about each day.

        `result_g` is the total that is held against the limit, and `carried_g` is the scatter of
        whatever was added to the worst day to make it.
        """
        evidence, factor = Weighed(), self.equivalent.factor
        for index, (day, day_g) in enumerate(zip(self._periods, self._judged_g, strict=True)):
            # Each day could be the worst. Once the test has failed, only the worst one matters.
            total_g = result_g - self._judged_g[self.index] + day_g
            stake = (
                Stake.of(total_g, limit_g)
                if math.isfinite(total_g)
                else Stake.of_a_part(day_g, limit_g)
            )
            if index == self.index or not result_g > limit_g:
                evidence += weigh_mass(day, stake * (1 / factor))
                spare_g = -1.0 if stake.up == math.inf else stake.up
                evidence += noise_doubt(day.scatter_g * factor + carried_g, spare_g, limit_g, "g")
        sampled = worst_of_each([check for each in self._equivalents for check in each.checks])
        return Weighed(evidence.checks + sampled, evidence.flags)


def daily_budgets(results: Results, station: StationSettings) -> dict[str, Budget]:
    """The uncertainty of each day, with the worst day's last, from the results of `WorstDay`."""
    if not (worst_day := mass_budgets(results, station)):
        return {}
    # The results hold the worst day's readings. Those of the others follow from the masses.
    rises_ppmc = [mass_g / g_per_ppmc(results) for mass_g in results["daily_mass_g"]]
    first_ppmc = results["hc_initial_ppmc"] - sum(rises_ppmc[: results["worst_day"] - 1])
    readings_ppmc = pairwise(accumulate(rises_ppmc, initial=first_ppmc))
    days = enumerate(zip(results["daily_mass_g"], readings_ppmc, strict=True), 1)
    return {
        f"daily_mass_g[{day}]": between_readings(mass_g, ppmc, results, station)
        for day, (mass_g, ppmc) in days
    } | worst_day
