//! What the board of each protocol says of itself, and what a host remembers of that.

use cellwire_io::{Protocol, Reading};
use cellwire_proto::host::{Failure, Heard, Operator, Port, Retry, SerialHost};
use cellwire_proto::{
    daly, daly_modbus, jbd, jk_uart, jk02, narada, npfc, pace, pylontech, seplos, tianpower,
    tongzhu,
};
use cellwire_sim::{Config, ConfigError, SerialSimulator, devices};
use std::time::Duration;

type Device = fn(&Config) -> Result<SerialSimulator, ConfigError>;
/// The model, the serial number, the date and the number of cells.
type Names = [Option<String>; 4];

/// A line without delay, which can lose one request.
struct Line {
    board: SerialSimulator,
    reply: Vec<u8>,
    requests: usize,
    lost_request: Option<usize>,
}

impl Line {
    fn new(device: Device, settings: &str) -> Self {
        let board = device(&format!("speed=0,{settings}").parse().unwrap()).unwrap();
        Self { board, reply: Vec::new(), requests: 0, lost_request: None }
    }
}

impl Port for Line {
    async fn ask_for(&mut self, request: &[u8], _: Retry, _: u8) -> Result<&[u8], Failure> {
        self.requests += 1;
        self.reply.clear();
        if self.lost_request != Some(self.requests) {
            self.board.receive(request, Duration::ZERO);
            self.reply = self.board.take_due(Duration::ZERO);
        }
        if self.reply.is_empty() { Err(Failure::NoReply(Heard::Silence)) } else { Ok(&self.reply) }
    }
}

fn names(reading: &Reading) -> Names {
    let info = &reading.info;
    [
        info.model.as_deref().map(String::from),
        info.serial.as_deref().map(String::from),
        info.manufactured.as_deref().map(String::from),
        reading.cells.as_ref().map(|cells| cells.len().to_string()),
    ]
}

async fn check_steady<H: Operator>(device: Device) {
    let (mut host, mut line) = (H::new(None), Line::new(device, "seed=1"));
    let first = names(&host.poll(&mut line).await.unwrap());
    for round in 0..40 {
        if round % 7 == 6 {
            host.forget_identity();
        }
        let reading =
            if round % 5 == 4 { host.inspect(&mut line).await } else { host.poll(&mut line).await };
        assert_eq!(names(&reading.unwrap()), first, "{} in round {round}", H::PROFILE.name);
    }
}

/// After forgetting, a host gives all that a new one would, and nothing of the earlier board.
async fn check_swap<H: Operator>(device: Device, settings: &str) {
    let mut host = H::new(None);
    host.inspect(&mut Line::new(device, "seed=1")).await.unwrap();
    host.forget_identity();
    let mut line = Line::new(device, settings);
    let after_swap = host.inspect(&mut line).await.unwrap();
    let fresh = H::new(None).inspect(&mut line).await.unwrap();
    assert_eq!(after_swap, fresh, "{} {settings}", H::PROFILE.name);
}

async fn check_lost_requests<H: Operator>(device: Device) {
    let mut line = Line::new(device, "seed=2");
    let whole = names(&H::new(None).poll(&mut line).await.unwrap());
    for lost_request in 1..=line.requests {
        let context = format!("{} without request {lost_request}", H::PROFILE.name);
        let mut host = H::new(None);
        host.poll(&mut Line::new(device, "seed=1")).await.unwrap();
        host.forget_identity();
        let mut line = Line { lost_request: Some(lost_request), ..Line::new(device, "seed=2") };
        if let Ok(reading) = host.poll(&mut line).await {
            for (found, expected) in names(&reading).iter().zip(&whole) {
                assert!(found.is_none() || found == expected, "{context}: {found:?}");
            }
        }
        assert_eq!(names(&host.poll(&mut line).await.unwrap()), whole, "{context}");
    }
}

async fn check<H: Operator>(device: Device) -> &'static str {
    check_steady::<H>(device).await;
    check_swap::<H>(device, "seed=2").await;
    check_swap::<H>(device, "seed=3,cells=14").await;
    check_lost_requests::<H>(device).await;
    H::PROFILE.name
}

#[tokio::test]
async fn every_host_keeps_a_boards_identity_and_forgets_it_when_told() {
    let checked = [
        check::<jbd::Host>(devices::jbd).await,
        check::<npfc::Host>(devices::npfc).await,
        check::<tongzhu::Host>(devices::tongzhu).await,
        check::<jk02::Host>(devices::jk02).await,
        check::<jk_uart::Host>(devices::jk_uart).await,
        check::<daly_modbus::Host>(devices::daly_modbus).await,
        check::<daly::Host>(devices::daly).await,
        check::<narada::Host>(devices::narada).await,
        check::<tianpower::Host>(devices::tianpower).await,
        check::<pace::Host>(devices::pace).await,
        check::<pylontech::Host>(devices::pylontech).await,
        check::<seplos::Host>(devices::seplos).await,
    ];
    let serial = Protocol::all().iter().filter(|protocol| !protocol.is_can());
    assert_eq!(serial.map(Protocol::name).collect::<Vec<_>>(), checked);
}

#[tokio::test]
async fn a_board_of_another_variant_is_read_as_what_it_is() {
    check_swap::<jbd::Host>(devices::jbd, "variant=modern").await;
    check_swap::<npfc::Host>(devices::npfc, "variant=short-barcode").await;
    check_swap::<narada::Host>(devices::narada, "variant=shoto").await;
    check_swap::<jk02::Host>(devices::jk02, "variant=24s").await;
}

#[tokio::test]
async fn a_jbd_boards_settings_are_located_afresh() {
    let mut host = jbd::Host::new(None);
    let classic = host.locate_settings(&mut Line::new(devices::jbd, "seed=1")).await.unwrap();
    host.forget_identity();
    let modern = host.locate_settings(&mut Line::new(devices::jbd, "variant=modern")).await;
    assert_ne!(modern.unwrap(), classic);
}

#[tokio::test]
async fn a_daly_board_that_numbers_its_frames_otherwise_costs_one_poll() {
    let mut host = daly::Host::new(None);
    host.poll(&mut Line::new(devices::daly, "variant=from-zero")).await.unwrap();
    let mut line = Line::new(devices::daly, "cells=8");
    host.poll(&mut line).await.unwrap_err();
    assert_eq!(host.poll(&mut line).await.unwrap().cells.unwrap().len(), 8);
}

#[tokio::test]
async fn a_daly_board_that_ignores_a_read_of_the_last_one_costs_one_poll() {
    let mut host = daly_modbus::Host::new(None);
    host.poll(&mut Line::new(devices::daly_modbus, "seed=1")).await.unwrap();
    let mut line = Line::new(devices::daly_modbus, "variant=short");
    host.poll(&mut line).await.unwrap_err();
    assert_eq!(host.poll(&mut line).await.unwrap().balancing, None);
}
