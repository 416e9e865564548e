"""Keeps a late reply on a serial line from passing for the answer to a newer request."""

from collections import deque
from typing import Generic, TypeVar

Shape = TypeVar("Shape")

_MOST_OWED = 16
"""A reply that is still missing after this many more time-outs is assumed never to come."""


class Fence(Generic[Shape]):
    """Serial frames carry no request number, but a device answers in order.

    So a reply shows that every request before its own is over. Until then, nothing may be read
    whose reply has the same shape as one that is still owed: something else must be asked first.
    """

    def __init__(self) -> None:
        self.owed: deque[Shape] = deque(maxlen=_MOST_OWED)

    def sent(self, shape: Shape, times: int) -> None:
        self.owed.extend([shape] * times)

    def heard(self, *shapes: Shape) -> None:
        """Note a reply that fits these shapes. It is taken to answer the oldest such request."""
        while self.owed and self.owed.popleft() not in shapes:
            pass
