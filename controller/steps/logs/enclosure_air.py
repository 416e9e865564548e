"""In a log: when the enclosure was sealed, and when the FID read its air and not a bottle."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from shedctl.controller.steps.analyser import READING_S
from shedctl.controller.steps.fid import ON_BOTTLE
from shedctl.controller.steps.logs.log import Log, Stretch
from shedctl.controller.steps.readings import READS
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps import signals as s

SEALING = "the moment of sealing"
_BETWEEN_GASES_S = 120.0
_BEFORE_ITS_READING_S = 1800.0
"""The longest gaps from a zero to its span, and from both to their reading (shedctl's own)."""


class Sealed(NamedTuple):
    stretch: Stretch
    is_shown: bool
    """The log shows the moment of sealing. If not, its first row stands for that."""


class Air:
    def __init__(self, log: Log, setup: Setup[Any]) -> None:
        log.require(*READS)
        self._log, self._settling_s = log, setup.station.fid.settling_time
        self._gases = sorted(
            (stretch, gas)
            for gas, valve in (("zero", s.FID_ZERO_GAS), ("span", s.FID_SPAN_GAS))
            for stretch in log.stretches(log.is_on(valve))
        )
        on_sample = np.ones(len(log.t_s), bool)
        for stretch, _ in self._gases:
            on_sample[slice(*log.t_s.searchsorted(self._flushed(stretch)))] = False
        self._on_sample = on_sample
        is_sealed = log.is_on(s.SEALED, s.SEAL)
        self._seals = [log.whole] if is_sealed is None else log.stretches(is_sealed)
        self._has_seal = is_sealed is not None

    def sealed_around(self, event: Stretch) -> Sealed:
        for stretch in self._seals:
            if stretch.start_s <= event.start_s and event.end_s < stretch.end_s:
                return Sealed(stretch, stretch.start_s > self._log.whole.start_s)
        raise self._log.problem("the enclosure is not sealed all through these rows", event)

    def sealed_for(self, least_s: float, most_s: float) -> Sealed:
        """The one sealed period that fits a test lasting from `least_s` to `most_s`."""
        log = self._log
        long_enough = [stretch for stretch in self._seals if stretch.duration_s >= least_s]
        what = "the enclosure is sealed for" if self._has_seal else "the log covers"
        if not long_enough:
            longest = max(self._seals, key=lambda stretch: stretch.duration_s, default=None)
            lasts_s = longest.duration_s if longest else 0
            raise log.problem(f"{what} {lasts_s:.0f} s, and the test needs {least_s:g} s", longest)
        stretch = log.the_only(long_enough, "sealed periods")
        is_shown = stretch.start_s > log.whole.start_s
        if stretch.duration_s > most_s and not (is_shown or log.has_from or self._has_seal):
            raise log.problem(
                f"{what} {stretch.duration_s:.0f} s, which is longer than the test, and does not "
                f'show the sealing; give its time with --from, or add --column "{s.SEALED}=HEADING"'
            )
        return Sealed(stretch, is_shown)

    def last_reading(self, sealed: Sealed, due_s: float, after: Stretch) -> Stretch:
        """The reading at `due_s`, or at the user's --to if the log does not show the sealing."""
        log, end_s = self._log, sealed.stretch.end_s
        is_given = log.has_to and not sealed.is_shown and end_s == log.whole.end_s
        later = Stretch(log.row_beside(after.end_s, 1), end_s)
        return self.reading(end_s if is_given else due_s, later)

    def reading(self, at_s: float, within: Stretch) -> Stretch:
        """The reading nearest to `at_s` with the FID on sample. In a slow log it is one row."""
        log = self._log
        usable = self._on_sample & log.inside(within)
        known_s = log.t_s[usable & np.isfinite(log.values[s.HC])]
        if not len(known_s):
            raise log.problem(f"`{s.HC}` has no reading of the enclosure's air here", within)
        nearest_s = float(known_s[np.argmin(np.abs(known_s - at_s))])
        start_s, end_s = next(run for run in log.stretches(usable) if run.end_s >= nearest_s)
        start_s = max(min(nearest_s - READING_S / 2, end_s - READING_S), start_s)
        taken_s = known_s[(known_s >= start_s) & (known_s <= min(start_s + READING_S, end_s))]
        if len(taken_s) < 3:
            return Stretch(nearest_s, nearest_s)
        return Stretch(float(taken_s[0]), float(taken_s[-1]))

    def after_any_gas(self, t_s: float, starting_within_s: float) -> float:
        """`t_s` or, if a zero and span follow it at once, the time at which they end."""
        for stretch in self._log.stretches(~self._on_sample):
            if t_s <= stretch.end_s and stretch.start_s <= t_s + starting_within_s:
                return self._log.row_beside(stretch.end_s, 1)
        return t_s

    def on_bottles(
        self, readings: Mapping[str, Stretch], end_s: float
    ) -> list[tuple[str, Stretch]]:
        """The phases on bottle gas up to `end_s`.

        They include zeros and spans to correct the readings only if every reading has a pair before
        it.
        """
        first_s = min(reading.start_s for reading in readings.values())
        phases = [
            (ON_BOTTLE, stretch)
            for stretch in self._log.stretches(~self._on_sample)
            if first_s < stretch.start_s and stretch.end_s < end_s
        ]
        corrections: list[tuple[str, Stretch]] = []
        since_s = -np.inf
        for name, reading in readings.items():
            since_s = max(since_s, reading.start_s - _BEFORE_ITS_READING_S)
            pairs = list(self._zeros_and_spans(Stretch(since_s, reading.start_s)))
            if not (pairs and self._log.knows_span_gas):
                return phases
            corrections += self._calibration(name, *pairs[-1], reading)
            since_s = reading.end_s
        return phases + corrections

    def _flushed(self, gas: Stretch) -> Stretch:
        """The stretch on a gas, extended until the FID is back on sample."""
        return Stretch(gas.start_s, self._log.row_beside(gas.end_s, 1) + self._settling_s - 1e-6)

    def _zeros_and_spans(self, within: Stretch) -> Iterator[tuple[Stretch, Stretch]]:
        for (zero, first), (span, second) in pairwise(self._gases):
            is_pair = (first, second) == ("zero", "span")
            is_pair &= 0 < span.start_s - zero.end_s <= _BETWEEN_GASES_S
            has_settled = min(zero.duration_s, span.duration_s) >= self._settling_s
            if (
                is_pair
                and has_settled
                and within.start_s < zero.start_s < span.end_s < within.end_s
            ):
                yield zero, span

    def _calibration(
        self, name: str, zero: Stretch, span: Stretch, reading: Stretch
    ) -> Iterator[tuple[str, Stretch]]:
        for gas, (start_s, end_s) in (("zero", zero), ("span", span)):
            settled_s = max(end_s - READING_S, start_s + self._settling_s / 2)
            yield f"{name}-{gas}", Stretch(start_s, settled_s)
            yield f"{name}-{gas}-reading", Stretch(settled_s, end_s)
        flushed_s = min(self._flushed(span).end_s, reading.start_s)
        yield f"{name}-flush", Stretch(span.end_s, flushed_s)
