"""The heartbeat on a node that cannot hold 65,535. The controller sees its own count throughout."""

from shedctl.plc_maps.signals import Value

FULL_COUNT = 65_535


class NarrowHeartbeat:
    def __init__(self) -> None:
        self.top = FULL_COUNT
        """The count on the wire goes from 1 to this, and round again."""
        self._counts: dict[Value, Value] = {}
        """The latest full count that was sent as each number on the wire."""
        self._echo: tuple[Value, Value] = None, None

    def to_wire(self, count: Value) -> Value:
        if not count or self.top == FULL_COUNT:
            return count
        number = (count - 1) % self.top + 1
        self._counts[number] = count
        return number

    def from_wire(self, echo: Value) -> Value:
        """The full count for an echo. A frozen echo keeps its count when the heartbeat wraps."""
        if echo != self._echo[0]:
            self._echo = echo, self._counts.get(echo, echo)
        return self._echo[1]
