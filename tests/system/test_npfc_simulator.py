"""A pymodbus client reads and writes our 48NPFC simulator."""

import struct

import pytest
from pymodbus import FramerType
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusIOException

from support import LOOPBACK, alarms, part


@pytest.fixture(params=["pty", f"tcp:{LOOPBACK}:0"], ids=["pty", "tcp"])
def pack(request, simulate):
    """Starts a pack, on each kind of link in turn."""
    return lambda *args: simulate("npfc", "--listen", request.param, *args)


def connect(pack, timeout=5):
    options = {"framer": FramerType.RTU, "timeout": timeout, "retries": 0}
    if pack.link.startswith("tcp:"):
        return ModbusTcpClient(LOOPBACK, port=pack.port, **options)
    return ModbusSerialClient(pack.path, baudrate=9600, **options)


def registers(pack, first, last, address=1):
    with connect(pack) as client:
        reply = client.read_holding_registers(first, count=last - first + 1, device_id=address)
    assert not reply.isError(), reply
    return dict(zip(range(first, last + 1), reply.registers, strict=True))


def as_reading(words, cells):
    """The document's units, applied to registers 0x01 to 0x31."""

    def celsius(register):
        return (words[register] - 2731) / 10

    return {
        "current_a": int.from_bytes(words[0x01].to_bytes(2), signed=True) / 100,
        "cell_max_v": words[0x02] / 1000,
        "cell_min_v": words[0x03] / 1000,
        "voltage_v": words[0x04] / 100,
        "temperature_max_c": celsius(0x05),
        "temperature_min_c": celsius(0x06),
        "discharge_fet": bool(words[0x07] & 1),
        "charge_fet": bool(words[0x07] & 2),
        "remaining_ah": words[0x08] / 100,
        "full_ah": words[0x09] / 100,
        "soc_pct": words[0x0A],
        "soh_pct": words[0x0B],
        "cycles": words[0x0C],
        "temperatures_c": [celsius(register) for register in range(0x1C, 0x22)],
        "cells_v": [words[0x22 + index] / 1000 for index in range(cells)],
        "vendor": {"pack_voltage_v": words[0x0D] / 100},
    }


@pytest.mark.parametrize(
    ("scenario", "cells", "amps"), [("discharge", 15, -18), ("charge", 16, 35)]
)
def test_pymodbus_reads_the_measurements(cellwire, pack, scenario, cells, amps):
    board = pack("--scenario", scenario, "--cells", cells)
    theirs = as_reading(registers(board, 0x01, 0x31), cells)

    assert part(cellwire.read(board.link, "npfc"), theirs) == theirs
    assert theirs["current_a"] == amps
    assert theirs["cell_max_v"] == max(theirs["cells_v"])
    assert theirs["voltage_v"] == pytest.approx(sum(theirs["cells_v"]), abs=0.01)


def test_pymodbus_reads_the_identity(cellwire, pack):
    board = pack()
    text = struct.pack(">16H", *registers(board, 0x3C, 0x4B).values()).decode()
    ours = cellwire.read(board.link, "npfc")

    assert ours["info"]["manufacturer"] == text[:4] == "SIMU"
    assert ours["vendor"]["barcode"] == text[4:24].rstrip("\0")
    assert ours["info"]["serial"] == text[28:]


@pytest.mark.parametrize(
    ("scenario", "register", "bit", "kind"),
    [
        ("overvoltage", 0x0E, 10, "cell_overvoltage"),
        ("cold", 0x0E, 9, "charge_undertemperature"),
        ("undervoltage", 0x10, 11, "cell_undervoltage"),
        ("overcurrent", 0x10, 3, "discharge_overcurrent"),  # AFE OCD, one of two such bits
        ("hot", 0x10, 14, "discharge_overtemperature"),
    ],
)
def test_a_protection_sets_the_documents_bit(cellwire, pack, scenario, register, bit, kind):
    board = pack("--scenario", scenario)

    assert registers(board, register, register) == {register: 1 << bit}
    assert alarms(cellwire.read(board.link, "npfc"))[kind] == "critical"


def test_pymodbus_sets_the_clock(cellwire, pack):
    board = pack()
    with connect(board) as client:
        reply = client.write_registers(0x12, [0x0017, 0x3B07, 0x001F, 0x0C19])

    assert (reply.isError(), reply.address, reply.count) == (False, 0x12, 4)
    assert cellwire.read(board.link, "npfc")["vendor"]["clock"] == "2031-12-25T23:59:07"


@pytest.mark.parametrize(
    ("ask", "function", "code"),
    [
        pytest.param(lambda it: it.read_input_registers(0x01), 0x84, 1, id="function 0x04"),
        pytest.param(lambda it: it.write_register(0x19, 1), 0x86, 1, id="function 0x06"),
        pytest.param(lambda it: it.read_holding_registers(0x32), 0x83, 2, id="reserved"),
        pytest.param(lambda it: it.read_holding_registers(0x50), 0x83, 2, id="beyond the map"),
        pytest.param(lambda it: it.write_registers(0x04, [1]), 0x90, 2, id="read only"),
        pytest.param(lambda it: it.read_holding_registers(0x4E, count=3), 0x83, 3, id="too many"),
    ],
)
def test_pymodbus_gets_an_exception_and_then_an_answer(pack, ask, function, code):
    with connect(pack()) as client:
        refusal = ask(client)
        assert (refusal.function_code, refusal.exception_code) == (function, code)
        assert client.read_holding_registers(0x0A).registers == [72]


def test_only_the_addressed_pack_answers(pack):
    board = pack("--address", 2, "--address", 7)

    assert registers(board, 0x4B, 0x4B, address=2) == {0x4B: int.from_bytes(b"02")}
    assert registers(board, 0x4B, 0x4B, address=7) == {0x4B: int.from_bytes(b"07")}
    with connect(board, timeout=0.5) as client, pytest.raises(ModbusIOException):
        client.read_holding_registers(0x4B, device_id=1)


def test_a_wrong_crc_gets_exception_4(pack):
    with connect(pack()) as client:
        client.send(bytes.fromhex("01 03 00 04 00 01 C5 CC"))
        assert client.recv(5) == bytes.fromhex("01 83 04 40 F3")


def test_a_short_barcode_is_refused_beyond_its_ten_bytes_and_still_read(cellwire, pack):
    board = pack("--variant", "short-barcode")
    with connect(board) as client:
        assert client.read_holding_registers(0x3E, count=10).exception_code == 3

    assert struct.pack(">5H", *registers(board, 0x3E, 0x42).values()) == b"SIM48NPFC1"
    assert cellwire.read(board.link, "npfc")["vendor"]["barcode"] == "SIM48NPFC1"
