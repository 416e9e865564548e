"""What the service does only where the cell outlives a run: a PLC that is a process of its own."""

import pytest
from playwright.sync_api import expect

from shedctl.plc_maps.maps.shipped import shipped_map_text
from tests.controller.service.conftest import TABLET

pytestmark = pytest.mark.long

STATION = """
name = "cell-1"
map = "map.toml"
units = "metric"
enclosure.volume = "2000 ft3"
device.plc = {{url = "{url}", timeout = "2 s", stale_after = "2 s"}}
"""


@pytest.fixture
def served(spawn, service, tmp_path):
    plc = spawn("sim", "--modbus", "127.0.0.1:0", "--set", "technician.delay=2 s")
    (tmp_path / "map.toml").write_text(shipped_map_text("reference-modbus"), "utf-8")
    (tmp_path / "station.toml").write_text(STATION.format(url=plc.stdout.readline().split()[-1]))
    made = service("--station", tmp_path / "station.toml")
    made.until(lambda status: status["state"] == "idle")
    return made


def test_a_second_vehicle_waits_until_the_first_has_left_and_its_id_is_confirmed(served, wait_for):
    for vehicle in ("A-1", "a-1", "B-2"):
        served.queue("short.toml", vehicle={"id": vehicle})
    status = served.until(lambda status: status["run"] and status["run"]["vehicle"] == "B-2")
    assert [run["verdict"] for run in served.get("runs", vehicle="a-1")] == ["pass", "pass"]

    prompt = served.until_phase("remove-last-vehicle")["prompt"]
    assert ('"a-1"' in prompt["text"], prompt["needs_confirmation"]) == (True, False)
    assert served.post("confirm", request="remove-vehicle").status_code == 409
    prompt = served.until_phase("confirm-vehicle")["prompt"]
    assert '"B-2"' in prompt["text"]
    status = served.until(lambda status: status["run"]["phase_elapsed_s"] > 4)
    assert status["run"]["phase"] == "confirm-vehicle"
    assert status["inputs"]["vehicle_present"]["value"] is False

    assert served.post("confirm", request="confirm-vehicle").status_code == 204
    wait_for(lambda: served.get("runs/latest")["verdict"] == "pass", 60)


def test_trends_outlast_a_restart_and_are_shown_in_the_stations_units(served, browser, wait_for):
    def points():
        return len(served.get("trends", span_s=600)["signals"]["enclosure_temperature"])

    wait_for(lambda: points() >= 4)
    served.process.terminate()
    served.process.wait(60)
    served.kill()
    served.start()
    assert points() >= 4
    assert served.get("status")["inputs"]["enclosure_temperature"]["unit"] == "°F"
    with browser.new_page(viewport=TABLET) as page:
        page.goto(served.url)
        expect(page.locator("[data-signal=enclosure_temperature]")).to_contain_text("26.7 °C")
        expect(page.locator("#log")).to_contain_text("The service was stopped")
        for unit in ("°F", "inH2O", "gal"):
            assert unit not in page.locator("main").inner_text()
