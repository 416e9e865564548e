"""Fuel-system pressure check, 40 CFR 86.608-98(a)(2)(xii)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np

from shedctl.controller.calc.leak import (
    KPA_PER_INH2O,
    M3_PER_GAL,
    STANDARD_KPA,
    diameter_from_decay_in,
    effective_diameter_in,
    kelvin,
)
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.steps.checks import Band, Limit, Outcome, judge
from shedctl.controller.steps.conditions import elapsed, is_false, settled, within
from shedctl.controller.steps.doubts import (
    MARGIN,
    UNBOUNDED,
    Doubt,
    Stake,
    noise_doubt,
    weigh,
)
from shedctl.controller.steps.enclosure import ask
from shedctl.controller.steps.logs.log import Found, Log, Stretch
from shedctl.controller.steps.logs.pressure_hold import find_hold
from shedctl.controller.steps.mass_uncertainty import Results, are_known
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.pressurising import (
    fell_from,
    level,
    prove_source,
    vent_and_disconnect,
    zero,
)
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.recording import Reading, Recording, Span
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.so_far import SoFar
from shedctl.controller.steps.standing_still import stood_still
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.signals import (
    ISOLATION_VALVE,
    ISOLATION_VALVE_OPEN,
    PRESSURE_SOURCE,
    SOURCE_FLOW,
    SOURCE_PRESSURE,
    TANK_PRESSURE,
    TANK_TEMPERATURE,
)
from shedctl.plc_maps.wire import requests

RULE = "86.608-98(a)(2)(xii)(A)"
HOLD_S = 300.0
MAX_DROP_INH2O = 2.0

START = Limit(
    "start pressure",
    14.0,
    15.0,
    "inH2O",
    RULE,
    "set the regulator to 14.5 inH2O",
    Band(TANK_PRESSURE, "stabilise", "initial-reading"),
)
SOURCE = Limit("source pressure", START.low, START.high, "inH2O", RULE, START.advice)
REACHED = Limit("pressure reached", START.low, None, "inH2O", RULE, "the leak is a large one")
DROP = Limit("drop in five minutes", None, MAX_DROP_INH2O, "inH2O", RULE)

READING_S = 2.0
USUAL_TANK_GAL, USUAL_TANK_F = 15.0, 80.0
ULLAGE_PCT = 15.0
OWN_COOLING_F = 0.05
"""A leak at the limit cools the fuel about this much, by evaporation. That is the leak's doing."""


class Options(Settings):
    pressure_per_degree: Annotated[float, Unit("inH2O/°F", 0.4, 20)] = 4.0
    """How a closed tank's pressure follows its temperature: about 4 for RVP 9 near 80 °F."""
    fill: Annotated[float, Unit("%", 0, 100)] = 10.0
    """How full the tank is. Only the estimate of a leak's diameter depends on it."""


def phases(setup: Setup[Options]) -> list[Phase]:
    filling = {PRESSURE_SOURCE, ISOLATION_VALVE}
    return [
        # With the canister's line plugged, the check neither purges nor loads it (xii)(B).
        *ask(requests.BRING_VEHICLE, requests.CONNECT_LINE),
        level(setup),
        prove_source(setup),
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
            until=elapsed(90)
            & settled(TANK_PRESSURE, setup.station.sensors[TANK_PRESSURE], 0.05, for_s=30),
            timeout_s=300,
        ),
        Phase("initial-reading", filling, until=elapsed(READING_S), dense=True),
        Phase("isolate", {PRESSURE_SOURCE}, until=is_false(ISOLATION_VALVE_OPEN), timeout_s=10),
        # The source is off, so that a passing isolation valve cannot feed a leak and hide it.
        Phase("hold", until=elapsed(HOLD_S - READING_S / 2)),
        Phase("final-reading", until=elapsed(READING_S), dense=True),
        *vent_and_disconnect(setup),
    ]


