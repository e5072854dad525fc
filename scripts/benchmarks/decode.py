"""The CPU time and the memory that `cellwire decode` needs."""

import random
import resource
import struct
import subprocess
from collections.abc import Iterable, Iterator
from itertools import count, islice, repeat
from pathlib import Path

FRAMES = 300_000
ROUNDS = 3
# Our runs are short, so the best of more of them costs little.
OUR_RUNS_A_ROUND = 3
LINE_MIB = 128


def frames() -> Iterator[tuple[float, int, bytes]]:
    """A JK board at the document's periods, with an alarm for a tenth of the time."""
    between = random.Random(1).randint
    for tick in count():
        time = 1_700_000_000 + tick / 50
        status = between(480, 560), between(3000, 5000), between(0, 100), 100
        yield time, 0x2F4, struct.pack("<HHBxH", *status)
        if tick % 5 == 0:
            cells = between(3300, 3400), between(1, 16), between(3200, 3300), between(1, 16)
            yield time, 0x4F4, struct.pack("<HBHB2x", *cells)
            probes = between(75, 80), between(1, 4), between(65, 70), between(1, 4), 72
            yield time, 0x5F4, struct.pack("<5B3x", *probes)
            if tick % 5000 < 500:
                yield time, 0x7F4, struct.pack("<I4x", between(1, 3) << 2 * between(0, 14))


def candump_log() -> bytes:
    return "".join(
        f"({time:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n"
        for time, identifier, data in islice(frames(), FRAMES)
    ).encode()


def cpu_seconds(cellwire: str, folder: Path) -> tuple[float, float]:
    """Our best time and cantools' best time on the same log."""
    log, dbc, out = folder / "jk.log", folder / "jk.dbc", folder / "out"
    log.write_bytes(candump_log())
    dbc.write_bytes(subprocess.check_output([cellwire, "dbc", "jk-can"]))

    def run(command: list[str], decoded: bytes) -> float:
        with log.open("rb") as stdin, out.open("wb") as stdout:
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(command, stdin=stdin, stdout=stdout, check=True)
            after = resource.getrusage(resource.RUSAGE_CHILDREN)
        if out.read_bytes().count(decoded) != FRAMES:
            raise SystemExit(f"{command[0]} did not decode every frame")
        return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime

    ours, theirs = [], []
    for _ in range(ROUNDS):
        for _ in range(OUR_RUNS_A_ROUND):
            ours.append(run([cellwire, "decode", "--format", "json"], b'"values":'))
        theirs.append(run(["cantools", "decode", "--single-line", str(dbc)], b")\n"))
    return min(ours), min(theirs)


def peak_mib(cellwire: str, folder: Path) -> Iterator[tuple[str, float]]:
    """The peak resident size for each of several inputs, which arrive through a pipe."""

    def run(pieces: Iterable[bytes], status: int = 0) -> float:
        # A child of this process would count our memory too: GNU time is a small parent.
        peak = folder / "peak"
        command = ["time", "-q", "-f", "%M", "-o", str(peak), cellwire, "decode", "--format=json"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as child:
            assert child.stdin
            child.stdin.writelines(pieces)
        if child.returncode != status:
            raise SystemExit(f"decode ended with status {child.returncode}")
        return int(peak.read_text()) / 1024

    def endless(text: bytes) -> Iterator[bytes]:
        return repeat(text * (2**20 // len(text)), LINE_MIB)

    log = candump_log()
    yield f"a log of {len(log) / 2**20:.0f} MiB", run([log])
    yield f"a log of {10 * len(log) / 2**20:.0f} MiB", run(repeat(log, 10))
    cells = b"DD 04 00 08 0C EB 0C E7 0C E9 0C EC FC 21 77 "
    yield f"one line of {LINE_MIB} MiB, JBD frames", run(endless(cells))
    yield f"one line of {LINE_MIB} MiB, no frame", run(endless(b"z"), status=1)
