"""cantools, given our DBC file for inverter batteries, agrees with `cellwire decode`."""

import random
import struct

import cantools

from support import part

BYTE, WORD, SIGNED, CELL = (0, 255), (1, 65534), (-32768, 32767), (1, 5000)
CELSIUS, KELVIN = (-400, 900), (233, 363)
LAYOUTS = {
    0x351: ("<HhhH", (480, 584), SIGNED, (0, 32767), WORD),
    0x355: ("<HH", (0, 100), (1, 100)),
    0x356: ("<hhh", (4000, 6000), SIGNED, CELSIUS),
    0x359: ("<HHB2x", WORD, WORD, (1, 255)),
    0x35A: ("<8B", *[BYTE] * 8),
    0x35C: ("<Bx", BYTE),
    0x35F: ("<HBBHH", WORD, (1, 255), BYTE, WORD, WORD),
    0x360: ("<b", (-1, 0)),
    0x361: ("<HHhh", CELL, CELL, CELSIUS, CELSIUS),
    0x364: ("<5B", *[BYTE] * 5),
    0x372: ("<4H", *[WORD] * 4),
    0x373: ("<4H", CELL, CELL, KELVIN, KELVIN),
    0x378: ("<II", (0, 2**32 - 1), (0, 2**32 - 1)),
    0x379: ("<H", WORD),
}
COMMON = {
    "SOC": "soc_pct",
    "SOH": "soh_pct",
    "Voltage": "voltage_v",
    "Current": "current_a",
    "CellMax": "cell_max_v",
    "CellMin": "cell_min_v",
    "TemperatureMax": "temperature_max_c",
    "TemperatureMin": "temperature_min_c",
    "Installed": "design_ah",
}
VENDOR = {
    "ChargeVoltageLimit": "charge_voltage_limit_v",
    "ChargeCurrentLimit": "charge_current_limit_a",
    "DischargeCurrentLimit": "discharge_current_limit_a",
    "DischargeVoltageLimit": "discharge_voltage_limit_v",
    "ChargeAllowed": "charge_allowed",
    "DischargeAllowed": "discharge_allowed",
    "ProductCode": "product_code",
    "Capacity": "capacity_ah",
    "MakerCode": "maker_code",
    "Modules": "modules",
    "Online": "modules_online",
    "BlockingCharge": "modules_blocking_charge",
    "BlockingDischarge": "modules_blocking_discharge",
    "Offline": "modules_offline",
    "Charged": "charged_kwh",
    "Discharged": "discharged_kwh",
}


def expected_values(message, signals):
    """What `decode` should show for the signals of one message."""
    offsets = {signal.name: 273.1 if signal.unit == "K" else 0 for signal in message.signals}
    it = {name: round(value - offsets[name], 3) for name, value in signals.items()}
    values = {key: it[name] for name, key in COMMON.items() if name in it}
    own = {key: it[name] for name, key in VENDOR.items() if name in it}
    if "Temperature" in it:
        values["temperatures_c"] = [it["Temperature"]]
    if "FirmwareMajor" in it:
        values["info"] = {"firmware": f"{it['FirmwareMajor']}.{it['FirmwareMinor']}"}
    if "ForcedCharge" in it:
        own["forced_charge"] = it["ForcedCharge"] == 0xFF
    return values | ({"vendor": own} if own else {})


def expected_alarms(signals):
    """Each signal of an alarm that is 1, by the vendor's name. A trip hides its own warning."""
    active = [name for name, value in signals.items() if value == 1 and name != "Modules"]
    warnings = {name.removesuffix("Warning"): "warning" for name in active}
    return warnings | {name: "critical" for name in active if not name.endswith("Warning")}


def test_random_frames_decode_alike(cellwire):
    text = cellwire("dbc", "pylontech-can").stdout
    database = cantools.database.load_string(text, "dbc", strict=True)
    rng = random.Random(1)
    frames = [
        (
            identifier,
            struct.pack(layout, *(rng.randint(*ends) for ends in ranges)).ljust(pad, b"\0"),
        )
        for identifier, (layout, *ranges) in list(LAYOUTS.items()) * 50
        for pad in (0, 8)
    ]
    log = "".join(f"(1.0) can0 {identifier:03X}#{data.hex()}\n" for identifier, data in frames)
    records = cellwire.json("decode", "--strict", stdin=log)

    assert {it.frame_id for it in database.messages} == set(LAYOUTS)
    for (identifier, data), record in zip(frames, records, strict=True):
        message = database.get_message_by_frame_id(identifier)
        signals = message.decode(data, decode_choices=False)
        expected = expected_values(message, signals)
        assert part(record["values"], expected) == expected, message.name
        if message.name in ("PROTECTIONS", "CONDITIONS"):
            raised = {it["vendor_name"]: it["severity"] for it in record["values"]["alarms"]}
            assert raised == expected_alarms(signals), message.name
