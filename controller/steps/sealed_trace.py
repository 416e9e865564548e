"""What a sealed enclosure held and exchanged between two readings, a slice of time at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from shedctl.controller.calc.mass import RANKINE_AT_0_F, STANDARD_INHG_PER_RANKINE
from shedctl.controller.records.record import Floats
from shedctl.controller.steps.fid import Calibration, on_bottle
from shedctl.controller.steps.recording import Recording
from shedctl.plc_maps import signals as s

EXCHANGE_READS = (s.OUTLET_FLOW, s.INLET_FLOW, s.INLET_HC)

SLICE_S = 30.0
_FEWEST_SAMPLES = 5


@dataclass(frozen=True)
class Trace:
    t_s: Floats
    read_ppmc: Floats
    samples: Floats
    """The number of FID samples in each slice. A slice with none is filled from its neighbours."""
    hc_ppmc: Floats
    """The corrected concentration, assuming even drift from one zero and span to the next."""
    undrifted_ppmc: Floats
    """Corrected by the first zero and span alone."""
    density: Floats
    """The air's density, as a share of that at standard conditions."""
    out_ft3: Floats
    in_ft3: Floats
    """Standard cubic feet in each slice. Zero unless air is exchanged."""
    inlet_ppmc: Floats

    @classmethod
    def of(
        cls,
        run: Recording[Any],
        times_s: tuple[float, float],
        calibrations: tuple[Calibration, Calibration],
        exchanges: bool,
        slice_s: float,
    ) -> "Trace":
        names = [s.HC, s.FID_RANGE, s.ENCLOSURE_TEMPERATURE, s.BAROMETER]
        samples, t_s, read_ppmc, ranges, temperature_f, barometer_inhg, *flows = _sliced(
            run, times_s, [*names, *(EXCHANGE_READS if exchanges else ())], slice_s
        )
        if not (gases := len(run.setup.station.fid.span_gases)):
            ranges = np.zeros(len(t_s))
        before, after = np.full((2, len(t_s)), np.nan)
        for number in range(1, gases + 1) or [0]:
            on_it = (ranges == number) & (samples > 0)
            for corrected, calibration in zip((before, after), calibrations, strict=True):
                corrected[on_it] = calibration.on(run, number).correct_each(read_ppmc[on_it])
        samples = samples * np.isfinite(before)  # A slice in which the range changed has none.
        before, after = _filled(t_s, before), _filled(t_s, after)
        late = (t_s - times_s[0]) / (times_s[1] - times_s[0])
        edges_s = np.concatenate(([times_s[0]], (t_s[:-1] + t_s[1:]) / 2, [times_s[1]]))
        minutes = np.diff(edges_s) / 60
        out_cfm, in_cfm, inlet_ppmc = flows or np.zeros((3, len(t_s)))
        return cls(
            t_s,
            read_ppmc,
            samples,
            before + late * (after - before),
            before,
            barometer_inhg / (temperature_f + RANKINE_AT_0_F) / STANDARD_INHG_PER_RANKINE,
            out_cfm * minutes,
            in_cfm * minutes,
            inlet_ppmc,
        )

    @property
    def out_ppmc_ft3(self) -> Floats:
        return self.out_ft3 * self.hc_ppmc

    @property
    def in_ppmc_ft3(self) -> Floats:
        return self.in_ft3 * self.inlet_ppmc


def _sliced(
    run: Recording[Any], times_s: tuple[float, float], names: list[str], slice_s: float
) -> list[Floats]:
    """The FID's counts of samples, the times, the FID's medians, and the other signals' means.

    Where a signal was unknown, or the FID was on bottle gas, its neighbours stand in.
    """
    bottled = on_bottle(run)
    fewest = max(min(_FEWEST_SAMPLES, slice_s // max(run.record.interval_s, 1.0)), 1)
    slices, samples = [], []
    for t_s, rows in run.record.samples(*times_s):
        values = np.column_stack((t_s, *(run.record.pick(name, rows) for name in names)))
        for span in bottled:
            values[(t_s >= span.start_s) & (t_s <= span.end_s), 1] = np.nan
        numbers = (t_s - times_s[0]) // slice_s
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        known = np.isfinite(values)
        counts = np.add.reduceat(known.astype(int), starts)
        means = np.add.reduceat(np.where(known, values, 0.0), starts) / np.where(
            counts, counts, np.nan
        )
        in_order = values[np.lexsort((values[:, 1], numbers)), 1]
        enough = counts[:, 1] >= fewest
        means[:, 1] = np.where(enough, in_order[starts + counts[:, 1] // 2], np.nan)
        slices.append(means)
        samples.append(counts[:, 1] * enough)
    t_s, *signals = np.concatenate(slices).T
    return [np.concatenate(samples), t_s, *(_filled(t_s, signal) for signal in signals)]


def _filled(t_s: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    return np.asarray(np.interp(t_s, t_s[known], values[known])) if known.any() else values
