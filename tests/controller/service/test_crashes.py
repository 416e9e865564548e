"""A real service, on a PLC that is a process of its own, with real signals and a failing disk."""

import os
import signal
import socket
import sqlite3
import sys
import time
from contextlib import closing, suppress
from datetime import datetime

import httpx
import pytest

from shedctl.controller.records.store import Store
from shedctl.plc_maps.maps.shipped import shipped_map_text

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's /proc and prlimit"),
]


STATION = """
name = "cell-1"
map = '{map}'
enclosure.volume = "2000 ft3"
device.plc = {{url = "{url}", timeout = "2 s", stale_after = "2 s"}}
"""
LAST_ENDED = "shed_last_run_ended_timestamp_seconds"
DOSED = """
from shedctl import Phase, Procedure, elapsed, is_true, judge

PHASES = [
    Phase("seal", ["seal"], is_true("sealed"), timeout_s=30, setpoint_f=81),
    Phase("dose", ["seal", "propane_valve"], elapsed(0.3)),
    Phase("soak", ["seal"], elapsed(3600), passive=True),
]
PROCEDURE = Procedure(
    "dosed", "A dose and a soak", "ours", lambda _: PHASES, lambda _: judge(), longest_gap_s={gap_s}
)
"""


@pytest.fixture
def cell(spawn, service, tmp_path):
    def start():
        plc = spawn("sim", "--modbus", "127.0.0.1:0")
        url = plc.stdout.readline().split()[-1]
        (tmp_path / "map.toml").write_text(shipped_map_text("reference-modbus"), "utf-8")
        (tmp_path / "station.toml").write_text(STATION.format(map="map.toml", url=url))
        served = service("--station", tmp_path / "station.toml")
        served.plc = plc
        served.until(lambda status: status["state"] != "starting")
        return served

    return start


