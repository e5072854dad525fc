//! A failed sense wire or probe costs its own value, and never the state and the alarms.

use crate::support::*;
use crate::tilde::{block, codes, frame};
use cellwire_proto::host::{Record, SerialHost};
use cellwire_proto::{
    Error, Reading, daly, daly_modbus, jbd, jk_uart, jk02, narada, pace, seplos, tianpower, tongzhu,
};

/// The second cell reads 7.5 V.
const CELLS: [u16; 4] = [3300, 7500, 3301, 3302];

fn assert_has_no_cells(reading: &Reading) {
    assert_eq!((&reading.cells, reading.cell_max, reading.cell_min), (&None, None, None));
    assert_eq!(vendor(reading, "impossible_cells"), "2");
    assert_eq!(vendor(reading, "cells_raw"), "0C E4 1D 4C 0C E5 0C E6");
}

fn poll_jbd(state: &[u8], cells: &[u16]) -> Reading {
    let reading = poll_board(&mut jbd::Host::new(None), |request| match request[2] {
        3 => jbd_frame(3, 0, state),
        4 => jbd_frame(4, 0, &be_words(cells)),
        _ => Vec::new(),
    });
    reading.unwrap()
}

/// 13.2 V, with the cell overvoltage protection tripped.
fn tripped_jbd() -> Vec<u8> {
    let mut state = jbd_state();
    state[17] = 1;
    state
}

#[test]
fn jbd_keeps_its_state_and_alarms_beside_a_cell_above_seven_volts() {
    let reading = poll_jbd(&tripped_jbd(), &CELLS);
    assert_has_no_cells(&reading);
    assert_eq!(reading.voltage.unwrap().0, 13_200);
    assert_eq!(alarms(&reading), ["critical cell_overvoltage"]);
}

#[test]
fn jbd_keeps_its_state_and_alarms_with_more_probes_than_the_frame_holds() {
    for count in [2, 40, 255] {
        let mut state = tripped_jbd();
        state[22] = count;
        let reading = poll_jbd(&state, &[3300; 4]);
        assert_eq!((reading.voltage.unwrap().0, cells(&reading).len()), (13_200, 4));
        assert_eq!(alarms(&reading), ["critical cell_overvoltage"]);
        assert_eq!(vendor(&reading, "probe_count_raw"), count.to_string());
        assert_eq!(reading.temperatures, None);
        let frame = jbd_frame(3, 0, &state);
        assert_eq!(*jbd::Reply::parse(&frame).unwrap().emit().unwrap(), frame);
    }
}

#[test]
fn another_registers_payload_is_still_neither_state_nor_cells() {
    for payload in [be_words(&[0x0D10; 12]), b"SP04S034-0000000000000001".into()] {
        assert_eq!(jbd::Reply::parse(&jbd_frame(3, 0, &payload)), Err(Error::Length));
    }
    let state = jbd_frame(4, 0, &[jbd_state(), vec![0]].concat());
    assert_eq!(jbd::Reply::parse(&state), Err(Error::Implausible("cell voltage")));
}

#[test]
fn every_other_protocol_keeps_its_state_beside_such_a_cell() {
    let (big, little) = (be_words(&CELLS), CELLS.map(u16::to_le_bytes).concat());

    let data = [&[0, 1, 4], &big[..], &hex("00 0000 3390 1450 03 28A0 0009 2710")].concat();
    let of_pace = reading_of::<pace::Host>(&frame([0x25, 1, 0x46, 0], &data), None);

    let data = [&hex("00000000 0000 04"), &little[..], &hex("00 01 14 00 0700 6400 2C01 C0")];
    let of_tongzhu = reading_of::<tongzhu::Host>(&tongzhu_frame(0x12, &data.concat()), None);
    assert_eq!(of_tongzhu.voltage, None, "it is the sum of the cells");

    let of_jk02 = reading_of::<jk02::Host>(&crate::jk02::wide(&[(6, &little)]), None);

    let data = hex("79 0C 01 0CE4 02 1D4C 03 0CE5 04 0CE6 85 32");
    let reply = jk_uart::Reply::All(jk_uart::Registers::new(&data).unwrap()).emit().unwrap();
    let of_jk_uart = reading_of::<jk_uart::Host>(&reply, None);

    let payload = &[&[1, 4], &big[..], &hex("03 01 1388")].concat();
    let reply = tianpower::Packet { start: 0x7E, address: 1, command: 1, payload };
    let of_tianpower = reading_of::<tianpower::Host>(&reply.emit().unwrap(), None);

    let of_narada = narada_reading(&[(0x1007, &[5000]), (0x100C, &[4]), (0x100D, &CELLS)]);

    let of_daly_modbus = daly_modbus_reading(&[(0, &CELLS), (0x2B, &[7500])]);

    let mut host = daly::Host::new(None);
    let ask =
        |command, data| (crate::daly::frame(0x40, command, &[]), crate::daly::reply(command, data));
    let mut cells = ask(0x95, "01 0CE4 1D4C 0CE5");
    cells.1.extend(crate::daly::reply(0x95, "02 0CE6"));
    let script = [
        ask(0x94, "04 FF"),
        ask(0x90, "0084 0000 7530 0100"),
        ask(0x93, "00 01 01"),
        ask(0x98, ""),
        cells,
        ask(0x97, ""),
    ];
    let of_daly = poll(&mut host, script).unwrap();
    assert_eq!(of_daly.temperatures, None);

    for reading in
        [of_pace, of_tongzhu, of_jk02, of_jk_uart, of_tianpower, of_narada, of_daly_modbus, of_daly]
    {
        assert_has_no_cells(&reading);
        assert!(reading.soc.is_some(), "{}", reading.protocol);
    }
}

