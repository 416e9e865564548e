"""With any one validity check taken out, a test that should be void gets a result."""

import re
import tomllib
from pathlib import Path

import pytest

from shedctl.controller.procedures import (
    background,
    canister_load,
    canister_purge,
    propane_retention,
    refuelling,
)
from shedctl.controller.records.store import Store
from shedctl.controller.steps import analyser, days
from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import delivered, since
from shedctl.controller.steps.filtering import Excursion
from shedctl.controller.steps.procedure import Procedure
from shedctl.hil.bench.subjects.table import SHORT_DAY
from shedctl.hil.scenarios.scenario_file import SHIPPED_SCENARIOS, load_scenario, parse_scenario
from shedctl.hil.scenarios.virtual_tier import examine

pytestmark = pytest.mark.long

UNLIMITED = Limit("", None, None, "")
CAUGHT_BY = {
    "`hc` standing still": "fid-clipped",
    "`tank_pressure` standing still": "transducer-stands-still-through-the-hold",
    "air unaccounted for": "diurnal-outlet-meter-reads-low",
    "ambient temperature from its set point": "leak-room-off-its-set-point",
    "background credit beyond the rate seen before the fill": "audit-spill-inflates-background",
    "barometer": "barometer-reads-low",
    "barometer's shortfall": "barometer-low-with-no-altitude",
    "break in the soak temperature": "soak-broken-twice",
    "breakthrough": "load-never-breaks-through",
    "butane flow": "load-too-fast",
    "butane taken up, with no background taken off": "load-background-stops",
    "cap off to sealed": "slow-from-cap-to-seal",
    "climb in pressure": "transducer-climbs",
    "closed door": "background-door-switch-opens",
    "confirming flow less the first": "leak-meter-low-in-the-reading",
    "confirming reading less the final one": "fid-reads-low-in-the-final-reading",
    "difference between a point's two readings": "curve-point-misread",
    "dispensed fuel temperature": "chiller-fails",
    "dispensing rate": "pump-sags-for-ten-seconds",
    "enclosure pressure": "background-pressure-voids",
    "enclosure seal": "background-seal-deflates",
    "enclosure temperature": "background-heater-fails",
    "end of the drive to sealed": "hot-soak-long-after-the-drive",
    "engine off to sealed": "hot-soak-slow-to-seal",
    "fall in concentration": "fid-changes-range",
    "fall of the flow with the vent open": "leak-meter-goes-low",
    "fall to the confirming reading": "fid-span-gas-in-both-readings",
    "FID span": "fid-in-ppm-propane",
    "FID zero": "fid-far-off-its-zero",
    "final pressure above that from which the tank vented": "transducer-drifts-until-the-vent",
    "flow meter with the vent open": "leak-meter-dead",
    "fuel dispensed": "nozzle-restarts-run-out",
    "humidity": "purge-damp-air",
    "initial reading to fuel": "slow-with-the-nozzle",
    "inlet air above the purged enclosure": "diurnal-inlet-analyser-high",
    "jump in pressure": "transducer-gain-steps-up",
    "least rise between two points, as a share of the gas's": "curve-bottles-swapped",
    "length of the soak": "soak-runs-over",
    "longest gap in the record": "diurnal-controller-suspended-too-long",
    "mean dispensing rate": "pump-under-4-gpm",
    "mean distance from the profile": "propane-off-the-profile-on-average",
    "mean temperature after five minutes": "hot-soak-cool-on-average",
    "mixing fan": "background-mixing-fan-stops",
    "noise in the result": "fid-too-noisy-for-the-limit",
    "propane injected": "propane-dose-too-large",
    "purge flow": "purge-too-fast",
    "purge to canister disconnected": "purge-nobody-disconnects",
    "purge to drained, filled and parked": "purge-slow-to-park",
    "restart after an early shut-off": "nozzle-slow-to-rearm",
    "rise of a zero that reads as the enclosure does": "fid-zero-valve-stuck-shut",
    "rise during the purge": "load-sample-diluted-until-the-purge",
    "sag of the test pressure": "leak-pressure-sags",
    "sealed to final reading": "hot-soak-final-reading-late",
    "sealed to initial reading": "diurnal-slow-to-the-first-reading",
    "sealed to the start of the cycle": "propane-slow-to-dose",
    "shift of the FID's span": "fid-gain-falls-near-the-limit",
    "shift of the FID's zero": "fid-zero-low-while-it-is-taken",
    "shift of the flow meter's zero": "leak-meter-zero-shifts",
    "shift of the transducer's zero": "transducer-drifts-a-little",
    "soak temperature": "soak-too-cold",
    "source pressure": "regulator-low",
    "spill blower": "spill-blower-stops-in-fill",
    "start of the soak to the test": "soak-ends-too-long-before-the-test",
    "start pressure": "regulator-a-little-high",
    "tank temperature drift": "cooling-feigns-a-leak",
    "temperature after five minutes": "hot-soak-cold-later",
    "temperature from the profile": "propane-strays-briefly",
    "temperature in the first five minutes": "hot-soak-cold-at-first",
    "temperature of the last six hours": "diurnal-after-a-warm-soak",
    "temperature outside the soak's own band": "soak-under-68",
    "temperature's set point": "leak-after-a-hot-soak",
    "test pressure": "leak-pressure-too-low",
    "totaliser against flow": "totaliser-jumps",
    "underbody from the profile": "diurnal-underbody-strays-briefly",
    "underbody's mean distance from it": "diurnal-underbody-off-on-average",
    "unsteadiness of the diameter": "leak-unsteady",
    "vapour that only the gas detector saw": "sample-line-off",
    "walls from the profile": "diurnal-walls-off-the-profile",
    "warming of the tank": "leak-warming-hides-it",
    "zero that reads as the enclosure does": "curve-without-zero-gas",
}

