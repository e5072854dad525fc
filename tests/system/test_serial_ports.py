"""Ports that another program has open, or that belong to another group."""

import grp
import os
import shutil
import subprocess
import sys
import tempfile
import termios
from pathlib import Path

import pytest

from support import PATIENCE_S, first_line, wait_until

# Sets a speed and takes no lock, as `cat` after `stty` does.
OTHER_PROGRAM = """
import os, signal, sys, termios
own_pty = os.openpty()
port = os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY)
settings = termios.tcgetattr(port)
settings[4] = settings[5] = termios.B1200
termios.tcsetattr(port, termios.TCSANOW, settings)
print("open", flush=True)
signal.pause()
"""


def speed(path):
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    try:
        return termios.tcgetattr(port)[4]
    finally:
        os.close(port)


@pytest.mark.parametrize("protocol", ["jbd", "jk-can"])
def test_a_port_in_use_is_refused_and_keeps_its_speed(
    cellwire, simulate, spawn, tmp_path, protocol
):
    pack = simulate(protocol)
    (tmp_path / "by-id").symlink_to(pack.path)
    other = spawn(sys.executable, "-c", OTHER_PROGRAM, pack.path)
    first_line(other)

    for link in [pack.link, pack.link.replace(pack.path, f"{tmp_path}/by-id")]:
        refusal = cellwire("read", link, status=1).stderr
        assert "is busy" in refusal
        assert f"(process {other.pid})" in refusal
    assert speed(pack.path) == termios.B1200

    other.kill()
    other.wait()
    assert cellwire.read(pack.link, protocol)["protocol"] == protocol


def test_socat_behind_a_pty_is_no_other_user(cellwire, simulate, spawn, tmp_path):
    pack, port = simulate("jbd", "--listen", "tcp:127.0.0.1:0"), tmp_path / "port"
    spawn("socat", f"pty,raw,echo=0,link={port}", f"tcp:127.0.0.1:{pack.port}")
    wait_until(port.exists, "socat's pty")
    assert cellwire.read(port, "jbd")["protocol"] == "jbd"


def test_a_program_that_holds_both_ends_of_a_pty_is_no_other_user(cellwire):
    master, slave = os.openpty()
    with open(master, "rb", 0) as far_end, open(slave, "rb", 0):
        run = cellwire("read", os.ttyname(slave), "-p", "jbd", "--timeout", "50ms", status=1)
        assert "the line is silent" in run.stderr
        assert far_end.read(2) == b"\xdd\xa5"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a port away and be another user")
@pytest.mark.parametrize(
    ("mode", "words"), [(0o660, "usermod -aG plugdev"), (0o600, "a udev rule")], ids=["660", "600"]
)
def test_the_hint_names_the_ports_own_group(cellwire, simulate, mode, words):
    path = simulate("jbd").path
    os.chown(path, 0, grp.getgrnam("plugdev").gr_gid)
    Path(path).chmod(mode)
    # The checkout may be in a folder that only root can enter.
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        command = [shutil.copy(cellwire.path, folder), "read", path]
        run = subprocess.run(
            command,
            user="nobody",
            extra_groups=[],
            group="nogroup",
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
        )
    assert "no permission" in run.stderr
    assert words in run.stderr
