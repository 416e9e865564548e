"""Diurnal emissions, 40 CFR 86.133-96, added to the hot soak as 86.143-96(d) asks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from shedctl.controller.calc.scatter import STANDARD_ERRORS, Scatter
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.procedures.soak import soaked_for_days
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps.alcohol import ethanol_factor
from shedctl.controller.steps.analyser import Analyser
from shedctl.controller.steps.barometer import barometer_warnings
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.days import (
    LONGEST_SOAK_S,
    ON_TIME,
    SEALED_TO_READING,
    SOAK_S,
    Days,
    WorstDay,
    daily_budgets,
    days_analyser,
    readings_s,
)
from shedctl.controller.steps.doubts import Weighed
from shedctl.controller.steps.enclosure import shut_in
from shedctl.controller.steps.evaporative_standard import Compared, standard_flags
from shedctl.controller.steps.logs.enclosure_air import Air
from shedctl.controller.steps.logs.log import Found, Log, Stretch, moment
from shedctl.controller.steps.mass_uncertainty import (
    Results,
    are_known,
    chief,
    mass_budgets,
)
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import Procedure, Steps
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import breathing_reads
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.so_far import SoFar
from shedctl.controller.steps.temperature_cycle import ADVICE, Cycling
from shedctl.controller.steps.temperature_profile import DAY_S, DIURNAL, HOUR_S, Points, Profile
from shedctl.plc_maps.files.toml_settings import Settings
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE, UNDERBODY_TEMPERATURE

RULE = "86.133-96"
WAIVED_S = 600.0
DAYS = {"three-day": 3, "two-day": 2}  # (a)(1), (p)(2)

AFTER_HOT_SOAK = Limit("hot soak to initial reading", SOAK_S, LONGEST_SOAK_S, "s", f"{RULE}(b)")
UNDERBODY = Limit("underbody from the profile", -3, 3, "°F", f"{RULE}(c)(1)", ADVICE)
ON_AVERAGE = Limit("underbody's mean distance from it", None, 2, "°F", f"{RULE}(c)(1)", ADVICE)
WALLS = Limit("walls from the profile", -5, 5, "°F", f"{RULE}(c)(1)", ADVICE)


class OnTheCycle(Settings):
    """The options of any test that follows the temperature cycle of 86.133-96."""

    profile: Points | None = None

    @property
    def cycling(self) -> Cycling:
        return Cycling(
            Profile(self.profile) if self.profile else DIURNAL,
            "initial-reading",  # (c)(2)
            {UNDERBODY_TEMPERATURE: UNDERBODY, ENCLOSURE_TEMPERATURE: WALLS},
            {UNDERBODY_TEMPERATURE: ON_AVERAGE},
        )

    @property
    def soak_band(self) -> Limit:
        start_f = self.cycling.profile.at(0)
        name = "temperature of the last six hours"
        return Limit(name, start_f - 3, start_f + 3, "°F", f"{RULE}(b)")

    @property
    def profile_flags(self) -> list[str]:
        day_s = self.cycling.profile.duration_s
        length = "" if day_s == DAY_S else f", whose day lasts {day_s / HOUR_S:.3g} h"
        flag = f"the profile is the lab's own{length}, and not that of {RULE}(c)"
        return [flag] if self.profile else []

    def over(self, days: int) -> Days:
        """The schedule for this many days, with the phases of (d), (h), (i), (k), (l) and (m)."""
        return Days(days, self.cycling, f"{RULE}(i)(5)", f"{RULE}(m)")


class Options(OnTheCycle):
    days: Annotated[int, Field(ge=1, le=3, strict=True)] = 1

    @property
    def schedule(self) -> Days:
        return self.over(self.days)


def analyser(setup: Setup[Options]) -> Analyser:
    return days_analyser(setup, setup.vehicle.evaporative_limit)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    yield from analyser(setup).too_coarse(setup.vehicle.evaporative_limit)
    yield from barometer_warnings(setup)


def phases(setup: Setup[Options]) -> list[Phase]:
    return [*shut_in(setup), *setup.options.schedule.phases(analyser(setup))]  # (e)


def evaluate(run: Recording[Options]) -> Outcome:
    return with_hot_soak(run, run.earlier("hot-soak"))


def with_hot_soak(
    run: Recording[Options],
    hot_soak: dict[str, Any] | None,
    soaked: Weighed | None = None,
    deterioration_g: float = 0.0,
) -> Outcome:
    """Judge the diurnal together with a hot soak.

    A vehicle's file can supply the hot soak, and the evidence of the soak, from other runs.
    """
    options = run.setup.options
    tracking = options.cycling.checks(run)
    if run.ended_early:
        return judge(valid_if=tracking, unfinished=True)

    days = options.schedule.periods(run)
    worst = WorstDay(days)  # (a)(1)
    equivalent, workings = worst.equivalent, worst.workings
    flags = [*worst.flags, *options.profile_flags]
    if hot_soak:
        hot_soak_g = hot_soak["equivalent_mass_g"]
        total_g = equivalent.mass_g + (float("nan") if hot_soak_g is None else hot_soak_g)
        compared = Compared("hot soak plus worst day", total_g, run.setup.vehicle, deterioration_g)
        if options.days != (whole := DAYS[hot_soak["sequence"]]):
            flags.append(
                f"the {hot_soak['sequence']} sequence has {whole} days, and this test had"
                f" {options.days}; only EPA may cut one short ({RULE}(a)(1))"
            )
        if not worst.awaits:
            workings.append(
                f"Hot soak plus day {worst.index + 1} (86.143-96(d)) = {hot_soak_g:.4f} g +"
                f" {equivalent.mass_g:.4f} g = {total_g:.4f} g"
            )
    else:
        compared = Compared("worst day", equivalent.mass_g, run.setup.vehicle)
        flags.append("this run has no hot soak, and the standard is for the two together")

    carried_g = Scatter((hot_soak or {}).get("noise_bound_g", 0.0) / STANDARD_ERRORS)
    evidence = worst.evidence(compared.mass_g + deterioration_g, compared.passes_up_to_g, carried_g)
    limits = soak_limits(options, (hot_soak or {}).get("sequence"))
    soaked = soaked or soaked_for_days(run, "diurnal", hot_soak, readings_s(days)[0], *limits)
    return judge(
        valid_if=[*tracking, *soaked.checks, *options.schedule.timing(days), *evidence.checks],
        passes_if=[compared.check()],
        awaits=worst.awaits,
        results={
            **worst.results(),
            "hot_soak_g": hot_soak and hot_soak["equivalent_mass_g"],
            "total_mass_g": compared.mass_g,
            "reported_g": compared.reported_g,
        },
        flags=dict.fromkeys([*flags, *standard_flags(run.setup), *soaked.flags, *evidence.flags]),
        headline=compared.headline,
        workings=workings,
    )


def soak_limits(options: OnTheCycle, sequence: str | None) -> tuple[Limit, Limit, float]:
    """The soak limits of (b) or (p)(1): time since the hot soak, band, and seconds of waiver."""
    window, band = AFTER_HOT_SOAK, options.soak_band
    if sequence == "two-day":  # Its paragraph has no waiver.
        return replace(window, rule=f"{RULE}(p)(1)"), replace(band, rule=f"{RULE}(p)(1)"), 0.0
    return window, band, WAIVED_S


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    station = run.setup.station
    budgets = daily_budgets(results, station)
    if budgets and (hot_soak := run.earlier("hot-soak")) and are_known(results, "total_mass_g"):
        budgets["total_mass_g"] = chief(budgets) + chief(mass_budgets(hot_soak, station))
    return budgets


def misplaced(_: Vehicle, steps: Steps, index: int) -> Iterator[str]:
    """Report a missing or unsuitable soak when planning, and not after three days of testing."""
    if any(procedure.name == "hot-soak" for procedure, _ in steps[:index]):
        procedure, options = steps[index - 1]
        if procedure.name != "soak" or options.terms.shortest < SOAK_S:
            yield f'needs six hours of soak ({RULE}(b)); put a `soak` with before = "diurnal" here'
        elif not (band := steps[index][1].soak_band).admits(options.terms.setpoint_f):
            yield (
                f"the step before soaks at {options.terms.setpoint_f:g} °F, where {RULE}(b) needs"
                f' {band.low:g} to {band.high:g} °F; give it before = "diurnal", and for another'
                " profile its `coldest` and `warmest`"
            )


def in_a_log(log: Log, setup: Setup[Options]) -> Found:
    air, options, day_s = Air(log, setup), setup.options, setup.options.cycling.profile.duration_s
    log.require(*breathing_reads(setup))
    late_s, is_given = min(ON_TIME.high or 0, day_s / 10), "days" in options.model_fields_set

    def days_in(duration_s: float) -> int:
        whole = int((duration_s + late_s) // day_s)
        return options.days if is_given else min(max(whole, 1), max(DAYS.values()))

    most_s = days_in(log.whole.duration_s) * day_s + late_s
    sealed = air.sealed_for(days_in(0) * day_s - late_s, most_s)
    sealed_s, end_s = sealed.stretch
    readings = [air.reading(air.after_any_gas(sealed_s, 60), sealed.stretch)]
    began_s, days = readings[0].start_s + readings[0].duration_s / 2, days_in(end_s - sealed_s)
    unused_s = end_s - began_s - days * day_s
    if unused_s > day_s / 6 and days < max(DAYS.values()) and not is_given:
        raise log.problem(
            f"day {days + 1} lasts only {unused_s / HOUR_S:.1f} h, and could be the worst; to "
            f"judge the test without it, give --option days={days}",
            Stretch(end_s - unused_s, end_s),
        )
    for day in range(1, days):
        later = Stretch(log.row_beside(readings[-1].end_s, 1), end_s)
        readings.append(air.reading(began_s + day * day_s, later))
    readings.append(air.last_reading(sealed, began_s + days * day_s, readings[-1]))
    named = dict(zip(options.over(days).readings, readings, strict=True))
    phases = [
        ("seal", moment(sealed_s)),
        *((b, Stretch(named[a].end_s, named[b].start_s)) for a, b in pairwise(named)),
        *air.on_bottles(named, readings[-1].start_s),
        *((f"{name}-reading", reading) for name, reading in named.items()),
    ]
    return Found(phases, {"days": days}, [] if sealed.is_shown else [SEALED_TO_READING.name])


def so_far(run: Recording[Options]) -> SoFar:
    days_g = run.setup.options.schedule.so_far_g(run)
    worst_g = max(days_g, default=math.nan) * ethanol_factor(run.setup.vehicle)
    hot_soak_g = (run.earlier("hot-soak") or {}).get("equivalent_mass_g") or 0.0
    name = "Hot soak plus worst day" if hot_soak_g else "Worst day"
    return SoFar(name, hot_soak_g + worst_g, run.setup.vehicle.evaporative_limit, "g")


PROCEDURE = Procedure(
    "diurnal",
    "Diurnal emissions",
    RULE,
    phases,
    evaluate,
    reads=READS,
    options=Options,
    misplaced=misplaced,
    bands=Options().cycling.bands,
    uncertainty=uncertainty,
    leaves=[Left.VEHICLE_INSIDE],
    warnings=warnings,
    in_a_log=in_a_log,
    so_far=so_far,
)
