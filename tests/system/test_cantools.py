"""cantools, given our DBC file, decodes frames to the values that `cellwire decode` gives."""

import random
import struct

import cantools
import pytest

import jk_can
from support import alarms, part


def random_frame(rng):
    """Anywhere in the document's ranges, often at their ends, with noise in unused bytes."""

    def between(low, high):
        return rng.choice([low, high, *(rng.randint(low, high) for _ in range(8))])

    identifier = rng.choice(list(jk_can.EXAMPLES))
    layout, *ranges = {
        jk_can.STATUS: ("<HHBBH", (0, 10000), (0, 14000), (0, 100), (0, 255), (0, 65535)),
        jk_can.CELLS: ("<HBHB", (0, 5000), (1, 250), (0, 5000), (1, 250)),
        jk_can.TEMPERATURES: ("<5B", (0, 250), (1, 250), (0, 250), (1, 250), (0, 250)),
        jk_can.ALARMS: ("<I", (0, 2**30 - 1)),
    }[identifier]
    data = struct.pack(layout, *(between(*ends) for ends in ranges))
    return identifier, data + rng.randbytes(8 - len(data))


def test_the_dbc_file_gives_the_documents_examples_their_meaning(jk_database):
    frames = [(identifier, bytes.fromhex(data)) for identifier, data in jk_can.EXAMPLES.items()]

    values, raised = jk_can.decode_with_cantools(jk_database, frames)
    assert values == jk_can.EXAMPLE_READING
    assert raised == jk_can.EXAMPLE_ALARMS


def test_the_dbc_file_has_the_documents_messages_and_periods(jk_database):
    found = {it.frame_id: (it.length, it.cycle_time) for it in jk_database.messages}

    assert found == {0x2F4: (8, 20), 0x4F4: (8, 100), 0x5F4: (8, 100), 0x7F4: (8, 100)}


def test_an_address_moves_the_identifiers(cellwire):
    database = cantools.database.load_string(cellwire("dbc", "jk-can", "-a", 3).stdout, "dbc")

    assert [it.frame_id for it in database.messages] == [0x2F7, 0x4F7, 0x5F7, 0x7F7]


@pytest.mark.parametrize("seed", range(3))
def test_random_frames_decode_alike(cellwire, jk_database, seed):
    rng = random.Random(seed)
    frames = [random_frame(rng) for _ in range(2000)]
    log = "".join(
        f"({index / 100:.6f}) can0 {identifier:03X}#{data.hex().upper()}\n"
        for index, (identifier, data) in enumerate(frames)
    )
    records = cellwire.json("decode", "--strict", stdin=log)

    for frame, record in zip(frames, records, strict=True):
        values, raised = jk_can.decode_with_cantools(jk_database, [frame])
        assert part(record["values"], values) == values, frame
        if frame[0] == jk_can.ALARMS:
            assert alarms(record["values"]) == raised, frame
