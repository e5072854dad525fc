"""python-can on the other end of an slcan link, and as the writer of logs."""

import can
import pytest

import jk_can
from support import PATIENCE_S, alarms, part

# What else a shared bus carries: another maker's frames, and a remote request for one of ours.
BYSTANDERS = [
    jk_can.message(0x123, bytes(8)),
    can.Message(arbitration_id=0x0CF00400, data=bytes(8)),
    jk_can.message(jk_can.STATUS, None, is_remote_frame=True, dlc=8),
]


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


@pytest.mark.parametrize("suffix", ["asc", "log", "txt"])
@pytest.mark.parametrize("bystanders", [[], BYSTANDERS], ids=["alone", "shared bus"])
def test_we_decode_what_python_can_logs(cellwire, tmp_path, suffix, bystanders):
    path = tmp_path / f"capture.{suffix}"
    with can.Logger(path) as logger:
        for index, message in enumerate(bystanders + jk_can.example_messages()):
            message.timestamp = 1_700_000_000 + index / 4
            logger(message)
    records = [record for record in cellwire.json("decode", path) if "values" in record]
    (reading,) = cellwire.json("decode", "--summary", "--strict", path)

    assert [record["time_s"] - records[0]["time_s"] for record in records] == [0, 0.25, 0.5, 0.75]
    assert part(reading, jk_can.EXAMPLE_READING) == jk_can.EXAMPLE_READING
    assert alarms(reading) == jk_can.EXAMPLE_ALARMS
