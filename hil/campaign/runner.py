"""Many seeds under the checkers, and the cutting down of one that breaks them."""

from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from shedctl.controller.records.store import Store
from shedctl.controller.safety.interlocks import make_interlocks
from shedctl.hil.bench.subjects.table import SUBJECTS
from shedctl.hil.bench.transport import Transport
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.bench.without_loop import at_once
from shedctl.hil.campaign.candidates import Table
from shedctl.hil.campaign.random_trials import OwnSequence, draw_scenario
from shedctl.hil.campaign.workers import Progress, Workers, in_order
from shedctl.hil.checkers.safety import Violation
from shedctl.hil.scenarios.findings import Findings
from shedctl.hil.scenarios.scenario_file import parse_scenario
from shedctl.hil.scenarios.virtual_tier import examine
from shedctl.plc_maps.files.text import carrying
from shedctl.plc_maps.maps.cell_map import CellMap, load_map


@dataclass
class Tally:
    seeds: int = 0
    violations: list[dict[str, Any]] = field(default_factory=list)
    simulated_hours: float = 0.0
    interlocks_hit: Counter[str] = field(default_factory=Counter)
    verdicts: Counter[str] = field(default_factory=Counter)
    known_limits: Counter[str] = field(default_factory=Counter)
    """Seeds in which a fault that the sensors cannot show caused a wrong pass or a hazard."""
    wrong_passes_not_checked: list[str] = field(default_factory=list)
    """The procedures whose true result the bench does not know."""

    def add(self, seed: int, findings: Findings) -> None:
        self.seeds += 1
        self.violations += [{"seed": seed, **found._asdict()} for found in findings.violations]
        self.simulated_hours += findings.simulated_s / 3600
        self.interlocks_hit.update(findings.trips)
        self.verdicts[findings.summary["verdict"] or "unfinished"] += 1
        self.known_limits.update(findings.known_limits)


def examine_table(transport: Transport, table: Table) -> Findings:
    """Run a scenario's table under the checkers, and keep its record only in memory."""
    with Store(None) as store:
        return at_once(examine(transport, parse_scenario(table, Path("seed")), store))


def run_campaign(
    seeds: range,
    jobs: int | Workers = 1,
    map_file: Path | None = None,
    each: Callable[[int, Findings], None] = lambda *_: None,
    own: OwnSequence | None = None,
    progress: Progress = lambda *_: None,
) -> Tally:
    transport = Transport("memory", load_map(map_file) if map_file else None)
    station = transport.station(Trial(*prepare("pressure-check", {})))
    tally = Tally(interlocks_hit=Counter(dict.fromkeys(make_interlocks(station), 0)))
    with carrying({}) as files:
        table = draw_scenario(transport, seeds.start, own)  # Bad input shows at once.
        if own:
            steps = parse_scenario(table, Path("seed")).trial.sequence.steps
            tally.wrong_passes_not_checked = sorted({p.name for p, _ in steps} - SUBJECTS.keys())
    found = in_order(partial(_examine_seed, transport.map, own), seeds, jobs, progress, files)
    with closing(found):
        for seed, findings in zip(seeds, found, strict=True):
            tally.add(seed, findings)
            each(seed, findings)
    return tally


def _examine_seed(cell_map: CellMap, own: OwnSequence | None, seed: int) -> Findings:
    transport = Transport("memory", cell_map)
    table = draw_scenario(transport, seed, own)
    try:
        return examine_table(transport, table)
    except Exception as error:  # One crash is a finding, and must not cost the other seeds.
        return Findings({"verdict": None}, [Violation("crash", repr(error))])


def shrink(table: Table, still_fails: Callable[[Table], bool]) -> Table:
    """Drop each fault, and then each plant setting, that the violation does not need."""
    for fault in list(table.get("fault", ())):
        smaller = {**table, "fault": [other for other in table["fault"] if other is not fault]}
        table = smaller if still_fails(smaller) else table
    # An expected verdict was drawn for this very plant, and means nothing for another.
    for key in [] if "expect" in table else list(table["plant"]):
        smaller = {**table, "plant": {k: v for k, v in table["plant"].items() if k != key}}
        table = smaller if still_fails(smaller) else table
    return table
