"""The gateway and a battery that is not its pack's."""

import csv
import io
import signal

import pytest

from sites import TOKEN, Gateway, fetch, pack
from support import LOOPBACK, wait_until

OFF = {"discharge": "off"}


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(*packs):
        return Gateway(cellwire, spawn, tmp_path / "site", packs, token=TOKEN)

    return start


def plug(name, board):
    name.unlink(missing_ok=True)
    name.symlink_to(board.path)


def history(gateway, id):
    text = fetch(f"{gateway.url}/api/v1/packs/{id}/history.csv", TOKEN)
    return list(csv.DictReader(io.StringIO(text)))


def test_adapters_that_swap_their_names_swap_no_values_and_no_commands(
    cellwire, simulate, serve, tmp_path
):
    def plug_in(house_name, starter_name):
        boards = [
            simulate("jbd", "--seed", 1, "--scenario", "discharge"),
            simulate("jbd", "--seed", 2, "--scenario", "charge"),
        ]
        plug(house_name, boards[0])
        plug(starter_name, boards[1])
        return boards

    def unplug(boards):
        for board in boards:
            board.process.kill()
            board.process.wait()

    first, second = tmp_path / "ttyUSB0", tmp_path / "ttyUSB1"
    packs = [
        pack("house", str(first), protocol="jbd", allow_control=True),
        pack("starter", str(second), protocol="jbd"),
    ]
    boards = plug_in(first, second)
    gateway = serve(*packs)
    gateway.await_polls("house")
    gateway.await_polls("starter")

    unplug(boards)
    boards = plug_in(second, first)
    for has_restarted in (False, True):
        if has_restarted:
            gateway.stop()
            gateway = serve(*packs)
        gateway.await_log("house offline: another battery answers")
        house = gateway.get("packs/house")
        assert (house["online"], house["reading"]) == (False, None)
        assert "cellwire accept house" in house["health"]["error"]
        assert gateway.post("packs/house/commands", OFF)[0] == 503
    gateway.stop()
    assert cellwire.read(str(first), "jbd")["discharge_fet"]

    unplug(boards)
    plug_in(first, second)
    gateway = serve(*packs)
    gateway.await_polls("house")
    assert {float(row["current_a"]) < 0 for row in history(gateway, "house")} == {True}


@pytest.mark.parametrize("way", ["route", "command"])
def test_a_replacement_is_accepted_for_good(cellwire, simulate, bridge, serve, tmp_path, way):
    cable = bridge("jbd")
    house = pack("house", cable.link, protocol="jbd", allow_control=True)
    gateway = serve(house)
    gateway.await_polls("house")
    accept = ["accept", "house", "--data", tmp_path / "site"]
    assert gateway.post("packs/house/accept")[0] == 409
    assert "no other battery" in cellwire(*accept, status=1).stderr

    cable.board = simulate("jbd", "--cells", 8, "--listen", f"tcp:{LOOPBACK}:0")
    wait_until(lambda: gateway.get("packs/house")["replacement"], "the other battery")
    assert "L8S" in gateway.get("packs/house")["replacement"]["found"]
    if way == "route":
        assert gateway.post("packs/house/accept", token="another-token")[0] == 401
        assert gateway.post("packs/house/accept")[0] == 200
    else:
        wait_until(lambda: cellwire(*accept, status=None).returncode == 0, "the saved offer")
    gateway.await_polls("house")
    gateway.await_log("was accepted from")
    assert cable.writes() == []

    gateway.stop()
    gateway = serve(house)
    gateway.await_polls("house")
    assert len(gateway.get("packs/house")["reading"]["cells_v"]) == 8
    assert gateway.post("packs/house/commands", OFF)[0] == 200


def test_a_silent_pack_is_not_replaced_by_its_neighbour(simulate, bridge, serve):
    cable = bridge("npfc", "--address", 1, "--address", 2)
    house = pack("house", cable.link, allow_control=True)
    gateway = serve(house)
    gateway.await_polls("house")
    assert gateway.get("packs/house")["reading"]["address"] == 1
    gateway.stop()

    cable.rewrite = lambda reply: b"" if reply.startswith(b"\x01") else reply
    gateway = serve(house)
    gateway.await_pack("house", lambda it: it["online"] or it["replacement"], timeout_s=90)
    found = gateway.get("packs/house")
    assert not found["online"]
    assert "address is 2, not 1" in found["replacement"]["difference"]
    assert gateway.post("packs/house/commands", {"clock": "now"})[0] == 503

    cable.rewrite = lambda reply: reply
    gateway.await_pack("house", lambda it: it["online"], timeout_s=90)
    assert gateway.get("packs/house")["reading"]["address"] == 1


def test_the_identity_outlasts_a_kill(simulate, bridge, serve, tmp_path):
    cable = bridge("tongzhu")
    house = pack("house", cable.link, protocol="tongzhu")
    gateway = serve(house)
    gateway.await_polls("house", 10)
    gateway.process.send_signal(signal.SIGKILL)
    gateway.process.wait()
    cable.board = simulate("tongzhu", "--seed", 2, "--listen", f"tcp:{LOOPBACK}:0")
    serve(house).await_log("another battery answers: its serial number is")


def test_a_damaged_identity_file_lets_no_battery_in_unasked(bridge, serve, tmp_path):
    house = pack("house", bridge("jbd").link, protocol="jbd")
    gateway = serve(house)
    gateway.await_polls("house")
    gateway.stop()
    (tmp_path / "site/packs/pack-house.json").write_bytes(b"\0" * 100)
    gateway = serve(house)
    gateway.await_log("cannot be read")
    assert not gateway.get("packs/house")["online"]
    assert gateway.post("packs/house/accept")[0] == 200
    gateway.await_polls("house")


def test_set_names_its_target(cellwire, simulate):
    link = simulate("jbd", "--address", 1, "--address", 2).link
    question = cellwire("set", link, "-p", "jbd", "-a", 2, "charge=off", status=2).stderr
    for words in (link, "JBD-SIM-L4S-100A", "address 2"):
        assert words in question
