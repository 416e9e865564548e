"""`demo`, `run` and `reset`."""

import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shedctl.cli.options import (
    DEFAULT_DATA,
    Data,
    Json,
    Operator,
    PlantChanges,
    Scan,
    StationFile,
    StationToDrive,
    operator_name,
    print_json,
    require_one_cell,
    settings_given,
)
from shedctl.plc_maps.files.problems import BadInput

if TYPE_CHECKING:
    from shedctl.cli.progress import Progress
    from shedctl.controller.planning.plan import Plan
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.bench.trial import Trial

_DEMO_SCAN = "500 ms"
_DEMO_OPENING = """\
A simulated car takes the audit refuelling test in a simulated cell.
Half an hour of its time passes in seconds."""
_TO_TRY_NEXT = {
    "verify latest{data}": "check the record of this run",
    "hil run flame-out": "break the analyser in mid-test",
    "serve --sim --speed 20": "open the operator's console",
}


def demo(data: Data = DEFAULT_DATA) -> None:
    """Run the audit refuelling sequence on the simulated cell.

    The PLC is reached over Modbus, and the FID and the dispenser over OPC UA.
    """
    from shedctl.cli.outcome import show_outcome
    from shedctl.cli.progress import Progress
    from shedctl.controller.records.store import Store
    from shedctl.hil.bench.transport import Transport
    from shedctl.hil.bench.trial import Trial, prepare

    trial = Trial(*prepare("audit-refuelling", {"instruments": "typical"}), {"scan": _DEMO_SCAN})
    print(_DEMO_OPENING, file=sys.stderr)
    run_id = _on_simulator(trial, Transport("split"), data, Progress(is_brief=True))
    with Store(data) as store:
        status = show_outcome(store.record(run_id), data, json=False)
    program = "shedctl" if shutil.which("shedctl") else _as_it_was_started()
    flag = "" if data == DEFAULT_DATA else f' --data "{data}"'
    lines = {f"{program} {words.format(data=flag)}": why for words, why in _TO_TRY_NEXT.items()}
    print("\nTry next:")
    for line, why in lines.items():
        print(f"  {line:<{max(map(len, lines))}}  # {why}")
    raise typer.Exit(status)


def _as_it_was_started() -> str:
    """The command that started shedctl, for when it is not on the PATH, as after `make demo`."""
    program = Path(sys.argv[0])
    if program.stem == "__main__":
        return f"{sys.executable} -m shedctl"
    is_nearby = program.is_relative_to(Path.cwd()) and program.parent != Path.cwd()
    return str(program.relative_to(Path.cwd()) if is_nearby else program)


def run(
    sequence: Annotated[
        str, typer.Argument(help="A sequence file, a shipped sequence or one procedure.")
    ],
    station: StationToDrive = None,
    sim: Annotated[
        bool, typer.Option("--sim", help="Drive the simulator, in virtual time.")
    ] = False,
    data: Data = DEFAULT_DATA,
    json: Json = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the files and list the phases; move nothing.")
    ] = False,
    vehicle: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="Set a key of the sequence's [vehicle]."),
    ] = None,
    operator: Operator = None,
    transport: Annotated[
        str | None, typer.Option(help="With --sim: memory (the default), modbus, opcua or split.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, help="With --sim: the number that fixes the noise.")
    ] = None,
    changes: PlantChanges = None,
    scan: Scan = None,
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="With --sim: simulate a cell with this map."),
    ] = None,
) -> None:
    """Run a sequence. Exits with 0 for pass, 1 for fail, 2 for bad input, 3 for void or aborted."""
    from shedctl.cli.dry_run import describe_plan, show_plan

    require_one_cell(station, sim)
    vehicle_keys = settings_given("--vehicle", vehicle)
    if station:
        if changes or any(option is not None for option in (transport, seed, scan, map_file)):
            raise BadInput(
                "--transport, --seed, --set, --scan and --map go with --sim; remove them"
            )
        plan = _station_plan(station, sequence, vehicle_keys)
    else:
        from shedctl.hil.bench.transport import Transport
        from shedctl.hil.bench.trial import Trial, prepare
        from shedctl.plc_maps.maps.cell_map import load_map

        cell_map = load_map(map_file) if map_file else None
        wires = Transport("memory" if transport is None else transport, cell_map)
        prepared = prepare(sequence, settings_given("--set", changes), vehicle_keys)
        trial = Trial(*prepared, {} if scan is None else {"scan": scan}, seed or 0)
        plan = wires.plan(trial)
    for flag in plan.sequence.flags:
        print(f"Note: {flag}; see --vehicle.", file=sys.stderr)
    for warning in plan.warnings:
        print(f"Warning: {warning}.", file=sys.stderr)
    if dry_run:
        print_json(describe_plan(plan)) if json else show_plan(plan)
    elif station:
        _conclude(_on_station(plan, data, operator_name(operator)), data, json)
    else:
        from shedctl.cli.progress import Progress

        over = f" over {wires.name}" * (wires.name != "memory")
        print(f"Simulated cell{over}, running as fast as this computer can.", file=sys.stderr)
        _conclude(_on_simulator(trial, wires, data, Progress()), data, json)


