"""A pack reads the same through a real serial-to-network bridge as on its own port."""

import json
from pathlib import Path

import pytest

from sites import TOKEN, Gateway, pack
from support import LOOPBACK, first_line, free_port, timeless, wait_for_listener, wait_until

CONFIG = """\
connection: &pack
  accepter: tcp,{host},{port}
  connector: serialdev,{path},9600n81,local
"""


def has_client(port):
    established = "01"
    sockets = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()]
    return any(it[1] == f"0100007F:{port:04X}" and it[3] == established for it in sockets)


@pytest.mark.parametrize("protocol", ["jbd", "npfc", "tongzhu"])
def test_polls_through_ser2net(cellwire, simulate, spawn, tmp_path, protocol):
    # Paced, so that the bridge forwards each reply in pieces.
    board = simulate(protocol, "--baud", 9600)
    direct = cellwire.read(board.link, protocol)
    port, config = free_port(), tmp_path / "ser2net.yaml"
    config.write_text(CONFIG.format(host=LOOPBACK, port=port, path=board.path))
    spawn("ser2net", "-n", "-u", "-c", config)
    wait_for_listener(port)

    polls = cellwire.json("read", f"tcp:{LOOPBACK}:{port}", "-p", protocol, "-n", 3, "-i", "0s")

    assert [timeless(poll) for poll in polls] == [timeless(direct)] * 3
    assert (direct["current_a"], direct["soc_pct"]) == (-18, 72)


def test_a_long_read_survives_a_restarted_bridge(cellwire, simulate, spawn, tmp_path):
    board = simulate("tongzhu", "--baud", 9600)
    port, config = free_port(), tmp_path / "ser2net.yaml"
    config.write_text(CONFIG.format(host=LOOPBACK, port=port, path=board.path))
    bridge = spawn("ser2net", "-n", "-u", "-c", config)
    wait_for_listener(port)
    link = f"tcp:{LOOPBACK}:{port}"
    log = tmp_path / "log"
    options = ["-n", 0, "-i", "200ms", "--format", "json"]
    with log.open("w") as errors:
        reader = spawn(cellwire.path, "read", link, *options, stderr=errors)
    assert json.loads(first_line(reader))["protocol"] == "tongzhu"

    bridge.kill()
    bridge.wait()
    # A bridge that is back before the next poll causes no gap.
    wait_until(lambda: "warning" in log.read_text(), "a failed poll")
    spawn("ser2net", "-n", "-u", "-c", config)

    readings = (json.loads(first_line(reader)) for _ in range(50))
    assert next(reading for reading in readings if "gap_s" in reading)["soc_pct"] == 72


def test_an_idle_time_out_costs_no_poll_and_no_command(cellwire, simulate, spawn, tmp_path):
    board = simulate("jbd")
    port, config = free_port(), tmp_path / "ser2net.yaml"
    config.write_text(CONFIG.format(host=LOOPBACK, port=port, path=board.path) + "  timeout: 1\n")
    spawn("ser2net", "-n", "-u", "-c", config)
    wait_for_listener(port)
    link = f"tcp:{LOOPBACK}:{port}"
    house = pack("house", link, protocol="jbd", interval="4s", allow_control=True)
    gateway = Gateway(cellwire, spawn, tmp_path / "site", [house], token=TOKEN)
    gateway.await_polls("house", 3)

    wait_until(lambda: not has_client(port), "the bridge to hang up")
    assert gateway.post("packs/house/commands", {"discharge": "off"})[0] == 200
    assert gateway.get("packs/house")["health"]["failed_polls"] == 0
