"""bmstools reads the settings that we wrote to the simulator, and we read what it wrote."""

import json

import pytest
import serial
from bmstools.jbd import JBD
from bmstools.jbd.enums import CovpHighDelayEnum, CuvpHighDelayEnum

# Our key and value, then bmstools' key and value. No two numbers are stored alike, and none is
# the simulator's own, so a swapped register or byte shows.
ORDINARY = [
    ("cell_overvoltage_v", 3.701, "covp", 3701),
    ("cell_overvoltage_release_v", 3.602, "covp_rel", 3602),
    ("cell_overvoltage_delay_s", 11, "covp_delay", 11),
    ("cell_undervoltage_v", 2.603, "cuvp", 2603),
    ("cell_undervoltage_release_v", 2.804, "cuvp_rel", 2804),
    ("cell_undervoltage_delay_s", 12, "cuvp_delay", 12),
    ("pack_overvoltage_v", 14.75, "povp", 14750),
    ("pack_overvoltage_release_v", 14.36, "povp_rel", 14360),
    ("pack_overvoltage_delay_s", 13, "povp_delay", 13),
    ("pack_undervoltage_v", 10.47, "puvp", 10470),
    ("pack_undervoltage_release_v", 11.28, "puvp_rel", 11280),
    ("pack_undervoltage_delay_s", 14, "puvp_delay", 14),
    ("charge_overcurrent_a", 61.23, "chgoc", 61230),
    ("charge_overcurrent_delay_s", 15, "chgoc_delay", 15),
    ("charge_overcurrent_release_s", 36, "chgoc_rel", 36),
    ("discharge_overcurrent_a", 134.56, "dsgoc", -134560),
    ("discharge_overcurrent_delay_s", 17, "dsgoc_delay", 17),
    ("discharge_overcurrent_release_s", 238, "dsgoc_rel", 238),
    ("charge_overtemperature_c", 57, "chgot", 57),
    ("charge_overtemperature_release_c", 48, "chgot_rel", 48),
    ("charge_overtemperature_delay_s", 19, "chgot_delay", 19),
    ("charge_undertemperature_c", -3, "chgut", -3),
    ("charge_undertemperature_release_c", 4, "chgut_rel", 4),
    ("charge_undertemperature_delay_s", 20, "chgut_delay", 20),
    ("discharge_overtemperature_c", 71, "dsgot", 71),
    ("discharge_overtemperature_release_c", 62, "dsgot_rel", 62),
    ("discharge_overtemperature_delay_s", 21, "dsgot_delay", 21),
    ("discharge_undertemperature_c", -23, "dsgut", -23),
    ("discharge_undertemperature_release_c", -14, "dsgut_rel", -14),
    ("discharge_undertemperature_delay_s", 22, "dsgut_delay", 22),
    ("balance_start_v", 3.415, "bal_start", 3415),
    ("balance_window_v", 0.027, "bal_window", 27),
    ("design_ah", 312.34, "design_cap", 312340),
    ("cycle_capacity_ah", 249.87, "cycle_cap", 249870),
    ("cell_full_v", 3.486, "cap_100", 3486),
    ("cell_80_pct_v", 3.337, "cap_80", 3337),
    ("cell_60_pct_v", 3.318, "cap_60", 3318),
    ("cell_40_pct_v", 3.279, "cap_40", 3279),
    ("cell_20_pct_v", 3.211, "cap_20", 3211),
    ("cell_empty_v", 2.912, "cap_0", 2912),
    ("self_discharge_raw", 8, "dsg_rate", 0.8),
    ("switch_delay_s", 301, "fet_ctrl", 301),
    ("led_time_s", 24, "led_timer", 24),
    ("hardware_overvoltage_v", 3.953, "covp_high", 3953),
    ("hardware_undervoltage_v", 2.154, "cuvp_high", 2154),
    ("short_circuit_release_s", 25, "sc_rel", 25),
]
# A restore passes over these.
BY_NAME = [
    ("shunt_mohm", 1.6, "shunt_res", 1.6),
    ("cycle_count", 345, "cycle_cnt", 345),
    ("serial_number", 4660, "serial_num", 4660),
    ("manufacturer", "Shed & Sons", "mfg_name", "Shed & Sons"),
    ("model", "A name of thirty-one characters", "device_name", "A name of thirty-one characters"),
    ("barcode", "0042-X", "barcode", "0042-X"),
]
FLAGS = {
    "external_switch": "switch",
    "load_detection": "scrl",
    "balancing": "balance_en",
    "balance_only_charging": "chg_balance_en",
    "leds": "led_en",
    "led_count": "led_num",
} | {f"probe_{number}": f"ntc{number}" for number in range(1, 9)}


@pytest.fixture(autouse=True)
def state_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


@pytest.fixture
def board(simulate):
    return simulate("jbd")


@pytest.fixture(params=["set", "restore"])
def write(request, cellwire, board, tmp_path):
    """Gives the board these values, by name or from an edited backup."""

    def restore(values):
        lines = cellwire("settings", "backup", board.link, "-p", "jbd", "-").stdout.splitlines()
        for at, line in enumerate(lines):
            if (key := line.partition(" = ")[0]) in values:
                lines[at] = f"{key} = {json.dumps(values[key])}"
        file = tmp_path / "edited.toml"
        file.write_text("\n".join(lines))
        cellwire("settings", "restore", board.link, "-p", "jbd", file, "--yes")

    def by_name(values):
        set_values(cellwire, board, values)

    return restore if request.param == "restore" else by_name