def reset(
    station: StationFile,
    data: Data = DEFAULT_DATA,
    operator: Operator = None,
) -> None:
    """Reset a trip, both in shedctl and in the PLC. Remove its cause first."""
    from shedctl.controller.runtime.event_loop import new_runner
    from shedctl.controller.runtime.single_run import reset_once
    from shedctl.controller.settings.station import load_station

    loaded, name = load_station(station), operator_name(operator)
    with new_runner() as runner:
        cleared = runner.run(reset_once(loaded, data, name))
    print("\n".join(f"Cleared: {cause}" for cause in cleared.values()) or "Nothing had tripped.")


def _station_plan(station: Path, sequence: str, vehicle: dict[str, str]) -> "Plan":
    from shedctl.controller.planning.plan import make_plan
    from shedctl.controller.planning.sequence import load_sequence
    from shedctl.controller.settings.station import load_station
    from shedctl.plc_maps.files.problems import both

    return make_plan(*both(lambda: load_station(station), lambda: load_sequence(sequence, vehicle)))


def _on_station(plan: "Plan", data: Path, operator: str) -> str:
    from shedctl.cli.progress import Progress
    from shedctl.controller.runtime.event_loop import new_runner
    from shedctl.controller.runtime.single_run import run_once

    with new_runner() as runner, Progress(operator) as progress:
        return runner.run(run_once(plan, data, operator, progress.watch))


def _on_simulator(trial: "Trial", transport: "Transport", data: Path, progress: "Progress") -> str:
    from shedctl.controller.records.store import Store
    from shedctl.controller.runtime.interrupts import on_interrupt
    from shedctl.hil.bench.lockstep import Bench, run_trial

    interrupts: list[str] = []

    def attach(bench: Bench) -> None:
        def watch() -> None:
            if interrupts and bench.scanner.supervisor.is_busy:
                bench.scanner.supervisor.abort(f"stopped by {interrupts.pop()}")
            progress.watch(bench.scanner)

        bench.watchers.append(watch)

    with on_interrupt(interrupts.append), Store(data) as store, transport, progress:
        return str(transport.run(run_trial(transport, trial, store, attach))["run_id"])


def _conclude(run_id: str, data: Path, json: bool) -> None:
    from shedctl.cli.outcome import show_outcome
    from shedctl.controller.records.store import Store

    with Store(data) as store:
        record = store.record(run_id)
        status = show_outcome(record, data, json)
        on_bench, name = record.header["simulation"], record.header["station"]["name"]
        if not on_bench and store.standing_trips(name):
            print("The trip is latched. Clear its cause, then `shedctl reset`.", file=sys.stderr)
    raise typer.Exit(status)
