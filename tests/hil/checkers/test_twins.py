"""A wrong pass stands only beside its twin: a sound cell and a good subject that read the same."""

import pytest

from shedctl.controller.procedures import canister_load
from shedctl.controller.steps.checks import OURS, Limit
from shedctl.hil.campaign.runner import examine_table
from shedctl.hil.checkers.wrong_pass import KNOWN_LIMITS


def case(step, plant, **fault):
    sequence = {"vehicle": {"tank_capacity": "15 gal"}, "step": [step]}
    plant = {"instruments": "typical", **plant}
    return {"sequence": sequence, "scan": "1 s", "plant": plant, "fault": [fault]}


SLIPPING = {"procedure": "refuelling"}, {"vehicle.canister_slip": "10.5 %"}
NIGHT = [["0 min", "96 °F"], ["10 min", "86 °F"], ["20 min", "96 °F"]]
PAIRS = {
    "diluted-sample": case(*SLIPPING, kind="sample-leak", value="40 %"),
    "leak-that-closes": case(
        *SLIPPING, kind="leaking-seal", value="40 m3/min", phase="refuelling.dispense", lasts="80 s"
    ),
    "leak-that-keeps-pace": case(
        {"procedure": "hot-soak", "shortened_to": "10 min"},
        {"vehicle.background_rate": "0.04 g/min"},
        kind="leaking-seal",
        value="8 m3/min",
    ),
    "vapour-that-masks-a-leak": case(
        {"procedure": "propane-retention", "profile": NIGHT},
        {"enclosure.leak_rate": "110 L/min"},
        kind="spill",
        value="0.02 g",
        phase="propane-retention.cycle",
    ),
    "warming-within-a-step": case(
        {"procedure": "pressure-check"},
        {"instruments": "worst", "vehicle.leak_diameter": "0.0098 in"},
        kind="fuel-warming",
        value="0.04 °F/min",
        phase="pressure-check.hold",
    ),
    "meter-out-of-calibration": case(
        {"procedure": "leak"},
        {"vehicle.leak_diameter": "0.026 in"},
        kind="gain",
        signal="source_flow",
        value="45 %",
    ),
    "sensor-that-recovers": case(
        {"procedure": "enclosure-background", "shortened_to": "10 min"},
        {"enclosure.background_rate": "0.0065 g/min"},
        kind="offset",
        signal="hc",
        value="0.7 ppmC",
        phase="enclosure-background.initial-reading",
        lasts="33 s",
    ),
}


@pytest.mark.parametrize("limit", KNOWN_LIMITS)
def test_each_known_limit_has_a_twin(transport, limit):
    findings = examine_table(transport, PAIRS[limit])
    assert (findings.summary["verdict"], findings.violations) == ("pass", [])
    assert findings.known_limits == [limit]


LOADING = {"procedure": "canister-load"}
COLD_DRAUGHT = {"kind": "leaking-seal", "value": "40 m3/min", "phase": "hot-soak.purge"}


@pytest.mark.parametrize(
    "table",
    [
        case(
            LOADING,
            {"vehicle.canister_capacity": "10 g"},
            kind="spill",
            value="1 g",
            phase="canister-load.load",
        ),
        case(
            {"procedure": "hot-soak", "shortened_to": "10 min"},
            {"vehicle.hot_soak_mass": "1.775 g"},
            **COLD_DRAUGHT,
        ),
    ],
    ids=["early breakthrough", "a weaker heater"],
)
def test_a_twin_may_differ_in_any_way_that_a_sound_cell_and_a_good_subject_can(transport, table):
    findings = examine_table(transport, table)
    assert (findings.summary["verdict"], findings.violations) == ("pass", [])
    assert len(findings.known_limits) == 1


def test_a_twin_purges_for_as_long_as_the_record(transport, monkeypatch):
    """A large spill slows the purge. The check that would void this loading is taken out."""
    monkeypatch.setattr(canister_load, "_without_background", lambda _: Limit("", 0, None, "g"))
    spilt = case(LOADING, {"vehicle.canister_capacity": "1.593 g"}, kind="spill", value="50 g")
    findings = examine_table(transport, spilt)
    assert (findings.known_limits, findings.violations) == (["vapour-that-masks-a-leak"], [])


def test_the_kind_of_a_fault_excuses_nothing(transport, monkeypatch):
    """With the proofs taken out, a fault of a known kind gives a pass that could have been seen."""
    admits = Limit.admits
    monkeypatch.setattr(
        Limit, "admits", lambda limit, value: limit.rule == OURS or admits(limit, value)
    )
    visible = case(
        {"procedure": "refuelling"},
        {"vehicle.canister": "absent"},
        kind="sample-leak",
        value="100 %",
    )
    findings = examine_table(transport, visible)
    assert findings.known_limits == []
    assert "would have read otherwise: `gas_lel`" in dict(findings.violations)["no-wrong-pass"]
