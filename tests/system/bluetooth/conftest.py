"""A private D-Bus with a fake BlueZ, and batteries in its range."""

import json
import queue
import subprocess
import threading

import pytest

from support import PATIENCE_S, first_line

from .fake_bluez import FakeBluez
from .module import Module

TONGZHU = {
    "name": "BWBM-631",
    "service": "ffe0",
    "characteristics": (("ffe1", ["write-without-response", "notify"]),),
}


@pytest.fixture
def start_dbus(spawn, system_bus):
    def start():
        address = f"--address=unix:path={system_bus}"
        daemon = spawn("dbus-daemon", "--session", "--nofork", "--print-address", address)
        first_line(daemon)
        return daemon

    return start


@pytest.fixture
def dbus(start_dbus):
    return start_dbus()


@pytest.fixture
def bluez(dbus):
    fake = FakeBluez()
    try:
        fake.run(fake.start())
        yield fake
    finally:
        fake.close()


@pytest.fixture
def battery(bluez, simulate):
    """`battery("jbd", "--cells", 8, password="123456")`. Options are the fields of `Module`."""

    def start(protocol, *args, **options):
        pack = simulate(protocol, "--listen", "tcp:127.0.0.1:0", *args)
        module = Module(pack.port, **(TONGZHU if protocol == "tongzhu" else {}) | options)
        bluez.modules.append(module)
        return module

    return start


class Follower:
    """A `read` without end. Its readings and remarks come in one order."""

    def __init__(self, process):
        self.process, self.lines = process, queue.Queue()
        threading.Thread(target=self.gather, daemon=True).start()

    def gather(self):
        for line in self.process.stdout:
            self.lines.put(line)
        self.lines.put(None)

    def says(self, text):
        seen = []
        for _ in range(100):
            seen.append(self.lines.get(timeout=PATIENCE_S))
            assert seen[-1] is not None, f"it ended without {text!r}: {seen}"
            if text in seen[-1]:
                return seen[-1]
        pytest.fail(f"it does not say {text!r}")

    def reading(self):
        return json.loads(self.says('"voltage_v"'))

    def recovers(self):
        self.says("back after a gap")
        return self.reading()


@pytest.fixture
def follow(cellwire, spawn, bluez):
    processes = []

    def start(link, *args):
        command = [cellwire.path, "read", link, "-n", 0, "-i", "200ms", "--format", "json", *args]
        processes.append(spawn(*command, stderr=subprocess.STDOUT))
        return Follower(processes[-1])

    yield start
    for process in processes:
        process.kill()
