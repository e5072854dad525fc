use crate::support::{Run, Running, command, finish, run};
use serde_json::json;
use std::io::{Read, Write};

const CELLS: &str = "DD 04 00 04 0C E4 0C E9 FE 17 77\n";
const DAMAGED: &str = "DD 04 00 04 0C E4 0C E8 FE 17 77\n";

fn decode(arguments: &str, input: &str) -> Run {
    finish(&mut command(&format!("decode {arguments}")), input.as_bytes())
}

#[test]
fn damage_is_reported_with_its_line_and_only_strict_fails_on_it() {
    let input = format!("A title\n{DAMAGED}{CELLS}");
    let records = decode("--format json", &input).json();
    assert_eq!([&records[0]["line"], &records[0]["error"]], [&json!(2), &json!("checksum")]);
    assert_eq!(records[1]["values"]["cells_v"], json!([3.3, 3.305]));
    decode("--summary", &input).says(0, &["line 2: checksum", "1 skipped", "3.305 V"]);
    decode("--strict", &input).says(1, &["1 frame decoded, 1 skipped"]);
    decode("--strict --format csv", CELLS).says(0, &["line,time_s,direction", "3.3 3.305"]);
}

#[test]
fn input_without_a_frame_fails_with_advice() {
    decode("", "").says(1, &["no frame", "hint:"]);
    decode("", DAMAGED).says(1, &["0 frames decoded"]);
    decode("-p tongzhu", CELLS).says(1, &["check -p"]);
    run("decode no-such-file").says(1, &["cannot read no-such-file"]);
    run("decode src").says(1, &["cannot read src"]);
}

#[test]
fn a_live_pipe_is_answered_line_by_line() {
    let mut decoder = Running::start("decode --format json");
    for (line, message) in [(CELLS, "cells"), ("2F4#1301D71133006400\n", "51")] {
        decoder.child.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        assert!(decoder.line().contains(message));
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    for format in ["text", "json", "csv"] {
        let mut child = command(&format!("decode --format {format}")).spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        std::thread::spawn(move || while input.write_all(CELLS.as_bytes()).is_ok() {});
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]), "{format}");
    }
}

#[test]
fn every_format_names_the_source_of_a_record_and_of_a_pack() {
    let log = "(1.0) can0 2F4#1301D71150006400\n(1.0) can1 2F4#1301D71107006400\n";
    for mode in ["", "--summary"] {
        let found = decode(&format!("{mode} --format json"), log).json();
        assert_eq!([&found[0]["source"], &found[1]["source"]], ["can0", "can1"]);
        decode(mode, log).says(0, &["[can0]", "[can1]"]);
        decode(&format!("{mode} --format csv"), log).says(0, &[",source\n", ",can0\n", ",can1\n"]);
    }
}

#[test]
fn an_alarm_expires_by_times_that_count_from_the_frame_before() {
    let alarm = "43 00 20 00 00 00 00 00";
    let status = "13 01 D7 11 33 00 64 00";
    let candump = format!(" (000.000000)  can0  7F4   [8]  {alarm}\n")
        + &format!(" (000.020000)  can0  2F4   [8]  {status}\n").repeat(200);
    let asc = format!("base hex  timestamps relative\n0.020000 1 7F4 Rx d 8 {alarm}\n")
        + &format!("0.020000 1 2F4 Rx d 8 {status}\n").repeat(200);
    for log in [candump, asc] {
        let reading = &decode("--summary --format json", &log).json()[0];
        assert!(reading["alarms"].as_array().is_none_or(Vec::is_empty), "{reading}");
    }
}

#[test]
fn a_decimal_list_and_a_dump_with_short_offsets_are_decoded() {
    let list = "[221, 4, 0, 4, 12, 228, 12, 233, 254, 23, 119]";
    let dump = "0x00  0xDD 0x04 0x00 0x04 0x0C 0xE4 0x0C 0xE9\n0x08  0xFE 0x17 0x77\n";
    for input in [list, dump] {
        let records = decode("--strict --format json", input).json();
        assert_eq!(records[0]["values"]["cells_v"], json!([3.3, 3.305]));
    }
}

#[test]
fn a_known_format_that_cannot_be_read_is_named_with_the_next_step() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, b"MDF     4.10    \0\0\0\0").unwrap();
    for command in ["decode ", "decode --summary ", "read replay:"] {
        let refused = run(&format!("{command}{}", file.path().display()));
        refused.says(1, &["ASAM MDF", "can_logconvert"]);
        assert!(!refused.err.contains("baud"), "{refused:?}");
    }
}

#[test]
fn a_can_log_without_a_battery_gets_no_hint_about_the_baud_rate() {
    let refused = decode("", "(1.0) can0 123#00\n");
    refused.says(1, &["1 of other devices"]);
    assert!(!refused.err.contains("baud"), "{refused:?}");
}

#[test]
fn times_that_a_spreadsheet_has_rounded_get_a_warning() {
    let row = "1.77236E+15,2F4,FALSE,Rx,0,8,13,1,D7,11,33,0,64,0\n";
    decode("", row).says(0, &["voltage_v=27.5", "alarms may not expire"]);
}
