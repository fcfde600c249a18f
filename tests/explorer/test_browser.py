"""The page, driven in headless Chromium."""

import json
import os
import re
import shutil
import tomllib
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect, sync_playwright

import freshlink
from freshlink.views.common.text import duration
from tests.explorer.client import PATIENCE_S, exploring
from tests.helpers import EXAMPLES, quietly

MARKUP = "<img src=x onerror=alert(1)>"
HOURLY = 'link.snr_db = 7\ntraffic.period_s = "1 h"\nprotocol.schemes = ["once", "repeat"]'
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
PASTE = """(text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    document.body.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not program:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture
def page(browser, explorer):
    """Any test also fails on a script's error, a breach of the policy, or a foreign request."""
    opened, faults = browser.new_page(viewport={"width": 1200, "height": 800}), []
    opened.set_default_timeout(1000 * PATIENCE_S)
    opened.on("pageerror", faults.append)
    opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
    own = (explorer.address, "data:", "blob:")
    opened.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    opened.goto(explorer.address)
    settled(opened)
    yield opened
    opened.close()
    assert faults == []


def settled(page, state="final"):
    expect(page.locator("#answer")).to_have_attribute("data-state", re.compile("final|failed"))
    assert page.locator("#answer").get_attribute("data-state") == state


def choose(page, preset):
    page.get_by_role("combobox", name="Start from").select_option(f"preset {preset}")
    settled(page)


def unfold(page, group):
    page.get_by_role("complementary").locator("summary", has_text=re.compile(f"^{group}")).click()


def box(page, name):
    return page.get_by_role("complementary").get_by_role("textbox", name=name, exact=True)


def enter(page, name, text):
    box(page, name).fill(text)
    box(page, name).press("Enter")


def download(page, panel, button, folder):
    with page.expect_download() as waiting:
        page.locator(panel).get_by_role("button", name=button, exact=True).click()
    path = folder / waiting.value.suggested_filename
    waiting.value.save_as(path)
    return path


def test_from_a_preset_to_a_scenario_that_run_confirms(page, cli, tmp_path):
    choose(page, "nbiot-geo")
    enter(page, "Update period", "10 min")
    unfold(page, "Radio")
    unfold(page, "Battery")
    page.get_by_role("slider", name="Repetitions").press("ArrowRight")
    enter(page, "Battery capacity", "5000")
    page.get_by_role("combobox", name="Figures for").select_option("once")
    settled(page)

    path = download(page, "#answer", "Scenario", tmp_path)
    saved = tomllib.loads(path.read_text())
    assert (saved["traffic"]["period_s"], saved["radio"]["repetitions"]) == (600, 16)
    results = cli("run", path, "--json").json["results"]
    assert json.loads(download(page, "#answer", "JSON", tmp_path).read_text())["results"] == results
    (once,) = (each for each in results if each["scheme"] == "once")
    expect(page.locator("#tiles")).to_contain_text(f"{once['battery_years']['mean']:.2g} years")
    expect(page.locator("#tiles")).to_contain_text(f"{once['aoi_s']['mean']:.3g} s")
    assert "battery_mah = 5000" in download(page, "#answer", "Report", tmp_path).read_text()


def point_at(chart, across, down):
    """Return the place on the screen of a point in a chart's last panel."""
    frame = chart.locator(".frame").last
    frame.scroll_into_view_if_needed()
    area = frame.evaluate("frame => frame.getBoundingClientRect()")
    return area["x"] + across * area["width"], area["y"] + down * area["height"]


def click_on_the_map(page, latitude, longitude):
    place = ((longitude + 180) / 360, (90 - latitude) / 180)
    page.mouse.click(*point_at(page.locator("#map"), *place))
    settled(page)


