"""Moving each harmless output against its feedback, and proving the PLC's watchdog.

Fuel, pressure, propane, butane and the seal are never moved: those are proved by a run, under the
interlocks and with the door checked.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from shedctl.controller.commissioning.script import Scans, Script, Stop
from shedctl.controller.drivers.connect import make_drivers
from shedctl.controller.drivers.driver import Driver, WireDriver
from shedctl.controller.runtime.links import Links
from shedctl.controller.settings.station import Station
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import NO_PRESSURE_INH2O, SIGNALS, Values
from shedctl.plc_maps.wire.point import Point

WATCHDOG_S = 2.0
_WATCHDOG_SLACK_S = 1.0
_ECHO_S = 2.0
_LATCH_S = 1.0
_GAS_BAND = 0.2
"""The tolerance, as a share of the span gas.

It only shows that the right gas arrives; a run checks the calibration.
"""
_HARMLESS = (s.SPILL_BLOWER, s.MIXING_FAN, s.PURGE_BLOWER, s.ISOLATION_VALVE)
_GASES = (s.FID_SPAN_GAS, s.FID_ZERO_GAS)


@dataclass(frozen=True)
class Proof:
    name: str
    ok: bool
    detail: str


def harmless_outputs(station: Station) -> list[str]:
    mapped = station.map.points
    confirmed = station.map.feedbacks
    return [
        name for name in (*_HARMLESS, *_GASES) if name in mapped and name in {*confirmed, *_GASES}
    ]


class _ReadingBack:
    """A driver that also reads its outputs, where the map gives them a `readback`."""

    def __init__(self, driver: WireDriver, points: Iterable[Point]) -> None:
        self._driver, self._points = driver, [point for point in points if point.readback]

    async def read(self) -> Values:
        shown = {point.name: (await self._driver.sample(point)).value for point in self._points}
        return await self._driver.read() | shown

    async def write(self, outputs: Values) -> None:
        await self._driver.write(outputs)

    async def close(self) -> None:
        await self._driver.close()


def exercise_drivers(station: Station) -> dict[str, Driver]:
    moved = [station.map.points[name] for name in harmless_outputs(station)]
    return {
        name: _ReadingBack(driver, (point for point in moved if point.device == name))
        for name, driver in make_drivers(station).items()
    }


class Exercise(Script):
    def __init__(
        self, station: Station, links: Links, interrupts: list[str], tell: Callable[[Proof], None]
    ) -> None:
        """Anything that appears in `interrupts` ends the exercise."""
        super().__init__(station, links)
        self._interrupts, self._tell = interrupts, tell
        self._is_proving_watchdog = False
        self._on_bottle_until_s = -math.inf

    def script(self) -> Scans[None]:
        try:
            yield from self.connect()
            if self.inputs[s.HEARTBEAT_ECHO] != 0:
                raise Stop("a controller has the cell, or left it in mid-test; stop or reset it")
        except Stop as why:
            self._tell(Proof("start", False, f"nothing was moved: {why}"))
            return
        try:
            if (yield from self.until(lambda: self.inputs[s.HEARTBEAT_ECHO], {}, _ECHO_S)) is None:
                raise Stop("the PLC does not echo the heartbeat; check that its program runs")
            for name in harmless_outputs(self.station):
                self._tell((yield from (self._gas(name) if name in _GASES else self._switch(name))))
            yield from self._watchdog()
        except Stop as why:
            self._tell(Proof("stopped", False, str(why)))

    async def close(self) -> None:
        await super().close()
        for link in self.links.links:
            if link.write_failing_since_s < math.inf:
                cause = f"did not reach `{link.name}`: {link.write_error}"
                self._tell(Proof("safe values", False, cause))

    def _switch(self, name: str) -> Scans[Proof]:
        feedback, safe = self.station.map.feedbacks[name], bool(SIGNALS[name].safe)
        if name == s.ISOLATION_VALVE:
            for gauge in (s.TANK_PRESSURE, s.SOURCE_PRESSURE):
                pressure_inh2o = self.inputs.get(gauge, 0)
                if pressure_inh2o is None or abs(pressure_inh2o) > NO_PRESSURE_INH2O:
                    why = f"`{gauge}` is not known to be zero"
                    return Proof(name, False, f"not moved, since {why}; vent it, or fix the gauge")
        took = []
        for level in (safe, not safe, safe):
            word, place = (
                "on" if level else "off",
                self.station.map.points[feedback.input].place,
            )
            if (took_s := (yield from self._confirmed(name, level))) is None:
                return Proof(
                    name,
                    False,
                    f"{word} not confirmed within {feedback.timeout_s:g} s by {place}; "
                    f"{feedback.advice}, and both signals' addresses and `invert`",
                )
            point = self.station.map.points[name]
            if point.readback and (yield from self._shown(name, level)) is None:
                return Proof(name, False, f"{word} is not shown at {point.readback}; check it")
            took.append(f"{word} in {took_s:.1f} s")
        return Proof(name, True, f"{', '.join(took[1:])}, by `{feedback.input}`")

    def _confirmed(self, name: str, level: bool) -> Scans[float | None]:
        feedback = self.station.map.feedbacks[name]
        return (
            yield from self.until(
                lambda: feedback.is_met(level, self.inputs), {name: level}, feedback.timeout_s
            )
        )

    def _shown(self, name: str, level: bool) -> Scans[float | None]:
        return (yield from self.until(lambda: self.inputs[name] == level, {name: level}, _ECHO_S))

    def _gas(self, name: str) -> Scans[Proof]:
        fid = self.station.settings.fid
        wanted_ppmc = fid.span_gas if name == s.FID_SPAN_GAS else 0.0
        self._on_bottle_until_s = self.now_s + 2 * fid.settling_time
        # Clean air reads much as zero gas does, so the gas is given its full time to arrive.
        yield from self.until(lambda: False, {name: True}, fid.settling_time)
        if (hc := self.inputs[s.HC]) is None:
            return Proof(name, False, "`hc` is unknown on this gas; check the FID's range")
        seen = f"`hc` reads {hc:.1f} ppmC after {fid.settling_time:g} s"
        if abs(hc - wanted_ppmc) <= _GAS_BAND * fid.span_gas:
            return Proof(name, True, seen)
        mend = "check the bottle, its valve, `fid.span_gas` and `fid.settling_time`"
        if 0.28 < hc / fid.span_gas < 0.39 and wanted_ppmc:
            mend = 'that is out by three: if the FID reads ppm propane, set unit = "ppm propane"'
        return Proof(name, False, f"{seen}, not {wanted_ppmc:g}; {mend}")

    def _watchdog(self) -> Scans[None]:
        """Stop the heartbeat, and prove the PLC's watchdog, its latch and its reset.

        The mixing fan is commanded off, so that the PLC is seen to act and not just to report a
        trip.
        """
        fan, held = self.station.map.feedbacks.get(s.MIXING_FAN), {s.MIXING_FAN: False}
        if fan and (yield from self._confirmed(s.MIXING_FAN, False)) is None:
            raise Stop("the watchdog cannot be proved until the mixing fan follows its command")
        self._is_proving_watchdog = True
        limit_s = WATCHDOG_S + _WATCHDOG_SLACK_S + self.station.settings.scan
        took_s = yield from self.until(
            lambda: self.inputs[s.PLC_TRIPPED], held, limit_s, beating=False
        )
        if took_s is None:
            why = f"`plc_tripped` is not set after {limit_s:g} s with no heartbeat"
            self._tell(
                Proof("watchdog", False, f"{why}; do not run until the PLC has its watchdog")
            )
            return
        self._tell(Proof("watchdog", True, f"tripped {took_s:.1f} s after the heartbeat stopped"))

        if fan:
            ran = yield from self.until(lambda: fan.is_met(True, self.inputs), held, fan.timeout_s)
            acted = "started the mixing fan" if ran is not None else "left the mixing fan off"
            self._tell(
                Proof("safe values", ran is not None, f"the PLC {acted}, against its command")
            )
        cleared = yield from self.until(lambda: not self._is_tripped(), {}, _LATCH_S)
        latch = "held" if cleared is None else "cleared by itself; it must wait for `plc_reset`"
        self._tell(Proof("latch", cleared is None, f"with the heartbeat back, the trip {latch}"))
        reset = yield from self.until(lambda: not self._is_tripped(), {s.PLC_RESET: True}, _ECHO_S)
        outcome = "cleared the trip" if reset is not None else "did not clear the trip; check it"
        self._tell(Proof("reset", reset is not None, f"`plc_reset` {outcome}"))

    def _is_tripped(self) -> bool:
        return self.inputs[s.PLC_TRIPPED] is not False

    def guard(self) -> None:
        """Stricter than in a run: any doubt ends the exercise."""
        super().guard()
        inputs, limits = self.inputs, self.station.settings.limits
        if self._interrupts:
            raise Stop(f"by {self._interrupts[0]}")
        guards = [(s.GAS_LEL, limits.gas_lel)]
        if self.now_s >= self._on_bottle_until_s:
            guards.append((s.HC, limits.hc))
            if not inputs.get(s.FID_READY, True):
                raise Stop("the FID is not ready")
        for name, limit in guards:
            if (value := inputs[name]) is None or value >= limit:
                raise Stop(f"`{name}` is not known to be under {limit:g} {SIGNALS[name].unit}")
        if not inputs[s.ESTOP_OK]:
            raise Stop("the emergency stop is pressed")
        if self._is_tripped() and not self._is_proving_watchdog:
            raise Stop("the PLC has tripped; clear the cause and run `shedctl reset`")
        if (inputs[s.HEARTBEAT_ECHO] or 0) > self.heartbeat > 0:
            raise Stop("another controller's heartbeat is on this PLC")
