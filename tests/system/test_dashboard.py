"""The dashboard's live views, and what they show when something is away."""

import json
import re
import signal
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from dashboard import PHONE, TOKEN, button, fact, pack, region
from support import LOOPBACK, free_port

pytest_plugins = ["dashboard"]

# Slow enough to go on charging through the longest test.
MOVING = "sim:jbd,cells=16,scenario=charge,speed=20"


def expect_change(locator):
    expect(locator).not_to_have_text(locator.text_content())


def test_values_change_and_the_focus_stays(served, visit):
    page = visit(served(pack("house", MOVING, allow_control=True)))
    card = page.get_by_role("article", name="house")
    card.get_by_role("link").focus()
    expect_change(fact(card, "Voltage"))
    expect(card.get_by_role("link")).to_be_focused()

    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="house", level=1)).to_be_focused()
    switch = button(page, "Turn off: Charge FET")
    switch.focus()
    expect_change(fact(region(page, "Now"), "Remaining"))
    expect_change(region(page, "Cells").get_by_role("listitem").first)
    expect(switch).to_be_focused()


def test_the_page_shows_what_the_pack_reports(served, visit):
    gateway = served(pack("house", "sim:jbd,cells=8,scenario=balancing,speed=0"))
    page = visit(gateway, "#/packs/house")
    cells = region(page, "Cells").get_by_role("listitem")
    expect(cells).to_have_count(8)
    reading = gateway.api("packs/house")["reading"]
    assert reading["balancing"]
    for number, volts in enumerate(reading["cells_v"], 1):
        words = {
            ", highest": number == reading["cell_max_number"],
            ", lowest": number == reading["cell_min_number"],
            ", balancing": number in reading["balancing"],
        }
        marks = "".join(word for word, applies in words.items() if applies)
        expect(cells.nth(number - 1)).to_have_text(f"Cell {number}: {volts:.3f} V{marks}")
    spread = round((reading["cell_max_v"] - reading["cell_min_v"]) * 1000)
    expect(fact(page, "Spread")).to_have_text(f"{spread} mV")
    expect(fact(page, "Voltage")).to_have_text(f"{reading['voltage_v']:.2f} V")
    expect(fact(page, "Probe 1")).to_have_text(f"{reading['temperatures_c'][0]:.1f} °C")
    expect(fact(page, "Model")).to_have_text(reading["info"]["model"])
    expect(page.get_by_text("Simulated", exact=True)).to_be_visible()
    expect(region(page, "Switches")).to_contain_text("Read only")
    expect(region(page, "Switches").get_by_role("button")).to_have_count(0)


def test_what_a_pack_does_not_report_is_absent(served, visit):
    page = visit(served(pack("boat", "sim:jk-can")), "#/packs/boat")
    expect(region(page, "Cells")).to_contain_text("only its highest and lowest cell")
    expect(fact(page, "Spread")).to_have_text(re.compile(r"\d+ mV"))
    expect(region(page, "Cells").get_by_role("listitem")).to_have_count(0)
    expect(page.get_by_role("main")).not_to_contain_text(
        re.compile("FET|Balancing|Remaining|Cycles|Identity|undefined|null|NaN")
    )


def test_a_pack_goes_offline_and_comes_back(served, visit, simulate):
    listen = ("--listen", f"tcp:{LOOPBACK}:{free_port()}")
    board = simulate("jbd", *listen)
    gateway = served(
        pack("shed", board.link, protocol="jbd"),
        pack("house", "sim:jbd,speed=0"),
        '[[bank]]\nid = "both"\npacks = ["shed", "house"]',
    )
    page, detail = visit(gateway), visit(gateway, "#/packs/shed")
    card = page.get_by_role("article", name="shed")
    expect(fact(card, "Voltage")).to_be_visible()
    expect(card).not_to_contain_text("Simulated")

    board.process.kill()
    expect(card).to_contain_text("Offline")
    expect(card).to_contain_text("Last heard")
    expect(fact(card, "Voltage")).to_have_count(0)
    expect(region(page, "both")).to_contain_text("Only 1 of 2 packs")
    expect(region(page, "Recent events")).to_contain_text("Offline:")
    expect(detail.get_by_role("heading", name="This pack is offline")).to_be_visible()
    expect(region(detail, "Cells")).to_have_count(0)

    simulate("jbd", *listen)
    expect(fact(card, "Voltage")).to_be_visible()
    expect(region(page, "both")).to_contain_text("2 of 2 packs")
    expect(region(detail, "Cells")).to_be_visible()


def test_a_stream_that_goes_quiet_is_not_taken_for_live(served, visit):
    gateway = served(pack("house", MOVING, allow_control=True))
    page = visit(gateway, "#/packs/house")
    expect(region(page, "Now")).to_contain_text("Full in")

    gateway.process.send_signal(signal.SIGSTOP)
    expect(page.get_by_text("These values are not live")).to_be_visible()
    expect(region(page, "Now")).to_contain_text("Was charging")
    expect(region(page, "Now")).not_to_contain_text("Full in")
    expect(button(page, "Turn off: Charge FET")).to_be_disabled()
    expect(page.get_by_text("Disconnected from the gateway")).to_be_visible()

    gateway.process.send_signal(signal.SIGCONT)
    expect(region(page, "Now")).to_contain_text("Full in")
    expect(page.get_by_text("Disconnected from the gateway")).to_have_count(0)


