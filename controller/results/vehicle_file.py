"""A vehicle's file: its runs, the tests that they make up, its verdict, and what is due next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from shedctl.controller.procedures.vehicle_tests import JOININGS
from shedctl.controller.records.chain import utc_text
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.results.vehicle_runs import Filed, origins_utc_s, parts_of, runs_of
from shedctl.controller.steps.whole_test import INCOMPLETE, INDICATIVE, Due, WholeTest

UNVERIFIED = "unverified"
_SIMULATED_TIME = (
    "each simulated run is taken to begin when the one before it ended, so these times may differ "
    "from those in its own report"
)


@dataclass
class VehicleFile:
    vehicle: str
    folders: list[str]
    runs: list[Filed]
    now_utc_s: float
    simulated: bool = False
    origins_utc_s: dict[str, float] = field(default_factory=dict)
    """When each run that counts began, by its id."""
    tests: list[WholeTest] = field(default_factory=list)

    @property
    def open_tests(self) -> list[WholeTest]:
        """The tests that affect the verdict. An indicative one drops out after a later pass."""
        return [
            test
            for index, test in enumerate(self.tests)
            if test.verdict != INDICATIVE
            or not any((t.name, t.verdict) == (test.name, "pass") for t in self.tests[index:])
        ]

    def conclusion(self) -> tuple[str, str]:
        """The vehicle's verdict and its reason.

        A later pass never cancels a failure, and there is no pass while a test could still fail.
        """
        if altered := [run for run in self.runs if run.problems]:
            run_id, problem = altered[0].record.run_id, altered[0].problems[0]
            return UNVERIFIED, f"run {run_id} is not verified: {problem}"
        tests = self.open_tests
        for verdict in ("fail", "pending", INCOMPLETE, INDICATIVE):
            if test := next((test for test in tests if test.verdict == verdict), None):
                return verdict, f"{test.title}: {test.reason}"
        passed = {test.name: test for test in tests if test.verdict == "pass"}.values()
        if not all(test.is_supplement for test in passed):
            return "pass", "; ".join(f"{test.title}: {test.outcome.headline}" for test in passed)
        if lost := [test for test in tests if test.verdict == "void"]:
            return "void", f"{lost[-1].title}: {lost[-1].reason}"
        return INCOMPLETE, "no hot soak with its diurnal is on record for a US test"

    def as_dict(self) -> dict[str, Any]:
        """What `shedctl vehicle --json` prints."""
        verdict, reason = self.conclusion()
        runs = sorted(map(self._run, self.runs), key=lambda run: run["started_utc"] or "")
        return {
            "vehicle": self.vehicle,
            "simulated": self.simulated,
            "verdict": verdict,
            "reason": reason,
            "as_of_utc": utc_text(self.now_utc_s),
            "due": [self._due(due) for test in self.open_tests for due in test.due],
            "flags": [] if verdict == UNVERIFIED else list(self._flags()),
            "tests": [_test(test) for test in self.tests],
            "runs": runs,
            "folders": self.folders,
        }

    def _flags(self) -> Iterator[str]:
        """The file's flags. They mention every failure, even one that was voided or not counted."""
        counted = {p.run_id for test in self.tests if test.verdict == "fail" for p in test.parts}
        for record in (run.record for run in self.runs):
            failed = any(each["verdict"] == "fail" for each in record.judgements.values())
            if voided := record.declared_void:
                was = "had failed, and " * failed
                by = f"{voided['operator']}: {voided['reason']}"
                yield f"run {record.run_id} {was}was declared void by {by}"
            elif failed and record.run_id not in counted:
                yield (
                    f"run {record.run_id} ({record.header['name']}) failed, and this verdict "
                    "does not take it in"
                )
        for title in dict.fromkeys(test.title for test in self.tests):
            verdicts = [test.verdict for test in self.tests if test.title == title]
            if "fail" in verdicts and "pass" in verdicts:
                yield f"{title} has both failed and passed; a valid failure stands"
            elif set(verdicts) == {"void"} and self.conclusion()[0] == "pass":
                yield f"{title} has no valid result, and this verdict does not take it in"
        if self.simulated:
            yield _SIMULATED_TIME

    def _due(self, due: Due) -> dict[str, Any]:
        earliest_s, latest_s = due.earliest_utc_s, due.latest_utc_s
        return {
            "what": due.what,
            "earliest_utc": earliest_s and utc_text(earliest_s),
            "latest_utc": latest_s and utc_text(latest_s),
            "overdue": bool(latest_s and latest_s < self.now_utc_s),
        }

    def _run(self, run: Filed) -> dict[str, Any]:
        record, origin_s = run.record, self.origins_utc_s.get(run.record.run_id)
        about = {
            "run_id": record.run_id,
            "folder": str(run.folder),
            "digest": run.digest,
            "problems": run.problems,
        }
        if run.problems:
            keys = "sequence station operator simulated entered started_utc reason not_counted"
            return about | dict.fromkeys(keys.split()) | {"verdict": UNVERIFIED, "steps": []}
        header = record.header
        return about | {
            "sequence": header["name"],
            "station": header["station"]["name"],
            "operator": header["operator"],
            "simulated": header["simulated"],
            "entered": record.is_entered,
            "started_utc": utc_text(origin_s) if origin_s else record.began_utc,
            **record.conclusion,
            "not_counted": _why_not_counted(record, self.simulated),
            "steps": [
                {key: step.get(key) for key in ("procedure", "verdict", "headline")}
                for step in record.summary()["steps"]
            ],
        }


