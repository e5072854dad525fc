//! Whatever a message can hold comes back from its bytes.

use crate::support::seeded;
use cellwire_proto::npfc::{Registers, register};
use cellwire_proto::{
    CellSet, Cells, Centipercent, DateTime, Decicelsius, List, MilliampHours, Milliamps,
    Millivolts, Temperatures, jbd, jk_can, modbus, tongzhu,
};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;

fn bytes(lengths: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), lengths)
}

fn cells(most: usize) -> impl Strategy<Value = Cells> {
    vec((0..=7000).prop_map(Millivolts), 1..=most).prop_map(|it| List::from_slice(&it).unwrap())
}

fn probes(one: impl Strategy<Value = i32>) -> impl Strategy<Value = Temperatures> {
    vec(one.prop_map(Decicelsius), 0..=8).prop_map(|it| List::from_slice(&it).unwrap())
}

fn whole_degrees() -> impl Strategy<Value = i32> {
    (-128..=127).prop_map(|degrees| degrees * 10)
}

fn clock() -> impl Strategy<Value = DateTime> {
    ((2000..=2099_u16, 1..=12_u8, 1..=31_u8), (0..24_u8, 0..60_u8, 0..60_u8))
        .prop_filter_map("no such day", |(date, time)| DateTime::new(date, time))
}

prop_compose! {
    fn basic_info()(
        words in any::<[u16; 7]>(),
        (current, balance, balancing) in any::<(i16, i16, u32)>(),
        [version, soc, fets] in any::<[u8; 3]>(),
        (cell_count, cell) in (1..=64_u8, 0..=700),
        temperatures in probes(-2731..=62_804),
        humidity in option::of(prop_oneof![0..=100_u8, Just(0x88)]),
        rest in bytes(0..12),
    ) -> jbd::BasicInfo {
        let [remaining, design, full, cycles, manufactured, protections, warnings] = words;
        let step = if fets & 0x80 != 0 || humidity == Some(0x88) { 100 } else { 10 };
        let capacity = |raw| MilliampHours(i32::from(raw) * step);
        let mut info = jbd::BasicInfo::default();
        info.voltage = Millivolts(i32::from(cell_count) * cell * 10);
        info.current = Milliamps(i32::from(current) * step);
        (info.remaining, info.design) = (capacity(remaining), capacity(design));
        (info.cycles, info.manufactured, info.protections) = (cycles, manufactured, protections);
        (info.version, info.soc, info.fets, info.cell_count) = (version, soc, fets, cell_count);
        (info.balancing, info.temperatures) = (CellSet(balancing.into()), temperatures);
        if let Some(humidity) = humidity {
            let extension = info.extension.insert(jbd::Extension::default());
            (extension.humidity, extension.warnings) = (humidity, warnings);
            (extension.full, extension.balance_current) = (capacity(full), Milliamps(balance.into()));
            info.rest = List::from_slice(&rest).unwrap();
        }
        info
    }
}

