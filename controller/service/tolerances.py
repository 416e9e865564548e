"""The tolerances that apply just now, for the bands on the console's trends."""

from shedctl.controller.service.status import Bounds
from shedctl.controller.steps.checks import Band, Limit
from shedctl.controller.steps.phase import END
from shedctl.controller.supervision.run import Run
from shedctl.plc_maps.signals import TEMPERATURE_SETPOINT, Values


class Tolerances:
    """For show only: a step is judged from its record."""

    def __init__(self) -> None:
        self._first_values: dict[Band, float] = {}

    def now(self, run: Run | None, outputs: Values | None) -> dict[str, Bounds]:
        """The low and high limits that apply now, by signal."""
        if not (run and run.phase):
            self._first_values = {}
            return {}
        bounds = {hold.signal: (hold.limit.low, hold.limit.high) for hold in run.phase.holds}
        for limit in run.step.procedure.bands:
            if limit.band and _covers(limit.band, run.phase.name, [*run.step.phases, END]):
                bounds[limit.band.signal] = self._bounds(limit, run.context.inputs, outputs or {})
        return bounds

    def _bounds(self, limit: Limit, inputs: Values, outputs: Values) -> Bounds:
        band, low, high = limit.band, limit.low, limit.high
        assert band
        if band.falling_from is not None:
            first = self._first_values.setdefault(band, inputs[band.signal] or band.falling_from)
            return _sum(first, high, -1), _sum(first, low, -1)
        if band.from_setpoint:
            setpoint_f = outputs.get(TEMPERATURE_SETPOINT)
            return _sum(setpoint_f, low), _sum(setpoint_f, high)
        return low, high


def _covers(band: Band, phase: str, phases: list[str]) -> bool:
    if not {band.first_phase, band.last_phase} <= set(phases):
        return False
    return phase in phases[phases.index(band.first_phase) : phases.index(band.last_phase) + 1]


def _sum(base: float | None, offset: float | None, sign: int = 1) -> float | None:
    return None if base is None or offset is None else round(base + sign * offset, 3)
