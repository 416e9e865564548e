"""Propane recovery and retention in the empty enclosure, 40 CFR 86.117-96(c)(1)."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.steps.analyser import READING_S, Analyser
from shedctl.controller.steps.checks import Limit, Outcome, judge
from shedctl.controller.steps.conditions import delivered, elapsed, since
from shedctl.controller.steps.doubts import Stake, noise_doubt
from shedctl.controller.steps.enclosure import SEALED_HOLDS, purge, seal, shut_in
from shedctl.controller.steps.mass_evidence import weigh_mass
from shedctl.controller.steps.mass_uncertainty import (
    Results,
    are_known,
    between_readings,
    chief,
    mass_budgets,
)
from shedctl.controller.steps.phase import Hold, Phase
from shedctl.controller.steps.procedure import Procedure, Recurring
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period, breathing, breathing_reads
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.temperature_cycle import ADVICE, Cycling
from shedctl.controller.steps.temperature_profile import DAY_S, RETENTION, Points, Profile
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.signals import (
    ENCLOSURE_TEMPERATURE,
    PROPANE_FLOW,
    PROPANE_VALVE,
    SEAL,
    VOLUME_LATCH,
)
from shedctl.plc_maps.wire import requests

NAME = "propane-retention"
RULE = "86.117-96(c)(1)"
DOSE_G = 0.75
MIX_S = 300.0
_ON_SAMPLE_S = 60.0
"""The FID watches the air for at least this much of the mixing."""
DOSING_S = 240.0
"""How long the injection of propane is expected to take."""
LOSS_G = 0.03 * DOSE_G
RUN_ON_S = 5.0
"""Propane is counted for this long after its valve is told to shut."""

DOSE = Limit("propane injected", 0.5, 1.0, "g", f"{RULE}(vii)")
MIXING = Limit("mixing time", MIX_S, None, "s", f"{RULE}(viii)")
RECOVERY = Limit(
    "propane recovery", -2, 2, "%", f"{RULE}(ix)", "check the volume, the span gas and the dose"
)
SEALED_TO_CYCLE = Limit("sealed to the start of the cycle", None, 900, "s", f"{RULE}(xi)")
RETENTION_LIMIT = Limit("propane retention", -3, 3, "%", f"{RULE}(xii)", "look for a leak")
AT_ANY_TIME = Limit("temperature from the profile", -3, 3, "°F", "86.107-96(a)(1)", ADVICE)
ON_AVERAGE = Limit("mean distance from the profile", None, 2, "°F", "86.107-96(a)(1)", ADVICE)


class Options(Settings):
    weighed: Annotated[float, Unit("g", DOSE.low, DOSE.high)] | None = None
    """A charge that a person injects. Without it, the valve doses and the flow meter weighs."""
    recovery_only: bool = False
    """Stop after (ix), as a quick check of the volume and the analyser."""
    profile: Points | None = None

    @property
    def cycling(self) -> Cycling:
        profile = Profile(self.profile) if self.profile else RETENTION
        walls = ENCLOSURE_TEMPERATURE
        return Cycling(profile, "cycle", {walls: AT_ANY_TIME}, {walls: ON_AVERAGE})

    @property
    def is_whole(self) -> bool:
        """Only a day's cycle from 96 down to 72 °F and back, or a wider one, is the calibration."""
        profile = self.cycling.profile
        is_wide = min(profile.temperatures_f) <= 72 and profile.at(0) >= 96
        return is_wide and profile.duration_s == DAY_S and not self.recovery_only


def analyser(setup: Setup[Options]) -> Analyser:
    """The analyser, with readings short enough for the 15 min of (xi).

    Three zeros and spans, two readings and the mixing must all fit into that time.
    """
    fid, settling_s = Analyser(setup), setup.station.fid.settling_time
    spare_s = (SEALED_TO_CYCLE.high or 0) - DOSING_S - MIX_S - 3 * (fid.gases + 1) * settling_s
    return fid.resolving(LOSS_G, max(math.floor(spare_s / (3 * fid.gases + 2)), READING_S))


