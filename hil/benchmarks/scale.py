"""Ten times the run's length, and ten times the stored runs."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from shedctl.controller.records.store import Store
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.benchmarks.figure import Figure, Rounds
from shedctl.hil.benchmarks.processes import SHEDCTL, python_s
from shedctl.hil.benchmarks.service import serving
from shedctl.hil.benchmarks.throughput import scans_per_s

_FLAT = 1.2
_SOAK = '[[step]]\nprocedure = "soak"\nshortest = "{0} h"\nlongest = "{0}.5 h"\n'


def measure_length(rounds: int) -> list[Figure]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        Transport() as transport,
        Store(Path(scratch)) as store,
    ):

        def scan_us(sequence: Path) -> float:
            return 1e6 / scans_per_s(transport, store, str(sequence), "1 s")

        measures = {}
        for hours in (3, 30):
            sequence = Path(scratch) / f"{hours}.toml"
            sequence.write_text(_SOAK.format(hours), encoding="utf-8")
            measures[f"a scan of {hours} h"] = partial(scan_us, sequence)
            measures[f"memory for {hours} h"] = partial(_peak_mb, sequence)
        timed = Rounds(measures, rounds)
    return [
        timed.figure("a scan of 30 h", "µs", "a scan of 3 h", at_most=_FLAT),
        timed.figure("memory for 30 h", "MB", "memory for 3 h", at_most=_FLAT),
    ]


def _peak_mb(sequence: Path) -> float:
    """The peak memory of a whole `shedctl run`, including its judging and its report."""
    options = ["--sim", "--scan", "1 s", "--data", str(sequence.parent)]
    command = [sys.executable, "-c", _PEAK_OF_CHILD, *SHEDCTL, "run", str(sequence), *options]
    peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


# A child starts with its parent's peak, so a small process has to stand between it and this one.
_PEAK_OF_CHILD = (
    "import resource, subprocess, sys;"
    "subprocess.run([sys.executable, *sys.argv[1:]], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def measure_archive(rounds: int) -> list[Figure]:
    trial = Trial(*prepare("pressure-check", {}), {"scan": "1 s"})
    with tempfile.TemporaryDirectory() as scratch, Transport() as transport:
        measures = {}
        for count in (50, 500):
            data = Path(scratch) / str(count)
            with Store(data) as store:
                for _ in range(count):
                    transport.run(run_trial(transport, trial, store))
            listing = (*SHEDCTL, "runs", "--json", "--data", str(data))
            measures[f"listing {count} runs"] = partial(python_s, *listing)
            measures[f"start-up with {count} runs"] = partial(_start_up_s, data)
        timed = Rounds(measures, rounds)
    return [
        timed.figure("listing 500 runs", "s", "listing 50 runs", at_most=_FLAT),
        timed.figure("start-up with 500 runs", "s", "start-up with 50 runs", at_most=_FLAT),
    ]


def _start_up_s(data: Path) -> float:
    began_s = time.perf_counter()
    with serving("--sim", "--data", data):
        return time.perf_counter() - began_s
