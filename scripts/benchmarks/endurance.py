"""The gateway under a fast clock: killed again and again, and left running for a week."""

import json
import os
import random
import socket
import sqlite3
import subprocess
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from glob import glob
from pathlib import Path

from gateway import LOOPBACK, get

KILLS = 200
DAY_S = 86_400
WEEK_SPEED = 4000


@contextmanager
def running(cellwire: str, folder: Path, config: str, clock: str) -> Iterator[tuple[int, str]]:
    """A gateway's process id and URL. It is killed at the end."""
    (library,) = glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    environment = os.environ | {"LD_PRELOAD": library, "FAKETIME": clock}
    (folder / "gateway.toml").write_text(config)
    command = [cellwire, "serve", "--config", "gateway.toml", "--data", ".", "--listen", "0"]
    with subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as gateway:
        try:
            assert gateway.stdout
            yield gateway.pid, gateway.stdout.readline().decode().strip()
        finally:
            gateway.kill()


def pack(interval: str) -> str:
    link = "sim:jbd,cells=16,scenario=charge,speed=0"
    return f'[[pack]]\nid = "a"\nlink = "{link}"\ninterval = "{interval}"\ntimeout = "60s"\n'


def faults_after_kills(cellwire: str, folder: Path) -> int:
    """How often the database was damaged or refused, or the energy fell below what was shown."""
    lifetime, shown, faults = random.Random(1).random, 0.0, 0
    for kill in range(KILLS):
        with running(cellwire, folder, pack("100ms"), f"+{kill * 60} x50") as (_, url):
            end = time.monotonic() + 0.6 * lifetime()
            while time.monotonic() < end:
                energy = json.loads(get(f"{url}/api/v1/packs/a"))["energy_in_kwh"]
                faults += energy is not None and energy < shown
                shown = max(shown, energy or 0)
                problems = json.loads(get(f"{url}/api/v1/gateway"))["problems"]
                faults += any("history" in problem for problem in problems)
                time.sleep(0.02 * lifetime())
    with closing(sqlite3.connect(folder / "history.db")) as database:
        faults += database.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
    if not shown:
        raise SystemExit("the gateway counted no energy")
    return faults


def growth_in_a_week(cellwire: str, folder: Path) -> tuple[float, int]:
    """The growth in MiB and in open files from the end of the second day to that of the seventh.

    One client of the event stream never reads, and the broker never answers.
    """

    def use(process: int) -> tuple[float, int]:
        status = Path(f"/proc/{process}/status").read_text()
        counts = []
        # The broker's socket comes and goes.
        for _ in range(20):
            counts.append(len(os.listdir(f"/proc/{process}/fd")))
            time.sleep(0.01)
        return int(status.partition("VmRSS:")[2].split()[0]) / 1024, min(counts)

    with socket.create_server((LOOPBACK, 0)) as broker:
        config = f'[mqtt]\nurl = "mqtt://{LOOPBACK}:{broker.getsockname()[1]}"\n{pack("30s")}'
        with running(cellwire, folder, config, f"+0 x{WEEK_SPEED}") as (process, url):
            host = url.removeprefix("http://")
            with socket.create_connection((LOOPBACK, int(host.rpartition(":")[2]))) as client:
                client.sendall(f"GET /api/v1/events HTTP/1.1\r\nHost: {host}\r\n\r\n".encode())
                time.sleep(2 * DAY_S / WEEK_SPEED)
                early = use(process)
                time.sleep(5 * DAY_S / WEEK_SPEED)
                late = use(process)
                if b" 200 " not in client.recv(20):
                    raise SystemExit("the event stream did not start")
    with closing(sqlite3.connect(folder / "history.db")) as database:
        (hours,) = database.execute("SELECT count(*) FROM history WHERE step = 3600").fetchone()
    if hours < 160:
        raise SystemExit(f"the history has only {hours} hours")
    return late[0] - early[0], late[1] - early[1]
