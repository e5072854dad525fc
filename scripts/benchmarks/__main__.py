"""Prints each measurement beside its target."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import codec
import decode
import endurance
import gateway
import poll
import scaling
import start

LEAST_SPEED_UP = 40
LEAST_CODEC_SPEED_UP = 200
MOST_MIB = 20
MOST_POLL_RATIO = 1.03


def report(name: str, figure: str, target: str, is_met: bool, detail: str = "") -> bool:
    verdict = "met" if is_met else "MISSED"
    print(f"{name:<44}{figure:>9}  {target:<14}{verdict:<8}{detail}".rstrip(), flush=True)
    return is_met


def measure_decode(cellwire: str, folder: Path) -> Iterator[bool]:
    ours, theirs = decode.cpu_seconds(cellwire, folder)
    yield report(
        "decode: cantools' CPU time over ours",
        f"{theirs / ours:.1f}",
        f"at least {LEAST_SPEED_UP}",
        theirs / ours >= LEAST_SPEED_UP,
        f"{theirs:.2f} s and {ours:.3f} s for {decode.FRAMES:,} frames",
    )
    for name, mib in decode.peak_mib(cellwire, folder):
        yield report(f"memory: {name}", f"{mib:.1f} MiB", f"under {MOST_MIB}", mib < MOST_MIB)


def measure_poll(cellwire: str, _: Path) -> Iterator[bool]:
    ours, bare, wire = poll.seconds(cellwire)
    yield report(
        "poll: our time over a bare loop's",
        f"{ours / bare:.3f}",
        f"at most {MOST_POLL_RATIO}",
        ours / bare <= MOST_POLL_RATIO,
        f"{ours * 1000:.2f} ms and {bare * 1000:.2f} ms; the bytes take {wire * 1000:.2f} ms",
    )


def at_most(name: str, figure: float, unit: str, most: float) -> bool:
    return report(name, f"{figure:.3g} {unit}", f"at most {most}", figure <= most)


def measure_gateway(cellwire: str, folder: Path) -> Iterator[bool]:
    for packs, most_mib, most_percent in [(1, 15, 0.5), (1000, 150, 50)]:
        load, name = gateway.load(cellwire, folder / str(packs), packs), f"gateway of {packs:,}"
        yield at_most(f"{name}: peak memory", load.peak_mib, "MiB", most_mib)
        yield at_most(f"{name}: share of a core", 100 * load.cores, "%", most_percent)
        yield at_most(f"{name}: missed polls", load.missed_polls, "", 0)
    yield at_most("gateway: disk for a reading", gateway.bytes_a_reading(folder / "1000"), "B", 100)
    seconds = gateway.year_chart_seconds(cellwire, folder / "1")
    yield at_most("gateway: a year's chart", 1000 * seconds, "ms", 100)


def measure_codec(_cellwire: str, _folder: Path) -> Iterator[bool]:
    ours, aiobmsble, bmstools = codec.ours(), codec.aiobmsble(), codec.bmstools()
    ratio = min(aiobmsble, bmstools) / ours
    yield report(
        "codec: the faster peer's time over ours",
        f"{ratio:.0f}",
        f"at least {LEAST_CODEC_SPEED_UP}",
        ratio >= LEAST_CODEC_SPEED_UP,
        f"{ours:.0f} ns; aiobmsble {aiobmsble:.0f} ns, bmstools {bmstools:.0f} ns",
    )


def measure_start(cellwire: str, folder: Path) -> Iterator[bool]:
    ours, theirs = start.costs(cellwire, folder)
    yield at_most("start: our CPU time over bmstools'", ours.seconds / theirs.seconds, "", 0.1)
    yield at_most("start: our memory over bmstools'", ours.mib / theirs.mib, "", 1)


def measure_scaling(cellwire: str, folder: Path) -> Iterator[bool]:
    # The margins are the noise of the measurement.
    for name, times, mib in scaling.growth(cellwire, folder):
        yield at_most(f"tenfold {name}: time", times, "x", 11)
        yield at_most(f"tenfold {name}: more memory", mib, "MiB", 0.5)
    # A larger configuration also outgrows the processor's caches.
    times = scaling.configuration_growth(cellwire, folder)
    yield at_most("tenfold packs in a configuration: time", times, "x", 13)


def measure_kills(cellwire: str, folder: Path) -> Iterator[bool]:
    faults = endurance.faults_after_kills(cellwire, folder)
    yield at_most(f"{endurance.KILLS} kills: faults", faults, "", 0)


def measure_week(cellwire: str, folder: Path) -> Iterator[bool]:
    mib, files = endurance.growth_in_a_week(cellwire, folder)
    yield at_most("a week: more memory", mib, "MiB", 1)
    yield at_most("a week: more open files", files, "", 0)


GROUPS = {
    "decode": measure_decode,
    "codec": measure_codec,
    "poll": measure_poll,
    "start": measure_start,
    "scaling": measure_scaling,
    "gateway": measure_gateway,
    "kills": measure_kills,
    "week": measure_week,
}


def main(cellwire: str, names: list[str]) -> int:
    if unknown := set(names) - set(GROUPS):
        raise SystemExit(
            f"there is no benchmark {', '.join(unknown)}; choose from {', '.join(GROUPS)}"
        )
    verdicts: list[bool] = []
    for name in names or GROUPS:
        with tempfile.TemporaryDirectory() as folder:
            verdicts += GROUPS[name](cellwire, Path(folder))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main(str(Path(sys.argv[1]).resolve()), sys.argv[2:]))
