"""Prints each measurement beside its target."""

import sys
import tempfile
from pathlib import Path

import decode
import poll

LEAST_SPEED_UP = 40
MOST_MIB = 20
MOST_POLL_RATIO = 1.03


def report(name: str, figure: str, target: str, is_met: bool, detail: str = "") -> bool:
    verdict = "met" if is_met else "MISSED"
    print(f"{name:<40}{figure:>9}  {target:<14}{verdict:<8}{detail}".rstrip(), flush=True)
    return is_met


def main(cellwire: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = decode.cpu_seconds(cellwire, Path(folder))
        met = report(
            "decode: cantools' CPU time over ours",
            f"{theirs / ours:.1f}",
            f"at least {LEAST_SPEED_UP}",
            theirs / ours >= LEAST_SPEED_UP,
            f"{theirs:.2f} s and {ours:.3f} s for {decode.FRAMES:,} frames",
        )
        for name, mib in decode.peak_mib(cellwire, Path(folder)):
            met &= report(f"memory: {name}", f"{mib:.1f} MiB", f"under {MOST_MIB}", mib < MOST_MIB)

    ours, bare, wire = poll.seconds(cellwire)
    met &= report(
        "poll: our time over a bare loop's",
        f"{ours / bare:.3f}",
        f"at most {MOST_POLL_RATIO}",
        ours / bare <= MOST_POLL_RATIO,
        f"{ours * 1000:.2f} ms and {bare * 1000:.2f} ms; the bytes take {wire * 1000:.2f} ms",
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
