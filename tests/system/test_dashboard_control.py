"""The dashboard's token and its commands."""

from playwright.sync_api import expect

from dashboard import TOKEN, button, fact, pack, region

pytest_plugins = ["dashboard"]

HOUSE = pack("house", "sim:jbd,scenario=discharge,speed=0", allow_control=True)
PRIVATE = "[http]\npublic_read = false"


def open_with_token(visit, gateway, **options):
    page = visit(gateway, f"#token={TOKEN}", **options)
    page.get_by_role("article").get_by_role("link").click()
    return page, page.get_by_role("dialog")


def test_a_fet_is_switched_through_the_confirmation(served, visit):
    gateway = served(HOUSE)
    page, dialog = open_with_token(visit, gateway)
    button(page, "Turn off: Discharge FET").click()
    expect(dialog).to_contain_text("Discharge FET of house")
    expect(dialog).to_contain_text("From on to off")
    assert gateway.commands() == []

    button(dialog, "Turn off").click()
    expect(dialog).to_contain_text("confirmed by the pack")
    reading = gateway.api("packs/house")["reading"]
    assert (reading["charge_fet"], reading["discharge_fet"]) == (True, False)
    assert len(gateway.commands()) == 1

    expect(button(dialog, "Close")).to_be_focused()
    page.keyboard.press("Enter")
    expect(region(page, "Controls")).to_contain_text("Discharge FET off")
    expect(button(page, "Turn on: Discharge FET")).to_be_focused()
    expect(region(page, "Recent events")).to_contain_text("discharge=off")


def test_cancelling_writes_nothing(served, visit):
    gateway = served(HOUSE)
    page, dialog = open_with_token(visit, gateway)
    methods = []
    page.on("request", lambda request: methods.append(request.method))
    # Enter is among them because the focus starts on Cancel.
    for cancel in [
        button(dialog, "Cancel").click,
        lambda: page.keyboard.press("Escape"),
        lambda: page.keyboard.press("Enter"),
    ]:
        button(page, "Turn off: Discharge FET").click()
        expect(dialog).to_be_visible()
        cancel()
        expect(dialog).to_be_hidden()
    polls = fact(page, "Failed polls")
    expect(polls).not_to_have_text(polls.text_content())
    assert "POST" not in methods
    assert gateway.commands() == []
    assert gateway.api("packs/house")["reading"]["discharge_fet"]


def test_a_fet_that_a_protection_keeps_off_is_not_called_done(served, visit):
    gateway = served(pack("house", "sim:jbd,scenario=overvoltage,speed=0", allow_control=True))
    page, dialog = open_with_token(visit, gateway, failing=["409"])
    expect(page.get_by_role("main")).to_contain_text("Tripped: A cell's voltage is too high")
    button(page, "Turn on: Charge FET").click()
    button(dialog, "Turn on").click()
    expect(dialog).to_contain_text("The FET is still off. A protection holds it off")
    expect(dialog).not_to_contain_text("Done")

    button(dialog, "Close").click()
    button(page, "Hold off: Charge FET").click()
    expect(dialog).to_contain_text("From off to held off")


def test_a_number_is_changed(served, visit):
    gateway = served(pack("house", "sim:tongzhu,speed=0", allow_control=True))
    page, dialog = open_with_token(visit, gateway)
    button(page, "Change: Cycle count").click()
    before = gateway.api("packs/house")["reading"]["cycles"]
    dialog.get_by_label("New value").fill("7")
    expect(dialog).to_contain_text(f"From {before} to 7")
    button(dialog, "Change").click()
    expect(dialog).to_contain_text("confirmed by the pack")
    assert gateway.api("packs/house")["reading"]["cycles"] == 7


def test_a_command_without_an_answer_is_uncertain(served, visit):
    page, dialog = open_with_token(visit, served(HOUSE), failing=["net::ERR_FAILED"])
    page.route("**/commands", lambda route: route.abort())
    button(page, "Turn off: Charge FET").click()
    button(dialog, "Turn off").click()
    expect(dialog).to_contain_text("It is not known whether the change was made")


def test_a_command_asks_for_the_token(served, visit):
    gateway = served(HOUSE)
    page = visit(gateway, "#/packs/house", failing=["401"])
    dialog = page.get_by_role("dialog")
    button(page, "Turn off: Charge FET").click()
    dialog.get_by_label("Token").fill("not-the-right-token")
    button(dialog, "Turn off").click()
    expect(dialog).to_contain_text("did not accept that token")
    assert gateway.api("packs/house")["reading"]["charge_fet"]

    dialog.get_by_label("Token").fill(TOKEN)
    button(dialog, "Turn off").click()
    expect(dialog).to_contain_text("confirmed by the pack")


def test_a_link_brings_the_token_until_it_is_forgotten(served, visit):
    gateway = served(PRIVATE, HOUSE)
    page = visit(gateway, f"#token={TOKEN}", failing=["401"])
    expect(page.get_by_role("article")).to_be_visible()
    expect(page).to_have_url(f"{gateway.url}/")
    page.reload()
    expect(page.get_by_role("article")).to_be_visible()

    button(page, "Forget token").click()
    expect(page.get_by_role("heading", name="This gateway is locked")).to_be_visible()
    expect(page.locator("body")).not_to_contain_text("house")
    assert page.evaluate("localStorage.length") == 0


def test_a_locked_gateway_asks_for_the_token(served, visit):
    page = visit(served(PRIVATE, HOUSE), "#/packs/house", failing=["401"])
    page.get_by_label("Token").fill("not a tökén")
    page.keyboard.press("Enter")
    expect(page.get_by_text("did not accept that token")).to_be_visible()

    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(region(page, "Cells")).to_be_visible()
    with page.expect_download() as download:
        button(page, "Download CSV").click()
    assert "voltage_v" in download.value.path().read_text()
