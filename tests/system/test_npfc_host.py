"""`cellwire read` against a pymodbus server that is filled in from the vendor's register map."""

import json
import struct
import sys
from pathlib import Path

import pytest

from support import LOOPBACK, alarms, first_line, free_port, part, timeless


def words(data):
    return list(struct.unpack(f">{len(data) // 2}H", data))


MEASUREMENTS = {
    0x01: [0xFB2E],  # -1234 x 10 mA
    0x02: [3345, 3321],  # highest and lowest cell
    0x04: [0x1388],  # the document's example: 50.00 V
    0x05: [2986, 2706],  # highest and lowest temperature, 0.1 K
    0x07: [0b101],  # discharge FET on, charge FET off, enabled
    0x08: [6150, 9820, 63, 97, 412],  # remaining, full, SOC, SOH, cycles
    0x0D: [4991],  # pack voltage
    0x0E: [1 << 9, 0, 0, 0],  # CLT has tripped
    0x12: [0x000D, 0x2D1E, 0x0018, 0x021D],  # 13:45:30 on 2024-02-29
    0x16: [0x0403],  # parallel complete, number 3
    0x17: [0, 1 << 1],  # DLT warns
    0x19: [0, 0, 0],  # debug controls
    0x1C: [2981, 2986, 2731, 2706, 2900, 2955],
    0x22: [3333, 3345, 3330, 3331, 3332, 3334, 3335, 3321],
    0x2A: [3336, 3337, 3329, 3328, 3338, 3339, 3332, 0],
}
IDENTITY = {
    0x3C: words(b"ACME"),
    0x3E: words(b"NPFC100123".ljust(20, b"\0")),
    0x48: words(b"2307"),  # date and week
    0x4A: words(b"0815"),
    0x4C: words(b"V\x01.\x0aH\x02S\x05"),  # main firmware, hardware, second firmware
}
READING = {
    "protocol": "npfc",
    "address": 1,
    "voltage_v": 50.0,
    "current_a": -12.34,
    "power_w": -617.0,
    "soc_pct": 63,
    "soh_pct": 97,
    "remaining_ah": 61.5,
    "full_ah": 98.2,
    "cycles": 412,
    "cells_v": [
        *(3.333, 3.345, 3.33, 3.331, 3.332, 3.334, 3.335, 3.321),
        *(3.336, 3.337, 3.329, 3.328, 3.338, 3.339, 3.332),
    ],
    "cell_max_v": 3.345,
    "cell_max_number": 2,
    "cell_min_v": 3.321,
    "cell_min_number": 8,
    "temperatures_c": [25.0, 25.5, 0.0, -2.5, 16.9, 22.4],
    "temperature_max_c": 25.5,
    "temperature_min_c": -2.5,
    "charge_fet": False,
    "discharge_fet": True,
    "vendor": {
        "pack_voltage_v": 49.91,
        "clock": "2024-02-29T13:45:30",
        "parallel_mode": "parallel_complete",
        "parallel_number": 3,
        "charge_protect": ["CLT"],
        "discharge_alarm": ["DLT"],
    },
}


@pytest.fixture(params=["pty", "tcp", "modbus-tcp"])
def serve(request, spawn):
    """Starts the server, on each kind of link in turn, and gives the link to it."""

    def start(registers, address=1):
        if request.param == "pty":
            link, where = request.getfixturevalue("null_modem")
        else:
            where = free_port()
            link = f"{request.param}:{LOOPBACK}:{where}"
            where = f"mbap:{where}" if request.param == "modbus-tcp" else where
        script = Path(__file__).with_name("modbus_server.py")
        server = spawn(sys.executable, script, where, address, json.dumps([*registers.items()]))
        assert first_line(server) == "ready"
        return link

    return start


def test_every_register_lands_under_its_key(cellwire, serve):
    reading = cellwire.read(serve(MEASUREMENTS | IDENTITY), "npfc")

    assert part(reading, READING) == READING
    assert alarms(reading) == {
        "charge_undertemperature": "critical",
        "discharge_undertemperature": "warning",
    }
    assert reading["info"] == {
        "manufacturer": "ACME",
        "manufactured": "2023-W07",
        "serial": "0815",
        "firmware": "V01.0A",
        "hardware": "H02",
    }
    assert (reading["vendor"]["barcode"], reading["vendor"]["sub_firmware"]) == (
        "NPFC100123",
        "S05",
    )


def test_later_polls_repeat_the_first_at_any_address(cellwire, serve):
    link = serve(MEASUREMENTS | IDENTITY, address=0x4F)
    polls = cellwire.json("read", link, "-p", "npfc", "-a", "0x4F", "-n", 3, "-i", "0s")

    assert [timeless(poll) for poll in polls] == [timeless(polls[0])] * 3
    assert part(polls[0], READING) == READING | {"address": 0x4F}


def test_the_pack_is_found_without_its_protocol_or_address(cellwire, serve):
    (reading,) = cellwire.json("read", serve(MEASUREMENTS | IDENTITY, address=2))

    assert part(reading, READING) == READING | {"address": 2}


def test_a_sweep_finds_the_pack_and_leaves_it_readable(cellwire, serve):
    link = serve(MEASUREMENTS | IDENTITY, address=247)

    # A sweep asks at about 400 addresses, and waits at each.
    assert [pack["address"] for pack in cellwire.json("scan", link, timeout_s=120)] == [247]
    assert cellwire.read(link, "npfc", "-a", 247)["address"] == 247


def test_a_barcode_of_five_registers_is_read_apart(cellwire, serve):
    registers = MEASUREMENTS | IDENTITY | {0x3E: words(b"NPFC100123")}
    reading = cellwire.read(serve(registers), "npfc")

    assert (reading["vendor"]["barcode"], reading["info"]["serial"]) == ("NPFC100123", "0815")


def test_a_pack_without_identity_still_reads(cellwire, serve):
    reading = cellwire.read(serve(MEASUREMENTS), "npfc")

    assert part(reading, READING) == READING
    assert not reading.get("info")


def test_another_register_map_is_a_refusal_and_no_reading(cellwire, serve):
    run = cellwire("read", serve({0x1000: [1, 2, 3]}), "-p", "npfc", status=1)

    assert run.stdout == ""
    assert "refused" in run.stderr
