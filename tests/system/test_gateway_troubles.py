"""The history under a full, read-only or damaged disk, a wrong clock, locks and kills."""

import csv
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime
from glob import glob
from itertools import pairwise
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import pytest

from support import PATIENCE_S, Cellwire, copy_of_history, first_line, wait_until

PACK = "sim:jbd,cells=16,scenario=charge"
# A private mount namespace, so that no other process sees the small disk.
ON_SMALL_DISK = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
HOUR_MS = 3_600_000
PAGE_BYTES = 4096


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

    def logged(self, kind: str) -> list[str]:
        return [event["message"] for event in self.get("log") if event["kind"] == kind]

    def stop(self) -> None:
        self.process.terminate()
        assert self.process.wait(PATIENCE_S) == 0

    def own_view(self, folder: Path) -> Path:
        """The folder as it is in the gateway's mount namespace."""
        return Path(f"/proc/{self.process.pid}/root{folder}")


Serve = Callable[..., Gateway]


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(*wrapper, link=PACK, config="", **options):
        command = [cellwire.path, "serve", link, "-i", "20ms", "--data", tmp_path, "--listen", 0]
        if config:
            (tmp_path / "site.toml").write_text(config)
            command += ["--config", tmp_path / "site.toml"]
        return Gateway(spawn(*wrapper, *command, **options))

    return start


def rows_of(export: str) -> list[dict[str, str]]:
    return list(csv.DictReader(export.splitlines()))


def copy_files(source: Path, target: Path) -> Path:
    """What a loss of power would leave of the history in `source`."""
    target.mkdir()
    for name in ("history.db", "history.db-wal"):
        shutil.copy(source / name, target)
    return target


