"""What the scan process tells the web process. `Status` is also what the API returns."""

from bisect import bisect_left
from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict

from shedctl.controller.service.queue import Entry
from shedctl.controller.settings.station import EnclosureSettings
from shedctl.plc_maps import signals as s

WATCHING = "watching"
"""The state of `shedctl watch`, beside those of the state machine."""
TRENDED = (s.HC, s.TANK_PRESSURE, s.ENCLOSURE_TEMPERATURE)
BUCKETS_S = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0)

Level: TypeAlias = bool | int | float | None
Bounds: TypeAlias = tuple[float | None, float | None]
TrendPoint: TypeAlias = tuple[float, dict[str, tuple[float, float, float | None, float | None]]]
"""A time and, for each signal that was known: its least and greatest value, then its band."""


class Part(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Input(Part):
    value: Level
    """Null unless the quality is good."""
    unit: str | None
    quality: Literal["good", "bad", "stale"]
    age_s: float | None
    """The value's age when the status was made. Null if it has never been read."""


class Output(Part):
    command: Level
    """Null while this controller writes nothing."""
    unit: str | None = None
    """Null for a switch."""
    feedback: str | None = None
    """The input that confirms it."""
    confirmed: bool | None = None
    """Whether that input agrees with the command. Null if there is none, or it is unknown."""


class Prompt(Part):
    request: str
    text: str
    needs_confirmation: bool
    """True if an operator must confirm the job, and false if an input will show it done."""


class RunStatus(Part):
    run_id: str
    sequence: str
    vehicle: str
    operator: str
    elapsed_s: float
    steps: list[str]
    step: int | None = None
    """An index into `steps`."""
    phase: str
    phase_elapsed_s: float | None = None
    phase_left_s: float | None = None
    """The time left on the phase's timers. Null if no timer decides when it ends."""
    waits_for: list[str] = []
    """What else the phase needs before it ends."""
    timeout_left_s: float | None = None
    prompt: Prompt | None = None
    step_titles: list[str] = []
    flags: list[str] = []
    """Warnings from before the test, such as that the tank's size was assumed."""
    run_left_s: float | None = None
    """The least time left in the run. Waits for an input or a person are counted as zero."""
    person_needed_in_s: float | None = None
    """The least time until a person is next needed. Null if nobody is needed again."""
    next_job: str | None = None
    is_hazardous: bool = False
    """Fuel, gas or pressure is being let in."""


class Alarm(Part):
    name: str
    cause: str
    utc: str
    standing: bool
    """The cause has not cleared, so a reset would be refused."""
    waits_for: str | None = None
    """While the cause stands, what must clear before a reset."""


class LinkStatus(Part):
    up: bool
    problem: str | None
    failed_reads: int
    failed_writes: int


class QueueStatus(Part):
    held: str | None
    waits_because: str | None
    """What else keeps the first entry from starting, apart from its `start_at`."""
    entries: list[Entry]


class DiskStatus(Part):
    free_bytes: int | None
    size_bytes: int | None
    problem: str | None


class Status(Part):
    station: str
    simulated: bool
    speed: float | None
    """Simulated seconds to a real one. Null without `--sim`."""
    stale: bool = False
    """The scan has stopped reporting. Every input is then unknown, and the rest is old."""
    age_s: float = 0.0
    state: str
    run: RunStatus | None
    runs_ended: int
    """How many runs have ended since the service started. A change means a new run to list."""
    alarms: list[Alarm]
    """The latched trips, the first cause first."""
    inputs: dict[str, Input]
    outputs: dict[str, Output]
    trip_points: dict[str, float]
    """The trip point of each input, in its unit. `hc` has none on zero or span gas."""
    links: dict[str, LinkStatus]
    queue: QueueStatus
    disk: DiskStatus
    shown_in: dict[str, tuple[str, float, float]] = {}
    """For a metric station: each unit's display unit, with the gain and offset that convert it."""


class Histogram(BaseModel):
    counts: list[int] = [0] * (len(BUCKETS_S) + 1)
    sum_s: float = 0.0

    def observe(self, duration_s: float) -> None:
        self.counts[bisect_left(BUCKETS_S, duration_s)] += 1
        self.sum_s += duration_s


class Counts(BaseModel):
    lateness: Histogram = Histogram()
    duration: Histogram = Histogram()
    missed_scans: int = 0
    verdicts: dict[str, int] = {}
    trips: dict[str, int] = {}
    active: list[str] = []


class Snapshot(BaseModel):
    monotonic_s: float
    """When the last scan ended. The clock is the same in every process of a host."""
    scan_s: float
    enclosure: EnclosureSettings
    status: Status
    counts: Counts
    trend: list[TrendPoint]
    """The points since the last snapshot."""
