"""The size of a three-day record at a scan of one second, and the time of its exports."""

import tempfile
from functools import partial
from pathlib import Path

from shedctl.controller.records.chain import Chain
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import DATABASE_NAME, Store
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.benchmarks.figure import Figure, Rounds
from shedctl.hil.benchmarks.processes import SHEDCTL, python_s

_MOST_MB = 60.0


def measure(rounds: int) -> list[Figure]:
    """A size is the same every time, so only the exports have rounds."""
    figures = []
    with tempfile.TemporaryDirectory() as scratch, Transport() as transport:
        for grade in ("ideal", "typical"):
            data = Path(scratch) / grade
            trial = Trial(*prepare("three-day", {"instruments": grade}), {"scan": "1 s"})
            with Store(data) as store:
                summary = transport.run(run_trial(transport, trial, store))
                if summary["verdict"] != "pass":
                    raise RuntimeError(f"the measured run did not pass: {summary['reason']}")
                unpacked_mb = _unpacked_mb(store.record("latest"))
            name = f"three-day record, {grade}"
            size_mb = (data / DATABASE_NAME).stat().st_size / 1e6
            figures += [
                Figure(name, size_mb, "MB", "unpacked", unpacked_mb, size_mb / unpacked_mb),
                Figure(name, size_mb, "MB", "the limit", _MOST_MB, size_mb / _MOST_MB, at_most=1),
            ]
        export = partial(python_s, *SHEDCTL, "export", "latest", "--data", str(data), "--format")
        measures = {"xlsx export": partial(export, "xlsx"), "CSV export": partial(export, "csv")}
        return [
            *figures,
            Rounds(measures, rounds).figure("xlsx export", "s", "CSV export", at_most=4),
        ]


def _unpacked_mb(record: Record) -> float:
    """The size of the same run in a store in memory, where the rows are not packed."""
    chain = Chain(record.run_id)
    with Store(None) as store:
        store.append(chain.event(e.t_s, e.utc, e.kind, e.detail) for e in record.events)
        for times, rows in record.samples():
            store.append(map(chain.sample, times.tolist(), (row.tobytes() for row in rows)))
        query = "SELECT page_count * page_size / 1e6 FROM pragma_page_count, pragma_page_size"
        return float(store.connection.execute(query).fetchone()[0])
