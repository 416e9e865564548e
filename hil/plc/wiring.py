"""The rules of wiring: each signal gets to its own place and no other, at its right scale."""

from collections.abc import Callable, Mapping

from shedctl.controller.commissioning.script import Scans
from shedctl.hil.plc.probe import SETTLING_S, Broken, Probe
from shedctl.plc_maps import signals as s
from shedctl.plc_maps.signals import Value, describe_value

_MOST_FAULTS = 6
"""Stop after this many. Each costs a time-out, and so many usually have one common cause."""
_HEARTBEATS = (32_767, 32_768, 65_535, 1, 0)
_ECHO_S = 0.5


def inputs(probe: Probe) -> Scans[str]:
    faults: dict[str, str] = {}
    trials: list[dict[str, Value]] = [{}]
    trials += [{name: level} for name in probe.sensors for level in probe.levels[name].probes]
    fallible = [name for name in probe.sensors if probe.levels[name].can_carry(None)]
    slowest_s = 0.0
    for trial in [*trials, dict.fromkeys(fallible)]:
        put = probe.put(trial)

        def misread(put: Mapping[str, Value] = put) -> list[str]:
            unjudged = (name for name in probe.sensors if name not in faults)
            return [n for n in unjudged if not probe.levels[n].agree(probe.inputs[n], put[n])]

        slowest_s = max(slowest_s, (yield from _settled(probe, misread, {})))
        for name in misread():
            moved = f"`{next(iter(trial))}` at {_told(trial)}" if len(trial) == 1 else ""
            cause = f", with {moved}" if moved and name not in trial else ""
            faults[name] = (
                f"`{name}` reads {_shown(probe.inputs[name])}, not {_shown(put[name])}{cause}"
            )
        if len(faults) >= _MOST_FAULTS:
            break
    _conclude(faults)
    return f"{len(probe.sensors)} inputs, each by itself; the slowest took {slowest_s:.2f} s"


def outputs(probe: Probe) -> Scans[str]:
    faults: dict[str, str] = {}
    setpoint = s.TEMPERATURE_SETPOINT
    trials: list[dict[str, float]] = [{}]
    for name in probe.actuators:
        trials += [{name: level} for level in probe.levels[name].probes]
        if name == setpoint and probe.mapped[name].offset == 0:
            trials.append({name: 0.0})
    slowest_s, setpoint_f = 0.0, probe.safe.get(setpoint)
    for trial in trials:
        wanted = dict(trial)
        if setpoint_f := trial.get(setpoint, probe.safe.get(setpoint)) or setpoint_f:
            wanted[setpoint] = setpoint_f

        def astray(wanted: Mapping[str, float] = wanted) -> list[str]:
            return probe.astray(wanted)

        if trial.get(setpoint) == 0:  # Nothing should change, so give a change the time to show.
            yield from probe.hold(trial, _ECHO_S)
        slowest_s = max(slowest_s, (yield from _settled(probe, astray, trial)))
        for name in astray():
            cause = f"`{next(iter(trial))}` commanded {_told(trial)}" if trial else "safe commands"
            faults[name] = f"terminal `{name}` is {_shown(probe.terminal(name))}, with {cause}"
            probe.miswired.add(name)
        if len(faults) >= _MOST_FAULTS:
            break
    _conclude(faults)
    return f"{len(probe.actuators)} outputs, each by itself; the slowest took {slowest_s:.2f} s"


def echo(probe: Probe) -> Scans[str]:
    slowest_s = 0.0
    for heartbeat in _HEARTBEATS:
        probe.heartbeat = heartbeat
        took_s = yield from probe.until(
            lambda: probe.inputs[s.HEARTBEAT_ECHO] == probe.heartbeat, {}, _ECHO_S, beating=False
        )
        if took_s is None:
            seen = _shown(probe.inputs[s.HEARTBEAT_ECHO])
            raise Broken(f"{_ECHO_S:g} s after a heartbeat of {heartbeat}, the echo is {seen}")
        slowest_s = max(slowest_s, took_s)
    return f"heartbeats from 0 to 65,535 came back within {slowest_s:.2f} s"


def _settled(
    probe: Probe, wrong: Callable[[], list[str]], levels: Mapping[str, float]
) -> Scans[float]:
    """Wait until nothing is wrong in two scans in a row, and return how long it took.

    One scan is not enough, since the effect of a crossed wire may arrive a little later.
    """
    right: list[bool] = []

    def is_settled() -> bool:
        right.append(not wrong())
        return right[-2:] == [True, True]

    took_s = yield from probe.until(is_settled, levels, SETTLING_S)
    return (took_s or SETTLING_S) - probe.station.settings.scan


def _conclude(faults: Mapping[str, str]) -> None:
    if faults:
        more = ["the rest were not tried"] * (len(faults) >= _MOST_FAULTS)
        raise Broken("; ".join([*list(faults.values())[:_MOST_FAULTS], *more]))


def _told(trial: Mapping[str, Value]) -> str:
    return _shown(next(iter(trial.values())))


def _shown(value: Value) -> str:
    return describe_value(value) if value is None or isinstance(value, bool) else f"{value:.6g}"
