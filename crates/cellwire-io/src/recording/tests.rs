use super::censor::Censor;
use cellwire_proto::modbus::{Reply, Request};
use cellwire_proto::{jk_uart, jk02};
use cellwire_sim::{SerialSimulator, devices};
use std::time::Duration;

const PASSCODE: &str = "739164";

/// The traffic as it is recorded, if it comes in pieces of `piece` bytes.
fn censored(traffic: &[u8], piece: usize) -> Vec<u8> {
    let mut censor = Censor::default();
    let mut kept: Vec<_> = traffic.chunks(piece).flat_map(|it| censor.receive(it, false)).collect();
    kept.extend(censor.receive(&[], true));
    assert_eq!(kept.len(), traffic.len());
    kept
}

fn has_part_of_passcode(bytes: &[u8]) -> bool {
    bytes.windows(3).any(|it| PASSCODE.as_bytes().windows(3).any(|part| part == it))
}

fn exchange(mut board: SerialSimulator, request: &[u8]) -> Vec<u8> {
    board.receive(request, Duration::ZERO);
    [request, &board.take_due(Duration::ZERO)].concat()
}

fn read(address: u8, start: u16, count: u16) -> Vec<u8> {
    Request::Read { start, count }.emit(address).unwrap().to_vec()
}

/// Every way in which a board gives its passcode away, each with its request.
fn exchanges() -> Vec<Vec<u8>> {
    let config = |more| format!("password={PASSCODE}{more}").parse().unwrap();
    let (jk02, daly) = (|| devices::jk02(&config("")), |it| devices::daly_modbus(&config(it)));
    let read_all = jk_uart::Request::ReadAll.emit().unwrap();
    let device = jk02::Command::Ask(jk02::Topic::Device).emit().unwrap();
    let exchanges = vec![
        exchange(devices::jk_uart(&config("")).unwrap(), &read_all),
        exchange(jk02().unwrap(), &device),
        exchange(jk02().unwrap(), &read(1, 0x1400, 70)),
        exchange(daly("").unwrap(), &read(0xD2, 0xC9, 3)),
        // As long as the versions, and as the cells.
        exchange(daly("").unwrap(), &read(0xD2, 0xB0, 32)),
        exchange(daly(",variant=81").unwrap(), &read(0x81, 0x100, 64)),
    ];
    assert!(exchanges.iter().all(|it| it.windows(6).any(|it| it == PASSCODE.as_bytes())));
    exchanges
}

#[test]
fn no_passcode_is_kept_wherever_listening_begins_or_ends() {
    for traffic in exchanges() {
        for (at, piece) in (0..traffic.len()).zip([1, 20, 500].into_iter().cycle()) {
            let then_again = [&traffic[at..], &traffic].concat();
            for heard in [&traffic[at..], &traffic[..at], &then_again] {
                assert!(!has_part_of_passcode(&censored(heard, piece)), "{at}: {heard:02X?}");
            }
        }
    }
}

#[test]
fn no_passcode_is_kept_whatever_is_damaged_or_lost() {
    for traffic in exchanges() {
        for (at, piece) in (0..traffic.len()).zip([1, 7, 20].into_iter().cycle()) {
            let mut flipped = traffic.clone();
            flipped[at] ^= 0x80;
            let lost = |count: usize| {
                [&traffic[..at], traffic.get(at + count..).unwrap_or_default()].concat()
            };
            for heard in [flipped, lost(1), lost(20)] {
                assert!(!has_part_of_passcode(&censored(&heard, piece)), "{at}: {heard:02X?}");
            }
        }
    }
}

#[test]
fn a_short_passcode_is_known_by_its_padding() {
    assert_eq!(censored(b"\xFE42\0\0\0\0\xFE", 1), b"\xFE**\0\0\0\0\xFE");
}

#[test]
fn a_long_stretch_of_noise_is_let_through_without_cutting_a_passcode() {
    for length in 1000..1050 {
        let traffic = [&vec![0xFE; length], PASSCODE.as_bytes(), &[0xFE; 40]].concat();
        let mut censor = Censor::default();
        let kept: Vec<_> = traffic.chunks(1).flat_map(|it| censor.receive(it, false)).collect();
        assert!(kept.len() >= 1000 && !kept.iter().any(u8::is_ascii_digit));
    }
}

#[test]
fn a_modbus_reply_keeps_its_text_only_with_its_own_request() {
    let reply = |byte| Reply::Registers(&[byte; 64]).emit(0xD2).unwrap().to_vec();
    let (request, versions, masked) = (read(0xD2, 0xA9, 32), reply(b'v'), reply(b'*'));
    let twice = [&request[..], &versions, &versions].concat();
    assert_eq!(censored(&twice, 5), [&request[..], &versions, &masked].concat());

    let mut censor = Censor::default();
    assert_eq!(censor.send(&request), request);
    censor.send(&read(0xD2, 0, 62));
    assert_eq!(censor.receive(&versions, false), versions);
    assert_eq!(censor.receive(&versions, false), masked);
}

#[test]
fn damaged_frames_without_text_and_those_of_hex_digits_stay_as_they_are() {
    let jbd = b"\xDD\x04\x00\x04\x0C\xE4\x0C\xE9\xFE\x18\x77";
    let tilde = b"~20024642E00202FD34\r";
    let headless = b"0CE40CE90CE40CE90CE40CE90CE40CE90CE4FD34\r";
    for traffic in [&jbd[..], tilde, headless] {
        assert_eq!(censored(traffic, 3), traffic);
    }
}

#[test]
fn masking_does_not_mend_a_damaged_frame() {
    // With `*` for the text, this checksum would hold.
    let damaged = b"\xA5\x01\x90\x08abc\x00\x80\x80\x02\x80\x3E";
    assert_eq!(censored(damaged, 1), b"\xA5\x01\x90\x08+++\x00\x80\x80\x02\x80\x3E");
}

#[test]
fn any_mix_of_broken_exchanges_keeps_its_length_and_no_passcode() {
    let (mut random, exchanges) = (fastrand::Rng::with_seed(1), exchanges());
    for _ in 0..300 {
        let mut traffic = Vec::new();
        for _ in 0..6 {
            let whole = &exchanges[random.usize(..exchanges.len())];
            let start = random.usize(..whole.len()) * random.usize(..2);
            let end = random.usize(start..whole.len() * 2).min(whole.len());
            traffic.extend(&whole[start..end]);
            traffic.extend((0..random.usize(..3)).map(|_| random.u8(0x80..)));
        }
        let kept = censored(&traffic, random.usize(1..100));
        assert!(!has_part_of_passcode(&kept), "{traffic:02X?}");
    }
}
