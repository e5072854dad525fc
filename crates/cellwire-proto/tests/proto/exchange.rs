//! One request and its reply, on a clock that the tests turn by hand. Times are milliseconds.

use crate::support::*;
use cellwire_proto::host::{Exchange, Failure, Framing, Heard, Line, Retry, SerialHost, Step};
use cellwire_proto::{Error, jbd, npfc, tongzhu};
use std::time::Duration;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn line() -> Line {
    Line::new(9600, ms(2_000))
}

/// A request of one protocol with its reply, and a sound reply to something else.
pub struct Case {
    pub framing: &'static Framing,
    pub request: Vec<u8>,
    pub reply: Vec<u8>,
    pub other: Vec<u8>,
    /// The start of a frame that claims to be longer than all that follows.
    pub false_header: Vec<u8>,
}

pub fn cases() -> [Case; 3] {
    [
        Case {
            framing: jbd::Host::FRAMING,
            request: jbd_frame(0xA5, 4, &[]),
            reply: jbd_frame(4, 0, &hex("0CDD 0C77 0CE4 0CE5")),
            other: jbd_frame(3, 0, &jbd_state()),
            false_header: hex("DD 04 00 F0"),
        },
        Case {
            framing: npfc::Host::FRAMING,
            request: modbus_read(1, 4),
            reply: modbus_registers(&hex("0103 0CE5 0CE4 1361")),
            other: modbus_frame(&hex("02 03 08 0000 0CE5 0CE4 1361")),
            false_header: hex("01 03 F0"),
        },
        Case {
            framing: tongzhu::Host::FRAMING,
            request: tongzhu_frame(0x18, &[]),
            reply: tongzhu_frame(0x18, &hex("7F00 6400 2C01")),
            other: tongzhu_frame(0x15, &hex("CEFF")),
            false_header: hex("7F 10 02 F0 18"),
        },
    ]
}

/// When the request was sent, when the exchange ended, and how.
type Outcome = (Vec<u64>, u64, Result<Vec<u8>, Failure>);

impl Case {
    fn damaged(&self) -> Vec<u8> {
        let mut damaged = self.reply.clone();
        damaged[7] ^= 0x04;
        damaged
    }

    /// Drives an exchange from `start` as a port would, with bytes that arrive at given times.
    pub fn run_on(
        &self,
        line: &mut Line,
        retry: Retry,
        start: u64,
        arrivals: &[(u64, &[u8])],
    ) -> Outcome {
        let mut buffer = vec![0; self.framing.buffer_size()];
        let mut exchange = Exchange::new(line, self.framing, &self.request, retry, &mut buffer);
        let (mut now, mut sent, mut arrivals) = (ms(start), vec![], arrivals.iter().peekable());
        loop {
            match exchange.step(now) {
                Step::Send => sent.push(now.as_millis() as u64),
                Step::Done(outcome) => {
                    return (
                        sent,
                        now.as_millis() as u64,
                        outcome.map(|length| buffer[..length].to_vec()),
                    );
                }
                Step::WaitUntil(due) => {
                    assert!(due > now, "a wait that is already over would spin");
                    match arrivals.next_if(|(time, _)| ms(*time) < due) {
                        Some(&(time, bytes)) => {
                            now = ms(time);
                            exchange.receive(bytes, now);
                        }
                        None => now = due,
                    }
                }
            }
        }
    }

    pub fn run(&self, retry: Retry, arrivals: &[(u64, &[u8])]) -> Outcome {
        self.run_on(&mut line(), retry, 0, arrivals)
    }

    fn answered(&self, sent: &[u64], at: u64) -> Outcome {
        (sent.to_vec(), at, Ok(self.reply.clone()))
    }

    /// A line on which this exchange has just succeeded, at 50 ms.
    fn awake_line(&self) -> Line {
        let mut line = line();
        let outcome = self.run_on(&mut line, Retry::Persistent, 0, &[(50, &self.reply)]);
        assert_eq!(outcome, self.answered(&[0], 50));
        line
    }
}

fn heard(what: Heard) -> Result<Vec<u8>, Failure> {
    Err(Failure::NoReply(what))
}

#[test]
fn it_ends_on_the_last_byte_and_not_before() {
    for Case { framing, request, reply, .. } in cases() {
        let mut line = line();
        let mut buffer = [0; 640];
        let mut exchange =
            Exchange::new(&mut line, framing, &request, Retry::Persistent, &mut buffer);
        assert_eq!(exchange.step(ms(0)), Step::Send);
        for (time, byte) in (30..).zip(&reply) {
            assert!(matches!(exchange.step(ms(time)), Step::WaitUntil(_)));
            exchange.receive(&[*byte], ms(time));
        }
        let done = Step::Done(Ok(reply.len()));
        assert_eq!(exchange.step(ms(29 + reply.len() as u64)), done);
    }
}

