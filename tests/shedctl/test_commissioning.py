"""`map`, `doctor`, `init`, `certificate` and `sim`, as an engineer uses them."""

import json
import re
import shutil

import pytest
from typer.testing import CliRunner

from shedctl.cli import app
from shedctl.controller.records.store import Store
from shedctl.controller.settings.station import load_station
from shedctl.hil.bench.faults import parse_faults
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.cell_map import parse_map
from shedctl.plc_maps.maps.field_map import field_map_text
from shedctl.plc_maps.maps.shipped import SHIPPED_MAPS, shipped_map, shipped_map_text
from shedctl.plc_maps.signals import LATER_SIGNALS
from tests.conftest import ENVIRONMENT
from tests.plc_maps.taglists.test_taglists import CLICK, KEPSERVER


@pytest.fixture
def shedctl(tmp_path, monkeypatch):
    """In this process, which is quicker than `cli`."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, words, catch_exceptions=False)


@pytest.mark.parametrize("name", SHIPPED_MAPS)
def test_every_shipped_map_starts_a_station_that_can_refuel(shedctl, tmp_path, name):
    assert shedctl("init", "cell", "--map", name).exit_code == 0
    assert (
        load_station(tmp_path / "cell/station.toml").map.points
        == shipped_map(name).without(LATER_SIGNALS).points
    )
    checked = shedctl("map", "check", "cell/map.toml")
    assert checked.exit_code == 0
    assert re.search(r"It can run: .*pressure-check.*refuelling", checked.stdout)


def test_map_check_reports_every_kind_of_problem_at_once(shedctl, tmp_path):
    text = shipped_map_text("reference-modbus")
    text = text.replace('"input:2"', '"input:1"').replace('"holding:3"', '"discrete:3"')
    text = text.replace('"input:10"', '"input:10"\nunit = "degC"')
    (tmp_path / "map.toml").write_text(
        re.sub(r"\[signal.(estop_ok|fuel_total)\].*\n(.+\n)+", "", text)
    )
    checked = shedctl("map", "check", "map.toml")
    assert checked.exit_code == 1
    for problem in (
        "signal.gas_lel: input:1 overlaps `hc`",
        "signal.seal: is an output, and discrete:3 cannot be written",
        "signal.barometer: `degC` is the wrong kind of unit",
        "signal.estop_ok: is missing",
        "cannot run refuelling without: fuel_total",
    ):
        assert problem in checked.stdout


def test_map_check_asks_a_field_map_for_none_of_the_plcs_own_signals(shedctl, tmp_path):
    text = field_map_text(shipped_map("reference-modbus"))
    (tmp_path / "field.toml").write_text(text, "utf-8")
    assert shedctl("map", "check", "field.toml").exit_code == 0
    (tmp_path / "field.toml").write_text(text.replace('"holding:0"', '"input:90"'), "utf-8")
    checked = shedctl("map", "check", "field.toml")
    assert (checked.exit_code, "give a holding register" in checked.stdout) == (1, True)


def test_a_list_may_be_given_on_the_command_line(shedctl):
    tanks = """other_tanks=["9 gal", "7 gal"]"""
    words = "run", "background", "--sim", "--scan", "1 s", "--json"
    done = shedctl(*words, "--vehicle", tanks, "--set", f"vehicle.{tanks}")
    assert json.loads(done.stdout)["verdict"] == "pass"
    with pytest.raises(BadInput, match="other_tanks: should be a list"):
        shedctl(*words, "--set", "vehicle.other_tanks=[9 gal]")


def test_map_check_warns_that_a_register_of_output_bits_is_written_whole(shedctl, tmp_path):
    text = shipped_map_text("reference-modbus")
    (tmp_path / "map.toml").write_text(text.replace('"holding:3"', '"holding:3.7"'))
    assert "holding:3 on `plc` is written whole" in shedctl("map", "check", "map.toml").stdout


def test_map_show_gives_wire_offsets_or_node_ids(shedctl, tmp_path):
    click, s7 = "example-click", "example-s7-1500"
    for name in (click, s7):
        (tmp_path / name).write_text(shipped_map_text(name), "utf-8")
    assert re.search(
        r"hc +input +plc +holding:28672 +428673 +float32 CDAB", shedctl("map", "show", click).stdout
    )
    shown = json.loads(shedctl("map", "show", s7, "--json").stdout)
    assert shown["seal"]["node_id"].endswith(';s="ShedCommands"."Seal"')


def test_an_import_writes_a_partial_map_that_can_be_shown_and_lists_what_is_missing(
    shedctl, tmp_path
):
    (tmp_path / "tags.csv").write_text(CLICK)
    done = shedctl("map", "import", "tags.csv", "--out", "map.toml", "--pair", "dispenser=Y301")
    assert done.exit_code == 0
    assert re.search(r"Missing, and every cell needs them: purge_blower, .*estop_ok", done.stdout)
    shown = json.loads(shedctl("map", "show", "map.toml", "--json").stdout)
    assert shown["dispenser"]["offset"] == 8288
    hc = {"table": "holding", "offset": 28672, "type": "float32", "order": "CDAB"}
    assert shown["hc"].items() >= hc.items()
    with pytest.raises(BadInput, match="is there already"):
        shedctl("map", "import", "tags.csv", "--out", "map.toml")


def test_a_word_order_that_the_list_lacks_is_asked_for_and_never_assumed(shedctl, tmp_path):
    (tmp_path / "tags.csv").write_text(KEPSERVER)
    assert "--order" in shedctl("map", "import", "tags.csv", "--out", "open.toml").stdout
    assert json.loads(shedctl("map", "show", "open.toml", "--json").stdout)["hc"]["order"] is None
    assert "order: is not known yet" in shedctl("map", "check", "open.toml").stdout
    shedctl("map", "import", "tags.csv", "--out", "told.toml", "--order", "cdab")
    assert json.loads(shedctl("map", "show", "told.toml", "--json").stdout)["hc"]["order"] == "CDAB"


def test_an_import_that_leaves_a_tag_out_says_why_and_exits_with_1(shedctl, tmp_path):
    (tmp_path / "tags.csv").write_text("name,address,type\nSeal,40001,bool\n")
    done = shedctl("map", "import", "tags.csv", "--out", "map.toml")
    assert done.exit_code == 1
    assert "Left out `seal`: tags.csv: row 2 (Seal): 40001 may be" in done.stdout


def awkward_map():
    """Counts from cards, bits in registers, inverted logic, single writes, and an FID on AK."""
    table = dict(shipped_map("reference-ak").table)
    table["device"] = table["device"] | {
        "plc": {"order": "DCBA", "single_writes": True, "max_gap": 9}
    }
    card = {"type": "uint16", "raw": [4000, 20000], "scaled": [0, 7.5], "unit": "kPa"}
    changes = {
        "tank_pressure": card,
        "source_pressure": {"type": "int32", "scale": 0.01, "unit": "Pa"},
        "temperature_setpoint": {"unit": "°C"},
        "isolation_valve": {"address": "holding:4.9", "invert": True},
        "pressure_source": {"address": "holding:4.1"},
        "tank_vent": {"address": "coil:3", "readback": "coil:515"},
        "estop_ok": {"address": "discrete:20", "invert": True},
    }
    table["signal"] = {name: keys | changes.get(name, {}) for name, keys in table["signal"].items()}
    return parse_map(table, "awkward")


@pytest.mark.parametrize(
    ("cell_map", "sequence"),
    [
        (awkward_map(), "pressure-check"),
        (shipped_map("reference-ak"), "background"),
        (shipped_map("example-click"), "pressure-check"),
    ],
    ids=["awkward", "ak", "click"],
)
def test_a_labs_own_map_gives_one_trace_in_memory_and_on_the_wire(tmp_path, cell_map, sequence):
    runs = []
    for name in ("memory", "modbus"):
        with Store(tmp_path / name) as store, Transport(name, cell_map) as transport:
            trial = Trial(*prepare(sequence, {}, {}), {"scan": "1 s"}, 3)
            runs.append(transport.run(run_trial(transport, trial, store)))
    assert [run["verdict"] for run in runs] == ["pass", "pass"]
    assert runs[0]["trace_sha256"] == runs[1]["trace_sha256"]


@pytest.mark.parametrize(
    ("kind", "reason"),
    [("frozen-program", "echo is frozen"), ("lost-requests", "no link to `plc`")],
)
def test_a_plc_that_stops_or_falls_silent_ends_the_run_though_it_comes_back(tmp_path, kind, reason):
    faults = parse_faults([{"kind": kind, "phase": "pressure-check.hold", "lasts": "5 s"}])
    trial = Trial(*prepare("pressure-check", {}, {}), {"scan": "1 s"}, faults=faults)
    with Store(tmp_path) as store, Transport("modbus") as transport:
        run = transport.run(run_trial(transport, trial, store))
    assert run["verdict"] == "aborted"
    assert reason in run["reason"]


def test_doctor_reaches_a_secure_simulator_and_moves_nothing_unconfirmed(
    shedctl, cli, spawn, tmp_path
):
    secret = {
        "env": ENVIRONMENT | {"SHEDCTL_SIM_PASSWORD": "s3cret", "SHED_PLC_PASSWORD": "s3cret"}
    }
    shedctl("init", ".", "--map", "example-s7-1500")
    assert "Thumbprint" in shedctl("certificate", "pki").stdout
    sim = spawn(
        "sim", "--map", "map.toml", "--opcua", "0", "--secure", "sim", "--user", "shed", **secret
    )
    url = sim.stdout.readline().split()[-1]
    shutil.copy("pki/client.der", "sim/trusted")
    shutil.copy("sim/server.der", "pki/plc.der")
    station = tmp_path / "station.toml"
    head, device = (
        station.read_text().replace('# scan = "100 ms"', 'scan = "1 s"').split("[device.plc]")
    )
    keys = re.findall(r"(?m)^# ((?:certificate|private_key|server_cert|user|password).*)", device)
    station.write_text("\n".join([f'{head}[device.plc]\nurl = "{url}"\ntimeout = "10 s"', *keys]))

    looked = cli("doctor", "--station", station, "--json", **secret)
    assert (looked.returncode, looked.json["findings"]) == (0, [])
    barometer = looked.json["signals"]["barometer"]
    assert (round(barometer["value"], 1), barometer["unit"], barometer["quality"]) == (
        29.9,
        "inHg",
        "good",
    )
    declined = cli("doctor", "--station", station, "--exercise", input="yes\n", **secret)
    assert declined.returncode == 2
    assert "nothing was moved" in declined.stderr
    assert "s3cret" not in looked.stdout + declined.stdout + declined.stderr


@pytest.mark.parametrize(
    ("words", "mend"),
    [
        (["sim", "--ak", "modbus-rtu:/dev/null"], "not one on modbus"),
        (["sim", "--secure", "pki"], "only OPC UA"),
        (["sim", "--opcua", "0", "--user", "shed"], "needs --secure"),
        (["init", "cell", "--map", "example-clik"], "did you mean `example-click`"),
    ],
)
def test_a_bad_option_gets_its_mend(shedctl, tmp_path, words, mend):
    with pytest.raises(BadInput, match=mend):
        shedctl(*words)
    assert list(tmp_path.iterdir()) == []
