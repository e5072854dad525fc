"""What the fixtures hand out, and helpers that need no fixture."""

import json
import select
import shutil
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "127.0.0.1"
# Only a hang should reach this, even on a busy machine.
PATIENCE_S = 30


@dataclass
class Cellwire:
    """Runs the binary to its end."""

    path: Path

    def __call__(self, *args, stdin="", status=0, timeout_s=PATIENCE_S):
        """Checks the exit status, unless it is None. `stdin` is text or bytes; output is text."""
        run = subprocess.run(
            [self.path, *map(str, args)],
            input=stdin.encode() if isinstance(stdin, str) else stdin,
            capture_output=True,
            timeout=timeout_s,
        )
        run.stdout, run.stderr = run.stdout.decode(), run.stderr.decode()
        assert status in (None, run.returncode), f"exit status {run.returncode}: {run.stderr}"
        return run

    def json(self, *args, **options):
        """The objects that the command prints with `--format json`."""
        return json_lines(self(*args, "--format", "json", **options).stdout)

    def read(self, link, protocol, *args):
        """One reading."""
        (reading,) = self.json("read", link, "--protocol", protocol, *args)
        return reading


@dataclass
class Simulator:
    link: str
    process: subprocess.Popen

    @property
    def path(self):
        """The pty behind a serial or slcan link."""
        return self.link.removeprefix("slcan:")

    @property
    def port(self):
        """The port of a tcp link."""
        return int(self.link.rpartition(":")[2])


def copy_of_history(folder: Path) -> Path:
    """Puts the small history of format 1 into `folder`, and returns its file."""
    folder.mkdir(exist_ok=True)
    return Path(shutil.copy(ROOT / "crates/cellwire/tests/formats/1/history.db", folder))


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def first_line(process):
    assert select.select([process.stdout], [], [], PATIENCE_S)[0], f"{process.args} is silent"
    line = process.stdout.readline()
    assert line, f"{process.args} ended without output"
    return line.rstrip("\n")


def wait_until(condition, what, timeout_s=PATIENCE_S):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def free_port():
    with socket.create_server((LOOPBACK, 0)) as server:
        return server.getsockname()[1]


def wait_for_listener(port):
    """Asks the kernel, because a trial connection would take a bridge's only slot."""
    entry = f"0100007F:{port:04X} 00000000:0000 0A"
    wait_until(lambda: entry in Path("/proc/net/tcp").read_text(), f"a listener on port {port}")


def part(reading, like):
    """The keys of `reading` that `like` has too, inside `vendor` and `info` as well."""
    return {
        key: part(reading[key], value) if isinstance(value, dict) else reading[key]
        for key, value in like.items()
        if key in reading
    }


def alarms(reading):
    return {alarm["kind"]: alarm["severity"] for alarm in reading["alarms"]}


def timeless(reading):
    return {key: value for key, value in reading.items() if key != "time"}
