"""An operator's day at the console, in a real browser on a tablet."""

import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from shedctl.controller.service.operators import add_operator
from tests.controller.service.conftest import TABLET

pytestmark = pytest.mark.long


def signed_in(page, served, token=None):
    page.goto("about:blank")
    page.goto(f"{served.url}/#token={token or served.token}")
    expect(page.locator("#operator")).not_to_be_empty()
    return page


def fits(page):
    return page.evaluate(
        """(width) => document.documentElement.scrollWidth <= width
          && [...document.querySelectorAll("dialog[open]")]
            .every((d) => d.scrollWidth <= d.clientWidth)""",
        TABLET["width"],
    )


def finished(served, wait_for, sequence, **vehicle):
    served.queue(sequence, vehicle=vehicle)
    run_id = served.until(lambda status: status["run"])["run"]["run_id"]
    wait_for(lambda: served.ada.get(f"/api/v1/runs/{run_id}").json().get("verdict"), 90)
    served.until(lambda status: not status["run"])
    return run_id


def test_a_fail_stays_until_acknowledged_and_is_found_exported_and_approved(
    page, station, wait_for
):
    run_id = finished(station, wait_for, "pressure-check", id="Leaky 7", tank_capacity="50 L")
    signed_in(page, station)
    unseen = page.locator("#unseen li", has_text="Leaky 7")
    expect(unseen).to_contain_text("Fail", ignore_case=True)
    assert station.metric("shed_runs_unacknowledged") >= 1
    assert fits(page)
    unseen.get_by_role("button", name="Acknowledge").press("Enter")
    expect(unseen).to_have_count(0)

    rows = page.locator("#runs tbody tr")
    page.get_by_label("Id contains").fill("leaky 7")
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("Leaky 7")
    page.locator("#search").get_by_label("Verdict").select_option("pass")
    expect(rows).to_have_text("None.")
    page.locator("#search").get_by_label("Verdict").select_option("fail")
    page.get_by_label("Since").fill("2999-01-01")
    expect(rows).to_have_text("None.")
    page.get_by_label("Since").fill("2001-01-01")

    rows.get_by_role("button", name="Open").press("Enter")
    with page.expect_download() as download:
        page.get_by_role("button", name="Export CSV").press("Enter")
    files = zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()
    assert any(name.endswith("samples.csv") for name in files)
    page.get_by_role("button", name="Approve").press("Enter")
    expect(page.locator("#run-notice")).to_contain_text("a second person must approve it")

    token = add_operator(station.data, "grace")
    wait_for(lambda: station.anyone.get("/api/v1/operator", headers=bearer(token)).is_success)
    signed_in(page, station, token)
    rows.filter(has_text="Leaky 7").get_by_role("button", name="Open").click()
    page.get_by_role("button", name="Approve").click()
    expect(page.locator("#run-summary")).to_contain_text("Approved by grace")
    assert "Approved by <strong>grace" in station.ada.get(f"/api/v1/runs/{run_id}/report").text

    page.get_by_label("Why the run is not valid").fill("the <b>cap</b> was loose")
    page.keyboard.press("Enter")
    expect(page.locator("#run-summary")).to_contain_text("by grace: the <b>cap</b> was loose")
    expect(page.locator("#run-summary")).not_to_contain_text("Approved")
    assert station.get(f"runs/{run_id}")["verdict"] == "void"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_the_form_remembers_a_vehicle_and_the_queue_is_reordered_by_keyboard(
    browser, service, live_station, wait_for
):
    # With `--sim` the tank's size is known, and so nothing would have to be assumed.
    station, page = service("--station", live_station()), browser.new_page(viewport=TABLET)
    described = {"description": {"model": "Tourer"}, "evaporative_limit": "0.65 g", "fuel": "e10"}
    finished(station, wait_for, "short.toml", id="K-9", tank_capacity="12 gal", **described)
    station.post("queue/hold")
    signed_in(page, station)
    form, entries = page.locator("#start"), page.locator("#entries li")
    expect(page.locator("#known-vehicles option[value=K-9]")).to_have_count(1)
    form.locator("[name=sequence]").select_option("refuelling")
    form.get_by_label("Vehicle", exact=True).fill("k-9")
    for name, value in [
        ("tank_capacity", "12 gal"),
        ("evaporative_limit", "0.65 g"),
        ("fuel", "e10"),
        ("model", "Tourer"),
    ]:
        expect(form.locator(f"[name={name}]")).to_have_value(value)
    page.keyboard.press("Enter")
    expect(entries).to_have_count(1)

    form.get_by_label("Vehicle", exact=True).fill("N-1")
    expect(form.get_by_label("Tank capacity")).to_have_value("")
    page.locator("#submit").click()
    expect(page.locator("#notice")).to_contain_text("15 gal")
    expect(entries.nth(1)).to_contain_text("15 gal")

    entries.nth(1).get_by_role("button", name="Earlier").press("Enter")
    expect(entries.first).to_contain_text("N-1")
    expect(entries.first.get_by_role("button", name="Earlier")).to_be_focused()
    entries.first.get_by_role("button", name="Change").press("Enter")
    form.get_by_label("Tank capacity").fill("40 L")
    page.get_by_role("button", name="Save the change").click()
    expect(entries.first).not_to_contain_text("15 gal")
    queued = [entry["vehicle"] for entry in station.get("queue")["entries"]]
    assert [(v["id"], v["tank_capacity"]) for v in queued] == [("N-1", "40 L"), ("k-9", "12 gal")]
    assert fits(page)
    page.close()


def test_a_void_shows_its_value_limit_and_moment_and_another_run_lies_over_it(
    browser, service, wait_for
):
    served = service("--sim", "--speed=600", "--scan=1 s", "--set=dispenser.flow=8 gal/min")
    other = finished(served, wait_for, "background", id="V-1")
    finished(served, wait_for, "refuelling", id="V-1", tank_capacity="15 gal")
    with browser.new_page(viewport=TABLET) as page:
        signed_in(page, served)
        page.locator("#unseen").get_by_role("button", name="Show").click()
        broken = page.locator("#run-broken")
        expect(broken).to_contain_text("its limit is 9.5 gal/min to 10.1 gal/min")
        measured_gpm = float(re.search(r"rate was ([\d.]+) gal/min", broken.inner_text())[1])
        assert measured_gpm == pytest.approx(8, rel=0.005)
        expect(page.locator("[data-trace=fuel_flow] .moment")).to_have_count(1)
        page.get_by_label("Compare with another run").select_option(other)
        expect(page.locator("[data-trace=hc] .trace.other")).to_have_count(1)
        assert fits(page)
        page.keyboard.press("Escape")
        expect(page.locator("#run-dialog")).to_be_hidden()


def test_a_run_shows_its_result_so_far_its_finish_and_the_next_job(browser, service):
    served = service("--sim", "--speed=60", "--scan=1 s")
    (served.sequences / "two.toml").write_text(
        'step = [{procedure = "hot-soak", sequence = "two-day"}, {procedure = "pressure-check"}]'
    )
    served.queue("two.toml")
    with browser.new_page(viewport=TABLET) as page:
        signed_in(page, served)
        expect(page.locator("#result")).to_contain_text("g of 0.3")
        expect(page.locator("#finish")).to_contain_text(", in ")
        expect(page.locator("#next-job")).to_contain_text("test line")
        assert fits(page)
        assert "_" not in page.locator("main").inner_text().replace("two.toml", "")
