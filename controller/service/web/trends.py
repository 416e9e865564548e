"""The recent past of the trended signals, in a fixed amount of memory."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

from shedctl.controller.service.state_files import Document, read_document, write_document
from shedctl.controller.service.status import TRENDED, Part, TrendPoint
from shedctl.plc_maps.files.problems import BadInput

INTERVALS = 300
TRENDS_NAME = "trends.json"
_STORE_EVERY_S = 300.0

Row = tuple[float, float, float, float | None, float | None]


class Span(IntEnum):
    TEN_MINUTES = 600
    ONE_HOUR = 3600
    TWELVE_HOURS = 43_200
    FOUR_DAYS = 345_600


class Trend(Part):
    span_s: int
    interval_s: float
    signals: dict[str, list[Row]]
    """Rows of: seconds ago, least value, greatest value, low limit, high limit. Oldest first.
    An interval in which the signal was unknown has no row."""


class StoredTrends(Document):
    utc_s: float
    rows: dict[Span, dict[str, list[Row]]]
    """Each row begins with its time, in seconds before `utc_s`."""


class Trends:
    """Each interval keeps its extremes, so that no peak is lost on a long span."""

    def __init__(self, data: Path | None = None) -> None:
        self._now_s = math.nan
        self._path = data and data / TRENDS_NAME
        self._rows: dict[Span, dict[str, deque[Row]]] = {
            span: {name: deque(maxlen=INTERVALS) for name in TRENDED} for span in Span
        }

    def add(self, points: Iterable[TrendPoint]) -> None:
        for now_s, point in points:
            if math.isnan(self._now_s):
                self._recall(now_s)
            self._now_s = now_s
            for span, signals in self._rows.items():
                start_s = self._now_s - self._now_s % (span / INTERVALS)
                for name, (least, greatest, low, high) in point.items():
                    rows = signals[name]
                    if rows and abs(rows[-1][0] - start_s) < 1e-3:
                        _, old_least, old_greatest, *_ = rows.pop()
                        least, greatest = min(least, old_least), max(greatest, old_greatest)
                    rows.append((start_s, least, greatest, low, high))

    def over(self, span: Span) -> Trend:
        signals = {
            name: [
                (round(self._now_s - start_s, 1), round(least, 3), round(greatest, 3), low, high)
                for start_s, least, greatest, low, high in rows
                if self._now_s - start_s <= span
            ]
            for name, rows in self._rows[span].items()
        }
        return Trend(span_s=span, interval_s=span / INTERVALS, signals=signals)

    async def keep_storing(self) -> None:
        """Store the trends regularly, in case of a power cut. They are also stored on exit."""
        while True:
            await asyncio.sleep(_STORE_EVERY_S)
            await asyncio.to_thread(self._write, self._as_stored())

    def store(self) -> None:
        self._write(self._as_stored())

    def _as_stored(self) -> StoredTrends:
        rows = {span: self.over(span).signals for span in Span}
        return StoredTrends(utc_s=time.time(), rows=rows)

    def _write(self, stored: StoredTrends) -> None:
        with suppress(OSError):  # The disk has an alarm of its own.
            if self._path and not math.isnan(self._now_s):
                write_document(stored, self._path)

    def _recall(self, now_s: float) -> None:
        """Load the stored trends, placed by the wall clock since the scan's clock has restarted."""
        with suppress(BadInput):
            if stored := self._path and read_document(StoredTrends, self._path):
                then_s = now_s - max(time.time() - stored.utc_s, 0.0)
                for span, signals in stored.rows.items():
                    for name in signals.keys() & TRENDED:
                        rows = ((then_s - row[0], *row[1:]) for row in signals[name])
                        self._rows[span][name].extend(rows)
