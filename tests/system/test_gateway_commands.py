"""Commands when the network, the board or the sender misbehaves."""

import json
import socket
import time
from datetime import datetime

import pytest

from bridge import deliver_packets, jbd_showing, lose_packets
from sites import TOKEN, Gateway, pack
from support import LOOPBACK, wait_until

CHARGE_ON, DISCHARGE_ON = 0b01, 0b10
UNDERVOLTAGE = 1 << 1
RELEASE_BOTH = "DD 5A E1 02 00 00 FF 1D 77"
HOLD_DISCHARGE = "DD 5A E1 02 00 02 FF 1B 77"


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(link, mqtt=None):
        house = pack("house", link, protocol="jbd", allow_control=True)
        gateway = Gateway(cellwire, spawn, tmp_path / "site", [house], mqtt=mqtt, token=TOKEN)
        gateway.await_polls("house", 2)
        return gateway

    return start


def command(gateway, **pairs):
    return gateway.post("packs/house/commands", pairs)


def test_a_write_that_timed_out_is_not_delivered_later(cellwire, bridge):
    cable = bridge("jbd")
    off = ["set", cable.link, "-p", "jbd", "discharge=off", "--yes"]
    # A run without trouble shows which request is the last before the write.
    cellwire(*off)
    requests_before = [it[1] for it in cable.requests].index(0x5A)
    cellwire("set", cable.link, "-p", "jbd", "discharge=on", "--yes")
    cable.requests.clear()
    stalled = []

    def stall(client, _request):
        if len(cable.requests) == requests_before:
            stalled.append(client)
            lose_packets(client)

    cable.before_reply = stall
    assert cellwire(*off, status=None).returncode != 0
    port = stalled[0].getpeername()[1]
    deliver_packets(stalled[0])

    def is_still_sending():
        with open("/proc/net/tcp") as sockets:
            return any(line.split()[1] == f"0100007F:{port:04X}" for line in sockets)

    wait_until(lambda: cable.writes() or not is_still_sending(), "the end of the connection")
    assert cable.writes() == []
    assert cellwire.read(cable.link, "jbd")["discharge_fet"]


@pytest.mark.parametrize("protections", [UNDERVOLTAGE, 0], ids=["empty", "switched off"])
def test_a_held_fet_is_turned_on_after_a_restart_and_holds_no_other(bridge, serve, protections):
    cable = bridge("jbd", "--scenario", "idle")
    gateway = serve(cable.link)
    assert command(gateway, charge="off")[0] == 200
    gateway.stop()

    cable.rewrite = jbd_showing(CHARGE_ON, protections)
    gateway = serve(cable.link)
    status, answer = command(gateway, charge="on")
    assert status == 200, answer
    assert cable.writes()[1:] == [RELEASE_BOTH]


def test_the_answer_says_that_the_other_fet_stays_held(bridge, serve):
    gateway = serve(bridge("jbd", "--scenario", "idle").link)
    assert command(gateway, discharge="off")[1]["warnings"] == []
    (warning,) = command(gateway, charge="off")[1]["warnings"]
    assert "discharge" in warning
    gateway.await_log(warning)


def test_the_command_line_remembers_its_holds(cellwire, bridge):
    cable = bridge("jbd", "--scenario", "idle")
    cellwire("set", cable.link, "-p", "jbd", "charge=off", "--yes")
    cable.rewrite = jbd_showing(CHARGE_ON, UNDERVOLTAGE)
    cellwire("set", cable.link, "-p", "jbd", "charge=on", "--yes")
    assert cable.writes()[1:] == [RELEASE_BOTH]


def test_mqtt_names_both_fets_in_two_messages_where_a_hold_is_unknown(bridge, broker, serve):
    cable = bridge("jbd", "--scenario", "idle")
    cable.ask(bytes.fromhex("DD 5A E1 02 00 01 FF 1C 77"))
    cable.rewrite = jbd_showing(CHARGE_ON, UNDERVOLTAGE)
    client, gateway = broker.listen(), serve(cable.link, {"url": broker.url})
    client.await_state("cellwire/house", charge_fet=False)
    assert gateway.get("packs/house")["unknown_holds"] == ["charge", "discharge"]

    client.publish("cellwire/house/set/charge", "on")
    gateway.await_log("Send on or off for discharge too")
    assert cable.writes() == []
    client.publish("cellwire/house/set/discharge", "on")
    client.await_state("cellwire/house", charge_fet=True)
    assert cable.writes() == [RELEASE_BOTH]


def test_the_newest_of_a_burst_of_commands_wins(bridge, broker, serve):
    cable = bridge("jbd")
    client, gateway = broker.listen(), serve(cable.link, {"url": broker.url})
    client.await_state("cellwire/house")
    for payload in ["on"] * 30 + ["off"]:
        client.paho.publish("cellwire/house/set/discharge", payload)
    gateway.await_log("discharge=off from MQTT")
    gateway.await_polls("house")
    assert not gateway.get("packs/house")["reading"]["discharge_fet"]
    assert cable.writes()[-1] == HOLD_DISCHARGE


def test_a_slow_client_of_the_stream_is_not_fed_a_backlog(cellwire, spawn, tmp_path):
    packs = [pack(f"pack-{number}", interval="1s") for number in range(100)]
    gateway = Gateway(cellwire, spawn, tmp_path, packs)
    gateway.await_polls("pack-99", 1)
    with socket.socket() as client:
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.connect((LOOPBACK, int(gateway.url.rpartition(":")[2])))
        client.sendall(b"GET /api/v1/events HTTP/1.0\r\nHost: localhost\r\n\r\n")
        gateway.await_polls("pack-99", 6)
        # What was made before this moment has waited in buffers, and says too low an age.
        resumed, waited = time.time(), 0
        for line in client.makefile():
            if line.startswith("data: ") and "age_s" in (event := json.loads(line[6:])):
                made = datetime.fromisoformat(event["reading"]["time"]).timestamp() + event["age_s"]
                if made > resumed - 1:
                    break
                waited += 1
    assert 0 < waited < 50
