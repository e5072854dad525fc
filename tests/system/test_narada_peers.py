"""A pymodbus client reads our Narada simulator, and agrees with `cellwire read`."""

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient

from support import LOOPBACK, alarms, part

FIRST = 0x0FFF


def connect(pack):
    options = {"framer": FramerType.RTU, "timeout": 5, "retries": 0}
    if pack.link.startswith("tcp:"):
        return ModbusTcpClient(LOOPBACK, port=pack.port, **options)
    return ModbusSerialClient(pack.path, baudrate=9600, **options)


def registers(pack, address=39):
    with connect(pack) as client:
        reply = client.read_input_registers(FIRST, count=51, device_id=address)
    assert not reply.isError(), reply
    return dict(enumerate(reply.registers, FIRST))


def as_reading(words):
    """The document's units."""

    def counted(register):
        return [words[register + 1 + slot] for slot in range(words[register])]

    return {
        "voltage_v": words[0x0FFF] / 100,
        "current_a": (words[0x1000] - 10000) / 10,
        "remaining_ah": words[0x1001] / 10,
        "ambient_temperature_c": (words[0x1003] - 400) / 10,
        "soc_pct": words[0x1007] / 100,
        "cycles": words[0x1008],
        "soh_pct": words[0x1009] / 100,
        "cells_v": [raw / 1000 for raw in counted(0x100C)],
        "temperatures_c": [(raw - 400) / 10 for raw in counted(0x101D)],
        "full_ah": words[0x102E] / 10,
    }


@pytest.mark.parametrize("listen", ["pty", f"tcp:{LOOPBACK}:0"], ids=["pty", "tcp"])
@pytest.mark.parametrize("scenario", ["charge", "discharge", "cold"])
def test_pymodbus_and_cellwire_read_the_same(cellwire, simulate, listen, scenario):
    pack = simulate("narada", "--listen", listen, "--scenario", scenario)
    expected = as_reading(registers(pack))

    assert part(cellwire.read(pack.link, "narada"), expected) == expected


def test_a_trip_is_in_the_word_of_protections(cellwire, simulate):
    pack = simulate("narada", "--scenario", "overvoltage", "--address", "41")

    assert registers(pack, address=41)[0x1005] == 1
    assert alarms(cellwire.read(pack.link, "narada", "-a", 41))["cell_overvoltage"] == "critical"


def test_other_registers_and_functions_are_refused(simulate):
    with connect(simulate("narada")) as client:
        assert client.read_input_registers(FIRST, count=52, device_id=39).exception_code == 2
        assert client.read_holding_registers(FIRST, count=1, device_id=39).exception_code == 1
