"""JK's CAN messages as the vendor's document gives them, for the tests of each CAN link."""

import can

STATUS, CELLS, TEMPERATURES, ALARMS = 0x2F4, 0x4F4, 0x5F4, 0x7F4

# The example of each message, with 00 for the bytes that do not matter, and what they mean.
EXAMPLES = {
    STATUS: "1301D71133006400",
    CELLS: "8C0A059209080000",
    TEMPERATURES: "48062F013F000000",
    ALARMS: "4300200000000000",
}
EXAMPLE_READING = {
    "voltage_v": 27.5,
    "current_a": -56.7,
    "soc_pct": 51,
    "cell_max_v": 2.7,
    "cell_max_number": 5,
    "cell_min_v": 2.45,
    "cell_min_number": 8,
    "temperature_max_c": 22,
    "temperature_min_c": -3,
    "vendor": {
        "discharge_hours": 100,
        "temperature_max_number": 6,
        "temperature_min_number": 1,
        "temperature_mean_c": 13,
    },
}
EXAMPLE_ALARMS = {
    "cell_overvoltage": "notice",
    "pack_undervoltage": "critical",
    "low_soc": "warning",
}

# Alarms 1 to 15, and the levels 1 to 3.
ALARM_KINDS = [
    "cell_overvoltage",
    "cell_undervoltage",
    "pack_overvoltage",
    "pack_undervoltage",
    "cell_imbalance",
    "discharge_overcurrent",
    "charge_overcurrent",
    "overtemperature",
    "undertemperature",
    "temperature_imbalance",
    "low_soc",
    "insulation_fault",
    "interlock_fault",
    "communication_fault",
    "internal_communication_fault",
]
SEVERITIES = {1: "critical", 2: "warning", 3: "notice"}


def message(identifier, data, **options):
    return can.Message(arbitration_id=identifier, data=data, is_extended_id=False, **options)


def example_messages():
    return [message(identifier, bytes.fromhex(data)) for identifier, data in EXAMPLES.items()]


def decode_with_cantools(database, frames):
    """The values and alarms, under Cellwire's keys, of (identifier, data) pairs."""
    values, vendor, raised = {}, {}, {}
    for identifier, data in frames:
        definition = database.get_message_by_frame_id(identifier)
        signals = definition.decode(data, decode_choices=False)
        match definition.name:
            case "BATT_ST":
                values["voltage_v"] = round(signals["BattVolt"], 1)
                # The wire counts discharge as positive.
                values["current_a"] = -round(signals["BattCurr"], 1)
                values["soc_pct"] = signals["SOC"]
                vendor["discharge_hours"] = signals["DischgTime"]
            case "CELL_VOLT":
                values["cell_max_v"] = signals["MaxCellVolt"] / 1000
                values["cell_max_number"] = signals["MaxCvNO"]
                values["cell_min_v"] = signals["MinCellVolt"] / 1000
                values["cell_min_number"] = signals["MinCvNO"]
            case "CELL_TEMP":
                values["temperature_max_c"] = signals["MaxCellTemp"]
                values["temperature_min_c"] = signals["MinCellTemp"]
                vendor["temperature_max_number"] = signals["MaxCtNO"]
                vendor["temperature_min_number"] = signals["MinCtNO"]
                vendor["temperature_mean_c"] = signals["AvrgCellTemp"]
            case "ALM_INFO":
                levels = zip(ALARM_KINDS, signals.values(), strict=True)
                raised = {kind: SEVERITIES[level] for kind, level in levels if level}
    return values | ({"vendor": vendor} if vendor else {}), raised
