"""Carries out an operator's command, and records it with their name, done or refused."""

import asyncio
import time
from typing import Any

from shedctl.controller.records.chain import LogRow, to_json, utc_text
from shedctl.controller.results.approval import approve_run
from shedctl.controller.results.voiding import void_run
from shedctl.controller.runtime.scanner import Scanner
from shedctl.controller.service.attention import COMMAND
from shedctl.controller.service.dispatcher import Dispatcher
from shedctl.controller.service.journal import Journal
from shedctl.controller.service.queue import Order
from shedctl.controller.supervision.supervisor import Refused
from shedctl.controller.worksheets.entries import Entrant, figure_entry
from shedctl.controller.worksheets.logs.judge import judge_into
from shedctl.plc_maps.files.problems import BadInput

_RESET_PATIENCE_S = 8.0


class Commands:
    def __init__(self, scanner: Scanner, dispatcher: Dispatcher, journal: Journal) -> None:
        self._scanner, self._dispatcher, self._journal = scanner, dispatcher, journal
        self._supervisor = scanner.supervisor

    async def carry_out(
        self, command: str, operator: str, arguments: dict[str, Any]
    ) -> dict[str, Any]:
        """The answer has one of the keys `done`, `refused` and `problems`."""
        answer: dict[str, Any]
        utc, refusal = utc_text(time.time()), None
        try:
            answer = {"done": await getattr(self, f"_{command}")(operator, **arguments)}
        except BadInput as error:
            answer, refusal = {"problems": error.problems}, str(error)
        except Refused as error:
            answer = {"refused": (refusal := str(error))}
        except Exception as error:  # A lab's own procedure file can raise anything.
            answer = {"refused": (refusal := f"{type(error).__name__}: {error}")}
        detail = {
            "command": command,
            "operator": operator,
            "arguments": arguments,
            "refused": refusal,
        }
        station = self._scanner.station.settings.name
        self._scanner.writer.add(LogRow(station, utc, COMMAND, to_json(detail)))
        self._journal.write(f"{command} by {operator}{f' refused: {refusal}' if refusal else ''}")
        return answer

    async def _queue(self, operator: str, **order: Any) -> dict[str, Any]:
        entry = await self._dispatcher.add(Order(**order), operator)
        return entry.model_dump(mode="json")

    async def _remove(self, _: str, entry: int) -> None:
        await self._dispatcher.remove(entry)

    async def _move(self, _: str, entry: int, place: int) -> None:
        await self._dispatcher.move(entry, place)

    async def _edit(self, operator: str, entry: int, **order: Any) -> dict[str, Any]:
        return (await self._dispatcher.edit(entry, Order(**order), operator)).model_dump(
            mode="json"
        )

    async def _acknowledge(self, _: str, run_id: str) -> None:
        """Only check that the run exists. The command's log entry is the acknowledgement."""
        await self._dispatcher.ask(lambda store: store.record(run_id))

    async def _void(self, operator: str, run_id: str, reason: str) -> None:
        await self._dispatcher.ask(lambda store: void_run(store, run_id, reason, operator))

    async def _approve(self, operator: str, run_id: str) -> None:
        await self._dispatcher.ask(lambda store: approve_run(store, run_id, operator))

    async def _enter(
        self, operator: str, vehicle: str, kind: str, figures: dict[str, str]
    ) -> dict[str, Any]:
        by = Entrant(vehicle, operator, self._scanner.station.is_simulated())
        return await self._dispatcher.ask(
            lambda store: judge_into(store, *figure_entry(kind, figures, by)).summary()
        )

    async def _hold(self, operator: str) -> None:
        self._dispatcher.hold(f"{operator} held it")

    async def _resume(self, _: str) -> None:
        await self._dispatcher.resume()

    async def _abort(self, operator: str) -> None:
        """Abort the run and hold the queue. Between two runs, the hold stops the next one."""
        if waiting := self._dispatcher.queue.entries:
            self._dispatcher.hold(f"{operator} pressed Abort")
        if self._supervisor.is_busy or not waiting:
            self._supervisor.abort(f"aborted by {operator}", operator)

    async def _confirm(self, operator: str, request: str) -> None:
        self._supervisor.confirm(operator, request)

    async def _reset(self, operator: str) -> None:
        supervisor, deadline_s = self._supervisor, time.monotonic() + _RESET_PATIENCE_S
        supervisor.reset(operator)
        while supervisor.latch.reset_by is not None and time.monotonic() < deadline_s:
            await asyncio.sleep(0.05)
        if supervisor.latch.causes:
            causes = supervisor.latch.active or supervisor.latch.causes
            raise Refused(f"the reset did not hold: {'; '.join(causes.values())}")
