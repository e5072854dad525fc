"""How the time and memory of `cellwire decode`, and the time of `cellwire check`, grow with ten
times the input."""

import resource
import subprocess
from collections.abc import Iterator
from pathlib import Path

import decode

SMALL = 1_000_000
FEW_PACKS = 2_000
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


def configuration(packs: int) -> str:
    """Racks of ten named packs, each rack on a bridge, and one bank of them all."""
    tables = [
        f'[[pack]]\nid = "pack-{number}"\nname = "Pack {number}"\nprotocol = "npfc"\n'
        f'link = "tcp:rack-{number // 10}.invalid:4001"\naddress = {number % 10 + 1}\n'
        for number in range(packs)
    ]
    members = ", ".join(f'"pack-{number}"' for number in range(packs))
    return "".join(tables) + f'[[bank]]\nid = "all"\npacks = [{members}]\n'


def check_seconds(cellwire: str, packs: int, folder: Path) -> float:
    path = folder / "cellwire.toml"
    path.write_text(configuration(packs))
    times = []
    for _ in range(ROUNDS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([cellwire, "check", str(path)], stdout=subprocess.DEVNULL, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def configuration_growth(cellwire: str, folder: Path) -> float:
    """The ratio of the times that loading takes. Quadratic work would make it 100."""
    few = check_seconds(cellwire, FEW_PACKS, folder)
    return check_seconds(cellwire, 10 * FEW_PACKS, folder) / few
