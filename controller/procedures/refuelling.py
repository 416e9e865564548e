"""Refuelling emissions, 40 CFR 86.154-98, with the audit's background of 86.608-98(a)(2)(xi)."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from shedctl.controller.calc.refuelling import STANDARD_G_PER_GAL, adjusted_mass_g, whole_seconds
from shedctl.controller.calc.rounding import compared_result, initial_result
from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.procedures.soak import soak_evidence
from shedctl.controller.settings.vehicle import Vehicle
from shedctl.controller.steps import dispensing
from shedctl.controller.steps.alcohol import Equivalent
from shedctl.controller.steps.analyser import READING_S, Analyser
from shedctl.controller.steps.barometer import barometer_warnings
from shedctl.controller.steps.checks import Band, Limit, Outcome, judge
from shedctl.controller.steps.conditions import elapsed, settled
from shedctl.controller.steps.dispensing import RATE_GPM, Fill, Options, dispense
from shedctl.controller.steps.doubts import Doubt, Stake, noise_doubt, weigh
from shedctl.controller.steps.enclosure import (
    SEALED_HOLDS,
    SPILL_BLOWER_HOLD,
    ask,
    purge,
    reconnection,
    seal,
)
from shedctl.controller.steps.fid import Calibration
from shedctl.controller.steps.filtering import filtered_check
from shedctl.controller.steps.logs.enclosure_air import Air
from shedctl.controller.steps.logs.fill import spells_of_pumping
from shedctl.controller.steps.logs.log import Found, Log, Stretch, moment
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.mass_uncertainty import (
    Results,
    are_known,
    chief,
    mass_budgets,
)
from shedctl.controller.steps.phase import Phase
from shedctl.controller.steps.procedure import LONGEST_REFUELLING_GAP_S, Audited, Procedure, Steps
from shedctl.controller.steps.readings import READS, Measurement
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.sealed_trace import Trace
from shedctl.controller.steps.setup import Setup
from shedctl.controller.steps.so_far import SoFar, mass_so_far_g
from shedctl.plc_maps.signals import CAP_REMOVED, ENCLOSURE_TEMPERATURE, HC, SEAL, SPILL_BLOWER
from shedctl.plc_maps.wire import requests

MIX_S = 60.0
SETTLE_S = 40.0
SLICE_S = 3.0
"""The length of a slice of the trace: short, so the fill's rise can hide only a small fall."""

TEMPERATURE = Limit(
    "enclosure temperature",
    68,
    86,
    "°F",
    "86.151-98(b)",
    band=Band(ENCLOSURE_TEMPERATURE, "seal", "final-reading"),
)
CAP_OFF_TO_SEALED = Limit("cap off to sealed", None, 120, "s", "86.154-98(e)(3)")
SEALED_TO_READING = Limit("sealed to initial reading", None, 600, "s", "86.154-98(e)(5)")
READING_TO_FUEL = Limit("initial reading to fuel", None, 60, "s", "86.154-98(e)(6)")
SHUTOFF_TO_READING = Limit(
    "shut-off to final reading", MIX_S - 5, MIX_S + 5, "s", "86.154-98(e)(8)"
)
STANDARD = Limit("refuelling emissions", None, float(STANDARD_G_PER_GAL), "g/gal", "86.1813-17(b)")

PASSES_UP_TO = 0.2055
"""The highest result in g/gal that still passes after the two roundings of 86.609-98."""


def phases(setup: Setup[Options]) -> list[Phase]:
    fans, sealed = {SPILL_BLOWER}, {SPILL_BLOWER, SEAL}
    holds = (*SEALED_HOLDS, SPILL_BLOWER_HOLD)
    fid, closing = Analyser(setup, sealed, holds), Analyser(setup, sealed)
    return [
        purge(setup, setup.station.enclosure.temperature),  # (b)
        *Analyser(setup, fans).zero_and_span("initial"),  # (c), (d)
        *ask(requests.REMOVE_LINE, *reconnection(setup), on=fans),  # (e)(1)
        *ask(requests.BRING_VEHICLE, requests.FIT_CAP, on=fans),  # (e)(2)
        *ask(requests.GROUND_VEHICLE, requests.REMOVE_CAP, requests.CLOSE_DOOR, on=fans),  # (e)(3)
        seal(fans),
        Phase(
            "settle",
            sealed,
            until=elapsed(SETTLE_S) & settled(HC, setup.station.sensors[HC], 2.0, for_s=20),
            timeout_s=480,
            on_timeout="initial-reading",  # A vehicle that vents is measured, and fails.
            holds=holds,
            dense=True,
        ),
        *fid.reading("initial"),  # (e)(5)
        *ask(requests.INSERT_NOZZLE, on=sealed, holds=holds),  # (e)(6)
        *dispense(setup, sealed, holds, then="mix"),  # (e)(7)
        Phase("mix", sealed, until=elapsed(MIX_S - READING_S / 2), holds=holds, dense=True),
        *fid.reading("final"),  # (e)(8)
        # Our own checks, not part of the result: zero and span the FID, then read the sealed
        # enclosure again.
        *closing.zero_and_span("closing"),
        closing.fid_reading("final-confirm"),
    ]


