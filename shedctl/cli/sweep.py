"""`hil sweep` and `hil repeat`."""

import sys
from pathlib import Path
from typing import Annotated, Any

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
from shedctl.cli.splitting import Dask, Jobs, ProgressLine, Shard, parse_shard, share_of, workers
from shedctl.plc_maps.files.problems import BadInput

_MOST_SHOWN = 20


def sweep(
    sequences: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SEQUENCE", help="What to sweep. The default is every shipped procedure."
        ),
    ] = None,
    shard: Shard = "1/1",
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Try only this kind of fault, or this signal. May be repeated."
        ),
    ] = None,
    jobs: Jobs = None,
    dask: Dask = None,
    map_file: MapFile = None,
    changes: PlantChanges = None,
    data: Data = DEFAULT_DATA,
    json: Json = False,
) -> None:
    """Try every single fault, and look for wrong passes.

    Each fault is tried from every phase to every later one.
    A scenario that shows each wrong pass is kept under --data.
    """
    import tomli_w

    from shedctl.controller.planning.sequence import load_sequence
    from shedctl.controller.procedures import shipped_procedures
    from shedctl.hil.bench.faults import FAULTS
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.campaign.sweep import sweep as run_sweep
    from shedctl.plc_maps.files.problems import suggest
    from shedctl.plc_maps.maps.cell_map import load_map

    share = parse_shard(shard)
    cell_map = load_map(map_file) if map_file else Transport().map
    for name in set(only or ()) - (known := FAULTS.keys() | cell_map.signals.keys()):
        raise BadInput(f"--only: `{name}` is no kind of fault or signal; {suggest(name, known)}")
    loaded = [load_sequence(name) for name in sequences or shipped_procedures()]
    with workers(jobs, dask) as where, ProgressLine("parts") as progress:
        swept = run_sweep(
            loaded,
            cell_map,
            {"instruments": "typical"} | settings_given("--set", changes),
            shard=share,
            jobs=where,
            wanted=lambda fault: not only or fault["kind"] in only or fault.get("signal") in only,
            progress=progress,
        )
    for number, wrong in enumerate(swept.wrong_passes[:_MOST_SHOWN], 1):
        path = data / f"sweep-{number}.scenario.toml"
        data.mkdir(parents=True, exist_ok=True)
        path.write_text(tomli_w.dumps(wrong["scenario"]), encoding="utf-8")
        print(f"{wrong['detail']}; see {path}", file=sys.stderr)
    if json:
        print_json(vars(swept))
    else:
        print("Known limits met", *_counted(swept.known_limits), sep="\n")
        if swept.not_swept:
            print(f"Not swept, for want of a limit or a known truth: {', '.join(swept.not_swept)}")
        hours = f"{swept.simulated_hours:,.0f} simulated hours"
        print(f"{swept.cases:,} cases, {hours}, {len(swept.wrong_passes)} wrong passes")
    raise typer.Exit(FAILED if swept.wrong_passes else PASSED)


def repeat(
    sequence: Annotated[
        str, typer.Argument(help="A sequence file, a shipped sequence or one procedure.")
    ],
    seeds: Annotated[int, typer.Option(min=1, metavar="N", help="How many times to run the test.")],
    changes: PlantChanges = None,
    station_file: Annotated[
        Path | None,
        typer.Option(
            "--station",
            metavar="FILE",
            help="Simulate this station's cell. Its equipment is not contacted.",
        ),
    ] = None,
    scan: Annotated[str | None, typer.Option(help="The period of the scan.")] = None,
    shard: Shard = "1/1",
    jobs: Jobs = None,
    dask: Dask = None,
    json: Json = False,
) -> None:
    """Repeat a test with no faults. This shows whether the instruments are good enough."""
    from shedctl.controller.settings.station import load_station
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.campaign.repeat import repeat as run_repeat
    from shedctl.hil.campaign.repeat import trial_maker

    wanted = share_of(range(seeds), shard)
    station = load_station(station_file) if station_file else None
    trial = trial_maker(sequence, settings_given("--set", changes), scan, station)
    transport = Transport("memory", station.map if station else None)
    for warning in transport.plan(trial()).warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
    with workers(jobs, dask) as where, ProgressLine("runs") as progress:
        found = run_repeat(trial, transport.map, wanted, where, progress)
    if json:
        print_json(found)
        return
    print(f"Verdicts of {len(wanted)} runs", *_counted(found["verdicts"]), sep="\n")
    if found["causes"]:
        print("Causes", *_counted(found["causes"]), sep="\n")
    for result in found["results"]:
        print(
            "{procedure}: `{result}` is truly {truth:.4g} {unit}. The bias is {bias:+.2g} and the "
            "spread {spread:.2g}.\n  {within_uncertainty_pct:.1f} % of the runs were within their "
            "stated uncertainty, of about {uncertainty:.2g}.".format(**result)
        )


def _counted(counts: Any) -> list[str]:
    return [f"{count:8d}  {name}" for name, count in counts.most_common()]
