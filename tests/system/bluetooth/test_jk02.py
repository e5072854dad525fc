"""A JK board, which sends its state unasked once it has been told to."""

import asyncio
import socket
from dataclasses import dataclass

import pytest

from support import LOOPBACK, PATIENCE_S, timeless

from .conftest import Follower
from .module import ADDRESS, Module

LINK = f"ble:{ADDRESS}"
BLOCK_BYTES = 300
PERIOD_S = 0.55
SETTINGS, DEVICE, CHARGE = 0x96, 0x97, 0x1D
START = bytes.fromhex("AA 55 90 EB 96").ljust(19, b"\0") + b"\x10"


@dataclass
class StreamingModule(Module):
    """The simulator plays one live block for each start, so the module fetches the others."""

    stream: asyncio.Task[None] | None = None

    def write(self, data: bytes) -> None:
        super().write(data)
        if data == START and not self.stream:
            self.stream = asyncio.create_task(self.send_live_blocks())

    def disconnect(self) -> None:
        super().disconnect()
        if self.stream:
            self.stream.cancel()
        self.stream = None

    async def send_live_blocks(self) -> None:
        while True:
            await asyncio.sleep(PERIOD_S)
            with socket.create_connection((LOOPBACK, self.port), PATIENCE_S) as pack:
                pack.sendall(START)
                live = pack.makefile("rb").read(2 * BLOCK_BYTES)[BLOCK_BYTES:]
            for at in range(0, BLOCK_BYTES, self.piece_bytes):
                self.notify(live[at : at + self.piece_bytes])
            if self.chatter:
                self.notify(self.chatter)

    @property
    def commands(self) -> list[int]:
        return [frame[4] for frame in self.written]


@pytest.fixture
def board(bluez, simulate):
    def start(*args, **options):
        pack = simulate("jk02", "--listen", "tcp:127.0.0.1:0", *args)
        twins = (("ffe1", ["write-without-response"]), ("ffe1", ["notify"]))
        usual = {"name": "JK_B2A8S20P", "service": "ffe0", "characteristics": twins}
        bluez.modules.append(StreamingModule(pack.port, **usual | options))
        return bluez.modules[-1]

    return start


@pytest.mark.parametrize("variant", ["24s", "32s"])
@pytest.mark.parametrize("habit", [{}, {"piece_bytes": 128, "chatter": b"AT\r\n"}])
def test_polls_after_the_first_send_nothing(cellwire, board, variant, habit):
    module = board("--variant", variant, **habit)
    readings = cellwire.json("read", LINK, "-p", "jk02", "-n", 3, "-i", "0s")
    by_cable = timeless(cellwire.read(f"tcp:{LOOPBACK}:{module.port}", "jk02"))
    del by_cable["address"]

    assert list(map(timeless, readings)) == [by_cable] * 3
    assert module.commands == [DEVICE, SETTINGS]


def test_a_board_with_any_name_is_detected(cellwire, board):
    board("--cells", 8, name="Shed")
    (reading,) = cellwire.json("read", LINK)

    assert (reading["protocol"], len(reading["cells_v"])) == ("jk02", 8)


def test_a_slow_reader_gets_no_block_from_the_queue(cellwire, board, spawn):
    module = board()
    command = ["read", LINK, "-p", "jk02", "-n", 2, "-i", "8s", "--format", "json"]
    reader = Follower(spawn(cellwire.path, *command))
    assert reader.reading()["charge_fet"] is True

    cellwire("set", f"tcp:{LOOPBACK}:{module.port}", "-p", "jk02", "charge=off", "--yes")
    assert reader.reading()["charge_fet"] is False


def test_a_fet_is_switched_once_and_no_passcode_is_recorded(cellwire, board, tmp_path):
    module, recording = board("--password", "Zq7Xw2"), tmp_path / "recording"
    cellwire("set", LINK, "-p", "jk02", "charge=off", "--yes", "--record", recording)
    lines = recording.read_text().splitlines()
    received = bytes.fromhex("".join(line.partition("RX:")[2] for line in lines))

    assert module.commands.count(CHARGE) == 1
    assert cellwire.read(f"tcp:{LOOPBACK}:{module.port}", "jk02")["charge_fet"] is False
    assert b"JK_PB" in received
    assert b"Zq7" not in received
    assert "Zq7" not in cellwire("decode", recording).stdout
    assert "5A 71 37" not in cellwire("raw", LINK, "-p", "jk02", "read", "0x97").stdout


def test_a_recording_replays_as_bluetooth(cellwire, board, tmp_path):
    board()
    log = tmp_path / "log"
    live = cellwire.json("read", LINK, "-p", "jk02", "-n", 2, "-i", "0s", "--record", log)

    replayed = cellwire.json("read", f"replay:{log}", "-n", 2, "-i", "0s")
    assert list(map(timeless, replayed)) == list(map(timeless, live))
