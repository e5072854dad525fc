"""python-can on the other end of an slcan link, and as the writer of logs."""

import random
from collections.abc import Iterable
from pathlib import Path

import can
import pytest

import jk_can
from support import PATIENCE_S, Cellwire, alarms, part

# What else a shared bus carries: another maker's frames, and a remote request for one of ours.
BYSTANDERS = [
    jk_can.message(0x123, bytes(8)),
    can.Message(arbitration_id=0x0CF00400, data=bytes(8)),
    jk_can.message(jk_can.STATUS, None, is_remote_frame=True, dlc=8),
]


def write(logger: can.Listener, messages: Iterable[can.Message]) -> None:
    """Logs four messages a second, and closes the file."""
    for index, message in enumerate(messages):
        message.timestamp = 1_700_000_000 + index / 4
        logger(message)
    logger.stop()


def status(soc: int, channel: int = 0) -> can.Message:
    data = bytes.fromhex(f"1301D711{soc:02X}006400")
    return jk_can.message(jk_can.STATUS, data, channel=channel)


def slcan(path):
    return can.Bus(path, interface="slcan", bitrate=250_000, sleep_after_open=0)


@pytest.mark.parametrize(
    ("scenario", "amps", "tripped"),
    [("discharge", -18, None), ("charge", 35, None), ("undervoltage", 0, "cell_undervoltage")],
)
def test_python_can_reads_the_simulator(cellwire, simulate, jk_database, scenario, amps, tripped):
    adapter = simulate("jk-can", "--listen", "slcan", "--scenario", scenario)
    with slcan(adapter.path) as bus:
        messages = [bus.recv(PATIENCE_S) for _ in range(40)]
    frames = [(it.arbitration_id, it.data) for it in messages]
    values, raised = jk_can.decode_with_cantools(jk_database, frames)
    ours = cellwire.read(adapter.link, "jk-can")

    assert {(it.dlc, it.is_extended_id) for it in messages} == {(8, False)}
    assert values.keys() == jk_can.EXAMPLE_READING.keys()
    assert part(ours, values) == values
    assert alarms(ours) == raised
    assert values["current_a"] == amps
    if tripped:
        assert raised[tripped] == "critical"
    else:
        assert jk_can.ALARMS not in dict(frames)


def test_we_read_what_python_can_sends(cellwire, null_modem):
    near, far = null_modem
    with slcan(far) as bus:
        bus.send_periodic(jk_can.example_messages()[0], 0.02)
        for message in jk_can.example_messages()[1:] + BYSTANDERS:
            bus.send_periodic(message, 0.05)
        reading = cellwire.read(f"slcan:{near}", "jk-can", "--timeout", "10s")

    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING
    assert alarms(reading) == jk_can.EXAMPLE_ALARMS


@pytest.mark.parametrize("suffix", ["asc", "blf", "csv", "log", "trc", "txt"])
@pytest.mark.parametrize("bystanders", [[], BYSTANDERS], ids=["alone", "shared bus"])
def test_we_decode_what_python_can_logs(cellwire, tmp_path, suffix, bystanders):
    path = tmp_path / f"capture.{suffix}"
    write(can.Logger(path), bystanders + jk_can.example_messages())
    records = [record for record in cellwire.json("decode", path) if "values" in record]
    (reading,) = cellwire.json("decode", "--summary", "--strict", path)

    assert [record["time_s"] - records[0]["time_s"] for record in records] == [0, 0.25, 0.5, 0.75]
    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING
    assert alarms(reading) == jk_can.EXAMPLE_ALARMS


@pytest.mark.parametrize("version", [can.TRCFileVersion.V1_0, can.TRCFileVersion.V2_1])
def test_we_decode_each_trace_version_that_python_can_writes(
    cellwire: Cellwire, tmp_path: Path, version: can.TRCFileVersion
) -> None:
    writer = can.TRCWriter(tmp_path / "capture.trc")
    writer.file_version = version
    write(writer, jk_can.example_messages())
    (reading,) = cellwire.json("decode", "--summary", "--strict", tmp_path / "capture.trc")

    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING


@pytest.mark.parametrize(
    "trace",
    [
        ";$FILEVERSION=1.1\n;$STARTTIME=45000.5\n"
        "     1)     1059.9  Rx         02F4  8  13 01 D7 11 33 00 64 00\n"
        "     2)     1309.9  Tx         02F4  8  13 01 D7 11 34 00 64 00\n",
        ";$FILEVERSION=2.0\n;$STARTTIME=45000.5\n;$COLUMNS=N,O,T,I,d,l,D\n"
        "      1      1059.900 DT     02F4 Rx 8  13 01 D7 11 33 00 64 00\n"
        "      2      1309.900 DT     02F4 Tx 8  13 01 D7 11 34 00 64 00\n",
    ],
    ids=["1.1", "2.0"],
)
def test_we_agree_on_the_trace_versions_that_python_can_only_reads(
    cellwire: Cellwire, tmp_path: Path, trace: str
) -> None:
    path = tmp_path / "capture.trc"
    path.write_text(trace)
    with can.TRCReader(path) as reader:
        first, second = reader
    ours = cellwire.json("decode", "--strict", path)

    assert [record["values"]["soc_pct"] for record in ours] == [first.data[4], second.data[4]]
    pause = pytest.approx(second.timestamp - first.timestamp, abs=1e-5)
    assert ours[1]["time_s"] - ours[0]["time_s"] == pause


@pytest.mark.parametrize("suffix", ["asc", "blf", "log", "trc", "txt"])
def test_channels_are_kept_apart(cellwire: Cellwire, tmp_path: Path, suffix: str) -> None:
    path = tmp_path / f"capture.{suffix}"
    alarm = jk_can.message(jk_can.ALARMS, bytes.fromhex(jk_can.EXAMPLES[jk_can.ALARMS]), channel=2)
    write(can.Logger(path), [status(80, channel=1), status(7, channel=2), alarm])
    healthy, alarmed = cellwire.json("decode", "--summary", "--strict", path)

    assert (healthy["soc_pct"], healthy.get("alarms", [])) == (80, [])
    assert (alarmed["soc_pct"], alarms(alarmed)) == (7, jk_can.EXAMPLE_ALARMS)
    assert healthy["source"] != alarmed["source"]


@pytest.mark.parametrize("compression", [0, 6])
def test_a_blf_file_of_many_containers_loses_no_frame(
    cellwire: Cellwire, tmp_path: Path, compression: int
) -> None:
    path = tmp_path / "capture.blf"
    charges = random.Random(compression).choices(range(1, 101), k=2000)
    # The size is no multiple of an object's, so objects span containers.
    writer = can.BLFWriter(path, compression_level=compression, max_container_size=1001)
    write(writer, map(status, charges))
    records = cellwire.json("decode", "--strict", path)

    assert [record["values"]["soc_pct"] for record in records] == charges


def test_a_compressed_log_is_named(cellwire: Cellwire, tmp_path: Path) -> None:
    write(can.Logger(tmp_path / "capture.log.gz"), jk_can.example_messages())

    assert "gzip -dc" in cellwire("decode", tmp_path / "capture.log.gz", status=1).stderr
