"""Checks that a device holds what it was sent, and avoids needless writes of set points."""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress

from shedctl.controller.drivers.differences import Differences, agrees
from shedctl.controller.drivers.driver import LinkError, Refusal, RegisterDriver, Sample
from shedctl.controller.drivers.set_point import SetPoint
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.maps.cell_map import CellMap
from shedctl.plc_maps.signals import HEARTBEAT, PLC_RESET, Values
from shedctl.plc_maps.wire.point import Point

READ_BACK_EVERY_S = 1.0
WATCH_AT_CLOSE_S = 2.0
"""How long to watch for an unacknowledged write to land, once a later write is acknowledged."""

_RAREST_READ_BACK_S = 60.0
_SETTLING_S = 0.02
"""The wait before a read-back, so that a PLC program which overwrites the value has done so."""


def shown_outputs(cell_map: CellMap, device: str) -> list[Point]:
    """The device's outputs that are checked by reading them back.

    The heartbeat is left out because its echo proves it, and the reset because a PLC may clear it.
    """
    return [
        point
        for point in cell_map.on(device)
        if point.signal.is_output and point.is_readable and point.name not in (HEARTBEAT, PLC_RESET)
    ]


class CheckedOutputs:
    """A driver that reads its outputs back.

    A set point is read back in each scan that does not write it. Other outputs are read back now
    and then, between two scans.
    """

    def __init__(self, driver: RegisterDriver, station: Station, device: str) -> None:
        self._driver, self._timeout_s = driver, station.settings.device[device].timeout
        cell_map = station.map
        self._outputs = {p.name: p for p in cell_map.on(device) if p.signal.is_output}
        self._set_points = {
            name: SetPoint(point.is_readable)
            for name, point in self._outputs.items()
            if name in cell_map.written_on_change
        }
        self._shown = shown_outputs(cell_map, device)
        self._shown_set_points = [p for p in self._shown if p.name in self._set_points]
        # A feedback is better evidence than a register, and has its own interlock.
        checked_otherwise = {*cell_map.feedbacks, *self._set_points}
        self._unconfirmed = [p for p in self._shown if p.name not in checked_otherwise]
        self._differences = Differences()
        self._turn = asyncio.Lock()
        self._wanted: Values = {}
        """The outputs of the last write, whether or not it succeeded."""
        self._is_taken = False
        self._looking: asyncio.Task[None] | None = None
        self._every_s, self._due_s = READ_BACK_EVERY_S, -math.inf
        self._may_land_until_s = -math.inf
        """Until when an unacknowledged write may land. Infinite until a later one succeeds."""

    async def read(self) -> Values:
        async with self._turn:
            try:
                return await self._driver.read()
            except LinkError:
                self._lose_sight()
                raise

    async def write(self, outputs: Values) -> None:
        if not self._outputs:
            return
        async with self._turn:
            self._wanted = dict(outputs)
            if self._set_points:
                await self._write_with_set_points()
            else:
                await self._send(outputs)
            if self._is_taken and self._may_land_until_s == math.inf:
                self._may_land_until_s = time.monotonic() + WATCH_AT_CLOSE_S
                with suppress(LinkError):
                    await self._put_right()
        if self._unconfirmed and not self._looking and time.monotonic() >= self._due_s:
            self._looking = asyncio.create_task(self._look())
        if cause := self._differences.lasting(outputs):
            raise Refusal(cause)

    async def sample(self, point: Point) -> Sample:
        async with self._turn:
            return await self._driver.sample(point)

    async def close(self) -> None:
        try:
            if self._looking:
                self._looking.cancel()
                await asyncio.gather(self._looking, return_exceptions=True)
            if (left_s := min(self._may_land_until_s - time.monotonic(), WATCH_AT_CLOSE_S)) > 0:
                with suppress(LinkError, TimeoutError):
                    async with asyncio.timeout(left_s + self._timeout_s):
                        await self._keep_safe_until(time.monotonic() + left_s)
        finally:
            self._looking = None
            await self._driver.close()

    async def _write_with_set_points(self) -> None:
        for set_point in self._set_points.values():
            set_point.count_scan()
        due = self._due_set_points()
        await self._send_levels_and(due)
        if due:
            return
        try:
            differing = await self._compare(self._shown_set_points)
        except LinkError:
            self._lose_sight()
            raise
        self._differences.note(self._shown_set_points, self._wanted, differing, time.monotonic())
        if due := self._due_set_points():
            await self._send({name: self._wanted[name] for name in due})

    def _due_set_points(self) -> list[str]:
        due = []
        for name, set_point in self._set_points.items():
            try:
                if set_point.goes_now(self._outputs[name].to_raw(self._wanted[name] or 0)):
                    due.append(name)
            except ValueError:
                due.append(name)  # The driver refuses it, and says why.
        return due

    async def _send_levels_and(self, due: Sequence[str]) -> None:
        if names := [name for name in self._outputs if name in due or name not in self._set_points]:
            await self._send({name: self._wanted[name] for name in names})

    async def _send(self, outputs: Values) -> None:
        self._is_taken = False
        try:
            await self._driver.write(outputs)
        except Refusal as refusal:
            for name in self._set_points.keys() & set(refusal.outputs):
                self._set_points[name].send_again()  # Nothing was stored, so nothing is worn.
            raise
        except BaseException:
            self._may_land_until_s = math.inf
            for name in self._set_points.keys() & outputs.keys():
                self._set_points[name].unacknowledged()
            raise
        self._is_taken = True

    def _lose_sight(self) -> None:
        for set_point in self._set_points.values():
            set_point.out_of_reach()

    async def _look(self) -> None:
        try:
            await asyncio.sleep(_SETTLING_S)
            async with self._turn:
                if self._is_taken:
                    differing = await self._compare(self._unconfirmed)
                    now_s, self._every_s = time.monotonic(), READ_BACK_EVERY_S
                    self._differences.note(self._unconfirmed, self._wanted, differing, now_s)
                    self._due_s = now_s if differing else now_s + self._every_s
        except Exception:
            # A lost link shows in the scan. This may be a sound device that keeps its outputs to
            # itself, and each time-out holds the scan up.
            self._every_s = min(2 * self._every_s, _RAREST_READ_BACK_S)
            self._due_s = time.monotonic() + self._every_s
        finally:
            self._looking = None

    async def _keep_safe_until(self, end_s: float) -> None:
        """Rewrite the safe values if an old command lands after them, since no later scan will."""
        wanted = self._wanted
        is_safe = all(point.is_safe_at(wanted[name]) for name, point in self._outputs.items())
        while is_safe and not wanted.get(HEARTBEAT) and time.monotonic() < end_s:
            await asyncio.sleep(2 * _SETTLING_S)
            await self._put_right()

    async def _put_right(self) -> None:
        if differing := await self._compare(self._shown):
            await self._send_levels_and(list(differing))

    async def _compare(self, points: Sequence[Point]) -> Values:
        """What the device shows, for each of these outputs that is not as it was sent."""
        shown = await self._driver.read_back(points) if points else {}
        agreed = {p.name: agrees(p, self._wanted[p.name], shown[p.name]) for p in points}
        for name in self._set_points.keys() & agreed.keys():
            self._set_points[name].read_back(agreed[name])
        return {name: shown[name] for name, does_agree in agreed.items() if does_agree is False}
