"""`impingers`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from shedctl.cli.shared import (
    DEFAULT_DATA,
    Data,
    Json,
    Operator,
    RunId,
    exit_status,
    operator_name,
    print_json,
)


def impingers(
    run: RunId,
    file: Annotated[
        Path | None, typer.Argument(help="The laboratory's results. Without it, print the form.")
    ] = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    operator: Operator = None,
) -> None:
    """Enter the impinger results of a pending run, and judge it. Exits as `run` does."""
    from controller.impingers import enter_impingers, form
    from controller.records.report import write_report
    from controller.records.store import Store
    from shedctl.cli.display import show_summary

    with Store(data, create=False) as store:
        record = store.record(run)
        if file is None:
            print(form(record), end="")
            return
        enter_impingers(store, record.run_id, file, operator_name(operator))
        record = store.record(record.run_id)
        summary = record.summary()
        print_json(summary) if json else show_summary(summary)
        print(f"Report: {write_report(record, data)}", file=sys.stderr if json else sys.stdout)
    raise typer.Exit(exit_status(summary["verdict"]))
