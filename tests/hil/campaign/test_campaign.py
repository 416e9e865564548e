import re
import tomllib
from pathlib import Path

import pytest
from typer.testing import CliRunner

from shedctl.cli import app
from shedctl.controller.procedures import pressure_check
from shedctl.controller.safety import interlocks
from shedctl.hil.bench.faults import FAULTS
from shedctl.hil.bench.transport import Transport
from shedctl.hil.campaign.random_trials import OwnSequence, draw_scenario
from shedctl.hil.campaign.runner import examine_table, run_campaign
from shedctl.hil.scenarios.scenario_file import find_scenarios, parse_scenario
from shedctl.hil.scenarios.suite import fitting
from shedctl.plc_maps.maps.shipped import shipped_map, shipped_map_text
from tests.lab import LAB_SIGNALS, LAMP_PROCEDURE

HIDDEN_LEAK = {
    "sequence": "pressure-check",
    "scan": "1 s",
    "plant": {"vehicle.leak_diameter": "0.011 in"},
}


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 200, 20))
def test_two_hundred_fixed_seeds_break_no_checker(first):
    tally = run_campaign(range(first, first + 20))
    assert (tally.seeds, tally.violations) == (20, [])


def test_seeds_draw_every_kind_of_fault(transport):
    tables = (draw_scenario(transport, seed) for seed in range(600))
    assert {fault["kind"] for table in tables for fault in table.get("fault", ())} == set(FAULTS)


@pytest.mark.parametrize(
    "faults",
    [
        [
            {"kind": "stuck-off", "signal": "purge_blower", "lasts": "11 s"},
            {"kind": "stuck-on", "signal": "purge_blower", "after": "2 s"},
        ],
        [{"kind": "spill", "value": "500 g", "phase": "pressure-check.vent"}],
    ],
    ids=["two faults on one part that end out of turn", "a puddle that would take long to dry"],
)
def test_the_cell_is_sound_again_for_the_next_test(transport, faults):
    table = {"sequence": "pressure-check", "scan": "1 s", "then": "refuelling", "fault": faults}
    small = {"plant": {"enclosure.volume": "200 ft3", "instruments": "worst"}}
    assert examine_table(transport, table | small).violations == []


def test_a_wrong_pass_is_caught(transport, monkeypatch):
    monkeypatch.setattr(pressure_check, "HOLD_S", 60.0)
    assert "no-wrong-pass" in dict(examine_table(transport, HIDDEN_LEAK).violations)


def test_replay_cuts_a_violation_down_to_the_fault_that_matters(transport, monkeypatch, tmp_path):
    monkeypatch.setattr(interlocks, "emergency_stop", lambda scan: None)
    monkeypatch.setattr(interlocks, "plc_tripped", lambda scan: None)

    def breaks_among_other_faults(seed):
        table = draw_scenario(transport, seed)
        kinds = [fault["kind"] for fault in table.get("fault", ())]
        is_wanted = len(kinds) > 1 and kinds.count("emergency-stop") == 1
        return is_wanted and "safe-values" in dict(examine_table(transport, table).violations)

    seed = next(filter(breaks_among_other_faults, range(5000)))
    runner = CliRunner()
    assert runner.invoke(app, ["hil", "replay", str(seed), "--data", str(tmp_path)]).exit_code == 1
    path = tmp_path / f"seed-{seed}.scenario.toml"
    assert [f["kind"] for f in tomllib.loads(path.read_text("utf-8"))["fault"]] == [
        "emergency-stop"
    ]

    rerun = ["hil", "run", str(path), "--data", str(tmp_path)]
    assert runner.invoke(app, rerun).exit_code == 1
    monkeypatch.undo()
    assert runner.invoke(app, rerun).exit_code == 0


def test_a_map_with_only_some_procedures_signals_gets_a_campaign_of_those():
    with Transport("memory", shipped_map("example-click")) as click:
        tables = [draw_scenario(click, seed) for seed in range(30)]
        for table in tables:
            click.plan(parse_scenario(table, Path("seed")).trial)
        shipped = find_scenarios(["diurnal-own-profile", "flame-out"])
        assert fitting(click, shipped) == shipped[1:]
    assert "audit-refuelling" in [table["sequence"] for table in tables]


def test_a_labs_own_sequence_is_tried_and_what_was_not_checked_is_said(cli, tmp_path):
    (tmp_path / "map.toml").write_text(shipped_map_text("reference-modbus") + LAB_SIGNALS, "utf-8")
    (tmp_path / "lamp.py").write_text(LAMP_PROCEDURE)
    steps = '[{procedure = "pressure-check"}, {procedure = "lamp"}]'
    (tmp_path / "own.toml").write_text(f'procedures = ["lamp.py"]\nstep = {steps}')
    own = "--sequence", "own.toml", "--map", "map.toml", "--set", "signal.lab_ozone=40 ppb"
    done = cli("hil", "campaign", "--seeds", 6, *own)
    assert done.returncode == 0
    assert re.findall("Wrong passes were not checked for `(.*)`", done.stdout) == ["lamp"]
    assert re.search(r"\d  pass\n", done.stdout)
    assert cli("hil", "replay", 1, *own, "--out", "a/one.toml").returncode == 0
    assert cli("hil", "run", "a/one.toml", "--map", "map.toml").returncode == 0
    assert "cannot switch `lab_shutter`" in cli("hil", "campaign", "--seeds=1", *own[:2]).stderr


def test_a_wrong_pass_in_a_labs_own_sequence_is_caught(monkeypatch):
    monkeypatch.setattr(pressure_check, "HOLD_S", 30.0)
    tally = run_campaign(range(30), own=OwnSequence("pressure-check"))
    assert "no-wrong-pass" in [violation["checker"] for violation in tally.violations]
    assert tally.wrong_passes_not_checked == []