prop_compose! {
    fn monitor_3()(
        (status, current, balancing, switches) in any::<(u32, i16, u64, u8)>(),
        [cycles, remaining, full] in any::<[u16; 3]>(),
        voltages in cells(32),
        temperatures in probes(whole_degrees()),
        mosfet_temperatures in probes(whole_degrees()),
    ) -> tongzhu::Monitor3 {
        let [remaining, full] = [remaining, full].map(|raw| MilliampHours(i32::from(raw) * 100));
        let balancing = CellSet(balancing >> (64 - voltages.len()));
        tongzhu::Monitor3 {
            status: tongzhu::Status(status),
            current: Milliamps(i32::from(current) * 100),
            cells: tongzhu::CellBlock { voltages, balancing },
            temperatures,
            mosfet_temperatures,
            capacity: tongzhu::Capacity { cycles, remaining, full },
            switches: tongzhu::Switches(switches),
        }
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn jbd_requests(register in 0x07..0x80_u8, data in bytes(0..256), charge: bool, discharge: bool) {
        use jbd::Request::*;
        let (data, hold) = (&data[..], HoldFets(jbd::FetHold { charge, discharge }));
        let (read, write) = (Read { register, data }, Write { register, data });
        for request in [BasicInfo, Cells, Model, UserText, hold, read, write] {
            let frame = request.emit()?;
            prop_assert_eq!(jbd::Request::parse(&frame)?, request);
        }
    }

    #[test]
    fn jbd_replies(
        info in basic_info(),
        cells in cells(64),
        text in "[ -~]{1,31}",
        (register, status) in (0x07..0x5A_u8, 1..=255_u8),
        data in bytes(1..256),
    ) {
        use jbd::Reply::*;
        for reply in [
            BasicInfo(info),
            Cells(cells),
            Model(text.as_bytes()),
            UserText(text.as_bytes()),
            Done { register },
            Refused { register, status },
            Other { register, data: &data },
        ] {
            let frame = reply.emit()?;
            prop_assert_eq!(jbd::Reply::parse(&frame)?, reply);
        }
    }

    #[test]
    fn modbus_messages(
        (address, start, count, code) in any::<(u8, u16, u16, u8)>(),
        function in 0x11..0x80_u8,
        words in vec(any::<[u8; 2]>(), 1..=123),
    ) {
        use modbus::{Exception, Reply, Request};
        let data = words.as_flattened();
        let (read, write) = (Request::Read { start, count }, Request::Write { start, data });
        for request in [read, write, Request::Other { function, data }] {
            let frame = request.emit(address)?;
            prop_assert_eq!(Request::parse(&frame)?, (address, request));
        }
        let refusal = Reply::Exception { function, exception: Exception(code) };
        for reply in [Reply::Registers(data), Reply::Written { start, count }, refusal] {
            let frame = reply.emit(address)?;
            prop_assert_eq!(Reply::parse(&frame)?, (address, reply));
        }
    }

    #[test]
    fn npfc_registers(signed: i16, raw: u16, cell in 0..=7000, share in 0..=100, clock in clock()) {
        let mut image = Registers::default();
        macro_rules! round_trip {
            ($($register:expr => $value:expr,)*) => {
                $(image.set($register, $value)?;)*
                $(prop_assert_eq!(image.get($register), Some($value));)*
            };
        }
        round_trip! {
            register::CURRENT => Milliamps(i32::from(signed) * 10),
            register::CELL_SUM => Millivolts(i32::from(raw) * 10),
            register::REMAINING => MilliampHours(i32::from(raw) * 10),
            register::SOC => Centipercent(share * 100),
            register::CYCLES => raw,
            register::CLOCK => clock,
            register::PARALLEL => raw.to_le_bytes(),
            register::TEMPERATURES[5] => Decicelsius(i32::from(raw) - 2731),
            register::CELLS[0] => Millivolts(cell),
        }
    }

    #[test]
    fn tongzhu_requests(
        (address, version) in any::<(u8, u8)>(),
        (hold_charge, hold_discharge) in any::<(Option<bool>, Option<bool>)>(),
        (clock, state) in (clock(), monitor_3()),
        (function, message) in (0x42..=0xFF_u8, bytes(0..250)),
    ) {
        use tongzhu::{HistoryStep, Request::*};
        let header = tongzhu::Header { address, version };
        let plain = [Monitor2, Monitor3, Status, Current, Cells, Temperatures, Capacity, Parameters];
        let more = [Switches, Product, Serial, Clock, PackIdentity];
        let history = [HistoryStep::First, HistoryStep::Next, HistoryStep::Again].map(History);
        let with_arguments = [
            SetClock(clock),
            SetCapacity(state.capacity),
            ControlFets { hold_charge, hold_discharge },
            Other { function, message: &message },
        ];
        for request in [&plain[..], &more, &history, &with_arguments].concat() {
            let frame = request.emit(header)?;
            prop_assert_eq!(tongzhu::Request::parse(&frame)?, (header, request));
        }
    }

    #[test]
    fn tongzhu_replies(
        (address, version, word, serial, flag) in any::<(u8, u8, u16, u32, bool)>(),
        (time, state) in (option::of(clock()), monitor_3()),
        (warmest, coldest) in (whole_degrees(), whole_degrees()),
        (function, message) in (0x42..=0xFF_u8, bytes(5..250)),
    ) {
        use tongzhu::{History as Log, Reply::*};
        let header = tongzhu::Header { address, version };
        let tongzhu::Monitor3 { status, current, capacity, switches, .. } = state;
        let summary = tongzhu::Monitor2 {
            status,
            current,
            cell_max: *state.cells.voltages.iter().max().unwrap(),
            cell_min: *state.cells.voltages.iter().min().unwrap(),
            voltage: Millivolts(i32::from(word) * 10),
            temperature_max: Decicelsius(warmest),
            temperature_min: Decicelsius(coldest),
            capacity,
            switches,
        };
        let record = tongzhu::HistoryRecord { time, shutdown_seconds: word, state: state.clone() };
        for reply in [
            Error,
            Monitor2(summary),
            Monitor3(state.clone()),
            Status(status),
            Current(current),
            Cells(state.cells),
            Temperatures(state.temperatures),
            Capacity(capacity),
            Parameters(&message),
            Switches(switches),
            Product(&message),
            SerialNumber(serial),
            SerialText(&message),
            Clock(time),
            History(Log::Empty),
            History(Log::Unreadable),
            History(Log::Record { record, is_last: flag }),
            PackIdentity(&message),
            Executed { function: 0x41, success: flag },
            Other { function, message: &message },
        ] {
            let frame = reply.emit(header)?;
            prop_assert_eq!(tongzhu::Reply::parse(&frame)?, (header, reply));
        }
    }

    #[test]
    fn jk_messages(
        (address, hours, levels) in (0..=11_u8, any::<u16>(), any::<u32>()),
        (voltage, current, soc) in (0..=10_000, -10_000..=4_000, 0..=100_u8),
        cells in [0..=5000, 0..=5000],
        degrees in [-50..=200, -50..=200, -50..=200],
        (max_number, min_number) in (0..=250_u8, 0..=250_u8),
    ) {
        use jk_can::*;
        let (voltage, current) = (Millivolts(voltage * 100), Milliamps(current * 100));
        let [highest, lowest] = cells.map(Millivolts);
        let [max, min, mean] = degrees.map(|it| Decicelsius(it * 10));
        for message in [
            Message::Status(Status { voltage, current, soc, discharge_hours: Some(hours) }),
            Message::CellVoltages(CellVoltages { max: highest, max_number, min: lowest, min_number }),
            Message::CellTemperatures(CellTemperatures { max, max_number, min, min_number, mean }),
            Message::Alarms(AlarmLevels(levels)),
        ] {
            prop_assert_eq!(Message::parse(&message.emit(address)?)?, (address, message));
        }
    }

    #[test]
    fn a_current_is_sent_to_the_nearest_step_or_refused(
        current in prop_oneof![any::<i32>(), -4_000_000..4_000_000],
    ) {
        let reply = tongzhu::Reply::Current(Milliamps(current));
        match reply.emit(tongzhu::Header::default()) {
            Ok(frame) => {
                let sent = i32::from(i16::from_le_bytes([frame[5], frame[6]])) * 100;
                prop_assert!(sent.abs_diff(current) <= 50);
            }
            Err(error) => {
                prop_assert_eq!(error, cellwire_proto::Error::Range("current"));
                prop_assert!(!(-3_276_849..=3_276_749).contains(&current));
            }
        }
    }
}