def unhurried(fid: Analyser) -> Analyser:
    """The analyser with longer readings.

    It is for the zero and span that fit into the mixing, and for the end of the cycle.
    """
    settling_s = fid.setup.station.fid.settling_time
    longest_s = (MIX_S - _ON_SAMPLE_S - settling_s) // fid.gases - settling_s
    return fid.resolving(LOSS_G, max(longest_s, fid.reading_s))


def phases(setup: Setup[Options]) -> list[Phase]:
    options, cycling = setup.options, setup.options.cycling
    start_f = cycling.profile.at(0)
    latch = {VOLUME_LATCH} if setup.station.enclosure.kind == "variable" else set()
    rigid, free = {SEAL, *latch}, {SEAL, *breathing(setup)}
    steady = Limit("enclosure temperature", start_f - 3, start_f + 3, "°F", f"{RULE}(vi)")
    holds = (*SEALED_HOLDS, Hold(ENCLOSURE_TEMPERATURE, steady, filtered=True))
    fid = replace(analyser(setup), on=rigid, holds=holds)
    slow = unhurried(fid)
    if options.weighed:
        inject = Phase("inject", rigid, request=requests.INJECT_PROPANE, holds=holds)
    else:
        dosed = delivered(PROPANE_FLOW, DOSE_G, "g")
        inject = Phase(
            "inject", {*rigid, PROPANE_VALVE}, until=dosed, timeout_s=420, holds=holds, dense=True
        )
    recovery = [
        *shut_in(setup, empty=True),
        purge(setup, start_f),  # (ii), (iii), (v)
        seal(latch),  # (v), (vi)
        *fid.checked_reading("initial", fid_only=True),  # (i), (vi)
        inject,  # (vii)
        Phase("run-on", rigid, until=elapsed(RUN_ON_S), holds=holds, dense=True),
        Phase("mix", rigid, until=elapsed(MIX_S - slow.zero_and_span_s), holds=holds),
        *slow.zero_and_span("mixed"),
        fid.fid_reading("mixed"),  # (viii)
        *fid.zero_and_span("mixed-check"),
    ]
    if options.recovery_only:
        return recovery
    cycled = since("cycle", cycling.profile.duration_s - slow.zero_and_span_s)
    reads = breathing_reads(setup)
    # (x), (xi)
    cycle = Phase("cycle", free, until=cycled, holds=SEALED_HOLDS, reads=reads, passive=True)
    slow, fid = (replace(each, on=free, holds=SEALED_HOLDS, days=1) for each in (slow, fid))
    final = [
        *slow.zero_and_span("final"),
        slow.fid_reading("final"),  # (xii)
        *fid.zero_and_span("final-check"),
        fid.fid_reading("final-confirm"),
    ]
    return [*recovery, *cycling.follow([cycle, *final])]


