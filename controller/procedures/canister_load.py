"""Loading a canister with butane, 40 CFR 86.132-96: to breakthrough (j), or by its capacity (h).

Both begin in the sealed enclosure, which shows whether the butane reaches the canister at all.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from shedctl.controller.calc.uncertainty import Budget
from shedctl.controller.steps.analyser import Analyser
from shedctl.controller.steps.bench_purge import ASSUMED_BED_L, air_drawn_l, bench_purge, least_air
from shedctl.controller.steps.breakthrough import (
    SLICE_S,
    WINDOW_S,
    air_noted,
    broken_through,
    measured_g,
)
from shedctl.controller.steps.checks import Check, Limit, Outcome, judge
from shedctl.controller.steps.conditions import Condition, delivered, elapsed
from shedctl.controller.steps.doubts import MARGIN, Stake, noise_doubt, weigh
from shedctl.controller.steps.enclosure import SEALED_HOLDS, ask, purge, seal
from shedctl.controller.steps.mass_evidence import rose_when_purged, weigh_mass
from shedctl.controller.steps.mass_uncertainty import Results, are_known, between_readings
from shedctl.controller.steps.phase import Branch, Hold, Phase
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.recording import Recording
from shedctl.controller.steps.sealed_period import Period
from shedctl.controller.steps.setup import Left, Setup
from shedctl.controller.steps.temperature_profile import HOUR_S
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import Settings, Unit
from shedctl.plc_maps.wire import requests

TO_BREAKTHROUGH, BY_CAPACITY = "86.132-96(j)(1)", "86.132-96(h)(1)"
BREAKTHROUGH_G, FAST_G_PER_H = 2.0, 40.0
CAPACITIES, SLOW_G_PER_H, WITHIN_G_PER_H, LEAST_H = 1.5, 15.0, 2.0, 12.0
BED_VOLUMES = 300

BACKGROUND_S = 300.0
SHOWN_G = 4.0
"""When loading by capacity, this much butane is fed with the enclosure sealed."""
SHORT_OF_THE_CAP = 0.85
"""The share of `limits.butane` that may be fed.

The interlock counts the set point, and the measured flow may be 13 % below that.
"""
RUN_UP_S, RUN_ON_S, MIX_S = 15.0, 5.0, 60.0

BREAKTHROUGH = Limit(
    "breakthrough",
    BREAKTHROUGH_G,
    2 * BREAKTHROUGH_G,  # Our own limit: the paragraph only says to shut the butane off at once.
    "g",
    f"{TO_BREAKTHROUGH}(vii)",
    "check the FID, and that `limits.butane` is enough for this canister",
)
AMBIENT_HOLD = Hold(
    s.ENCLOSURE_TEMPERATURE,
    Limit("enclosure temperature", 68, 86, "°F", "86.130-96(c)"),
    filtered=True,
)
VOLUME = least_air(BED_VOLUMES, f"{BY_CAPACITY}(ii)")


class Options(Settings):
    working_capacity: Annotated[float, Unit("g", 8, 1000)] | None = None
    """The canister's capacity, for the three-day test. Without it, loading is to breakthrough."""
    bed_volume: Annotated[float, Unit("L", 0.05, 20)] | None = None
    rate: Annotated[float, Unit("g/h", SLOW_G_PER_H, 60)] | None = None
    """A faster butane flow, for a canister that would take over 12 h at 15 g/h."""

    @model_validator(mode="after")
    def _keeps_to_its_paragraph(self) -> Self:
        if not self.working_capacity and (self.bed_volume or self.rate):
            raise ValueError("`bed_volume` and `rate` go with `working_capacity`; give that too")
        if self.g_per_h > (most := max(self.wanted_g / LEAST_H, SLOW_G_PER_H)) and self.rate:
            raise ValueError(
                f"at this `rate` the loading takes under {LEAST_H:g} h, which {BY_CAPACITY}(iii) "
                f"does not allow; give at most {math.floor(10 * most) / 10:g} g/h"
            )
        return self

    @property
    def wanted_g(self) -> float:
        return CAPACITIES * (self.working_capacity or 0.0)

    @property
    def g_per_h(self) -> float:
        return self.rate or (SLOW_G_PER_H if self.working_capacity else FAST_G_PER_H)

    @property
    def flow(self) -> Limit:
        """The limits on the butane flow. (j) gives no tolerance, so that of (h) is used."""
        rule = f"{BY_CAPACITY}(iii)" if self.working_capacity else f"{TO_BREAKTHROUGH}(vi)"
        low, high = self.g_per_h - WITHIN_G_PER_H, self.g_per_h + WITHIN_G_PER_H
        return Limit("butane flow", low, high, "g/h", rule, f"set it to {self.g_per_h:g} g/h")


