"""python-pylontech reads our simulator, and sees what `cellwire read` sees."""

from contextlib import contextmanager

import pytest
from pylontech import Pylontech

from support import part


@contextmanager
def peer(board):
    """It waits for a line feed that never comes, so each question takes its whole time-out."""
    host = Pylontech(board.path)
    with host.s:
        yield host


def state(module):
    """A module as the peer has parsed it, under Cellwire's keys."""
    return {
        "voltage_v": module.Voltage,
        "current_a": module.Current,
        "cells_v": list(module.CellVoltages),
        "temperatures_c": list(module.GroupedCellsTemperatures),
        "remaining_ah": module.RemainingCapacity,
        "full_ah": module.TotalCapacity,
        "cycles": module.CycleNumber,
        "vendor": {"board_temperature_c": module.AverageBMSTemperature},
    }


@pytest.mark.parametrize(("variant", "scenario"), [("standard", "charge"), ("us2000", "discharge")])
def test_it_reads_a_stack_at_once_and_a_module_alone(cellwire, simulate, variant, scenario):
    addresses = [word for address in "234" for word in ("--address", address)]
    board = simulate("pylontech", "--variant", variant, "--scenario", scenario, *addresses)
    with peer(board) as host:
        modules = [state(module) for module in host.get_values().Module]
        assert state(host.get_values_single(3)) == modules[1]
    for address, module in zip((2, 3, 4), modules, strict=True):
        assert part(cellwire.read(board.link, "pylontech", "-a", address), module) == module


def test_it_reads_the_identity_and_the_limits(cellwire, simulate):
    board = simulate("pylontech")
    with peer(board) as host:
        product, limits = host.get_manufacturer_info(), host.get_management_info(2)
        serial = host.get_module_serial_number(2).ModuleSerialNumber
    expected = {
        "info": {
            "model": product.DeviceName.decode().strip(),
            "manufacturer": product.ManufacturerName.decode().rstrip("-"),
            "firmware": "{}.{}".format(*product.SoftwareVersion),
        },
        "vendor": {
            "charge_voltage_limit_v": limits.ChargeVoltageLimit,
            "discharge_voltage_limit_v": limits.DischargeVoltageLimit,
            "charge_current_limit_a": limits.ChargeCurrentLimit,
            "discharge_current_limit_a": -limits.DischargeCurrentLimit,
            "requests": ["discharge_allowed", "charge_allowed"],
        },
    }
    (info,) = cellwire.json("info", board.link, "-p", "pylontech")
    assert info["serial"] == serial.decode()
    assert part(cellwire.read(board.link, "pylontech"), expected) == expected
    assert (limits.status.ChargeEnable, limits.status.DischargeEnable) == (True, True)


def test_it_reads_the_settings(cellwire, simulate):
    board = simulate("pylontech")
    with peer(board) as host:
        parameters = host.get_system_parameters()
    expected = {
        "cell_overvoltage_v": parameters.CellHighVoltageLimit,
        "cell_undervoltage_warning_v": parameters.CellLowVoltageLimit,
        "cell_undervoltage_v": parameters.CellUnderVoltageLimit,
        "pack_overvoltage_v": parameters.ModuleHighVoltageLimit,
        "pack_undervoltage_warning_v": parameters.ModuleLowVoltageLimit,
        "pack_undervoltage_v": parameters.ModuleUnderVoltageLimit,
        "charge_overcurrent_a": parameters.ChargeCurrentLimit,
        "discharge_overcurrent_a": -parameters.DischargeCurrentLimit,
        "charge_overtemperature_c": parameters.ChargeHighTemperatureLimit,
        "charge_undertemperature_c": parameters.ChargeLowTemperatureLimit,
        "discharge_overtemperature_c": parameters.DischargeHighTemperatureLimit,
        "discharge_undertemperature_c": parameters.DischargeLowTemperatureLimit,
    }
    (shown,) = cellwire.json("settings", "show", board.link, "-p", "pylontech")
    assert shown == expected
