"""`runs` and `report`."""

from shedctl.cli.shared import DEFAULT_DATA, Data, Json, RunId, print_json


def runs(data: Data = DEFAULT_DATA, json: Json = False) -> None:
    """List the stored runs, newest first."""
    from controller.records.store import DATABASE_NAME, Store

    listed = []
    if (data / DATABASE_NAME).exists():
        with Store(data) as store:
            listed = store.runs()
    if json:
        print_json(listed)
        return
    from shedctl.cli.display import console, table, verdict_text

    rows = table("Run", "Verdict", "Sequence", "Vehicle", "Station")
    for run in listed:
        station = run["station"] + (" (simulated)" if run["simulated"] else "")
        verdict = verdict_text(run["verdict"])
        rows.add_row(run["run_id"], verdict, run["sequence"], run["vehicle"], station)
    console().print(rows if listed else f"{data} holds no runs.")


def report(run: RunId, data: Data = DEFAULT_DATA) -> None:
    """Write a run's HTML report, and print its path."""
    from controller.records.report import write_report
    from controller.records.store import Store

    with Store(data, create=False) as store:
        print(write_report(store.record(run), data))
