"""Keeps a unit that has stopped answering from using up a line that others share."""

import asyncio
import math
import time

from shedctl.controller.drivers.driver import LinkError

_SHORT_REST = 0.3
_LONG_REST = 9.0
"""The rests after a failed exchange, as multiples of the time that it took.

A dead unit therefore gets a tenth of the line's time.
"""


class Share:
    """Decides when one unit may use a shared line."""

    def __init__(self, answering: set["Share"], stale_after_s: float) -> None:
        """`answering` is common to the line's units, and holds those whose last exchange worked."""
        self._answering, self._stale_after_s = answering, stale_after_s
        self._failing_since_s = math.inf
        self._rests_until_s = -math.inf
        self._failure: str | None = None
        """The error that requests raise at once during a long rest. None otherwise."""

    @property
    def is_failing(self) -> bool:
        return self._failing_since_s < math.inf

    async def wait_for_turn(self) -> None:
        if (left_s := self._rests_until_s - time.monotonic()) > 0 and self._answering:
            if self._failure:
                raise LinkError(self._failure)
            await asyncio.sleep(left_s)

    def answered(self) -> None:
        self._answering.add(self)
        self._failing_since_s = math.inf

    def failed(self, began_s: float, error: LinkError) -> None:
        """Note a failure and start a rest, which is short until `stale_after` has passed."""
        now_s = time.monotonic()
        self._answering.discard(self)
        self._failing_since_s = min(self._failing_since_s, began_s)
        is_lost = now_s - self._failing_since_s > self._stale_after_s
        self._failure = str(error) if is_lost else None
        self._rests_until_s = now_s + (now_s - began_s) * (_LONG_REST if is_lost else _SHORT_REST)

    def end_long_rest(self) -> None:
        """Let a new command through: it may be a safe value, and may land with no reply."""
        if self._failure:
            self._rests_until_s = -math.inf
