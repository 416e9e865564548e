"""Refuelling emissions, 40 CFR 86.154-98, with the audit's background of 86.608-98(a)(2)(xi)."""

import math

import numpy as np

from controller.calc.refuelling import STANDARD_G_PER_GAL, adjusted_mass_g, whole_seconds
from controller.calc.rounding import compared_result, initial_result
from controller.checks import Check, Limit, Outcome, judge
from controller.conditions import elapsed, steady
from controller.procedure import Phase, Procedure, Setup
from controller.procedures.parts import dispensing, readings
from controller.procedures.parts.dispensing import Fill, dispense
from controller.procedures.parts.enclosure import SEALED_HOLDS, SPILL_BLOWER_HOLD, ask, purge, seal
from controller.procedures.parts.fid import READING_S, Calibration, zero_and_span
from controller.procedures.parts.readings import Measurement, reading
from controller.records.recording import Recording
from plc_maps import requests
from plc_maps.schema import Settings
from plc_maps.signals import ENCLOSURE_TEMPERATURE, HC, SEAL, SPILL_BLOWER

MIX_S = 60.0
SETTLE_S = 40.0

TEMPERATURE = Limit("enclosure temperature", 68, 86, "°F", "86.151-98(b)")
CAP_OFF_TO_SEALED = Limit("cap off to sealed", None, 120, "s", "86.154-98(e)(3)")
SEALED_TO_READING = Limit("sealed to initial reading", None, 600, "s", "86.154-98(e)(5)")
READING_TO_FUEL = Limit("initial reading to fuel", None, 60, "s", "86.154-98(e)(6)")
SHUTOFF_TO_READING = Limit(
    "shut-off to final reading", MIX_S - 5, MIX_S + 5, "s", "86.154-98(e)(8)"
)
STANDARD = Limit("refuelling emissions", None, float(STANDARD_G_PER_GAL), "g/gal", "86.1813-17(b)")

UNEARNED_CREDIT = Limit(
    "background credit beyond the rate seen before the fill",
    None,
    0.01,
    "g/gal",
    advice="something other than the vehicle raised the background; repeat it",
)


def phases(setup: Setup[Settings]) -> list[Phase]:
    fans, sealed = {SPILL_BLOWER}, {SPILL_BLOWER, SEAL}
    holds = (*SEALED_HOLDS, SPILL_BLOWER_HOLD)
    return [
        purge(setup, setup.station.enclosure.temperature),  # (b)
        *zero_and_span(setup, "initial", fans),  # (c), (d)
        *ask(
            requests.REMOVE_LINE, requests.BRING_VEHICLE, requests.FIT_CAP, on=fans
        ),  # (e)(1), (2)
        *ask(requests.GROUND_VEHICLE, requests.REMOVE_CAP, requests.CLOSE_DOOR, on=fans),  # (e)(3)
        seal(fans),
        Phase(
            "settle",
            sealed,
            until=elapsed(SETTLE_S) & steady(HC, 2.0, for_s=20),
            timeout_s=480,
            on_timeout="initial-reading",  # A vehicle that vents is measured, and fails.
            holds=holds,
            dense=True,
        ),
        reading("initial", sealed, holds),  # (e)(5)
        *ask(requests.INSERT_NOZZLE, on=sealed, holds=holds),  # (e)(6)
        *dispense(setup, sealed, holds, then="mix"),  # (e)(7)
        Phase("mix", sealed, until=elapsed(MIX_S - READING_S / 2), holds=holds, dense=True),
        reading("final", sealed, holds),  # (e)(8)
        # Ours, and only a check: an FID that froze or drifted during the fill cannot pass it.
        *zero_and_span(setup, "closing"),
    ]


def evaluate(run: Recording[Settings]) -> Outcome:
    calibration = Calibration.of(run, "initial")
    measured, fill = Measurement.of(run, calibration, calibration), Fill.of(run)
    background = run.earlier("background")
    rate_g_per_min = background["rate_g_per_min"] if background else 0.0
    adjusted_g = adjusted_mass_g(measured.mass_g, rate_g_per_min, measured.duration_s)
    gallons = fill.dispensed_gal if fill.dispensed_gal > 0 else math.nan
    g_per_gal = adjusted_g / gallons
    reported = initial_result(g_per_gal, STANDARD_G_PER_GAL)
    compared = compared_result(g_per_gal, STANDARD_G_PER_GAL)

    sealing = run.phase("seal")
    temperature_f = sealing.to(run.phase("final-reading"))[ENCLOSURE_TEMPERATURE]
    validity = [
        TEMPERATURE.check(*temperature_f.extremes),
        CAP_OFF_TO_SEALED.check(sealing.end_s - run.phase("remove-cap").end_s),
        SEALED_TO_READING.check(measured.initial_s - sealing.end_s),
        READING_TO_FUEL.check(fill.spells[0].start_s - measured.initial_s),
        *fill.checks(),
        SHUTOFF_TO_READING.check(measured.final_s - fill.spells[-1].end_s),
        *calibration.drift_checks(Calibration.of(run, "closing")),
        measured.barometer_check(),
        _vapour_retained(run),
    ]
    results = {**measured.results(), **fill.results()}
    workings = measured.workings()
    if background:
        seen_ppmc_per_s = run.phase("settle").last(SETTLE_S)[HC].slope_per_s
        unearned_g_per_s = rate_g_per_min / 60 - max(seen_ppmc_per_s, 0.0) * measured.g_per_ppmc
        validity.append(UNEARNED_CREDIT.check(unearned_g_per_s * measured.duration_s / gallons))
        results |= {"background_g": background["mass_g"], "background_s": background["duration_s"]}
        workings.append(
            f"Less background (86.608-98(a)(2)(xi)(I)) = {measured.mass_g:.4f} g − "
            f"{rate_g_per_min:.5f} g/min × {whole_seconds(measured.duration_s):g} s ÷ 60"
            f" = {adjusted_g:.4f} g"
        )
    workings += [
        f"Per gallon (86.156-98(b)) = {adjusted_g:.4f} g ÷ {gallons:.3f} gal"
        f" = {g_per_gal:.6f} g/gal",
        f"Rounded (86.609-98) to {reported}, then to {compared} g/gal",
    ]
    return judge(
        valid_if=validity,
        passes_if=[STANDARD.check(float(compared))],
        results={
            **results,
            "adjusted_mass_g": adjusted_g,
            "g_per_gal": g_per_gal,
            "reported_g_per_gal": str(reported) if reported.is_finite() else None,
        },
        flags=measured.flags(),
        headline=f"{reported} g/gal, limit {STANDARD_G_PER_GAL}",
        workings=workings,
    )


def _vapour_retained(run: Recording[Settings]) -> Check:
    """In a tight room the concentration does not fall. Ours: 2 %, or 0.5 ppmC if that is more."""
    final_ppmc = run.phase("final-reading")[HC].median
    parts = np.array_split(run.phase("mix")[HC].values, round(MIX_S / READING_S))
    peak_ppmc = max((float(np.median(part)) for part in parts if len(part)), default=math.nan)
    most_ppmc = round(max(0.5, 0.02 * peak_ppmc), 2)
    advice = "the enclosure leaks; check the seal, the dampers and the nozzle's boot"
    limit = Limit("fall in concentration after the fill", None, most_ppmc, "ppmC", advice=advice)
    return limit.check(peak_ppmc - final_ppmc)


PROCEDURE = Procedure(
    "refuelling",
    "Refuelling emissions",
    "86.154-98",
    phases,
    evaluate,
    reads=(*readings.READS, *dispensing.READS),
    longest_gap_s=20,  # 86.107-98(e)(2)
)