def add_past(folder: Path, ids: list[str], hours: int, readings_an_hour: int) -> Path:
    """Makes a history of format 1 in which these packs were recorded until an hour ago."""
    file = copy_of_history(folder)
    end = (int(time.time() * 1000) // HOUR_MS - 1) * HOUR_MS
    with closing(sqlite3.connect(file)) as database, database:
        rows = database.execute("SELECT step, data FROM history WHERE pack = 1 AND step != 60")
        models = dict(rows.fetchall())
        database.executescript("DELETE FROM history; DELETE FROM packs")
        for key, pack_id in enumerate(ids, 1):
            database.execute("INSERT INTO packs VALUES (?, ?, 0, 0, 4, 2)", (key, pack_id))
            for step, period in [(0, HOUR_MS // readings_an_hour), (3600, HOUR_MS)]:
                moments = range(end - hours * HOUR_MS, end, period)
                database.executemany(
                    "INSERT INTO history VALUES (?, ?, ?, ?)",
                    ((step, key, moment, models[step]) for moment in moments),
                )
    return file


def fake_clock(file: Path, offset: str) -> dict[str, str]:
    """The environment in which the wall clock is off by what `file` says."""
    file.write_text(offset)
    (library,) = glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    return {
        "LD_PRELOAD": library,
        "FAKETIME_TIMESTAMP_FILE": str(file),
        "FAKETIME_CACHE_DURATION": "1",
        "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        "FAKETIME_FORCE_MONOTONIC_FIX": "0",
    }


def assert_resumes_without_loss(cellwire: Cellwire, gateway: Gateway, folder: Path) -> None:
    polls = gateway.pack()["health"]["polls"]
    wait_until(lambda: not gateway.problems(), "the recovery")
    copy = copy_files(gateway.own_view(folder), folder / "copy")
    assert len(rows_of(cellwire("export", "--data", copy, "--from", "-1h").stdout)) >= polls


def test_a_full_disk_costs_no_row_and_shows_no_unsaved_energy(cellwire, serve, tmp_path):
    gateway = serve(*ON_SMALL_DISK, f'mount -t tmpfs -o size=2m none {tmp_path}; exec "$@"', "sh")
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    ballast = gateway.own_view(tmp_path) / "ballast"
    with pytest.raises(OSError, match="No space"):
        ballast.write_bytes(bytes(3_000_000))

    wait_until(lambda: "cannot be saved" in gateway.problems(), "the report")
    gateway.assert_is_live()
    copy = copy_files(gateway.own_view(tmp_path), tmp_path / "while-full")
    with closing(sqlite3.connect(copy / "history.db")) as database:
        (saved_wh,) = database.execute("SELECT total(energy_in_wh) FROM packs").fetchone()
    assert gateway.pack()["energy_in_kwh"] == pytest.approx(saved_wh / 1000, abs=0.0005)

    ballast.unlink()
    assert_resumes_without_loss(cellwire, gateway, tmp_path)


@pytest.mark.parametrize("has_history", [False, True])
def test_a_gateway_that_starts_on_a_full_disk_saves_once_there_is_room(
    cellwire: Cellwire,
    serve: Serve,
    tmp_path: Path,
    tmp_path_factory: pytest.TempPathFactory,
    has_history: bool,
) -> None:
    steps = [f"mount -t tmpfs -o size=2m none {tmp_path}"]
    if has_history:
        steps.append(f"cp {add_past(tmp_path_factory.mktemp('old'), ['sim-jbd'], 1, 9)} {tmp_path}")
    steps += [f"cat /dev/zero >{tmp_path}/ballast || true", 'exec "$@"']
    gateway = serve(*ON_SMALL_DISK, "; ".join(steps), "sh")
    wait_until(gateway.problems, "the report")
    assert "the disk is full" in gateway.problems()
    gateway.assert_is_live()

    (gateway.own_view(tmp_path) / "ballast").unlink()
    assert_resumes_without_loss(cellwire, gateway, tmp_path)
    old = rows_of(cellwire("export", "--data", tmp_path / "copy", "--to", "-1h").stdout)
    assert len(old) == (9 if has_history else 0)


def test_another_programs_lock_is_named_and_costs_no_row(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    gateway = serve()
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    with closing(sqlite3.connect(tmp_path / "history.db")) as other:
        other.execute("BEGIN EXCLUSIVE")
        wait_until(gateway.problems, "the report")
        assert "another program has locked it" in gateway.problems()
    assert_resumes_without_loss(cellwire, gateway, tmp_path)


def test_a_deleted_folder_is_reported_and_made_again(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    gateway = serve()
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    shutil.rmtree(tmp_path)
    wait_until(lambda: "deleted" in gateway.problems(), "the report")
    gateway.stop()
    assert rows_of(cellwire("export", "--data", tmp_path).stdout)


def test_a_read_only_copy_is_exported_with_its_write_ahead_log(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    add_past(tmp_path, ["sim-jbd"], 1, 9)
    gateway = serve()
    wait_until(lambda: gateway.pack()["energy_in_kwh"], "a batch with readings")
    gateway.process.kill()
    gateway.process.wait()
    copy = copy_files(tmp_path, tmp_path / "copy")
    expected = cellwire("export", "--data", tmp_path).stdout
    assert len(rows_of(expected)) > 9

    mount = f'mount --bind {copy} {copy}; mount -o remount,bind,ro {copy}; exec "$@"'
    export = [*ON_SMALL_DISK, mount, "sh", cellwire.path, "export", "--data", copy]
    assert subprocess.check_output(export, text=True, timeout=PATIENCE_S) == expected


def test_a_zeroed_page_costs_only_its_rows_and_the_gateway_goes_on(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    file = add_past(tmp_path, ["sim-jbd"], 10, 360)
    damaged = bytearray(file.read_bytes())
    start = 12 * PAGE_BYTES
    rows_on_page = int.from_bytes(damaged[start + 3 : start + 5], "big")
    damaged[start : start + PAGE_BYTES] = bytes(PAGE_BYTES)
    file.write_bytes(damaged)

    export = cellwire("export", "--data", tmp_path, status=1)
    assert len(rows_of(export.stdout)) == 3600 - rows_on_page < 3600
    assert "Missing are the readings of sim-jbd between" in export.stderr

    gateway = serve()
    wait_until(lambda: gateway.logged("salvaged"), "the salvage")
    gateway.assert_is_live()
    gateway.stop()
    after = cellwire("export", "--data", tmp_path).stdout
    assert len(rows_of(after)) > len(rows_of(export.stdout))
    assert (tmp_path / "history.damaged-1.db").read_bytes() == damaged


def test_damage_that_a_running_gateway_meets_is_salvaged_once_there_is_room(
    serve: Serve, tmp_path: Path, tmp_path_factory: pytest.TempPathFactory
) -> None:
    old = add_past(tmp_path_factory.mktemp("old"), ["sim-jbd"], 10, 3600)
    steps = f'mount -t tmpfs -o size=8m none {tmp_path}; cp {old} {tmp_path}; exec "$@"'
    gateway = serve(*ON_SMALL_DISK, steps, "sh")
    wait_until(lambda: gateway.pack()["energy_in_kwh"] is not None, "the database")
    folder = gateway.own_view(tmp_path)
    (folder / "ballast").write_bytes(bytes(shutil.disk_usage(folder).free - 1_000_000))
    with (folder / "history.db").open("r+b") as file:
        file.seek(100 * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))

    route = "packs/sim-jbd/history?from=-13h&points=1000"
    with pytest.raises(HTTPError, match="503"):
        gateway.get(route)
    wait_until(lambda: "that salvaging it takes" in gateway.problems(), "the report")
    (folder / "ballast").unlink()
    wait_until(lambda: not gateway.problems(), "the salvage")
    assert sum(point["readings"] for point in gateway.get(route)["points"]) > 35_800


def test_a_lower_limit_frees_room_and_is_logged(serve: Serve, tmp_path: Path) -> None:
    assert add_past(tmp_path, ["sim-jbd"], 72, 3600).stat().st_size > 10_000_000
    gateway = serve(config="[history]\nmax_size_mb = 2")
    wait_until(lambda: "has shrunk" in str(gateway.logged("deleted")), "a smaller file")
    shrunk, deleted, *_ = gateway.logged("deleted")
    assert "max_size_mb is 2" in deleted
    assert shrunk.endswith("to 2 MB")
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) < 2_500_000


def test_a_clock_that_has_fallen_back_by_a_month_costs_no_new_reading(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    # A large site, in case packs are pruned in turn.
    ids = [f"pack-{number}" for number in range(63)]
    add_past(tmp_path, ids, 30, 1)
    packs = [f'[[pack]]\nid = "{it}"\nlink = "sim:jbd"\nprotocol = "jbd"' for it in ids]
    config = "\n".join(["[history]\nreading_days = 1", *packs])
    gateway = serve(config=config, env=fake_clock(tmp_path / "clock", "-30d"))
    wait_until(lambda: all(pack["online"] for pack in gateway.get("packs")), "the packs")
    gateway.stop()
    gateway = serve(config=config, env=fake_clock(tmp_path / "clock", "-29d"))
    wait_until(lambda: gateway.pack()["energy_in_kwh"], "a batch with readings")
    gateway.stop()

    rows = rows_of(cellwire("export", "--data", tmp_path, "--to", "-708h").stdout)
    assert {row["pack"] for row in rows} >= set(ids)
    events = rows_of(cellwire("export", "--data", tmp_path, "--resolution", "event").stdout)
    assert any("reading_days is 1" in event["message"] for event in events)


def test_starts_and_stops_are_logged_and_an_alarm_only_as_it_changes(
    cellwire: Cellwire, serve: Serve, tmp_path: Path
) -> None:
    for scenario in ("overvoltage", "overvoltage", "idle"):
        gateway = serve(link=f"sim:jbd,scenario={scenario},speed=0", stderr=subprocess.PIPE)
        gateway.assert_is_live()
        gateway.stop()
        assert gateway.process.stderr.read().endswith("Cellwire stopped\n")
    events = rows_of(cellwire("export", "--data", tmp_path, "--resolution", "event").stdout)
    assert [event["kind"] for event in events] == [
        *("started", "online", "alarm", "stopped"),
        *("started", "online", "stopped"),
        *("started", "online", "alarm_cleared", "stopped"),
    ]


def test_a_read_only_disk_is_reported_and_the_saved_energy_is_shown(serve, tmp_path):
    first = serve()
    first.assert_is_live()
    first.stop()

    mount = f"mount --bind {tmp_path} {tmp_path}; mount -o remount,bind,ro {tmp_path}"
    gateway = serve(*ON_SMALL_DISK, f'{mount}; exec "$@"', "sh")

    wait_until(lambda: "Read-only" in gateway.problems(), "the report")
    gateway.assert_is_live()
    wait_until(lambda: gateway.pack()["energy_in_kwh"], "the energy that was saved")


def test_a_clock_that_jumps_is_reported_and_counts_no_energy(serve, tmp_path):
    clock = tmp_path / "clock"
    gateway = serve(env=fake_clock(clock, "-20y"))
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
        times = [
            moment for (moment,) in database.execute("SELECT time FROM history WHERE step = 0")
        ]
    longest_pause = max(later - earlier for earlier, later in pairwise(times))
    watts = 35 * 16 * 3.4
    assert counted * 3600 / watts <= (times[-1] - times[0] - longest_pause) / 1000 + 0.5


def newest_after_a_kill(cellwire, gateway, folder):
    gateway.process.kill()
    gateway.process.wait()
    rows = rows_of(cellwire("export", "--data", folder).stdout)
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