def test_a_cattle_tracker_from_a_preset_through_the_map_to_a_recommendation(page, cli, tmp_path):
    search, tiles = page.locator("#search"), page.locator("#tiles")
    choose(page, "lora-leo")
    page.get_by_role("textbox", name="Name of the scenario").fill("cattle tracker")
    for name, text in (("Payload", "20"), ("Update period", "2 h"), ("Number of cells", "2")):
        enter(page, name, text)
    unfold(page, "Schemes")
    for scheme in ("coded", "age-aware", "oldest-first", "least-age"):  # for a shorter search
        page.get_by_role("checkbox", name=scheme, exact=True).uncheck()
    settled(page)
    click_on_the_map(page, -23.7, 133.9)
    expect(page.locator("#caveat")).to_contain_text("assumes that the device knows the passes")
    expect(page.locator("#timeline")).to_contain_text("download at a gateway")
    expect(tiles).to_contain_text("99th percentile")
    page.get_by_role("button", name="Pin", exact=True).click()
    page.get_by_role("radio", name="adds a gateway").check()
    click_on_the_map(page, -32, 116)
    expect(tiles.locator(".tile").first).to_contain_text("▼ from")
    enter(page, "Elevation mask of gateway 2", "5")

    search.get_by_role("combobox").select_option("battery_years")
    search.get_by_role("textbox", name="Delivery at least").fill("50")
    search.get_by_role("button", name="Recommend").click()
    expect(search).to_contain_text("The best so far is")
    expect(page.locator("#search-summary")).to_be_visible()
    recommendation = page.locator("#search-summary").inner_text()
    scheme = re.search(r"Run ([\w-]+)", recommendation)[1]

    page.reload()
    settled(page)
    expect(page.locator("#search-summary")).to_have_text(recommendation)
    expect(search.get_by_role("textbox", name="Delivery at least")).to_have_value("50")
    expect(page.locator("#pinned")).to_contain_text("gateways 78.2, 15.4")
    expect(page.locator("#headline")).not_to_contain_text(re.compile(rf"^\s*{scheme} "))
    search.get_by_role("button", name="Use these settings").click()
    settled(page)
    expect(page.locator("#headline")).to_contain_text(re.compile(rf"^\s*{scheme} "))
    assert "A gateway is at -3" in download(page, "#search", "Report", tmp_path).read_text()

    path = download(page, "#answer", "Scenario", tmp_path)
    run = cli("run", path, "--json").json
    saved, (result,) = run["scenario"], (r for r in run["results"] if r["scheme"] == scheme)
    assert (path.name, saved["radio"]["payload_bytes"]) == ("cattle-tracker.toml", 20)
    assert (saved["traffic"]["period_s"], saved["energy"]["cells"]) == (7200, 2)
    places = [saved["orbit"], saved["orbit"]["gateways"][1]]
    degrees = [each[name] for each in places for name in ("latitude_deg", "longitude_deg")]
    assert degrees == pytest.approx([-23.7, 133.9, -32, 116], abs=0.6)  # a pixel
    assert places[1]["min_elevation_deg"] == 5
    assert result["delivery_ratio"]["mean"] > 0.5
    for metric in ("aoi_s", "aoi_p99_s"):
        expect(tiles).to_contain_text(duration(result[metric]["mean"], digits=3))


def test_a_chart_explains_a_point_and_zooms(page):
    timeline = page.locator("#timeline")
    timeline.locator("path[transform][fill^='#0072b2']").last.hover(force=True)
    expect(timeline.locator(".chart-tip")).to_contain_text("Blocks received: 1 of 1")

    def last_hour():
        return max(map(float, re.findall(r"[\d.]+", " ".join(ticks.all_text_contents()))))

    ticks = timeline.locator("[role=img] > svg").last.locator(
        "text[text-anchor=middle]:not(:has-text('UTC'))"
    )
    whole = last_hour()
    timeline.get_by_role("button", name="Zoom in").click()
    assert last_hour() <= whole / 2 + 1

    page.mouse.move(*point_at(page.locator("#map"), (11 + 180) / 360, (90 - 48) / 180))
    expect(page.locator("#map .chart-tip")).to_contain_text("The site at 48°, 11°")
    for _ in range(3):
        page.locator("#map").get_by_role("button", name="Zoom in").click()
    page.mouse.click(*point_at(page.locator("#map"), 0.75, 0.5))  # an eighth of 90° to the east
    expect(box(page, "Longitude")).to_have_value(re.compile(r"^22\.[1-4]$"))


