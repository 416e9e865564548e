"""A run's events, in words."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from shedctl.controller.records import events
from shedctl.controller.records.record import Record, StoredEvent
from shedctl.controller.results.pages import figure
from shedctl.plc_maps.files.toml_settings import flatten


class Line(NamedTuple):
    t_s: float
    utc: str
    text: str
    notable: bool
    """True for any event other than an ordinary change of phase or of outputs."""
    outputs: str = ""


def event_log(record: Record) -> Iterator[Line]:
    """The lines of the log. Switches are listed with their phase; set points are in the plots."""
    later = {event.number for event in record.later_entries}
    switched = {
        event.t_s: _switches(event.detail)
        for event in record.events
        if event.kind == events.OUTPUTS
    }
    told = [e for e in record.events if e.kind not in (events.OUTPUTS, events.TRUTH)]
    transitions_s = {event.t_s for event in told if event.kind == events.TRANSITION}
    for event in record.events:
        if event.kind == events.TRANSITION:
            yield Line(event.t_s, event.utc, _transition(event), False, switched.pop(event.t_s, ""))
        elif event.kind == events.OUTPUTS:
            if event.t_s not in transitions_s and switched[event.t_s]:
                yield Line(event.t_s, event.utc, "", False, switched[event.t_s])
        elif event.kind != events.TRUTH:
            prefix = "Later entry. " if event.number in later else ""
            yield Line(event.t_s, event.utc, prefix + describe(event), True)


def _switches(changes: dict[str, Any]) -> str:
    moved = (item for item in changes.items() if isinstance(item[1], bool))
    return ", ".join(f"{name} {'on' if on else 'off'}" for name, on in moved)


def _transition(event: StoredEvent) -> str:
    detail = event.detail
    state = detail["to"].removeprefix("running_")
    place = f"{detail['step'] + 1}: {detail['phase']}" if detail["phase"] else state
    unusual = detail["trigger"] in ("timeout", "void", "fault", "purge", "again")
    return f"{place} (after: {detail['trigger']})" if unusual else str(place)


def _impinger_sample(row: dict[str, Any]) -> str:
    """One impinger sample in words, for 86.155-98(m)(1). Steps count from 1, as on the form."""
    return (
        "step {step}, {reading}: {volume_ft3:g} ft³ at {temperature_f:g} °F left"
        " {first_ug_per_ml:g} µg/mL in {first_ml:g} mL, then {second_ug_per_ml:g} µg/mL in"
        " {second_ml:g} mL"
    ).format(step=row["step"] + 1, reading=row["reading"], **row["sample"])


def describe(event: StoredEvent) -> str:
    detail = event.detail
    because = f": {detail['reason']}" if detail.get("reason") else ""
    by = f" by {detail['operator']}" if detail.get("operator") else ""
    match event.kind:
        case events.RUN_STARTED:
            return f"Started{by}"
        case events.RUN_RESUMED:
            return f"Resumed after a restart, with a gap of {detail['gap_s']:.0f} s"
        case events.OUTAGE:
            return f"The soak went on through a gap of {detail['gap_s']:.0f} s: {detail['cause']}"
        case events.HANDED_OVER:
            return f"Left to the PLC, as the service was stopped by {detail['by']}"
        case events.APPROVED:
            return f"Approved as {detail['verdict']}{by}"
        case events.CONFIRMED:
            return f"“{detail['prompt']}” confirmed{by or ' by the input ' + detail['signal']}"
        case events.STEP_JUDGED:
            return f"Step {detail['step'] + 1} judged {detail['verdict']}{because}"
        case events.TRIP:
            return f"Trip ({detail['name']}): {detail['cause']}"
        case events.ABORT:
            return f"Aborted{by}{because}"
        case events.RUN_ENDED:
            safe = f" The safe values were {'' if detail['left_safe'] else 'NOT '}confirmed."
            return f"Ended as {detail['verdict']}{because}." + safe * (
                detail["left_safe"] is not None
            )
        case events.VERDICT_REVISED:
            return f"Verdict changed to {detail['verdict']}{by}{because}"
        case events.IMPINGERS:
            return f"Impingers{by}: {'; '.join(map(_impinger_sample, detail['samples']))}"
    facts = (f"{k} = {figure(value)}" for k, value in flatten(detail).items() if k != "operator")
    return f"{event.kind.replace('_', ' ').capitalize()}{by}: {'; '.join(facts)}"
