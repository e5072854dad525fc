//! Frame builders that share no code with the crate, and ways to look at a reading.

use cellwire_proto::host::{Failure, Framing, Heard, Port, Record, Retry, Scan, SerialHost};
use cellwire_proto::{Error, Extreme, Reading, Temperatures, Value};
use proptest::test_runner::{Config, RngSeed};
use std::collections::VecDeque;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

/// Pairs of hexadecimal digits; white space does not matter.
pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

pub fn be_words(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

pub fn jbd_frame(first: u8, second: u8, data: &[u8]) -> Vec<u8> {
    let summed = [&[second, data.len() as u8], data].concat();
    let sum: u16 = summed.iter().map(|&byte| u16::from(byte)).sum();
    [&[0xDD, first], &summed[..], &(!sum).wrapping_add(1).to_be_bytes(), &[0x77]].concat()
}

/// A payload of register 0x03: 13.2 V, -2.5 A, 60 of 100 Ah, four cells, one probe at 25 °C.
pub fn jbd_state() -> Vec<u8> {
    hex("0528 FF06 1770 2710 0009 2E4F 0000 0000 0000 21 3C 03 04 01 0BA5")
}

pub fn modbus_frame(body: &[u8]) -> Vec<u8> {
    let crc = body.iter().fold(0xFFFF_u16, |crc, &byte| {
        (0..8).fold(crc ^ u16::from(byte), |crc, _| (crc >> 1) ^ ((crc & 1) * 0xA001))
    });
    [body, &crc.to_le_bytes()].concat()
}

pub fn modbus_read(start: u16, count: u16) -> Vec<u8> {
    modbus_frame(&[&[1, 3], &be_words(&[start, count])[..]].concat())
}

pub fn modbus_registers(data: &[u8]) -> Vec<u8> {
    modbus_frame(&[&[1, 3, data.len() as u8], data].concat())
}

pub fn tongzhu_frame(function: u8, message: &[u8]) -> Vec<u8> {
    tongzhu_frame_from(0x10, 2, function, message)
}

pub fn tongzhu_frame_from(address: u8, version: u8, function: u8, message: &[u8]) -> Vec<u8> {
    let mut frame =
        [&[0x7F, address, version, message.len() as u8 + 6, function], message].concat();
    let sum: u32 = frame.iter().map(|&byte| u32::from(byte)).sum();
    frame.push((256 - sum % 256) as u8);
    frame
}

/// What a new host makes of one frame.
pub fn observe<H: SerialHost>(frame: &[u8], pending: Option<&[u8]>) -> Result<Record, Error> {
    let mut record = Record::default();
    H::new(None).observe(frame, pending, &mut record).map(|()| record)
}

/// The reading of a new host that has seen this one reply.
pub fn reading_of<H: SerialHost>(frame: &[u8], pending: Option<&[u8]>) -> Reading {
    let mut host = H::new(None);
    host.observe(frame, pending, &mut Record::default()).unwrap();
    host.reading().unwrap()
}

pub fn npfc_reading(start: u16, data: &[u8]) -> Reading {
    let request = modbus_read(start, data.len() as u16 / 2);
    reading_of::<cellwire_proto::npfc::Host>(&modbus_registers(data), Some(&request))
}

/// A vendor's field as text; `-` if it is absent.
pub fn vendor(reading: &Reading, key: &str) -> String {
    let words: Vec<String> = match reading.vendor.get(key) {
        None => return "-".into(),
        Some(Value::Bool(value)) => return value.to_string(),
        Some(Value::Number(value)) => return value.to_string(),
        Some(Value::Text(value)) => return value.into(),
        Some(Value::Time(value)) => return value.to_string(),
        Some(Value::Bytes(bytes)) => bytes.iter().map(|byte| format!("{byte:02X}")).collect(),
        Some(Value::Positions(set)) => set.numbers().map(|it| it.to_string()).collect(),
        Some(Value::Flags(flags)) => {
            flags.iter().map(|(bit, name)| name.map_or(format!("bit{bit}"), Into::into)).collect()
        }
        Some(other) => panic!("no text for {other:?}"),
    };
    words.join(" ")
}

/// Each alarm as `severity kind`.
pub fn alarms(reading: &Reading) -> Vec<String> {
    let alarms = reading.alarms.as_ref().unwrap().iter();
    alarms.map(|alarm| format!("{} {}", alarm.severity.name(), alarm.kind.name())).collect()
}

pub fn cells(reading: &Reading) -> Vec<i32> {
    reading.cells.as_ref().unwrap().iter().map(|cell| cell.0).collect()
}

pub fn probes(probes: &Option<Temperatures>) -> Vec<i32> {
    probes.as_ref().unwrap().iter().map(|probe| probe.0).collect()
}

pub fn balancing(reading: &Reading) -> Vec<u8> {
    reading.balancing.unwrap().numbers().collect()
}

/// The highest and the lowest cell, each with its number.
pub fn extremes(reading: &Reading) -> [(i32, Option<u8>); 2] {
    let pair = |cell: Extreme| (cell.voltage.0, cell.number);
    [pair(reading.cell_max.unwrap()), pair(reading.cell_min.unwrap())]
}

/// The requests that a poll must make, in order, each with its reply. No bytes is silence.
struct Script(VecDeque<(Vec<u8>, Vec<u8>)>, Vec<u8>);

impl Port for Script {
    async fn ask_for(&mut self, request: &[u8], _: Retry, _: u8) -> Result<&[u8], Failure> {
        let Some((expected, reply)) = self.0.pop_front() else {
            panic!("one request too many: {request:02X?}")
        };
        assert_eq!(request, expected);
        if reply.is_empty() {
            return Err(Failure::NoReply(Heard::Silence));
        }
        self.1 = reply;
        Ok(&self.1)
    }
}

/// Polls once, and checks that the host makes exactly the requests of `script`.
pub fn poll<const N: usize>(
    host: &mut impl SerialHost,
    script: [(Vec<u8>, Vec<u8>); N],
) -> Result<Reading, Failure> {
    let mut port = Script(script.into(), Vec::new());
    let polled = pin!(host.poll(&mut port)).poll(&mut Context::from_waker(Waker::noop()));
    let Poll::Ready(outcome) = polled else { panic!("a scripted port never waits") };
    assert!(port.0.is_empty(), "requests that were not made: {:02X?}", port.0);
    outcome
}

/// A line on which `board` gives the bytes that follow each request.
struct Wire<B> {
    framing: &'static Framing,
    board: B,
    heard: Vec<u8>,
}

impl<B: FnMut(&[u8]) -> Vec<u8> + Send> Port for Wire<B> {
    async fn ask_for(&mut self, request: &[u8], _: Retry, _: u8) -> Result<&[u8], Failure> {
        self.heard = (self.board)(request);
        let mut rest = &self.heard[..];
        while let Scan::Frame { length, .. } = self.framing.scan(rest, Some(request)) {
            if self.framing.answers(request, &rest[..length]) {
                return Ok(&rest[..length]);
            }
            rest = &rest[length..];
        }
        Err(Failure::NoReply(if self.heard.is_empty() {
            Heard::Silence
        } else {
            Heard::OtherFrames
        }))
    }
}

/// Polls once, with one try for each request. The protocol's framing picks each answer.
pub fn poll_board<H: SerialHost>(
    host: &mut H,
    board: impl FnMut(&[u8]) -> Vec<u8> + Send,
) -> Result<Reading, Failure> {
    let mut port = Wire { framing: H::FRAMING, board, heard: Vec::new() };
    let polled = pin!(host.poll(&mut port)).poll(&mut Context::from_waker(Waker::noop()));
    let Poll::Ready(outcome) = polled else { panic!("this port never waits") };
    outcome
}

/// The same cases on every run, and no files left behind.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0xCE11),
        failure_persistence: None,
        ..Config::default()
    }
}