def test_back_undoes_and_a_preset_asks_before_it_drops_changes(page):
    enter(page, "Update period", "3 h")
    enter(page, "Latitude", "95")
    settled(page, "failed")
    page.reload()  # a draft that is refused can still be corrected
    expect(box(page, "Latitude")).to_have_attribute("aria-invalid", "true")
    expect(box(page, "Latitude")).to_have_value("95")
    page.go_back()
    expect(box(page, "Latitude")).to_have_value("48")
    expect(box(page, "Update period")).to_have_value("3 h")
    for button, origin, period in (
        ("Cancel", "own-sky", "3 h"),
        ("Keep them", "preset nbiot-geo", "3 h"),
        ("Start without them", "preset lora-leo", "1 h"),
    ):
        presets = page.get_by_role("combobox", name="Start from")
        presets.select_option("preset geo" if button == "Cancel" else origin)
        page.get_by_role("dialog").get_by_role("button", name=button).click()
        expect(presets).to_have_value(origin)
        expect(box(page, "Update period")).to_have_value(period)
    page.go_back()
    expect(box(page, "Update period")).to_have_value("3 h")


def test_a_link_hands_over_the_scenario_but_not_the_token(page, explorer):
    enter(page, "Latitude", "-12.5")
    settled(page)
    tiles = page.locator("#tiles").inner_text()
    page.get_by_role("button", name="Share").click()
    link = page.get_by_role("textbox", name="Link").input_value()
    assert explorer.address.split("/")[3] not in link
    assert explorer.folder.name not in unquote(link)
    page.goto(explorer.address + "#preset=geo")
    page.reload()
    settled(page)
    page.evaluate(PASTE, link)
    settled(page)
    expect(box(page, "Latitude")).to_have_value("-12.5")
    assert page.locator("#tiles").inner_text() == tiles
    with exploring(explorer.folder, link) as colleague:
        assert colleague.address.partition("#")[2] == link.partition("#")[2]


def test_a_bad_value_is_explained_beside_its_field_and_the_result_stays(page):
    good = page.locator("#tiles").inner_text()
    unfold(page, "Radio")
    enter(page, "Spreading factor", "13")
    settled(page, "failed")
    expect(box(page, "Spreading factor")).to_have_attribute("aria-invalid", "true")
    expect(page.locator('aside [data-key="radio.spreading_factor"]')).to_contain_text("12, not 13")
    assert page.locator("#tiles").inner_text() == good
    enter(page, "Latitude", "50")  # the message stays with the culprit
    settled(page, "failed")
    expect(page.get_by_role("alert")).to_have_count(1)
    expect(box(page, "Latitude")).to_have_attribute("aria-invalid", "false")
    page.get_by_role("button", name="Undo Spreading factor").click()
    settled(page)
    expect(page.get_by_role("alert")).to_have_count(0)
    expect(box(page, "Spreading factor")).to_have_value("11")


def test_a_pinned_result_is_compared_and_can_be_gone_back_to(page):
    page.get_by_role("button", name="Pin", exact=True).click()
    settled(page)
    enter(page, "Update period", "10 min")
    settled(page)
    expect(page.locator("#pinned")).to_contain_text("update period 1 h")
    expect(page.locator("#tiles .tile").first.locator(".better")).to_contain_text("▼ from")
    expect(page.locator("#figure")).to_contain_text("pinned")
    page.get_by_role("button", name="Go back to it").click()
    expect(box(page, "Update period")).to_have_value("1 h")
    expect(page.locator("#tiles")).to_contain_text("as pinned")
    page.get_by_role("button", name="Unpin").click()
    expect(page.locator("#tiles")).not_to_contain_text("pinned")


def test_dropped_files_are_told_apart_and_their_text_stays_text(page, cli, tmp_path):
    rows = "".join(f"{MARKUP},{time},{time + 2}\n" for time in range(0, 100, 10))
    page.evaluate(DROP, ["log.csv", "device,generated_s,received_s\n" + rows])
    expect(page.locator("#file")).to_contain_text("the newest data was 7 s old")
    expect(page.locator("#file table")).to_contain_text(MARKUP)

    elements = shutil.copy(EXAMPLES / "data" / "constellation.tle", tmp_path / "my sky.txt")
    page.locator("#chooser").set_input_files(elements)
    expect(page.get_by_role("combobox", name="elements file")).to_have_value("my sky.txt")
    settled(page)
    path = download(page, "#answer", "Scenario", tmp_path)
    assert cli("run", path, "--json").json["scenario"]["orbit"]["elements_file"] == str(elements)

    page.evaluate(DROP, ["odd.toml", f'name = "{MARKUP}"\nrun.slots = 2e4'])
    expect(page.locator("#link")).to_contain_text(MARKUP)
    enter(page, "SNR", MARKUP)
    expect(page.get_by_role("alert")).to_contain_text(MARKUP)
    assert page.locator('img[src="x"]').count() == 0


