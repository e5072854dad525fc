"""Adapters of each firmware, boards that nobody acknowledges, and frames that stop or wait."""

import json
import signal
import time
from contextlib import ExitStack

import pytest

from sites import Gateway, pack
from slcan_adapter import CAPACITY, HEALTHY, LOW_SOC, STATUS, TEMPERATURES, VOLTAGES, Adapter
from support import PATIENCE_S, alarms, wait_until

WITH_SILENT_MODE = ["lawicel", "quiet", "canable", "nameless"]
NEARLY_EMPTY = "t2F48F0001D1007000000"


@pytest.fixture
def plug():
    with ExitStack() as ending:

        def start(*args, **options):
            adapter = Adapter(*args, **options)
            ending.callback(adapter.close)
            return adapter

        yield start


@pytest.fixture
def serve(cellwire, spawn, tmp_path):
    def start(adapter, protocol="jk-can"):
        packs = [pack("boat", adapter.link, protocol=protocol)]
        gateway = Gateway(cellwire, spawn, tmp_path / "site", packs)
        gateway.await_polls("boat", 2)
        return gateway

    return start


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE)
@pytest.mark.parametrize("named", [[], ["-p", "jk-can", "-a", "0"]], ids=["searched", "named"])
def test_listening_hears_the_pack_and_never_acknowledges(cellwire, plug, firmware, named):
    adapter = plug(firmware)
    (reading,) = cellwire.json("read", adapter.link, "--listen-only", *named)

    assert (reading["voltage_v"], reading["alarms"]) == (26.4, [])
    assert adapter.active_rates == set()


@pytest.mark.parametrize("firmware", WITH_SILENT_MODE)
def test_a_search_acknowledges_only_at_the_right_bit_rate(cellwire, plug, firmware):
    adapter = plug(firmware, bit_rate=125_000)
    (found,) = cellwire.json("scan", adapter.link)
    assert (found["protocol"], found["baud"]) == ("jk-can", 125_000)
    assert cellwire.json("read", adapter.link)[0]["voltage_v"] == 26.4
    assert adapter.active_rates == {125_000}


def test_a_lawicel_adapter_keeps_its_acceptance_code(cellwire, plug):
    adapter = plug("lawicel")
    cellwire("read", adapter.link)
    cellwire("read", adapter.link, "--listen-only")
    assert {command[:1] for command in adapter.commands} == {"C", "V", "S", "L", "O"}


def test_an_adapter_without_a_silent_mode_is_not_opened_for_listening(cellwire, plug):
    adapter = plug("no-silent")
    assert "has no silent mode" in cellwire("read", adapter.link, "--listen-only", status=1).stderr
    assert adapter.active_rates == set()
    assert cellwire.json("read", adapter.link)[0]["voltage_v"] == 26.4


def test_a_canable_is_not_left_silent_and_not_trusted_to_be_normal(cellwire, plug):
    adapter = plug("canable")
    cellwire("read", adapter.link, "--listen-only")
    wait_until(lambda: adapter.commands[-2:] == ["C", "M0"], "the last commands")

    adapter.is_silent = adapter.is_alone = True
    assert cellwire.read(adapter.link, "jk-can")["cell_max_v"] == 3.303


def test_a_canable_does_not_repeat_another_programs_frame(cellwire, plug):
    adapter = plug("canable")
    adapter.commands.append("t1231FF")
    adapter.is_open = True
    cellwire.read(adapter.link, "jk-can")
    assert adapter.transmitted == []


@pytest.mark.parametrize(
    ("firmware", "has", "lacks"), [("canable", 750_000, 800_000), ("lawicel", 800_000, 750_000)]
)
def test_the_eighth_bit_rate_depends_on_the_firmware(cellwire, plug, firmware, has, lacks):
    adapter = plug(firmware, bit_rate=has)
    refusal = cellwire("read", adapter.link, "-p", "jk-can", "--baud", lacks, status=2)
    assert f"not {lacks}" in refusal.stderr
    assert adapter.active_rates == set()
    assert cellwire.read(adapter.link, "jk-can", "--baud", has)["voltage_v"] == 26.4


def test_the_serial_speed_can_be_chosen(cellwire, plug):
    adapter = plug("lawicel")
    assert cellwire.json("read", f"{adapter.link}@2000000")[0]["voltage_v"] == 26.4
    assert adapter.serial_speed() == 2_000_000
    cellwire.read(adapter.link, "jk-can")
    assert adapter.serial_speed() == 115_200


def test_a_canable_is_recognised_on_a_bare_port(cellwire, plug):
    assert cellwire.json("read", plug("canable").path)[0]["protocol"] == "jk-can"


@pytest.mark.parametrize("firmware", ["lawicel", "canable"])
def test_a_lone_newer_board_is_not_taken_for_the_older(cellwire, plug, firmware):
    adapter = plug(firmware, [*HEALTHY, CAPACITY], is_alone=True)
    refusal = cellwire("scan", adapter.link, "--listen-only", status=1).stderr
    assert "the same in jk-can and jk-can-v2" in refusal
    assert adapter.active_rates == set()

    (found,) = cellwire.json("scan", adapter.link)
    assert "-p jk-can-v2" in found["command"]
    assert cellwire.json("read", adapter.link)[0]["current_a"] == 12.5


