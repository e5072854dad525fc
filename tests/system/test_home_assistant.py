"""Discovery, as a running Home Assistant understands it."""

import json
import subprocess
from pathlib import Path

import pytest

from sites import AWKWARD_NAME, PROTOCOLS, Gateway, pack
from support import LOOPBACK, ROOT, first_line, wait_until

PYTHON = ROOT / "target/home-assistant/bin/python"
PEER = Path(__file__).with_name("home_assistant_peer.py")

PLAIN = {
    "voltage": "voltage_v",
    "current": "current_a",
    "power": "power_w",
    "soc": "soc_pct",
    "soh": "soh_pct",
    "remaining": "remaining_ah",
    "full": "full_ah",
    "design": "design_ah",
    "cycles": "cycles",
    "cell_max": "cell_max_v",
    "cell_min": "cell_min_v",
    "temperature_max": "temperature_max_c",
    "temperature_min": "temperature_min_c",
    "ambient_temperature": "ambient_temperature_c",
    "energy_in": "energy_in_kwh",
    "energy_out": "energy_out_kwh",
    "charge_fet": "charge_fet",
    "discharge_fet": "discharge_fet",
}
SERIES = {
    "cell": "cells_v",
    "temperature": "temperatures_c",
    "mosfet_temperature": "mosfet_temperatures_c",
}


class HomeAssistant:
    def __init__(self, spawn, folder, broker):
        assert PYTHON.exists(), "Home Assistant is not installed: run scripts/system-tests"
        folder.mkdir()
        (folder / "configuration.yaml").touch()
        self.process = spawn(PYTHON, PEER, folder, broker.port, stdin=subprocess.PIPE)
        assert first_line(self.process) == "ready"

    def __call__(self, *call):
        print(json.dumps(call), file=self.process.stdin, flush=True)
        return json.loads(first_line(self.process))

    def entities(self, device):
        return self("devices").get(device, {}).get("entities", {})

    def await_states(self, device, states):
        def are_shown():
            entities = self.entities(device)
            return all(entities.get(name, {}).get("state") == it for name, it in states.items())

        wait_until(are_shown, f"{device} to show {states}")


@pytest.fixture
def home(spawn, tmp_path, broker):
    home = HomeAssistant(spawn, tmp_path / "home-assistant", broker)
    yield home
    assert home("complaints") == []


@pytest.fixture
def serve(cellwire, spawn, tmp_path, broker):
    def start(*packs, banks=()):
        return Gateway(cellwire, spawn, tmp_path / "site", packs, banks, {"url": broker.url})

    return start


def parsed(rendered):
    def value(text):
        try:
            return float(text)
        except ValueError:
            return {"ON": True, "OFF": False, "None": None}.get(text, text)

    return {key: value(text) for key, text in rendered.items()}


def expected_of(state, has_switches):
    """What the entities of a pack should show, worked out without their templates."""
    expected = {key: state[source] for key, source in PLAIN.items() if source in state}
    for key, source in SERIES.items():
        expected |= {f"{key}_{n}": it for n, it in enumerate(state.get(source, []), 1)}
    severities = {it["severity"] for it in state["alarms"]}
    expected |= {
        "power_out": -state["power_w"],
        "cell_spread": pytest.approx(state["cell_max_v"] - state["cell_min_v"]),
        "alarm": bool(severities - {"notice"}),
        "protection": "critical" in severities,
        "alarms": ", ".join(dict.fromkeys(it["kind"] for it in state["alarms"])) or "ok",
        "caution": bool(state["cautions"]),
    }
    if "remaining_ah" in state:
        kwh = state["remaining_ah"] * state["voltage_v"] / 1000
        expected["energy_remaining"] = pytest.approx(kwh, abs=0.001)
        for key in ("time_to_full", "time_to_empty"):
            expected[key] = round(state[f"{key}_s"] / 60) if f"{key}_s" in state else None
    if "balancing" in state:
        expected["balancing"] = bool(state["balancing"])
    if has_switches:
        expected |= {"charge": state["charge_fet"], "discharge": state["discharge_fet"]}
    return expected


def test_every_component_of_every_protocol_is_accepted_and_shows_its_value(broker, home, serve):
    client, scenarios = broker.listen(), ["discharge", "charge", "overvoltage", "balancing"]
    packs = {
        f"{protocol}-{scenario}": (protocol, f"sim:{protocol},speed=0,scenario={scenario}")
        for protocol in PROTOCOLS
        for scenario in scenarios
    }
    serve(*(pack(id, it[1], allow_control=True, interval="1s") for id, it in packs.items()))
    shown = []
    for id, (protocol, _) in packs.items():
        wait_until(lambda id=id: "energy_in_kwh" in client.await_state(f"cellwire/{id}"), "energy")
        state, config = client.states(f"cellwire/{id}")[-1], client.await_config(id)
        home("validate", config)
        shown.append(parsed(home("render", config, json.dumps(state))))
        assert shown[-1] == expected_of(state, protocol in ("jbd", "tongzhu")), id
        assert set(home("render", config, "{}").values()) == {"None"}
        home.await_states(id, {"State of charge": str(state["soc_pct"])})
        assert len(home.entities(id)) == len(config["components"])
    for key in ("alarm", "protection", "balancing", "charge"):
        assert {it[key] for it in shown if key in it} == {True, False}, f"{key} is not exercised"
    home("validate", client.await_config("Cellwire home"))


