"""The volume dispensed, from a running total that may start anywhere and roll over."""

from shedctl.plc_maps.signals import Value

_JITTER_GAL = 0.05


class Totaliser:
    def __init__(self) -> None:
        self.metered_gal = 0.0
        self.flowed_gal = 0.0
        """The volume found by integrating the flow rate, as a cross-check on the meter's total."""
        self._total_gal: Value = None
        self._flowed_at_total_gal = 0.0
        self._last: tuple[float, float] | None = None

    def add(self, t_s: float, total_gal: Value, flow_gpm: Value) -> None:
        if flow_gpm is not None:
            if self._last:
                last_s, last_gpm = self._last
                self.flowed_gal += (flow_gpm + last_gpm) / 2 * (t_s - last_s) / 60
            self._last = t_s, flow_gpm
        if total_gal is None:
            return
        if self._total_gal is not None:
            step_gal = total_gal - self._total_gal
            if step_gal < -_JITTER_GAL:
                # The total rolled over at an unknown value, or was zeroed, so use the flow.
                step_gal = self.flowed_gal - self._flowed_at_total_gal
            self.metered_gal += step_gal
        self._total_gal, self._flowed_at_total_gal = total_gal, self.flowed_gal
