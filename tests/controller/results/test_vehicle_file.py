"""Joining a vehicle's runs. The simulated days last ten minutes; the hours between are real."""

import shutil
from decimal import Decimal

import pytest

from shedctl.controller.calc.audit import Deterioration
from shedctl.controller.procedures import shipped_procedures
from shedctl.controller.records.store import Store
from shedctl.controller.results.audit import audit_results
from shedctl.controller.results.verification import verify_run
from shedctl.hil.bench.lockstep import run_trial
from shedctl.hil.bench.trial import Trial, prepare
from shedctl.plc_maps.files.problems import BadInput
from tests.forgery import forge
from tests.vehicle_lab import CAR, Lab, at, diurnal, giving_off, hot_soak, simulated

SOAK = {"procedure": "soak", "before": "diurnal"}
BIG_HOT_SOAK = {"vehicle.hot_soak_mass": "0.8 g"}
"""About 0.19 g in the ten minutes."""


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


def verdicts(file):
    return file["verdict"], [test["verdict"] for test in file["tests"]]


def results_of(*steps, **how):
    return simulated(*steps, **how).judgements[len(steps) - 1]["results"]


def says(texts, words):
    return any(words in text for text in texts)


def stopped_in(phase):
    return [{"kind": "sigint", "phase": phase, "after": "5 s"}]


def test_two_cells_and_a_room_give_the_sum_of_the_hot_soak_and_the_worst_day(lab):
    run_ids = lab.whole_test()
    [test] = (file := lab.file())["tests"]
    hot_g = results_of(hot_soak())["mass_g"]
    worst_g = max(results_of(diurnal())["daily_mass_g"])
    assert (file["verdict"], file["due"], test["not_checked"]) == ("pass", [], [])
    assert test["results"]["total_mass_g"] == pytest.approx(1.08 * (hot_g + worst_g))
    assert test["results"]["between_s"] == pytest.approx(12 * 3600, abs=0.01)
    assert tuple(part["run_id"] for part in test["parts"]) == run_ids
    assert says(test["flags"], "no deterioration factor is on record")
    assert not says(test["flags"], "has no hot soak")


def test_one_sequence_gives_the_result_that_it_gave_itself(lab):
    steps = hot_soak(), SOAK, diurnal()
    lab.place(simulated(*steps), at(0))
    [test] = lab.file()["tests"]
    assert test["verdict"] == "pass"
    assert test["results"]["total_mass_g"] == results_of(*steps)["total_mass_g"]


