"""`hil run` and `hil bench`, and the group that holds the other `hil` commands."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from shedctl.cli import campaign, sweep
from shedctl.cli.options import DEFAULT_DATA, FAILED, PASSED, Data, Json, MapFile, print_json
from shedctl.cli.rig import JunitFile, RigFile, fault, plc
from shedctl.plc_maps.files.problems import BadInput, suggest

if TYPE_CHECKING:
    from collections.abc import Iterator

    from shedctl.hil.bench.rig import Rig
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.scenarios.junit import Case
    from shedctl.hil.scenarios.scenario_file import Scenario
    from shedctl.hil.scenarios.suite import Result

app = typer.Typer(help="Try to break the controller on the simulated cell.", no_args_is_help=True)


@app.command()
def run(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SCENARIO",
            help="Files, folders or shipped names. The default is every shipped scenario.",
        ),
    ] = None,
    transport_name: Annotated[
        str, typer.Option("--transport", help="memory, modbus, opcua or split.")
    ] = "memory",
    tier: Annotated[
        Literal["all", "virtual", "real-time"],
        typer.Option(help="Run only the scenarios in virtual time, or those in real time."),
    ] = "all",
    map_file: MapFile = None,
    rig_file: RigFile = None,
    junit: JunitFile = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Run scenarios. The report of each that fails is kept under --data.

    On a rig they all run in real time, one by one, and every record is kept.
    """
    from shedctl.hil.bench.rig import load_rig
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.scenarios.junit import write_junit
    from shedctl.hil.scenarios.scenario_file import find_scenarios
    from shedctl.hil.scenarios.suite import fitting, load_all
    from shedctl.plc_maps.maps.cell_map import load_map

    if rig_file and (map_file or transport_name != "memory"):
        raise BadInput(
            "--rig: its station gives the map and the links; remove --map and --transport"
        )
    rig = load_rig(rig_file) if rig_file else None
    cell_map = rig.station.map if rig else load_map(map_file) if map_file else None
    cases: list[Case] = []
    with Transport(transport_name, cell_map) as transport:
        found = find_scenarios(scenarios or [])
        paths = fitting(transport, found) if map_file and not scenarios else found
        if left_out := len(found) - len(paths):
            print(f"Leaving out {left_out} that need signals which the map lacks.", file=sys.stderr)
        loaded = load_all(transport, paths or found, rig)
        chosen = [s for s in loaded if tier in ("all", "real-time" if s.real_time else "virtual")]
        if not chosen:
            raise BadInput(f"--tier: none of these scenarios is {tier}; leave it out")
        if junit:
            # A bad path shows now, and an old pass cannot stand for a run that is cut short.
            write_junit([], junit)
        if rig and not scenarios and tier != "real-time":
            print(
                "All of them take days on a rig; --tier real-time takes minutes.", file=sys.stderr
            )
        if rig:
            cases += _on_rig(transport, chosen, data, rig)
        else:
            cases += _on_simulator(transport, chosen, data)
    if junit:
        write_junit(cases, junit)
    failed, skipped = sum(bool(c.failure) for c in cases), sum(bool(c.skipped) for c in cases)
    counts = f"{len(cases) - failed - skipped} passed, {failed} failed"
    print(f"{counts}, {skipped} skipped" if skipped else counts)
    raise typer.Exit(FAILED if failed else PASSED)


def _on_simulator(
    transport: "Transport", scenarios: "list[Scenario]", data: Path
) -> "Iterator[Case]":
    from shedctl.hil.scenarios.suite import run_scenarios, why_not_on_this_host

    yield from (_skipped(s, why) for s in scenarios if (why := why_not_on_this_host(s)))
    possible = [scenario for scenario in scenarios if not why_not_on_this_host(scenario)]
    yield from map(_shown, run_scenarios(transport, possible, data))


def _on_rig(
    transport: "Transport", scenarios: "list[Scenario]", data: Path, rig: "Rig"
) -> "Iterator[Case]":
    from shedctl.hil.scenarios.suite import run_scenario, why_not_on_rig

    for scenario in sorted(scenarios, key=lambda scenario: not scenario.real_time):
        if why := why_not_on_rig(transport, scenario, rig):
            yield _skipped(scenario, why)
        else:
            print(f"Running {scenario.name} in real time.", file=sys.stderr)
            yield _shown(run_scenario(transport, scenario, data, rig))


def _skipped(scenario: "Scenario", why: str) -> "Case":
    from shedctl.hil.scenarios.junit import Case

    print(f"{'skipped':<8}{scenario.name}: {why}", flush=True)
    return Case(scenario.name, skipped=why)


def _shown(result: "Result") -> "Case":
    from shedctl.hil.scenarios.junit import Case

    verdict = result.findings.summary["verdict"]
    print(f"{'FAILED' if result.failures else 'ok':<7}{result.name} ({verdict})", flush=True)
    for line in result.complaint:
        print(f"       {line}")
    return Case(result.name, result.took_s, result.complaint)


app.command()(plc)
app.command()(fault)
app.command()(campaign.campaign)
app.command()(campaign.replay)
app.command()(sweep.sweep)
app.command()(sweep.repeat)


@app.command()
def bench(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...",
            help="scans and help if absent; or campaign, sweep, whole-sweep, punctuality, length, "
            "archive, storage, all.",
        ),
    ] = None,
    rounds: Annotated[
        int,
        typer.Option(
            min=1, metavar="N", help="How many rounds to run. Each figure is their median."
        ),
    ] = 3,
    json: Json = False,
) -> None:
    """Measure shedctl's speed. A missed target is shown, but the command does not fail."""
    from shedctl.cli.display import console, table
    from shedctl.fast import compiled_modules
    from shedctl.hil.benchmarks.catalogue import BENCHMARKS, QUICK, as_document

    known = [*BENCHMARKS, "all"]
    if unknown := [name for name in names or () if name not in known]:
        raise BadInput(*(f"{name}: is no benchmark; {suggest(name, known)}" for name in unknown))
    figures = []
    for name in BENCHMARKS if "all" in (names or ()) else names or QUICK:
        print(f"Timing {name}, {'compiled' if compiled_modules() else 'plain'}", file=sys.stderr)
        figures += BENCHMARKS[name](rounds)
    if json:
        print_json(as_document(figures))
        return
    rows = table("Measure", "Figure", "Baseline", "Ratio", "Target")
    for figure in figures:
        rows.add_row(*figure.cells())
    console().print(rows)
