"""A lab with two cells and a soak room, in which a test can place runs at any time."""

import struct
import time
from datetime import UTC, datetime, timedelta
from functools import cache

from shedctl.controller.records.chain import Chain, utc_text
from shedctl.controller.records.store import Store
from shedctl.controller.results.run_header import new_run_id
from shedctl.controller.results.vehicle_file import vehicle_file
from shedctl.controller.results.vehicle_runs import opened
from shedctl.controller.results.voiding import void_run
from shedctl.controller.worksheets.entries import Entrant, OutsideSoak, figure_entry, soak_entry
from shedctl.controller.worksheets.logs.judge import judge_into
from shedctl.hil.bench.faults import parse_faults
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.subjects.table import SHORT_DAY
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.plc_maps.files.toml_settings import nest

HOUR_S = 3600
CAR = "car-7"
HOT_SOAK_ENDED = datetime(2026, 3, 4, 8, tzinfo=UTC)
"""Hours count from here."""


def hot_soak(sequence="two-day"):
    return {"procedure": "hot-soak", "sequence": sequence, "shortened_to": "10 min"}


def diurnal(days=2):
    return {"procedure": "diurnal", "days": days, "profile": SHORT_DAY}


def giving_off(grams_a_day):
    return {"vehicle.background_rate": f"{grams_a_day / 10} g/min"}


def at(hours):
    return HOT_SOAK_ENDED + timedelta(hours=hours)


def simulated(*steps, vehicle=None, plant=None, faults=()):
    """The record of such a run, which is made only once."""
    store = _made(repr((steps, vehicle, plant, faults)))
    if not store.runs():
        prepared = prepare({"step": list(steps)}, plant or {}, nest({"id": CAR, **(vehicle or {})}))
        trial = Trial(*prepared, {"scan": "1 s"}, faults=parse_faults(faults))
        with Transport() as wires:
            wires.run(run_trial(wires, trial, store))
    return store.record("latest")


@cache
def _made(_):
    return Store(None)


def room_log(path, start, end, temperature_f=lambda hours: 72.0, every_s=60):
    """A temperature of None leaves the row out."""
    moments = (start + s / HOUR_S for s in range(0, round((end - start) * HOUR_S) + 1, every_s))
    rows = (f"{at(h):%Y-%m-%d %H:%M:%S},{f}\n" for h in moments if (f := temperature_f(h)))
    path.write_text(f"Time,Room (°F)\n{''.join(rows)}", "utf-8")
    return path


class Lab:
    def __init__(self, folder):
        self.folder, self.cells, self.simulated = folder, {}, True

    def store(self, cell):
        return Store(self.cells.setdefault(cell, self.folder / cell))

    def place(self, record, began, cell="a", *, clock_step_s=0, until=None, header=None):
        """A copy of the run, as if that cell had begun it then."""
        began_s = began.timestamp()
        chain, rows = Chain(new_run_id(began_s)), []
        for times, block in record.samples():
            for t_s, row in zip(times.tolist(), block.tolist(), strict=True):
                rows.append(chain.sample(t_s, struct.pack(f"<{len(row)}d", *row)))
        changes = {
            "run_started": {
                "run_id": chain.run_id,
                "simulated": self.simulated,
                "station": record.header["station"] | {"name": cell},
            }
            | (header or {}),
            "run_ended": chain.seal(),
        }
        told = []
        for _, t_s, _, kind, detail in record.events:
            if kind == until:
                break
            utc = utc_text(began_s + t_s + clock_step_s * (t_s > 400))
            told.append(chain.event(t_s, utc, kind, detail | changes.get(kind, {})))
        with self.store(cell) as store:
            store.append(told + rows)
        return chain.run_id

    def hot_soak(self, hours=0, sequence="two-day", *, placing=None, **how):
        """Its final reading is at that hour."""
        record = simulated(hot_soak(sequence), **how)
        ended_s = record.judgements.get(0, {}).get("results", {}).get("final_reading_s", 0)
        return self.place(record, at(hours - ended_s / HOUR_S), "a", **placing or {})

    def diurnal(self, hours=12, days=2, *, placing=None, **how):
        """Its first reading is at that hour, some minutes after the vehicle came in."""
        record = simulated(diurnal(days), **how)
        began_s = record.judgements.get(0, {}).get("results", {}).get("readings_s", [0])[0]
        return self.place(record, at(hours - began_s / HOUR_S), "b", **placing or {})

    def soak(self, start=0.25, end=11.95, before="diurnal", **how):
        log = room_log(self.folder / "room.csv", start, end, **how)
        given = OutsideSoak(
            log, at(start).isoformat(), at(end).isoformat(), "room 2", before=before
        )
        return self._enter(soak_entry(given, Entrant(CAR, "ana", self.simulated)))

    def enter(self, kind, **figures):
        return self._enter(figure_entry(kind, figures, Entrant(CAR, "ana", self.simulated)))

    def _enter(self, entry):
        with self.store("a") as store:
            return judge_into(store, *entry).run_id

    def whole_test(self, hours=0, **how):
        return (
            self.hot_soak(hours),
            self.soak(hours + 0.25, hours + 11.95),
            self.diurnal(hours + 12, **how),
        )

    def void(self, run_id, cell="a"):
        with self.store(cell) as store:
            void_run(store, run_id, "a mistake", "ben")

    def file(self, hours=None):
        now_s = time.time() if hours is None else at(hours).timestamp()
        with opened(list(self.cells.values())) as stores:
            return vehicle_file(stores, CAR, now_s).as_dict()
