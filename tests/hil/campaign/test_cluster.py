"""`--dask`, on a scheduler and workers that the tests start on loopback."""

import json
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from distributed import Client

import shedctl
from shedctl.hil.campaign import cluster as clusters
from shedctl.hil.campaign.cluster import connect
from shedctl.hil.campaign.workers import in_order
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.maps.shipped import shipped_map_text
from tests.conftest import ENVIRONMENT
from tests.lab import LAB_SIGNALS, LAMP_PROCEDURE

pytestmark = pytest.mark.long

ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


class LocalCluster(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, file = folder, folder / "scheduler.json"
        self.scheduler = self.start("scheduler", "--port", "0", "--scheduler-file", file)
        self.client = Client(scheduler_file=file, set_as_default=False, timeout=60)
        self.callback(self.client.close, timeout=2)
        self.address = self.client.scheduler.address

    def start(self, *words, **environment):
        command = [sys.executable, "-m", "dask", *words, *ON_LOOPBACK]
        process = subprocess.Popen(command, cwd=self.folder, env=ENVIRONMENT | environment)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def add_worker(self, **environment):
        count = len(self.client.nthreads())
        options = "--no-nanny", "--nthreads", "2", "--local-directory", self.folder
        worker = self.start("worker", self.address, *options, **environment)
        self.client.wait_for_workers(count + 1, timeout=60)
        return worker

    @contextmanager
    def visitor(self, **environment):
        """A further worker, which has left again afterwards."""
        staying = set(self.client.nthreads())
        worker = self.add_worker(**environment)
        (address,) = set(self.client.nthreads()) - staying
        try:
            yield worker, address
        finally:
            worker.kill()
            while address in self.client.nthreads():
                worker.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(tmp_path_factory.mktemp("cluster")) as started:
        started.add_worker()
        yield started


@pytest.mark.parametrize(
    "words",
    [
        ["repeat", "pressure-check", "--seeds", 3, "--scan", "1 s", "--set", "instruments=worst"],
        pytest.param(
            ["sweep", "pressure-check", "--only", "frozen", "--shard", "1/12"],
            marks=pytest.mark.long,
        ),
    ],
    ids=["repeat", "sweep"],
)
def test_a_cluster_gives_what_one_core_gives(cli, cluster, words):
    here = cli("hil", *words, "--json", "--jobs", 1)
    there = cli("hil", *words, "--json", "--dask", cluster.address)
    assert (there.returncode, there.stdout) == (0, here.stdout)
    assert here.json.get("cases") or here.json["spread"]


def test_a_worker_that_is_killed_at_work_costs_no_seed(cli, spawn, cluster, wait_for):
    words = "hil", "campaign", "--seeds", 10, "--first-seed", 1000, "--json"
    with cluster.visitor() as (worker, address):
        campaign = spawn(*words, "--dask", cluster.address)
        wait_for(lambda: cluster.client.processing()[address], 60)
        worker.kill()
    there, _ = campaign.communicate(timeout=120)
    assert there == cli(*words, "--jobs", 1).stdout
    assert json.loads(there)["seeds"] == 10


def test_a_labs_own_files_are_sent_to_workers_that_lack_them(cli, spawn, cluster, tmp_path):
    cli("init", "cell")
    cell = tmp_path / "cell"
    (cell / "map.toml").write_text(shipped_map_text("reference-modbus") + LAB_SIGNALS, "utf-8")
    (cell / "lamp.py").write_text(LAMP_PROCEDURE)
    steps = '[{procedure = "pressure-check"}, {procedure = "lamp"}]'
    (cell / "own").write_text(f'procedures = ["lamp.py"]\nstep = {steps}')
    common = "--seeds", 2, "--json", "--set", "signal.lab_ozone=40 ppb"
    commands = [
        ("hil", "campaign", "--sequence", "cell/own", "--map", "cell/map.toml", *common),
        ("hil", "repeat", "cell/own", "--station", "cell/station.toml", "--scan", "1 s", *common),
    ]
    here = [cli(*command, "--jobs", 1).json for command in commands]
    assert here[1]["verdicts"] == {"pass": 2}

    # No worker takes a piece until both commands have read their files, and the files are gone.
    until_gone = ["sh", "-c", 'while [ -e "$0" ]; do sleep 0.05; done', str(cell)]
    threads = sum(cluster.client.nthreads().values())
    gates = cluster.client.map(subprocess.call, [until_gone] * threads, pure=False)
    there = [spawn(*command, "--dask", cluster.address) for command in commands]
    for command in there:
        assert any(line.startswith("0 of 2") for line in command.stderr)
    assert not any(gate.done() for gate in gates)
    shutil.rmtree(cell)
    assert [json.loads(command.communicate(timeout=120)[0]) for command in there] == here


def test_a_procedure_that_needs_a_file_which_a_worker_lacks_is_refused(cli, cluster, tmp_path):
    (tmp_path / "map.toml").write_text(shipped_map_text("reference-modbus") + LAB_SIGNALS, "utf-8")
    (tmp_path / "limits.txt").touch()
    (tmp_path / "lamp.py").write_text(f"open('limits.txt').close()\n{LAMP_PROCEDURE}")
    own = "--sequence", "lamp.py", "--map", "map.toml"
    done = cli("hil", "campaign", "--seeds", 1, *own, "--dask", cluster.address)
    assert done.returncode == 2
    assert "on a worker: " in done.stderr
    assert "lamp.py: line 1: FileNotFoundError" in done.stderr


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda copy: (copy / "sim/__init__.py").write_text("# Edited."), "shedctl with source"),
        (lambda copy: (copy / "hil/campaign/cluster.py").unlink(), "no shedctl, or an older one"),
    ],
    ids=["edited", "older"],
)
def test_a_worker_with_another_shedctl_is_named(cli, cluster, tmp_path, change, told):
    change(shutil.copytree(Path(shedctl.__file__).parent, tmp_path / "other/shedctl"))
    with cluster.visitor(PYTHONPATH=str(tmp_path / "other")) as (_, address):
        done = cli("hil", "campaign", "--seeds", 1, "--dask", cluster.address)
    assert (done.returncode, done.stdout) == (2, "")
    assert f"the worker {address} has {told}" in done.stderr