def vehicle_file(stores: Sequence[Store], vehicle: str, now_utc_s: float) -> VehicleFile:
    """Build a vehicle's file. One unverified run stops all joining, since it could be anything."""
    folders = [str(store.folder) for store in stores]
    file = VehicleFile(vehicle, folders, runs_of(stores, vehicle), now_utc_s)
    records = [run.record for run in file.runs if not run.problems]
    driven = [record for record in records if not record.outside_log] or records
    file.simulated = bool(driven) and all(record.header["simulated"] for record in driven)
    if len(records) < len(file.runs):
        return file
    counted = [record for record in records if not _why_not_counted(record, file.simulated)]
    file.origins_utc_s = origins_utc_s(counted)
    parts = [part for r in counted for part in parts_of(r, file.origins_utc_s[r.run_id])]
    parts.sort(key=lambda part: part.start_utc_s)
    if file.simulated:
        file.now_utc_s = max([now_utc_s, *(part.end_utc_s for part in parts)])
    file.tests = [test for joining in JOININGS for test in joining.tests(parts, file.now_utc_s)]
    return file


def _why_not_counted(record: Record, simulated: bool) -> str | None:
    if record.header["simulated"] != simulated:
        kind = "simulated" if record.header["simulated"] else "real"
        return f"it is {kind}, and simulated and real runs are never joined"
    if record.outside_log and not record.is_entered:
        return "it was judged from an outside log, whose times of day are not on record"
    return None


def _test(test: WholeTest) -> dict[str, Any]:
    outcome = test.outcome.as_dict()
    return outcome | {
        "name": test.name,
        "title": test.title,
        "verdict": test.verdict,
        "reason": test.reason,
        "flags": list(dict.fromkeys(outcome["flags"])),
        "not_checked": list(test.not_checked),
        "parts": [
            {
                "run_id": part.run_id,
                "step": part.run.step + 1,
                "procedure": part.procedure,
                "station": part.run.setup.station.name,
                "verdict": part.verdict,
                "started_utc": utc_text(part.start_utc_s),
                "ended_utc": utc_text(part.end_utc_s),
            }
            for part in test.parts
        ],
        "records": [record._asdict() for record in test.records],
    }
