"""A sealed period: the mass between two readings, and all that the record shows of it."""

from dataclasses import dataclass, replace
from typing import Any

from shedctl.controller.calc.mass import carried_g
from shedctl.controller.calc.scatter import Scatter
from shedctl.controller.steps.fid import Calibration
from shedctl.controller.steps.readings import Constants, Measurement, atmosphere
from shedctl.controller.steps.recording import Reading, Recording, Span
from shedctl.controller.steps.sealed_trace import EXCHANGE_READS, SLICE_S, Trace
from shedctl.controller.steps.setup import Setup
from shedctl.plc_maps.signals import AIR_EXCHANGE, HC


def breathing(setup: Setup[Any]) -> set[str]:
    """The outputs that let the enclosure follow a change of temperature.

    An unlatched variable-volume enclosure needs none.
    """
    return {AIR_EXCHANGE} if setup.station.enclosure.kind == "fixed" else set()


def breathing_reads(setup: Setup[Any]) -> tuple[str, ...]:
    return EXCHANGE_READS if breathing(setup) else ()


@dataclass(frozen=True)
class Period:
    run: Recording[Any]
    measured: Measurement
    trace: Trace
    before: Calibration
    after: Calibration
    """The zero and span that correct each reading."""
    checked_by: tuple[str | None, str]
    """The names of the zero and span that follow each reading."""

    @classmethod
    def of(
        cls,
        run: Recording[Any],
        first: str = "initial",
        last: str = "final",
        *,
        empty: bool = False,
        breathes: bool = False,
        constants: Constants | None = None,
        slice_s: float = SLICE_S,
    ) -> "Period":
        before, after = (Calibration.correcting(run, name, name) for name in (first, last))
        measured = Measurement.of(run, before, after, first, last, empty=empty, constants=constants)
        exchanges = breathes and bool(breathing(run.setup))
        times_s = measured.initial_s, measured.final_s
        trace = Trace.of(run, times_s, (before, after), exchanges, slice_s)
        if exchanges:
            out_g, in_g = (
                carried_g(float(ppmc_ft3.sum()), measured.k)
                for ppmc_ft3 in (trace.out_ppmc_ft3, trace.in_ppmc_ft3)
            )
            inlet_ppmc = float(trace.inlet_ppmc.mean())
            measured = replace(measured, out_g=out_g, in_g=in_g, inlet_ppmc=inlet_ppmc)
        elif breathes and (not constants or constants.has_short_form):
            # The enclosure keeps the air that it was sealed with, whatever the day.
            sealed = atmosphere(run.phase("initial-reading"), before)
            measured = replace(measured, sealed_with=sealed)
        return cls(run, measured, trace, before, after, (f"{first}-check", f"{last}-check"))

    @property
    def has_one_calibration(self) -> bool:
        return self.before.name == self.after.name

    @property
    def spans(self) -> tuple[Span, Span]:
        first, last = (self.run.phase(f"{name}-reading") for name in self.measured.names)
        return first, last

    @property
    def readings(self) -> tuple[Reading, Reading]:
        """The first and last FID readings, corrected, in ppmC."""
        first, last = (self.run.read(span, HC) for span in self.spans)
        return self.before.corrected(first), self.after.corrected(last)

    @property
    def scatter_g(self) -> Scatter:
        first, last = self.readings
        return (first.scatter + last.scatter) * self.measured.g_per_ppmc
