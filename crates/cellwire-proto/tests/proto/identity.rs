//! What each host learns of a board's identity in its first poll, and after a lost reply.

use crate::support::*;
use crate::tilde::frame;
use cellwire_proto::host::SerialHost;
use cellwire_proto::{jbd, jk02, narada, npfc, pace, pylontech, seplos, tianpower, tongzhu};

type Board = fn(&[u8]) -> (Vec<u8>, bool);

fn info<H: SerialHost>(host: &mut H, board: Board, tells_identity: bool) -> String {
    let reading = poll_board(host, |request| match board(request) {
        (_, true) if !tells_identity => Vec::new(),
        (reply, _) => reply,
    });
    let info = reading.unwrap().info;
    let known = info.iter().filter(|(key, _)| !matches!(*key, "manufacturer" | "hardware"));
    known.map(|(key, text)| format!("{key}={text}")).collect::<Vec<_>>().join(" ")
}

/// `board` gives its reply, and whether that is part of its identity. `refusal` is how it
/// would say that it lacks the command.
fn check<H: SerialHost>(board: Board, refusal: &[u8], expected: &str) {
    assert_eq!(info(&mut H::new(None), board, true), expected);
    let mut host = H::new(None);
    let refused = poll_board(&mut host, |request| match board(request) {
        (_, true) => refusal.to_vec(),
        (reply, false) => reply,
    });
    let refused = refused.unwrap().info;
    assert!(refused.model.is_none() && refused.serial.is_none(), "{refused:?}");
    assert_eq!(info(&mut host, board, true), expected, "after a refusal");

    for (lost_polls, polls_to_recover) in [(1, 1), (2, 1), (5, 3), (40, 24)] {
        let mut host = H::new(None);
        for _ in 0..lost_polls {
            assert_ne!(info(&mut host, board, false), expected);
        }
        for _ in 1..polls_to_recover {
            info(&mut host, board, true);
        }
        assert_eq!(info(&mut host, board, true), expected, "after {lost_polls} polls");
        assert_eq!(info(&mut host, board, false), expected, "it is kept");
        host.forget_identity();
        assert_eq!(info(&mut host, board, false), info(&mut H::new(None), board, false));
        assert_eq!(info(&mut host, board, true), expected, "after forgetting");
    }
}

fn jbd_board(request: &[u8]) -> (Vec<u8>, bool) {
    match request[2] {
        3 => (jbd_frame(3, 0, &jbd_state()), false),
        4 => (jbd_frame(4, 0, &be_words(&[3300; 4])), false),
        _ => (jbd_frame(5, 0, b"SP04S034"), true),
    }
}

#[test]
fn jbd_gives_its_model_and_date() {
    check::<jbd::Host>(
        jbd_board,
        &jbd_frame(5, 0x80, &[]),
        "model=SP04S034 firmware=2.1 manufactured=2023-02-15",
    );
}

#[test]
fn a_board_that_ignores_the_question_is_seldom_asked_and_one_that_lacks_it_twice() {
    for (reply, expected) in [(Vec::new(), 8), (jbd_frame(5, 0x80, &[]), 2)] {
        let (mut host, mut questions) = (jbd::Host::new(None), 0);
        for _ in 0..100 {
            let outcome = poll_board(&mut host, |request| match jbd_board(request) {
                (_, true) => {
                    questions += 1;
                    reply.clone()
                }
                (reply, false) => reply,
            });
            assert_eq!(outcome.unwrap().info.model, None);
        }
        assert_eq!(questions, expected);
    }
}

#[test]
fn npfc_gives_its_serial_number_and_date() {
    check::<npfc::Host>(
        |request| match request[3] {
            1 => (modbus_registers(&crate::npfc::live()), false),
            _ => (modbus_registers(crate::npfc::IDENTITY), true),
        },
        &modbus_frame(&[1, 0x83, 2]),
        "firmware=V01.0A serial=0042 manufactured=2023-W07",
    );
}

#[test]
fn narada_gives_its_model_and_serial_number() {
    check::<narada::Host>(
        |request| match request[1] {
            4 => (modbus_frame(&[&[39, 4, 102][..], &[0; 102]].concat()), false),
            _ => (modbus_frame(b"\x27\x11\x07M*V*N*D"), true),
        },
        &modbus_frame(&[39, 0x91, 1]),
        "model=M serial=N",
    );
}

#[test]
fn tongzhu_gives_its_model_and_serial_number() {
    check::<tongzhu::Host>(
        |request| match request[4] {
            0x20 => (tongzhu_frame(0x20, b"BWBM H:v02 F:v05"), true),
            0x21 => (tongzhu_frame(0x21, &[42, 0, 0, 0]), true),
            _ => {
                let state = hex("00000000 0000 01 E40C 00 01 14 00 0700 6400 2C01 C0");
                (tongzhu_frame(0x12, &state), false)
            }
        },
        &tongzhu_frame(0, &[]),
        "model=BWBM firmware=v05 serial=42",
    );
}

