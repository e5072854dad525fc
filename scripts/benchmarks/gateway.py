"""The memory, CPU time and disk that the gateway needs, with packs of 16 cells over TCP."""

import asyncio
import json
import os
import resource
import socket
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, build_opener

LOOPBACK = "127.0.0.1"
WARM_UP_S = 12
MEASURED_S = 40
HOUR_MS = 3_600_000


@dataclass
class Load:
    peak_mib: float
    cores: float
    missed_polls: int


def jbd_replies(cellwire: str, folder: Path) -> dict[bytes, bytes]:
    """What the simulator answers to each request, taken from a recording."""
    recording = folder / "jbd.log"
    link = "sim:jbd,cells=16,scenario=weak-cell"
    subprocess.check_output([cellwire, "read", link, "--record", recording])
    lines = [line for line in recording.read_text().splitlines() if line.startswith("(")]
    frames = [bytes.fromhex(line.partition(":")[2]) for line in lines]
    recording.unlink()
    return dict(zip(frames[::2], frames[1::2], strict=True))


def play_boards(listeners: list[socket.socket], replies: dict[bytes, bytes]) -> None:
    class Board(asyncio.Protocol):
        def connection_made(self, transport: Any) -> None:
            self.transport = transport

        def data_received(self, data: bytes) -> None:
            self.transport.write(replies.get(data, b""))

    async def serve() -> None:
        for listener in listeners:
            await asyncio.get_running_loop().create_server(Board, sock=listener)
        await asyncio.Future()

    asyncio.run(serve())


@contextmanager
def running(cellwire: str, folder: Path, packs: int) -> Iterator[tuple[int, str]]:
    """A gateway's process id and URL. Each pack has a port of its own."""
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    listeners = [socket.create_server((LOOPBACK, 0)) for _ in range(packs)]
    replies = jbd_replies(cellwire, folder)
    boards = get_context("fork").Process(target=play_boards, args=(listeners, replies))
    boards.start()
    links = [f"tcp:{LOOPBACK}:{listener.getsockname()[1]}" for listener in listeners]
    config = folder / "gateway.toml"
    table = '[[pack]]\nid = "p{}"\nlink = "{}"\nprotocol = "jbd"\n'
    config.write_text("".join(table.format(*pack) for pack in enumerate(links)))
    command = [cellwire, "serve", "--config", str(config), "--data", str(folder), "--listen", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as gateway:
        try:
            assert gateway.stdout
            yield gateway.pid, gateway.stdout.readline().decode().strip()
        finally:
            gateway.terminate()
            boards.terminate()
            boards.join()
            for listener in listeners:
                listener.close()


def get(url: str) -> bytes:
    with build_opener(ProxyHandler({})).open(url) as response:
        return bytes(response.read())


def cpu_seconds(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    if nanoseconds := sum(int(thread.read_text().split()[0]) for thread in threads):
        return nanoseconds / 1e9
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mib(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def load(cellwire: str, folder: Path, packs: int) -> Load:
    folder.mkdir()
    with running(cellwire, folder, packs) as (process, url):
        time.sleep(WARM_UP_S)
        before, start = cpu_seconds(process), time.monotonic()
        time.sleep(MEASURED_S)
        cores = (cpu_seconds(process) - before) / (time.monotonic() - start)
        health = [pack["health"] for pack in json.loads(get(f"{url}/api/v1/packs"))]
        peak = peak_mib(process)
    # A poll was missed wherever two readings lie further apart than one and a half intervals.
    late = """SELECT count(*) FROM (SELECT time - lag(time) OVER (PARTITION BY pack ORDER BY time)
              AS pause FROM history WHERE step = 0) WHERE pause > 1500"""
    with closing(sqlite3.connect(folder / "history.db")) as database:
        (pauses,) = database.execute(late).fetchone()
    idle = sum(pack["polls"] < MEASURED_S for pack in health)
    return Load(peak, cores, pauses + idle + sum(pack["failed_polls"] for pack in health))


def repeat_rows(folder: Path, packs: int, hours: dict[int, int]) -> None:
    """Fills the history of so many packs with copies of their rows, for each step so many hours."""
    end = int(time.time() * 1000) // HOUR_MS * HOUR_MS - HOUR_MS
    with closing(sqlite3.connect(folder / "history.db")) as database, database:
        sample = "SELECT data FROM history WHERE step = ? ORDER BY length(data) DESC"
        blobs = {step: database.execute(sample, [step]).fetchone()[0] for step in hours}
        database.executescript("DELETE FROM history; DELETE FROM events; VACUUM")
        # The packs take turns, as they do in life, since that decides how full the pages get.
        rows = (
            (step, pack, moment, blobs[step])
            for step, span in hours.items()
            for moment in range(end - span * HOUR_MS, end, max(step, 1) * 1000)
            for pack in range(1, packs + 1)
        )
        database.executemany("INSERT INTO history VALUES (?, ?, ?, ?)", rows)


def bytes_a_reading(folder: Path) -> float:
    """Of a day of four packs, with its roll-ups."""
    repeat_rows(folder, 4, {0: 24, 60: 24, 3600: 24})
    return (folder / "history.db").stat().st_size / (4 * 86_400)


def year_chart_seconds(cellwire: str, folder: Path) -> float:
    """The slowest of five, from a history that is as long as the defaults keep."""
    repeat_rows(folder, 1, {0: 7 * 24, 60: 90 * 24, 3600: 365 * 24})
    with running(cellwire, folder, 1) as (_, url):
        get(f"{url}/api/v1/log")
        times = []
        for _ in range(5):
            start = time.monotonic()
            chart = get(f"{url}/api/v1/packs/p0/history?from=-365d&points=1000")
            times.append(time.monotonic() - start)
    if len(json.loads(chart)["points"]) < 990:
        raise SystemExit("the year's chart lacks points")
    return max(times)
