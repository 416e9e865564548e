"""`judge`. The command that judges another system's log."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shedctl.cli.options import (
    DEFAULT_DATA,
    Data,
    Json,
    Operator,
    as_in_a_file,
    key_values,
    operator_name,
    settings_given,
)
from shedctl.plc_maps.files.problems import BadInput
from shedctl.plc_maps.files.text import printable

if TYPE_CHECKING:
    from shedctl.controller.records.record import Record
    from shedctl.controller.records.store import Store

Pairs = list[str] | None


def judge(
    log: Annotated[
        str,
        typer.Argument(
            metavar="FILE|RUN", help="A CSV or xlsx file, or a run that `watch` recorded."
        ),
    ],
    procedure: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="pressure-check, background, refuelling, hot-soak, soak or diurnal.",
        ),
    ],
    station_file: Annotated[
        Path | None,
        typer.Option(
            "--station",
            metavar="FILE",
            help="The cell's station file. Its equipment is not contacted.",
        ),
    ] = None,
    volume: Annotated[
        str | None,
        typer.Option(
            metavar="QUANTITY",
            help='In place of --station: the enclosure\'s volume, such as "2000 ft3".',
        ),
    ] = None,
    column: Annotated[
        Pairs,
        typer.Option(
            metavar="SIGNAL=HEADING", help="Say which column holds a signal. May be repeated."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="TIME", help="The time in the log at which the test begins."
        ),
    ] = None,
    end: Annotated[
        str | None,
        typer.Option("--to", metavar="TIME", help="The time in the log at which the test ends."),
    ] = None,
    vehicle: Annotated[
        Pairs, typer.Option(metavar="KEY=VALUE", help="Set a key of [vehicle]. May be repeated.")
    ] = None,
    option: Annotated[
        Pairs,
        typer.Option(metavar="KEY=VALUE", help="Set an option of the procedure. May be repeated."),
    ] = None,
    operator: Operator = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Judge a log that another system wrote. It gets the same checks as our own runs."""
    from shedctl.cli.outcome import show_outcome
    from shedctl.controller.records.store import DATABASE_NAME, Store
    from shedctl.controller.settings.station import load_station
    from shedctl.controller.worksheets.logs.judge import Request, draft_of, judge_into

    if (station_file is None) == (volume is None):
        raise BadInput('say which enclosure: give either --station FILE or --volume "2000 ft3"')
    request = Request(
        procedure,
        load_station(station_file, to_drive=False) if station_file else None,
        volume,
        operator_name(operator),
        {name.lower(): heading for name, heading in key_values("--column", column).items()},
        start,
        end,
        settings_given("--vehicle", vehicle),
        {key: as_in_a_file(text) for key, text in key_values("--option", option).items()},
    )
    path = Path(log)
    is_run = not (path.suffix or path.exists()) and (data / DATABASE_NAME).exists()
    with ExitStack() as stack:
        source = _recorded(stack.enter_context(Store(data)), log) if is_run else path
        draft, header = draft_of(source, request)
    with Store(data) as store:
        record = judge_into(store, draft, header)
        _show_what_was_taken(header["outside_log"], to_stderr=json)
        status = show_outcome(record, data, json)
    raise typer.Exit(status)


def _recorded(store: "Store", run_id: str) -> "Record":
    """The stored run to judge.

    `latest` skips the records that earlier judging has stored, so that it can be given again.
    """
    records = (store.record(run["run_id"]) for run in store.runs() if run_id == "latest")
    return next((each for each in records if not each.outside_log), None) or store.record(run_id)


def _show_what_was_taken(about: dict[str, Any], *, to_stderr: bool) -> None:
    columns = (f'{name} from "{heading}"' for name, heading in about["columns"].items())
    lines = [f"Columns: {', '.join(columns)}"] * bool(about["columns"])
    for taken in about["rows_taken"]:
        first, last = taken["first_row"], taken["last_row"]
        rows = f"row {first}" if first == last else f"rows {first} to {last}"
        lines.append(f"{taken['phase']}: {rows}, from {taken['from_s']:g} s")
    print(*map(printable, lines), sep="\n", file=sys.stderr if to_stderr else sys.stdout)
