"""The dashboard's charts, on the demo's simulated day, in which the boat was once away."""

import csv
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import Page, expect

from dashboard import PHONE, Served, button, pack, region
from support import copy_of_history

pytest_plugins = ["dashboard"]

VOLTS = re.compile(r"\d\d\.\d\d V")


@pytest.fixture
def page(served, visit):
    page = visit(served(), "#/packs/boat")
    expect(button(page, "24 h")).to_have_attribute("aria-pressed", "true")
    return page


def chart(page, title="Voltage"):
    return page.get_by_role("figure").filter(has=page.get_by_role("heading", name=title))


def point_on(locator, share):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] * share, box["y"] + box["height"] / 2


@contextmanager
def fetching(page, hours):
    """Waits until the page has fetched a period of that length; other requests may come first."""

    def is_that_long(response):
        query = parse_qs(urlsplit(response.url).query)
        if "points" not in query:
            return False
        start, end = (datetime.fromisoformat(query[key][0]) for key in ("from", "to"))
        return (end - start) / timedelta(hours=1) == pytest.approx(hours, rel=0.02)

    with page.expect_response(is_that_long) as response:
        yield
    assert response.value.ok


def test_a_gap_is_marked_and_no_line_crosses_it(page):
    expect(page.get_by_text("Simulated history")).to_be_visible()
    gap = chart(page).locator(".gap")
    expect(gap).to_have_count(1)
    assert chart(page).locator("path.line").get_attribute("d").count("M") == 2

    page.mouse.move(*point_on(gap, 0.5))
    expect(chart(page).locator(".readout b")).to_have_text("No data")


def test_hovering_reads_every_chart(page):
    page.mouse.move(*point_on(chart(page).get_by_role("slider"), 0.25))
    expect(chart(page).locator(".readout b")).to_have_text(VOLTS)
    expect(chart(page, "State of charge").locator(".readout b")).to_have_text(re.compile(r"\d+ %"))
    page.mouse.move(0, 0)
    expect(chart(page).locator(".readout b")).to_have_count(0)


def test_dragging_zooms(page):
    plot = chart(page).get_by_role("slider")
    page.mouse.move(*point_on(plot, 0.25))
    page.mouse.down()
    page.mouse.move(*point_on(plot, 0.5))
    with fetching(page, hours=6):
        page.mouse.up()
    expect(chart(page).locator(".gap")).to_have_count(0)

    with fetching(page, hours=24):
        button(page, "Reset zoom").click()
    expect(chart(page).locator(".gap")).to_have_count(1)


def test_the_keyboard_reads_and_zooms(page):
    plot = chart(page).get_by_role("slider")
    plot.press("Home")
    plot.press("ArrowRight")
    expect(plot).to_have_attribute("aria-valuenow", "1")
    expect(plot).to_have_attribute("aria-valuetext", re.compile(r"\d\d:\d\d:\d\d: \d\d\.\d\d V"))
    with fetching(page, hours=12):
        plot.press("+")
    expect(chart(page).locator(".gap")).to_have_count(0)
    expect(plot).to_be_focused()
    with fetching(page, hours=24):
        plot.press("Escape")


def test_a_finger_reads_and_zooms(served, visit):
    page = visit(served(), "#/packs/boat", **PHONE)
    page.touchscreen.tap(*point_on(chart(page).get_by_role("slider"), 0.25))
    expect(chart(page).locator(".readout b")).to_have_text(VOLTS)
    with fetching(page, hours=12):
        button(page, "Zoom in").tap()


def test_the_periods_reach_from_an_hour_to_a_year(page):
    with fetching(page, hours=365 * 24):
        button(page, "1 y").click()
    expect(chart(page).get_by_text("No data")).to_be_visible()
    with fetching(page, hours=1):
        button(page, "1 h").click()
    expect(chart(page).locator(".gap")).to_have_count(0)


def test_the_period_is_downloaded_as_csv(page):
    button(page, "6 h").click()
    page.get_by_label("Rows of the CSV").select_option("hour")
    with page.expect_download() as download:
        button(page, "Download CSV").click()
    assert download.value.suggested_filename == "boat.csv"
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert len(rows) in (5, 6, 7)
    assert all(float(row["voltage_v_min"]) <= float(row["voltage_v_max"]) for row in rows)


def test_a_pack_that_never_answered_has_no_history(served, visit, tmp_path):
    page = visit(served(pack("shed", str(tmp_path / "no-port"), protocol="jbd")), "#/packs/shed")
    expect(page.get_by_text("has not answered since the gateway started")).to_be_visible()
    expect(region(page, "History")).to_contain_text("No history in this period")


def test_a_filter_of_events_reaches_behind_thousands_of_others(
    served: Callable[..., Served], visit: Callable[..., Page], tmp_path: Path
) -> None:
    events = [("command", f"number {number}.") for number in range(1050)]
    events += [("online", "online")] * 2000
    with closing(sqlite3.connect(copy_of_history(tmp_path / "data"))) as database, database:
        insert = "INSERT INTO events VALUES (NULL, 1790000000000, 'house', ?, 'info', ?)"
        database.executemany(insert, events)
    page = visit(served(pack("house", "sim:jbd")), "#/events")

    button(page, "Commands").click()
    commands = page.get_by_role("listitem").filter(has_text="number")
    for count in range(100, 1001, 100):
        expect(commands).to_have_count(count)
        button(page, "Show older").click()
    expect(commands).to_have_count(1050)
    expect(commands.last).to_contain_text("number 0.")
    expect(button(page, "Show older")).to_have_count(0)

    button(page, "Gateway").click()
    expect(page.get_by_role("listitem")).to_contain_text(["started"])
