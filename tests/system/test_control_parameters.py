"""A newer JBD board that shares no code with Cellwire: 0xFA parameters, and a password."""

import socketserver
import struct
import threading

import pytest

from support import LOOPBACK

READ, WRITE = 0xA5, 0x5A
UNKNOWN, NOT_NOW, WRONG_PASSWORD = 0x80, 0x81, 0x83


def kelvin(celsius):
    return 2731 + 10 * celsius


# Each setting's parameter number, the word there, and its meaning. No two words are alike.
PARAMETERS = {
    "design_ah": (0, 28000, 280),
    "cycle_capacity_ah": (1, 22400, 224),
    "cell_full_v": (2, 3500, 3.5),
    "cell_empty_v": (3, 2800, 2.8),
    "self_discharge_raw": (4, 2, 2),
    "manufactured": (5, 23 << 9 | 11 << 5 | 27, "2023-11-27"),
    "serial_number": (6, 777, 777),
    "cycle_count": (7, 41, 41),
    "charge_overtemperature_c": (8, kelvin(65), 65),
    "charge_overtemperature_release_c": (9, kelvin(55), 55),
    "charge_undertemperature_c": (10, kelvin(-1), -1),
    "charge_undertemperature_release_c": (11, kelvin(5), 5),
    "discharge_overtemperature_c": (12, kelvin(75), 75),
    "discharge_overtemperature_release_c": (13, kelvin(60), 60),
    "discharge_undertemperature_c": (14, kelvin(-20), -20),
    "discharge_undertemperature_release_c": (15, kelvin(-10), -10),
    "pack_overvoltage_v": (16, 1460, 14.6),
    "pack_overvoltage_release_v": (17, 1420, 14.2),
    "pack_undervoltage_v": (18, 1000, 10),
    "pack_undervoltage_release_v": (19, 1080, 10.8),
    "cell_overvoltage_v": (20, 3650, 3.65),
    "cell_overvoltage_release_v": (21, 3550, 3.55),
    "cell_undervoltage_v": (22, 2500, 2.5),
    "cell_undervoltage_release_v": (23, 2700, 2.7),
    "charge_overcurrent_a": (24, 11000, 110),
    "discharge_overcurrent_a": (25, 65536 - 23000, 230),
    "balance_start_v": (26, 3200, 3.2),
    "balance_window_v": (27, 30, 0.03),
    "shunt_mohm": (28, 3, 0.3),
    "balancing": (29, 0x0A86, True),
    "probe_2": (30, 0x0007, True),
    "cell_count": (31, 4, 4),
    "switch_delay_s": (32, 31, 31),
    "led_time_s": (33, 32, 32),
    "cell_80_pct_v": (34, 3380, 3.38),
    "cell_60_pct_v": (35, 3360, 3.36),
    "cell_40_pct_v": (36, 3340, 3.34),
    "cell_20_pct_v": (37, 3320, 3.32),
    "hardware_overvoltage_v": (38, 3900, 3.9),
    "hardware_undervoltage_v": (39, 2000, 2),
    "second_overcurrent_raw": (40, 0x5C, 0x5C),
    "short_circuit_raw": (41, 0x8D, 0x8D),
    "hardware_delays_raw": (42, 0xF0, 0xF0),
    "short_circuit_release_s": (43, 10, 10),
    "charge_undertemperature_delay_s": (44, 11, 11),
    "charge_overtemperature_delay_s": (45, 12, 12),
    "discharge_undertemperature_delay_s": (46, 13, 13),
    "discharge_overtemperature_delay_s": (47, 14, 14),
    "pack_undervoltage_delay_s": (48, 15, 15),
    "pack_overvoltage_delay_s": (49, 16, 16),
    "cell_undervoltage_delay_s": (50, 17, 17),
    "cell_overvoltage_delay_s": (51, 18, 18),
    "charge_overcurrent_delay_s": (52, 19, 19),
    "charge_overcurrent_release_s": (53, 20, 20),
    "discharge_overcurrent_delay_s": (54, 21, 21),
    "discharge_overcurrent_release_s": (55, 22, 22),
    "gps_cutoff_v": (104, 2850, 2.85),
    "gps_cutoff_delay_s": (105, 23, 23),
    "cell_90_pct_v": (106, 3390, 3.39),
    "cell_70_pct_v": (107, 3370, 3.37),
    "cell_50_pct_v": (108, 3350, 3.35),
    "cell_30_pct_v": (109, 3330, 3.33),
    "cell_10_pct_v": (110, 3310, 3.31),
    "cell_100_pct_v": (111, 3400, 3.4),
    "learned_capacity_ah": (112, 27345, 273.45),
    "correction_interval_s": (113, 3600, 3600),
    "rated_voltage_v": (114, 128, 12.8),
    "rated_current_a": (115, 200, 200),
    "maximum_power_w": (116, 2560, 2560),
    "rated_charge_voltage_v": (117, 144, 14.4),
    "rated_discharge_current_a": (118, 190, 190),
    "rated_charge_current_a": (119, 90, 90),
    "rated_discharge_power_w": (120, 2400, 2400),
    "smallest_current_a": (121, 150, 0.15),
    "sleep_delay_s": (122, 600, 600),
}


