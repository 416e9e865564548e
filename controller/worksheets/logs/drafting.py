"""A log, made into the draft of a record: its sequence, its station, its phases and its samples."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from shedctl.controller.planning.sequence import Sequence, parse_sequence
from shedctl.controller.records import events
from shedctl.controller.settings.station import StationSettings
from shedctl.controller.steps.logs.log import Log, Stretch
from shedctl.controller.steps.phase import END
from shedctl.controller.steps.procedure import Procedure
from shedctl.controller.steps.setup import Setup
from shedctl.controller.worksheets.logs.log_file import Logged
from shedctl.controller.worksheets.logs.own_records import Told
from shedctl.controller.worksheets.logs.preparation import figures_shown, with_slow_values_at
from shedctl.controller.worksheets.logs.timeline import rows_to_keep, transitions
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.toml_settings import validate

_FASTEST_S, _SLOWEST_S = 0.01, 1.0
"""What a station's `scan` may be."""
_TAKEN = ("-reading", "dispense", "hold")


@dataclass(frozen=True)
class Draft:
    sequence: Sequence
    station: StationSettings
    log: Log
    """Only the rows that are to be stored."""
    told: list[Told]
    assumed: list[str] = field(default_factory=list)
    interval_s: float = 0.0


def from_an_outside_log(
    logged: Logged, log: Log, sequence: Sequence, station: StationSettings
) -> Draft:
    """`log` is the part of what was logged that the user has chosen."""
    [(procedure, options)] = sequence.steps
    assert procedure.in_a_log
    table = station.model_dump(mode="json", exclude_none=True, exclude={"not_fitted"})
    table["scan"] = f"{min(max(log.interval_s, _FASTEST_S), _SLOWEST_S)} s"
    table["instrument"] = figures_shown(logged, log, station)
    if table["fid"].pop("span_gases"):  # A log does not say which bottle was flowing.
        log = replace(log, knows_span_gas=False)
    station = validate(StationSettings, table, log.source)
    setup = Setup(station, sequence.vehicle, options, frozenset(log.values))
    found = procedure.in_a_log(log, setup)

    setup = replace(setup, options=options.model_copy(update=found.options))
    flags = (*sequence.flags, *found.flags)
    sequence = replace(sequence, steps=((procedure, setup.options),), flags=flags)
    log = with_slow_values_at(log, [at for name, at in found.phases if name.endswith("-reading")])
    dense = {phase.name for phase in procedure.phases(setup) if phase.dense}
    keep = rows_to_keep(log, found.phases, dense)
    values = {name: column[keep] for name, column in log.values.items()}
    kept = Log(log.source, log.t_s[keep], log.rows[keep], values)
    assumed = [*found.not_checked, *(f"`{name}`, which was typed in" for name in logged.constants)]
    return Draft(sequence, station, kept, transitions(found.phases), assumed, log.interval_s)


def from_our_own_run(
    log: Log,
    told: list[Told],
    procedure: Procedure,
    changes: tuple[Mapping[str, Any], Mapping[str, Any]],
    station: StationSettings,
) -> Draft:
    """Draft one of shedctl's own runs, using the phases on its record.

    The steps before the chosen one are judged too, since it may rest on them. `changes` are to the
    vehicle, and to the step's options.
    """
    header, moves = told[0].detail, [each for each in told if each.kind == events.TRANSITION]
    steps = [dict(step) for step in header["sequence"]["step"]]
    begun = {move.detail["step"] for move in moves if move.detail["phase"]}
    ours = [n for n, step in enumerate(steps) if step["procedure"] == procedure.name and n in begun]
    if not ours:
        ran = ", ".join(steps[index]["procedure"] for index in sorted(begun))
        raise BadInput(f"{log.source}: holds no {procedure.name}, but {ran}; check --procedure")
    steps[ours[-1]] |= changes[1]
    table = {"vehicle": header["sequence"]["vehicle"] | dict(changes[0]), "step": steps}
    sequence = parse_sequence(table, header["name"])
    judged = [
        each for each in told if each.kind == events.STEP_JUDGED and each.detail["step"] == ours[-1]
    ]
    ending = next((each.detail for each in told if each.kind == events.RUN_ENDED), {})
    if not (judged and judged[0].detail["results"]):
        why = ending.get("reason") or "it has not ended"
        raise BadInput(f"{log.source}: its {procedure.name} has no last reading: {why}")
    last = next(n for n, m in enumerate(moves) if _place(m) == (ours[-1], END))
    left = moves[last]._replace(detail=moves[last].detail | {"to": "idle", "phase": None})
    if log.t_s[0] > moves[0].t_s + _SLOWEST_S or log.t_s[-1] < left.t_s:
        raise log.problem("some of the run's samples are missing; export it again")
    resumed = [each for each in told if each.kind == events.RUN_RESUMED and each.t_s <= left.t_s]
    kept = sorted([*resumed, *moves[: last + 1], left], key=lambda each: each.t_s)
    flags = tuple(header["flags"])
    sequence = replace(sequence, steps=sequence.steps[: ours[-1] + 1], flags=flags)
    return Draft(sequence, station, log, kept, list(_against_the_run(told)))


def _place(move: Told) -> tuple[int | None, str | None]:
    return move.detail["step"], move.detail["phase"]


def _against_the_run(told: list[Told]) -> Iterator[str]:
    """An entry for `not_checked` if the run itself ended as neither a pass nor a failure.

    What ended a run may not show in its samples, so they must not turn it into a pass.
    """
    verdicts = (events.RUN_ENDED, events.VERDICT_REVISED)
    last = [{"verdict": None}, *(each.detail for each in told if each.kind in verdicts)][-1]
    if last["verdict"] not in ("pass", "fail"):
        yield f"why the run itself is {last['verdict'] or 'unfinished'}"


def rows_taken(draft: Draft) -> Iterator[dict[str, Any]]:
    """The rows used for the last step's readings, and for its fill or its hold."""
    moves = [each for each in draft.told if each.kind == events.TRANSITION]
    for move, following in pairwise(moves):
        step, phase = _place(move)
        if step == len(draft.sequence.steps) - 1 and (phase or "").endswith(_TAKEN):
            first, last = draft.log.row_numbers(Stretch(move.t_s, following.t_s))
            times = {"from_s": move.t_s, "to_s": following.t_s}
            yield {"phase": phase, "first_row": first, "last_row": last, **times}
