"""`hil campaign` and `hil replay`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import (
    DEFAULT_DATA,
    FAILED,
    PASSED,
    Data,
    Json,
    MapFile,
    PlantChanges,
    print_json,
    settings_given,
)
from shedctl.cli.splitting import Dask, Jobs, ProgressLine, Shard, share_of, workers
from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.hil.campaign.random_trials import OwnSequence

OwnFile = Annotated[
    str | None,
    typer.Option("--sequence", metavar="FILE", help="Run this sequence in every seed."),
]


def _own(sequence: str | None, changes: list[str] | None) -> "OwnSequence | None":
    from shedctl.hil.campaign.random_trials import OwnSequence

    if sequence is None:
        if changes:
            raise BadInput("--set: goes with --sequence; without that, each seed draws its plant")
        return None
    # A scenario that is written out finds the file from any folder.
    name = str(Path(sequence).resolve()) if Path(sequence).is_file() else sequence
    return OwnSequence(name, settings_given("--set", changes))


def campaign(
    seeds: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many seeds to run. Each seed is one run.")
    ],
    first_seed: Annotated[int, typer.Option(min=0, metavar="N")] = 0,
    shard: Shard = "1/1",
    jobs: Jobs = None,
    dask: Dask = None,
    map_file: MapFile = None,
    sequence: OwnFile = None,
    changes: PlantChanges = None,
    json: Json = False,
) -> None:
    """Make many runs with random faults. Each seed also picks a vehicle and a sequence."""
    from shedctl.hil.campaign.runner import run_campaign
    from shedctl.hil.scenarios.findings import Findings

    given = [("--map", map_file), ("--sequence", sequence), *(("--set", c) for c in changes or ())]
    same = "".join(f" {flag} {shlex.quote(str(value))}" for flag, value in given if value)

    def tell(seed: int, findings: Findings) -> None:
        for checker, detail in findings.violations:
            progress.say(f"seed {seed}: {checker}: {detail}; see `shedctl hil replay {seed}{same}`")

    wanted, own = share_of(range(first_seed, first_seed + seeds), shard), _own(sequence, changes)
    with workers(jobs, dask) as where, ProgressLine("seeds") as progress:
        tally = run_campaign(wanted, where, map_file, tell, own, progress)
    if json:
        print_json(vars(tally))
    else:
        for title, counts in (
            ("Verdicts", tally.verdicts),
            ("Interlocks and faults", tally.interlocks_hit),
            ("Known limits met", tally.known_limits),
        ):
            print(title, *(f"{count:8d}  {name}" for name, count in counts.most_common()), sep="\n")
        for name in tally.wrong_passes_not_checked:
            print(f"Wrong passes were not checked for `{name}`: the bench does not know its truth.")
        hours = f"{tally.simulated_hours:,.0f} simulated hours"
        print(f"{tally.seeds} seeds, {hours}, {len(tally.violations)} violations")
    raise typer.Exit(FAILED if tally.violations else PASSED)


def replay(
    seed: Annotated[int, typer.Argument(min=0)],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            dir_okay=False,
            help="Write the scenario here, even if it shows no violation.",
        ),
    ] = None,
    map_file: MapFile = None,
    sequence: OwnFile = None,
    changes: PlantChanges = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Run one seed again. If it breaks a rule, write a small scenario that shows it."""
    import tomli_w

    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.campaign.random_trials import draw_scenario
    from shedctl.hil.campaign.runner import examine_table, shrink
    from shedctl.hil.scenarios.scenario_file import parse_scenario
    from shedctl.hil.scenarios.suite import run_scenario
    from shedctl.plc_maps.maps.cell_map import load_map

    path = out or data / f"seed-{seed}.scenario.toml"
    with Transport("memory", load_map(map_file) if map_file else None) as transport:
        table = draw_scenario(transport, seed, _own(sequence, changes))
        scenario = parse_scenario(table, path)
        result = run_scenario(transport, scenario, data)
        summary = result.findings.summary
        print(f"Seed {seed}: {table['sequence']}", *scenario.trial.faults, sep="\n  with ")
        print(f"{summary['verdict']}: {summary['reason'] or 'no cause'}")
        print(f"trace_sha256 {summary['trace_sha256']}")
        if result.failures:
            print(*result.failures, f"Report: {result.report}", sep="\n")
            broken = result.findings.violations[0].checker
            table = shrink(table, lambda t: broken in dict(examine_table(transport, t).violations))
        else:
            print(
                "No checker was broken.",
                *(f"Known limit: {n}" for n in result.findings.known_limits),
            )
    if result.failures or out:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(table), encoding="utf-8")
        print(f"Scenario: {path}")
    raise typer.Exit(FAILED if result.failures else PASSED)
