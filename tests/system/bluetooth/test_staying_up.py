"""Drops, mute links and restarts, and letting go of the module."""

import signal
from pathlib import Path

import pytest

from sites import Gateway, pack
from support import PATIENCE_S, wait_until

from .module import ADDRESS

LINK = f"ble:{ADDRESS}"


def holdings(process):
    """Its open files and its threads."""
    return sum(len(list(Path(f"/proc/{process.pid}", it).iterdir())) for it in ("fd", "task"))


@pytest.mark.parametrize("protocol", ["jbd", "tongzhu"])
def test_every_drop_is_survived_and_nothing_leaks(battery, bluez, follow, protocol):
    module, reader = battery(protocol), follow(LINK)
    first = reader.reading()
    before = holdings(reader.process)
    for _ in range(4):
        bluez.run(bluez.drop(module))
        reader.says(f"lost {LINK}")
        assert reader.recovers()["cells_v"] == first["cells_v"]

    assert bluez.history == ["connect", "drop"] * 4 + ["connect"]
    wait_until(lambda: holdings(reader.process) <= before, "the old links to be freed")


def test_a_mute_link_is_ended_before_it_is_made_anew(battery, bluez, follow):
    module, reader = battery("jbd"), follow(LINK)
    reader.reading()
    module.is_mute = True
    reader.recovers()

    assert bluez.history == ["connect", "disconnect", "connect"]


def test_a_restart_of_bluez_is_survived(battery, bluez, follow):
    battery("jbd")
    reader = follow(LINK)
    reader.reading()
    bluez.run(bluez.crash())
    reader.says("BlueZ")
    bluez.run(bluez.start())
    reader.recovers()


def test_a_restart_of_dbus_is_survived(battery, bluez, dbus, start_dbus, follow):
    battery("jbd")
    reader = follow(LINK)
    reader.reading()
    dbus.terminate()
    dbus.wait(PATIENCE_S)
    bluez.run(bluez.crash())
    reader.says("D-Bus")
    start_dbus()
    bluez.run(bluez.start())
    reader.recovers()


def test_a_name_stays_with_its_battery(battery, bluez, follow):
    module, reader = battery("jbd", "--cells", 4), follow("ble:Van")
    reader.reading()
    battery("jbd", "--cells", 8, address="F0:F1:F2:F3:F4:06")
    module.in_range = False
    bluez.run(bluez.drop(module))
    reader.says("no such device")
    module.in_range = True

    assert len(reader.recovers()["cells_v"]) == 4


def test_a_battery_that_comes_late_is_waited_for(battery, follow):
    reader = follow(LINK)
    reader.says("no such device")
    battery("jbd")
    reader.reading()


def test_a_connection_that_fails_at_first_is_tried_again(cellwire, battery, bluez):
    battery("jbd")
    bluez.errors["Connect"] = ["org.bluez.Error.Failed"] * 2
    cellwire.read(LINK, "jbd")


@pytest.mark.parametrize("connect_s", [1, 6], ids=["quickly", "so slowly as to search again"])
def test_packs_connect_one_at_a_time(cellwire, spawn, tmp_path, battery, bluez, connect_s):
    bluez.connect_s = connect_s
    modules = [battery("jbd", address=f"F0:F1:F2:F3:F4:0{number}") for number in range(3)]
    packs = [pack(f"p{n}", f"ble:{it.address}", protocol="jbd") for n, it in enumerate(modules)]
    gateway = Gateway(cellwire, spawn, tmp_path / "site", packs)
    for each in packs:
        gateway.await_polls(each["id"])

    assert bluez.most_connecting == 1
    assert bluez.history == ["connect"] * 3


@pytest.mark.parametrize("method", ["StartDiscovery", "StartNotify", "WriteValue"])
def test_a_call_that_hangs_is_given_up(cellwire, battery, bluez, method):
    battery("jbd")
    bluez.hanging.add(method)

    assert "takes too long" in cellwire("read", LINK, status=1).stderr
    assert not bluez.connected


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_being_stopped_disconnects(battery, bluez, follow, how):
    battery("jbd")
    reader = follow(LINK)
    reader.reading()
    reader.process.send_signal(how)

    assert reader.process.wait(PATIENCE_S) == 0
    assert bluez.history == ["connect", "disconnect"]


def test_being_stopped_calls_off_a_connection(battery, bluez, follow):
    battery("jbd")
    bluez.hanging.add("Connect")
    reader = follow(LINK)
    wait_until(lambda: bluez.calls["Connect"], "the attempt")
    reader.process.send_signal(signal.SIGINT)

    assert reader.process.wait(PATIENCE_S) == 0
    assert bluez.calls["Disconnect"] == 1


def test_a_silent_board_is_named_and_let_go(cellwire, battery, bluez):
    battery("jbd", "--fault", "drop=1")
    stderr = cellwire("read", LINK, "-p", "jbd", "--timeout", "200ms", status=1).stderr

    assert "its board is silent" in stderr
    assert bluez.history == ["connect", "disconnect"]
