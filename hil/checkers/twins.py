"""The twin of a wrong pass: a sound cell and a good subject that give the same readings.

If a twin exists, no controller could have told the two apart. The twin is really run. Its subject
reproduces the recorded readings as far as a real subject could. It gives off vapour but never takes
any back. Or it loses gas from its tank, and gains no more pressure than a warming of one step of
the thermometer would give.
"""

from dataclasses import replace
from itertools import product

from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.hil.bench.subjects.table import SUBJECTS
from shedctl.hil.bench.subjects.truths import Step, limit_of
from shedctl.hil.bench.trial import Trial
from shedctl.hil.bench.without_loop import at_once, memory_bench
from shedctl.hil.checkers.actors import acting_out
from shedctl.hil.checkers.same_readings import first_difference
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.plc_maps.maps.cell_map import parse_map
from shedctl.sim.plant.settings import plant_settings

_GOOD = 1.1
"""A twin may reach this multiple of the limit, since it follows a noisy record of a narrow pass."""
_SLICES = (100, 1000)
"""A twin follows the record in this many slices: first smoothly, then through sudden changes."""


def why_no_twin(trial: Trial, record: Record, index: int, step: Step) -> str | None:
    """The reasons why the step at `index` has no twin, or None if it has one."""
    subject, cell_map = SUBJECTS[step["procedure"]], parse_map(record.header["map"], "map")
    table = flatten(trial.plant.model_dump(mode="json", exclude_unset=True))
    # Noise decides when a slowly falling reading counts as steady, so the twin purges for as long.
    if purge := next((v for v in record.visits if (v.step, v.phase) == (index, "purge")), None):
        as_long = {"enclosure.purge_time": f"{purge.end_s - purge.start_s:.3f} s"}
        trial = replace(trial, station=flatten(trial.station) | as_long)
    reasons = []
    for slices, changes in product(_SLICES, subject.twins(step, trial.plant)):
        twin = replace(trial, plant=plant_settings(table | changes), faults=(), unmapped=())
        with Store(None) as store:
            bench = memory_bench(twin, store, cell_map)
            bench.watchers += acting_out(bench, record, index, subject.twin_follows, slices)
            run_id = bench.begin(twin.sequence)
            steps = at_once(bench.finish(run_id, bench.plan.longest_s))["steps"]
            needs, station = bench.plan.steps[index].needs, bench.station.settings
            reason = first_difference(record, store.record(run_id), index, needs, station)
        if not reason and not _is_good(steps[index], twin):
            reason = "the subject that gives these readings is not a good one"
        if not reason:
            return None
        reasons.append(reason)
    return "; ".join(dict.fromkeys(reasons))


def _is_good(step: Step, twin: Trial) -> bool:
    subject = SUBJECTS[step["procedure"]]
    if not (subject.share_of_limit and subject.result in step["truth"]):
        return False
    shares = (
        subject.share_of_limit(step, twin.plant),
        step["truth"][subject.result] / limit_of(step),
    )
    return bool(max(shares) <= _GOOD)