def evaluate(run: Recording[Options]) -> Outcome:
    period, fill = _period(run), Fill.of(run)
    measured = period.measured
    # 86.1813-17(a)(1)(iv) does not list refuelling among the tests that take its factor.
    equivalent = Equivalent.of(run, measured, allows_factor=False)
    background = _background(run)
    rate_g_per_min = background["rate_g_per_min"] if background else 0.0
    adjusted_g = adjusted_mass_g(equivalent.mass_g, rate_g_per_min, measured.duration_s)
    gallons = fill.dispensed_gal if fill.dispensed_gal > 0 else math.nan
    total_g, total_gal = _with_earlier_tanks(run, adjusted_g, gallons)
    g_per_gal = total_g / total_gal
    reported = initial_result(g_per_gal, STANDARD_G_PER_GAL)
    compared = compared_result(g_per_gal, STANDARD_G_PER_GAL)

    sealing = run.phase("seal")
    sealed = sealing.to(run.phase("final-reading"))
    initial_s = max([measured.initial_s, *(v.end_s for v in run.visits("initial-sample"))])
    limit_g = PASSES_UP_TO * total_gal
    if is_last_tank(run.setup) and math.isfinite(total_g):
        stake = Stake.of(total_g, limit_g)
    else:  # Another tank, or the impingers, will add to it.
        stake = Stake.of_a_part(min(measured.mass_g, 0.5 * limit_g), limit_g)
    evidence = soak_evidence(
        run, "partial-refuelling" if run.setup.options.partial else "refuelling", sealing.end_s
    )
    evidence += weigh_mass(period, stake * (1 / equivalent.factor))
    spare_g = -1.0 if stake.up == math.inf else stake.up
    evidence += noise_doubt(period.scatter_g * equivalent.factor, spare_g, limit_g, "g")
    if background:
        evidence += weigh([_unearned_credit(run, measured, rate_g_per_min)], stake)
    validity = [
        filtered_check(run.setup.station, TEMPERATURE, ENCLOSURE_TEMPERATURE, [sealed]),
        CAP_OFF_TO_SEALED.check(sealing.end_s - run.phase("remove-cap").end_s),
        SEALED_TO_READING.check(measured.initial_s - sealing.end_s),
        READING_TO_FUEL.check(fill.spells[0].start_s - initial_s),
        *fill.checks(),
        SHUTOFF_TO_READING.check(measured.final_s - fill.spells[-1].end_s),
        *evidence.checks,
        *equivalent.checks,
    ]
    results = {**measured.results(), **equivalent.results(), **fill.results()}
    workings = [*measured.workings(), *equivalent.workings]
    flags = [*measured.flags, *equivalent.flags, *_variants(run.setup.options), *evidence.flags]
    if background:
        results |= {"background_g": background["mass_g"], "background_s": background["duration_s"]}
        workings.append(
            f"Less background (86.608-98(a)(2)(xi)(I)) = {equivalent.mass_g:.4f} g − "
            f"{rate_g_per_min:.5f} g/min × {whole_seconds(measured.duration_s):g} s ÷ 60"
            f" = {adjusted_g:.4f} g"
        )
    elif run.earlier("background"):
        flags.append(
            "the background is not taken off, since it did not come directly before this test"
            " (86.608-98(a)(2)(xi))"
        )
    tank, tanks = run.setup.options.tank, len(run.setup.vehicle.tanks_gal)
    if tanks > 1:
        results |= {"tank": tank, "total_mass_g": total_g, "total_dispensed_gal": total_gal}
    workings += [
        f"Per gallon (86.156-98(b)) = {total_g:.4f} g ÷ {total_gal:.3f} gal"
        f" = {g_per_gal:.6f} g/gal",
        f"Rounded (86.609-98) to {reported}, then to {compared} g/gal",
    ]
    return judge(
        valid_if=validity,
        passes_if=[STANDARD.check(float(compared))] if tank == tanks else [],
        awaits=equivalent.awaits,
        results={
            **results,
            "adjusted_mass_g": adjusted_g,
            "g_per_gal": g_per_gal,
            "reported_g_per_gal": str(reported) if reported.is_finite() else None,
        },
        flags=flags,
        headline=f"{reported} g/gal"
        + (f", limit {STANDARD_G_PER_GAL}" if tank == tanks else f" after tank {tank} of {tanks}"),
        workings=measured.workings() if equivalent.awaits else workings,
    )


