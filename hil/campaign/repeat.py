"""A sound cell, run over many seeds: whether its instruments can support a test."""

import statistics
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from shedctl.controller.records.store import Store
from shedctl.controller.settings.station import Station
from shedctl.hil.bench.subjects.table import SUBJECTS, Subject
from shedctl.hil.bench.subjects.truths import Step
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.hil.bench.without_loop import at_once, memory_bench
from shedctl.hil.campaign.workers import Progress, Workers, in_order
from shedctl.plc_maps.files.text import carrying
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.plc_maps.maps.cell_map import CellMap


def plant_like(station: Station) -> dict[str, Any]:
    """The settings of a simulated plant that matches the station file."""
    table = flatten(station.settings.model_dump(mode="json", exclude_none=True))
    same = (
        "enclosure.volume",
        "enclosure.kind",
        "fid.span_gas",
        "fid.span_gases",
        "fid.zero_drift",
        "fid.span_drift",
    )
    plant = {key: table[key] for key in table if key in same or key.startswith("instrument.")}
    site = {"site.altitude": table["altitude"]} if "altitude" in table else {}
    return plant | site | {"instruments": table["instrument_grade"]}


def trial_maker(
    sequence: str, plant: Mapping[str, Any], scan: str | None, station: Station | None
) -> Callable[[], Trial]:
    """With that station's settings, if there is one. What it leaves unstated stays unstated.

    A trial cannot be sent to a worker, and this can. It holds no address or secret of a device.
    """
    changes = {"scan": scan} if scan else {}
    if not station:
        return partial(_trial, sequence, plant, changes, ())
    stated = station.settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    ours = {key: stated[key] for key in stated if key not in ("device", "map", "simulated")}
    unstated = ("altitude", "instruments", "enclosure")
    return partial(_trial, sequence, plant_like(station) | dict(plant), ours | changes, unstated)


def _trial(
    sequence: str, plant: Mapping[str, Any], station: Mapping[str, Any], unstated: tuple[str, ...]
) -> Trial:
    return Trial(*prepare(sequence, plant), station, unstated=unstated)


def repeat(
    make_trial: Callable[[], Trial],
    cell_map: CellMap,
    seeds: range,
    jobs: int | Workers = 1,
    progress: Progress = lambda *_: None,
) -> dict[str, Any]:
    """Run the trial once for each seed, and return what `hil repeat --json` prints."""
    with carrying({}) as files:
        steps = make_trial().sequence.steps
    summaries = list(in_order(partial(_run, make_trial, cell_map), seeds, jobs, progress, files))
    results = [
        found
        for index in range(len(steps))
        if (
            found := _against_the_truth(
                [run["steps"][index] for run in summaries if index < len(run["steps"])]
            )
        )
    ]
    judged = results[-1] if results else {}
    return {
        "runs": len(summaries),
        "verdicts": Counter(summary["verdict"] for summary in summaries),
        "causes": Counter(filter(None, map(_cause, summaries))),
        "bias": judged.get("bias"),
        "spread": judged.get("spread"),
        "results": results,
    }


def _run(make_trial: Callable[[], Trial], cell_map: CellMap, seed: int) -> dict[str, Any]:
    trial = make_trial()
    with Store(None) as store:
        bench = memory_bench(replace(trial, seed=seed), store, cell_map)
        run_id = bench.begin(trial.sequence)
        summary = at_once(bench.finish(run_id))
        trips = store.record(run_id).details("trip")
        return summary | {"trip": trips[0]["name"] if trips else None}


def _cause(summary: Mapping[str, Any]) -> str | None:
    """The check or the trip that kept the run from passing."""
    if summary["verdict"] in ("pass", "pending"):
        return None
    checks = summary["steps"][-1]["checks"] if summary["steps"] else []
    broken = sorted(
        (c for c in checks if not c["ok"]), key=lambda check: check["kind"] == "standard"
    )
    return str(summary["trip"] or (broken[0]["name"] if broken else summary["reason"]))


def _against_the_truth(steps: list[Step]) -> dict[str, Any] | None:
    subject = SUBJECTS.get(steps[0]["procedure"] if steps else "", Subject())
    key = subject.result
    known = [
        step for step in steps if step["results"].get(key) is not None and key in step["truth"]
    ]
    if not known:
        return None
    truths = [subject.true_result(s) if subject.true_result else s["truth"][key] for s in known]
    errors = [step["results"][key] - truth for step, truth in zip(known, truths, strict=True)]
    stated = [step["uncertainty"][key]["expanded"] for step in known]
    covered = [abs(error) <= expanded for error, expanded in zip(errors, stated, strict=True)]
    return {
        "procedure": known[0]["procedure"],
        "result": key,
        "unit": known[0]["uncertainty"][key]["unit"],
        "runs": len(known),
        "truth": statistics.fmean(truths),
        "bias": statistics.fmean(errors),
        "spread": statistics.pstdev(errors),
        "uncertainty": statistics.fmean(stated),
        "within_uncertainty_pct": 100 * statistics.fmean(covered),
    }
