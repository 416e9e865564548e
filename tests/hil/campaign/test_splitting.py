"""On one machine: cores, shards and the line of progress."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest

from shedctl.cli.splitting import ProgressLine
from shedctl.hil.campaign.workers import in_order
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import read_text

pytestmark = pytest.mark.long

CAMPAIGN = "hil", "campaign", "--seeds", 4, "--first-seed", 1000, "--json"


def test_a_campaign_is_the_same_on_one_core_on_two_and_in_shards(cli):
    one, two = (cli(*CAMPAIGN, "--jobs", jobs) for jobs in (1, 2))
    assert one.stdout == two.stdout
    assert one.json["seeds"] == sum(one.json["verdicts"].values()) == 4
    assert "fuel_cap" in one.json["interlocks_hit"]
    assert two.stderr.splitlines()[-1].startswith("4 of 4 seeds done in ")

    shards = [cli(*CAMPAIGN, "--shard", f"{n}/2", "--jobs", 1).json for n in (1, 2)]
    for key in ("verdicts", "interlocks_hit", "known_limits"):
        assert sum((Counter(shard[key]) for shard in shards), Counter()) == Counter(one.json[key])
    for key in ("seeds", "simulated_hours"):
        assert sum(shard[key] for shard in shards) == pytest.approx(one.json[key], rel=1e-12)


def test_the_shards_of_a_repeat_pool_to_the_whole(cli):
    words = "hil", "repeat", "pressure-check", "--seeds", 3, "--scan", "1 s", "--json", "--jobs", 1
    (whole,), *shards = (
        cli(*words, "--set", "instruments=worst", "--shard", shard).json["results"]
        for shard in ("1/1", "1/2", "2/2")
    )
    assert [shard["runs"] for (shard,) in shards] == [2, 1]
    assert sum(s["runs"] * s["bias"] for (s,) in shards) / 3 == pytest.approx(whole["bias"])
    squares = sum(s["runs"] * (s["spread"] ** 2 + s["bias"] ** 2) for (s,) in shards) / 3
    assert squares - whole["bias"] ** 2 == pytest.approx(whole["spread"] ** 2)


@pytest.mark.parametrize("command", [["campaign"], ["repeat", "pressure-check"]])
def test_a_shard_may_be_empty_but_must_be_one_of_the_shares(cli, command):
    words = "hil", *command, "--seeds", 1, "--json", "--shard"
    found = cli(*words, "2/2").json
    assert (found.get("seeds", found.get("runs")), found["verdicts"]) == (0, {})
    assert "counting from 1" in cli(*words, "3/2").stderr


def slowest_first(number):
    time.sleep(0.3 * (number == 0))
    return number


def test_results_come_in_order_and_progress_does_not_wait_for_the_slowest():
    told = []
    found = in_order(slowest_first, range(30), 2, lambda *both: told.append(both))
    assert next(found) == 0
    assert told[-1][0] > 1
    assert (list(found), told[0], told[-1]) == (list(range(1, 30)), (0, 30), (30, 30))


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_work_reads_the_files_that_it_was_given(tmp_path, jobs):
    path = tmp_path / "edited-meanwhile.toml"
    path.write_text("new")
    files = {path.as_posix(): b"old"}
    assert list(in_order(read_text, [path] * 2, jobs, files=files)) == ["old"] * 2
    assert read_text(path) == "new"


def test_a_process_that_dies_is_an_error_and_no_endless_wait():
    with pytest.raises(BadInput, match="was killed"):
        list(in_order(os._exit, [1, 1], 2))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_command(spawn, wait_for, how):
    def hear_ctrl_c():  # A shell starts a background job deaf to it, and children inherit that.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = spawn("hil", "repeat", "three-day", "--seeds", 9, "--jobs", 2, preexec_fn=hear_ctrl_c)
    wait_for(lambda: len(psutil.Process(command.pid).children()) >= 2)
    children = psutil.Process(command.pid).children()
    command.send_signal(how)
    assert "Traceback" not in command.communicate(timeout=20)[1]
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))


def test_ctrl_c_is_heard_even_while_a_worker_is_being_forked():
    program = """
import os, signal
from shedctl.hil.campaign.workers import in_order
signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=lambda: signal.raise_signal(signal.SIGINT))
try:
    list(in_order(abs, [1, 2], 2))
except KeyboardInterrupt:
    print("heard")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert done.stdout == b"heard\n"


def shown(capsys, *moments):
    times = (now_s for now_s, _ in moments)
    with ProgressLine("seeds", lambda: next(times)) as progress:
        for _, done in moments:
            progress(done, 1000)
    return capsys.readouterr().err


def test_a_log_gets_a_line_each_half_minute_with_the_time_left(capsys):
    moments = (5, 0), (15, 1), (20, 2), (105, 200), (106, 201), (495, 980), (505, 1000)
    assert shown(capsys, *moments).splitlines() == [
        "0 of 1,000 seeds done",
        "1 of 1,000 seeds done, about 2 h 46 min left",
        "200 of 1,000 seeds done, about 7 min left",
        "980 of 1,000 seeds done, about 10 s left",
        "1,000 of 1,000 seeds done in 8 min",
    ]


def test_a_terminal_gets_one_line_that_leaves_nothing_of_the_last(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    *_, before, last = shown(capsys, (0, 0), (1, 500), (2, 1000)).split("\r")
    assert before == "500 of 1,000 seeds done, about 1 s left"
    assert last == "1,000 of 1,000 seeds done in 2 s".ljust(len(before)) + "\n"
