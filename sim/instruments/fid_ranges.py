"""The ranges of an FID whose map declares them. Each has an amplifier, and an error, of its own."""

from shedctl.plc_maps import signals as s
from shedctl.plc_maps.maps.derived import FidRanges
from shedctl.plc_maps.signals import Values
from shedctl.sim.plant.settings import FidSettings

_UP_AT, _DOWN_AT = 0.9, 0.8
"""The shares of a range's top at which it is left upwards, and entered from above.

The gap between them keeps the analyser from hunting.
"""
_SATURATES_AT = 1.02


class RangeSwitch:
    def __init__(self, ranges: FidRanges, settings: FidSettings) -> None:
        self._ranges, self._gains_pct = ranges, dict(enumerate(settings.range_gains, 1))
        self._number = 1

    def transmit(self, inputs: Values, selected: int) -> None:
        """Set the range in `inputs`, and `hc` as sent on it. With none selected, it auto-ranges."""
        ppmc, tops = inputs[s.HC] or 0.0, self._ranges.tops_ppmc
        if 1 <= selected <= len(tops):
            self._number = selected
        else:
            while self._number < len(tops) and ppmc > _UP_AT * tops[self._number - 1]:
                self._number += 1
            while self._number > 1 and ppmc < _DOWN_AT * tops[self._number - 2]:
                self._number -= 1
        number = inputs[s.FID_RANGE] = self._number
        ppmc = min(ppmc * self._gains_pct.get(number, 100) / 100, _SATURATES_AT * tops[number - 1])
        inputs[s.HC] = ppmc / self._ranges.scale(number)
