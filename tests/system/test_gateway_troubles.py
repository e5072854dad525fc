"""The gateway on a disk that is full or read-only, under a clock that jumps, and killed."""

import csv
import json
import os
import signal
import sqlite3
from contextlib import closing
from datetime import datetime
from glob import glob
from itertools import pairwise
from urllib.request import ProxyHandler, build_opener

import pytest

from support import PATIENCE_S, first_line, wait_until

PACK = "sim:jbd,cells=16,scenario=charge"
# A private mount namespace, so that no other process sees the small disk.
ON_SMALL_DISK = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]


class Gateway:
    def __init__(self, process):
        self.process, self.url = process, first_line(process)

    def get(self, route):
        with build_opener(ProxyHandler({})).open(
            f"{self.url}/api/v1/{route}", None, PATIENCE_S
        ) as answer:
            return json.load(answer)

    def pack(self):
        return self.get("packs/sim-jbd")

    def problems(self):
        return " ".join(self.get("gateway")["problems"])

    def assert_is_live(self):
        polls = self.pack()["health"]["polls"]
        wait_until(lambda: self.pack()["health"]["polls"] > polls + 5, "more polls")
        assert self.pack()["online"]


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(*wrapper, link=PACK, **options):
        command = [cellwire.path, "serve", link, "-i", "20ms", "--data", tmp_path, "--listen", 0]
        return Gateway(spawn(*wrapper, *command, **options))

    return start


def test_a_full_disk_is_reported_and_the_history_goes_on_when_there_is_room(serve, tmp_path):
    gateway = serve(*ON_SMALL_DISK, f'mount -t tmpfs -o size=2m none {tmp_path}; exec "$@"', "sh")
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    ballast = f"/proc/{gateway.process.pid}/root{tmp_path}/ballast"
    with pytest.raises(OSError, match="No space"), open(ballast, "wb") as file:
        file.write(bytes(3_000_000))

    wait_until(lambda: "cannot be saved" in gateway.problems(), "the report")
    gateway.assert_is_live()

    open(ballast, "wb").close()
    wait_until(lambda: not gateway.problems(), "the recovery")
    assert gateway.get("packs/sim-jbd/history")["points"]


def test_a_read_only_disk_is_reported_and_the_energy_counts_on(serve, tmp_path):
    first = serve()
    first.assert_is_live()
    first.process.terminate()
    assert first.process.wait() == 0

    mount = f"mount --bind {tmp_path} {tmp_path}; mount -o remount,bind,ro {tmp_path}"
    gateway = serve(*ON_SMALL_DISK, f'{mount}; exec "$@"', "sh")

    wait_until(lambda: "Read-only" in gateway.problems(), "the report")
    gateway.assert_is_live()
    wait_until(lambda: gateway.pack()["energy_in_kwh"], "the energy that was saved")


def test_a_clock_that_jumps_is_reported_and_counts_no_energy(serve, tmp_path):
    clock = tmp_path / "clock"
    clock.write_text("-20y")
    (library,) = glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    environment = {
        "LD_PRELOAD": library,
        "FAKETIME_TIMESTAMP_FILE": str(clock),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }
    gateway = serve(env=environment)
    wait_until(lambda: "clock is not set" in gateway.problems(), "the report")
    gateway.assert_is_live()
    assert gateway.get("packs/sim-jbd/history")["points"] == []

    clock.write_text("+0")
    wait_until(
        lambda: any("jumped forward" in it["message"] for it in gateway.get("log")), "the jump"
    )
    wait_until(lambda: gateway.pack()["energy_in_kwh"], "some energy")
    assert gateway.get("packs/sim-jbd/history")["points"]
    # Twenty years at 1.9 kW would be 330 MWh.
    assert gateway.pack()["energy_in_kwh"] < 1


def test_no_energy_is_counted_while_a_pack_is_offline(serve, simulate, tmp_path):
    board = simulate("jbd", "--scenario", "charge", "--cells", 16)
    gateway = serve(link=board.link)
    (pack,) = gateway.get("packs")
    route = f"packs/{pack['id']}"
    wait_until(lambda: gateway.get(route)["online"], "the pack")

    board.process.send_signal(signal.SIGSTOP)
    wait_until(lambda: not gateway.get(route)["online"], "the outage")
    board.process.send_signal(signal.SIGCONT)
    wait_until(lambda: gateway.get(route)["online"], "the return")
    gateway.process.terminate()
    gateway.process.wait()

    with closing(sqlite3.connect(tmp_path / "history.db")) as database:
        (counted,) = database.execute("SELECT energy_in_wh FROM packs").fetchone()
        times = [time for (time,) in database.execute("SELECT time FROM history WHERE step = 0")]
    longest_pause = max(later - earlier for earlier, later in pairwise(times))
    watts = 35 * 16 * 3.4
    assert counted * 3600 / watts <= (times[-1] - times[0] - longest_pause) / 1000 + 0.5


def newest_after_a_kill(cellwire, gateway, folder):
    gateway.process.kill()
    gateway.process.wait()
    rows = list(csv.DictReader(cellwire("export", "--data", folder).stdout.splitlines()))
    assert rows, "no reading was saved"
    return datetime.fromisoformat(rows[-1]["time"])


def test_a_batch_follows_within_ten_seconds_and_outlives_a_kill(cellwire, serve, tmp_path):
    gateway = serve()
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the first batch")
    gateway.assert_is_live()
    first = gateway.pack()
    wait_until(lambda: gateway.pack()["energy_in_kwh"] > first["energy_in_kwh"], "the next batch")
    shown = gateway.pack()["energy_in_kwh"]

    newest = newest_after_a_kill(cellwire, gateway, tmp_path)
    assert 0 <= (newest - datetime.fromisoformat(first["last_seen"])).total_seconds() <= 10
    gateway = serve()
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    assert gateway.pack()["energy_in_kwh"] >= shown


def test_the_first_batch_holds_what_was_read_while_the_disk_stalled(cellwire, serve, tmp_path):
    # Opening a pipe stalls until its other end is opened.
    os.mkfifo(tmp_path / "history.lock")
    gateway = serve()
    gateway.assert_is_live()
    stalled = gateway.pack()
    assert stalled["energy_in_kwh"] is None
    gateway.assert_is_live()

    with open(tmp_path / "history.lock"):
        wait_until(lambda: gateway.pack()["energy_in_kwh"], "the first batch")

    newest = newest_after_a_kill(cellwire, gateway, tmp_path)
    assert newest >= datetime.fromisoformat(stalled["last_seen"])
