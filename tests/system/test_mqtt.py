"""The gateway's topics and commands, through a real Mosquitto."""

import json

import pytest

from sites import AWKWARD_NAME, Gateway, pack
from support import LOOPBACK, timeless, wait_until

HOUSE = "cellwire/house"
GATEWAY = "cellwire/gateway/home/availability"


@pytest.fixture
def serve(cellwire, spawn, tmp_path, broker):
    def start(*packs, banks=(), name="home", folder=None, **mqtt):
        mqtt = {"url": broker.url} | mqtt
        return Gateway(cellwire, spawn, tmp_path / (folder or name), packs, banks, mqtt, name)

    return start


def test_a_state_is_the_reading_and_is_not_retained(broker, serve):
    client = broker.listen()
    gateway = serve(pack("house", name=AWKWARD_NAME))
    client.await_text(GATEWAY, "online")
    client.await_text(f"{HOUSE}/availability", "online")
    gateway.await_polls("house")

    state, reading = client.await_state(HOUSE), timeless(gateway.get("packs/house")["reading"])
    assert {key: state[key] for key in reading} == reading
    times = [it["time"] for it in client.states(HOUSE)]
    assert times == sorted(set(times))
    assert broker.retained("cellwire/#") == {GATEWAY: "online", f"{HOUSE}/availability": "online"}
    assert client.await_config(AWKWARD_NAME)["state_topic"] == f"{HOUSE}/state"
    assert "Shed" not in str(list(client.newest))


def test_a_pack_that_goes_offline_says_so_and_no_more(broker, serve, simulate):
    board, client = simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0"), broker.listen()
    bank = {"id": "both", "packs": ["house", "shed"]}
    gateway = serve(pack("house", board.link, protocol="jbd"), pack("shed"), banks=[bank])
    whole = client.await_state("cellwire/both", complete=True)
    assert whole["current_a"] == 2 * client.await_state("cellwire/shed")["current_a"]

    board.process.kill()
    client.await_text(f"{HOUSE}/availability", "offline")
    count = len(client.states(HOUSE))
    half = client.await_state("cellwire/both", complete=False, packs_online=1)
    assert half["current_a"] == whole["current_a"] / 2
    gateway.await_polls("shed")
    assert len(client.states(HOUSE)) == count
    assert "house" in client.configs()

    simulate("jbd", "--listen", board.link)
    client.await_text(f"{HOUSE}/availability", "online")
    assert len(client.states(HOUSE)) > count


def test_a_stop_takes_all_offline_and_a_crash_the_gateway(broker, serve):
    client = broker.listen()
    gateway = serve(pack("house"), banks=[{"id": "bank", "packs": ["house"]}])
    client.await_text("cellwire/bank/availability", "online")
    gateway.stop()
    topics = [GATEWAY, f"{HOUSE}/availability", "cellwire/bank/availability"]
    assert broker.retained("cellwire/#") == dict.fromkeys(topics, "offline")
    client.catch_up()
    assert client.payloads(GATEWAY) == [b"online", b"offline"], "the will was not withdrawn"

    gateway = serve(pack("house"))
    client.await_text(GATEWAY, "online")
    gateway.process.kill()
    client.await_text(GATEWAY, "offline")
    assert broker.retained()[GATEWAY] == "offline"


def test_gateways_share_a_broker_and_a_prefix(broker, serve):
    client = broker.listen()
    home, van = serve(pack("house")), serve(pack("van"), name="van")
    cabin = serve(pack("house"), name="cabin", prefix="sites/cabin")
    for stem in (HOUSE, "cellwire/van", "sites/cabin/house"):
        client.await_text(f"{stem}/availability", "online")
    configs = [json.loads(it) for it in broker.retained("homeassistant/#").values()]
    ids = [it["unique_id"] for config in configs for it in config["components"].values()]
    assert (len(configs), len(set(ids))) == (6, len(ids))

    van.stop()
    client.await_state(HOUSE)
    assert client.newest["cellwire/gateway/van/availability"] == b"offline"
    assert client.payloads(GATEWAY) == [b"online"]
    assert home.problems() == cabin.problems() == ""


def test_two_packs_on_one_topic_are_reported_and_take_no_commands(broker, serve):
    client = broker.listen()
    gateways = [serve(pack("house", allow_control=True), name=it) for it in ("home", "van")]
    for gateway in gateways:
        gateway.await_problem("another gateway publishes a pack house")
    client.publish(f"{HOUSE}/set/discharge", "off")
    for gateway in gateways:
        gateway.await_log("discharge from MQTT: ignored")
        assert gateway.get("packs/house")["reading"]["discharge_fet"]


def test_two_gateways_with_one_name_are_reported_and_both_stay_connected(broker, serve):
    client, first = broker.listen(), serve(pack("house"))
    client.await_text(GATEWAY, "online")
    second = serve(pack("van"), folder="van")
    first.await_problem("is called home")
    client.await_state("cellwire/van")
    second.stop()
    wait_until(lambda: client.payloads(GATEWAY)[-2:] == [b"offline", b"online"], "the correction")


