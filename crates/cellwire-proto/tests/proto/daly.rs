//! Daly's `A5` frames.

use crate::support::{
    alarms, cells, extremes, hex, observe, poll, probes, reading_of, seeded, vendor,
};
use cellwire_proto::daly::{Host, Query, Reply, Request, Sender};
use cellwire_proto::host::{Changes, Control, Failure, Fet, Operator, Record, Scan, SerialHost};
use cellwire_proto::{Centipercent, Error, MilliampHours, Milliamps, Millivolts, Reading};
use proptest::collection::vec;
use proptest::prelude::*;

pub fn frame(sender: u8, command: u8, data: &[u8]) -> Vec<u8> {
    let mut frame = [&[0xA5, sender, command, 8], data].concat();
    frame.resize(12, 0);
    frame.push((frame.iter().map(|&byte| u32::from(byte)).sum::<u32>() % 256) as u8);
    frame
}

pub fn reply(command: u8, data: &str) -> Vec<u8> {
    frame(1, command, &hex(data))
}

pub fn after<'a>(frames: impl IntoIterator<Item = &'a Vec<u8>>) -> Reading {
    let mut host = Host::new(None);
    frames.into_iter().for_each(|it| host.observe(it, None, &mut Record::default()).unwrap());
    host.reading().unwrap()
}

fn read(command: u8, data: &str) -> Reading {
    reading_of::<Host>(&reply(command, data), None)
}

/// The alarm of each bit of bytes 0 to 6.
pub fn alarm_of_bit(bit: usize) -> Vec<String> {
    const PAIRS: &str = "cell_overvoltage cell_undervoltage pack_overvoltage pack_undervoltage \
        charge_overtemperature charge_undertemperature discharge_overtemperature \
        discharge_undertemperature charge_overcurrent discharge_overcurrent high_soc low_soc \
        cell_imbalance temperature_imbalance";
    const SINGLES: &str = "mosfet_overtemperature mosfet_overtemperature temperature_probe_fault \
        temperature_probe_fault charge_fet_fault discharge_fet_fault charge_fet_fault \
        discharge_fet_fault front_end_fault cell_wire_fault temperature_probe_fault board_fault \
        board_fault board_fault communication_fault internal_communication_fault \
        current_sensor_fault voltage_sensor_fault short_circuit cell_undervoltage";
    let (kind, is_warning) = match bit {
        ..32 => (PAIRS.split(' ').nth(bit / 2), bit.is_multiple_of(2)),
        _ => (SINGLES.split(' ').nth(bit - 32), matches!(bit, 32 | 33 | 43..=47)),
    };
    let severity = if is_warning { "warning" } else { "critical" };
    kind.map(|kind| format!("{severity} {kind}")).into_iter().collect()
}

#[test]
fn requests_are_the_known_bytes() {
    assert_eq!(*Host::new(None).probes().unwrap()[0], hex("A5 40 90 08 0000 0000 0000 0000 7D"));
    for (fet, is_on, bytes) in [
        (Fet::Charge, true, "A5 40 DA 08 01 00 00 00 00 00 00 00 C8"),
        (Fet::Charge, false, "A5 40 DA 08 00 00 00 00 00 00 00 00 C7"),
        (Fet::Discharge, true, "A5 40 D9 08 01 00 00 00 00 00 00 00 C7"),
        (Fet::Discharge, false, "A5 40 D9 08 00 00 00 00 00 00 00 00 C6"),
    ] {
        let mut changes = Changes::default();
        (changes.charge, changes.discharge) = (Some(is_on), Some(is_on));
        let write = Host::new(None).command(Control::Fet(fet), &changes).unwrap();
        assert_eq!(*write.frame, hex(bytes));
        assert_eq!(
            Request::parse(&hex(bytes)),
            Ok((Sender::Wired, Request::SwitchFet(fet, is_on)))
        );
    }
    let mut host = Host::new(None);
    host.use_bluetooth();
    assert_eq!(*host.probes().unwrap()[0], frame(0x80, 0x90, &[]));
}

#[test]
fn the_clock_command_is_explained() {
    let bytes = frame(0x40, 0x21, &hex("19 03 0E 0F 09 1A 02EE"));
    let Record { message, values, .. } = observe::<Host>(&bytes, None).unwrap();
    assert_eq!(message, "set_clock_and_soc");
    assert_eq!(
        ["clock", "new_soc_pct"].map(|it| vendor(&values, it)),
        ["2025-03-14T15:09:26", "75"]
    );
    assert_eq!(*Request::parse(&bytes).unwrap().1.emit(Sender::Wired).unwrap(), bytes);
}

