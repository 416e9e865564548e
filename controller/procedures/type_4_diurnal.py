"""The two days of Europe's Type 4 test, 6.5.9, and its result, 7.2."""

import math
from collections.abc import Iterator
from typing import Annotated

from shedctl.controller.calc.scatter import STANDARD_ERRORS, Scatter
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.procedures import type_4_hot_soak
from shedctl.controller.procedures.soak import PARAGRAPHS, soaked_for_days
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps import type_4
from shedctl.controller.steps.barometer import barometer_warnings
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.days import Days, days_analyser, readings_s
from shedctl.controller.steps.doubts import Stake, Weighed, noise_doubt
from shedctl.controller.steps.enclosure import shut_in
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.mass_uncertainty import (
    Results,
    are_known,
    between_readings,
    chief,
    mass_budgets,
)
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import Procedure, Steps
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.so_far import SoFar
from shedctl.controller.steps.temperature_cycle import ADVICE, Cycling
from shedctl.controller.steps.temperature_profile import DAY_S, HOUR_S, Points, Profile
from shedctl.controller.steps.type_4 import DIURNAL_H_TO_C, LIMIT_G, fahrenheit
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.signals import ENCLOSURE_TEMPERATURE

RULE = f"{type_4.RULE}, 6.5.9"
HOT_SOAK = type_4_hot_soak.PROCEDURE.name
SOAK = PARAGRAPHS["type-4"]
DAYS = 2
ASSIGNED_G = 0.120  # 5.2.8
LOW_RELIEF_KPA = 30.0

# Table VI.1, on the hour. It is only for a sealed tank that relieves below 30 kPa (6.6.2).
_HOURLY_C = (
    *(20.0, 20.4, 20.8, 21.7, 23.9, 26.1, 28.5, 31.4, 33.8, 35.6, 37.1, 38.0),
    *(37.7, 36.4, 34.2, 31.9, 29.9, 28.2, 26.2, 24.7, 23.5, 22.3, 21.0, 20.2),
)
SEALED_TANK = Profile((hour * HOUR_S, fahrenheit(_HOURLY_C[hour % 24])) for hour in range(25))

AT_ANY_TIME = Limit("temperature from the profile", -3.6, 3.6, "°F", f"{RULE}.1", ADVICE)  # 2 °C
ON_AVERAGE = Limit("mean distance from the profile", None, 1.8, "°F", f"{RULE}.1", ADVICE)
AFTER_HOT_SOAK = Limit("hot soak to initial reading", SOAK.shortest, SOAK.longest, "s", SOAK.rule)
LAST_HOURS = Limit("temperature of the last six hours", SOAK.coldest, SOAK.warmest, "°F", SOAK.rule)


class Options(Settings):
    relief_pressure: Annotated[float, Unit("kPa", 0.1, 200)] | None = None
    """The relief pressure of a sealed tank, as its maker declares it."""
    profile: Points | None = None
    """The temperature profile. Only a sealed tank that relieves below 30 kPa needs none."""
    permeability_factor: Annotated[float, Unit("g", 0, 2)] | None = None
    """The tank's permeability factor for one day."""

    @property
    def permeability_g(self) -> float:
        return ASSIGNED_G if self.permeability_factor is None else self.permeability_factor

    @property
    def schedule(self) -> Days:
        profile, air = Profile(self.profile) if self.profile else SEALED_TANK, ENCLOSURE_TEMPERATURE
        cycling = Cycling(profile, "initial-reading", {air: AT_ANY_TIME}, {air: ON_AVERAGE})
        return Days(DAYS, cycling, f"{RULE}.6", f"{RULE}.8")


def stand_ins(setup: Setup[Options]) -> list[str]:
    options, missing = setup.options, {}
    usual = "the `profile` of UN Regulation 83, Annex 7, Appendix 2"
    if not options.profile and (options.relief_pressure or 0.0) >= LOW_RELIEF_KPA:
        raise BadInput(f"give {usual}; the shipped one is for tanks that relieve below 30 kPa")
    if not (options.profile or options.relief_pressure):
        wanted = f"{usual}, or the `relief_pressure` of a sealed tank ({type_4.RULE}, 6.6.2)"
        missing[wanted] = "the tank is taken to be a sealed one that relieves below 30 kPa"
    if options.permeability_factor is None:
        wanted = (
            f"the tank's `permeability_factor` for a day ({type_4.RULE}, 5.2), which may be "
            f'"{ASSIGNED_G:.3f} g" for a metal or multilayer tank (5.2.8)'
        )
        missing[wanted] = f"the permeability factor is the assigned {ASSIGNED_G:.3f} g"
    return type_4.for_the_lab_to_give(setup, missing)


def warnings(setup: Setup[Options]) -> Iterator[str]:
    yield from days_analyser(setup, LIMIT_G).too_coarse(LIMIT_G)
    yield from barometer_warnings(setup)


def phases(setup: Setup[Options]) -> list[Phase]:
    stand_ins(setup)
    return [*shut_in(setup), *setup.options.schedule.phases(days_analyser(setup, LIMIT_G))]


def _profile_flags(options: Options) -> Iterator[str]:
    profile = options.schedule.cycling.profile
    if options.profile:
        yield "the profile is as the lab gave it, and has not been held against the regulation's"
        if profile.duration_s != DAY_S:
            yield f"its day lasts {profile.duration_s / HOUR_S:.3g} h, and not 24"
        if (options.relief_pressure or math.inf) < LOW_RELIEF_KPA:
            yield f"a tank that relieves below 30 kPa takes Table VI.1 ({type_4.RULE}, 6.6.2)"