def test_a_log_that_is_dropped_beside_a_scenario_calibrates_it(page, tmp_path):
    """The log is a simulation's own, with a block error of 40%."""
    text = 'traffic.period_s = "1 min"\nprotocol.schemes = ["once"]\nrun.slots = 2e8\n'
    text += '[code]\nmodel = "erasure"\nblock_error = '
    (tmp_path / "true.toml").write_text(f"{text}0.4")
    (tmp_path / "guess.toml").write_text(f"{text}0.05")
    quietly(freshlink.simulate, tmp_path / "true.toml", log=tmp_path / "field.csv")
    page.locator("#chooser").set_input_files([tmp_path / "guess.toml", tmp_path / "field.csv"])
    expect(page.locator("#fit-keys").get_by_role("checkbox", name="Block error")).to_be_checked()
    page.get_by_role("button", name="Calibrate").click()
    expect(page.locator("#fit-summary")).to_contain_text("agrees")
    page.reload()
    page.get_by_role("button", name="Use the calibrated scenario").click()
    unfold(page, "Link")
    expect(box(page, "Block error")).not_to_have_value("5")
    assert float(box(page, "Block error").input_value()) == pytest.approx(40, abs=6)  # 3σ


def test_a_search_can_be_cancelled_and_another_applied(page):
    search = page.locator("#search")
    choose(page, "lora-leo")
    search.get_by_role("checkbox", name="Update period").check()
    search.get_by_role("button", name="Recommend").click()
    expect(search.get_by_role("progressbar")).to_have_attribute("value", re.compile(r"\d"))
    search.get_by_role("button", name="Cancel").click()
    expect(search).to_contain_text("Cancelled.")
    expect(page.locator("#search-result")).to_be_hidden()

    page.evaluate(DROP, ["hourly.toml", HOURLY])
    expect(box(page, "SNR")).to_have_value("7")
    search.get_by_role("combobox").select_option("duty_cycle")
    search.get_by_role("textbox", name="Delivery at least").fill("many")
    search.get_by_role("button", name="Recommend").click()
    expect(search.locator('[data-key="delivery_ratio"]')).to_contain_text("must be a number")
    search.get_by_role("textbox", name="Delivery at least").fill("99")
    search.get_by_role("button", name="Recommend").click()
    search.get_by_role("button", name="Use these settings").click()
    unfold(page, "Schemes")
    expect(box(page, "Copy limit")).to_have_value("2")
    expect(page.get_by_role("combobox", name="Figures for")).to_have_value("repeat")


def test_an_endless_run_shows_its_estimate_and_can_be_cancelled(page):
    choose(page, "geo")
    for scheme in (
        page.get_by_role("group", name="Schemes to compare").locator(":checked").all()[:0:-1]
    ):
        scheme.uncheck()
    page.get_by_role("combobox", name="Any other key").fill("run.slots")
    page.get_by_role("button", name="Add").click()
    enter(page, "run.slots", "1e12")
    expect(page.locator("#answer")).to_have_attribute("data-state", "coarse")
    expect(page.locator("#answer").get_by_role("button", name="CSV")).to_be_disabled()
    page.locator("#answer").get_by_role("button", name="Cancel").click()
    expect(page.locator("#answer-status")).to_contain_text("only a first estimate")
    enter(page, "run.slots", "2e4")
    settled(page)


def test_it_works_by_keyboard_at_phone_width(page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    settled(page)
    before, slider = page.locator("#brief").inner_text(), page.get_by_role("slider").first

    def tab_to(target):
        for _ in range(60):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return
        raise AssertionError("the tab key never gets there")

    tab_to(box(page, "Update period"))
    page.keyboard.press("F1")
    expect(page.get_by_text("How often the device makes an update")).to_be_visible()
    tab_to(slider)
    page.keyboard.press("End")
    page.keyboard.press("ArrowLeft")
    expect(box(page, "Update period")).to_have_value("12 h")
    settled(page)
    expect(slider).to_be_focused()
    expect(page.locator("#brief")).to_be_in_viewport()
    assert page.locator("#brief").inner_text() != before
    tab_to(page.get_by_role("button", name="Pin", exact=True))
    page.keyboard.press("Enter")
    expect(page.locator("#pinned")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
