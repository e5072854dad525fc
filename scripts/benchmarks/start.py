"""The CPU time and memory from a program's start to its first reading of a JBD board."""

import resource
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROUNDS = 9
BMSTOOLS = """
import serial, sys
from bmstools.jbd import JBD
print(JBD(serial.Serial(sys.argv[1], 9600)).readInfo())
"""


@dataclass
class Cost:
    seconds: float
    mib: float


def cpu_seconds(command: list[str], voltage: bytes) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    if voltage not in subprocess.check_output(command):
        raise SystemExit(f"{command[0]} did not read the board")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def peak_mib(command: list[str], folder: Path) -> float:
    peak = folder / "peak"
    subprocess.check_output(["time", "-f", "%M", "-o", peak, *command])
    return int(peak.read_text()) / 1024


def costs(cellwire: str, folder: Path) -> tuple[Cost, Cost]:
    """Ours and bmstools'."""
    simulate = [cellwire, "simulate", "jbd", "--speed", "0"]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
        try:
            assert board.stdout
            port = board.stdout.readline().decode().strip()
            ours = [cellwire, "read", port, "-p", "jbd"]
            theirs = [sys.executable, "-c", BMSTOOLS, port]
            # They take turns, so that a slow spell of the machine falls on both.
            turns = [
                (cpu_seconds(ours, b"13.22"), cpu_seconds(theirs, b"13220")) for _ in range(ROUNDS)
            ]
            our_best, their_best = map(min, zip(*turns, strict=True))
            our_cost = Cost(our_best, peak_mib(ours, folder))
            return our_cost, Cost(their_best, peak_mib(theirs, folder))
        finally:
            board.terminate()
