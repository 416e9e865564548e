"""The heartbeat, and what its echo says: who owns the cell, and whether the PLC's program runs."""

import math

from shedctl.plc_maps.signals import Value

_WRAP = 65_535
_LISTEN_S = 1.5
"""How long a still echo takes to show that no controller runs. Longer than the slowest scan."""
_LAG_S = 5.0


class Heartbeat:
    def __init__(self, scan_s: float, first: int = 1) -> None:
        self.owns_cell = False
        """Until it is true, nothing is written: another controller may be in mid-test."""
        self.rival_seen = False
        self.plc_restarted = False
        self.still_s = 0.0
        """How long the echo has been known, has had cause to move, and has not moved."""
        self._count, self._scan_s = first - 1, scan_s
        self._lag_scans = math.ceil(_LAG_S / scan_s)
        self._echo: Value = None
        self._last_known: Value = None
        self._is_riding = False
        self._now_s = self._moved_s = math.nan
        self._stood_down_s = -math.inf

    def next(self) -> int:
        """The next count. It pauses while the PLC holds a soak alone, so the echo still matches."""
        if not (self._is_riding and self._echo is None):
            self._count = self._count % _WRAP + 1
        return self._count

    def stand_down(self) -> int:
        """A heartbeat of 0, on which the PLC makes safe every device whose power it gates."""
        self._stood_down_s = self._moved_s = self._now_s
        return 0

    def observe(
        self, echo: Value, now_s: float, *, may_take_over: bool = True, is_riding: bool = False
    ) -> None:
        if (missed_s := now_s - self._now_s - self._scan_s) > self._scan_s:
            self._moved_s += missed_s  # This process was stalled, not the PLC.
        self._now_s, self.plc_restarted = now_s, False
        # Across an outage that a soak rides through, a restart or a rival must still show.
        before = self._last_known if self._is_riding else self._echo
        self._is_riding, self._last_known = is_riding, self._last_known if echo is None else echo
        if echo is None or echo != self._echo:
            if echo is not None and before not in (None, echo):
                self._judge_move(echo)
            self._echo, self._moved_s = echo, now_s
        self.still_s = now_s - self._moved_s
        vacant = echo == 0 or self.still_s >= _LISTEN_S
        if vacant and may_take_over and not (self.owns_cell or self.rival_seen):
            self.owns_cell, self._moved_s, self.still_s = True, now_s, 0.0

    def _judge_move(self, echo: float) -> None:
        if echo == 0:
            self.plc_restarted = self.owns_cell and self._now_s - self._stood_down_s > _LAG_S
        elif not self.owns_cell or (self._count - echo) % _WRAP > self._lag_scans:
            self.rival_seen = True
