"""The prompt on a real terminal, and signals in factory mode, judged by the bytes on the line."""

import os
import pty
import select
import signal
import socket
import subprocess
import threading
from contextlib import suppress

import pytest

from support import LOOPBACK, PATIENCE_S, json_lines, wait_until

ENTER = bytes.fromhex("DD 5A 00 02 56 78 FF 30 77")
LEAVE = bytes.fromhex("DD 5A 01 02 00 00 FF FD 77")
SAVE = bytes.fromhex("DD 5A 01 02 28 28 FF AD 77")
READ, WRITE = 0xA5, 0x5A
PROMPT = "[y/N]"

# Each command, the change that it must show, and its one write.
COMMANDS = {
    "fet": (["set", "discharge=off"], "discharge: on → off", "DD 5A E1 02 00 02 FF 1B 77"),
    "setting": (
        ["set", "cell_overvoltage_v=3.6"],
        "cell_overvoltage_v: 3.65 → 3.6",
        "DD 5A 24 02 0E 10 FF BC 77",
    ),
    "raw": (["raw", "write", "0x24", "0E10"], "0x24: 0E 42 → 0E 10", "DD 5A 24 02 0E 10 FF BC 77"),
}
# In the order of writing: registers 0x24, 0x28, 0x2B and 0x31.
EDITS = {
    "cell_overvoltage_v": 3.7,
    "charge_overcurrent_a": 33,
    "balance_window_v": 0.044,
    "led_time_s": 55,
}


class Tap:
    """Stands between Cellwire and a simulator, and keeps every request."""

    def __init__(self, board):
        self.requests = []
        self.before_passing = lambda request: None
        self.board = socket.create_connection((LOOPBACK, board.port))
        self.server = socket.create_server((LOOPBACK, 0))
        self.link = f"tcp:{LOOPBACK}:{self.server.getsockname()[1]}"
        self.thread = threading.Thread(target=self.relay, daemon=True)
        self.thread.start()

    def relay(self):
        with self.server, self.board, self.server.accept()[0] as host, suppress(ConnectionError):
            pending = b""
            while True:
                source = select.select([host, self.board], [], [])[0][0]
                if not (data := source.recv(1024)):
                    return
                if source is self.board:
                    host.sendall(data)
                    continue
                pending += data
                while len(pending) > 3 and len(pending) >= (length := 7 + pending[3]):
                    request, pending = pending[:length], pending[length:]
                    self.requests.append(request)
                    self.before_passing(request)
                    self.board.sendall(request)

    def writes(self):
        """Every write, once Cellwire has hung up."""
        self.thread.join(PATIENCE_S)
        assert not self.thread.is_alive()
        return [request for request in self.requests if request[1] == WRITE]


class Terminal:
    """A command on a controlling terminal of its own, so that the kernel acts on Ctrl-C."""

    def __init__(self, spawn, *command):
        self.keyboard, line = pty.openpty()
        self.output = b""
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], line)
        self.process = spawn("setsid", "--ctty", *command, **streams)
        os.close(line)

    @property
    def screen(self):
        return self.output.decode(errors="replace")

    def read(self):
        assert select.select([self.keyboard], [], [], PATIENCE_S)[0], f"stuck at {self.screen}"
        try:
            data = os.read(self.keyboard, 4096)
        except OSError:  # Linux's end of file on a pty.
            return False
        self.output += data
        return bool(data)

    def await_prompt(self):
        while PROMPT not in self.screen:
            assert self.read(), f"no prompt in {self.screen}"

    def answer(self, keys):
        """Types, and returns the exit status."""
        os.write(self.keyboard, keys.encode())
        while self.read():
            pass
        status = self.process.wait(PATIENCE_S)
        os.close(self.keyboard)
        return status


