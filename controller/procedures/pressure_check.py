"""Fuel-system pressure check, 40 CFR 86.608-98(a)(2)(xii)."""

from typing import Annotated

from controller.checks import Limit, Outcome, judge
from controller.conditions import elapsed, is_false, steady, within
from controller.procedure import Phase, Procedure, Setup
from controller.procedures.parts.enclosure import ask
from controller.records.recording import Recording
from plc_maps import requests
from plc_maps.schema import Settings, Unit
from plc_maps.signals import (
    ISOLATION_VALVE,
    ISOLATION_VALVE_OPEN,
    PRESSURE_SOURCE,
    SOURCE_PRESSURE,
    TANK_PRESSURE,
    TANK_TEMPERATURE,
    TANK_VENT,
)

RULE = "86.608-98(a)(2)(xii)(A)"
HOLD_S = 300.0
MAX_DROP_INH2O = 2.0

START = Limit("start pressure", 14.0, 15.0, "inH2O", RULE, "set the regulator to 14.5 inH2O")
SOURCE = Limit("source pressure", START.low, START.high, "inH2O", RULE, START.advice)
REACHED = Limit("pressure reached", START.low, None, "inH2O", RULE, "the leak is a large one")
DROP = Limit("drop in five minutes", None, MAX_DROP_INH2O, "inH2O", RULE)

SUPPLIED = Limit("source", 5.0, None, "inH2O")
VENTED = Limit("vented", -0.3, 0.3, "inH2O")
READING_S = 2.0
OWN_COOLING_F = 0.05
"""A leak at the limit cools the fuel about this much, by evaporation. That is the leak's doing."""


class Options(Settings):
    pressure_per_degree: Annotated[float, Unit("inH2O/°F", 0.4, 20)] = 4.0
    """How a closed tank's pressure follows its temperature: about 4 for RVP 9 near 80 °F."""


def phases(setup: Setup[Options]) -> list[Phase]:
    filling = {PRESSURE_SOURCE, ISOLATION_VALVE}
    return [
        # With the canister's line plugged, the check neither purges nor loads it (xii)(B).
        *ask(requests.BRING_VEHICLE, requests.CONNECT_LINE),
        # Behind the shut valve, a regulator that is set too high trips before it meets the tank.
        Phase(
            "prove-source",
            {PRESSURE_SOURCE},
            until=within(SOURCE_PRESSURE, SUPPLIED) & steady(SOURCE_PRESSURE, 0.1, for_s=3),
            timeout_s=30,
        ),
        Phase(
            "pressurise",
            filling,
            until=within(TANK_PRESSURE, REACHED),
            timeout_s=120,
            on_timeout="vent",
        ),
        Phase(
            "stabilise",
            filling,
            until=elapsed(90) & steady(TANK_PRESSURE, 0.05, for_s=30),
            timeout_s=300,
        ),
        Phase("initial-reading", filling, until=elapsed(READING_S), dense=True),
        Phase("isolate", {PRESSURE_SOURCE}, until=is_false(ISOLATION_VALVE_OPEN), timeout_s=10),
        # The source is off, so that a passing isolation valve cannot feed a leak and hide it.
        Phase("hold", until=elapsed(HOLD_S - READING_S / 2)),
        Phase("final-reading", until=elapsed(READING_S), dense=True),
        # Fuel evaporates as the pressure falls, and that vapour belongs in the duct as well.
        # A transducer that has frozen or shifted does not come back to zero, and times out.
        Phase(
            "vent", {TANK_VENT}, until=elapsed(90) & within(TANK_PRESSURE, VENTED), timeout_s=180
        ),
        *ask(requests.REMOVE_LINE, on={TANK_VENT}),
    ]


def evaluate(run: Recording[Options]) -> Outcome:
    if run.timed_out("pressurise"):
        attempt = run.phase("pressurise").last(10)
        reached_inh2o = attempt[TANK_PRESSURE].median
        return judge(
            valid_if=[SOURCE.check(attempt[SOURCE_PRESSURE].median)],
            passes_if=[REACHED.check(reached_inh2o)],
            results={"initial_inh2o": reached_inh2o, "final_inh2o": None, "drop_inh2o": None},
            headline=f"reached only {reached_inh2o:.1f} inH2O",
        )

    first, last = run.phase("initial-reading"), run.phase("final-reading")
    initial_inh2o, final_inh2o = first[TANK_PRESSURE].median, last[TANK_PRESSURE].median
    drop_inh2o = initial_inh2o - final_inh2o
    drop = DROP.check(drop_inh2o)

    hold = run.phase("hold").to(last)
    warming_f = hold.last(10)[TANK_TEMPERATURE].median - hold.first(10)[TANK_TEMPERATURE].median
    # Warming hides a leak and cooling feigns one. Neither may be what decides the verdict.
    decisive_f = round((MAX_DROP_INH2O - drop_inh2o) / run.setup.options.pressure_per_degree, 4)
    low_f, high_f = (None, decisive_f) if drop.ok else (decisive_f - OWN_COOLING_F, None)
    drift = Limit("tank temperature drift", low_f, high_f, "°F", advice="let the fuel settle")

    return judge(
        valid_if=[START.check(initial_inh2o), drift.check(warming_f)],
        passes_if=[drop],
        results={
            "initial_inh2o": initial_inh2o,
            "final_inh2o": final_inh2o,
            "drop_inh2o": drop_inh2o,
            "tank_warming_f": warming_f,
            "initial_reading_s": first.middle_s,
            "final_reading_s": last.middle_s,
        },
        headline=f"{drop_inh2o:.2f} inH2O lost, limit {MAX_DROP_INH2O}",
        workings=[f"Drop = {initial_inh2o:.3f} − {final_inh2o:.3f} = {drop_inh2o:.3f} inH2O"],
    )


PROCEDURE = Procedure(
    "pressure-check",
    "Fuel-system pressure check",
    "86.608-98(a)(2)(xii)",
    phases,
    evaluate,
    reads=[TANK_TEMPERATURE],
    options=Options,
)
