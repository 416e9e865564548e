"""One step of a stored run, as a procedure's `evaluate` sees it."""

import math
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

import numpy as np

from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.records.record import Floats, Record
from shedctl.controller.steps.edition import RULES_EDITION
from shedctl.controller.steps.phase import END
from shedctl.controller.steps.setup import OptionsT, Setup


def _median(values: Floats) -> float:
    """The median. numpy's takes ten times as long over the few samples of a reading."""
    in_order, middle = np.sort(values), (len(values) - 1) // 2
    return float(in_order[middle] + in_order[-1 - middle]) / 2


@dataclass(frozen=True)
class Series:
    """The known values of one signal. With none, every figure is NaN, which passes no check."""

    t_s: Floats
    values: Floats

    def _figure(self, function: Any) -> float:
        return float(function(self.values)) if len(self.values) else math.nan

    @property
    def first(self) -> float:
        return self._figure(lambda values: values[0])

    @property
    def last(self) -> float:
        return self._figure(lambda values: values[-1])

    @property
    def mean(self) -> float:
        return self._figure(np.mean)

    @property
    def median(self) -> float:
        """The median, which is used for every reading because one spike does not move it."""
        return self._figure(_median)

    @property
    def extremes(self) -> tuple[float, float]:
        return self._figure(np.min), self._figure(np.max)

    @property
    def slope_per_s(self) -> float:
        """From the median of the first half to that of the second."""
        half = len(self.values) // 2
        if not half:
            return math.nan
        rise = np.median(self.values[-half:]) - np.median(self.values[:half])
        return float(rise / (np.median(self.t_s[-half:]) - np.median(self.t_s[:half])))


@dataclass(frozen=True)
class Span:
    """A stretch of the run, both ends included."""

    record: Record
    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return round(self.end_s - self.start_s, 6)

    @property
    def middle_s(self) -> float:
        return round((self.start_s + self.end_s) / 2, 6)

    def to(self, later: "Span") -> "Span":
        return Span(self.record, self.start_s, later.end_s)

    def first(self, duration_s: float) -> "Span":
        return Span(self.record, self.start_s, min(self.start_s + duration_s, self.end_s))

    def last(self, duration_s: float) -> "Span":
        return Span(self.record, max(self.end_s - duration_s, self.start_s), self.end_s)

    def trimmed(self, head_s: float, tail_s: float) -> "Span":
        return Span(self.record, self.start_s + head_s, self.end_s - tail_s)

    def __getitem__(self, signal: str) -> Series:
        t_s, values = self.record.column(signal, self.start_s, self.end_s)
        known = np.isfinite(values)
        return Series(t_s[known], values[known])


class Reading(NamedTuple):
    """The median over a span, and how far sound instruments may leave it from the truth."""

    value: float
    scatter: Scatter

    def __sub__(self, other: "Reading") -> "Reading":
        return Reading(self.value - other.value, self.scatter + other.scatter)


class Recording(Generic[OptionsT]):
    def __init__(self, record: Record, step: int, setup: Setup[OptionsT]) -> None:
        self.record, self.step, self.setup = record, step, setup
        self._visits = [v for v in record.visits if v.step == step and v.phase != END]
        self._readings: dict[tuple[float, float, str], Reading] = {}

    @property
    def whole(self) -> Span:
        return Span(self.record, self._visits[0].start_s, self._visits[-1].end_s)

    def visits(self, phase: str) -> list[Span]:
        return [Span(self.record, v.start_s, v.end_s) for v in self._visits if v.phase == phase]

    def phase(self, name: str) -> Span:
        """The last stay in that phase.

        An outside log, or a record from under older rules, may lack a phase. It then has no
        samples, and no times.
        """
        if visits := self.visits(name):
            return visits[-1]
        if self.record.rules_edition < RULES_EDITION or self.record.outside_log:
            return Span(self.record, math.nan, math.nan)
        raise LookupError(f"the step never reached a phase `{name}`")

    def reached_end(self, phase: str) -> bool:
        return any(v.phase == phase and v.ended_by == "done" for v in self._visits)

    @property
    def ended_early(self) -> bool:
        """A branch or a time-out led out of the step."""
        return self._visits[-1].ended_by != "done"

    @property
    def was_cut_short(self) -> bool:
        """The scan saw a hold broken, or too long a gap."""
        return self._visits[-1].ended_by == "void"

    def read(self, span: Span, signal: str) -> Reading:
        if (key := (span.start_s, span.end_s, signal)) not in self._readings:
            series, sensor = span[signal], self.setup.station.sensors[signal]
            value, samples = series.median, len(series.values)
            scatter = Scatter(sensor.standard_error(value, samples), sensor.step(value) / 2)
            self._readings[key] = Reading(value, scatter)
        return self._readings[key]

    def timed_out(self, phase: str) -> bool:
        return any(v.phase == phase and v.ended_by == "timeout" for v in self._visits)

    def earlier(self, procedure: str) -> dict[str, Any] | None:
        """The results of the last step before this one that ran that procedure."""
        return next(reversed(self.all_earlier(procedure)), None)

    def all_earlier(self, procedure: str) -> list[dict[str, Any]]:
        steps = self.record.header["sequence"]["step"]
        return [
            dict(judged["results"])
            for step, judged in sorted(self.record.judgements.items())
            if step < self.step and steps[step]["procedure"] == procedure
        ]
