"""Anything that takes time to follow its command: a valve, a seal, a fan, a pump."""


class Actuator:
    def __init__(self, travel_s: float, position: float = 0.0) -> None:
        self.travel_s = travel_s
        self.position = position
        """From 0 (shut or stopped) to 1 (open or at full speed)."""
        self.stuck: bool | None = None
        """A fault: True sticks it on and False sticks it off, whatever the command."""

    def step(self, command: object, dt_s: float) -> None:
        if command if self.stuck is None else self.stuck:
            if self.position < 1.0:
                self.position = min(1.0, self.position + dt_s / self.travel_s)
        elif self.position > 0.0:
            self.position = max(0.0, self.position - dt_s / self.travel_s)
