"""`watch` in a real terminal: tmux shows what a user would see, and what is left afterwards."""

import os
import re
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from support import LOOPBACK, PATIENCE_S, free_port, wait_until

# The shell outlives `watch`, and notes the terminal's settings on either side of it.
SCRIPT = """
stty -g > before; echo the shell was here
({setup}; exec sh -c 'echo $$ > pid; exec "$@"' - {command})
status=$?; stty -g > after; echo "exit status $status"; read -r _
"""
COLOUR = re.compile(r"\x1b\[(\d+;)*(3[0-8]|9[0-7])[;m]")


class Terminal:
    """A tmux server of its own with one pane."""

    def __init__(self, folder, binary):
        self.folder, self.binary = folder, binary

    def tmux(self, *args, check=True):
        command = ["tmux", "-u", "-f", os.devnull, "-S", "socket", *map(str, args)]
        env = {key: value for key, value in os.environ.items() if key not in ("NO_COLOR", "TMUX")}
        options = {"capture_output": True, "encoding": "utf-8", "timeout": PATIENCE_S}
        return subprocess.run(command, cwd=self.folder, env=env, check=check, **options).stdout

    def watch(self, *args, setup=":"):
        command = shlex.join(map(str, [self.binary, "watch", *args]))
        script = SCRIPT.format(setup=setup, command=command)
        self.tmux("new-session", "-d", "-x", 80, "-y", 24, "-c", self.folder, "sh", "-c", script)

    @property
    def pid(self):
        return int((self.folder / "pid").read_text())

    def press(self, *keys):
        self.tmux("send-keys", *keys)

    def resize(self, width, height):
        self.tmux("resize-window", "-x", width, "-y", height)

    def shows(self, *patterns):
        """Waits for a screen that matches all the patterns, and returns it."""
        screen = ""

        def matches():
            nonlocal screen
            screen = self.tmux("capture-pane", "-p")
            return all(re.search(pattern, screen, re.MULTILINE) for pattern in patterns)

        try:
            wait_until(matches, patterns)
        except AssertionError as error:
            pytest.fail(f"{error}; the screen is\n{screen}")
        return screen

    def assert_restored(self, status):
        screen = self.shows("the shell was here", f"exit status {status}$")
        assert "q quit" not in screen
        assert self.tmux("display", "-p", "#{alternate_on} #{cursor_flag}").split() == ["0", "1"]
        assert (self.folder / "after").read_text() == (self.folder / "before").read_text()


@pytest.fixture
def terminal(cellwire, tmp_path):
    terminal = Terminal(tmp_path, cellwire.path)
    yield terminal
    terminal.tmux("kill-server", check=False)


def test_it_shows_what_read_gives(cellwire, terminal):
    link = "sim:jbd,cells=32,scenario=overvoltage,speed=0"
    reading = cellwire.read(link, "jbd")
    terminal.watch(link)
    cells = (rf"\b{number} {volts:.3f}" for number, volts in enumerate(reading["cells_v"], 1))
    alarm = "critical A cell's voltage is too high"
    terminal.shows("LIVE", f"{reading['voltage_v']:.2f} V", r"\bcharge +OFF", alarm, *cells)


@pytest.mark.parametrize("key", ["q", "Escape", "C-c", "C-\\"])
def test_a_key_ends_it(terminal, key):
    terminal.watch("sim:jbd")
    terminal.shows("LIVE")
    terminal.press(key)
    terminal.assert_restored(0)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"])
def test_a_signal_ends_it(terminal, name):
    terminal.watch("sim:jbd", "--interval", "0s")
    terminal.shows("LIVE")
    os.kill(terminal.pid, signal.Signals[name])
    terminal.assert_restored(0)