def evaluate(run: Recording[Options]) -> Outcome:
    options, schedule = run.setup.options, run.setup.options.schedule
    tracking = schedule.cycling.checks(run)
    if run.ended_early:
        return judge(valid_if=tracking, unfinished=True)
    days = schedule.periods(run, type_4.constants(run.setup.vehicle, DIURNAL_H_TO_C))
    daily_g, times_s = [day.measured.mass_g for day in days], readings_s(days)
    hot_soak = run.earlier(HOT_SOAK)
    parts_g = [*([hot_soak["mass_g"]] if hot_soak else []), *daily_g]
    total_g = sum(parts_g) + DAYS * options.permeability_g
    flags = [flag for day in days for flag in day.measured.flags]
    if not hot_soak:
        flags.append("this run has no hot soak, and the limit is for the whole test")

    evidence = Weighed()
    scatter_g = Scatter((hot_soak or {}).get("noise_bound_g", 0.0) / STANDARD_ERRORS)
    for day in days:  # One fault may be in both days, so each has half of what there is to spare.
        evidence += weigh_mass(day, Stake.of(total_g, LIMIT_G) * (1 / DAYS))
        scatter_g += day.scatter_g
    evidence += noise_doubt(scatter_g, LIMIT_G - total_g, LIMIT_G, "g")
    soaked = soaked_for_days(run, "type-4", hot_soak, times_s[0], AFTER_HOT_SOAK, LAST_HOURS)
    name = "hot soak, two days and permeability" if hot_soak else "two days and permeability"
    return judge(
        valid_if=[*tracking, *soaked.checks, *schedule.timing(days), *evidence.checks],
        passes_if=[type_4.below_the_limit(name).check(total_g)],
        results={
            **days[0].measured.results(),
            **{k: v for k, v in days[-1].measured.results().items() if "final" in k},
            **_over_both_days(days[0].measured.results(), days[-1].measured.results()),
            "daily_mass_g": daily_g,
            "readings_s": times_s,
            "hot_soak_g": hot_soak and hot_soak["mass_g"],
            "permeability_factor_g": options.permeability_g,
            "total_mass_g": total_g,
        },
        flags=dict.fromkeys(
            [
                *flags,
                *_profile_flags(options),
                *stand_ins(run.setup),
                *soaked.flags,
                *evidence.flags,
            ]
        ),
        headline=f"{total_g:.3f} g {name}, limit {LIMIT_G}",
        workings=[
            *(type_4.workings(f"Day {n}", day.measured) for n, day in enumerate(days, 1)),
            f"Result ({type_4.RULE}, 7.2) = {' + '.join(f'{g:.4f} g' for g in parts_g)} + "
            f"{DAYS} × {options.permeability_g:.3f} g = {total_g:.4f} g",
        ],
    )


def _over_both_days(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    added = ("duration_s", "mass_out_g", "mass_in_g", "mass_g")
    return {key: first[key] + second[key] for key in added if key in first}


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    """The middle reading ends one day and begins the next, so its error cancels in the sum."""
    if not are_known(results, "mass_g", "total_mass_g"):
        return {}
    ppmc = results["hc_initial_ppmc"], results["hc_final_ppmc"]
    days = between_readings(results["mass_g"], ppmc, results, run.setup.station)
    hot_soak = mass_budgets(run.earlier(HOT_SOAK) or {}, run.setup.station)
    return {"mass_g": days, "total_mass_g": days + chief(hot_soak)}


def misplaced(vehicle: Vehicle, steps: Steps, index: int) -> Iterator[str]:
    """Report a wrong fuel, soak or profile when planning, and not after two days of testing."""
    yield from type_4.wrong_fuel(vehicle)
    names = [procedure.name for procedure, _ in steps[:index]]
    if "hot-soak" in names:
        yield f"cannot count the US `hot-soak`; use `{HOT_SOAK}`"
    if HOT_SOAK in names and (names[-1] != "soak" or steps[index - 1][1].terms.rule != SOAK.rule):
        yield f'needs its soak ({SOAK.rule}); put a `soak` with before = "type-4" here'
    if not LAST_HOURS.admits(steps[index][1].schedule.cycling.profile.at(0)):
        yield f"its `profile` must start at the soak's 20 °C ({SOAK.rule}); check its unit"


def so_far(run: Recording[Options]) -> SoFar:
    options, vehicle = run.setup.options, run.setup.vehicle
    days_g = options.schedule.so_far_g(run, type_4.constants(vehicle, DIURNAL_H_TO_C))
    others_g = (run.earlier(HOT_SOAK) or {}).get("mass_g", 0.0) + DAYS * options.permeability_g
    return SoFar("Type 4 result", sum(days_g) + others_g if days_g else math.nan, LIMIT_G, "g")


PROCEDURE = Procedure(
    "type-4-diurnal",
    "Type 4 diurnal",
    RULE,
    phases,
    evaluate,
    reads=READS,
    options=Options,
    misplaced=misplaced,
    bands=Options().schedule.cycling.bands,
    uncertainty=uncertainty,
    leaves=[Left.VEHICLE_INSIDE],
    warnings=warnings,
    so_far=so_far,
    is_metric=True,
)
