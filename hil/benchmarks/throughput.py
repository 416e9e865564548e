"""Scans a second in lockstep, with the physics, the interlocks, judging and a record on disk."""

import tempfile
import time
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from controller.records.store import Store
from hil.bench import run_trial
from hil.benchmarks import baselines
from hil.benchmarks.figure import Figure, Rounds
from hil.rig import Rig
from hil.trial import Trial, prepare

# Whole runs of a few seconds each. With a longer period, a larger share of the scans is stored.
_WORK = {
    "memory": ("audit-refuelling", "100 ms"),
    "modbus": ("refuelling", "100 ms"),
    "opcua": ("refuelling", "500 ms"),
}


def scans_per_s(rig: Rig, store: Store, sequence: str, scan: str) -> float:
    trial = Trial(*prepare(sequence, {}), {"scan": scan})
    began_s = time.perf_counter()
    summary = rig.run(run_trial(rig, trial, store))
    if summary["verdict"] != "pass":
        raise RuntimeError(f"the timed run did not pass: {summary['reason']}")
    return float(summary["scans"] / (time.perf_counter() - began_s))


def measure(rounds: int) -> list[Figure]:
    with ExitStack() as stack:
        store = stack.enter_context(Store(Path(stack.enter_context(tempfile.TemporaryDirectory()))))
        rigs = {transport: stack.enter_context(Rig(transport)) for transport in _WORK}
        for rig in rigs.values():  # Start the servers, and import what a run needs.
            scans_per_s(rig, store, "pressure-check", "1 s")
        measures: dict[str, baselines.Baseline] = {
            "bare pymodbus": baselines.bare_pymodbus,
            **{
                name: partial(scans_per_s, rigs[name], store, *work) for name, work in _WORK.items()
            },
            "bare asyncua": stack.enter_context(baselines.bare_asyncua(rigs["opcua"].map)),
            **({"Lewis": baselines.lewis} if find_spec("lewis") else {}),
        }
        timed = Rounds(measures, rounds)
    figures = [
        timed.figure("memory", "scans/s", "bare pymodbus", at_least=10),
        timed.figure("modbus", "scans/s", "bare pymodbus", at_least=1),
        timed.figure("opcua", "scans/s", "bare asyncua", at_least=0.8),
    ]
    if "Lewis" in measures:
        figures.insert(2, timed.figure("modbus", "scans/s", "Lewis", at_least=1))
    return figures
