"""Brokers that are away, restarted, stalled, guarded or limited."""

import re
import signal
import socket
import subprocess
from contextlib import ExitStack

import pytest

from mqtt_broker import Broker, certificates
from sites import Gateway, pack
from support import LOOPBACK, PATIENCE_S, ROOT, wait_until

HOUSE = "cellwire/house"
GATEWAY = "cellwire/gateway/home/availability"
# With no limit on its queue, Mosquitto 2.0.11 hangs up after each message that it refuses.
DEFAULT_QUEUE = "max_queued_messages 1000"


@pytest.fixture
def mosquitto(spawn, tmp_path):
    with ExitStack() as ending:

        def start(*settings, **options):
            broker = Broker(spawn, tmp_path, *settings, **options)
            ending.callback(broker.close)
            return broker

        yield start


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(url, **mqtt):
        packs = [pack("house", allow_control=True, interval="20ms")]
        return Gateway(cellwire, spawn, tmp_path / "home", packs, mqtt={"url": url} | mqtt)

    return start


@pytest.fixture
def guarded(mosquitto, tmp_path):
    """A broker that wants TLS and a password, and the keys that a gateway needs for it."""

    def start(names=f"IP:{LOOPBACK}"):
        tls, users = certificates(tmp_path / "tls", names), tmp_path / "users"
        subprocess.run(["mosquitto_passwd", "-c", "-b", users, "site", "open sesame"], check=True)
        (tmp_path / "password").write_text("open sesame\n")
        files = [f"certfile {tls}/server.pem", f"keyfile {tls}/server.key"]
        broker = mosquitto(guarded=[*files, f"password_file {users}"])
        return broker, {
            "url": broker.url.replace("mqtt:", "mqtts:"),
            "username": "site",
            "password_file": f"{tmp_path}/password",
            "ca_file": f"{tls}/ca.pem",
        }

    return start


def assert_outlasts_a_restart(broker, gateway):
    broker.listen().await_text(f"{HOUSE}/availability", "online")
    before = broker.retained()
    broker.kill()
    gateway.await_problem("no connection to the MQTT broker")
    gateway.await_polls("house", 20)
    missed = gateway.get("packs/house")["reading"]["time"]

    broker.start()
    client = broker.listen()
    client.await_text(GATEWAY, "online")
    client.publish(f"{HOUSE}/set/charge", "off")
    client.await_state(HOUSE, charge_fet=False)
    assert broker.retained() == before
    assert min(it["time"] for it in client.states(HOUSE)) >= missed
    wait_until(lambda: not gateway.problems(), "the recovery")


def test_a_restarted_broker_is_told_everything_anew(mosquitto, serve):
    broker = mosquitto()
    assert_outlasts_a_restart(broker, serve(broker.url))


def test_tls_with_a_password_outlasts_a_restart_too(guarded, serve):
    broker, keys = guarded()
    gateway = serve(**keys)
    assert_outlasts_a_restart(broker, gateway)
    gateway.stop()
    assert broker.retained()[f"{HOUSE}/availability"] == "offline"


def test_a_broker_that_comes_late_is_found(mosquitto, serve):
    broker = mosquitto()
    broker.kill()
    gateway = serve(broker.url)
    gateway.await_problem("refused")
    gateway.await_polls("house", 50)
    assert gateway.log.read_text().count("no connection") == 1
    assert 'cellwire_gateway_problem{part="mqtt"} 1' in gateway.metrics()
    broker.start()
    broker.listen().await_state(HOUSE)


def test_a_stalled_broker_finds_no_backlog(mosquitto, serve):
    broker = mosquitto()
    client, gateway = broker.listen(), serve(broker.url)
    client.await_state(HOUSE)
    broker.process.send_signal(signal.SIGSTOP)
    gateway.await_polls("house")
    first = gateway.get("packs/house")["reading"]["time"]
    gateway.await_polls("house", 100)
    last = gateway.get("packs/house")["reading"]["time"]
    broker.process.send_signal(signal.SIGCONT)
    wait_until(lambda: client.states(HOUSE)[-1]["time"] > last, "a fresh state")
    assert len([it for it in client.states(HOUSE) if first < it["time"] < last]) <= 1


def test_a_broker_that_stays_stalled_is_reported_and_does_not_prevent_a_stop(mosquitto, serve):
    broker = mosquitto()
    client, gateway = broker.listen(), serve(broker.url)
    client.await_state(HOUSE)
    broker.close()
    broker.process.send_signal(signal.SIGSTOP)
    gateway.await_problem("has not answered")
    gateway.await_polls("house")
    gateway.stop()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"username": "other"}, "Check username and password"),
        ({"ca_file": None}, "ca_file"),
        ({"ca_file": "../password"}, "no certificate in PEM"),
        ({"ca_file": "../other/ca.pem"}, "the authority that signed it"),
    ],
)
def test_wrong_credentials_are_explained(guarded, serve, tmp_path, change, words):
    broker, keys = guarded()
    certificates(tmp_path / "other", f"IP:{LOOPBACK}")
    gateway = serve(**{key: value for key, value in (keys | change).items() if value})
    gateway.await_problem(words)
    gateway.await_polls("house")
    assert broker.retained() == {}
    assert "sesame" not in gateway.log.read_text()


def test_a_certificate_for_another_name_is_refused(guarded, serve):
    _, keys = guarded("DNS:broker.invalid")
    serve(**keys).await_problem(f"must name {LOOPBACK}")


