"""Two independent JK hosts read our simulators, and see what `cellwire read` sees."""

import json
import struct
import subprocess
import sys

import pytest

from support import PATIENCE_S, part


def mppsolar(board, port_type, protocol, command):
    # It chooses the kind of device by the program's name.
    main = "import mppsolar, sys; sys.argv[0] = 'mppsolar'; mppsolar.main()"
    port = ["--port", board.path, "--porttype", port_type, "--baud", "115200"]
    asked = ["--protocol", protocol, "-c", command, "-o", "json"]
    output = subprocess.check_output(
        [sys.executable, "-c", main, *port, *asked], timeout=PATIENCE_S
    )
    return json.loads(output)


def jkctl(board, *args):
    command = [sys.executable, "-m", "jkctl", *args, "--port", board.path, "--timeout", "5"]
    return subprocess.check_output(command, timeout=PATIENCE_S, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize(("scenario", "amps"), [("discharge", -18), ("charge", 35)])
def test_mppsolar_reads_jk_uart(cellwire, simulate, scenario, amps):
    board = simulate("jk-uart", "--scenario", scenario)
    # Its own port type for JK fails unless the reply has begun within 0.1 s.
    values = mppsolar(board, "dalyserial", "JKSERIAL", "getBalancerData")
    theirs = {
        "cells_v": [values[f"voltage_cell{number:02}"] for number in range(1, 17)],
        "voltage_v": values["battery_voltage"],
        "current_a": values["battery_current"],
        "soc_pct": values["percent_remain"],
        "cycles": values["cycle_count"],
        "design_ah": values["capacity_setting"],
        "temperatures_c": [values["battery_t1"], values["battery_t2"]],
        "mosfet_temperatures_c": [values["mos_temp"]],
        "vendor": {"cycled_ah": values["total_capacity"]},
    }

    assert part(cellwire.read(board.link, "jk-uart"), theirs) == theirs
    assert theirs["current_a"] == amps


def test_mppsolars_trigger_brings_the_live_block(cellwire, simulate):
    board = simulate("jk02")
    # It frames the request, and hands the reply on without decoding it.
    reply = bytes.fromhex(mppsolar(board, "dalyserial", "JKPB", "getCellData")["response"])

    cells = [millivolts / 1000 for millivolts in struct.unpack_from("<16H", reply, 6)]
    assert cellwire.read(board.link, "jk02")["cells_v"] == cells
    assert reply[300:] == bytes.fromhex("01 10 16 20 00 01 04 4B")


@pytest.mark.parametrize(("scenario", "amps"), [("discharge", -18), ("charge", 35)])
def test_jkctl_reads_jk02(cellwire, simulate, scenario, amps):
    board = simulate("jk02", "--scenario", scenario)
    status, cells, info = (
        json.loads(jkctl(board, command, "--json")) for command in ("status", "cells", "info")
    )
    theirs = {
        "cells_v": [cell["voltage_v"] for cell in cells["cells"]],
        "voltage_v": status["batVol"],
        "current_a": status["batCurrent"],
        "soc_pct": status["socRelativeStateOfCharge"],
        "soh_pct": status["sOCSOH"],
        "remaining_ah": status["socCapabilityRemain"],
        "full_ah": status["socFullChargeCapacity"],
        "cycles": status["socCycleCount"],
        "temperatures_c": [status[f"batTemp{number}"] for number in (1, 2, 4, 5)],
        "mosfet_temperatures_c": [status["tempMos"]],
        "info": {"model": info["model"], "firmware": info["software_version"]},
        "vendor": {"cycled_ah": status["socCycleCapacity"], "run_time_s": status["runtime"]},
    }

    assert part(cellwire.read(board.link, "jk02"), theirs) == theirs
    assert theirs["current_a"] == amps


def test_jkctl_and_cellwire_see_each_others_switches(cellwire, simulate):
    board = simulate("jk02")

    jkctl(board, "charge", "off")
    assert cellwire.read(board.link, "jk02")["charge_fet"] is False

    cellwire("set", board.link, "-p", "jk02", "charge=on", "discharge=off", "--yes")
    settings = json.loads(jkctl(board, "settings", "show", "--json"))
    assert (settings["batChargeEn"], settings["batDischargeEn"]) == (1, 0)
