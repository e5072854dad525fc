"""Addresses, names, `scan`, and what is said when there is nothing to find."""

import signal

import pytest

from .module import ADDRESS

LINK = f"ble:{ADDRESS}"
OTHER = "F0:F1:F2:F3:F4:06"


@pytest.mark.parametrize(
    ("wanted", "cells"),
    [("f0-f1-f2-f3-f4-f5", 4), (OTHER.lower(), 8), ("Van", 4), ("van r", 8)],
)
def test_an_address_or_a_name_picks_one(cellwire, battery, wanted, cells):
    battery("jbd", "--cells", 4, name="Van")
    battery("jbd", "--cells", 8, name="Van rear", address=OTHER, rssi=-40)

    assert len(cellwire.read(f"ble:{wanted}", "jbd")["cells_v"]) == cells


@pytest.mark.parametrize("wanted", ["xiaoxiang BMS", "xiao"])
def test_a_shared_name_is_no_guess(cellwire, battery, bluez, wanted):
    battery("jbd", name="xiaoxiang BMS")
    battery("jbd", name="xiaoxiang BMS", address=OTHER)
    stderr = cellwire("read", f"ble:{wanted}", status=1).stderr

    assert all(text in stderr for text in (ADDRESS, OTHER, "ble:ADDRESS"))
    assert bluez.history == []


def test_scan_lists_batteries_and_connects_to_none(cellwire, battery, bluez):
    battery("jbd", name="Van\x1b[2J\nrear")
    battery("tongzhu", address=OTHER, rssi=-41, advertises_service=False)
    battery("jbd", address="F0:F1:F2:F3:F4:07", rssi=-80, name=None)
    battery("jbd", address="F0:F1:F2:F3:F4:08", name="Headphones", service="180f")
    bluez.known.add(battery("jbd", address="F0:F1:F2:F3:F4:09", in_range=False).address)
    listed = [tuple(it.values()) for it in cellwire.json("scan") if it["link"].startswith("ble:")]

    assert listed == [
        (f"ble:{OTHER}", "BWBM-631, -41 dBm, likely tongzhu"),
        (LINK, r"Van\u{1b}[2J\nrear, -60 dBm, likely jbd"),
        ("ble:F0:F1:F2:F3:F4:07", "no name, -80 dBm, likely jbd"),
    ]
    assert bluez.history == []
    assert not bluez.searchers


@pytest.fixture
def check_says(cellwire):
    def check(message, next_step):
        stderr = cellwire("read", LINK, status=1).stderr
        assert message in stderr
        assert next_step in stderr
        assert message in cellwire("scan").stderr

    return check


def test_no_dbus(check_says):
    check_says("D-Bus cannot be reached", "/run/dbus")


def test_no_bluez(check_says, dbus):
    check_says("BlueZ, the Bluetooth service, is not running", "systemctl")


def test_no_adapter(check_says, bluez):
    bluez.has_adapter = False
    check_says("no Bluetooth adapter", "plug one in")


def test_an_adapter_that_is_off_stays_off(check_says, bluez):
    bluez.is_powered = False
    check_says("switched off", "power on")
    assert not bluez.is_powered


def test_no_permission(check_says, bluez):
    bluez.errors["GetManagedObjects"] = ["org.freedesktop.DBus.Error.AccessDenied"] * 2
    check_says("no permission", "usermod")


def test_a_bus_that_hangs(cellwire, dbus):
    dbus.send_signal(signal.SIGSTOP)
    assert "does not answer" in cellwire("read", LINK, status=1).stderr


def test_no_such_device(cellwire, battery, bluez):
    bluez.known.add(battery("jbd", in_range=False).address)
    stderr = cellwire("read", LINK, status=1).stderr

    assert "no such device" in stderr
    assert "close the phone app" in stderr


@pytest.mark.parametrize(
    ("service", "args", "lacking"), [("180f", (), "jbd"), ("ff00", ("-p", "tongzhu"), "tongzhu")]
)
def test_another_device_is_sent_nothing(cellwire, battery, bluez, service, args, lacking):
    module = battery("jbd", service=service)

    assert f"no service of {lacking}" in cellwire("read", LINK, *args, status=1).stderr
    assert module.written == []
    assert bluez.history == ["connect", "disconnect"]


def test_a_wired_protocol_is_wrong_usage(cellwire):
    assert "needs a cable" in cellwire("read", LINK, "-p", "npfc", status=2).stderr
