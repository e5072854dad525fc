//! The 48NPFC document: its one example, its register table, and what it leaves open.

use crate::support::*;
use cellwire_proto::host::{Direction, Failure, Scan, SerialHost};
use cellwire_proto::modbus::{Exception, Reply, Request};
use cellwire_proto::npfc::{Host, Registers, register};
use cellwire_proto::{
    Centipercent, DateTime, Decicelsius, Error, MilliampHours, Milliamps, Millivolts,
};

/// Registers 0x01 to 0x31 of a pack with 15 cells and four probes.
pub fn live() -> Vec<u8> {
    let mut words = vec![0xFB2E, 3314, 3300, 4961, 2991, 2961, 0b101, 40_000, 50_000, 80, 97, 321];
    words.extend([4955, 0, 0, 0, 0, 0x0017, 0x3B3A, 0x0018, 0x021D, 0x0403, 0, 0, 7, 8, 9]);
    words.extend([2961, 2971, 2981, 2991, 0, 0]);
    words.extend((3300..3315).chain([0]));
    assert_eq!(words.len(), 0x31);
    be_words(&words)
}

/// Registers 0x3C to 0x4F.
pub const IDENTITY: &[u8; 40] = b"ACMEBAR4567890123\0\0\0\0\0\0\x0023070042V\x01.\x0AH\x02S\x13";

fn exception(code: u8) -> Vec<u8> {
    modbus_frame(&[1, 0x83, code])
}

fn live_exchange() -> (Vec<u8>, Vec<u8>) {
    (modbus_read(1, 0x31), modbus_registers(&live()))
}

#[test]
fn the_example() {
    let (request, reply) = (hex("01 03 00 04 00 01 C5 CB"), hex("01 03 02 13 88 B5 12"));
    let (read, registers) = (Request::Read { start: 4, count: 1 }, Reply::Registers(&[0x13, 0x88]));
    assert_eq!(Request::parse(&request), Ok((1, read)));
    assert_eq!(*read.emit(1).unwrap(), request);
    assert_eq!(Reply::parse(&reply), Ok((1, registers)));
    assert_eq!(*registers.emit(1).unwrap(), reply);

    let asked = observe::<Host>(&request, None).unwrap();
    assert_eq!((asked.direction, asked.message), (Direction::Request, "read"));
    assert_eq!([vendor(&asked.values, "register"), vendor(&asked.values, "count")], ["4", "1"]);
    let reading = reading_of::<Host>(&reply, Some(&request));
    assert_eq!((reading.voltage, reading.address), (Some(Millivolts(50_000)), Some(1)));
    assert_eq!((reading.current, reading.cells, reading.alarms), (None, None, None));
}

#[test]
fn a_reply_means_nothing_without_its_request() {
    let reply = modbus_registers(&[0x13, 0x88]);
    let to_another_pack = modbus_frame(&hex("02 03 0004 0001"));
    for pending in [None, Some(modbus_read(4, 2)), Some(to_another_pack)] {
        assert_eq!(observe::<Host>(&reply, pending.as_deref()), Err(Error::Unpaired));
    }
}

#[test]
fn a_damaged_reply_of_one_register_is_not_half_a_request() {
    let damaged = hex("01 03 02 13 88 B5 13");
    let error = Error::Checksum { found: 0x13B5, computed: 0x12B5 };
    for pending in [None, Some(&modbus_read(4, 1)[..])] {
        assert_eq!(Host::FRAMING.scan(&damaged, pending), Scan::Damaged { length: 7, error });
    }
    // A read from 0x0213 starts with the same four bytes.
    let request = modbus_read(0x0213, 1);
    assert_eq!(Host::FRAMING.scan(&request[..7], None), Scan::Incomplete);
    let found = Scan::Frame { length: 8, direction: Direction::Request };
    assert_eq!(Host::FRAMING.scan(&request, None), found);
}