#[test]
fn a_sleeping_board_is_asked_again_soon() {
    for case in cases() {
        assert_eq!(
            case.run(Retry::Persistent, &[(560, &case.reply)]),
            case.answered(&[0, 500], 560)
        );
    }
}

#[test]
fn a_board_that_just_answered_gets_the_whole_time_out_until_it_may_sleep_again() {
    for case in cases() {
        let run = |start| {
            let arrivals = [(start + 1_600, &case.reply[..])];
            case.run_on(&mut case.awake_line(), Retry::Persistent, start, &arrivals)
        };
        assert_eq!(run(1_000), case.answered(&[1_000], 2_600));
        assert_eq!(run(30_000), case.answered(&[30_000, 30_500], 31_600));
    }
}

#[test]
fn each_kind_of_retry_has_its_tries_and_times() {
    for case in cases() {
        let silence = heard(Heard::Silence);
        assert_eq!(case.run(Retry::Persistent, &[]), (vec![0, 500, 2_500], 4_500, silence.clone()));
        assert_eq!(case.run(Retry::Brief, &[]), (vec![0, 400], 800, silence.clone()));
        assert_eq!(case.run(Retry::Never, &[]), (vec![0], 2_000, silence));
    }
}

#[test]
fn a_brief_try_allows_for_a_slow_line() {
    let [case, ..] = cases();
    let (sent, ..) = case.run_on(&mut case.awake_line(), Retry::Brief, 100, &[]);
    assert_eq!(sent, [100, 600]);
}

#[test]
fn an_echo_is_skipped_whole_in_pieces_or_joined_to_the_reply() {
    for case in cases() {
        let (request, reply) = (&case.request[..], &case.reply[..]);
        let joined = [request, reply].concat();
        for arrivals in [
            &[(5, request), (40, reply)][..],
            &[(3, &request[..3]), (8, &request[3..]), (40, reply)],
            &[(40, &joined)],
        ] {
            assert_eq!(case.run(Retry::Persistent, arrivals), case.answered(&[0], 40));
        }
    }
}

#[test]
fn an_answer_that_equals_its_request_is_told_from_the_echo() {
    let [.., plain] = cases();
    let no_record = tongzhu_frame(0x23, &[0]);
    let [.., mut case] = cases();
    (case.request, case.reply) = (no_record.clone(), no_record.clone());

    let twice = [(5, &no_record[..]), (40, &no_record)];
    assert_eq!(case.run(Retry::Never, &twice), case.answered(&[0], 40));
    let without_echo =
        case.run_on(&mut plain.awake_line(), Retry::Never, 100, &[(140, &no_record)]);
    assert_eq!(without_echo, case.answered(&[100], 140));
}

#[test]
fn a_reply_in_slow_pieces_keeps_its_turn() {
    for case in cases() {
        let reply = &case.reply;
        let pieces = [(400, &reply[..5]), (1_900, &reply[5..9]), (3_400, &reply[9..])];
        assert_eq!(case.run(Retry::Persistent, &pieces), case.answered(&[0], 3_400));
    }
}

#[test]
fn half_a_reply_does_not_join_up_across_a_retry() {
    for case in cases() {
        let halves = [(50, &case.reply[..6]), (2_100, &case.reply[6..]), (2_150, &case.reply)];
        assert_eq!(case.run(Retry::Persistent, &halves), case.answered(&[0, 2_050], 2_150));
    }
}

#[test]
fn a_late_reply_to_an_earlier_request_is_passed_over() {
    for case in cases() {
        let arrivals = [(10, &case.other[..]), (60, &case.reply)];
        assert_eq!(case.run(Retry::Persistent, &arrivals), case.answered(&[0], 60));
    }
}

#[test]
fn after_a_retry_a_second_modbus_reply_cannot_answer_the_next_request() {
    let [_, case, _] = cases();
    let mut line = line();
    let first = case.run_on(&mut line, Retry::Persistent, 0, &[(700, &case.reply)]);
    assert_eq!(first, case.answered(&[0, 500], 700));
    // The board answers the second try just as late, with nothing to say which request it means.
    let stale = modbus_registers(&[0; 8]);
    let next =
        case.run_on(&mut line, Retry::Persistent, 700, &[(1_200, &stale), (1_400, &case.reply)]);
    assert_eq!(next, case.answered(&[1_320], 1_400));
}

#[test]
fn a_request_waits_for_the_gap_of_its_protocol() {
    for (case, gap_bits) in cases().iter().zip([0, 35, 10]) {
        let mut line = case.awake_line();
        let mut buffer = [0; 640];
        let mut exchange =
            Exchange::new(&mut line, case.framing, &case.request, Retry::Never, &mut buffer);
        let free = ms(50) + Duration::from_secs(1) / 9600 * gap_bits;
        assert_eq!(exchange.step(free - Duration::from_nanos(1)), Step::WaitUntil(free));
        assert_eq!(exchange.step(free), Step::Send);
    }
}

