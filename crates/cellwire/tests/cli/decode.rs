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