def checksum(body):
    return (-sum(body) % 0x10000).to_bytes(2)


class Board(socketserver.TCPServer):
    """Its attributes set its quirks, and show what has been done to it."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), Line)
        self.link = f"tcp:{LOOPBACK}:{self.server_address[1]}"
        self.saved = [0] * 184
        for number, word, _ in PARAMETERS.values():
            self.saved[number] = word
        self.draft = None
        self.counters = list(range(1, 13))
        self.password = None
        self.has_long_acknowledgement = False
        self.ignored = set()
        self.writes = []

    def read(self, register, data):
        match register, list(data):
            case 0x00, []:
                return (2).to_bytes(2)
            case 0x03, []:
                state = (1336, 0, 14000, self.saved[0], self.saved[7], self.saved[5], 0, 0)
                return struct.pack(">HhHHHHIH5BH", *state, 0x30, 50, 3, 4, 1, kelvin(20))
            case 0x04, []:
                return struct.pack(">4H", *[3340] * 4)
            case 0x05, []:
                return b"TEST-4S"
            case 0xAA, []:
                return struct.pack(">12H", *self.counters)
            case 0xFA, [0, first, count] if count <= 95 and first + count <= len(self.saved):
                words = (self.draft or self.saved)[first : first + count]
                return data + struct.pack(f">{count}H", *words)
        return UNKNOWN

    def write(self, register, data):
        self.writes.append((register, data))
        match register, list(data):
            case 0x06, [6, *presented]:
                if presented != self.password:
                    return WRONG_PASSWORD
                self.password = None
            case 0x00, [0x56, 0x78] if self.password is None:
                self.draft = self.draft or self.saved.copy()
            case 0x01, [0, 0]:
                self.draft = None
            case 0x01, [0x28, 0x28] if self.draft:
                self.saved, self.draft, self.counters = self.draft, None, [0] * 12
            case 0xFA, [0, first, count, *_] if self.draft:
                for number, word in enumerate(struct.unpack(f">{count}H", data[3:]), first):
                    if number not in self.ignored:
                        self.draft[number] = word
                return data[:3] if self.has_long_acknowledgement else b""
            case _:
                return NOT_NOW
        return b""

    def written(self):
        """The number of each parameter that has been sent."""
        runs = [data for register, data in self.writes if register == 0xFA]
        return sorted(run[1] + offset for run in runs for offset in range(run[2]))


class Line(socketserver.StreamRequestHandler):
    def handle(self):
        while head := self.rfile.read(4):
            start, action, register, length = head
            data, tail = self.rfile.read(length), self.rfile.read(3)
            assert (start, tail) == (0xDD, checksum(head[2:] + data) + b"\x77")
            answer = {READ: self.server.read, WRITE: self.server.write}[action](register, data)
            status, data = (answer, b"") if isinstance(answer, int) else (0, answer)
            body = bytes([status, len(data)]) + data
            self.wfile.write(bytes([0xDD, register]) + body + checksum(body) + b"\x77")


@pytest.fixture(autouse=True)
def backups(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("CELLWIRE_PASSWORD", raising=False)
    return tmp_path / "cellwire/backups"


@pytest.fixture
def board():
    with Board() as board:
        threading.Thread(target=board.serve_forever, args=[0.02], daemon=True).start()
        yield board
        board.shutdown()


@pytest.fixture
def set_values(cellwire, board):
    """Runs `set`, and returns each change's status."""

    def run(*args, status=0):
        report = cellwire.json("set", board.link, "-p", "jbd", "--yes", *args, status=status)
        assert board.draft is None
        return {outcome["name"]: outcome["status"] for outcome in report}

    return run


def test_every_parameter_is_shown_without_a_write(cellwire, board):
    (shown,) = cellwire.json("settings", "show", board.link, "-p", "jbd")

    meanings = {name: meaning for name, (_, _, meaning) in PARAMETERS.items()}
    assert {name: shown[name] for name in PARAMETERS} == meanings
    assert board.writes == []