def analyser(setup: Setup[Options]) -> Analyser:
    holds = (*SEALED_HOLDS, AMBIENT_HOLD)
    return Analyser(setup, {s.SEAL}, holds).resolving(BREAKTHROUGH_G, longest_s=60)


def phases(setup: Setup[Options]) -> list[Phase]:
    options, fid, cap_g = setup.options, analyser(setup), setup.station.limits.butane
    if options.wanted_g > SHORT_OF_THE_CAP * cap_g:
        raise BadInput(
            f"needs {options.wanted_g:g} g of butane, which is too near the station's cap of "
            f"{cap_g:g} g; check `working_capacity` and `limits.butane`"
        )
    if options.working_capacity:
        air_l = BED_VOLUMES * (options.bed_volume or ASSUMED_BED_L)
        before = bench_purge(1, air_l, VOLUME.rule)
        loaded = delivered(s.BUTANE_FLOW, SHOWN_G, "g", HOUR_S)
        rest = delivered(s.BUTANE_FLOW, options.wanted_g - SHOWN_G, "g", HOUR_S)
        after = _feeding(setup, "rest", rest, replace(fid, on=(), holds=(AMBIENT_HOLD,)))
    else:
        before, loaded, after = [], broken_through(setup, BREAKTHROUGH_G, "load-run-up"), []
    return [
        *ask(requests.BRING_VEHICLE),
        *before,  # (h)(1)(ii)
        *ask(requests.CONNECT_BUTANE, requests.CLOSE_DOOR),  # (j)(1)(v)
        purge(setup, setup.station.enclosure.temperature),  # (ii), (iv)
        seal(),  # (v)
        *fid.checked_reading("initial", fid_only=True),  # (iii)
        Phase(
            "background", fid.on, until=elapsed(BACKGROUND_S) & air_noted(setup), holds=fid.holds
        ),
        *_feeding(setup, "load", loaded, fid),  # (vi), (vii)
        Phase("mix", fid.on, until=elapsed(MIX_S), holds=fid.holds),
        *fid.confirmed_reading("final", fid_only=True),
        Phase("clear", until=elapsed(setup.station.enclosure.purge_time)),
        *after,  # (h)(1)(iii)
        *ask(requests.REMOVE_BUTANE),  # (viii)
    ]


def _feeding(setup: Setup[Options], name: str, until: Condition, around: Analyser) -> list[Phase]:
    """The phases that feed butane, with the outputs and holds of `around`.

    If the map has no `butane_rate`, the operator has set the flow by hand.
    """
    options, on = setup.options, {*around.on, s.BUTANE_VALVE}
    levels = {s.BUTANE_RATE: options.g_per_h} if s.BUTANE_RATE in setup.mapped else {}
    holds = (*around.holds, Hold(s.BUTANE_FLOW, options.flow, filtered=True))
    # Stop before the cap, so that a canister that never fills voids the test and does not trip.
    short_of_cap = delivered(
        s.BUTANE_FLOW, SHORT_OF_THE_CAP * setup.station.limits.butane, "g", HOUR_S
    )
    timeout_s = 2 * HOUR_S * setup.station.limits.butane / options.g_per_h
    return [
        Phase(f"{name}-run-up", on, elapsed(RUN_UP_S), holds=around.holds, levels=levels),
        Phase(
            name,
            on,
            until,
            timeout_s=timeout_s,
            branches=[Branch(short_of_cap, f"{name}-run-on")],
            holds=holds,
            levels=levels,
        ),
        Phase(f"{name}-run-on", around.on, elapsed(RUN_ON_S), holds=around.holds),
    ]


def _fed_g(run: Recording[Options], name: str) -> float:
    flow = run.phase(f"{name}-run-up").to(run.phase(f"{name}-run-on"))[s.BUTANE_FLOW]
    return float(np.trapezoid(flow.values, flow.t_s)) / HOUR_S


