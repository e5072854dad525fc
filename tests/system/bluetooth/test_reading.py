"""Batteries read the same through their modules as through a cable."""

import pytest

from support import timeless

from .module import ADDRESS, module_frame

LINK = f"ble:{ADDRESS}"


@pytest.fixture
def check(cellwire, battery, bluez):
    """Compares the two readings. A module's habit befalls every reply, so no retry hides it."""

    def run(protocol, *args, **options):
        module = battery(protocol, *args, **options)
        reading = cellwire.read(LINK, protocol)
        assert bluez.history == ["connect", "disconnect"]
        assert timeless(reading) == timeless(
            cellwire.read(f"tcp:127.0.0.1:{module.port}", protocol)
        )
        return module

    return run


@pytest.mark.parametrize("protocol", ["jbd", "tongzhu"])
def test_a_battery_is_detected(cellwire, battery, bluez, protocol):
    battery(protocol, "--cells", 8, name="Renamed", advertises_service=False)
    (reading,) = cellwire.json("read", LINK)

    assert (reading["protocol"], len(reading["cells_v"])) == (protocol, 8)
    assert bluez.history == ["connect", "disconnect"]
    assert not bluez.searchers


@pytest.mark.parametrize("uuids", ["ff00 ff01 ff02", "fff0 fff1 fff2", "ff06 ff07 ff08"])
@pytest.mark.parametrize("kind", ["write", "write-without-response"])
def test_jbd_has_three_services_and_two_kinds_of_write(check, uuids, kind):
    service, notify, write = uuids.split()
    check("jbd", service=service, characteristics=((notify, ["notify"]), (write, [kind])))


@pytest.mark.parametrize("flags", [("write", "notify"), ("notify", "write-without-response")])
def test_two_characteristics_with_one_uuid_are_told_apart(check, flags):
    check("tongzhu", characteristics=tuple(("ffe1", [flag]) for flag in flags))


@pytest.mark.parametrize("protocol", ["jbd", "tongzhu"])
@pytest.mark.parametrize(
    "habit",
    [
        pytest.param({}, id="pieces of 20"),
        pytest.param({"piece_bytes": 7}, id="pieces of 7"),
        pytest.param({"piece_bytes": 244}, id="whole"),
        pytest.param({"copies": lambda index: 1 + (index == 0)}, id="first twice"),
        pytest.param({"copies": lambda index: 1 + (index == 1)}, id="second twice"),
        pytest.param({"copies": lambda _: 2}, id="all twice"),
        pytest.param({"chatter": module_frame(0x19, 0xDD, 0x7F)}, id="module frames"),
    ],
)
def test_notifications_are_put_together(check, protocol, habit):
    check(protocol, "--cells", 20, **habit)


@pytest.mark.parametrize("repeated", [None, 1])
def test_equal_cells_are_no_repeat(cellwire, battery, repeated):
    body = bytes([0, 64]) + (3300).to_bytes(2) * 32
    cells = b"\xdd\x04" + body + (0x10000 - sum(body)).to_bytes(2) + b"\x77"
    module = battery("jbd", "--cells", 32, copies=lambda index: 1 + (index == repeated))
    module.rewrite = lambda reply: cells if reply.startswith(b"\xdd\x04") else reply

    assert cellwire.read(LINK, "jbd")["cells_v"] == [3.3] * 32


def test_a_long_request_goes_in_pieces(cellwire, battery, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    module = battery("jbd")
    name = "A name of twenty-six bytes"
    cellwire("set", LINK, "-p", "jbd", f"model={name}", "--yes")

    assert name.encode() in b"".join(module.written)
    assert name in cellwire("settings", "show", f"tcp:127.0.0.1:{module.port}").stdout


def test_guarded_settings_need_the_cable(cellwire, battery, bluez):
    battery("jbd", "--password", "654321")

    assert "need the cable" in cellwire("settings", "show", LINK, "-p", "jbd", status=1).stderr
    assert bluez.history == ["connect", "disconnect"]
