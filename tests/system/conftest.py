"""Fixtures that run the binary named by CELLWIRE, and the processes around it."""

import os
import subprocess
import tempfile
from pathlib import Path

import cantools
import pytest

from bridge import Bridge
from mqtt_broker import Broker
from support import LOOPBACK, ROOT, Cellwire, Simulator, first_line, wait_until


@pytest.fixture(scope="session")
def cellwire():
    """`cellwire("decode", stdin=text)`, `cellwire.json(...)` or `cellwire.read(link, "jbd")`."""
    path = Path(os.environ.get("CELLWIRE", ROOT / "target/release/cellwire")).resolve()
    if not path.is_file():
        pytest.exit(f"{path} does not exist: run scripts/system-tests, or set CELLWIRE", 1)
    return Cellwire(path)


@pytest.fixture(autouse=True)
def system_bus(monkeypatch):
    """The path of the system's D-Bus as the binary sees it, so that no test uses a real radio."""
    # The path of a socket must be shorter than pytest's own folders are.
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={folder}/bus")
        monkeypatch.delenv("CELLWIRE_PASSWORD", raising=False)
        yield Path(folder, "bus")


@pytest.fixture(autouse=True)
def state_folder(monkeypatch, tmp_path):
    """Where the command line keeps backups and holds, so that no test inherits another's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))


@pytest.fixture
def spawn():
    """Starts a command that lives until the test ends. Options go to `subprocess.Popen`."""
    processes = []

    def start(*command, **options):
        defaults = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(list(map(str, command)), **defaults | options))
        return processes[-1]

    yield start
    for process in reversed(processes):
        with process:
            process.kill()


@pytest.fixture
def simulate(cellwire, spawn):
    """`simulate("jbd", "--cells", "8").link`. The battery stands still unless given `--speed`."""

    def start(protocol, *args):
        speed = () if "--speed" in args else ("--speed", "0")
        process = spawn(cellwire.path, "simulate", protocol, *speed, *args)
        return Simulator(first_line(process), process)

    return start


@pytest.fixture
def bridge(simulate):
    """`bridge("jbd", "--cells", 8)` is a `Bridge` in front of such a simulator."""
    bridges = []

    def start(protocol, *args):
        bridges.append(Bridge(simulate(protocol, *args, "--listen", f"tcp:{LOOPBACK}:0")))
        return bridges[-1]

    yield start
    for started in bridges:
        started.close()


@pytest.fixture
def broker(spawn, tmp_path):
    broker = Broker(spawn, tmp_path)
    yield broker
    broker.close()


@pytest.fixture
def null_modem(spawn, tmp_path):
    """The paths of two serial ports that are wired to each other."""
    ends = [tmp_path / "near", tmp_path / "far"]
    spawn("socat", *(f"pty,raw,echo=0,link={end}" for end in ends))
    wait_until(lambda: all(end.exists() for end in ends), "socat's ptys")
    return [str(end) for end in ends]


@pytest.fixture(scope="session")
def jk_database(cellwire):
    """Our DBC file as cantools loads it. Strict loading rejects overlapping signals."""
    return cantools.database.load_string(cellwire("dbc", "jk-can").stdout, "dbc", strict=True)
