"""Daly's modules have the same service as some of JBD's, and carry one of three protocols."""

import pytest

from .module import ADDRESS

LINK = f"ble:{ADDRESS}"
FFF0 = {
    "service": "fff0",
    "characteristics": (("fff1", ["notify"]), ("fff2", ["write-without-response"])),
}


@pytest.mark.parametrize(
    ("protocol", "variant", "name"),
    [
        ("daly-modbus", "standard", "DL-F0F1F2F3F4F5"),
        ("daly-modbus", "81", "DL-F0F1F2F3F4F5"),
        ("daly-modbus", "81", "Renamed"),
        ("daly", "bluetooth", "DL-F0F1F2F3F4F5"),
        ("daly", "bluetooth", "Renamed"),
        ("jbd", "classic", "DL-F0F1F2F3F4F5"),
    ],
)
def test_the_answer_decides_and_not_the_name(cellwire, battery, protocol, variant, name):
    battery(protocol, "--variant", variant, "--cells", 8, name=name, **FFF0)
    (reading,) = cellwire.json("read", LINK)

    assert (reading["protocol"], len(reading["cells_v"])) == (protocol, 8)


@pytest.mark.parametrize(
    ("protocol", "variant"),
    [("daly", "bluetooth"), ("daly-modbus", "standard"), ("daly-modbus", "81")],
)
@pytest.mark.parametrize(
    "habit",
    [
        pytest.param({}, id="pieces of 20"),
        pytest.param({"piece_bytes": 13}, id="pieces of 13"),
        pytest.param({"piece_bytes": 244}, id="whole"),
        pytest.param({"copies": lambda index: 1 + (index == 0)}, id="first twice"),
        pytest.param({"copies": lambda index: 1 + (index == 1)}, id="second twice"),
        pytest.param({"copies": lambda _: 2}, id="all twice"),
    ],
)
def test_notifications_are_put_together(cellwire, battery, protocol, variant, habit):
    module = battery(protocol, "--variant", variant, **FFF0, **habit)
    wireless = cellwire.read(LINK, protocol)
    wired = cellwire.read(f"tcp:127.0.0.1:{module.port}", protocol)

    for key in ("voltage_v", "current_a", "cells_v", "temperatures_c"):
        assert wireless[key] == wired[key]


@pytest.mark.parametrize(
    ("protocol", "write"),
    [("daly", "a580d908000000000000000006"), ("daly-modbus", "d20600a600007a4a")],
)
def test_a_fet_is_switched_with_one_write(cellwire, battery, protocol, write):
    module = battery(protocol, **FFF0)
    cellwire("set", LINK, "-p", protocol, "discharge=off", "--yes")

    assert module.written.count(bytes.fromhex(write)) == 1
    assert not cellwire.read(LINK, protocol)["discharge_fet"]
