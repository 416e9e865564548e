"""The end of a run: its record stays open until the cell shows the safe values, or will not."""

from shedctl.controller.supervision.link_health import LinkHealth
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import Values

PATIENCE_S = 25.0
"""How long to wait for the safe values to be confirmed.

It is longer than any confirmation takes to trip, so equipment that does not obey is latched.
"""
PATIENCE_UNLINKED_S = 3.0


class CleanUp:
    def __init__(self, cell_map: CellMap, links: LinkHealth, now_s: float) -> None:
        self._map, self._links = cell_map, links
        self._began_s, self._failed_writes = now_s, links.failed_writes

    def unconfirmed(self, inputs: Values) -> list[str]:
        return [
            output
            for output, feedback in self._map.feedbacks.items()
            if not feedback.is_met(self._map.points[output].signal.safe, inputs)
        ]

    def is_over(self, inputs: Values, now_s: float, relieving: bool) -> bool:
        """Whether the clean-up is over.

        It never is in its first scan, whose inputs were read before the safe values went out.
        """
        waited_s = now_s - self._began_s
        if waited_s >= (PATIENCE_UNLINKED_S if self._links.dead else PATIENCE_S):
            return True
        return waited_s > 0 and not (relieving or self.unconfirmed(inputs))

    def flaw(self, inputs: Values) -> str | None:
        """Why the run may not pass, whatever its steps came to."""
        if unconfirmed := self.unconfirmed(inputs):
            return f"the clean-up was not confirmed for {', '.join(unconfirmed)}"
        if self._links.failed_writes > self._failed_writes:
            return "a write failed during the clean-up"
        return None