def evaluate(run: Recording[Options]) -> Outcome:
    if run.timed_out("pressurise"):
        attempt = run.phase("pressurise").last(10)
        reached_inh2o = attempt[TANK_PRESSURE].median
        return judge(
            valid_if=[SOURCE.check(attempt[SOURCE_PRESSURE].median)],
            passes_if=[REACHED.check(reached_inh2o)],
            results={
                "initial_inh2o": reached_inh2o,
                "final_inh2o": None,
                "drop_inh2o": None,
                "estimated_diameter_in": _diameter_from_flow_in(run, attempt),
            },
            headline=f"reached only {reached_inh2o:.1f} inH2O",
        )

    first, last = run.phase("initial-reading"), run.phase("final-reading")
    initial_inh2o, final_inh2o = first[TANK_PRESSURE].median, last[TANK_PRESSURE].median
    drop_inh2o = initial_inh2o - final_inh2o
    held = Band(TANK_PRESSURE, "hold", "final-reading", falling_from=initial_inh2o)
    drop = replace(DROP, band=held).check(drop_inh2o)

    hold = run.phase("hold").to(last)
    warming = run.read(hold.last(10), TANK_TEMPERATURE) - run.read(hold.first(10), TANK_TEMPERATURE)
    evidence = weigh(_doubts(run, first, last, warming), Stake.of(drop_inh2o, MAX_DROP_INH2O))
    evidence += noise_doubt(
        (run.read(first, TANK_PRESSURE) - run.read(last, TANK_PRESSURE)).scatter,
        MAX_DROP_INH2O - drop_inh2o,
        MAX_DROP_INH2O,
        "inH2O",
    )
    zero_inh2o = zero(run).value if run.visits("level") else 0.0
    start = START.check(initial_inh2o - zero_inh2o)
    if not drop.ok and initial_inh2o - zero_inh2o < (START.low or 0):
        # The leak itself may keep the tank below its source. From higher up, it would lose more.
        start = SOURCE.check(first[SOURCE_PRESSURE].median)
    diameter_in = _diameter_from_decay_in(run, initial_inh2o, hold)
    return judge(
        valid_if=[start, *evidence.checks],
        flags=evidence.flags,
        passes_if=[drop],
        results={
            "initial_inh2o": initial_inh2o,
            "final_inh2o": final_inh2o,
            "drop_inh2o": drop_inh2o,
            "estimated_diameter_in": diameter_in,
            "tank_warming_f": warming.value,
            "zero_inh2o": zero_inh2o,
            "initial_reading_s": first.middle_s,
            "final_reading_s": last.middle_s,
        },
        headline=f"{drop_inh2o:z.2f} inH2O lost, limit {MAX_DROP_INH2O}",
        workings=[
            f"Drop = {initial_inh2o:.3f} − {final_inh2o:.3f} = {drop_inh2o:.3f} inH2O",
            f"One hole that would explain it (an estimate, and not judged) = {diameter_in:.3f} in",
        ],
    )


def _doubts(run: Recording[Options], first: Span, last: Span, warming: Reading) -> Iterator[Doubt]:
    """shedctl's own checks on the measurement. Each effect is in inH2O of the drop."""
    per_degree, held = run.setup.options.pressure_per_degree, first.to(last)
    # Warming hides a leak, and cooling looks like one.
    sound_f, advice = warming.scatter.bound + OWN_COOLING_F, "let the fuel settle"
    if run.setup.is_fitted(TANK_TEMPERATURE):
        yield Doubt("tank temperature drift", warming.value, "°F", sound_f, per_degree, advice)
        # A coarse thermometer may show a steady warming only later. Venting can only cool.
        whole = held.to(run.whole)
        start, end = (run.read(span, TANK_TEMPERATURE) for span in (whole.first(10), whole.last(3)))
        rise, share = end - start, held.duration_s / whole.duration_s
        steady_f = min(share * rise.value, warming.value + warming.scatter.bound)
        sound_f = share * (rise.scatter.bound + OWN_COOLING_F)
        yield Doubt("tank temperature drift", steady_f, "°F", sound_f, per_degree, advice, True)

    # A shut tank gains no gas, so its pressure neither jumps nor climbs by more than it warms.
    read = held[TANK_PRESSURE].values
    threes = np.lib.stride_tricks.sliding_window_view(read if len(read) > 4 else [np.nan] * 5, 3)
    inh2o, advice = np.median(threes, axis=1), "check the transducer"
    noise_inh2o = 2 * run.read(last.last(0), TANK_PRESSURE).scatter.bound
    jump_inh2o = float(np.max(inh2o[2:] - inh2o[:-2]))
    yield Doubt("jump in pressure", jump_inh2o, "inH2O", noise_inh2o, 1.0, advice, one_sided=True)
    climb_inh2o = float(np.max(inh2o - np.minimum.accumulate(inh2o)))
    # With no thermometer, no climb is explained.
    warmed_f = max(warming.value, 0.0) + warming.scatter.bound
    warmed_inh2o = per_degree * warmed_f if math.isfinite(warmed_f) else 0.0
    yield Doubt(
        "climb in pressure",
        climb_inh2o,
        "inH2O",
        noise_inh2o + warmed_inh2o,
        UNBOUNDED,
        advice,
        True,
    )

    shift = zero(run, "vent") - zero(run)
    yield Doubt(
        "shift of the transducer's zero",
        shift.value,
        "inH2O",
        shift.scatter.bound + 0.05,
        1.0,
        advice,
    )
    steady = run.phase("stabilise").last(30), run.phase("vent").last(30)
    yield from stood_still(run, TANK_PRESSURE, held, steady)
    yield from fell_from(run, run.read(last, TANK_PRESSURE))


