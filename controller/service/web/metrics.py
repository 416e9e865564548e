"""The station as Prometheus sees it: base units, bounded labels, and nothing stale."""

from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from importlib.metadata import version
from itertools import accumulate

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from shedctl.controller.results.calibration_status import CalibrationStatus
from shedctl.controller.service.status import BUCKETS_S, WATCHING, Counts, Histogram, Level, Status
from shedctl.controller.service.web.channel import Channel
from shedctl.controller.service.web.history import History
from shedctl.controller.supervision.machine import EMERGENCY_PURGE, FAULTED, IDLE, RUNNING, STARTING
from shedctl.plc_maps.signals import HC, KNOWN_SIGNALS

_GAL_M3 = 0.003785411784
BASE_UNITS: dict[str, tuple[str, Callable[[float], float]]] = {
    "ppmC": ("ratio", lambda value: value / 1e6),
    "%": ("ratio", lambda value: value / 100),
    "grain/lb": ("ratio", lambda value: value / 7000),
    "°F": ("celsius", lambda value: (value - 32) / 1.8),
    "inH2O": ("pascals", lambda value: value * 249.089),
    "inHg": ("pascals", lambda value: value * 3386.389),
    "gal": ("cubic_meters", lambda value: value * _GAL_M3),
    "gal/min": ("cubic_meters_per_second", lambda value: value * _GAL_M3 / 60),
    "L/min": ("cubic_meters_per_second", lambda value: value / 60_000),
    "cfm": ("cubic_meters_per_second", lambda value: value * 0.3048**3 / 60),
    "g/min": ("grams_per_second", lambda value: value / 60),
    "g/h": ("grams_per_second", lambda value: value / 3600),
    "min": ("seconds", lambda value: value * 60),
}


class StationCollector(Collector):
    def __init__(self, channel: Channel, history: History) -> None:
        self._channel, self._history, self._version = channel, history, version("shedctl")

    def collect(self) -> Iterator[Metric]:
        status, counts = self._channel.status(), self._channel.snapshot.counts
        about = GaugeMetricFamily(
            "shed_station_info", "Always 1.", labels=["station", "version", "simulated"]
        )
        about.add_metric([status.station, self._version, str(status.simulated).lower()], 1)
        yield about
        yield _gauge("scan_age_seconds", "The time since the scan last reported.", status.age_s)
        yield _gauge(
            "scan_period_seconds",
            "The scan period that the station sets.",
            self._channel.snapshot.scan_s,
        )
        yield from _counters(status, counts)
        yield from _readings(status)
        if not status.stale:
            yield from _cell(status, counts)
            yield from _work(status)
        yield from _stored(self._history)
        # While another system drives the cell, that system keeps its calibrations.
        if (calibration := self._history.last_calibration) and status.state != WATCHING:
            yield from _calibration(calibration)


def _counters(status: Status, counts: Counts) -> Iterator[Metric]:
    yield _histogram("scan_lateness_seconds", "How late each scan began.", counts.lateness)
    yield _histogram(
        "scan_duration_seconds",
        "How long each scan took, from reading to recording.",
        counts.duration,
    )
    yield CounterMetricFamily("shed_scans_missed", "Periods with no scan.", counts.missed_scans)
    yield _counts("runs", "Runs that have ended.", "verdict", counts.verdicts)
    yield _counts("trips", "Trips that have latched.", "interlock", counts.trips)
    reads = {name: link.failed_reads for name, link in status.links.items()}
    writes = {name: link.failed_writes for name, link in status.links.items()}
    yield _counts("link_failed_reads", "Reads that failed.", "device", reads)
    yield _counts("link_failed_writes", "Writes that failed.", "device", writes)


def _readings(status: Status) -> Iterator[Metric]:
    inputs = {
        name: i
        for name, i in status.inputs.items()
        if i.unit != "count" or name not in KNOWN_SIGNALS
    }
    ages = {n: i.age_s + status.age_s for n, i in inputs.items() if i.age_s is not None}
    good = {name: reading.quality == "good" for name, reading in inputs.items()}
    switches = {name: reading.value for name, reading in inputs.items() if reading.unit is None}
    yield _gauges("reading_age_seconds", "The time since the input was read.", "signal", ages)
    yield _gauges("reading_good", "0 if the input is bad or stale.", "signal", good)
    yield _gauges("input", "An input that is a switch. Absent if unknown.", "signal", switches)
    numbers = [(name, i.value, i.unit) for name, i in inputs.items() if i.unit]
    numbers += [(name, o.command, o.unit) for name, o in status.outputs.items() if o.unit]
    meaning = "A number that the lab's map declares, in its own unit. Absent if unknown."
    labs_own = GaugeMetricFamily("shed_lab_signal", meaning, labels=["signal", "unit"])
    for name, value, unit in numbers:
        if name in KNOWN_SIGNALS:
            yield from _in_base_unit(
                name, "", f"{KNOWN_SIGNALS[name].meaning}. Absent if unknown.", value
            )
        elif value is not None:
            labs_own.add_metric([name, unit], value)
    yield labs_own
    for name, value in status.trip_points.items():
        yield from _in_base_unit(name, "_limit", f"The trip point of {name}.", value)