def test_an_error_ends_it_and_stays_readable(terminal, spawn, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = spawn("cat", tmp_path / "pipe", stdout=subprocess.DEVNULL)
    terminal.watch("sim:jbd", "--record", "pipe")
    terminal.shows("LIVE")
    reader.kill()
    terminal.assert_restored(1)
    terminal.shows("error: pipe: ")


def test_a_port_that_does_not_exist_is_an_error(terminal):
    terminal.watch("./no-port", "-p", "jbd")
    terminal.assert_restored(1)
    terminal.shows("does not exist")


def test_it_ends_with_its_terminal(terminal):
    terminal.watch("sim:jbd")
    terminal.shows("LIVE")
    status = Path(f"/proc/{terminal.pid}/status")
    terminal.tmux("kill-server")

    def has_ended():
        try:
            return "zombie" in status.read_text()
        except OSError:
            return True

    wait_until(has_ended, "watch to end")


def test_it_follows_resizes(terminal):
    terminal.watch("sim:jbd,cells=16")
    terminal.shows(r"^.{74}● LIVE$")
    terminal.resize(160, 50)
    terminal.shows(r"^.{154}● LIVE$", "Voltage · V", r"q quit.*\n\Z")
    terminal.resize(1, 1)
    terminal.shows(r"\A…$")
    terminal.resize(30, 6)
    terminal.shows(r"^.{24}● LIVE$", r"^\d+ % · ", r"q quit.*\n\Z")
    terminal.resize(80, 24)
    terminal.shows(r"^.{74}● LIVE$", r"16 3\.\d{3}")


def test_keys_move_between_packs_and_pages(terminal):
    terminal.watch("sim:npfc", "sim:jk-can", "-a", "1,2")
    terminal.shows("4 packs · 4 answering", "► 1")
    for keys, shown in [
        (["Down"], "► 2"),
        (["Enter"], "Pack 2/4.*npfc · address 2"),
        (["c"], "Voltage · V, last 2 min"),
        (["-"], "last 10 min"),
        (["Right"], "only the extremes are reported"),
        (["d"], "vendor.discharge_hours"),
        (["4", "i"], r"Pack 4/4(.|\n)*hours"),
        (["o"], "► 4"),
    ]:
        terminal.press(*keys)
        terminal.shows(shown)


def test_a_lost_link_is_stale_and_then_a_gap(terminal, simulate):
    listen = ("--listen", f"tcp:{LOOPBACK}:{free_port()}")
    board = simulate("jbd", *listen)
    terminal.watch(board.link, "-p", "jbd", "--interval", "200ms")
    terminal.shows("LIVE")
    board.process.kill()
    board.process.wait()
    assert "LIVE" not in terminal.shows("STALE", "Not live", "Last error", "░ no reading")
    simulate("jbd", *listen)
    terminal.shows("LIVE", "░ no reading", r"[1-9]\d* of \d+ polls missed")


def test_a_silent_pack_is_explained(terminal):
    terminal.watch("sim:jbd,fault=drop=1", "-p", "jbd", "--timeout", "50ms")
    terminal.shows("NO DATA", "the line is silent", "hint: ")


def test_a_recording_says_that_it_has_ended(cellwire, terminal, tmp_path):
    cellwire("read", "sim:jbd", "-n", 3, "-i", "0s", "--record", tmp_path / "trip.log")
    terminal.watch("replay:trip.log", "--interval", "0s")
    terminal.shows("ENDED", "The recording has ended", "0 of 3 polls missed")
    terminal.press("q")
    terminal.assert_restored(0)


def test_the_instrument_blinks_and_takes_turns(terminal):
    terminal.watch("sim:jk-can,scenario=undervoltage,speed=0", "--instrument")
    terminal.shows("█ alarm", "A cell's voltage is too low")
    terminal.resize(30, 7)
    for shown in [r"^AL 2\n.* cell \d", r"^ {3}\d", r"^AL 11\n.* hours \d"]:
        terminal.shows(shown)


@pytest.mark.parametrize(("setup", "has_colour"), [(":", True), ("export NO_COLOR=1", False)])
def test_no_color(terminal, setup, has_colour):
    terminal.watch("sim:jbd", setup=setup)
    terminal.shows("LIVE", "Cells")
    screen = terminal.tmux("capture-pane", "-p", "-e")
    assert bool(COLOUR.search(screen)) == has_colour
    assert "\x1b[1m" in screen, "bold is no colour"


def test_without_a_terminal_it_points_to_read(cellwire):
    run = cellwire("watch", "sim:jbd", status=2)
    assert "read LINK --count 0" in run.stderr
    assert run.stdout == ""
