"""Rows for the store. Each carries a digest of itself and of the row before it."""

import json
import struct
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

_PLACE = struct.Struct("<qd")


class SampleRow(NamedTuple):
    run_id: str
    number: int
    t_s: float
    signals: bytes
    """A little-endian double for each of the run's `columns`. NaN is unknown."""
    digest: bytes


class EventRow(NamedTuple):
    run_id: str
    number: int
    t_s: float
    utc: str
    kind: str
    detail: str
    digest: bytes


class LogRow(NamedTuple):
    station: str
    utc: str
    kind: str
    detail: str


Row = SampleRow | EventRow | LogRow


def utc_text(epoch_s: float) -> str:
    return datetime.fromtimestamp(epoch_s, UTC).isoformat(timespec="milliseconds")


def to_json(detail: dict[str, Any]) -> str:
    return json.dumps(detail, allow_nan=False, separators=(",", ":"))


def first_digest(run_id: str) -> bytes:
    return sha256(run_id.encode()).digest()


def link(previous: bytes, number: int, t_s: float, content: bytes) -> bytes:
    return sha256(previous + _PLACE.pack(number, t_s) + content).digest()


def event_content(utc: str, kind: str, detail: str) -> bytes:
    return f"{utc}\n{kind}\n{detail}".encode()


class Chain:
    """The heads of a run's two chains, one of samples and one of events."""

    def __init__(self, run_id: str) -> None:
        self.run_id = run_id
        self.samples = self.events = 0
        self.sample_digest = self.event_digest = first_digest(run_id)

    def sample(self, t_s: float, signals: bytes) -> SampleRow:
        self.samples += 1
        self.sample_digest = link(self.sample_digest, self.samples, t_s, signals)
        return SampleRow(self.run_id, self.samples, t_s, signals, self.sample_digest)

    def event(self, t_s: float, utc: str, kind: str, detail: dict[str, Any]) -> EventRow:
        text = to_json(detail)
        self.events += 1
        self.event_digest = link(
            self.event_digest, self.events, t_s, event_content(utc, kind, text)
        )
        return EventRow(self.run_id, self.events, t_s, utc, kind, text, self.event_digest)

    def seal(self) -> dict[str, Any]:
        """The samples' count and last digest, with which the run's last event links both chains."""
        return {"samples": self.samples, "samples_digest": self.sample_digest.hex()}