#[test]
fn every_live_register() {
    let reading = npfc_reading(1, &live());
    assert_eq!(reading.current, Some(Milliamps(-12_340)));
    assert_eq!(reading.voltage, Some(Millivolts(49_610)));
    assert_eq!(cells(&reading), Vec::from_iter(3300..3315));
    assert_eq!(extremes(&reading), [(3314, Some(15)), (3300, Some(1))]);
    assert_eq!(probes(&reading.temperatures), [230, 240, 250, 260]);
    assert_eq!(reading.temperature_max, Some(Decicelsius(260)));
    assert_eq!(reading.temperature_min, Some(Decicelsius(230)));
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(false), Some(true)));
    assert_eq!(reading.remaining, Some(MilliampHours(400_000)));
    assert_eq!((reading.full, reading.design), (Some(MilliampHours(500_000)), None));
    assert_eq!((reading.soc, reading.soh), (Some(Centipercent(8_000)), Some(Centipercent(9_700))));
    assert_eq!(reading.cycles, Some(321));
    assert!(alarms(&reading).is_empty());
    for (key, value) in [
        ("pack_voltage_v", "49.55"),
        ("absent_probes", "5 6"),
        ("clock", "2024-02-29T23:59:58"),
        ("parallel_mode", "parallel_complete"),
        ("parallel_number", "3"),
        ("control_1", "7"),
        ("control_2", "8"),
        ("control_3", "9"),
    ] {
        assert_eq!(vendor(&reading, key), value, "{key}");
    }
}

#[test]
fn an_empty_last_slot_is_a_dead_cell_when_the_rest_do_not_add_up() {
    let mut data = live();
    data[6..8].copy_from_slice(&5290_u16.to_be_bytes());
    assert_eq!(cells(&npfc_reading(1, &data))[14..], [3314, 0]);
}

#[test]
fn an_empty_slot_between_cells_stays() {
    let mut data = live();
    data[6..8].copy_from_slice(&4631_u16.to_be_bytes());
    data[68..70].fill(0);
    let cells = cells(&npfc_reading(1, &data));
    assert_eq!((cells.len(), &cells[..3]), (15, &[3300, 0, 3302][..]));
}

#[test]
fn cells_and_probes_from_the_middle_keep_their_numbers() {
    let reading = npfc_reading(0x24, &be_words(&[3333, 3344]));
    assert_eq!([vendor(&reading, "cell_3_v"), vendor(&reading, "cell_4_v")], ["3.333", "3.344"]);
    assert_eq!((reading.cells, reading.cell_max), (None, None));
    assert_eq!(vendor(&npfc_reading(0x1D, &be_words(&[2631])), "temperature_2_c"), "-10.0");
}

#[test]
fn impossible_values_are_kept_raw() {
    let reading = npfc_reading(0x0A, &be_words(&[101, 0xFFFF]));
    assert_eq!((reading.soc, reading.soh), (None, None));
    assert_eq!([vendor(&reading, "soc_raw"), vendor(&reading, "soh_raw")], ["00 65", "FF FF"]);
    let unset = npfc_reading(0x12, &[0; 8]);
    assert_eq!(vendor(&unset, "clock"), "-");
    assert_eq!(vendor(&unset, "clock_raw"), "00 00 00 00 00 00 00 00");
}

#[test]
fn parallel_modes() {
    let names =
        "idle waiting charge_initialising charge_waiting parallel_complete precharge error error -";
    for (mode, name) in (0..).zip(names.split(' ')) {
        assert_eq!(vendor(&npfc_reading(0x16, &[mode, 1]), "parallel_mode"), name);
    }
    assert_eq!(vendor(&npfc_reading(0x16, &[8, 1]), "parallel_mode_raw"), "8");
}

#[test]
fn identity() {
    let reading = npfc_reading(0x3C, IDENTITY);
    assert_eq!(
        Vec::from_iter(reading.info.iter()),
        [
            ("manufacturer", "ACME"),
            ("hardware", "H02"),
            ("firmware", "V01.0A"),
            ("serial", "0042"),
            ("manufactured", "2023-W07"),
        ]
    );
    assert_eq!(vendor(&reading, "barcode"), "BAR4567890123");
    assert_eq!(vendor(&reading, "sub_firmware"), "S13");
    assert_eq!(npfc_reading(0x3C, &[0; 40]).info.iter().count(), 0);
}

#[test]
fn a_write_of_the_clock() {
    let mut registers = Registers::default();
    registers.set(register::CLOCK, DateTime::new((2026, 3, 1), (10, 20, 30)).unwrap()).unwrap();
    let write = Request::Write { start: 0x12, data: registers.read(0x12, 4).unwrap() };
    let request = modbus_frame(&hex("01 10 0012 0004 08 00 0A 14 1E 00 1A 03 01"));
    assert_eq!(*write.emit(1).unwrap(), request);
    let asked = observe::<Host>(&request, None).unwrap();
    assert_eq!((asked.direction, asked.message), (Direction::Request, "write"));
    assert_eq!(vendor(&asked.values, "clock"), "2026-03-01T10:20:30");

    let reply = modbus_frame(&hex("01 10 0012 0004"));
    assert_eq!(Reply::parse(&reply), Ok((1, Reply::Written { start: 0x12, count: 4 })));
    assert!(Host::FRAMING.answers(&request, &reply));
    assert!(!Host::FRAMING.answers(&request, &modbus_frame(&hex("01 10 0013 0004"))));
    let too_early = DateTime::new((1999, 1, 1), (0, 0, 0)).unwrap();
    assert_eq!(registers.set(register::CLOCK, too_early), Err(Error::Range("year")));
}

