"""dalybms, mppsolar and pymodbus read and switch our Daly simulators."""

import json
import subprocess
import sys

import pytest
from dalybms import DalyBMS
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient

from support import PATIENCE_S, alarms, part

D2 = 0xD2
PASSCODE = "739164"


def ask_dalybms(board, question):
    host = DalyBMS(request_retries=10)
    host.connect(board.path)
    try:
        return question(host)
    finally:
        host.disconnect()


@pytest.mark.parametrize(
    ("scenario", "cells", "amps"), [("discharge", 16, -18), ("charge", 7, 35), ("idle", 48, 0)]
)
def test_dalybms_reads_everything(cellwire, simulate, scenario, cells, amps):
    board = simulate("daly", "--scenario", scenario, "--cells", cells)
    values = ask_dalybms(board, DalyBMS.get_all)
    theirs = {
        "voltage_v": values["soc"]["total_voltage"],
        # Both peers count a discharge as positive.
        "current_a": -values["soc"]["current"],
        "soc_pct": values["soc"]["soc_percent"],
        "remaining_ah": values["mosfet_status"]["capacity_ah"],
        "cycles": values["status"]["cycles"],
        "cells_v": list(values["cell_voltages"].values()),
        "cell_max_v": values["cell_voltage_range"]["highest_voltage"],
        "cell_min_number": values["cell_voltage_range"]["lowest_cell"],
        "temperatures_c": list(values["temperatures"].values()),
        "temperature_max_c": values["temperature_range"]["highest_temperature"],
        "charge_fet": values["mosfet_status"]["charging_mosfet"],
        "alarms": values["errors"],
    }

    assert part(cellwire.read(board.link, "daly"), theirs) == theirs
    assert (theirs["current_a"], len(theirs["cells_v"])) == (amps, cells)


def test_dalybms_sees_an_alarm_and_switches_a_fet(cellwire, simulate):
    board = simulate("daly", "--scenario", "overvoltage")
    errors = ask_dalybms(board, DalyBMS.get_errors)
    ask_dalybms(board, lambda host: host.set_discharge_mosfet(False))
    reading = cellwire.read(board.link, "daly")

    assert len(errors) == len(reading["vendor"]["limits"]) > 0
    assert alarms(reading)["cell_overvoltage"] == "critical"
    assert not reading["discharge_fet"]


def ask_mppsolar(board, protocol, request):
    # It chooses the kind of device by the program's name.
    main = "import mppsolar, sys; sys.argv[0] = 'mppsolar'; mppsolar.main()"
    port = ["--port", board.path, "--porttype", "dalyserial", "--baud", "9600"]
    command = [sys.executable, "-c", main, *port, "-P", protocol, "-c", request, "-o", "json"]
    return json.loads(subprocess.check_output(command, timeout=PATIENCE_S))


@pytest.mark.parametrize(("protocol", "variant"), [("DALY", "bluetooth"), ("DALY40", "standard")])
def test_mppsolar_reads_totals_and_cells(cellwire, simulate, protocol, variant):
    board = simulate("daly", "--variant", variant, "--scenario", "charge", "--cells", 8)
    totals, cells = (ask_mppsolar(board, protocol, it) for it in ("SOC", "cellVoltages"))
    theirs = {
        "voltage_v": totals["battery_bank_voltage"],
        "current_a": -totals["current"],
        "soc_pct": totals["soc"],
        "cells_v": [cells[f"cell_{number:02}_voltage"] for number in range(1, 9)],
    }

    assert part(cellwire.read(board.link, "daly"), theirs) == theirs
    assert theirs["current_a"] == 35


def connect(board):
    return ModbusSerialClient(board.path, framer=FramerType.RTU, baudrate=9600, timeout=5)


def registers(board, start, count):
    with connect(board) as client:
        return client.read_holding_registers(start, count=count, device_id=D2).registers


@pytest.mark.parametrize(("scenario", "amps"), [("discharge", -18), ("charge", 35)])
def test_pymodbus_reads_the_d2_map(cellwire, simulate, scenario, amps):
    board = simulate("daly-modbus", "--scenario", scenario, "--cells", 24)
    words = registers(board, 0, 80)
    theirs = {
        "cells_v": [word / 1000 for word in words[: words[0x31]]],
        "temperatures_c": [word - 40 for word in words[0x20 : 0x20 + words[0x32]]],
        "voltage_v": words[0x28] / 10,
        "current_a": (words[0x29] - 30000) / 10,
        "soc_pct": words[0x2A] / 10,
        "cell_max_v": words[0x2B] / 1000,
        "cell_min_v": words[0x2C] / 1000,
        "remaining_ah": words[0x30] / 10,
        "cycles": words[0x33],
        "charge_fet": bool(words[0x35]),
        "discharge_fet": bool(words[0x36]),
        "mosfet_temperatures_c": [words[0x42] - 40],
    }

    assert part(cellwire.read(board.link, "daly-modbus"), theirs) == theirs
    assert (theirs["current_a"], len(theirs["cells_v"])) == (amps, 24)


def test_pymodbus_and_cellwire_see_each_others_switches(cellwire, simulate):
    board = simulate("daly-modbus")
    with connect(board) as client:
        assert not client.write_register(0xA5, 0, device_id=D2).isError()
    assert not cellwire.read(board.link, "daly-modbus")["charge_fet"]

    cellwire("set", board.link, "-p", "daly-modbus", "charge=on", "discharge=off", "--yes")
    assert registers(board, 0xA5, 2) == registers(board, 0x35, 2) == [1, 0]


def test_pymodbus_can_read_the_passcode_and_cellwire_will_not(cellwire, simulate):
    board = simulate("daly-modbus", "--password", PASSCODE)
    assert b"".join(word.to_bytes(2) for word in registers(board, 0xC9, 3)) == PASSCODE.encode()

    refusal = cellwire("raw", board.link, "-p", "daly-modbus", "read", "0xC0", 16, status=2)
    assert ("passcode" in refusal.stderr, refusal.stdout) == (True, "")
    for command in (["info"], ["settings", "show"]):
        shown = cellwire(*command, board.link, "-p", "daly-modbus").stdout
        assert shown
        assert PASSCODE not in shown
