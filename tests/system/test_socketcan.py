"""SocketCAN on a real kernel's vcan, in an emulated guest, with can-utils on the other end."""

import os
import subprocess
from pathlib import Path

import can
import pytest

import jk_can
from support import ROOT, alarms, json_lines, part

# Another maker's frames, a remote request, and a second pack with other values.
BYSTANDERS = ["351#0000000000000000", "0CF00400#00", "2F4#R", "2F5#E1008A1010000000"]


@pytest.fixture(scope="module")
def guest(cellwire, tmp_path_factory):
    """The folder with the guest's output. A boot is slow, so the tests share one."""
    out = tmp_path_factory.mktemp("guest")
    frames = [f"{identifier:03X}#{data}" for identifier, data in jk_can.EXAMPLES.items()]
    script = Path(__file__).with_name("socketcan_guest.sh")
    subprocess.run(
        [ROOT / "scripts/with-kernel", script, cellwire.path, *frames, *BYSTANDERS],
        env=os.environ | {"WITH_KERNEL_OUT": str(out)},
        check=True,
    )
    return out


@pytest.fixture
def dumped(guest, jk_database):
    """The values and alarms that python-can and cantools find in candump's log."""
    with can.CanutilsLogReader(guest / "candump-log") as log:
        frames = [(message.arbitration_id, message.data) for message in log]
    assert dict(frames).keys() == jk_can.EXAMPLES.keys()
    return jk_can.decode_with_cantools(jk_database, frames)


def test_candump_hears_the_simulator_as_we_do(guest, dumped):
    values, raised = dumped
    (reading,) = json_lines((guest / "simulated.json").read_text())

    assert (guest / "simulate.stdout").read_text().splitlines()[0] == "can:vcan0"
    assert part(reading, values) == values
    assert alarms(reading) == raised
    assert raised["cell_undervoltage"] == "critical"


@pytest.mark.parametrize("name", ["candump-log", "candump-screen", "candump-verbose", "vector-asc"])
def test_we_decode_what_can_utils_print(cellwire, guest, dumped, name):
    values, raised = dumped
    (reading,) = cellwire.json("decode", "--summary", "--strict", guest / name)

    assert len(cellwire.json("decode", guest / name)) == 40
    assert part(reading, values) == values
    assert alarms(reading) == raised


def test_we_read_what_cansend_sends(guest):
    reading = json_lines((guest / "sent.json").read_text())[-1]

    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING
    assert alarms(reading) == jk_can.EXAMPLE_ALARMS


@pytest.mark.parametrize("name", ["errors-named", "errors-searched"])
def test_error_frames_point_to_the_bit_rate(guest, name):
    assert "bus errors, as at a wrong bit rate" in (guest / f"{name}.stderr").read_text()


def test_a_missing_interface_is_named(guest):
    assert (guest / "missing.status").read_text() == "1\n"
    assert "vcan7" in (guest / "missing.stderr").read_text()