fn daly_modbus_reading(changes: &[(u16, &[u16])]) -> Reading {
    let memory = [crate::daly_modbus::D2, changes].concat();
    let (request, reply) = crate::daly_modbus::exchange(0xD2, 0, 62, &memory);
    reading_of::<daly_modbus::Host>(&reply, Some(&request))
}

fn narada_reading(registers: &[(usize, &[u16])]) -> Reading {
    let mut words = [0; 51];
    for (first, values) in registers {
        words[first - 0x0FFF..][..values.len()].copy_from_slice(values);
    }
    let request = modbus_frame(&hex("27 04 0FFF 0033"));
    let reply = modbus_frame(&[&[39, 4, 102], &be_words(&words)[..]].concat());
    reading_of::<narada::Host>(&reply, Some(&request))
}

#[test]
fn modbus_packs_keep_their_state_with_more_probes_than_registers() {
    let of_narada = narada_reading(&[(0x1007, &[5000]), (0x101D, &[17])]);
    for reading in [of_narada, daly_modbus_reading(&[(0x32, &[17])])] {
        assert_eq!(vendor(&reading, "probe_count_raw"), "17");
        assert!(reading.temperatures.is_none() && reading.soc.is_some());
    }
}

fn seplos_reading(probes: [u16; 6], faults: u8) -> Reading {
    let tail = "04D2 14A0 1450 0A 28A0 01F5 2710 0009 03D4 149F 0000 0000 0000 0000";
    let measurements = frame([0x20, 0, 0x46, 0], &[vec![0, 1], block(16, &probes, tail)].concat());
    let mut bits = [0; 20];
    bits[0] = faults;
    let mut host = seplos::Host::new(None);
    for reply in [measurements, crate::seplos::status(0, &bits)] {
        host.observe(&reply, None, &mut Record::default()).unwrap();
    }
    host.reading().unwrap()
}

#[test]
fn an_open_seplos_probe_is_not_the_coldest() {
    // 2231 is -50.0 °C.
    let reading = seplos_reading([2981, 2231, 2983, 2971, 2231, 2231], 0x02);
    assert_eq!(probes(&reading.temperatures), [250, 252, 240]);
    assert_eq!(reading.temperature_min.unwrap().0, 240);
    assert_eq!(vendor(&reading, "absent_probes"), "2");
    assert_eq!((reading.ambient_temperature, &reading.mosfet_temperatures), (None, &None));
    assert_eq!(alarms(&reading), ["critical temperature_probe_fault"]);

    let unplugged = seplos_reading([2231; 6], 0x02);
    assert_eq!((unplugged.temperature_min, unplugged.temperature_max), (None, None));
    let frozen = seplos_reading([2231, 2251, 2241, 2241, 2231, 2261], 0);
    assert_eq!(probes(&frozen.temperatures), [-500, -480, -490, -490]);
}

#[test]
fn other_protocols_leave_out_the_end_of_the_range_while_they_report_a_failed_probe() {
    let mut host = pace::Host::new(None);
    let measurements = block(16, &[0, 2980, 2330], "0000 CE40 1450 03 28A0 0009 2710");
    for data in [measurements, codes(16, 3, &hex("000000 0000 00 00 04 0000 0000"))] {
        let reply = frame([0x25, 1, 0x46, 0], &[vec![0, 1], data].concat());
        host.observe(&reply, None, &mut Record::default()).unwrap();
    }
    let of_pace = host.reading().unwrap();
    assert_eq!(vendor(&of_pace, "absent_probes"), "1 3");

    let payload = &hex("05 02 0000 004B 06 02 0001 0000");
    let reply = tianpower::Packet { start: 0x7E, address: 1, command: 1, payload };
    let of_tianpower = reading_of::<tianpower::Host>(&reply.emit().unwrap(), None);

    let data = hex("00020000 0000 01 E40C 00 02 D8 19 00 0700 6400 2C01 C0");
    let of_tongzhu = reading_of::<tongzhu::Host>(&tongzhu_frame(0x12, &data), None);

    let status = usize::from(narada::register::STATUS);
    let of_narada = narada_reading(&[(status, &[2]), (0x101D, &[2, 0, 650])]);

    for reading in [of_pace, of_tianpower, of_tongzhu, of_narada] {
        assert_eq!(probes(&reading.temperatures), [250], "{}", reading.protocol);
        assert_eq!(reading.temperature_min.unwrap().0, 250);
    }
}
