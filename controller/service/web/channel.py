"""The web process's end of the line to the scan process."""

import asyncio
import itertools
import json
import time
from contextlib import suppress
from typing import Any

from shedctl.controller.service.status import Snapshot, Status
from shedctl.controller.service.web.trends import Trends
from shedctl.controller.supervision.supervisor import Refused
from shedctl.plc_maps.files.problems import BadInput

STALE_AFTER_S = 2.0
"""A status is stale this long after a scan was due, which is when the PLC's watchdog trips."""

_ANSWER_WITHIN_S = 20.0


class NoAnswer(Exception):
    """The scan process is not answering, so the command may yet be carried out."""


class Channel:
    snapshot: Snapshot

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, trends: Trends
    ) -> None:
        self.trends = trends
        self.has_snapshot = asyncio.Event()
        self._reader, self._writer = reader, writer
        self._numbers = itertools.count()
        self._asked: dict[int, asyncio.Future[dict[str, Any]]] = {}

    async def keep_reading(self) -> None:
        """Returns when the scan process has gone."""
        self._writer.write(b"\n")
        with suppress(OSError):
            while (line := await self._reader.readline()).endswith(b"\n"):
                if line.startswith(b"S"):
                    self.snapshot = Snapshot.model_validate_json(line[1:])
                    self.trends.add(self.snapshot.trend)
                    self.has_snapshot.set()
                    continue
                number, answer = json.loads(line[1:])
                if (asked := self._asked.get(number)) and not asked.done():
                    asked.set_result(answer)

    def status(self) -> Status:
        """The latest status, with its age. If it is stale, its inputs and outputs are blanked."""
        status, age_s = self.snapshot.status, time.monotonic() - self.snapshot.monotonic_s
        if age_s <= self.snapshot.scan_s + STALE_AFTER_S:
            return status.model_copy(update={"age_s": round(age_s, 3)})
        status = status.model_copy(update={"age_s": round(age_s, 3), "stale": True}, deep=True)
        for reading in status.inputs.values():
            reading.value, reading.quality = None, "stale"
        for output in status.outputs.values():
            output.command = output.confirmed = None
        return status

    async def command(self, command: str, operator: str, **arguments: object) -> Any:
        # Only an abort is sent to a stopped scan, since it is still wanted if the scan comes back.
        if command != "abort" and self.status().stale:
            raise Refused("the scan has stopped; check the station's service")
        number = next(self._numbers)
        asked = self._asked[number] = asyncio.get_running_loop().create_future()
        message = {"number": number, "command": command, "operator": operator}
        self._writer.write(json.dumps(message | {"arguments": arguments}).encode() + b"\n")
        try:
            answer = await asyncio.wait_for(asked, _ANSWER_WITHIN_S)
        except TimeoutError:
            raise NoAnswer("the station did not answer; see its status before you retry") from None
        finally:
            del self._asked[number]
        if "problems" in answer:
            raise BadInput(*answer["problems"])
        if "refused" in answer:
            raise Refused(answer["refused"])
        return answer["done"]
