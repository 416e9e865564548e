"""A run as tables for other programs. Samples are streamed, so a long run takes no more memory."""

import csv
import json
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shedctl.controller.records.chain import utc_text
from shedctl.controller.records.files import replacing
from shedctl.controller.records.integrity import check_integrity
from shedctl.controller.records.record import Floats, Record
from shedctl.controller.results.workbook import FORMULA, Table, write_workbook
from shedctl.plc_maps.files.toml_settings import flatten
from shedctl.plc_maps.files.units import key_ending, unit_of_key

_CHECK_KEYS = ("name", "rule", "kind", "value", "low", "high", "unit", "ok")


def tables(record: Record) -> list[Table]:
    summary = _summary(record)
    steps = list(enumerate(summary.pop("steps"), 1))
    about = flatten({**summary, "started_utc": record.events[0].utc, **record.header})
    results = [
        [number, step["procedure"], *row] for number, step in steps for row in _results(step)
    ]
    checks = [
        [number, step["procedure"], *(check[key] for key in _CHECK_KEYS)]
        for number, step in steps
        for check in step["checks"]
    ]
    told = ([e.number, e.t_s, e.utc, e.kind, _scalar(e.detail)] for e in record.events)
    result_headings = ["step", "procedure", "name", "value", "unit", "expanded_uncertainty"]
    return [
        Table("run", ["name", "value"], [[key, _scalar(value)] for key, value in about.items()]),
        Table("results", result_headings, results),
        Table("checks", ["step", "procedure", *_CHECK_KEYS], checks),
        Table("events", ["number", "t_s", "utc", "kind", "detail"], told),
        _samples(record),
    ]


def _summary(record: Record) -> dict[str, Any]:
    integrity = check_integrity(record)
    return record.summary() | {"digest": integrity.digest, "alterations": integrity.problems}


def _scalar(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _results(step: dict[str, Any]) -> Iterator[list[Any]]:
    for key in ("verdict", "reason", "marginal"):
        yield [key, step.get(key), None, None]
    for flag in step["flags"]:
        yield ["flag", flag, None, None]
    for key, value in step["results"].items():
        items = enumerate(value, 1) if isinstance(value, list) else ()
        for name, item in [(f"{key}[{n}]", item) for n, item in items] or [(key, value)]:
            expanded = step.get("uncertainty", {}).get(name, {}).get("expanded")
            yield [name, _scalar(item), unit_of_key(key), expanded]


def _units(record: Record) -> list[str | None]:
    """The unit of each column. A switch or a count has none, and is written as a whole number."""
    return [None if signal.unit == "count" else signal.unit for signal in record.signals.values()]


def _signal_headings(record: Record) -> list[str]:
    columns = zip(record.signals, _units(record), strict=True)
    return [f"{name}_{key_ending(unit)}" if unit else name for name, unit in columns]


def _samples(record: Record) -> Table:
    headings = ["t_s", "utc", "step", "phase", *_signal_headings(record)]
    return Table("samples", headings, _sample_rows(record))


def sample_arrays(record: Record) -> dict[str, NDArray[Any]]:
    """The table of samples by column, without `utc`. Outside any phase, the step is 0."""
    headings = _signal_headings(record)
    parts = [(np.empty(0), np.empty((0, len(headings)))), *record.samples()]
    t_s, rows = (np.concatenate(blocks) for blocks in zip(*parts, strict=True))
    steps, phases = np.zeros(len(t_s), np.int64), np.full(len(t_s), "", object)
    for visit in record.visits:
        during = slice(
            *t_s.searchsorted([visit.start_s, visit.end_s if visit.ended_by else np.inf])
        )
        steps[during], phases[during] = visit.step + 1, visit.phase
    signals = dict(zip(headings, np.ascontiguousarray(rows.T), strict=True))
    return {"t_s": t_s, "step": steps, "phase": phases, **signals}


def _sample_rows(record: Record) -> Iterator[list[Any]]:
    """The rows of samples. Each has the phase whose outputs it holds, and UTC from the start."""
    whole = [not unit for unit in _units(record)]
    started_s = datetime.fromisoformat(record.events[0].utc).timestamp()
    visits = iter(record.visits)
    visit = next(visits, None)
    for times, rows in record.samples():
        for t_s, *values in zip(times.tolist(), *map(_cells, rows.T, whole), strict=True):
            while visit and visit.ended_by and t_s >= visit.end_s:
                visit = next(visits, None)
            place = [visit.step + 1, visit.phase] if visit and t_s >= visit.start_s else [None] * 2
            yield [t_s, utc_text(started_s + t_s), *place, *values]


def _cells(column: Floats, is_whole: bool) -> list[Any]:
    """The column as cell values, with None for anything that is not finite."""
    known = np.isfinite(column)
    values = np.where(known, column, 0.0).tolist()
    cells: list[Any] = list(map(int, values)) if is_whole else values
    for index in np.flatnonzero(~known).tolist():
        cells[index] = None
    return cells


def write_csv(record: Record, folder: Path) -> list[Path]:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    paths = []
    for table in tables(record):
        paths.append(folder / f"{record.file_stem}-{table.name}.csv")
        with (
            replacing(paths[-1]) as draft,
            # The byte order mark tells Excel that the file is UTF-8.
            draft.open("w", encoding="utf-8-sig", errors="replace", newline="") as file,
        ):
            csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(
                [f"'{cell}" if type(cell) is str and FORMULA.match(cell) else cell for cell in row]
                for row in chain([table.headings], table.rows)
            )
    return paths


def write_xlsx(record: Record, folder: Path) -> list[Path]:
    path = folder / f"{record.file_stem}.xlsx"
    with replacing(path) as draft:
        write_workbook(tables(record), draft)
    return [path]


def write_json(record: Record, folder: Path) -> list[Path]:
    samples = _samples(record)
    document = {
        **_summary(record),
        "settings": record.header,
        "events": [event._asdict() for event in record.events],
        "sample_columns": samples.headings,
        "sample_units": ["s", None, None, None, *_units(record)],
    }
    path = folder / f"{record.file_stem}.json"
    with replacing(path) as draft, draft.open("w", encoding="utf-8") as file:
        file.write(json.dumps(document, allow_nan=False).removesuffix("}") + ', "samples": [')
        for number, row in enumerate(samples.rows):
            file.write((",\n" if number else "\n") + json.dumps(row, separators=(",", ":")))
        file.write("\n]}\n")
    return [path]


FORMATS: dict[str, Callable[[Record, Path], list[Path]]] = {
    "csv": write_csv,
    "xlsx": write_xlsx,
    "json": write_json,
}