#[test]
fn exceptions_1_to_4() {
    for (code, named, reason) in [
        (1, Exception::FUNCTION, "function not supported"),
        (2, Exception::REGISTER, "register not supported"),
        (3, Exception::RANGE, "register count or value out of range"),
        (4, Exception::DEVICE, "device error, or a damaged request"),
    ] {
        let (frame, reply) = (exception(code), Reply::Exception { function: 3, exception: named });
        assert_eq!(Reply::parse(&frame), Ok((1, reply)));
        assert_eq!(*reply.emit(1).unwrap(), frame);
        let record = observe::<Host>(&frame, None).unwrap();
        assert_eq!((record.message, &*vendor(&record.values, "reason")), ("exception", reason));

        let refusal = || (modbus_read(1, 0x31), exception(code));
        let outcome = match code {
            4 => poll(&mut Host::new(None), [refusal(), refusal()]),
            _ => poll(&mut Host::new(None), [refusal()]),
        };
        assert_eq!(outcome, Err(Failure::Refused { code, reason }));
    }
}

#[test]
fn a_poll_avoids_the_reserved_registers_and_reads_identity_once() {
    let mut host = Host::new(None);
    let identity = (modbus_read(0x3C, 20), modbus_registers(IDENTITY));
    let first = poll(&mut host, [live_exchange(), identity]).unwrap();
    assert_eq!(first.info.serial.as_deref(), Some("0042"));
    let line_noise = (modbus_read(1, 0x31), exception(4));
    assert_eq!(poll(&mut host, [line_noise, live_exchange()]), Ok(first));
}

#[test]
fn a_board_with_a_short_barcode_is_read_around_the_gap() {
    for code in [2, 3] {
        let script = [
            live_exchange(),
            (modbus_read(0x3C, 20), exception(code)),
            (modbus_read(0x3C, 7), modbus_registers(&IDENTITY[..14])),
            (modbus_read(0x48, 8), modbus_registers(&IDENTITY[24..])),
        ];
        let reading = poll(&mut Host::new(None), script).unwrap();
        assert_eq!(vendor(&reading, "barcode"), "BAR4567890");
        assert_eq!(reading.info.firmware.as_deref(), Some("V01.0A"));
    }
}

#[test]
fn a_board_that_keeps_its_identity_to_itself_is_still_read() {
    let script = [live_exchange(), (modbus_read(0x3C, 20), vec![])];
    assert_eq!(poll(&mut Host::new(None), script), Ok(npfc_reading(1, &live())));
}

#[test]
fn the_cells_before_an_impossible_one_are_not_the_pack() {
    let mut cells = [3300; 16];
    cells[4] = 0xFFFF;
    let reading = npfc_reading(0x22, &be_words(&cells));
    assert_eq!(reading.cells, None);
    for key in ["cell_1_v", "cell_16_v", "impossible_cell_raw"] {
        assert!(reading.vendor.get(key).is_some(), "{key}");
    }
}

#[test]
fn another_makes_passcode_is_neither_shown_nor_asked_for() {
    use cellwire_proto::host::{Operator, Record};
    let (mut host, mut record) = (Host::new(Some(0xD2)), Record::default());
    let request = modbus_frame(&hex("D2 03 00C9 0003"));
    let reply = modbus_frame(&hex("D2 03 06 313233343536"));
    host.observe(&reply, Some(&request), &mut record).unwrap();
    assert_eq!(record.values.vendor.get("data"), None);
    assert!(host.raw_read(0xC9, &[3]).is_err() && host.raw_read(0x22, &[3]).is_ok());
}

#[test]
fn every_modbus_address_is_usual_and_only_dalys_are_guarded() {
    use cellwire_proto::host::Operator;
    assert_eq!(Host::PROFILE.usual_addresses, Some(1..=247));
    let guarded =
        (1..=247).filter(|&address| Host::new(Some(address)).raw_read(0xC9, &[3]).is_err());
    assert_eq!(Vec::from_iter(guarded), [0x51, 0x81, 0xD2]);
}
