"""The end of a run: its record stays open until the cell shows the safe values, or will not."""

from controller.confirmations import CONFIRMATIONS
from controller.links import Links
from plc_maps.signals import Values

PATIENCE_S = 25.0
"""Longer than any confirmation takes to trip, so that equipment which does not obey is latched."""
PATIENCE_UNLINKED_S = 3.0


class CleanUp:
    def __init__(self, safe: Values, links: Links, now_s: float) -> None:
        self._safe, self._links = safe, links
        self._began_s, self._failed_writes = now_s, links.failed_writes

    def unconfirmed(self, inputs: Values) -> list[str]:
        return [
            c.output
            for c in CONFIRMATIONS
            if c.output in self._safe and c.input in inputs
            if not c.is_met(self._safe[c.output], inputs)
        ]

    def is_over(self, inputs: Values, now_s: float, relieving: bool) -> bool:
        """Never in its first scan, whose inputs were read before the safe values went out."""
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