def _background(run: Recording[Options]) -> dict[str, Any] | None:
    """The results of a background run just before this test, or before its earlier tanks."""
    before = [step["procedure"] for step in run.record.header["sequence"]["step"][: run.step]]
    for _ in range(1, run.setup.options.tank):
        if before[-1] == "refuelling":
            before.pop()
    return run.earlier("background") if before[-1:] == ["background"] else None


def _with_earlier_tanks(run: Recording[Options], mass_g: float, gal: float) -> tuple[float, float]:
    """86.156-98(a): the masses of all the tanks are added, and only the sum is judged."""
    earlier = run.earlier("refuelling")
    if not earlier or run.setup.options.tank == 1:
        return mass_g, gal
    earlier_g = math.nan if earlier["total_mass_g"] is None else earlier["total_mass_g"]
    return earlier_g + mass_g, earlier["total_dispensed_gal"] + gal


def is_last_tank(setup: Setup[Options]) -> bool:
    return setup.options.tank == len(setup.vehicle.tanks_gal)


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    station = run.setup.station
    budgets = mass_budgets(results, station, one_calibration=True)
    if not (budgets and are_known(results, "adjusted_mass_g", "g_per_gal")):
        return budgets

    def adjusted(tank: Results) -> Budget:
        budget = chief(mass_budgets(tank, station, one_calibration=True))
        if "background_s" in tank and (background := run.earlier("background")):
            share = tank["duration_s"] / tank["background_s"]
            budget += chief(mass_budgets(background, station)) * -share
        return budget

    total = budgets["adjusted_mass_g"] = adjusted(results)
    for tank in run.all_earlier("refuelling")[::-1][: run.setup.options.tank - 1]:
        total += adjusted(tank)
    if "total_mass_g" in results:
        budgets["total_mass_g"] = total
    gallons = results.get("total_dispensed_gal", results["dispensed_gal"])
    meter = Budget({"fuel_meter": results["g_per_gal"] * station.accuracy.fuel_meter / 100})
    return budgets | {"g_per_gal": total * (1 / gallons) + meter}


def warnings(setup: Setup[Options]) -> Iterator[str]:
    gallons = setup.options.partial or 0.85 * sum(setup.vehicle.tanks_gal)
    yield from Analyser(setup).too_coarse(PASSES_UP_TO * gallons)
    yield from barometer_warnings(setup)


def _variants(options: Options) -> Iterator[str]:
    if options.rate < RATE_GPM:
        yield f"only EPA may dispense at {options.rate:g} gal/min (86.154-98(e)(6))"
    if options.partial:
        yield "only EPA may run the partial test (86.154-98(e)(7)(i))"


def misplaced(vehicle: Vehicle, steps: Steps, index: int) -> Iterator[str]:
    options, tanks = steps[index][1], len(vehicle.tanks_gal)
    fills = {n: o.tank for n, (p, o) in enumerate(steps) if p.name == "refuelling"}
    soaks = [o.before for p, o in steps[:index] if p.name == "soak"]
    wanted = "partial-refuelling" if options.partial else "refuelling"
    if soaks and soaks[-1].endswith("refuelling") and soaks[-1] != wanted:
        yield f'its soak is for another test (86.153-98(e)); give that before = "{wanted}"'
    if options.tank > tanks:
        yield f"the vehicle has no tank {options.tank}; add `other_tanks` to [vehicle]"
    elif index == min(fills) and list(fills.values()) != [*range(1, tanks + 1)] * (
        len(fills) // tanks
    ):
        yield f"each tank counts (86.154-98(e)(9)); give a step to `tank` 1 to {tanks}, in order"
    elif options.partial and (capacity_gal := vehicle.tanks_gal[options.tank - 1]):
        least_gal, most_gal = round(0.10 * capacity_gal, 6), round(0.85 * capacity_gal, 6)
        if not least_gal <= options.partial <= most_gal:
            yield f"`partial` is not 10 to 85 % of the tank; give {least_gal:g} to {most_gal:g} gal"


