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


def cost(command: list[str], voltage: bytes, folder: Path) -> Cost:
    times = []
    for _ in range(ROUNDS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        if voltage not in subprocess.check_output(command):
            raise SystemExit(f"{command[0]} did not read the board")
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    peak = folder / "peak"
    subprocess.check_output(["time", "-f", "%M", "-o", peak, *command])
    return Cost(min(times), int(peak.read_text()) / 1024)


def costs(cellwire: str, folder: Path) -> tuple[Cost, Cost]:
    """Ours and bmstools'."""
    simulate = [cellwire, "simulate", "jbd", "--speed", "0"]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
        try:
            assert board.stdout
            port = board.stdout.readline().decode().strip()
            ours = cost([cellwire, "read", port, "-p", "jbd"], b"13.22", folder)
            return ours, cost([sys.executable, "-c", BMSTOOLS, port], b"13220", folder)
        finally:
            board.terminate()
