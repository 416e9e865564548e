"""Sensors that stop answering, and commands that are not obeyed."""

import math
from dataclasses import replace

from shedctl.controller.safety.interlocks.scan import Scan
from shedctl.controller.settings.station import Station
from shedctl.plc_maps.signals import Feedback, Value, describe_value

UNKNOWN_FOR_S = 2.0


class InputLost:
    def __init__(self, station: Station) -> None:
        self._points = station.map.points
        self._since_s: dict[str, float] = {}

    def check(self, scan: Scan) -> str | None:
        inputs = scan.inputs
        unknown = [name for name in scan.duty.inputs if inputs[name] is None]
        if not (unknown or self._since_s) or scan.dead_links:
            return None
        self._since_s = {name: self._since_s.get(name, scan.now_s) for name in unknown}
        for name, since_s in self._since_s.items():
            if scan.now_s - since_s >= UNKNOWN_FOR_S:
                place = self._points[name].place
                return f"{place} has had no good value for {UNKNOWN_FOR_S:g} s; check the sensor"
        return None


class NotConfirmed:
    def __init__(self, station: Station) -> None:
        self._points = station.map.points
        self._feedbacks = [
            (output, feedback.input, replace(feedback, timeout_s=_timeout_s(feedback, station)))
            for output, feedback in station.map.feedbacks.items()
        ]
        self._waiting: dict[str, tuple[Value, float]] = {}

    def check(self, scan: Scan) -> str | None:
        if scan.dead_links or not scan.heartbeat.owns_cell:
            self._waiting = {}
            return None
        inputs, outputs, cause = scan.inputs, scan.outputs, None
        waiting = {}
        for output, proof, feedback in self._feedbacks:
            commanded = outputs[output]
            if inputs[proof] is commanded or feedback.is_met(commanded, inputs):
                continue
            wait = self._waiting.get(output)
            waiting[output] = wait = (
                wait if wait and wait[0] is commanded else (commanded, scan.now_s)
            )
            if scan.now_s - wait[1] >= feedback.timeout_s and not cause:
                cause = (
                    f"`{output}` {'on' if commanded else 'off'} not confirmed within "
                    f"{feedback.timeout_s:g} s: {self._points[proof].place} is "
                    f"{describe_value(inputs[proof])}; {feedback.advice}"
                )
        self._waiting = waiting
        return cause


def _timeout_s(feedback: Feedback, station: Station) -> float:
    """The feedback's time-out: half for the equipment, and the rest extended for a slow sensor."""
    sensor = station.settings.sensors.get(feedback.input)
    settling_s = sensor.settling_s(1.0, within=0.02) if sensor else 0.0
    return max(feedback.timeout_s, math.ceil(feedback.timeout_s / 2 + settling_s))