def test_a_piece_is_refused_by_a_worker_that_was_never_asked(cluster, monkeypatch):
    with connect(cluster.address) as workers:
        monkeypatch.setattr(clusters, "installation", lambda: "another")
        future = workers.submit(abs, -1)
        with pytest.raises(BadInput, match="on a worker: it has shedctl with source"):
            workers.result(future)


def test_a_cluster_without_workers_or_that_goes_away_is_no_endless_wait(tmp_path, monkeypatch):
    with LocalCluster(tmp_path) as empty, connect(empty.address) as workers:
        monkeypatch.setattr(clusters, "WITHOUT_WORKERS_S", 0.0)
        with pytest.raises(BadInput, match="has had no worker"):
            list(in_order(abs, [-1], workers))
        monkeypatch.undo()
        with pytest.raises(BadInput, match="the scheduler was lost"):
            list(in_order(abs, [-1], workers, lambda *_: empty.scheduler.kill()))


def test_a_dead_address_is_named(monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(BadInput, match=f"{address}: no scheduler answered"), connect(address):
            pass


@pytest.mark.parametrize("address", [" ", "pigeon://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_what_is_no_address_is_refused(address):
    with pytest.raises(BadInput, match="give the address that"), connect(address):
        pass


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BadInput, match=r"pip install 'shedctl\[dask\]'"), connect(""):
        pass


def test_jobs_do_not_go_with_a_cluster(cli):
    assert "leave one of them out" in cli("hil", "sweep", "--jobs", 2, "--dask", "").stderr