def test_commands_switch_a_fet_where_control_is_allowed(broker, serve):
    client = broker.listen()
    gateway = serve(pack("house", allow_control=True), pack("shed"))
    client.await_state(HOUSE)
    for payload, conducts in [("off", False), ("ON", True), (" oFf\n", False)]:
        client.publish(f"{HOUSE}/set/discharge", payload)
        client.await_state(HOUSE, discharge_fet=conducts, charge_fet=True)
    gateway.await_log("discharge=off from MQTT")

    client.publish("cellwire/shed/set/discharge", "off")
    gateway.await_log("control is not allowed")
    assert client.await_state("cellwire/shed")["discharge_fet"]


def test_retained_oversized_and_malformed_commands_are_ignored(broker, serve):
    client, topic = broker.listen("cellwire/+/state"), f"{HOUSE}/set/discharge"
    client.publish(topic, "off", retain=True)
    client.publish(f"{HOUSE}/set/cycles", "1" * 1_000_000, retain=True)
    gateway = serve(pack("house", allow_control=True))
    client.await_state(HOUSE)

    client.publish(topic, "off", retain=True)
    gateway.await_log("it is retained")
    client.publish(topic, "", retain=True)
    for payload in ["", "maybe", b"\xff\xfe", "off\0", '{"a":', "off" + " " * 99, "off" * 400_000]:
        client.publish(topic, payload)
    for key in ["", "discharge/more", "cell_overvoltage_v", "x" * 5000]:
        client.publish(f"{HOUSE}/set/{key}", "off")
    client.publish("cellwire/nobody/set/discharge", "off")
    gateway.await_log("it is malformed")
    gateway.await_log("give on or off")

    client.publish(f"{HOUSE}/set/charge", "off")
    client.await_state(HOUSE, charge_fet=False)
    assert all(it["discharge_fet"] for it in client.states(HOUSE))
    assert "no connection" not in gateway.log.read_text()


def test_home_assistants_birth_brings_discovery_and_then_the_state(broker, serve):
    client = broker.listen()
    serve(pack("house", interval="10m"), discovery_prefix="ha/main")
    # The second is for a Home Assistant that subscribed after the announcement.
    wait_until(lambda: len(client.states(HOUSE)) == 2, "the state and its repetition")
    (topic,) = [it for it in client.newest if it.startswith("ha/main/device/cellwire_house_")]
    start = len(client.heard)
    client.publish("ha/main/status", "online")
    wait_until(lambda: len(client.states(HOUSE)) > 2, "the state")
    topics = [it.topic for it in client.heard[start:]]
    assert topics.index(topic) < topics.index(f"{HOUSE}/state")


def test_turning_discovery_off_clears_it_away(broker, serve):
    client, gateway = broker.listen(), serve(pack("house"))
    client.await_config("house")
    gateway.stop()
    client.await_text(GATEWAY, "offline")
    serve(pack("house"), discovery=False)
    client.await_text(GATEWAY, "online")
    assert broker.retained("homeassistant/#") == {}


def test_a_pack_that_moves_to_another_gateway_survives_its_removal(broker, serve):
    client, old = broker.listen(), serve(pack("house"), pack("shed"))
    client.await_config("house")
    old.stop()
    serve(pack("house"), name="van")
    client.await_text(f"{HOUSE}/availability", "online")
    serve(pack("shed"))
    availability = f"{HOUSE}/availability"
    wait_until(lambda: client.payloads(availability)[-2:] == [b"", b"online"], "the correction")
    assert "house" in client.configs()


def test_a_history_that_cannot_be_read_gives_no_energy_rather_than_zero(broker, serve, tmp_path):
    client, gateway = broker.listen(), serve(pack("house"))
    assert client.await_state(HOUSE)
    wait_until(lambda: client.states(HOUSE)[-1].get("energy_out_kwh"), "some energy")
    gateway.stop()
    client.await_text(GATEWAY, "offline")
    saved, count = client.states(HOUSE)[-1]["energy_out_kwh"], len(client.states(HOUSE))

    gateway = serve(pack("house"))
    gateway.await_polls("house")
    gateway.stop()
    client.catch_up()
    energies = [
        it["energy_out_kwh"] for it in client.states(HOUSE)[count:] if "energy_out_kwh" in it
    ]
    assert min(energies) >= saved

    database = tmp_path / "home/history.db"
    database.write_bytes(b"not a database" * 1000)
    serve(pack("house")).await_problem("only in memory")
    assert "energy_out_kwh" not in client.await_state(HOUSE)


def test_a_thousand_packs(broker, serve):
    ids = [f"pack-{it}" for it in range(1000)]
    client = broker.listen("cellwire/#")
    gateway = serve(*(pack(it, interval="5s", allow_control=True) for it in ids))
    for id in ids:
        client.await_text(f"cellwire/{id}/availability", "online")
    assert len(broker.retained("homeassistant/#")) == 1001
    client.publish("cellwire/pack-999/set/charge", "off")
    client.await_state("cellwire/pack-999", charge_fet=False)
    assert gateway.metrics().count("\ncellwire_cell_voltage_volts{") == 4000

    gateway.stop()
    assert set(broker.retained("cellwire/#").values()) == {"offline"}
