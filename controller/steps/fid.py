"""What a record shows of the FID: its zeros and spans, its time on bottle gas, and its warm-up."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from shedctl.controller.calc.fid_curve import Curve
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.records.record import Floats
from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.phase import Hold
from shedctl.controller.steps.recording import Reading, Recording, Span
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps import signals as s

ON_BOTTLE = "bottle-gas"
"""In an outside log, the phase of a zero or a span that corrects no reading."""
_BOTTLED = re.compile(r"(.+)-(zero|span|flush)(-reading)?")


@dataclass(frozen=True)
class Calibration:
    zero: Reading
    span: Reading
    gas_ppmc: float
    time_s: float
    name: str
    fid_range: int = 0
    """0 where one span gas serves every range."""
    curve: Curve | None = None
    """None where the FID is linear, as far as is known."""

    @classmethod
    def of(cls, run: Recording[Any], name: str, fid_range: int = 0) -> "Calibration":
        stem, gas_ppmc = zeros_and_spans(run.setup, name)[fid_range]
        zero, span = (run.phase(f"{stem}-{gas}-reading") for gas in ("zero", "span"))
        readings = run.read(zero, s.HC), run.read(span, s.HC)
        return cls(*readings, gas_ppmc, zero.middle_s, name, fid_range, _curve(run, fid_range))

    @classmethod
    def correcting(cls, run: Recording[Any], name: str, reading: str) -> "Calibration":
        """The zero and span of that name, on the range on which that reading was taken.

        Where an outside log shows none, its FID is taken to have been adjusted.
        """
        if run.record.outside_log and not run.visits(f"{name}-zero-reading"):
            return cls(Reading(0.0, Scatter()), Reading(1.0, Scatter()), 1.0, math.nan, name)
        return cls.of(run, name, range_in(run, run.phase(f"{reading}-reading")))

    @property
    def is_assumed(self) -> bool:
        return math.isnan(self.time_s)

    def on(self, run: Recording[Any], fid_range: int) -> "Calibration":
        is_same = self.is_assumed or fid_range == self.fid_range
        return self if is_same else Calibration.of(run, self.name, fid_range)

    @property
    def gain(self) -> float:
        return self.gas_ppmc / (self.span.value - self.zero.value)

    @property
    def gain_scatter(self) -> Scatter:
        """The scatter of the gain, as a share of the gain."""
        return (self.span - self.zero).scatter * (1 / self.gas_ppmc)

    def correct(self, read_ppmc: float) -> float:
        return float(self.correct_each(np.asarray(read_ppmc)))

    def correct_each(self, read_ppmc: Floats) -> Floats:
        spanned_ppmc = (read_ppmc - self.zero.value) * self.gain
        return self.curve.spanned_with(self.gas_ppmc, spanned_ppmc) if self.curve else spanned_ppmc

    def curve_flags(self, highest_ppmc: float) -> list[str]:
        if not self.curve:
            return []
        top_ppmc = self.curve(self.curve.top_ppmc)
        above = f", which ends at {top_ppmc:.0f} ppmC, below the final reading"
        flag = "the readings are corrected by the FID's curve"
        return [flag + above if highest_ppmc > top_ppmc else flag]

    def corrected(self, read: Reading) -> Reading:
        ppmc = self.correct(read.value)
        return Reading(ppmc, read.scatter + self.zero.scatter + self.gain_scatter * ppmc)


def _curve(run: Recording[Any], fid_range: int) -> Curve | None:
    """The range's curve from the last calibration that passed, in this run or an earlier one."""
    judged = sorted(run.record.judgements.items())
    found = [run.record.header.get("fid_curve", {}).get("curves")] + [
        its["results"].get("curves")
        for step, its in judged
        if step < run.step and its["verdict"] == "pass"
    ]
    curves: list[list[float]] = next(filter(None, reversed(found)), [])
    if len(curves) != max(len(run.setup.station.fid.span_gases), 1):
        return None
    top_ppmc, *terms = curves[fid_range - 1]
    return Curve(top_ppmc, tuple(terms)) if len(terms) > 1 else None


def zeros_and_spans(setup: Setup[Any], name: str) -> dict[int, tuple[str, float]]:
    """The prefix of each range's phase names, and its span gas. Key 0 repeats the highest range."""
    fid = setup.station.fid
    return {0: (name, fid.span_gas)} | {
        number: (name if number == len(fid.span_gases) else f"{name}-range-{number}", gas_ppmc)
        for number, gas_ppmc in enumerate(fid.span_gases, 1)
    }


def range_in(run: Recording[Any], span: Span) -> int:
    gases = run.setup.station.fid.span_gases
    number = span[s.FID_RANGE].median if gases else math.nan
    return round(number) if 1 <= number <= len(gases) else 0


def on_bottle(run: Recording[Any]) -> list[Span]:
    """The spans of time in which the FID was on bottle gas, and did not read the enclosure."""
    visits = [visit for visit in run.record.visits if visit.step == run.step]
    # A lab's own phase may have a name that ends in the same way, but then no zero came before it.
    zeroed = {v.phase.removesuffix("-zero") for v in visits if v.phase.endswith("-zero")}
    return [
        Span(run.record, visit.start_s, visit.end_s)
        for visit in visits
        if visit.phase == ON_BOTTLE
        or ((named := _BOTTLED.fullmatch(visit.phase)) and named[1] in zeroed)
    ]


def warm_up_holds(setup: Setup[Any]) -> list[Hold]:
    """A hold on the warm-up for the first phase with the FID, if the station refuses a cold one."""
    station = setup.station
    warm = Limit("FID warm-up", station.fid.warm_up, None, "min", advice="wait, and start again")
    return [Hold(s.FID_LIT_TIME, warm)] if station.when_unready == "refuse" and warm.low else []


def warm_up_flags(run: Recording[Any]) -> list[str]:
    wanted_min, first = run.setup.station.fid.warm_up, [*on_bottle(run), run.whole][0]
    # A flame-out ends a run, so the flame has been lit for at least as long as this has lasted.
    if first.start_s >= 60 * wanted_min:
        return []
    lit_min = first[s.FID_LIT_TIME].first if s.FID_LIT_TIME in run.setup.mapped else math.nan
    if math.isnan(lit_min):
        return [f"without `fid_lit_time`, the FID's {wanted_min:g} min of warm-up cannot be shown"]
    if lit_min < wanted_min:
        return [
            f"the FID had been lit for {lit_min:.0f} min, and its warm-up is {wanted_min:g} min"
        ]
    return []