# The phases keep these times and volumes themselves, so only a mistake in a phase breaks them.
MISTAKES = {
    "air through the canister": (
        canister_purge,
        "BED_VOLUMES",
        600,
        'procedure = "canister-purge", canisters = ["0.1 L"]',
    ),
    "butane fed": (
        canister_load,
        "delivered",
        lambda signal, amount, *more: delivered(signal, 0.9 * amount, *more),
        'procedure = "canister-load", working_capacity = "8 g", bed_volume = "0.1 L"',
    ),
    "lateness of a day's last reading": (
        days,
        "since",
        lambda phase, s: since(phase, s + 400),
        f'procedure = "diurnal", days = 2, profile = {SHORT_DAY}',
    ),
    "length of an impinger sample": (analyser, "SAMPLE_S", 100.0, 'procedure = "refuelling"'),
    "mixing time": (
        propane_retention,
        "MIX_S",
        200.0,
        'procedure = "propane-retention", recovery_only = true',
    ),
    "shut-off to final reading": (refuelling, "MIX_S", 40.0, 'procedure = "refuelling"'),
    "time between readings": (background, "SOAK_S", 300.0, 'procedure = "background"'),
}


def kind_of(name):
    """Every zero, and every span, is held to one limit under its own name."""
    return re.sub(r"^\S+ (FID (zero|span))$", r"\1", name)


def run(transport, scenario):
    with Store(None) as store:
        return transport.run(examine(transport, scenario, store)).summary


def take_out(monkeypatch, check):
    if check == "longest gap in the record":  # The scan watches for it too.
        monkeypatch.setattr(Procedure, "allowed_gap_s", lambda *_: 1e9)
    admits, watch = Limit.admits, Excursion.__init__
    monkeypatch.setattr(  # The scan's watch on a hold keeps its own copy of the limits.
        Excursion,
        "__init__",
        lambda self, limit, s: watch(self, UNLIMITED if kind_of(limit.name) == check else limit, s),
    )
    monkeypatch.setattr(
        Limit, "admits", lambda limit, value: kind_of(limit.name) == check or admits(limit, value)
    )


@pytest.mark.parametrize("check", CAUGHT_BY)
def test_without_it_a_scenario_is_no_longer_void(check, transport, monkeypatch):
    scenario = load_scenario(SHIPPED_SCENARIOS[CAUGHT_BY[check]])
    assert scenario.expect.verdict == "void"
    take_out(monkeypatch, check)
    assert run(transport, scenario)["verdict"] != "void"


@pytest.mark.parametrize("check", MISTAKES)
def test_without_it_a_mistake_in_a_phase_goes_unseen(check, transport, monkeypatch):
    *mistake, step = MISTAKES[check]
    monkeypatch.setattr(*mistake)
    table = tomllib.loads(
        f'scan = "1 s"\nsequence.step = [{{{step}}}]\nvehicle.tank_capacity = "15 gal"'
    )
    if "impinger" in check:
        table["vehicle"]["fuel"] = "methanol"
    scenario = parse_scenario(table, Path("mistake"))
    assert check in run(transport, scenario)["reason"]
    take_out(monkeypatch, check)
    assert run(transport, scenario)["verdict"] != "void"


def test_every_check_that_a_scenario_meets_is_put_to_the_proof(transport):
    scenarios = (load_scenario(path) for path in SHIPPED_SCENARIOS.values())
    steps = [
        step for each in scenarios if not each.real_time for step in run(transport, each)["steps"]
    ]
    met = {kind_of(c["name"]) for step in steps for c in step["checks"] if c["kind"] == "validity"}
    assert met == {*CAUGHT_BY, *MISTAKES}