def test_simulated_runs_made_within_seconds_follow_one_another(lab):
    for second, step in enumerate((hot_soak(), SOAK, diurnal())):
        lab.place(simulated(step), at(second / 3600), "ab"[second // 2])
    [test] = lab.file()["tests"]
    assert test["verdict"] == "pass"
    assert 6 * 3600 < test["results"]["between_s"] < 6.3 * 3600


def test_two_parts_that_each_pass_can_fail_together(lab):
    lab.hot_soak(plant=BIG_HOT_SOAK), lab.soak(), lab.diurnal(plant=giving_off(0.2))
    file = lab.file()
    assert [run["verdict"] for run in file["runs"]] == ["pass"] * 3
    assert verdicts(file) == ("fail", ["fail"])


@pytest.mark.parametrize(("over_g", "verdict"), [("0", "pass"), ("0.001", "fail")])
def test_the_deterioration_factor_is_added_before_the_limit(lab, over_g, verdict):
    lab.whole_test()
    reported_g = Decimal(lab.file()["tests"][0]["results"]["reported_g"])
    factor_g = Decimal("0.300") - reported_g + Decimal(over_g)
    lab.enter("deterioration", test="two-day", factor=f"{factor_g} g")
    lab.enter("deterioration", test="three-day", factor="5 g")
    [test] = lab.file()["tests"]
    assert (test["verdict"], test["marginal"]) == (verdict, True)
    assert Decimal(test["results"]["final_g"]) == Decimal("0.300") + Decimal(over_g)


def test_the_largest_factor_stands_until_it_is_voided_and_none_is_below_zero(lab):
    lab.whole_test()
    wrong = lab.enter("deterioration", test="two-day", factor="0.5 g")
    lab.enter("deterioration", test="two-day", factor="-0.1 g")
    assert lab.file()["verdict"] == "fail"
    lab.void(wrong)
    [test] = lab.file()["tests"]
    assert (test["verdict"], test["results"]["deterioration_g"]) == ("pass", 0)


def test_a_doubt_that_the_diurnal_could_bear_alone_voids_a_sum_near_the_limit(lab):
    drifting = [
        {
            "kind": "offset",
            "signal": "hc",
            "value": "-1 ppmC",
            "phase": "diurnal.day-2-check-zero-reading",
        }
    ]
    lab.whole_test(faults=drifting)
    file = lab.file()
    assert file["verdict"] == "pass"
    spare_g = 0.299 - file["tests"][0]["results"]["total_mass_g"]
    lab.enter("deterioration", test="two-day", factor=f"{spare_g} g")
    assert verdicts(lab.file()) == ("void", ["void"])
    assert "shift of the FID's zero" in lab.file()["reason"]


@pytest.mark.parametrize(
    ("hours", "verdict"), [(5.99, "void"), (6.01, "pass"), (35.99, "pass"), (36.01, "void")]
)
def test_the_diurnal_begins_6_to_36_hours_after_the_hot_soak(lab, hours, verdict):
    lab.hot_soak(), lab.soak(0.05, hours - 0.05), lab.diurnal(hours)
    [test] = lab.file()["tests"]
    assert test["verdict"] == verdict
    assert says(test["flags"], "only if their clocks agreed") == (verdict == "pass")
    assert verdict == "pass" or "hot soak to initial reading" in test["reason"]


def during(start, end, inside, outside=72.0):
    return {"temperature_f": lambda hours: inside if start <= hours <= end else outside}


SOAKS = {
    "one warm row": ([during(8, 8.01, 80)], "void"),
    "none": ([], "indicative"),
    "only the last six hours": ([{"start": 5.9}], "indicative"),
    "ends half an hour early": ([{"end": 11.5}], "indicative"),
    "a move of eight minutes": ([{"end": 11.8}], "pass"),
    "two moves": ([{"end": 8}, {"start": 8.1, "end": 11.8}], "indicative"),
    "two logs, end to end": ([{"end": 8}, {"start": 8}], "pass"),
    "five minutes lost from the log": ([during(9, 9.08, None)], "indicative"),
    "a row every five minutes": ([{"every_s": 300}], "indicative"),
    "warm until the last six hours": ([during(0, 5.9, 84)], "pass"),
    "warm in the last six hours": ([during(6, 6.3, 76)], "void"),
    "cold overnight": ([during(2, 4, 60)], "void"),
    "cold in the first hour": ([during(0.3, 0.6, 60)], "void"),
    "a bad log and a good one": ([during(8, 9, 80), {}], "void"),
    "still in the room during the diurnal": ([{"end": 13}], "indicative"),
    "in the room during the hot soak": ([{"start": -1}], "indicative"),
    "of another day": ([{"start": 24.25, "end": 35.95}], "indicative"),
}


@pytest.mark.parametrize(("soaks", "verdict"), SOAKS.values(), ids=SOAKS)
def test_the_soak_must_cover_the_time_and_keep_its_band(lab, soaks, verdict):
    lab.hot_soak(), lab.diurnal()
    for soak in soaks:
        lab.soak(**soak)
    assert verdicts(lab.file()) == (verdict, [verdict])


@pytest.mark.parametrize(
    ("sequence", "days", "verdict"), [("three-day", 3, "pass"), ("two-day", 2, "void")]
)
def test_only_the_three_day_test_waives_the_band_for_its_last_minutes(lab, sequence, days, verdict):
    lab.hot_soak(0, sequence), lab.soak(**during(11.87, 12, 80)), lab.diurnal(12, days)
    assert lab.file()["verdict"] == verdict


def test_a_wrong_log_can_be_voided_though_it_was_judged_void(lab):
    lab.whole_test()
    wrong = lab.soak(**during(8, 9, 80))
    lab.void(wrong)
    file = lab.file()
    assert file["verdict"] == "pass"
    assert says(file["flags"], f"{wrong} was declared void by ben: a mistake")
    with pytest.raises(BadInput, match="is void already"):
        lab.void(wrong)


def test_a_failure_does_not_wait_for_its_soak(lab):
    lab.hot_soak(plant=BIG_HOT_SOAK), lab.diurnal(plant=giving_off(0.2))
    assert lab.file()["verdict"] == "fail"


DIFFERENT = {
    "fuel": ({}, {"fuel": "gasoline"}, '"e10" in the hot soak and "gasoline"'),
    "volume": ({}, {"volume": "90 ft3"}, "50 in the hot soak and 90"),
    "tank": ({"tank_capacity": "15 gal"}, {"tank_capacity": "20 gal"}, "tank capacity"),
    "model": ({"description.model": "Ant"}, {"description.model": "Bee"}, '"Ant" in the hot soak'),
}


@pytest.mark.parametrize(("first", "second", "words"), DIFFERENT.values(), ids=DIFFERENT)
def test_runs_that_state_different_vehicles_are_void_together(lab, first, second, words):
    lab.hot_soak(vehicle=first), lab.soak(), lab.diurnal(vehicle=second)
    file = lab.file()
    assert file["verdict"] == "void"
    assert words in file["reason"]


def test_what_only_one_run_states_is_no_difference(lab):
    stated = {"id": CAR.upper(), "fuel": "e10", "description.model": "Ant"}
    lab.hot_soak(vehicle=stated), lab.soak(), lab.diurnal()
    [test] = lab.file()["tests"]
    records = {record["name"]: record["value"] for record in test["records"]}
    assert (test["verdict"], records["Car line"], records["Driver"]) == ("pass", "Ant", None)


def test_no_letter_case_hides_a_run_in_any_alphabet(lab):
    lab.hot_soak(vehicle={"id": "Škoda-1"})
    with lab.store("a") as store:
        assert len(store.records_of("škoda-1")) == 1


def test_of_two_limits_the_stricter_holds(lab):
    lab.hot_soak(plant=BIG_HOT_SOAK), lab.soak()
    lab.diurnal(plant=giving_off(0.2), vehicle={"evaporative_limit": "0.500 g"})
    [test] = lab.file()["tests"]
    assert (test["verdict"], test["results"]["limit_g"]) == ("fail", "0.300")


@pytest.mark.parametrize(("sequence", "days"), [("three-day", 2), ("two-day", 3), ("two-day", 1)])
def test_a_hot_soak_is_not_joined_with_the_other_tests_diurnal(lab, sequence, days):
    lab.hot_soak(0, sequence), lab.soak(), lab.diurnal(12, days)
    file = lab.file()
    assert file["verdict"] == "void"
    assert f"the diurnal has {days} of" in file["reason"]


def test_another_procedures_hot_soak_is_never_joined(lab):
    record = simulated(hot_soak())
    sequence = record.header["sequence"] | {"step": [{"procedure": "another-hot-soak"}]}
    lab.place(record, at(-0.2), header={"sequence": sequence}), lab.soak(), lab.diurnal()
    assert verdicts(lab.file()) == ("incomplete", ["incomplete"])


def test_another_test_between_the_two_voids_them(lab):
    lab.whole_test()
    lab.place(simulated({"procedure": "pressure-check"}), at(3))
    assert "the pressure-check of run" in lab.file()["reason"]
    assert lab.file()["verdict"] == "void"


@pytest.mark.parametrize(
    ("phase", "verdict"), [("hot-soak.purge", "pass"), ("hot-soak.soak", "void")]
)
def test_a_lost_second_hot_soak_counts_once_the_vehicle_was_driven_for_it(lab, phase, verdict):
    lab.whole_test()
    lab.hot_soak(2, faults=stopped_in(phase))
    assert lab.file()["verdict"] == verdict


def test_an_aborted_diurnal_may_be_begun_again_within_the_time(lab):
    lab.hot_soak(), lab.soak(0.25, 6.95), lab.diurnal(7, faults=stopped_in("diurnal.day-1"))
    assert verdicts(lab.file(8)) == ("incomplete", ["void", "incomplete"])
    lab.soak(7.15, 13.95), lab.diurnal(14)
    assert verdicts(lab.file()) == ("pass", ["void", "pass"])


def test_a_hot_soak_outlives_the_loss_of_a_later_step_unless_a_person_voids_it(lab):
    record = simulated(hot_soak(), SOAK, diurnal(), faults=stopped_in("soak.soak"))
    run_id = lab.place(record, at(-0.25))
    lab.soak(0.9), lab.diurnal()
    assert (record.conclusion["verdict"], lab.file()["verdict"]) == ("aborted", "pass")
    lab.void(run_id)
    assert lab.file()["verdict"] == "void"


@pytest.mark.parametrize(
    ("index", "cell", "verdict"), [(0, "a", "void"), (1, "a", "indicative"), (2, "b", "void")]
)
def test_a_voided_part_takes_the_pass_away(lab, index, cell, verdict):
    lab.void(lab.whole_test()[index], cell)
    assert lab.file()["verdict"] == verdict


def test_a_later_pass_does_not_take_a_failure_back(lab):
    *_, failed = lab.whole_test(plant=giving_off(0.5))
    lab.whole_test(100)
    file = lab.file()
    assert verdicts(file) == ("fail", ["fail", "pass"])
    assert says(file["flags"], "has both failed and passed")
    lab.void(failed, "b")
    file = lab.file()
    assert verdicts(file) == ("pass", ["void", "pass"])
    assert says(file["flags"], f"{failed} had failed, and was declared void by ben")


def test_a_second_diurnal_cannot_reuse_the_hot_soak_of_a_failed_one(lab):
    lab.whole_test(plant=giving_off(0.5))
    lab.soak(13, 19.95), lab.diurnal(20)
    assert verdicts(lab.file()) == ("fail", ["fail", "incomplete"])


def test_a_test_that_could_still_fail_holds_up_a_pass(lab):
    lab.whole_test(), lab.hot_soak(100), lab.diurnal(112, placing={"until": "step_judged"})
    file = lab.file(112.2)
    assert verdicts(file) == ("incomplete", ["pass", "incomplete"])
    assert "to end" in file["due"][0]["what"]


def test_a_test_with_impingers_is_pending(lab):
    fuel = {"fuel": "methanol"}
    lab.hot_soak(vehicle=fuel), lab.soak(), lab.diurnal(vehicle=fuel)
    file = lab.file()
    assert file["verdict"] == "pending"
    assert "impingers" in file["due"][0]["what"]


def test_what_is_due_follows_the_hot_soak_and_the_clock(lab):
    lab.hot_soak()

    def times(hours):
        ends = (
            (due["earliest_utc"], due["latest_utc"], due["overdue"])
            for due in lab.file(hours)["due"]
        )
        return [(first and first[5:16], last and last[5:16], late) for first, last, late in ends]

    start = ("03-04T14:00", "03-05T20:00", False)
    assert times(1) == [(None, "03-05T14:00", False), start]
    assert times(31) == [(None, "03-05T14:00", True), start]
    lab.soak(2, 9)
    assert times(9) == [("03-04T16:00", "03-05T20:00", False)]
    file = lab.file(36.1)
    assert (file["verdict"], file["due"][0]["what"][:6]) == ("void", "Repeat")


@pytest.mark.parametrize("real", ["hot_soak", "soak", "diurnal"])
def test_simulated_and_real_runs_are_never_joined(lab, real):
    for name in ("hot_soak", "soak", "diurnal"):
        lab.simulated = name != real
        getattr(lab, name)()
    file = lab.file(13)
    assert file["verdict"] == ("indicative" if real == "soak" else "incomplete")
    assert says([run["not_counted"] or "" for run in file["runs"]], "never joined")


def test_on_a_real_cell_the_labs_own_profile_is_only_indicative(lab):
    lab.simulated = False
    lab.whole_test()
    [test] = lab.file()["tests"]
    assert (test["verdict"], len(test["not_checked"])) == ("indicative", 1)


@pytest.mark.parametrize(
    ("step_s", "now", "words"), [(3600, 20, "moved by 3600 s"), (0, 10, "has yet to end")]
)
def test_a_clock_that_cannot_be_trusted_is_named(lab, step_s, now, words):
    lab.simulated = False
    lab.hot_soak(), lab.soak(), lab.diurnal(placing={"clock_step_s": step_s})
    assert says(lab.file(now)["tests"][0]["not_checked"], words)


@pytest.mark.parametrize(
    ("result", "factor", "verdict"),
    [("0.054", "0", "pass"), ("0.055", "0", "fail"), ("0.04", "0.02", "fail")],
)
def test_a_running_loss_is_held_against_its_standard(lab, result, factor, verdict):
    lab.hot_soak(0, "three-day"), lab.soak(), lab.diurnal(12, 3)
    assert lab.file()["due"][0]["what"] == "Enter the running-loss result"
    lab.enter("running-loss", result=f"{result} g/mile")
    lab.enter("deterioration", test="running-loss", factor=f"{factor} g/mile")
    file = lab.file()
    assert verdicts(file) == (verdict, ["pass", verdict])
    assert file["due"] == []


def test_a_running_loss_alone_passes_no_vehicle(lab):
    lab.enter("running-loss", result="0.01 g/mile")
    assert verdicts(lab.file()) == ("incomplete", ["pass"])


@pytest.mark.parametrize(
    "edit",
    [
        "DELETE FROM samples WHERE number = 50",
        "UPDATE runs SET vehicle = 'another'",
        "UPDATE events SET detail = replace(detail, 'car-7', 'car-8') WHERE number = 1",
        "UPDATE events SET detail = 'x'",
    ],
)
def test_an_altered_run_leaves_the_vehicle_unverified(lab, edit):
    lab.whole_test()
    with lab.store("b") as store, store.connection:
        store.connection.execute(edit)
    assert verdicts(lab.file()) == ("unverified", [])


def test_a_result_that_was_forged_with_new_digests_is_found(lab):
    def smaller(kind, detail):
        if kind == "step_judged":
            detail["results"]["equivalent_mass_g"] = 0.01
        return detail

    lab.hot_soak(plant=BIG_HOT_SOAK), lab.diurnal(plant=giving_off(0.2))
    with lab.store("a") as store:
        forge(store, event=smaller)
    assert "`equivalent_mass_g` is stored as 0.01" in lab.file()["reason"]


def test_verify_covers_each_kind_of_entry(lab):
    entries = [
        lab.soak(),
        lab.enter("running-loss", result="0.09 g/mile"),
        lab.enter("deterioration", test="two-day", factor="0.02 g"),
    ]
    with lab.store("a") as store:
        found = [verify_run(store.record(entry), shipped_procedures()) for entry in entries]
        assert [each["problems"] for each in found] == [[]] * 3
        assert [each["steps"][0]["verdict"] for each in found] == ["pass", "fail", "entered"]
        forge(
            store, entries[1], event=lambda _, d: d | {"verdict": "pass"} if "verdict" in d else d
        )
        assert not verify_run(store.record(entries[1]), shipped_procedures())["ok"]


@pytest.mark.parametrize("is_read_first", [True, False])
def test_a_backup_adds_no_run_and_hides_no_void(lab, is_read_first):
    hot, *_ = lab.whole_test()
    backup = {"old": shutil.copytree(lab.cells["a"], lab.folder / "old")}
    lab.cells = backup | lab.cells if is_read_first else lab.cells | backup
    assert (lab.file()["verdict"], len(lab.file()["runs"])) == ("pass", 3)
    lab.void(hot)
    assert lab.file()["verdict"] == "void"


@pytest.mark.long
def test_real_runs_of_the_full_length_pass(lab, transport):
    lab.simulated = False
    for name, hours in (("two-day-hot-soak", -1.1), ("two-day-diurnal", 11.95)):
        with Store(None) as store:
            trial = Trial(*prepare(name, {}, {"id": CAR}), {"scan": "1 s"})
            transport.run(run_trial(transport, trial, store))
            lab.place(store.record("latest"), at(hours))
    lab.soak()
    assert verdicts(lab.file()) == ("pass", ["pass"])


def test_a_break_in_the_last_six_hours_voids_the_entry_and_asks_for_more_soak(lab):
    lab.hot_soak()
    lab.soak(temperature_f=lambda hours: 78.0 if 9 < hours < 9.1 else 72.0)
    file = lab.file(12)
    assert [run["verdict"] for run in file["runs"]] == ["pass", "void"]
    assert (file["verdict"], file["due"][0]["what"][:9]) == ("incomplete", "Begin 6 h")


def test_no_diurnal_is_due_after_a_soak_that_no_later_one_can_make_up_for(lab):
    lab.hot_soak()
    entry = lab.soak(temperature_f=lambda hours: 66.0)
    assert (lab.file(12)["verdict"], "66 °F" in lab.file(12)["reason"]) == ("void", True)
    assert not any("two-day-diurnal" in due["what"] for due in lab.file(12)["due"])
    lab.void(entry)
    assert lab.file(12)["verdict"] == "incomplete"


def test_a_calibration_of_the_fid_does_nothing_to_the_vehicle(lab):
    lab.whole_test()
    lab.place(simulated({"procedure": "fid-curve"}), at(5), "b")
    assert lab.file()["verdict"] == "pass"


@pytest.mark.parametrize(("room_f", "verdict"), [(80.0, "pass"), (70.0, None)])
def test_an_audit_does_not_count_a_pass_after_an_entered_soak_that_is_void(lab, room_f, verdict):
    lab.soak(0, 7, before="refuelling", temperature_f=lambda hours: room_f)
    lab.place(simulated({"procedure": "refuelling"}, vehicle={"tank_capacity": "15 gal"}), at(7.1))
    with lab.store("a") as store:
        assert audit_results(store, CAR, Deterioration(Decimal(0), True))["verdict"] == verdict
