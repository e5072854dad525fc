//! What the hosts of all Modbus protocols do alike.

use crate::npfc::{IDENTITY, live};
use crate::support::*;
use cellwire_proto::host::{Exchange, Failure, Line, Retry, SerialHost, Step};
use cellwire_proto::{daly_modbus, narada, npfc};
use std::time::Duration;

fn exception(request: &[u8], code: u8) -> Vec<u8> {
    let sender = if request[0] == 0x81 { 0x51 } else { request[0] };
    modbus_frame(&[sender, request[1] | 0x80, code])
}

fn npfc_board(request: &[u8]) -> Vec<u8> {
    match request[3] {
        1 => modbus_registers(&live()),
        _ => modbus_registers(IDENTITY),
    }
}

fn narada_board(request: &[u8]) -> Vec<u8> {
    match request[1] {
        4 => modbus_frame(&[&[39, 4, 102][..], &[0; 102]].concat()),
        _ => modbus_frame(b"\x27\x11\x07M*V*N*D"),
    }
}

fn daly_board(request: &[u8]) -> Vec<u8> {
    crate::daly_modbus::exchange(0xD2, request[3].into(), request[5].into(), crate::daly_modbus::D2)
        .1
}

fn check_exceptions<H: SerialHost>(board: fn(&[u8]) -> Vec<u8>) {
    let expected = poll_board(&mut H::new(None), board).unwrap();
    assert!(expected.info.iter().next().is_some());
    for code in [5, 6] {
        let mut tries = 0;
        let busy_at_first = poll_board(&mut H::new(None), |request| {
            tries += 1;
            if tries % 3 == 0 { board(request) } else { exception(request, code) }
        });
        assert_eq!(busy_at_first.as_ref(), Ok(&expected));
    }
    for (code, reason) in [
        (5, "it needs more time, so ask again later"),
        (6, "it is busy, so ask again later"),
        (10, "the Modbus gateway has no path to that address"),
        (11, "the Modbus gateway got no answer from that address"),
    ] {
        let mut host = H::new(None);
        let refused = poll_board(&mut host, |request| exception(request, code));
        assert_eq!(refused, Err(Failure::Refused { code, reason }));

        // Only the state is given for two polls, and nothing is taken to be lacking for that.
        for _ in 0..2 {
            let mut is_first = true;
            let reading = poll_board(&mut host, |request| match std::mem::take(&mut is_first) {
                true => board(request),
                false => exception(request, code),
            });
            assert_eq!(reading.unwrap().info.iter().count(), 0);
        }
        assert_eq!(poll_board(&mut host, board).as_ref(), Ok(&expected));
    }
}

#[test]
fn a_busy_board_is_asked_again_and_a_passing_exception_loses_nothing() {
    check_exceptions::<npfc::Host>(npfc_board);
    check_exceptions::<narada::Host>(narada_board);
    check_exceptions::<daly_modbus::Host>(daly_board);
}

#[test]
fn the_gap_between_frames_is_never_less_than_1750_microseconds() {
    for framing in [npfc::Host::FRAMING, narada::Host::FRAMING, daly_modbus::Host::FRAMING] {
        for (baud, micros) in [(9600, 3645), (19_200, 1822), (38_400, 1750), (115_200, 1750)] {
            let mut line = Line::new(baud, Duration::from_secs(1));
            let (request, mut buffer) = (modbus_read(1, 1), vec![0; framing.buffer_size()]);
            let mut exchange =
                Exchange::new(&mut line, framing, &request, Retry::Never, &mut buffer);
            exchange.receive(&[0], Duration::ZERO);
            let Step::WaitUntil(due) = exchange.step(Duration::ZERO) else { panic!("no gap") };
            assert_eq!(due.as_micros(), micros, "{baud}");
        }
    }
}