def _cell(status: Status, counts: Counts) -> Iterator[Metric]:
    states = (STARTING, IDLE, RUNNING, EMERGENCY_PURGE, FAULTED, WATCHING)
    yield _gauges("state", "1 for the state now.", "state", {s: s == status.state for s in states})
    switches = {name: o for name, o in status.outputs.items() if not o.unit}
    commands = {name: output.command for name, output in switches.items()}
    agreed = {name: output.confirmed for name, output in switches.items()}
    yield _gauges("command", "An output that is a switch, as written.", "signal", commands)
    yield _gauges("command_confirmed", "1 if its feedback agrees.", "signal", agreed)
    latched = {alarm.name for alarm in status.alarms}
    for name, meaning, names in (
        ("interlock_active", "1 while the cause is present.", counts.active),
        ("trip_latched", "1 from a trip until its reset.", latched),
    ):
        yield _gauges(name, meaning, "interlock", {trip: trip in names for trip in counts.trips})
    yield _gauge("fid_on_bottle", "1 while `hc` is zero or span gas.", HC not in status.trip_points)
    up = {name: link.up for name, link in status.links.items()}
    yield _gauges("link_up", "1 if the device answers.", "device", up)


def _work(status: Status) -> Iterator[Metric]:
    run, queue, disk = status.run, status.queue, status.disk
    phase = GaugeMetricFamily("shed_phase", "1 for the phase now.", labels=["procedure", "phase"])
    if run and run.step is not None:
        phase.add_metric([run.steps[run.step], run.phase], 1)
    yield phase
    yield _gauge(
        "phase_left_seconds",
        "The time that the phase must still last by the clock.",
        run.phase_left_s if run else None,
    )
    waited_s = run.phase_elapsed_s if run and run.prompt else None
    yield _gauge("waiting_for_person", "1 while a step needs an operator.", waited_s is not None)
    yield _gauge(
        "waiting_for_person_seconds", "How long the run has waited for a person.", waited_s or 0
    )
    runs = sum(entry.repeats - entry.started for entry in queue.entries)
    yield _gauge("queue_length", "Runs that have yet to start.", runs)
    yield _gauge("queue_held", "1 until a person resumes the queue.", bool(queue.held))
    yield _gauge(
        "disk_free_bytes", "The free space on the disk of the data folder.", disk.free_bytes
    )
    yield _gauge("disk_size_bytes", "The size of the disk of the data folder.", disk.size_bytes)
    yield _gauge("disk_ok", "0 if the disk is full or failing.", not disk.problem)


def _stored(history: History) -> Iterator[Metric]:
    """Metrics from the store, which survive a restart and so show runs that ended meanwhile."""
    ended = {
        run["verdict"]: datetime.fromisoformat(run["ended_utc"]).timestamp()
        for run in sorted(history.endings, key=lambda run: run["ended_utc"])
    }
    yield _gauges(
        "last_run_ended_timestamp_seconds",
        "When the last such run ended. Absent if none has.",
        "verdict",
        ended,
    )
    waiting = history.waiting_for_acknowledgement
    yield _gauge("runs_unacknowledged", "Failed and void runs that nobody has seen.", waiting)


def _calibration(status: CalibrationStatus) -> Iterator[Metric]:
    by_name = {due.procedure: due for due in status.calibrations}
    due = {name: d.next_due.timestamp() for name, d in by_name.items() if d.next_due}
    overdue = {name: bool(d.overdue) for name, d in by_name.items()}
    yield _gauges(
        "calibration_due_timestamp_seconds",
        "When the calibration is next due. Absent if it has never been run.",
        "procedure",
        due,
    )
    yield _gauges("calibration_overdue", "1 if late, failed or never passed.", "procedure", overdue)


def _in_base_unit(signal: str, part: str, meaning: str, value: Level) -> Iterator[Metric]:
    if value is not None and (base := BASE_UNITS.get(KNOWN_SIGNALS[signal].unit or "")):
        suffix, convert = base
        yield _gauge(f"{signal}{part}_{suffix}", meaning[0].upper() + meaning[1:], convert(value))


def _gauge(name: str, meaning: str, value: Level) -> Metric:
    return GaugeMetricFamily(f"shed_{name}", meaning, None if value is None else float(value))


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, Level]) -> Metric:
    family = GaugeMetricFamily(f"shed_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], float(value))
    return family


def _counts(name: str, meaning: str, label: str, values: Mapping[str, int]) -> Metric:
    family = CounterMetricFamily(f"shed_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _histogram(name: str, meaning: str, histogram: Histogram) -> Metric:
    bounds = [*map(str, BUCKETS_S), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return HistogramMetricFamily(f"shed_{name}", meaning, buckets, histogram.sum_s)