def set_values(cellwire, board, values):
    pairs = [f"{key}={value}" for key, value in values.items()]
    cellwire("set", board.link, "-p", "jbd", *pairs, "--yes")


def show(cellwire, board):
    (settings,) = cellwire.json("settings", "show", board.link, "-p", "jbd")
    return settings


def bmstools(board):
    return JBD(serial.Serial(board.path, 9600), timeout=5)


def ours(table):
    return {key: value for key, value, _, _ in table}


def theirs(table):
    return {key: value for _, _, key, value in table}


def flags(bit):
    """Over bits 0 to 3, each flag is on and off in a pattern of its own."""
    return {key: bool(number >> bit & 1) for number, key in enumerate(FLAGS, start=1)}


def their_flags(bit):
    return {FLAGS[key]: is_on for key, is_on in flags(bit).items()}


def test_bmstools_reads_every_number_and_nothing_else_changes(board, write):
    before, wanted = bmstools(board).readEeprom(), theirs(ORDINARY)
    assert [key for key in wanted if before[key] == wanted[key]] == []

    write(ours(ORDINARY))

    assert bmstools(board).readEeprom() == before | wanted


def test_bmstools_reads_every_flag(board, write):
    before = bmstools(board).readEeprom()
    for bit in range(4):
        write(flags(bit))
        assert bmstools(board).readEeprom() == before | their_flags(bit)


def test_bmstools_reads_tenths_of_a_degree(board, write):
    write({"charge_overtemperature_c": 57.3, "discharge_undertemperature_c": -23.7})

    held = bmstools(board).readEeprom()
    assert (held["chgot"], held["dsgut"]) == (57.3, -23.7)


def test_a_capacity_can_fill_its_word(board, write):
    write({"design_ah": 560})

    # Capacities are unsigned, as real 560 Ah packs show. bmstools takes them as signed.
    assert bmstools(board).readEeprom()["design_cap"] % 655360 == 560000


# In register 0x39, bits 7 and 6 are the undervoltage delay, and bits 5 and 4 the overvoltage
# delay. bmstools writes them so, but reads each under the other's name.
@pytest.mark.parametrize(
    ("over", "under", "byte"), [(1, 4, 0x40), (2, 8, 0x90), (4, 16, 0xE0), (8, 1, 0x30)]
)
def test_bmstools_reads_the_bits_of_the_hardware_delays(board, write, over, under, byte):
    write({"hardware_overvoltage_delay_s": over, "hardware_undervoltage_delay_s": under})

    held = bmstools(board).readEeprom()
    assert held["covp_high_delay"].val << 6 | held["cuvp_high_delay"].val << 4 == byte


def test_bmstools_reads_what_is_only_set_by_name(cellwire, board):
    before = bmstools(board).readEeprom()
    rewired = [
        ("cell_count", 5, "cell_cnt", 5),
        ("pack_overvoltage_v", 18.25, "povp", 18250),
        ("pack_overvoltage_release_v", 17.75, "povp_rel", 17750),
        ("pack_undervoltage_v", 12.5, "puvp", 12500),
        ("pack_undervoltage_release_v", 12.9, "puvp_rel", 12900),
    ]

    set_values(cellwire, board, ours(BY_NAME + rewired) | {"manufactured": "2023-11-27"})

    date = {"year": 2023, "month": 11, "day": 27}
    assert bmstools(board).readEeprom() == before | theirs(BY_NAME + rewired) | date


def test_we_read_what_bmstools_wrote(cellwire, board):
    before = show(cellwire, board)
    others = [
        ("hardware_overvoltage_delay_s", 2, "covp_high_delay", CovpHighDelayEnum._2S),
        ("hardware_undervoltage_delay_s", 8, "cuvp_high_delay", CuvpHighDelayEnum._8S),
        ("cell_count", 7, "cell_cnt", 7),
    ]
    table, date = ORDINARY + BY_NAME + others, {"year": 2023, "month": 11, "day": 27}

    bmstools(board).writeEeprom(theirs(table) | date)

    assert show(cellwire, board) == before | ours(table) | {"manufactured": "2023-11-27"}


def test_we_read_the_flags_that_bmstools_wrote(cellwire, board):
    before = show(cellwire, board)
    for bit in range(4):
        bmstools(board).writeEeprom(their_flags(bit))
        assert show(cellwire, board) == before | flags(bit)


def test_the_automatic_backup_undoes_a_change(cellwire, board, tmp_path):
    before = bmstools(board).readEeprom()
    set_values(cellwire, board, ours(ORDINARY) | flags(0))
    (backup,) = (tmp_path / "cellwire/backups").iterdir()

    cellwire("settings", "restore", board.link, "-p", "jbd", backup, "--yes")

    assert bmstools(board).readEeprom() == before


def test_bmstools_reads_the_remaining_capacity(cellwire, board):
    set_values(cellwire, board, {"remaining_ah": 43.21})

    assert bmstools(board).readBasicInfo()["cur_cap"] == 43210