def test_a_bank_is_accepted_and_shows_its_totals(broker, home, serve):
    client = broker.listen()
    serve(pack("a"), pack("b"), banks=[{"id": "bank", "packs": ["a", "b"]}])
    state, config = client.await_state("cellwire/bank", complete=True), client.await_config("bank")
    one = client.await_state("cellwire/a")
    home("validate", config)
    assert parsed(home("render", config, json.dumps(state))) == {
        "voltage": one["voltage_v"],
        "current": 2 * one["current_a"],
        "power": 2 * one["power_w"],
        "power_out": -2 * one["power_w"],
        "soc": one["soc_pct"],
        "remaining": 2 * one["remaining_ah"],
        "capacity": 2 * one["design_ah"],
        "cell_max": one["cell_max_v"],
        "cell_min": one["cell_min_v"],
        "packs_online": 2,
        "incomplete": False,
    }
    home.await_states("bank", {"Packs online": "2", "Pack missing": "off"})


def test_a_pack_is_shown_switched_and_lost(broker, home, serve, simulate):
    board, client = simulate("jbd", "--listen", f"tcp:{LOOPBACK}:0"), broker.listen()
    house = pack("house", board.link, protocol="jbd", allow_control=True, name=AWKWARD_NAME)
    gateway = serve(house, pack("shed"))
    state = client.await_state("cellwire/house")
    assert state["power_w"] < 0
    home.await_states(AWKWARD_NAME, {"Net discharge power": str(-state["power_w"]), "Alarm": "off"})
    home.await_states("Cellwire home", {"Connected": "on"})
    device = home("devices")[AWKWARD_NAME]
    assert (device["model"], device["via"]) == (state["info"]["model"], "Cellwire home")
    ids = {name: it["id"] for name, it in device["entities"].items()}
    meter = {"device_class": "energy", "state_class": "total_increasing"}
    for name in ("Energy charged", "Energy discharged"):
        assert home("attributes", ids[name]).items() >= meter.items()

    home("switch", "turn_off", ids["Discharge"])
    home.await_states(AWKWARD_NAME, {"Discharge": "off", "Active alarms": "fet_held_off"})
    home("switch", "turn_on", ids["Discharge"])
    home.await_states(AWKWARD_NAME, {"Discharge": "on", "Discharge FET": "on"})
    home("enable", ids["Cell 2"])
    home.await_states(AWKWARD_NAME, {"Cell 2": str(state["cells_v"][1])})

    board.process.kill()
    home.await_states(AWKWARD_NAME, {"Voltage": "unavailable", "Discharge": "unavailable"})
    home.await_states("shed", {"Alarm": "off"})
    gateway.process.kill()
    home.await_states("shed", {"Alarm": "unavailable"})
    home.await_states("Cellwire home", {"Connected": "off"})


def test_entities_and_packs_that_are_gone_are_removed(broker, home, serve):
    gateway = serve(pack("house", "sim:jbd,cells=8", allow_control=True), pack("shed"))
    home.await_states("house", {"Discharge": "on"})
    home.await_states("shed", {"Alarm": "off"})
    before = home.entities("house")
    home("enable", before["Cell 8"]["id"])
    wait_until(lambda: home.entities("house")["Cell 8"]["state"] not in (None, "unavailable"), "it")
    home.await_states("shed", {"Alarm": "off"})
    gateway.stop()

    serve(pack("house", "sim:jbd,cells=4", name="Renamed"))
    # Home Assistant does not listen for the removal of a disabled entity, such as Cell 7.
    kept = set(before) - {"Charge", "Discharge", "Cell 8"}
    wait_until(lambda: set(home.entities("Renamed")) == kept, "the removal of the entities")
    wait_until(lambda: "shed" not in home("devices"), "the removal of the pack")
    assert all(it["id"] == before[name]["id"] for name, it in home.entities("Renamed").items())
    retained = broker.retained()
    assert "shed" not in str(retained)
    assert "switch" not in str(retained)
    assert "cell_7" not in str(retained)


def test_a_home_assistant_that_starts_later_gets_a_slow_packs_state(spawn, tmp_path, broker, serve):
    client = broker.listen()
    serve(pack("house", interval="10m"))
    wait_until(lambda: len(client.states("cellwire/house")) == 2, "the state and its repetition")
    home = HomeAssistant(spawn, tmp_path / "home-assistant", broker)
    home.await_states("house", {"Voltage": str(client.states("cellwire/house")[0]["voltage_v"])})
