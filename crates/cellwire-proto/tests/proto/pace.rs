//! Pace boards, alone and in stacks.

use crate::support::{alarms, observe, poll, probes, reading_of, vendor};
use crate::tilde::{block, check_bits, check_requests, codes, frame, literal};
use cellwire_proto::host::{Changes, Control, Failure, Fet, Heard, Operator, Record, SerialHost};
use cellwire_proto::pace::Host;
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts};

const PROBES: [u16; 6] = [2980, 2981, 2982, 2720, 3030, 2930];
/// -12.34 A, 52.8 V, 52 of 104 Ah, 9 cycles, rated 100 Ah.
const TAIL: &str = "FB2E CE40 1450 03 28A0 0009 2710";

fn request(address: u8, code: u8, data: &[u8]) -> Vec<u8> {
    frame([0x25, address, 0x46, code], data)
}

fn reply(address: u8, count: u8, blocks: &[Vec<u8>]) -> Vec<u8> {
    request(address, 0, &[vec![0, count], blocks.concat()].concat())
}

pub fn measurements(address: u8) -> Vec<u8> {
    reply(address, address, &[block(16, &PROBES, TAIL)])
}

pub fn status(address: u8, bits: &[u8]) -> Vec<u8> {
    reply(address, address, &[codes(16, 6, &[&[0; 3], bits].concat())])
}

/// Packs whose cycles count their place, each with `extra` after its three words.
fn stack(count: u8, extra: &str) -> Vec<u8> {
    let tail = |place: u8| format!("0000 CE40 1450 02 28A0 00{place:02X} 2710 {extra}");
    let blocks: Vec<_> = (1..=count).map(|it| block(16 - it % 2, &PROBES, &tail(it))).collect();
    reply(1, count, &blocks)
}

#[test]
fn the_requests_of_the_documents() {
    check_requests::<Host>(&[
        ("~25014642E00201FD30", "measurements"),
        ("~25004642E002FFFD06", "measurements"),
        ("~25014644E00201FD2E", "status"),
        ("~25004644E002FFFD04", "status"),
        ("~250246900000FDA4", "pack_count"),
        ("~250146C10000FD9A", "firmware"),
        ("~250146C20000FD99", "serials"),
        ("~2500469AE00200FD1E", "switch_charge"),
    ]);
}

#[test]
fn a_poll_gives_every_value_and_asks_for_identity_once() {
    let state = [
        (literal("~25014642E00201FD30"), measurements(1)),
        (literal("~25014644E00201FD2E"), status(1, &[0, 0x80, 0x24, 0, 0, 0, 0, 0, 0])),
    ];
    let [first, second] = state.clone();
    let firmware = (literal("~250146C10000FD9A"), request(1, 0, b"P16S100A-TEST-1.00 \0"));
    let serials = (literal("~250146C20000FD99"), request(1, 0, b"1812000042"));
    let mut host = Host::new(None);
    let reading = poll(&mut host, [first, second, firmware, serials]).unwrap();
    assert_eq!(poll(&mut host, state).unwrap(), reading);
    assert_eq!(
        (reading.current, reading.voltage),
        (Some(Milliamps(-12_340)), Some(Millivolts(52_800)))
    );
    let charges = [reading.remaining, reading.full, reading.design];
    assert_eq!(charges, [52_000, 104_000, 100_000].map(|it| Some(MilliampHours(it))));
    assert_eq!([reading.soc, reading.soh], [5000, 10_400].map(|it| Some(Centipercent(it))));
    assert_eq!(probes(&reading.temperatures), [250, 251, 252, -10]);
    assert_eq!(probes(&reading.mosfet_temperatures), [300]);
    assert_eq!(reading.ambient_temperature.unwrap().0, 200);
    assert_eq!((reading.charge_fet, reading.discharge_fet), (Some(false), Some(true)));
    assert_eq!((alarms(&reading).len(), vendor(&reading, "protections")), (0, "full".into()));
    assert_eq!(reading.info.firmware.as_deref(), Some("P16S100A-TEST-1.00"));
}

#[test]
fn the_count_of_words_does_not_give_the_length() {
    for (count, extra) in [("00", ""), ("02", "32"), ("09", "32 0000 0001 0000 0002 64 CE40")] {
        let tail = format!("0000 CE40 1450 {count} 28A0 0009 2710 {extra}");
        let reading = reading_of::<Host>(&reply(2, 2, &[block(16, &PROBES, &tail)]), None);
        assert_eq!((reading.design, reading.alarms), (Some(MilliampHours(100_000)), None));
    }
}

#[test]
fn each_pack_of_a_stack_takes_its_own_block() {
    for (count, extra) in [(2, ""), (3, "32"), (16, "32 0000 0001 0000 0002 64 CE40")] {
        let frame = stack(count, extra);
        let senders = Host::FRAMING.senders(&frame, None);
        assert_eq!(*senders, *(1..=count).map(Some).collect::<Vec<_>>());
        for &address in &senders {
            let mut host = Host::new(address);
            host.observe(&frame, None, &mut Record::default()).unwrap();
            let reading = host.reading().unwrap();
            assert_eq!((reading.address, reading.cycles), (address, address.map(u32::from)));
        }
    }
}

#[test]
fn a_stack_that_cannot_be_cut_is_not_read_as_one_pack() {
    let blocks = [block(16, &PROBES, TAIL), block(16, &PROBES, &format!("{TAIL} 32"))];
    let outcome = observe::<Host>(&reply(1, 2, &blocks), Some(&request(1, 0x42, &[0xFF])));
    assert_eq!(outcome, Err(Error::Layout));
}