#[test]
fn tianpower_gives_only_its_firmware() {
    check::<tianpower::Host>(
        |request| {
            let command = request[2];
            let payload: &[u8] = if command == 1 { &[2, 1, 0x75, 0x30] } else { b"V1" };
            let reply = tianpower::Packet { start: 0x7E, address: 1, command, payload };
            (reply.emit().unwrap().to_vec(), command != 1)
        },
        &[],
        "firmware=V1",
    );
}

fn jk_device(serial: &[u8]) -> Vec<u8> {
    let secret = crate::jk02::PASSCODE;
    let fields = [(6, &b"JK_PB"[..]), (62, secret), (78, b"240519"), (86, serial), (97, secret)];
    crate::jk02::block(3, &fields)
}

#[test]
fn jk02_gives_its_model_and_a_fingerprint_of_its_serial_number() {
    check::<jk02::Host>(
        |request| {
            let is_device = request[3] == 0x1C;
            let block = if is_device { jk_device(b"4051900") } else { crate::jk02::wide(&[]) };
            ([block, modbus_frame(&request[..6])].concat(), is_device)
        },
        &modbus_frame(&[1, 0x90, 2]),
        "model=JK_PB serial=#76E103",
    );
}

#[test]
fn a_recording_of_a_jk_has_the_fingerprint_and_not_the_number() {
    let serial = |block: &[u8]| reading_of::<jk02::Host>(block, None).info.serial.unwrap();
    let block = jk_device(b"4051900");
    assert_ne!(serial(&block), serial(&jk_device(b"4051901")));
    let recorded = crate::jk02_links::recorded(jk02::Host::FRAMING, &block, 20);
    assert_eq!(serial(&recorded), serial(&block));
    assert_eq!([&recorded[46..86], &recorded[93..299]].concat(), [0; 246]);
}

#[test]
fn pace_gives_its_serial_number() {
    check::<pace::Host>(
        |request| match &request[7..9] {
            b"42" => (crate::pace::measurements(1), false),
            b"44" => (crate::pace::status(1, &[0; 9]), false),
            b"C1" => (frame([0x25, 1, 0x46, 0], b"P16S100A-1.00"), true),
            _ => (frame([0x25, 1, 0x46, 0], b"1812000042"), true),
        },
        &frame([0x25, 1, 0x46, 4], &[]),
        "firmware=P16S100A-1.00 serial=1812000042",
    );
}

#[test]
fn a_second_copy_of_paces_firmware_is_not_its_serial_number() {
    let reading = poll_board(&mut pace::Host::new(None), |request| match &request[7..9] {
        b"42" => crate::pace::measurements(1),
        b"44" => crate::pace::status(1, &[0; 9]),
        _ => frame([0x25, 1, 0x46, 0], b"P16S100A-1.00"),
    });
    assert_eq!(reading.unwrap().info.serial, None);
}

#[test]
fn paces_late_firmware_is_not_its_serial_number() {
    let mut late = Vec::new();
    let reading = poll_board(&mut pace::Host::new(None), |request| {
        let reply = match &request[7..9] {
            b"42" => crate::pace::measurements(1),
            b"44" => crate::pace::status(1, &[0; 9]),
            b"C1" => {
                late = frame([0x25, 1, 0x46, 0], b"P16S100A-1.00");
                return Vec::new();
            }
            _ => frame([0x25, 1, 0x46, 0], b"1812000042"),
        };
        [std::mem::take(&mut late), reply].concat()
    });
    assert_eq!(reading.unwrap().info.serial.as_deref(), Some("1812000042"));
}

const PRODUCT: &[u8] = b"MODEL     \x02\x08MAKER               ";

#[test]
fn seplos_gives_its_model() {
    check::<seplos::Host>(
        |request| match &request[7..9] {
            b"42" => (crate::seplos::measurements(0), false),
            b"44" => (crate::seplos::status(0, &[0; 20]), false),
            _ => (frame([0x20, 0, 0x46, 0], PRODUCT), true),
        },
        &frame([0x20, 0, 0x46, 4], &[]),
        "model=MODEL firmware=2.8",
    );
}

#[test]
fn pylontech_gives_its_model_and_serial_number() {
    check::<pylontech::Host>(
        |request| match &request[7..9] {
            b"42" => (crate::pylontech::measurements(2), false),
            b"51" => (frame([0x20, 2, 0x46, 0], PRODUCT), true),
            b"93" => (frame([0x20, 2, 0x46, 0], b"\x02PPTAH02000000042"), true),
            _ => (Vec::new(), false),
        },
        &frame([0x20, 2, 0x46, 4], &[]),
        "model=MODEL firmware=2.8 serial=PPTAH02000000042",
    );
}
