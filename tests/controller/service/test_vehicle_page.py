"""A vehicle's file over HTTP, and its page of the console."""

import pytest
from playwright.sync_api import expect

from shedctl.controller.service.operators import add_operator
from tests.controller.service.conftest import TABLET
from tests.vehicle_lab import CAR, Lab, diurnal, hot_soak, simulated

pytestmark = pytest.mark.long

HOSTILE = '<img src=x onerror="window.ran=1">/#&?'


@pytest.fixture(scope="module", autouse=True)
def records():
    """They are made before the browser starts, since it holds this thread's event loop."""
    simulated(hot_soak()), simulated(diurnal())


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path)


@pytest.fixture
def station(service, live_station, lab, tmp_path):
    """This cell has the hot soak and the soak. The diurnal is in another cell's folder."""
    lab.cells["a"] = tmp_path / "data"
    lab.whole_test()
    path = live_station()
    path.write_text('other_data = ["../b"]\n' + path.read_text())
    return service("--station", path)


def enter(station, kind, vehicle=CAR, **figures):
    return station.post("vehicle-file/entries", vehicle=vehicle, kind=kind, figures=figures)


def test_the_api_joins_two_cells_and_takes_entries_by_name(station, lab, wait_for):
    before = (lab.cells["b"] / "shed.db").read_bytes()
    file = station.get("vehicle-file", id=CAR)
    assert (file["verdict"], file["tests"]) == ("pass", lab.file()["tests"])

    entry = enter(station, "deterioration", test="two-day", factor="0.5 g")
    assert (entry.status_code, entry.json()["simulated"]) == (201, True)
    file = station.get("vehicle-file", id=CAR)
    assert (file["verdict"], file["runs"][-1]["operator"]) == ("fail", "ada")
    station.post(f"runs/{entry.json()['run_id']}/void", reason="a slip").raise_for_status()
    report = station.ada.get("/api/v1/vehicle-file/report", params={"id": CAR}).text
    assert "<h1>PASS</h1>" in report
    assert "was declared void by ada: a slip" in report
    assert (lab.cells["b"] / "shed.db").read_bytes() == before

    refusals = {
        "did you mean `car-7`": station.ada.get("/api/v1/vehicle-file?id=car-8"),
        "id: ": station.ada.get("/api/v1/vehicle-file?id=%00"),
        "has no unit": enter(station, "running-loss", result="0.01"),
        "is not known": enter(station, "soak"),
        "stands for any vehicle": enter(station, "running-loss", "unnamed", result="0 g/mile"),
    }
    for words, answer in refusals.items():
        assert (answer.status_code, words in answer.text) == (422, True), answer.text
    reader = {"Authorization": f"Bearer {add_operator(station.data, 'wall', read_only=True)}"}
    wait_for(lambda: station.anyone.get("/api/v1/operator", headers=reader).is_success)
    for headers, status in (({}, 401), (reader, 403)):
        answer = station.anyone.post("/api/v1/vehicle-file/entries", headers=headers, json={})
        assert answer.status_code == status
    assert len(station.get("runs")) == 3

    lab.cells["b"].rename(lab.folder / "gone")
    answer = station.ada.get("/api/v1/vehicle-file", params={"id": CAR})
    assert (answer.status_code, "holds no runs" in answer.text) == (422, True)


def tab_to(page, target):
    for _ in range(80):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard cannot reach {target}")


def test_an_operator_reads_the_file_enters_a_result_and_voids_it_by_keyboard(page, station):
    page.goto(f"{station.url}/#token={station.token}")
    expect(page.locator("#operator")).to_have_text("ada")
    expect(page.locator("#runs tbody tr")).to_have_count(2)
    tab_to(page, page.get_by_label("Id of the vehicle"))
    page.keyboard.type(f"{CAR}\n")
    expect(page.locator("#file-title")).to_be_focused()
    verdict, runs = page.locator("#file-verdict"), page.locator("#file-runs tbody tr")
    expect(verdict).to_contain_text("Pass SIMULATED. Two-day test")
    expect(runs).to_have_count(3)
    expect(runs.last.get_by_role("button")).to_have_count(0)  # It is the other cell's.
    expect(page.locator("#abort")).to_be_in_viewport(ratio=1)

    tab_to(page, page.locator("#file [name=result]"))
    page.keyboard.type("0.09\n")
    expect(page.locator("#notice")).to_contain_text("has no unit")
    page.keyboard.type(" g/mile\n")
    expect(verdict).to_contain_text("Fail SIMULATED. Running loss")
    expect(runs.last).to_contain_text("entered by ada")
    assert page.evaluate("document.documentElement.scrollWidth") <= TABLET["width"]

    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#run-summary")).to_contain_text("0.09 g/mile")
    expect(page.locator("#run-plots")).to_be_empty()
    tab_to(page, page.locator("#run-void input"))
    page.keyboard.type("typed wrongly\n")
    expect(page.locator("#run-summary")).to_contain_text("Void")
    page.keyboard.press("Escape")
    expect(verdict).to_contain_text("Pass")
    expect(page.locator("#file .notes").first).to_contain_text("had failed, and was declared void")
    expect(runs.last.get_by_role("button")).to_be_focused()

    with page.expect_popup() as opened:
        page.locator("#file-report").click()
    expect(opened.value.locator("body")).to_contain_text("86.142-90(k)")
    page.go_back()
    expect(page.locator("#cell")).to_be_visible()
    expect(page.locator("#log")).to_contain_text("Enter running loss, by ada")


def test_an_id_stays_text_and_an_unknown_one_shows_no_verdict(page, station):
    enter(station, "running-loss", HOSTILE, result="0.01 g/mile", reference=HOSTILE)
    page.goto(station.url)
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("#file-title")).to_have_text(f"Vehicle {HOSTILE}")
    expect(page.locator("#file-verdict")).to_contain_text("Incomplete")
    with page.expect_popup() as opened:
        page.locator("#file-report").click()
    expect(opened.value.locator("body")).to_contain_text(HOSTILE)
    assert page.evaluate("window.ran") is opened.value.evaluate("window.ran") is None
    page.goto(f"{station.url}/#vehicle=car-8")
    expect(page.locator("#file-state")).to_contain_text("did you mean car-7")
    expect(page.locator("#file-verdict")).to_have_count(0)