@pytest.mark.parametrize("has_long_acknowledgement", [False, True])
def test_only_the_named_parameters_are_written(board, set_values, has_long_acknowledgement):
    board.has_long_acknowledgement = has_long_acknowledgement
    changes = {
        "charge_undertemperature_c=-2.5": (10, 2706),
        "cell_overvoltage_v=3.6": (20, 3600),
        "cell_overvoltage_release_v=3.45": (21, 3450),
        "discharge_overcurrent_a=150": (25, 65536 - 15000),
        "balancing=off": (29, 0x0A82),
        "cell_overvoltage_delay_s=5": (51, 5),
        "rated_charge_voltage_v=14.2": (117, 142),
    }
    expected = board.saved.copy()
    for number, word in changes.values():
        expected[number] = word

    assert list(set_values(*changes).values()) == ["confirmed"] * len(changes)

    assert board.saved == expected
    assert board.written() == [number for number, _ in changes.values()]
    assert (0xFA, bytes.fromhex("0014 02 0E10 0D7A")) in board.writes


def test_a_restore_brings_back_all_but_the_boards_own(cellwire, board, tmp_path):
    file, expected = tmp_path / "backup.toml", board.saved.copy()
    cellwire("settings", "backup", board.link, "-p", "jbd", file)
    # Parameter 7 counts cycles, and 112 is the learnt capacity.
    drifted = [*range(5), *range(7, 29), *range(32, 40), *range(43, 56), *range(104, 123)]
    for number in drifted:
        board.saved[number] += 1
    expected[7], expected[112] = board.saved[7], board.saved[112]

    cellwire("settings", "restore", board.link, "-p", "jbd", file, "--yes")

    assert board.saved == expected
    assert board.written() == [number for number in drifted if number not in (7, 112)]


def test_another_board_keeps_its_calibration(cellwire, board, tmp_path):
    file = tmp_path / "backup.toml"
    cellwire("settings", "backup", board.link, "-p", "jbd", file)
    board.saved[6], board.saved[20], board.saved[28] = 778, 3600, 5

    run = cellwire("settings", "restore", board.link, "-p", "jbd", file, "--yes")

    assert board.written() == [20]
    assert "shunt_mohm" in run.stderr


def test_large_units_count_in_hundreds(cellwire, board, set_values):
    board.saved[29] |= 1 << 12

    set_values("design_ah=840", "discharge_overcurrent_a=400")

    assert (board.saved[0], board.saved[25]) == (8400, 65536 - 4000)
    (shown,) = cellwire.json("settings", "show", board.link, "-p", "jbd")
    assert (shown["charge_overcurrent_a"], shown["shunt_mohm"]) == (1100, 0.03)


def test_an_acknowledgement_alone_is_no_success(board, set_values):
    board.ignored, counters = {20}, board.counters

    report = set_values("cell_overvoltage_v=3.6", "led_time_s=5", status=1)

    assert report == {"cell_overvoltage_v": "not_taken", "led_time_s": "not_sent"}
    assert board.counters == counters


def test_the_backup_keeps_the_counters_that_saving_clears(cellwire, board, set_values, backups):
    history = cellwire.json("history", board.link, "-p", "jbd")
    assert history[3] == {"counter": "cell_overvoltage", "count": 4}
    assert [row["count"] for row in history] == board.counters

    set_values("led_time_s=5")

    (backup,) = backups.iterdir()
    assert board.counters == [0] * 12
    assert all(f"{row['counter']}: {row['count']}\n" in backup.read_text() for row in history)


@pytest.mark.parametrize("stored", [[9, 0, 2, 7, 1, 4], list(b"902714")], ids=["digits", "ascii"])
def test_the_password_opens_the_board_in_either_form(board, set_values, stored):
    board.password = stored

    assert set_values("led_time_s=5", "--password", "902714") == {"led_time_s": "confirmed"}

    assert board.saved[33] == 5


@pytest.mark.parametrize("args", [[], ["--password", "902715"]], ids=["none", "wrong"])
def test_a_locked_board_is_left_alone(cellwire, board, args):
    board.password = [9, 0, 2, 7, 1, 4]

    run = cellwire("set", board.link, "-p", "jbd", "led_time_s=5", "--yes", *args, status=1)

    assert "password" in run.stderr
    assert "902715" not in run.stdout + run.stderr
    assert {register for register, _ in board.writes} <= {0x00, 0x01, 0x06}
    assert board.counters == list(range(1, 13))