def test_the_page_finds_a_restarted_gateway(served, visit):
    port = free_port()
    gateway = served(pack("old", MOVING), port=port)
    page = visit(gateway, failing=["net::ERR_"])
    expect(page.get_by_role("article", name="old")).to_contain_text("Charging")

    gateway.process.kill()
    gateway.process.wait()
    expect(page.get_by_text("Disconnected from the gateway")).to_be_visible()
    expect(page.get_by_role("article", name="old")).to_contain_text("Was charging")

    served(pack("new", MOVING), port=port)
    expect(page.get_by_role("article", name="new")).to_contain_text("Charging")
    expect(page.get_by_role("article")).to_have_count(1)


def test_a_browser_with_a_wrong_clock_sees_the_same(served, visit):
    page = visit(served(pack("house", MOVING)), "#/packs/house")
    page.clock.set_system_time(datetime(2001, 1, 1, tzinfo=UTC))
    page.reload()
    expect(region(page, "Now")).to_contain_text("Full in")
    expect(page.get_by_role("slider", name="Voltage")).to_be_visible()


def test_a_hostile_name_stays_text(served, visit):
    name = "<img src=x onerror=alert(1)></h2><script>alert(2)</script>\"'&amp;"
    house = pack("house", "sim:jbd", allow_control=True) + f"name = '''{name}'''"
    bank = f"[[bank]]\nid = 'bank'\nname = '''{name}'''\npacks = ['house']"
    page = visit(served(house, bank), f"#token={TOKEN}")
    injected = page.locator("main img, main script")
    expect(page.get_by_role("heading", name=name, exact=True)).to_have_count(2)
    expect(region(page, "Recent events")).to_contain_text(name)
    expect(injected).to_have_count(0)

    page.get_by_role("article").get_by_role("link").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
    expect(page).to_have_title(f"{name} · Cellwire")
    button(page, "Turn off: Charge FET").click()
    expect(page.get_by_role("dialog")).to_contain_text(name)
    expect(injected).to_have_count(0)


def test_hundreds_of_packs_can_be_searched(served, visit):
    well = [pack(f"unit-{it}", "sim:jbd,scenario=idle", interval="5s") for it in range(200)]
    page = visit(served(*well, pack("sick", "sim:jbd,scenario=hot,speed=0")))
    names = page.get_by_role("rowheader")
    expect(names).to_have_count(100)
    button(page, "Show more").click()
    expect(names).to_have_count(200)

    page.get_by_role("searchbox").press_sequentially("unit-137")
    expect(names).to_have_text([re.compile("^unit-137 ")])
    page.get_by_role("searchbox").clear()
    button(page, "Needs attention").click()
    expect(names).to_have_text([re.compile("^sick ")])
    expect(page.get_by_role("row").last).to_contain_text("Tripped")


def test_many_banks_make_a_table(served, visit):
    links = [MOVING, MOVING, MOVING, "sim:jbd,scenario=hot,speed=0"]
    packs = [pack(f"unit-{it}", link) for it, link in enumerate(links)]
    banks = [f'[[bank]]\nid = "row-{it}"\npacks = ["unit-{it}"]' for it in range(4)]
    page = visit(served(*packs, *banks))
    rows = region(page, "Banks").get_by_role("row")
    expect(rows).to_have_count(1 + 4)
    expect(rows.last).to_contain_text("A pack has tripped")
    expect_change(rows.nth(1))


def test_a_turned_current_is_a_caution(served, visit):
    link = "sim:jbd,scenario=cycle,speed=600"
    page = visit(served(pack("house", link, invert_current=True)), "#/packs/house")
    expect(page.locator(".callout", has_text="Caution")).to_contain_text("invert_current")


def test_the_log_can_be_filtered(served, visit):
    page = visit(served(pack("house", "sim:jbd,scenario=overvoltage,speed=0")), "#/events")
    entries = page.get_by_role("listitem")
    expect(entries.filter(has_text="Online, speaking jbd")).to_have_count(1)
    button(page, "Alarms").click()
    expect(entries.filter(has_text="Tripped: A cell's voltage is too high")).to_have_count(1)
    expect(entries.filter(has_text="Online")).to_have_count(0)
    button(page, "Commands").click()
    expect(page.get_by_text("No events to show")).to_be_visible()


def test_a_problem_of_the_gateway_is_shown_beside_live_values(served, visit, tmp_path):
    (tmp_path / "file").touch()
    page = visit(served(pack("house", MOVING), data=tmp_path / "file/data"), failing=["503"])
    expect(page.get_by_text("The gateway has a problem")).to_be_visible()
    expect_change(fact(page, "Voltage"))


def test_no_packs_is_a_page_too(served, visit):
    """The program refuses to start without a pack, so its answers are stood in for."""
    gateway = served(pack("house", MOVING))
    page = visit(gateway)
    stream = f"event: gateway\ndata: {json.dumps(gateway.api('gateway'))}\n\n"
    page.route("**/v1/packs", lambda route: route.fulfill(json=[]))
    page.route("**/v1/events", lambda route: route.fulfill(body=stream))
    page.reload()
    expect(page.get_by_role("heading", name="No packs yet")).to_be_visible()


def test_an_unknown_pack_leads_back(served, visit):
    page = visit(served(pack("house", MOVING)), "#/packs/gone")
    expect(page.get_by_role("heading", name="No such pack")).to_be_visible()
    page.get_by_role("link", name="See all packs").click()
    expect(page.get_by_role("article", name="house")).to_be_visible()


@pytest.mark.parametrize(
    ("fragment", "last_to_load"),
    [("", "Charge, last 24 h"), ("#/packs/rack-b", "Simulated history"), ("#/events", "Online")],
)
def test_the_demo_fits_a_phone(served, visit, fragment, last_to_load):
    page = visit(served(), fragment, **PHONE)
    expect(page.get_by_role("main")).to_contain_text(last_to_load)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
