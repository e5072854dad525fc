"""How the time and memory of `cellwire decode` grow with ten times the input."""

import resource
import subprocess
from collections.abc import Iterator
from pathlib import Path

import decode

SMALL = 1_000_000
ROUNDS = 3


def inputs() -> dict[str, bytes]:
    """What each input is made of, over and over."""
    return {
        "a CAN log": decode.candump_log()[:SMALL].rpartition(b"\n")[0] + b"\n",
        "one line of frames": b"DD 04 00 08 0C EB 0C E7 0C E9 0C EC FC 21 77 ",
        "one line of letters": b"z",
        "JBD start bytes": b"\xdd",
        "every start byte": bytes.fromhex("DD A5 7F 10 7E 01 03 55 AA EB 90 4E 57 D2 81"),
    }


def cost(cellwire: str, data: bytes, folder: Path) -> tuple[float, float]:
    capture, peak, times = folder / "capture", folder / "peak", []
    capture.write_bytes(data)
    command = ["time", "-q", "-f", "%M", "-o", str(peak), cellwire, "decode", "--format=json"]
    for _ in range(ROUNDS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        quiet = subprocess.DEVNULL
        status = subprocess.call([*command, str(capture)], stdout=quiet, stderr=quiet)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if status not in (0, 1):
            raise SystemExit(f"decode ended with status {status}")
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times), int(peak.read_text()) / 1024


def growth(cellwire: str, folder: Path) -> Iterator[tuple[str, float, float]]:
    """For each input the ratio of the times, and the difference in MiB."""
    for name, piece in inputs().items():
        small = piece * max(1, SMALL // len(piece))
        before, after = cost(cellwire, small, folder), cost(cellwire, small * 10, folder)
        yield name, after[0] / before[0], after[1] - before[1]