def stored(served, run_id):
    """The events of a run, and the time of its last sample, from a database that is whole."""
    with closing(sqlite3.connect(served.data / "shed.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    with Store(served.data) as store:
        record = store.record(run_id)
        began = datetime.fromisoformat(record.events[0].utc)
        return record.events, began.timestamp() + record.last_s


def kill_in(served, phase):
    run = served.until(
        lambda s: s["run"] and s["run"]["phase"] == phase and s["run"]["phase_elapsed_s"] > 1
    )["run"]
    killed_s = time.time()
    served.kill()
    assert killed_s - stored(served, run["run_id"])[1] < 2
    return run["run_id"]


def dose_and_soak(served, longest_gap_s):
    (served.sequences / "dosed.py").write_text(DOSED.format(gap_s=longest_gap_s))
    (served.sequences / "dosed.toml").write_text(
        'procedures = ["dosed.py"]\n[[step]]\nprocedure = "dosed"\n'
    )
    served.queue("dosed.toml")
    return kill_in(served, "soak")


def test_a_sealed_soak_rides_through_sigkill_and_a_gap_beyond_its_limit_voids_it(
    cell, cli, wait_for
):
    served = cell()
    run_id = dose_and_soak(served, longest_gap_s=60)
    _, last_sample_s = stored(served, run_id)
    run = served.start().until_phase("soak")
    assert run["run_id"] == run_id
    assert served.get("status")["inputs"]["sealed"]["value"] is True
    asked_s = time.time()
    run = served.get("status")["run"]
    served.post("abort")
    wait_for(lambda: served.get(f"runs/{run_id}")["verdict"], 60)

    events, _ = stored(served, run_id)
    began = next(event for event in events if event.detail.get("phase") == "soak")
    ends_s = datetime.fromisoformat(began.utc).timestamp() + 3600
    assert asked_s + run["phase_left_s"] == pytest.approx(ends_s, abs=1.5)
    (resumed,) = (event for event in events if event.kind == "run_resumed")
    gap_s = datetime.fromisoformat(resumed.utc).timestamp() - last_sample_s
    assert resumed.detail["gap_s"] == pytest.approx(gap_s, abs=0.5)
    aborted_s = next(event.t_s for event in events if event.kind == "abort")
    written = [e for e in events if e.kind == "outputs" and began.t_s <= e.t_s < aborted_s]
    for name, level in {"seal": True, "propane_valve": False, "temperature_setpoint": 81}.items():
        assert {event.detail[name] for event in written if name in event.detail} == {level}
    assert cli("verify", run_id, "--data", served.data).returncode == 0

    served.until(lambda status: status["state"] == "idle")
    run_id = dose_and_soak(served, longest_gap_s=3)
    _, last_sample_s = stored(served, run_id)
    wait_for(lambda: time.time() > last_sample_s + 3)
    served.start()
    verdict = wait_for(lambda: served.get(f"runs/{run_id}")["verdict"], 60)
    assert verdict == "void"
    assert "longest gap" in served.get(f"runs/{run_id}")["reason"]


def test_any_other_run_is_closed_as_aborted_and_never_started_again(cell, wait_for):
    served = cell()
    served.queue("background", on_fail="continue", on_void="continue")
    served.queue("short.toml")
    run_id = kill_in(served, "purge")
    status = served.start().until(lambda status: status["queue"]["held"])
    assert run_id in status["queue"]["held"]
    assert [entry["sequence"] for entry in status["queue"]["entries"]] == ["short.toml"]
    (run,) = served.get("runs")
    assert (run["verdict"], run["run_id"]) == ("aborted", run_id)
    assert "stopped in purge" in run["reason"]
    # The alert rests on this, since no counter of this process has seen the run end.
    ended_s = wait_for(lambda: served.metric(LAST_ENDED, verdict="aborted"))
    assert ended_s == pytest.approx(time.time(), abs=60)

    # It is the reset of the PLC's watchdog, and no licence to go on.
    served.until(lambda status: [alarm["name"] for alarm in status["alarms"]] == ["plc_tripped"])
    assert served.post("reset").status_code == 204
    assert served.until(lambda status: status["state"] == "idle")["queue"]["held"]

    served.post("queue/resume")
    served.until(lambda status: not status["queue"]["entries"] and not status["run"])
    served.queue("background")
    run_id = served.until_phase("purge")["run_id"]
    served.process.terminate()
    assert served.process.wait(60) == 0
    events, _ = stored(served, run_id)
    ending = events[-1].detail
    assert (ending["reason"], ending["left_safe"]) == ("stopped by SIGTERM", True)


def test_sigterm_hands_a_soak_to_the_plc_and_ctrl_c_aborts_it(cell):
    served = cell()
    served.queue("long.toml")

    def stop_in_the_soak(stop_signal):
        status = served.until(lambda s: s["run"] and (s["run"]["phase_elapsed_s"] or 0) > 6)
        served.process.send_signal(stop_signal)
        assert served.process.wait(60) == 0
        served.kill()
        return status["run"]["run_id"], stored(served, status["run"]["run_id"])[0][-1]

    run_id, last = stop_in_the_soak(signal.SIGTERM)
    assert (last.kind, last.detail) == ("handed_over", {"by": "SIGTERM"})
    assert served.start().until_phase("soak")["run_id"] == run_id
    assert served.get("status")["alarms"] == []
    log = [entry["detail"] for entry in served.get("log") if entry["kind"] == "service"]
    assert [entry["event"] for entry in log][-2:] == ["stopped", "started"]
    assert log[-2]["handed_over"] is True

    _, last = stop_in_the_soak(signal.SIGINT)
    assert (last.detail["verdict"], last.detail["reason"]) == ("aborted", "stopped by SIGINT")


def test_a_full_disk_refuses_runs_and_alerts_while_the_interlocks_go_on(cell, wait_for):
    import resource

    served = cell()
    served.queue("long.toml")
    run_id = served.until_phase("soak")["run_id"]
    room = resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, (0, room[1]))

    status = served.until(lambda status: status["alarms"] and not status["run"])
    assert status["alarms"][0]["name"] == "record"
    assert served.metric("shed_disk_ok") == 0
    refusal = served.post("runs", sequence="short.toml")
    assert refusal.status_code == 409
    assert "disk" in refusal.json()["problems"][0]

    served.plc.kill()
    served.until(lambda status: "link_lost" in [alarm["name"] for alarm in status["alarms"]])
    assert served.metric("shed_link_up", device="plc") == 0
    assert served.metric("shed_hc_ratio") is None

    resource.prlimit(served.process.pid, resource.RLIMIT_FSIZE, room)
    wait_for(lambda: served.metric("shed_disk_ok") == 1)
    wait_for(lambda: served.get(f"runs/{run_id}")["verdict"] == "aborted")
    assert "link_lost" in [entry["detail"].get("name") for entry in served.get("log")]


def test_only_the_scan_feeds_the_watchdog_and_the_web_process_cannot_stop_it(service):
    address = f"shedctl-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{address}")
        systemd.settimeout(60)
        served = service("--sim", NOTIFY_SOCKET=f"@{address}")
        assert systemd.recv(100).split() == [b"READY=1", b"WATCHDOG=1"]
        served.queue("long.toml")
        run_id = served.until_phase("soak")["run_id"]

        os.kill(served.web_pid, signal.SIGKILL)
        with suppress(httpx.TransportError):
            served.get("status")  # On the connection to the process that has died.
        assert served.get("status")["run"]["run_id"] == run_id

        served.process.send_signal(signal.SIGSTOP)
        assert drain(systemd)
        status = served.until(lambda status: status["stale"])
        assert not drain(systemd)
    assert {reading["value"] for reading in status["inputs"].values()} == {None}
    assert served.anyone.get("/healthz").status_code == 503
    assert served.metric("shed_scan_age_seconds") > 2
    assert served.metric("shed_reading_age_seconds", signal="hc") > 2
    assert served.metric("shed_hc_ratio") is served.metric("shed_state", state="running") is None
    assert served.post("runs", sequence="short.toml").status_code == 409

    served.process.send_signal(signal.SIGCONT)
    served.until(lambda status: not status["stale"])
    assert served.metric("shed_scans_missed_total") >= 15


def drain(systemd):
    messages = []
    systemd.settimeout(0.2)
    with suppress(TimeoutError):
        while True:
            messages.append(systemd.recv(100))
    return messages


def test_a_second_service_on_the_same_data_is_refused(shared_service, cli):
    done = cli("serve", "--sim", "--listen", 0, "--data", shared_service.data)
    assert done.returncode == 3
    assert "another station service" in done.stderr