@pytest.fixture(autouse=True)
def backups(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    return tmp_path / "cellwire/backups"


@pytest.fixture
def board(simulate):
    return simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0")


@pytest.fixture
def slow_board(simulate):
    return simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0", "--baud", 38400, "--fault", "delay=2ms")


@pytest.fixture
def interrupt(cellwire, spawn, tmp_path):
    """Runs a command, and signals it while the request that starts with `at` is on its way."""

    def run(tap, at, number, *args):
        log, started = tmp_path / "stderr", threading.Event()

        def before_passing(request):
            if request[1:3] == bytes(at):
                tap.before_passing = lambda request: None
                started.wait()
                process.send_signal(number)
                wait_until(lambda: "stopping" in log.read_text(), "the signal to be noticed")

        tap.before_passing = before_passing
        with log.open("w") as stderr:
            process = spawn(cellwire.path, *args, "-p", "jbd", stderr=stderr)
        started.set()
        stdout, _ = process.communicate(timeout=PATIENCE_S)
        return subprocess.CompletedProcess(args, process.returncode, stdout, log.read_text())

    return run


def show(cellwire, board):
    (settings,) = cellwire.json("settings", "show", board.link, "-p", "jbd")
    return settings


def changing(writes):
    return [write for write in writes if write not in (ENTER, LEAVE)]


def is_in_factory_mode(writes):
    return [write for write in [LEAVE, *writes] if write in (ENTER, LEAVE, SAVE)][-1] == ENTER


@pytest.mark.parametrize("name", COMMANDS)
def test_the_prompt_shows_the_change_and_y_writes_it(cellwire, spawn, board, name):
    (command, *args), change, frame = COMMANDS[name]
    tap = Tap(board)
    terminal = Terminal(spawn, cellwire.path, command, tap.link, "-p", "jbd", *args)

    terminal.await_prompt()
    assert change in terminal.screen
    so_far = [request for request in tap.requests if request[1] == WRITE]
    assert changing(so_far) == []
    assert not is_in_factory_mode(so_far)

    assert terminal.answer("y\n") == 0
    assert "written and read back" in terminal.screen
    assert changing(tap.writes()) == [bytes.fromhex(frame)] + [SAVE] * (name != "fet")
    assert not is_in_factory_mode(tap.writes())


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "keys",
    ["n\n", "\n", "yeah\n", "\x03", "y\x03", "\x04"],
    ids=["n", "enter", "other", "ctrl-c", "y-ctrl-c", "ctrl-d"],
)
def test_any_other_answer_writes_nothing(cellwire, spawn, board, backups, name, keys):
    (command, *args), _, _ = COMMANDS[name]
    tap = Tap(board)
    terminal = Terminal(spawn, cellwire.path, command, tap.link, "-p", "jbd", *args)

    terminal.await_prompt()

    assert terminal.answer(keys) == 1
    assert "nothing was written" in terminal.screen
    assert changing(tap.writes()) == []
    assert not is_in_factory_mode(tap.writes())
    assert not backups.exists()


def test_a_piped_y_is_no_answer(cellwire, board):
    tap = Tap(board)

    run = cellwire("set", tap.link, "-p", "jbd", "discharge=off", stdin="y\n", status=2)

    assert "--yes" in run.stderr
    assert tap.writes() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["int", "term"])
@pytest.mark.parametrize("at", [(WRITE, 0x00), (READ, 0x24)], ids=["entering", "reading"])
def test_a_signal_ends_a_backup_with_the_plain_exit(interrupt, slow_board, tmp_path, at, number):
    tap, file = Tap(slow_board), tmp_path / "backup.toml"

    run = interrupt(tap, at, number, "settings", "backup", tap.link, file)

    assert run.returncode == 1
    assert changing(tap.writes()) == []
    assert ENTER in tap.requests
    assert tap.requests[-1] == LEAVE
    assert not file.exists()


@pytest.mark.parametrize(
    ("number", "register", "sent"),
    [(signal.SIGINT, 0x28, 2), (signal.SIGTERM, 0x28, 2), (signal.SIGINT, 0x31, 4)],
    ids=["int", "term", "last-write"],
)
def test_a_signal_ends_a_restore_with_the_plain_exit(
    cellwire, interrupt, slow_board, tmp_path, number, register, sent
):
    before, file = show(cellwire, slow_board), tmp_path / "wanted.toml"
    head = f'format = 1\nprotocol = "jbd"\n[board]\nmodel = "{before["model"]}"\n[settings]\n'
    file.write_text(head + "".join(f"{key} = {value}\n" for key, value in EDITS.items()))
    tap, args = Tap(slow_board), [file, "--yes", "--format", "json"]

    run = interrupt(tap, (WRITE, register), number, "settings", "restore", tap.link, *args)

    assert run.returncode == 1
    assert [write[2] for write in changing(tap.writes())] == [0x24, 0x28, 0x2B, 0x31][:sent]
    assert tap.requests[-1] == LEAVE
    # This board forgets what was not saved.
    statuses = ["not_taken"] * sent + ["not_sent"] * (len(EDITS) - sent)
    report = {outcome["name"]: outcome["status"] for outcome in json_lines(run.stdout)}
    assert report == dict(zip(EDITS, statuses, strict=True))
    assert show(cellwire, slow_board) == before

    cellwire("settings", "restore", slow_board.link, "-p", "jbd", *args)
    assert show(cellwire, slow_board) == before | EDITS