def _period(run: Recording[Options]) -> Period:
    """The sealed period. 86.154-98 has one zero and span for both readings.

    shedctl adds another after the final reading, as a check.
    """
    before, after = (Calibration.correcting(run, "initial", name) for name in ("initial", "final"))
    measured = Measurement.of(run, before, after)
    times_s = measured.initial_s, measured.final_s
    trace = Trace.of(run, times_s, (before, after), False, SLICE_S)
    return Period(run, measured, trace, before, after, (None, "closing"))


def _unearned_credit(
    run: Recording[Options], measured: Measurement, rate_g_per_min: float
) -> Doubt:
    """shedctl's own check that the vehicle still gives off its background just before the fill."""
    settling = run.phase("settle").last(SETTLE_S)
    half_s = settling.duration_s / 2
    rise = run.read(settling.last(half_s), HC) - run.read(settling.first(half_s), HC)
    g_per_ppmc = measured.g_per_ppmc * measured.duration_s / half_s
    unearned_g = rate_g_per_min / 60 * measured.duration_s - max(rise.value, 0.0) * g_per_ppmc
    name = "background credit beyond the rate seen before the fill"
    advice = "something other than the vehicle raised the background; repeat it"
    return Doubt(
        name, unearned_g, "g", rise.scatter.bound * g_per_ppmc, 1.0, advice, one_sided=True
    )


def in_a_log(log: Log, setup: Setup[Options]) -> Found:
    air, spells = Air(log, setup), spells_of_pumping(log, setup)
    start_s, end_s = spells[0].start_s, spells[-1].end_s
    sealed, is_shown = air.sealed_around(Stretch(start_s, end_s))
    initial = air.reading(start_s, Stretch(sealed.start_s, start_s))
    final = air.reading(end_s + MIX_S, Stretch(end_s, sealed.end_s))
    sealed_s = sealed.start_s if is_shown else initial.start_s
    caps_off = [off for off in log.stretches(log.is_on(CAP_REMOVED)) if off.start_s <= sealed_s]
    phases = [
        *([("remove-cap", moment(caps_off[-1].start_s))] if caps_off and is_shown else []),
        ("seal", moment(sealed_s)),
        ("settle", Stretch(sealed_s, initial.start_s)),
        *(("pause", Stretch(a.end_s, b.start_s)) for a, b in pairwise(spells)),
        *(("dispense", spell) for spell in spells),
        ("mix", Stretch(end_s, final.start_s)),
        *air.on_bottles({"initial": initial}, final.start_s),
        ("initial-reading", initial),
        ("final-reading", final),
    ]
    found = Found(phases, not_checked=[] if is_shown else [SEALED_TO_READING.name])
    if not (setup.vehicle.tank_capacity or setup.options.partial):
        found.not_checked.append("fuel dispensed")
        found.flags.append('give --vehicle tank_capacity="15 gal" to have the fill checked')
    return found


def so_far(run: Recording[Options]) -> SoFar:
    gal = Fill.of(run).dispensed_gal if run.visits("dispense") else 0.0
    g_per_gal = mass_so_far_g(run) / gal if gal >= 1 else math.nan
    return SoFar("Emissions, with the background", g_per_gal, float(STANDARD_G_PER_GAL), "g/gal")


PROCEDURE = Procedure(
    "refuelling",
    "Refuelling emissions",
    "86.154-98",
    phases,
    evaluate,
    reads=(*READS, *dispensing.READS),
    options=Options,
    longest_gap_s=LONGEST_REFUELLING_GAP_S,
    misplaced=misplaced,
    bands=[TEMPERATURE],
    uncertainty=uncertainty,
    rounded_as_judged=lambda g_per_gal: float(compared_result(g_per_gal, STANDARD_G_PER_GAL)),
    uses_tank_capacity=True,
    audited=Audited(
        "reported_g_per_gal", is_last_tank, lambda setup: any(_variants(setup.options))
    ),
    warnings=warnings,
    in_a_log=in_a_log,
    so_far=so_far,
)