def test_the_wrong_scheme_is_explained(guarded, serve):
    broker, _ = guarded()
    gateway = serve(broker.url)
    gateway.await_problem("whether it needs mqtts://")
    gateway.stop()


def test_access_rules_that_refuse_messages_are_reported(mosquitto, serve, tmp_path):
    (tmp_path / "rules").write_text("topic read #\n")
    broker = mosquitto(guarded=["allow_anonymous true", f"acl_file {tmp_path}/rules"])
    serve(broker.url).await_problem("check its access rules")


def test_refused_discovery_is_reported_until_the_rules_are_mended(mosquitto, serve, tmp_path):
    rules = tmp_path / "rules"
    rules.write_text("topic readwrite cellwire/#\n")
    broker = mosquitto(DEFAULT_QUEUE, guarded=["allow_anonymous true", f"acl_file {rules}"])
    client, gateway = broker.listen(), serve(broker.url)
    gateway.await_problem("refuses messages to homeassistant/device/")
    assert "check its access rules" in gateway.problems()
    client.await_state(HOUSE)

    rules.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    # The gateway tries again by itself only after half a minute.
    gateway.await_polls("house", 500)
    client.await_config("house")
    wait_until(lambda: not gateway.problems(), "the recovery")


def test_discovery_beyond_a_size_limit_is_reported(mosquitto, serve):
    broker = mosquitto(DEFAULT_QUEUE, "message_size_limit 3000")
    client, gateway = broker.listen(), serve(broker.url)
    gateway.await_problem("refuses messages to homeassistant/device/cellwire_house_")
    assert "size limit" in gateway.problems()
    client.await_state(HOUSE)
    assert client.payloads(GATEWAY) == [b"online"]


def test_a_broker_that_hangs_up_at_a_large_message_is_explained(mosquitto, serve):
    broker = mosquitto("max_queued_messages 0", "message_size_limit 3000")
    serve(broker.url).await_problem("size limit")


def test_a_broker_that_takes_one_message_at_a_time_gets_them_all(mosquitto, serve):
    broker = mosquitto("max_inflight_messages 1")
    client, gateway = broker.listen(), serve(broker.url)
    client.await_config("house")
    client.await_text(GATEWAY, "online")
    assert not gateway.problems()


def test_a_broker_without_retained_messages_is_explained(mosquitto, serve):
    serve(mosquitto("retain_available false").url).await_problem("does not take retained messages")


@pytest.mark.parametrize("topic", ["homeassistant/status", "ha/status"])
def test_a_birth_is_heard_under_another_discovery_prefix(mosquitto, serve, topic):
    broker = mosquitto()
    client = broker.listen("ha/device/#")
    serve(broker.url, discovery_prefix="ha").await_polls("house", 50)
    client.await_config("house")
    client.catch_up()
    before = len(client.heard)
    client.publish(topic, "online")
    wait_until(lambda: len(client.heard) >= before + 2, "the discovery of the pack and the gateway")


@pytest.mark.parametrize(
    ("packet", "words"),
    [
        (b"\xe0\x01\x8e", "another gateway with the same name"),
        (b"\xe0\x01\x8b", "server shutting down"),
        (b"\xe0\x00", "it hung up"),
    ],
)
def test_a_disconnect_without_properties_gives_its_reason(serve, packet, words):
    with socket.create_server((LOOPBACK, 0)) as server:
        server.settimeout(PATIENCE_S)
        gateway = serve(f"mqtt://{LOOPBACK}:{server.getsockname()[1]}")
        with server.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(b"\x20\x03\x00\x00\x00" + packet)
            gateway.await_log("no connection")
    assert words in gateway.log.read_text()


def test_the_documented_access_rules_are_enough(mosquitto, serve, tmp_path):
    page = (ROOT / "docs/home-assistant.md").read_text()
    (tmp_path / "rules").write_text(re.search(r"user cabin\n[^`]*", page)[0])
    broker = mosquitto(guarded=["allow_anonymous true", f"acl_file {tmp_path}/rules"])
    client, gateway = broker.listen(), serve(broker.url, username="cabin", prefix="cellwire/cabin")
    client.await_config("house")
    client.publish("cellwire/cabin/house/set/charge", "off")
    client.await_state("cellwire/cabin/house", charge_fet=False)
    gateway.await_polls("house", 100)
    assert "problem" not in gateway.log.read_text()


def test_a_brokers_limits_are_kept(mosquitto, serve):
    broker = mosquitto("max_packet_size 2000", guarded=["allow_anonymous true", "max_qos 0"])
    client, gateway = broker.listen(), serve(broker.url)
    gateway.await_problem("takes only 2000 bytes")
    client.await_state(HOUSE)
    assert client.payloads(GATEWAY) == [b"online"]


@pytest.mark.parametrize(
    "answer",
    [b"\x20\x02\x00\x01", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20\xff\xff\xff\x7f", b""],
    ids=["mqtt-3.1.1", "http", "huge", "nothing"],
)
def test_a_server_that_does_not_speak_mqtt_5_is_explained(serve, answer):
    with socket.create_server((LOOPBACK, 0)) as server:
        server.settimeout(PATIENCE_S)
        gateway = serve(f"mqtt://{LOOPBACK}:{server.getsockname()[1]}")
        with server.accept()[0] as connection:
            connection.recv(4096)
            connection.sendall(answer)
        gateway.await_problem("a broker for MQTT 5")
        gateway.await_polls("house")