#[test]
fn a_reply_belongs_to_the_pack_that_it_tells_of() {
    let to_zero = request(0, 0x42, &[0]);
    assert!(Host::FRAMING.answers(&to_zero, &reply(4, 0, &[block(16, &PROBES, TAIL)])));
    assert!(!Host::FRAMING.answers(&to_zero, &measurements(4)));
    assert_eq!(Host::FRAMING.senders(&measurements(4), Some(&to_zero)), [Some(4)]);
    let of_third = reply(1, 3, &[block(16, &PROBES, TAIL)]);
    assert_eq!(Host::FRAMING.senders(&of_third, Some(&request(1, 0x42, &[3]))), [Some(3)]);
}

#[test]
fn a_silent_pack_is_asked_through_the_first_and_is_never_written_to_that_way() {
    let state = |count| {
        let statuses = vec![codes(16, 6, &[0; 13]); usize::from(count)];
        [
            (request(1, 0x42, &[0xFF]), stack(3, "")),
            (request(1, 0x44, &[0xFF]), reply(1, count, &statuses)),
        ]
    };
    let ([first, second], mut host) = (state(3), Host::new(Some(3)));
    let reading = poll(&mut host, [(request(3, 0x42, &[3]), vec![]), first, second]).unwrap();
    assert_eq!((reading.address, reading.cycles), (Some(3), Some(3)));
    let mut changes = Changes::default();
    changes.charge = Some(false);
    assert!(host.command(Control::Fet(Fet::Charge), &changes).is_err());
    // The stack has changed between the two questions.
    assert_eq!(poll(&mut host, state(4)), Err(Failure::NoReply(Heard::OtherFrames)));
}

#[test]
fn zero_switches_a_fet_on_and_both_off_is_not_sent() {
    let host = Host::new(Some(0));
    let command = |fet, charge, discharge| {
        let mut changes = Changes::default();
        (changes.charge, changes.discharge) = (charge, discharge);
        host.command(Control::Fet(fet), &changes).map(|write| write.frame.to_vec())
    };
    assert_eq!(command(Fet::Charge, Some(true), None), Ok(literal("~2500469AE00200FD1E")));
    assert_eq!(command(Fet::Charge, Some(false), None), Ok(literal("~2500469AE00201FD1D")));
    assert_eq!(command(Fet::Discharge, None, Some(true)), Ok(literal("~2500469BE00200FD1D")));
    assert_eq!(command(Fet::Discharge, None, Some(false)), Ok(literal("~2500469BE00201FD1C")));
    assert!(command(Fet::Charge, Some(false), Some(false)).is_err());
    let reads: Vec<_> = (0..0x200).filter(|&code| host.raw_read(code, &[]).is_ok()).collect();
    assert_eq!(reads, [0x42, 0x44, 0x90, 0xC1, 0xC2]);
}

#[test]
fn every_status_bit() {
    let expected = "
        c:cell_overvoltage c:cell_undervoltage c:pack_overvoltage c:pack_undervoltage
        c:charge_overcurrent c:discharge_overcurrent c:short_circuit -
        c:charge_overtemperature c:discharge_overtemperature c:charge_undertemperature
        c:discharge_undertemperature c:mosfet_overtemperature c:ambient_overtemperature
        c:ambient_undertemperature -
        - - - - c:reversed_polarity - - -   - - - - - - - -
        c:charge_fet_fault c:discharge_fet_fault c:temperature_probe_fault - c:cell_fault
        c:front_end_fault - -   - - - - - - - -   - - - - - - - -
        w:cell_overvoltage w:cell_undervoltage w:pack_overvoltage w:pack_undervoltage
        w:charge_overcurrent w:discharge_overcurrent - -
        w:charge_overtemperature w:discharge_overtemperature w:charge_undertemperature
        w:discharge_undertemperature w:ambient_overtemperature w:ambient_undertemperature
        w:mosfet_overtemperature w:low_soc";
    check_bits(9, expected, |bits| reading_of::<Host>(&status(1, bits), None));
}

#[test]
fn codes_warn_and_the_disputed_balancing_stays_raw() {
    let data = crate::support::hex("04 0001 00F0 06 00000000 0200 000200 0000060000 0100 0000");
    let reading = reading_of::<Host>(&reply(1, 1, &[data]), None);
    let kinds = ["cell_undervoltage", "general", "mosfet_overtemperature", "pack_overvoltage"];
    assert_eq!(alarms(&reading), kinds.map(|kind| format!("warning {kind}")));
    let kept = ["low_cells", "troubled_cells", "high_probes", "balancing_raw"];
    assert_eq!(kept.map(|key| vendor(&reading, key)), ["2", "4", "5", "01 00"]);
    assert_eq!(reading.balancing, None);
}

#[test]
fn the_voltage_has_the_unit_that_agrees_with_the_cells() {
    use cellwire_proto::pace::Reply;
    for (cells, raw, millivolts) in [(20, 6601, 66_010), (19, 6271, 62_710), (19, 62_701, 62_701)] {
        let tail = format!("0000 {raw:04X} 1450 03 28A0 0009 2710");
        let data = [vec![0, 1], block(cells, &PROBES, &tail)].concat();
        let reading = reading_of::<Host>(&request(1, 0, &data), None);
        assert_eq!(reading.voltage, Some(Millivolts(millivolts)));
        assert_eq!(*Reply::parse(0x42, &data).unwrap().emit().unwrap(), data);
    }
}

#[test]
fn a_warning_that_has_a_bit_and_a_code_is_listed_once() {
    let data = crate::support::hex("04 00020000 00 000000 0000060000 0000 0100");
    let reading = reading_of::<Host>(&reply(1, 1, &[data]), None);
    assert_eq!(alarms(&reading), ["warning cell_overvoltage"]);
}