def evaluate(run: Recording[Options]) -> Outcome:
    options, period = run.setup.options, Period.of(run, slice_s=SLICE_S)
    measured = period.measured
    began_s, ended_s = run.phase("load-run-up").start_s, run.phase("load").end_s
    (through_g, risen_g), fed_g = measured_g(period, (began_s, ended_s)), _fed_g(run, "load")
    taken_g, surely_taken_g = fed_g - through_g, fed_g - risen_g
    # Our own limit. When loading by capacity, the share that escapes must be within the flow's
    # tolerance.
    may_escape_g = fed_g * WITHIN_G_PER_H / SLOW_G_PER_H
    least_g = round(fed_g - may_escape_g, 2) if options.working_capacity else BREAKTHROUGH_G
    advice = "check that the line is on the canister, and that the canister is sound and not full"
    taken = Limit("butane that the canister took up", least_g, None, "g", advice=advice)
    workings = [
        *measured.workings("Hydrocarbon in the enclosure"),
        f"Of that, beyond the background = {through_g:.3f} g",
        f"Taken up = {fed_g:.2f} g fed − {through_g:.3f} g = {taken_g:.2f} g",
    ]
    results: dict[str, Any] = {"breakthrough_g": through_g, "taken_up_g": taken_g}
    flags = list(measured.flags)
    if options.working_capacity:
        ended_s, fed_g = run.phase("rest").end_s, fed_g + _fed_g(run, "rest")
        validity, stake = list(_by_capacity(run, fed_g)), Stake.of(through_g, may_escape_g)
        headline = f"{fed_g:.1f} g fed, {fed_g / options.working_capacity:.2f} × its capacity"
        if not options.bed_volume:
            flags.append(f"no `bed_volume` was given, so a bed of {ASSUMED_BED_L:g} L is assumed")
    else:
        validity = [BREAKTHROUGH.check(through_g)]
        stake = Stake(abs(taken_g - least_g), abs(through_g - BREAKTHROUGH_G))
        headline = (
            f"{through_g:.2f} g of breakthrough after {fed_g:.1f} g, wanted {BREAKTHROUGH_G:g}"
        )
    if taken.admits(taken_g):
        validity.append(_without_background(least_g).check(surely_taken_g))
    evidence = weigh_mass(period, stake)
    evidence += weigh([rose_when_purged(period, run.phase("clear"), BREAKTHROUGH_G)], stake)
    evidence += noise_doubt(period.scatter_g, min(stake.up, stake.down), BREAKTHROUGH_G, "g")
    return judge(
        valid_if=[*evidence.checks, *validity],
        passes_if=[taken.check(taken_g)],
        results=measured.results()
        | results
        | {"fed_g": fed_g, "loading_began_s": began_s, "loading_ended_s": ended_s},
        flags=[*flags, *evidence.flags],
        headline=headline,
        workings=workings,
    )


def _without_background(least_g: float) -> Limit:
    """Our own limit. The background may have stopped, so a pass must not rest on taking it off."""
    name = "butane taken up, with no background taken off"
    advice = "something else gave off much vapour; let the fuel cool, and look for a spill"
    return Limit(name, math.ceil(100 * least_g / (1 + MARGIN)) / 100, None, "g", advice=advice)


def _by_capacity(run: Recording[Options], fed_g: float) -> Iterator[Check]:
    options = run.setup.options
    air_l = air_drawn_l(run.phase("run-up-1").to(run.phase("purge-1")))
    yield VOLUME.check(air_l / (options.bed_volume or ASSUMED_BED_L))
    yield Limit("butane fed", options.wanted_g, None, "g", options.flow.rule).check(fed_g)


def uncertainty(run: Recording[Options], results: Results) -> dict[str, Budget]:
    if not are_known(results, "breakthrough_g"):
        return {}
    ppmc = results["hc_initial_ppmc"], results["hc_final_ppmc"]
    through = between_readings(results["breakthrough_g"], ppmc, results, run.setup.station)
    # After a short loading, the background's rate is extrapolated further than it was measured.
    carried_s = min(results["final_reading_s"] - results["loading_began_s"], WINDOW_S)
    watched_s = min(results["final_reading_s"] - results["initial_reading_s"] - carried_s, WINDOW_S)
    return {"breakthrough_g": through + Budget({}, through.scatter * carried_s / watched_s / 2)}


PROCEDURE = Procedure(
    "canister-load",
    "Canister loading",
    "86.132-96(h), (j)",
    phases,
    evaluate,
    reads=READS,
    options=Options,
    uncertainty=uncertainty,
    leaves=[Left.VEHICLE_INSIDE],
    warnings=lambda setup: analyser(setup).too_coarse(BREAKTHROUGH_G),
)