#[test]
fn each_reply_gives_its_values_whatever_the_unused_bytes_hold() {
    let totals = read(0x90, "0109 0000 7562 0259");
    assert_eq!(
        (totals.voltage, totals.current),
        (Some(Millivolts(26_500)), Some(Milliamps(-5000)))
    );
    assert_eq!((totals.soc, totals.alarms), (Some(Centipercent(6010)), None));
    assert_eq!(extremes(&read(0x91, "0D05 07 0CE4 02 ABCD")), [(3333, Some(7)), (3300, Some(2))]);
    let heat = read(0x92, "41 02 23 01 ABCDEF12");
    assert_eq!([heat.temperature_max, heat.temperature_min].map(|it| it.unwrap().0), [250, -50]);
    let fets = read(0x93, "01 01 00 C8 0001 86A0");
    assert_eq!((fets.charge_fet, fets.discharge_fet, fets.cycles), (Some(true), Some(false), None));
    assert_eq!(fets.remaining, Some(MilliampHours(100_000)));
    let status = read(0x94, "08 02 01 00 21 0102 AB");
    assert_eq!(status.cycles, Some(258));
    let keys = ["cell_count", "probe_count", "has_charger", "has_load", "pins"];
    assert_eq!(keys.map(|it| vendor(&status, it)), ["8", "2", "true", "false", "input_1 output_2"]);
    assert_eq!(vendor(&read(0x97, "0000 0000 0000 ABCD"), "is_balancing"), "false");
    let balancing = read(0x97, "0004");
    assert_eq!((&*vendor(&balancing, "is_balancing"), balancing.balancing), ("true", None));
    assert_eq!(read(0x50, "0004 45C0 0000 0C80").design, Some(MilliampHours(280_000)));
}

#[test]
fn each_fault_bit_has_its_alarm() {
    for bit in 0..64 {
        let reading = reading_of::<Host>(&frame(1, 0x98, &(1_u64 << bit).to_le_bytes()), None);
        assert_eq!(alarms(&reading), alarm_of_bit(bit), "{bit}");
    }
    assert_eq!(vendor(&read(0x98, "0000 0000 0000 0003"), "fault_code"), "3");
}

#[test]
fn the_sign_is_held_against_the_state_and_never_changed_by_it() {
    for (current, state, milliamps, contradicts) in [
        ("7562", "02", -5000, "false"),
        ("7562", "01", -5000, "true"),
        ("74FE", "02", 5000, "true"),
        ("7562", "00", -5000, "-"),
        ("7530", "01", 0, "-"),
    ] {
        let mut reading =
            after(&[reply(0x93, state), reply(0x90, &format!("0109 0000 {current}"))]);
        assert_eq!(reading.current, Some(Milliamps(milliamps)));
        assert_eq!(vendor(&reading, "current_contradicts_status"), contradicts);
        reading.invert_current();
        assert_eq!(reading.has_doubtful_sign(), contradicts == "false");
    }
}

#[test]
fn impossible_values_are_errors() {
    for (command, data) in [
        (0x90, "0109 0000 7530 03E9"),
        (0x90, "0109 0000 0000 0100"),
        (0x91, "FFFF 01 0CE4 02"),
        (0x93, "00 02 01"),
        (0x93, "00 01 01 00 FFFF FFFF"),
        (0x94, "00 01"),
        (0x94, "31 01"),
        (0x95, "11"),
    ] {
        let outcome = observe::<Host>(&reply(command, data), None);
        assert!(matches!(outcome, Err(Error::Implausible(_))), "{command:02X} {data}");
    }
}

#[test]
fn a_cut_frame_does_not_join_the_next_even_if_the_sum_holds() {
    let joined = reply(0x95, "01 0C A5 01 95 08 02 0C");
    assert!(matches!(Host::FRAMING.scan(&joined, None), Scan::Damaged { .. }));
}

#[test]
fn cells_that_look_like_a_header_are_only_cells() {
    let frames = [frame(12, 0x95, &hex("01 0CA5 0C95 08FC")), frame(12, 0x95, &hex("02 0CE4"))];
    assert!(matches!(Host::FRAMING.scan(&frames.concat(), None), Scan::Frame { length: 13, .. }));
}

