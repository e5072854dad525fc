"""Wireshark's tools as the writers of pcap, pcapng and btsnoop files."""

import struct
import subprocess
from pathlib import Path

import pytest

import jk_can
from support import Cellwire, alarms, part

ETHERNET, BLUETOOTH_WITH_DIRECTION, SOCKETCAN = 1, 201, 227
JBD_CELLS = bytes.fromhex("DD 04 00 04 0C E4 0C E9 FE 17 77")


def write(path: Path, packets: list[bytes], link_type: int, *options: str) -> Path:
    """Writes a pcapng file with four packets a second."""
    dump = "".join(
        f"10:00:{index / 4:09.6f}\n000000 {packet.hex(' ')}\n"
        for index, packet in enumerate(packets)
    )
    command = ["text2pcap", "-q", "-t", "%H:%M:%S.%f", "-l", str(link_type), *options, "-", path]
    subprocess.run(command, input=dump, text=True, check=True)
    return path


def convert(path: Path, file_type: str) -> Path:
    converted = path.with_suffix(f".{file_type}")
    subprocess.run(["editcap", "-F", file_type, path, converted], check=True)
    return converted


def can_packet(identifier: int, data: str) -> bytes:
    return struct.pack(">IB3x8s", identifier, len(data) // 2, bytes.fromhex(data))


@pytest.mark.parametrize("file_type", ["pcap", "nsecpcap", "pcapng"])
def test_we_decode_socketcan_packets(cellwire: Cellwire, tmp_path: Path, file_type: str) -> None:
    packets = [can_packet(*example) for example in jk_can.EXAMPLES.items()]
    path = convert(write(tmp_path / "can", packets, SOCKETCAN), file_type)
    records = cellwire.json("decode", "--strict", path)
    (reading,) = cellwire.json("decode", "--summary", path)

    assert [record["time_s"] - records[0]["time_s"] for record in records] == [0, 0.25, 0.5, 0.75]
    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING
    assert alarms(reading) == jk_can.EXAMPLE_ALARMS


def test_the_interfaces_of_a_merged_file_are_kept_apart(cellwire: Cellwire, tmp_path: Path) -> None:
    parts = []
    for name, data in [("can0", "1301D71150006400"), ("can1", "1301D71107006400")]:
        parts.append(write(tmp_path / name, [can_packet(0x2F4, data)] * 2, SOCKETCAN, "-N", name))
    subprocess.run(["mergecap", "-I", "none", "-w", tmp_path / "both", *parts], check=True)
    readings = cellwire.json("decode", "--summary", "--strict", tmp_path / "both")

    assert {it["source"]: it["soc_pct"] for it in readings} == {"can0": 80, "can1": 7}


@pytest.mark.parametrize("file_type", ["btsnoop", "pcap", "pcapng"])
def test_we_decode_bluetooth_packets(cellwire: Cellwire, tmp_path: Path, file_type: str) -> None:
    notification = struct.pack("<HHBH", 3 + len(JBD_CELLS), 4, 0x1B, 0x11) + JBD_CELLS
    fragments = [(0x2040, notification[:10]), (0x1040, notification[10:])]
    received_acl = bytes.fromhex("00000001 02")
    packets = [received_acl + struct.pack("<HH", head, len(it)) + it for head, it in fragments]
    # text2pcap would put a direction of its own in front, so the first file is made here.
    header = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, BLUETOOTH_WITH_DIRECTION)
    records = [struct.pack("<4I", 1_700_000_000, 0, len(it), len(it)) + it for it in packets]
    (tmp_path / "hci").write_bytes(header + b"".join(records))
    (record,) = cellwire.json("decode", "--strict", convert(tmp_path / "hci", file_type))

    assert (record["time_s"], record["values"]["cells_v"]) == (1_700_000_000, [3.3, 3.305])


@pytest.mark.parametrize("file_type", ["pcap", "pcapng"])
def test_other_traffic_is_named(cellwire: Cellwire, tmp_path: Path, file_type: str) -> None:
    path = convert(write(tmp_path / "tcp", [JBD_CELLS], ETHERNET, "-T", "4001,50000"), file_type)
    message = cellwire("decode", path, status=1).stderr

    assert "link type 1 (Ethernet)" in message
    assert "tcp.payload" in message