def warnings(setup: Setup[Options]) -> Iterator[str]:
    thermometer, per_degree = (
        setup.station.sensors[TANK_TEMPERATURE],
        setup.options.pressure_per_degree,
    )
    if (hidden_inh2o := thermometer.step(80.0) * per_degree) > MARGIN * MAX_DROP_INH2O:
        yield (
            f"one step of the tank's thermometer is worth {hidden_inh2o:.2g} inH2O, so fuel that "
            "warms cannot be ruled out, and could hide a leak; let the fuel settle first"
        )
    transducer = setup.station.sensors[TANK_PRESSURE]
    one = Scatter(
        transducer.standard_error(14.5, round(READING_S / setup.station.scan)),
        transducer.step(14.5) / 2,
    )
    if (one + one).bound > MARGIN * MAX_DROP_INH2O:
        yield (
            f"the transducer can move the result by {(one + one).bound:.2g} inH2O, which is too "
            "coarse for the limit"
        )


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    if not are_known(results, "drop_inh2o"):
        return {}
    station, drop_inh2o = run.setup.station, results["drop_inh2o"]
    first, last = (
        run.read(run.phase(f"{end}-reading"), TANK_PRESSURE) for end in ("initial", "final")
    )
    figures = station.sensors[TANK_PRESSURE].figures
    effects = {
        "tank_pressure": drop_inh2o * station.accuracy.tank_pressure / 100,
        "tank_pressure_noise": (first - last).scatter.at_95_pct,
        # The final reading is of a pressure that is still falling.
        "tank_pressure_lag": drop_inh2o * (figures.lag + figures.delay) / HOLD_S,
    }
    return {"drop_inh2o": Budget(effects)}


def _diameter_from_decay_in(run: Recording[Options], initial_inh2o: float, hold: Span) -> float:
    """Estimate the leak from the fall to half the pressure, or else from all five minutes."""
    pressure = hold[TANK_PRESSURE]
    halved_s = pressure.t_s[pressure.values < initial_inh2o / 2]
    fall = hold.first(max(halved_s[0] - hold.start_s, READING_S)) if len(halved_s) else hold
    capacity_gal = sum(run.setup.vehicle.tanks_gal) or USUAL_TANK_GAL
    return diameter_from_decay_in(
        initial_inh2o * KPA_PER_INH2O,
        fall.last(READING_S)[TANK_PRESSURE].median * KPA_PER_INH2O,
        fall.duration_s - READING_S / 2,
        capacity_gal * (100 + ULLAGE_PCT - run.setup.options.fill) / 100 * M3_PER_GAL,
        _tank_k(hold),
    )


def _diameter_from_flow_in(run: Recording[Options], attempt: Span) -> float | None:
    """Estimate from the flow a leak that the source cannot keep up with, and so has no decay."""
    if SOURCE_FLOW not in run.setup.mapped:
        return None
    inlet_kpa = STANDARD_KPA + attempt[TANK_PRESSURE].median * KPA_PER_INH2O
    flow_m3_s = attempt[SOURCE_FLOW].median / 60_000
    return effective_diameter_in(flow_m3_s, inlet_kpa, STANDARD_KPA, _tank_k(attempt))


def _tank_k(span: Span) -> float:
    """The tank's temperature. If none was read, the usual one is good enough for an estimate."""
    read_f = span[TANK_TEMPERATURE].median
    return kelvin(read_f if math.isfinite(read_f) else USUAL_TANK_F)


def in_a_log(log: Log, _: Setup[Options]) -> Found:
    initial, final, is_shown = find_hold(log, START, HOLD_S, READING_S)
    hold = Stretch(initial.end_s, final.start_s)
    found = Found([("initial-reading", initial), ("hold", hold), ("final-reading", final)])
    if not is_shown:
        found.not_checked.append("that the tank was shut off from its source")
    if abs((apart_s := (sum(final) - sum(initial)) / 2) - HOLD_S) > READING_S:
        found.flags.append(f"the log's rows put the two readings {apart_s:.0f} s apart")
    return found


def so_far(run: Recording[Options]) -> SoFar:
    spans = [
        span for name in ("initial-reading", "hold", "final-reading") for span in run.visits(name)
    ]
    inh2o = [span.last(READING_S)[TANK_PRESSURE].median for span in spans] or [math.nan]
    return SoFar("Pressure lost", inh2o[0] - inh2o[-1], MAX_DROP_INH2O, "inH2O")


PROCEDURE = Procedure(
    "pressure-check",
    "Fuel-system pressure check",
    "86.608-98(a)(2)(xii)",
    phases,
    evaluate,
    reads=[TANK_TEMPERATURE],
    options=Options,
    bands=[
        START,
        replace(DROP, band=Band(TANK_PRESSURE, "hold", "final-reading", falling_from=14.5)),
    ],
    uses_tank_capacity=True,
    uncertainty=uncertainty,
    warnings=warnings,
    in_a_log=in_a_log,
    so_far=so_far,
)