#[test]
fn each_board_is_asked_and_answers_under_its_own_number() {
    let request = hex("A5 41 90 08 00 00 00 00 00 00 00 00 7E");
    let totals = |board| frame(board, 0x90, &hex("0082 0000 7530 01F4"));
    let mut host = Host::new(Some(2));
    assert_eq!(
        Vec::from_iter(host.probes().unwrap().iter().map(|probe| probe.to_vec())),
        [&request[..]]
    );
    assert_eq!(
        [1, 2, 3].map(|board| Host::FRAMING.answers(&request, &totals(board))),
        [false, true, false]
    );
    assert_eq!(Host::FRAMING.senders(&request, None), [Some(2)]);
    assert_eq!(Host::FRAMING.senders(&totals(16), None), [Some(16)]);

    let mut changes = Changes::default();
    changes.charge = Some(false);
    let write = host.command(Control::Fet(Fet::Charge), &changes).unwrap();
    assert_eq!(*write.frame, hex("A5 41 DA 08 00 00 00 00 00 00 00 00 C8"));
    assert_eq!(*host.raw_read(0x90, &[]).unwrap().0, request);
    assert_eq!(*host.raw_write(0x21, &[]).unwrap().frame, frame(0x41, 0x21, &[]));

    // The sender 0x80 would reach board 1, so a silent board 2 is not asked that way.
    assert!(poll(&mut host, [(frame(0x41, 0x94, &[]), vec![])]).is_err());
    host.observe(&totals(2), None, &mut Record::default()).unwrap();
    assert_eq!(host.observe(&totals(1), None, &mut Record::default()), Err(Error::Unexpected));
    let reading = host.reading().unwrap();
    assert_eq!((reading.address, reading.voltage), (Some(2), Some(Millivolts(13_000))));
    assert_eq!(reading_of::<Host>(&totals(1), None).address, None);
}

#[test]
fn only_known_reads_are_raw_reads() {
    let allowed: Vec<_> =
        (0..0x200).filter(|&it| Host::new(None).raw_read(it, &[]).is_ok()).collect();
    assert_eq!(allowed, [0x50, 0x90, 0x91, 0x92, 0x93, 0x94, 0x95, 0x96, 0x97, 0x98]);
}

#[test]
fn a_poll_asks_again_for_a_lost_frame_and_tries_the_other_sender() {
    let ask = |command, reply: Vec<u8>| (frame(0x80, command, &[]), reply);
    let cell_frames = |frames: [&str; 2]| frames.map(|it| reply(0x95, it)).concat();
    let mut host = Host::new(None);
    let script = [
        (frame(0x40, 0x94, &[]), vec![]),
        ask(0x94, reply(0x94, "04 01")),
        ask(0x90, reply(0x90, "0084 0000 7530 0100")),
        ask(0x93, reply(0x93, "00 01 01")),
        ask(0x98, reply(0x98, "")),
        ask(0x95, cell_frames(["01 0C01 0C02 0C03", "03"])),
        ask(0x95, cell_frames(["01 0CE4 0CE5 0CE6", "02 0CE7 FFFF FFFF"])),
        ask(0x96, reply(0x96, "01 3C AB CD")),
        ask(0x97, vec![]),
    ];
    let reading = poll(&mut host, script).unwrap();
    assert_eq!(cells(&reading), [3300, 3301, 3302, 3303]);
    assert_eq!(probes(&reading.temperatures), [200]);
    assert!(matches!(poll(&mut host, [ask(0x94, vec![])]), Err(Failure::NoReply(_))));
    assert_eq!(host.reading(), None);
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn what_parses_emits_as_itself(
        command in prop_oneof![0x90..=0x98_u8, Just(0x50), 0xD9..=0xDA_u8, Just(0x21), any::<u8>()],
        data in vec(prop_oneof![0..3_u8, Just(0x75), any::<u8>()], 8),
    ) {
        if let Ok(reply) = Reply::parse(&frame(1, command, &data)) {
            prop_assert_eq!(Reply::parse(&reply.emit().unwrap()), Ok(reply));
        }
        if let Ok((sender, request)) = Request::parse(&frame(0x80, command, &data)) {
            prop_assert_eq!(Request::parse(&request.emit(sender).unwrap()), Ok((sender, request)));
        }
    }

    #[test]
    fn no_bytes_cause_a_panic(
        frames in vec((0x90..=0x98_u8, 0..20_u8, any::<[u8; 7]>()), 0..40),
        junk in vec(any::<u8>(), 0..30),
    ) {
        let (mut host, mut record) = (Host::new(None), Record::default());
        let request = Request::Read(Query::Cells).emit(Sender::Wired).unwrap();
        let frames = frames.iter().map(|(command, first, rest)| frame(1, *command, &[&[*first], &rest[..]].concat()));
        for bytes in frames.chain([junk]) {
            let _ = (Host::FRAMING.scan(&bytes, None), Host::FRAMING.answers(&request, &bytes));
            let _ = (host.observe(&bytes, None, &mut record), host.reading());
        }
    }
}
