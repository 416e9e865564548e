"""How late the real-time scan is in a running test, while the web side is kept busy."""

import asyncio
import math
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import tomli_w
from prometheus_client.parser import text_string_to_metric_families

from shedctl.controller.records.store import Store
from shedctl.controller.runtime.event_loop import new_runner
from shedctl.controller.service.operators import add_operator
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.transport import Transport, station_table
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.benchmarks.figure import Figure
from shedctl.hil.benchmarks.service import Service, serving, started
from shedctl.plc_maps.maps.shipped import shipped_map_text

PERIOD_S = 0.1
CONSOLES = 20
_ROUND_S = 20.0
# What a console asks for, and how often.
_POLLS_S = {"/api/v1/status": 0.5, "/api/v1/trends": 2.0}


def measure(rounds: int) -> list[Figure]:
    duration_s = rounds * _ROUND_S
    with tempfile.TemporaryDirectory() as scratch, started("sim", "--modbus", "0") as announcement:
        data = Path(scratch)
        trial = Trial(*prepare("audit-refuelling", {}))
        with Transport() as transport, Store(data) as store:
            reported = transport.run(run_trial(transport, trial, store))["run_id"]
        (data / "map.toml").write_text(shipped_map_text("reference-modbus"), encoding="utf-8")
        changes = {"name": "benchmark", "map": "map.toml"}
        table = station_table(trial.plant, {"plc": announcement.split()[-1]}, changes, "0.5 s")
        (data / "station.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
        token = add_operator(data, "benchmark")

        with serving("--station", data / "station.toml", "--data", data) as service:
            service.ask("/api/v1/runs", body='{"sequence": "audit-refuelling"}', token=token)
            before = _counts(service)
            with ProcessPoolExecutor(1) as apart:
                idle = apart.submit(_empty_timer_loop_s, duration_s)
                _load(service, reported, duration_s)
                counts = {key: count - before[key] for key, count in _counts(service).items()}
                idle_s = idle.result()
            if '"state":"running"' not in service.ask("/api/v1/status"):
                raise RuntimeError("the test under load did not keep running")

    missed, scans = counts.pop("missed"), counts["+Inf"]
    late_s = min(float(bound) for bound, count in counts.items() if count >= 0.99 * scans)
    return [
        Figure(
            "99 % of scans late by under",
            late_s,
            "s",
            "the period",
            PERIOD_S,
            late_s / PERIOD_S,
            at_most=0.05,
        ),
        Figure(
            "99 % of an empty timer loop", idle_s, "s", "the period", PERIOD_S, idle_s / PERIOD_S
        ),
        Figure("missed scans", missed, "", "scans", scans, missed / scans, at_most=0),
    ]


def _counts(service: Service) -> dict[str, float]:
    """The station's counts of scans, by the upper bound of their lateness, and of missed scans."""
    families = text_string_to_metric_families(service.ask("/metrics"))
    return {
        sample.labels.get("le", "missed"): sample.value
        for family in families
        for sample in family.samples
        if sample.name in ("shed_scan_lateness_seconds_bucket", "shed_scans_missed_total")
    }


def _load(service: Service, run_id: str, duration_s: float) -> None:
    ends_s = time.monotonic() + duration_s

    def keep_asking(path: str, every_s: float) -> None:
        with closing(service.connect()) as connection:
            while (began_s := time.monotonic()) < ends_s:
                service.ask(path, connection)
                time.sleep(max(began_s + every_s - time.monotonic(), 0.0))

    clients = [*_POLLS_S.items()] * CONSOLES
    clients += [("/metrics", 1.0), (f"/api/v1/runs/{run_id}/report", 0.0)]
    with ThreadPoolExecutor(len(clients)) as threads:
        for client in [threads.submit(keep_asking, *client) for client in clients]:
            client.result()


def _empty_timer_loop_s(duration_s: float) -> float:
    """The 99th percentile of lateness for a loop that does nothing, on the same loaded machine."""

    async def tick() -> list[float]:
        late_s, due_s = [], time.monotonic()
        for _ in range(math.ceil(duration_s / PERIOD_S)):
            due_s += PERIOD_S
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))
            late_s.append(max(time.monotonic() - due_s, 0.0))
        return late_s

    with new_runner() as runner:
        return float(np.percentile(runner.run(tick()), 99))