def evaluate(run: Recording[Options]) -> Outcome:
    options, injection = run.setup.options, run.phase("inject")
    injected_g = options.weighed or _metered_g(run)
    mixed = Period.of(run, "initial", "mixed", empty=True)
    recovered_g = mixed.measured.mass_g
    recovery_pct = 100 * (recovered_g / (injected_g or math.nan) - 1)  # (ix)
    standards = [RECOVERY.check(recovery_pct)]
    stake = _stake(recovery_pct, RECOVERY, injected_g)
    evidence = weigh_mass(mixed, stake, confirmed=False, leak_is_the_result=True)
    validity = [DOSE.check(injected_g), MIXING.check(mixed.measured.final_s - injection.end_s)]
    results: dict[str, Any] = {
        **mixed.measured.results(),
        "injected_g": injected_g,
        "recovery_error_pct": recovery_pct,
        "retention_error_pct": None,
    }
    headline = f"recovery {recovery_pct:+.2f} %, limit ±{RECOVERY.high}"
    workings = [
        *mixed.measured.workings(),
        f"Recovery ({RULE}(ix)) = {recovered_g:.4f} g ÷ {injected_g:.4f} g − 1"
        f" = {recovery_pct:+.2f} %",
    ]

    if not options.recovery_only:
        validity += options.cycling.checks(run)
        if run.ended_early:
            return judge(valid_if=validity, results=results, unfinished=True)
        validity.append(SEALED_TO_CYCLE.check(run.phase("cycle").start_s - run.phase("seal").end_s))
        # (viii) calls its readings the retention's initial ones, and (xii) compares masses. So the
        # mass still there is the mass that was recovered, plus the change over the cycle.
        cycle = Period.of(run, "mixed", "final", empty=True, breathes=True)
        retained_g = recovered_g + cycle.measured.mass_g
        retention_pct = 100 * (retained_g / (recovered_g or math.nan) - 1)  # (xii)
        standards.append(RETENTION_LIMIT.check(retention_pct))
        stake = _stake(retention_pct, RETENTION_LIMIT, recovered_g)
        evidence += weigh_mass(cycle, stake, leak_is_the_result=True)
        spare_g = recovered_g * RETENTION_LIMIT.margin(retention_pct) / 100
        evidence += noise_doubt(cycle.scatter_g, spare_g, 0.03 * recovered_g, "g")
        results |= {"retained_g": retained_g, "retention_error_pct": retention_pct}
        results["cycle_s"] = cycle.measured.duration_s
        headline += f"; retention {retention_pct:+.2f} %, limit ±{RETENTION_LIMIT.high}"
        workings += [
            *cycle.measured.workings("Change over the cycle"),
            f"Retention ({RULE}(xii)) = {retained_g:.4f} g ÷ {recovered_g:.4f} g − 1"
            f" = {retention_pct:+.2f} %",
        ]

    flags = [*mixed.measured.flags, *evidence.flags]
    if options.is_whole:
        results["calibration"] = NAME
    else:
        if not standards[0].ok:  # A short test cannot renew the calibration, but can end it.
            results["calibration"] = NAME
        flags.append(
            f"without the whole cycle of {RULE}(xi), this is not the enclosure's calibration"
        )
    return judge(
        valid_if=[*validity, *evidence.checks],
        passes_if=standards,
        results=results,
        flags=flags,
        headline=headline,
        workings=workings,
    )


def _stake(error_pct: float, limit: Limit, of_g: float) -> Stake:
    return Stake.of(error_pct, limit.high or 0.0, limit.low or 0.0) * (abs(of_g) / 100)


def _metered_g(run: Recording[Options]) -> float:
    flow_g_per_min = run.phase("inject").to(run.phase("run-on"))[PROPANE_FLOW]
    return float(np.trapezoid(flow_g_per_min.values, flow_g_per_min.t_s)) / 60


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    budgets = mass_budgets(results, run.setup.station)
    if budgets and are_known(results, "retained_g"):
        ppmc = results["hc_initial_ppmc"], results["hc_final_ppmc"]
        retained = between_readings(results["retained_g"], ppmc, results, run.setup.station)
        # An error of scale is in both masses, so only that of the change between them stays.
        cycle = Period.of(run, "mixed", "final", empty=True, breathes=True)
        change = chief(mass_budgets(cycle.measured.results(), run.setup.station))
        scatter_g = max(change.scatter, cycle.scatter_g.at_95_pct)  # The first reading is shorter.
        retention = Budget(change.lasting, scatter_g) * (100 / (results["mass_g"] or 1.0))
        known = (
            {"retention_error_pct": retention} if are_known(results, "retention_error_pct") else {}
        )
        return {"retained_g": retained, **budgets, **known}
    return budgets


PROCEDURE = Procedure(
    NAME,
    "Propane recovery and retention",
    RULE,
    phases,
    evaluate,
    reads=READS,
    options=Options,
    bands=Options().cycling.bands,
    uncertainty=uncertainty,
    leaves=[Left.EMPTY],
    recurring=Recurring(
        months=1,
        relaxed=(6, 3),
        counts=lambda options: options.is_whole,
        trend=("recovery_error_pct", "retention_error_pct"),
    ),
    warnings=lambda setup: analyser(setup).too_coarse(LOSS_G, held_g=DOSE_G),
)
