"""The time to frame, check and decode one JBD reply, here and in two Python hosts."""

import io
import subprocess
import timeit
from pathlib import Path

from bmstools.jbd import JBD

REPLY = (
    "DD 03 00 1B 05 2A F8 F8 1C 20 27 10 00 25 30 B3 00 00 00 00 00 00 21 48 03 04 02 0B 96 0B 9E "
    "FA 8F 77"
)
# It needs a newer Python, so it runs in an environment of its own.
AIOBMSBLE_PYTHON = "target/aiobmsble/bin/python"


def ours() -> float:
    command = ["cargo", "run", "-q", "--release", "--locked", "-p", "cellwire-proto"]
    return float(subprocess.check_output([*command, "--example", "speed", *REPLY.split()]))


def aiobmsble() -> float:
    script = Path(__file__).with_name("aiobmsble_peer.py")
    return float(subprocess.check_output([AIOBMSBLE_PYTHON, script, REPLY]))


def bmstools() -> float:
    class Port(io.BytesIO):
        def read(self, size: int | None = 1) -> bytes:
            return super().read(size)

        def close(self) -> None:
            pass

    port = Port(bytes.fromhex(REPLY))
    board = JBD(port)

    def decode() -> object:
        port.seek(0)
        board.basicInfoReg.unpack(board.readPacket()[1])
        return board.basicInfoReg.get("pack_mv")

    if decode() != 13_220:
        raise SystemExit("bmstools did not decode the reply")
    return min(timeit.repeat(decode, number=500, repeat=25)) * 1e9 / 500
