"""Frames of the AK protocol, which most exhaust and evaporative gas analysers speak.

request:  STX, filler, code, space, K<channel>, [space, data], ETX
reply:    STX, filler, code, space, status digit, [space, data], ETX
"""

import math
import re
from dataclasses import dataclass

STX, ETX = b"\x02", b"\x03"
MAX_FRAME_BYTES = 1024
UNKNOWN_CODE = "????"

REFUSALS = {
    "OF": "it is in manual mode; switch it to remote",
    "BS": "it is busy with another function",
    "SE": "it does not follow the syntax",
    "NA": "it has no such channel; check the number after the K",
    "DF": "it does not take that data",
}
"""The codes with which an analyser refuses a request. Any may come with a status of 0."""

_BODY = re.compile(rb".([A-Z0-9?]{4})((?:[ \r\n][ -~\r\n]*)?)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Frame:
    code: str
    words: tuple[str, ...]
    """The channel or the status, and then the data."""

    def encode(self, filler: str = " ") -> bytes:
        return STX + (filler + " ".join((self.code, *self.words))).encode("ascii") + ETX


def take_frame(buffer: bytearray) -> Frame | None:
    """Remove and return the first whole frame. Noise and broken frames before it are dropped."""
    while (end := buffer.find(ETX)) >= 0:
        start = _start(buffer, end)
        body = _BODY.fullmatch(bytes(buffer[start + 1 : end])) if start >= 0 else None
        del buffer[: end + 1]
        if body:
            return Frame(body[1].decode(), tuple(body[2].decode().split()))
    del buffer[:-MAX_FRAME_BYTES]
    return None


def _start(buffer: bytearray, end: int) -> int:
    return buffer.rfind(STX, max(end - MAX_FRAME_BYTES, 0), end)


def reading(word: str) -> float | None:
    """The word as a number, or None if it is not a plain one. `#` marks an invalid reading."""
    return float(word) if _NUMBER.fullmatch(word) and math.isfinite(float(word)) else None
