"""`calibration`. The command that shows when each calibration is due."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import (
    DEFAULT_DATA,
    FAILED,
    PASSED,
    Data,
    Json,
    Operator,
    operator_name,
    print_json,
    require_one_cell,
)
from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.controller.results.calibration_status import CalibrationStatus


def calibration(
    station: Annotated[Path | None, typer.Option(metavar="FILE", help="The station file.")] = None,
    sim: Annotated[
        bool, typer.Option("--sim", help="Show the simulated cell that `run --sim` uses.")
    ] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    repaired: Annotated[
        str | None,
        typer.Option(metavar="WHAT", help="Record a repair, which makes both calibrations due."),
    ] = None,
    operator: Operator = None,
) -> None:
    """Show when each calibration was passed and is next due. Exits with 1 if one is overdue."""
    from datetime import UTC, datetime

    from shedctl.controller.records.store import DATABASE_NAME, Store
    from shedctl.controller.results.calibration_status import calibration_status, note_repair
    from shedctl.controller.settings.station import load_station
    from shedctl.hil.bench.transport import STATION_NAME

    require_one_cell(station, sim)
    if repaired is not None and not repaired.strip():
        raise BadInput("--repaired: is empty; say what was done")
    loaded = load_station(station) if station else None
    name, now = loaded.settings.name if loaded else STATION_NAME, datetime.now(UTC)
    simulated = not loaded or loaded.is_simulated()
    with Store(data if repaired or (data / DATABASE_NAME).exists() else None) as store:
        if repaired:
            note_repair(store, name, repaired.strip(), operator_name(operator), now)
        enclosure = loaded.settings.enclosure if loaded else None
        status = calibration_status(store, name, now, simulated=simulated, enclosure=enclosure)
    if json:
        print_json({"station": name, "simulated": simulated, **status.as_dict()})
    else:
        _show(status)
    raise typer.Exit(FAILED if any(due.overdue for due in status.calibrations) else PASSED)


def _show(status: "CalibrationStatus") -> None:
    from shedctl.cli.display import console, table, verdict_text

    out = console()
    dues = table("Calibration", "Interval", "Last passed", "Next due", "")
    for due in status.calibrations:
        undated = "now" if due.overdue else "after its first run"
        dues.add_row(
            due.procedure,
            due.interval,
            f"{due.last_passed:%Y-%m-%d}" if due.last_passed else "never",
            f"{due.next_due:%Y-%m-%d}" if due.next_due else undated,
            f"OVERDUE: {due.overdue}" if due.overdue else "",
        )
    out.print(dues)
    if not status.recoveries:
        return
    trend = table("Propane check", "Verdict", "Recovery", "Retention", "Run")
    for check in status.recoveries:
        errors = (f"{pct:+.2f} %" for pct in (check.recovery_error_pct, check.retention_error_pct))
        trend.add_row(f"{check.utc:%Y-%m-%d}", verdict_text(check.verdict), *errors, check.run_id)
    slope = status.recovery_trend_pct_per_year
    moving = "" if slope is None else f", and moves by {slope:+.2f} % a year"
    out.print("", trend, "", sep="\n")
    out.print(f"Recovery is out by {status.recovery_bias_pct:+.2f} % on average{moving}.")