#[test]
fn stray_bytes_and_a_false_header_do_not_hide_the_reply() {
    for case in cases() {
        for noise in [
            vec![0, 0],
            vec![0xFF],
            vec![case.reply[0]],
            case.false_header.clone(),
            vec![0x55; 3_000],
        ] {
            let around = [&noise[..], &case.reply, &noise].concat();
            for arrivals in [&[(10, &noise[..]), (40, &case.reply)][..], &[(40, &around)]] {
                assert_eq!(case.run(Retry::Persistent, arrivals), case.answered(&[0], 40));
            }
        }
    }
}

#[test]
fn a_damaged_reply_is_asked_for_again_once_the_line_is_quiet() {
    for case in cases() {
        let arrivals = [(40, &case.damaged()[..]), (200, &case.reply)];
        assert_eq!(case.run(Retry::Persistent, &arrivals), case.answered(&[0, 160], 200));
    }
}

#[test]
fn a_damaged_reply_of_one_register_is_asked_for_again_as_soon() {
    let [_, mut case, _] = cases();
    (case.request, case.reply) = (modbus_read(4, 1), modbus_registers(&[0x13, 0x88]));
    let arrivals = [(40, &hex("01 03 02 13 89 B5 12")[..]), (200, &case.reply)];
    assert_eq!(case.run(Retry::Persistent, &arrivals), case.answered(&[0, 160], 200));
}

#[test]
fn a_write_is_not_repeated_after_a_damaged_reply() {
    for case in cases() {
        let (sent, at, outcome) = case.run(Retry::Never, &[(40, &case.damaged())]);
        assert_eq!((sent, at), (vec![0], 2_000));
        assert!(matches!(outcome, Err(Failure::NoReply(Heard::Damaged(Error::Checksum { .. })))));
    }
}

#[test]
fn a_failure_says_what_was_heard() {
    for case in cases() {
        let diagnosis = |arrivals: &[(u64, &[u8])]| case.run(Retry::Persistent, arrivals).2;
        let echo = &case.request[..];
        assert_eq!(diagnosis(&[(5, echo), (510, echo), (2_510, echo)]), heard(Heard::OnlyEcho));
        assert_eq!(diagnosis(&[(5, echo), (40, &[0xFE; 9])]), heard(Heard::Garbage(9)));
        assert_eq!(diagnosis(&[(5, echo), (40, &case.other)]), heard(Heard::OtherFrames));
    }
}

#[test]
fn a_sound_frame_with_impossible_content_is_damage() {
    let [case, ..] = cases();
    let (.., outcome) = case.run(Retry::Persistent, &[(40, &jbd_frame(4, 0, &[0xFF, 0xFF]))]);
    assert_eq!(outcome, heard(Heard::Damaged(Error::Implausible("cell voltage"))));
}

#[test]
fn a_refusal_is_an_answer() {
    let refusals = [jbd_frame(4, 0x80, &[]), modbus_frame(&[1, 0x83, 2]), tongzhu_frame(0, &[])];
    for (case, refusal) in cases().iter().zip(refusals) {
        assert_eq!(case.run(Retry::Persistent, &[(40, &refusal)]), (vec![0], 40, Ok(refusal)));
    }
}

#[test]
fn a_babbling_line_does_not_keep_the_exchange_for_ever() {
    for case in cases() {
        let babble = Vec::from_iter((1..600).map(|turn| (turn * 1_000, &case.false_header[..])));
        let (_, at, outcome) = case.run(Retry::Never, &babble);
        assert!(outcome.is_err() && at < 7_000, "{outcome:?} at {at}");
    }
}

#[test]
fn a_reply_in_parts_is_gathered_past_noise_and_other_frames() {
    for Case { framing, request, reply, other, false_header } in cases() {
        let (mut line, mut buffer) = (line(), [0; 640]);
        let mut exchange =
            Exchange::new(&mut line, framing, &request, Retry::Never, &mut buffer).in_parts(2);
        assert_eq!(exchange.step(ms(0)), Step::Send);
        exchange.receive(&[&[0xFE], &reply[..], &other, &false_header].concat(), ms(10));
        assert!(matches!(exchange.step(ms(10)), Step::WaitUntil(_)));
        exchange.receive(&[&reply[..], &reply].concat(), ms(20));
        assert_eq!(exchange.step(ms(20)), Step::Done(Ok(2 * reply.len())));
        assert!(buffer.starts_with(&reply.repeat(2)));
    }
}
