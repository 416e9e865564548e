"""Running a sequence from Python. Each function returns what `shedctl run --json` prints."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from controller.attended import run_once
from controller.config import load_station
from controller.eventloop import new_runner
from controller.plan import make_plan
from controller.records.store import Store
from controller.sequence import load_sequence
from hil.bench import run_trial
from hil.faults import parse_faults
from hil.rig import Rig
from hil.trial import Trial, prepare


def simulate(
    sequence: str | PathLike[str],
    *,
    plant: Mapping[str, Any] | None = None,
    vehicle: Mapping[str, Any] | None = None,
    faults: Iterable[Mapping[str, Any]] = (),
    transport: str = "memory",
    seed: int = 0,
    scan: str = "100 ms",
    data: str | PathLike[str] | None = None,
) -> dict[str, Any]:
    """Run on the simulated cell, in virtual time. Without `data`, the record is not kept."""
    prepared = prepare(fspath(sequence), plant or {}, vehicle, source="plant")
    trial = Trial(*prepared, {"scan": scan}, seed, parse_faults(faults))
    with Rig(transport) as rig, Store(None if data is None else Path(data)) as store:
        return rig.run(run_trial(rig, trial, store))


def run(
    sequence: str | PathLike[str],
    *,
    station: str | PathLike[str],
    operator: str,
    data: str | PathLike[str],
    vehicle: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Run on real equipment. Every step that needs hands must have its input in the map."""
    plan = make_plan(load_station(Path(station)), load_sequence(fspath(sequence), vehicle))
    with new_runner() as runner:
        run_id = runner.run(run_once(plan, Path(data), operator))
    with Store(Path(data)) as store:
        return store.record(run_id).summary()