def test_a_lone_board_has_unknown_alarms_live_and_in_a_log(cellwire, plug, tmp_path):
    adapter = plug("lawicel", [*HEALTHY, LOW_SOC], is_alone=True)
    options = ["-p", "jk-can", "-a", 0, "--listen-only", "--record", tmp_path / "log"]
    run = cellwire("read", adapter.link, *options, "--format", "json")
    assert "only some of the pack's frames" in run.stderr

    for reading in [
        json.loads(run.stdout),
        *cellwire.json("decode", "--summary", tmp_path / "log"),
    ]:
        assert reading["voltage_v"] == 26.4
        assert "alarms" not in reading


@pytest.mark.parametrize("left", [[TEMPERATURES], [STATUS], [STATUS, VOLTAGES], []], ids=len)
def test_an_alarm_is_not_cleared_by_frames_that_stop(plug, serve, left):
    adapter = plug("lawicel", [*HEALTHY, LOW_SOC])
    gateway = serve(adapter)
    assert alarms(gateway.get("packs/boat")["reading"]) == {"low_soc": "critical"}

    def is_flagged():
        view = gateway.get("packs/boat")
        if STATUS not in left:
            return not view["online"]
        return view["cautions"] and "alarms" not in view["reading"]

    adapter.frames = left
    wait_until(is_flagged, "the pack to lose its health")
    adapter.frames = [*HEALTHY, LOW_SOC]
    gateway.await_polls("boat")
    assert gateway.get("packs/boat")["cautions"] == []
    assert "Cleared:" not in gateway.log.read_text()

    adapter.frames = HEALTHY
    gateway.await_log("Cleared:")


def test_frames_that_an_adapter_kept_are_not_live(cellwire, plug):
    adapter = plug("lawicel", frames=[])
    adapter.kept = HEALTHY * 3
    assert "silent" in cellwire("read", adapter.link, "-p", "jk-can", status=1).stderr


def test_frames_that_waited_for_a_stopped_reader_are_not_live(cellwire, spawn, plug):
    adapter = plug("lawicel")
    options = ["-p", "jk-can", "-n", 0, "-i", "0s", "--format", "json"]
    reader = spawn(cellwire.path, "read", adapter.link, *options)
    assert json.loads(reader.stdout.readline())["soc_pct"] == 50

    reader.send_signal(signal.SIGSTOP)
    adapter.frames = [NEARLY_EMPTY, VOLTAGES, TEMPERATURES]
    time.sleep(1)
    adapter.frames = []
    time.sleep(1)
    reader.send_signal(signal.SIGCONT)
    time.sleep(2)
    reader.terminate()
    later = reader.communicate(timeout=PATIENCE_S)[0].splitlines()
    assert 7 not in [json.loads(line)["soc_pct"] for line in later]


def test_frames_that_were_held_up_during_a_silence_are_not_live(plug, serve):
    adapter = plug("lawicel")
    gateway = serve(adapter)
    adapter.frames = []
    wait_until(lambda: not gateway.get("packs/boat")["online"], "the pack to go offline")
    before = gateway.get("packs/boat")
    adapter.send(HEALTHY * 20)

    def polls():
        return gateway.get("packs/boat")["health"]["polls"]

    wait_until(lambda: polls() >= before["health"]["polls"] + 2, "two more polls")
    assert gateway.get("packs/boat")["last_seen"] == before["last_seen"]
    adapter.frames = HEALTHY
    gateway.await_polls("boat")


def test_a_battery_that_takes_anothers_place_has_nothing_of_it(plug, serve):
    core = ["t35181402E803E803C201", "t355432006400", "t3566C0140000C800"]
    maker = "t35E850594C4F4E202020"
    first_half, second_half = "t38084141414141414141", "t38184242424242424242"
    adapter = plug("lawicel", [*core, maker, first_half, second_half], bit_rate=500_000)
    gateway = serve(adapter, "pylontech-can")
    assert gateway.get("packs/boat")["reading"]["info"]["serial"] == "AAAAAAAABBBBBBBB"

    adapter.frames = []
    wait_until(lambda: not gateway.get("packs/boat")["online"], "the pack to go offline")
    adapter.frames = [*core, maker, second_half]
    gateway.await_polls("boat", 1)
    assert gateway.get("packs/boat")["reading"]["info"] == {"manufacturer": "PYLON"}


@pytest.mark.parametrize("faults", ["alone", "alone,canable"])
def test_the_simulator_plays_a_lone_board_behind_either_firmware(cellwire, simulate, faults):
    link = simulate("jk-can-v2", "--listen", "slcan", "--fault", faults).link
    (overheard,) = cellwire.json("read", link, "-p", "jk-can-v2", "-a", 0, "--listen-only")
    assert "alarms" not in overheard
    (acknowledged,) = cellwire.json("read", link)
    assert (acknowledged["protocol"], acknowledged["alarms"]) == ("jk-can-v2", [])
