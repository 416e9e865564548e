"""A vehicle's stored refuelling tests, taken together as an audit reports them (86.609-98)."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from shedctl.controller.calc.audit import Deterioration, deteriorated_result, final_result
from shedctl.controller.calc.refuelling import STANDARD_G_PER_GAL
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.integrity import check_integrity
from shedctl.controller.records.record import Record
from shedctl.controller.records.store import Store
from shedctl.controller.results.judging import recorded_setup
from shedctl.controller.steps.temperature_profile import DAY_S
from shedctl.plc_maps.files.problems import BadInput, suggest

MOST_TESTS = 3  # 86.608-98(i)


def audit_results(
    store: Store,
    vehicle: str,
    deterioration: Deterioration,
    reactivity: Decimal = Decimal(1),
    *,
    by_epa: bool = False,
) -> dict[str, Any]:
    """The vehicle's audit result. Rounded figures are text, so that they keep their places."""
    if not (records := store.records_of(vehicle)):
        known = {run["vehicle"] for run in store.runs(limit=50)}
        raise BadInput(f"{store.folder}: has no run of `{vehicle}`; {suggest(vehicle, known)}")
    # Check every run, since one may have been altered to hide that it is a refuelling test.
    altered = [record.run_id for record in records if check_integrity(record).problems]
    if altered:
        raise BadInput(*(f"run {run}: was altered; `shedctl verify` says where" for run in altered))
    simulated = all(record.header["simulated"] for record in records if not record.outside_log)
    soaks = [record for record in records if _is_an_entered_soak(record, simulated)]
    tests = [test for record in records for test in _tests(record, soaks, simulated, by_epa)]
    valid = [test for test in tests if test["verdict"] in ("pass", "fail")]
    for test in valid[MOST_TESTS:]:
        test["reason"] = f"a vehicle may be tested {MOST_TESTS} times (86.608-98(i))"
    valid = valid[:MOST_TESTS]
    final = deteriorated = verdict = None
    # A test that has no result yet holds the audit up, unless it comes too late to count.
    could_count = tests[: tests.index(valid[-1])] if len(valid) == MOST_TESTS else tests
    if valid and all(test["verdict"] not in ("pending", "unfinished") for test in could_count):
        initial = [Decimal(test["initial_g_per_gal"]) for test in valid]
        final = final_result(initial, STANDARD_G_PER_GAL)
        deteriorated = deteriorated_result(final, STANDARD_G_PER_GAL, deterioration, reactivity)
        verdict = "pass" if deteriorated <= STANDARD_G_PER_GAL else "fail"
    return {
        "vehicle": vehicle,
        "simulated": simulated,
        "verdict": verdict,
        "tests": valid,
        "flags": list(dict.fromkeys(flag for test in valid for flag in test["flags"])),
        "not_counted": [test for test in tests if test not in valid],
        "final_g_per_gal": None if final is None else str(final),
        "deterioration": {
            "kind": "additive" if deterioration.additive else "multiplicative",
            "given": str(deterioration.factor),
            "applied": str(deterioration.applied),
        },
        "reactivity_factor": str(reactivity),
        "deteriorated_g_per_gal": None if deteriorated is None else str(deteriorated),
        "standard_g_per_gal": str(STANDARD_G_PER_GAL),
    }


def _is_an_entered_soak(record: Record, simulated: bool) -> bool:
    step = record.header["sequence"]["step"][0]
    is_for_refuelling = step["procedure"] == "soak" and "refuelling" in step.get("before", "")
    stands = record.header["simulated"] == simulated and not record.declared_void
    return record.is_entered and is_for_refuelling and stands


def _wrong_soak(test: Record, soaks: list[Record]) -> str | None:
    """Why the test's entered soak is void, or None if it is not.

    Of the soaks that were entered for the day before the test, the last one is the test's.
    """
    began = datetime.fromisoformat(test.began_utc)
    ages_s = {s: (began - datetime.fromisoformat(s.began_utc)).total_seconds() for s in soaks}
    recent = [soak for soak in soaks if 0 <= ages_s[soak] <= soak.last_s + DAY_S]
    last = min(recent, key=ages_s.__getitem__, default=None)
    if last and last.conclusion["verdict"] == "void":
        return f"its soak, entered as {last.run_id}, is void: {last.conclusion['reason']}"
    return None


def _tests(
    record: Record, soaks: list[Record], simulated: bool, by_epa: bool
) -> list[dict[str, Any]]:
    """One for each refuelling step that was planned, whether or not it gave a result."""
    run, tests = record.summary(), []
    for index, planned in enumerate(record.header["sequence"]["step"]):
        procedure = shipped_procedures().get(planned["procedure"])
        if not (procedure and (audited := procedure.audited)):
            continue
        if not audited.is_whole_test(setup := recorded_setup(record, index, procedure)):
            continue
        step = run["steps"][index] if index < len(run["steps"]) else None
        initial = step["results"].get(audited.result) if step else None
        verdict, reason = run["verdict"] or "unfinished", run["reason"]
        if record.outside_log:
            verdict, reason = "not counted", "it was judged from an outside log"
        elif run["simulated"] != simulated:
            verdict, reason = "simulated", "a simulated run never counts beside real ones"
        elif audited.is_epas(setup) and not by_epa and verdict not in ("void", "aborted"):
            verdict, reason = "not counted", "only EPA may run this test; give --epa if EPA did"
        elif verdict in ("pass", "fail"):
            verdict, reason = (step["verdict"], None) if step else ("not run", reason)
            has_own_soak = any(each["procedure"] == "soak" for each in run["steps"][:index])
            # A failure stands, since an entry could be made in order to take one back.
            if verdict == "pass" and not has_own_soak and (wrong := _wrong_soak(record, soaks)):
                verdict, reason = "void", wrong
        tests.append(
            {
                "run_id": record.run_id,
                "step": index + 1,
                "started_utc": record.events[0].utc,
                "verdict": verdict,
                "reason": reason,
                "initial_g_per_gal": initial,
                "flags": [
                    *run["flags"],
                    *(f for s in run["steps"][: index + 1] for f in s["flags"]),
                ],
            }
        )
    return tests
