"""The phases in which the FID is zeroed, spanned and read.

shedctl does not adjust the analyser: it corrects the readings.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from shedctl.controller.calc.mass import FUEL_VAPOUR_K, STANDARD_INHG_PER_RANKINE
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.steps.checks import Limit
from shedctl.controller.steps.conditions import elapsed
from shedctl.controller.steps.doubts import MARGIN
from shedctl.controller.steps.fid import zeros_and_spans
from shedctl.controller.steps.phase import Hold, Phase
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps import signals as s

READING_S = 5.0
"""Every reading is the median over at least this long, and is timed at its middle."""
SAMPLE_S = 240.0
"""The length of an impinger sample, 86.133-96(i)(6)."""
_SHARE_OF_LIMIT = MARGIN / 16
"""The standard error wanted of a reading. A mass rests on four readings, so the margin is then
eight of its standard errors: five that sound instruments may show, and three to spare."""
_PURGED_PPMC = 5.0


@dataclass(frozen=True)
class Analyser:
    setup: Setup[Any]
    on: Collection[str] = ()
    """The outputs that stay on meanwhile."""
    holds: tuple[Hold, ...] = ()
    reading_s: float = READING_S
    days: float = 0.0
    """How long the sequence may have run by then. The analyser has been drifting all that time."""

    def resolving(self, limit_g: float, longest_s: float) -> "Analyser":
        """A copy whose readings are long enough to resolve `limit_g`, but at most `longest_s`."""
        limit_ppmc, station = limit_g / self._g_per_ppmc, self.setup.station
        wanted = _SHARE_OF_LIMIT * limit_ppmc
        samples = station.sensors[s.HC].samples_for(wanted, _PURGED_PPMC + limit_ppmc)
        return replace(
            self, reading_s=min(max(math.ceil(samples * station.scan), READING_S), longest_s)
        )

    def too_coarse(self, limit_g: float, held_g: float = 0.0) -> Iterator[str]:
        """`held_g` is what the enclosure already holds at the first of the two readings."""
        fid, station = self.setup.station.sensors[s.HC], self.setup.station
        ppmc = _PURGED_PPMC + (held_g + limit_g) / self._g_per_ppmc
        one = Scatter(
            fid.standard_error(ppmc, round(self.reading_s / station.scan)), fid.step(ppmc) / 2
        )
        if (bound_g := (one + one + one + one).bound * self._g_per_ppmc) > MARGIN * limit_g:
            yield (
                f"the FID's noise can move the result by {bound_g:.2g} g, which is too coarse for "
                f"{limit_g:.2g} g, so a result near that may be void; use a shorter scan, or state "
                "a quieter analyser in `[instrument.hc]`"
            )

    @property
    def _g_per_ppmc(self) -> float:
        volume_ft3 = self.setup.station.enclosure.volume
        return FUEL_VAPOUR_K * volume_ft3 * 1e-4 * STANDARD_INHG_PER_RANKINE

    @property
    def gases(self) -> int:
        """How many gases are read: a zero and a span for each range with its own span gas."""
        return 2 * max(len(self.setup.station.fid.span_gases), 1)

    @property
    def zero_and_span_s(self) -> float:
        settling_s = self.setup.station.fid.settling_time
        return self.gases * (settling_s + self.reading_s) + settling_s

    def zero_and_span(self, name: str) -> list[Phase]:
        """Phases whose names begin with `name`. The FID is back on sample when they end.

        The zeros go down the ranges and the spans go up, so no range meets a gas above its top.
        """
        settled = elapsed(self.setup.station.fid.settling_time)
        ranges = list(zeros_and_spans(self.setup, name).items())
        zeros, spans = list[Phase](), list[Phase]()
        for number, (stem, gas_ppmc) in ranges[1:] or ranges:
            zero, span = self._adjustable(stem, gas_ppmc)
            zeros[:0] = self.on_gas(f"{stem}-zero", s.FID_ZERO_GAS, number, zero)
            spans += self.on_gas(f"{stem}-span", s.FID_SPAN_GAS, number, span)
        return [*zeros, *spans, Phase(f"{name}-flush", self.on, until=settled, holds=self.holds)]

    def on_gas(
        self,
        name: str,
        valve: str,
        fid_range: int,
        limit: Limit | None = None,
        levels: Mapping[str, float] | None = None,
    ) -> list[Phase]:
        """A phase in which the gas settles, and its reading."""
        on, levels = {*self.on, valve}, dict(levels or {})
        holds = (*self.holds, *([Hold(s.HC, limit, filtered=True)] if limit else []))
        if fid_range:
            levels[s.FID_RANGE_SELECT] = fid_range
            advice = f"check `{s.FID_RANGE_SELECT}`, and that the analyser is under remote control"
            held = Limit(f"FID range {fid_range}", fid_range, fid_range, "", advice=advice)
            holds = (Hold(s.FID_RANGE, held), *holds)
        settled = elapsed(self.setup.station.fid.settling_time)
        return [
            Phase(name, on, until=settled, holds=self.holds, levels=levels),
            replace(self.fid_reading(name), on=on, holds=holds, levels=levels),
        ]

    def _adjustable(self, name: str, gas_ppmc: float) -> tuple[Limit, Limit]:
        """The limits on the zero and span readings, from the accuracies and the drift.

        A reading beyond them means that the gas or the unit is wrong.
        """
        station = self.setup.station
        accuracy, days = station.accuracy, 1 + self.days
        zero_ppmc, span_pct = (per_day * days for per_day in station.fid_drift_per_day)
        noise_ppmc = station.sensors[s.HC].deviation(gas_ppmc)
        zero_ppmc += accuracy.fid_linearity / 100 * gas_ppmc + noise_ppmc
        span_ppmc = zero_ppmc + (accuracy.span_gas + span_pct) / 100 * gas_ppmc
        zero_advice = "check the zero gas and its valve, and adjust the analyser"
        return (
            Limit(
                f"{name} FID zero",
                -round(zero_ppmc, 1),
                round(zero_ppmc, 1),
                "ppmC",
                advice=zero_advice,
            ),
            Limit(
                f"{name} FID span",
                round(gas_ppmc - span_ppmc, 1),
                round(gas_ppmc + span_ppmc, 1),
                "ppmC",
                advice=lambda read_ppmc: _span_advice(read_ppmc / gas_ppmc),
            ),
        )

    def fid_reading(self, name: str) -> Phase:
        until = elapsed(self.reading_s)
        return Phase(f"{name}-reading", self.on, until=until, holds=self.holds, dense=True)

    def reading(self, name: str, *, fid_only: bool = False) -> list[Phase]:
        """With an alcohol fuel, an impinger sample starts with it (86.133-96(i)(6))."""
        if fid_only or not self.setup.vehicle.alcohol:
            return [self.fid_reading(name)]
        drawing = replace(self, on={*self.on, s.IMPINGER_PUMP})
        drawn = elapsed(SAMPLE_S - self.reading_s)
        return [
            drawing.fid_reading(name),
            Phase(f"{name}-sample", drawing.on, drawn, holds=self.holds),
        ]

    def checked_reading(self, name: str, *, fid_only: bool = False) -> list[Phase]:
        """Zero and span, read, and then zero and span again as shedctl's own check on drift."""
        return [
            *self.zero_and_span(name),
            *self.reading(name, fid_only=fid_only),
            *self.zero_and_span(f"{name}-check"),
        ]

    def confirmed_reading(self, name: str, *, fid_only: bool = False) -> list[Phase]:
        """`checked_reading`, then a second reading of the air with the analyser just checked."""
        return [*self.checked_reading(name, fid_only=fid_only), self.fid_reading(f"{name}-confirm")]


def taken_again_if_interrupted(setup: Setup[Any], phases: list[Phase]) -> list[Phase]:
    """Let the PLC hold the seal through these phases, and repeat them all if interrupted.

    This is not done with an alcohol fuel, because an impinger's sample cannot be drawn twice.
    """
    if setup.vehicle.alcohol:
        return phases
    return [replace(phase, passive=True, again_from=phases[0].name) for phase in phases]


def _span_advice(ratio: float) -> str:
    if 0.28 < ratio < 0.39:
        return 'that is out by three: if the FID reads ppm propane, map it as unit = "ppm propane"'
    if 2.6 < ratio < 3.5:
        return "that is out by three: `fid.span_gas` or the map's unit mixes ppmC with ppm propane"
    return "check the span bottle, its valve and `fid.span_gas`, and adjust the analyser"
