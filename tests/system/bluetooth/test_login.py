"""The login of JBD's newer modules."""

import pytest

from .module import ADDRESS, PASSWORD

LINK = f"ble:{ADDRESS}"


@pytest.mark.parametrize("copies", [1, 2])
def test_the_password_opens_the_module_and_is_not_recorded(cellwire, battery, tmp_path, copies):
    module = battery("jbd", "--fault", "sleep", password="123456", copies=lambda _: copies)
    recording = tmp_path / "recording"
    (reading,) = cellwire.json("read", LINK, "--password", "123456", "--record", recording)

    assert reading["protocol"] == "jbd"
    assert module.logins == 1
    traffic = recording.read_text().replace(" ", "").lower()
    assert "dda503" in traffic
    # The module's last "yes" can come again after the login, and holds no secret.
    assert "ffaa" not in traffic.replace("ffaa18010019", "")


@pytest.mark.parametrize("password", [None, ""], ids=["no login", "no password"])
@pytest.mark.parametrize("given", [(), ("--password", "123456")])
def test_an_open_module_is_never_sent_the_password(cellwire, battery, password, given):
    module = battery("jbd", "--fault", "sleep", password=password)
    cellwire.read(LINK, "jbd", *given)

    assert module.written[0].startswith(b"\xdd\xa5")
    assert not any(it.startswith(bytes([0xFF, 0xAA, PASSWORD])) for it in module.written)


@pytest.mark.parametrize(
    ("given", "message", "logins"),
    [
        ((), "locked with a password", 0),
        (("--password", "111111"), "refuses the password", 1),
        (("--password", "1111"), "six ASCII characters", 0),
    ],
)
def test_a_locked_module_says_why(cellwire, battery, bluez, given, message, logins):
    module = battery("jbd", password="123456")
    stderr = cellwire("read", LINK, "-n", 0, *given, status=1).stderr

    assert message in stderr
    assert "phone app" in stderr
    assert "1111" not in stderr
    assert module.logins == logins
    assert bluez.history == ["connect", "disconnect"]


def test_a_module_that_echoes_wants_pairing(cellwire, battery):
    battery("jbd", wants_pairing=True)

    assert "bluetoothctl pair" in cellwire("read", LINK, status=1).stderr


def test_a_reconnect_logs_in_and_a_changed_password_is_noticed(battery, bluez, follow):
    module = battery("jbd", password="123456")
    reader = follow(LINK, "--password", "123456")
    reader.reading()
    bluez.run(bluez.drop(module))
    reader.recovers()
    module.password = "999999"
    bluez.run(bluez.drop(module))
    reader.says("refuses the password")

    assert module.logins == 3
