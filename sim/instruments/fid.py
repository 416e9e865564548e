"""The flame ionisation detector: its drift, four ranges, and its zero and span gas."""

from bisect import bisect_left

from shedctl.plc_maps.instruments.figures import StatedFigures
from shedctl.plc_maps.instruments.grades import GRADES
from shedctl.plc_maps.signals import HC
from shedctl.sim.instruments.transmitter import Transmitter
from shedctl.sim.plant.settings import PlantSettings

RANGES_PPMC = (30.0, 300.0, 3000.0, 30_000.0)

_DAY_S = 86_400


class Fid:
    def __init__(
        self, plant: PlantSettings, transmitter: Transmitter, signs: tuple[float, float]
    ) -> None:
        """`signs` are the directions in which its zero and span drift, unless they are set."""
        settings, grade = plant.fid, GRADES[plant.instruments]
        self.flame_lit = True
        self.span_gas_ppmc = settings.span_gas
        self._bottles_ppmc = settings.span_gases
        self.divider_pct = 100.0
        self.bottles_changed = 0
        self._by_hand_ppmc = (0.0, *settings.bottles)
        self._bow, self._true_at_ppmc = 2 * settings.nonlinearity / 100, settings.span_gas
        self.range_ppmc = RANGES_PPMC[0]
        self.lit_s = settings.lit_for
        self.room_air_share = 0.0
        """A fault: the share of the sample that is drawn from the room."""
        self.transmitter = transmitter
        self._room_ppmc = plant.site.hc
        self._gain, self._zero_ppmc = settings.gain / 100, transmitter.zero
        self._zero_drift = signs[0] * grade.fid_zero_drift_ppmc / _DAY_S
        self._span_drift = signs[1] * grade.fid_span_drift_pct / _DAY_S / 100
        if settings.zero_drift is not None:
            self._zero_drift = settings.zero_drift
        if settings.span_drift is not None:
            self._span_drift = settings.span_drift / 100
        stated = plant.instrument.get(HC, StatedFigures())
        has_own_noise = plant.instruments == "ideal" or "noise" in settings.model_fields_set
        self._range_noise = settings.noise / 100 if has_own_noise and not stated.noise else 0.0
        self._steps = None if stated.resolution or not grade.fid_bits else 2**grade.fid_bits

    def choose_bottle(self, selected: int, in_use: int) -> None:
        """Choose the span gas of the selected range, or of the highest if none is selected."""
        if bottles := self._bottles_ppmc:
            self.span_gas_ppmc = bottles[min(selected, len(bottles)) - 1]
            self._true_at_ppmc = bottles[min(in_use, len(bottles)) - 1]

    def read(
        self,
        time_s: float,
        dt_s: float,
        sample_ppmc: float,
        valves: tuple[float, float],
        draw: float,
    ) -> float:
        zero_valve, span_valve = valves
        sample_ppmc += self.room_air_share * (self._room_ppmc - sample_ppmc)
        if bottles := zero_valve + span_valve:
            bottled = min(bottles, 1.0)
            by_hand_ppmc = self._by_hand_ppmc[self.bottles_changed % len(self._by_hand_ppmc)]
            gas_ppmc = (by_hand_ppmc or self.span_gas_ppmc) * (self.divider_pct / 100.0)
            sample_ppmc += bottled * (gas_ppmc * span_valve / bottles - sample_ppmc)
        if self._bow and sample_ppmc < self._true_at_ppmc:
            sample_ppmc *= 1.0 + self._bow * (1.0 - sample_ppmc / self._true_at_ppmc)
        self.lit_s += dt_s
        transmitter = self.transmitter
        transmitter.gain = self._gain + self._span_drift * time_s
        transmitter.zero = self._zero_ppmc + self._zero_drift * time_s
        if not self.flame_lit:
            transmitter.gain = self.lit_s = 0.0
        # It picks its range by the last reading.
        ppmc = transmitter.sensed
        self.range_ppmc = RANGES_PPMC[bisect_left(RANGES_PPMC, ppmc, 0, len(RANGES_PPMC) - 1)]
        if self._range_noise:
            transmitter.noise = self._range_noise * self.range_ppmc
        if self._steps:
            transmitter.step = self.range_ppmc / self._steps
        return min(transmitter.read(sample_ppmc, time_s, dt_s, draw), RANGES_PPMC[-1])
