"""cantools, given our DBC file for JK's version 2, agrees with `cellwire decode`."""

import random
import struct

import cantools
import pytest

from support import part

SWITCHES = ["ChargeFet", "DischargeFet", "Balancing", "Heater", "ChargerPresent", "Acc"]
BYTE, WORD, CELL = (0, 255), (0, 65535), (1, 5000)
LAYOUTS = {
    0x2F4: ("<HHB3x", (0, 10000), (0, 14000), (0, 100)),
    0x4F4: ("<HBHB2x", CELL, (1, 25), CELL, (1, 25)),
    0x18F128F4: ("<4H", *[WORD] * 4),
    0x18F228F4: ("<6B2x", BYTE, *[(1, 254)] * 5),
    0x18F328F4: ("<I4x", (0, 2**32 - 1)),
    0x18F428F4: ("<IHBx", (0, 2**32 - 1), WORD, (0, 100)),
    0x18F528F4: ("<B7x", (0, 63)),
    0x1806E5F4: (">HHBB2x", WORD, WORD, (0, 1), (0, 1)),
    **{0x18E028F4 + (group << 16): ("<4H", *[CELL] * 4) for group in range(6)},
    0x18E628F4: ("<H6x", CELL),
}


def expected_values(name, signals):
    """What `decode` should show for the signals of one message."""
    it = {key: round(value, 3) for key, value in signals.items()}
    match name:
        case "BATT_ST":
            return {"voltage_v": it["BattVolt"], "current_a": it["BattCurr"], "soc_pct": it["SOC"]}
        case "CELL_VOLT":
            return {"cell_max_v": it["MaxCellVolt"] / 1000, "cell_min_number": it["MinCvNO"]}
        case "CAPACITY":
            common = {"remaining_ah": it["Remaining"], "full_ah": it["Full"]}
            return common | {"cycles": it["Cycles"], "vendor": {"cumulative_ah": it["Cumulative"]}}
        case "TEMPERATURES":
            return {"temperatures_c": [it[f"Probe{slot}"] for slot in range(1, 6)]}
        case "FAULTS":
            return {"vendor": {"faults_raw": it["FaultBits"]}}
        case "HEALTH":
            own = {"running_s": it["RunningTime"], "heater_current_a": it["HeaterCurrent"] / 1000}
            return {"soh_pct": it["SOH"], "vendor": own}
        case "SWITCHES":
            fets = {"charge_fet": it["ChargeFet"], "discharge_fet": it["DischargeFet"]}
            return fets | {"vendor": {"switches": [key for key in SWITCHES if it[key]]}}
        case "CHARGER_REQUEST":
            own = {
                "charge_voltage_limit_v": it["RequestedVolt"],
                "charge_current_limit_a": it["RequestedCurr"],
                "charger_off": it["ChargerOff"],
                "charger_heating_mode": it["HeatingMode"],
            }
            return {"vendor": own}
    assert len(it) == (1 if name == "CELLS_7" else 4)
    return {"vendor": it}


@pytest.mark.parametrize("address", [0, 11])
def test_random_frames_decode_alike(cellwire, address):
    text = cellwire("dbc", "jk-can-v2", "-a", address).stdout
    database = cantools.database.load_string(text, "dbc", strict=True)
    rng = random.Random(address)
    frames = [
        (identifier + address, struct.pack(layout, *(rng.randint(*ends) for ends in ranges)))
        for identifier, (layout, *ranges) in list(LAYOUTS.items()) * 50
    ]
    log = "".join(f"(1.0) can0 {identifier:03X}#{data.hex()}\n" for identifier, data in frames)
    records = cellwire.json("decode", "--strict", stdin=log)

    assert len(database.messages) == 17
    for (identifier, data), record in zip(frames, records, strict=True):
        message = next(it for it in database.messages if it.frame_id == identifier)
        expected = expected_values(message.name, message.decode(data))
        assert message.is_extended_frame == (identifier > 0x7FF)
        assert record["protocol"] == "jk-can-v2"
        assert part(record["values"], expected) == expected, message.name
