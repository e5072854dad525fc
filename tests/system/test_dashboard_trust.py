"""What the dashboard does about another battery, unknown holds and doubtful banks."""

from playwright.sync_api import expect

from bridge import jbd_showing
from dashboard import TOKEN, button, pack, region
from support import LOOPBACK

pytest_plugins = ["dashboard"]


def test_another_battery_is_named_and_accepted_with_one_button(bridge, simulate, served, visit):
    cable = bridge("jbd")
    page = visit(served(pack("house", cable.link, protocol="jbd")), f"#token={TOKEN}")
    card = page.get_by_role("article")
    expect(card).to_contain_text("13.2")
    cable.board = simulate("jbd", "--cells", 8, "--listen", f"tcp:{LOOPBACK}:0")
    expect(card).to_contain_text("Another battery")
    expect(card).not_to_contain_text("26.")

    card.get_by_role("link").click()
    panel = region(page, "Another battery answers")
    expect(panel).to_contain_text("JBD-SIM-L8S-100A")
    button(panel, "Accept as replacement").click()
    expect(region(page, "Cells")).to_be_visible()
    expect(panel).to_be_hidden()


def test_the_page_asks_about_the_other_fet_where_its_hold_is_unknown(bridge, served, visit):
    cable = bridge("jbd", "--scenario", "idle")
    cable.ask(bytes.fromhex("DD 5A E1 02 00 01 FF 1C 77"))
    cable.rewrite = jbd_showing(fets=0b01, protections=1 << 1)
    gateway = served(pack("house", cable.link, protocol="jbd", allow_control=True))
    # The discharge FET stays off for its protection.
    page = visit(gateway, f"#token={TOKEN}", failing=["409"])
    page.get_by_role("article").get_by_role("link").click()
    dialog = page.get_by_role("dialog")
    button(page, "Turn on: Charge FET").click()
    expect(dialog).to_contain_text("And the discharge FET?")
    button(dialog, "Turn on").click()
    assert gateway.commands() == []

    dialog.get_by_label("Leave it to the protections").check()
    button(dialog, "Turn on").click()
    expect(dialog).to_contain_text("confirmed by the pack")
    assert cable.writes() == ["DD 5A E1 02 00 00 FF 1D 77"]


def test_packs_that_cannot_be_in_parallel_make_no_green_bank(served, visit):
    bank = '[[bank]]\nid = "all"\npacks = ["van", "rack"]'
    page = visit(served(pack("van", "sim:jbd,speed=0"), pack("rack", "sim:npfc,speed=0"), bank))
    card = region(page, "all")
    expect(card).to_contain_text("not in parallel")
    expect(card).to_contain_text("Caution")
    expect(card).not_to_contain_text("33.0")


def test_a_bank_is_not_live_while_it_counts_a_pack_that_is_gone(simulate, served, visit):
    board = simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0")
    bank = '[[bank]]\nid = "all"\npacks = ["van", "shed"]'
    page = visit(served(pack("van", board.link, protocol="jbd"), pack("shed", "sim:jbd"), bank))
    card = region(page, "all")
    expect(card).to_contain_text("2 of 2")
    page.evaluate(
        """() => {
            window.wasWrong = false;
            new MutationObserver(() => {
                const bank = document.querySelector("[aria-label=all]").textContent;
                const van = document.querySelector("[aria-label=van]").textContent;
                if (van.includes("Offline") && bank.includes("2 of 2")) window.wasWrong = true;
            }).observe(document.body, { subtree: true, childList: true, characterData: true });
        }"""
    )
    board.process.kill()
    expect(card).to_contain_text("1 of 2")
    assert not page.evaluate("window.wasWrong")
