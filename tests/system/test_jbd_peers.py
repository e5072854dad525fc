"""Two independent JBD hosts read our simulator, and see what `cellwire read` sees."""

import json
import subprocess
import sys

import pytest
import serial
from bmstools.jbd import JBD

from support import PATIENCE_S, alarms, part

# bmstools' names for the protection bits.
PROTECTIONS = {
    "covp_err": "cell_overvoltage",
    "cuvp_err": "cell_undervoltage",
    "povp_err": "pack_overvoltage",
    "puvp_err": "pack_undervoltage",
    "chgot_err": "charge_overtemperature",
    "chgut_err": "charge_undertemperature",
    "dsgot_err": "discharge_overtemperature",
    "dsgut_err": "discharge_undertemperature",
    "chgoc_err": "charge_overcurrent",
    "dsgoc_err": "discharge_overcurrent",
    "sc_err": "short_circuit",
    "afe_err": "front_end_fault",
    "software_err": "fet_held_off",
}


def bmstools(board):
    return JBD(serial.Serial(board.path, 9600), timeout=5)


def read_with_bmstools(board):
    """The board's state under Cellwire's keys, and the kinds of its tripped protections."""
    basic, cells, device = bmstools(board).readInfo()
    state = {
        "voltage_v": basic["pack_mv"] / 1000,
        "current_a": basic["pack_ma"] / 1000,
        "soc_pct": basic["cap_pct"],
        "remaining_ah": basic["cur_cap"] / 1000,
        "design_ah": basic["full_cap"] / 1000,
        "cycles": basic["cycle_cnt"],
        "cells_v": [cells[f"cell{index}_mv"] / 1000 for index in range(basic["cell_cnt"])],
        "balancing": [index + 1 for index in range(32) if basic[f"bal{index}"]],
        "temperatures_c": [round(basic[f"ntc{index}"], 1) for index in range(basic["ntc_cnt"])],
        "charge_fet": basic["chg_fet_en"],
        "discharge_fet": basic["dsg_fet_en"],
        "info": {
            "model": device["device_name"],
            "manufactured": "{year}-{month:02}-{day:02}".format(**basic),
        },
    }
    return state, {kind for name, kind in PROTECTIONS.items() if basic[name]}


@pytest.mark.parametrize("variant", ["classic", "modern"])
@pytest.mark.parametrize("cells", [1, 4, 17, 32])
def test_bmstools_reads_a_discharging_pack(cellwire, simulate, variant, cells):
    board = simulate("jbd", "--variant", variant, "--cells", cells, "--scenario", "discharge")
    theirs, tripped = read_with_bmstools(board)

    assert part(cellwire.read(board.link, "jbd"), theirs) == theirs
    assert (theirs["current_a"], theirs["soc_pct"], theirs["design_ah"]) == (-18, 72, 100)
    assert len(theirs["cells_v"]) == cells
    assert theirs["voltage_v"] == pytest.approx(sum(theirs["cells_v"]), abs=0.01)
    assert not tripped


@pytest.mark.parametrize(("seed", "word"), [(1, range(1, 17)), (2, range(17, 33))])
def test_bmstools_sees_the_same_cell_balancing_in_either_word(cellwire, simulate, seed, word):
    board = simulate("jbd", "--cells", 32, "--scenario", "balancing", "--seed", seed)
    theirs, _ = read_with_bmstools(board)

    assert part(cellwire.read(board.link, "jbd"), theirs) == theirs
    (cell,) = theirs["balancing"]
    assert cell in word
    assert theirs["cells_v"][cell - 1] == max(theirs["cells_v"])


@pytest.mark.parametrize(
    ("scenario", "kind", "open_fet"),
    [
        ("overvoltage", "cell_overvoltage", "charge_fet"),
        ("undervoltage", "cell_undervoltage", "discharge_fet"),
        ("overcurrent", "discharge_overcurrent", "discharge_fet"),
        ("hot", "discharge_overtemperature", "discharge_fet"),
        ("cold", "charge_undertemperature", "charge_fet"),
    ],
)
def test_bmstools_names_the_same_protections(cellwire, simulate, scenario, kind, open_fet):
    board = simulate("jbd", "--scenario", scenario)
    theirs, tripped = read_with_bmstools(board)
    ours = cellwire.read(board.link, "jbd")

    assert part(ours, theirs) == theirs
    assert alarms(ours) == dict.fromkeys(tripped, "critical")
    assert kind in tripped
    assert theirs[open_fet] is False


@pytest.mark.parametrize(("charge", "discharge"), [(False, True), (True, False), (False, False)])
def test_bmstools_holds_fets_off_and_releases_them(cellwire, simulate, charge, discharge):
    board = simulate("jbd")

    bmstools(board).chgDsgEnable(charge, discharge)
    held = cellwire.read(board.link, "jbd")
    assert (held["charge_fet"], held["discharge_fet"]) == (charge, discharge)
    assert alarms(held) == {"fet_held_off": "notice"}

    bmstools(board).chgDsgEnable(True, True)
    released = cellwire.read(board.link, "jbd")
    assert (released["charge_fet"], released["discharge_fet"]) == (True, True)
    assert alarms(released) == {}


def read_with_mppsolar(board):
    # It chooses the kind of device by the program's name.
    main = "import mppsolar, sys; sys.argv[0] = 'mppsolar'; mppsolar.main()"
    program = [sys.executable, "-c", main]
    port = ["--port", board.path, "--porttype", "serial", "--baud", "9600"]
    command = [*program, *port, "--protocol", "JK232", "-c", "getBalancerData", "-o", "json"]
    return json.loads(subprocess.check_output(command, timeout=PATIENCE_S))


# mppsolar asks with DD A5 03 00 00 03 77: it does not negate the sum, where the vendor's document
# has FF FD. Only the simulator's `lax` board answers that.
def test_the_simulator_ignores_mppsolars_wrong_checksum(cellwire, simulate):
    board = simulate("jbd", "--cells", 8)

    assert list(read_with_mppsolar(board)) == ["error"]
    assert cellwire.read(board.link, "jbd")["soc_pct"] == 72


# mppsolar stops reading at a byte 0x0D, so these packs are ones whose reply has none.
@pytest.mark.parametrize(("scenario", "amps"), [("discharge", -18), ("balancing", 0.1)])
def test_mppsolar_reads_basic_info(cellwire, simulate, scenario, amps):
    board = simulate("jbd", "--variant", "lax", "--cells", 8, "--scenario", scenario)
    values = read_with_mppsolar(board)
    theirs = {
        "voltage_v": values["total_battery_voltage"],
        "current_a": values["total_current"],
        "remaining_ah": values["remaining_capacity"],
        "design_ah": values["nominal_capacity"],
        "cycles": values["cycles"],
        "soc_pct": values["remaining_battery"],
        "temperatures_c": [values["ntc_1"], values["ntc_2"]],
    }

    assert part(cellwire.read(board.link, "jbd"), theirs) == theirs
    assert (theirs["current_a"], values["number_of_battery_strings"]) == (amps, 8)
    assert values["end_byte"] == "77"
