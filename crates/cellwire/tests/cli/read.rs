use crate::support::{Device, Running, command, finish, hex, run, simulate};
use serde_json::json;

/// A board made of the vendor document's own frames.
fn document_board() -> Device {
    Device::start(|request| match request[2] {
        3 => hex("DD 03 00 1B 17 00 00 00 02 D0 03 E8 00 00 20 78 00 00 00 00 00 00 10 48 03 0F \
                  02 0B 76 0B 82 FB FF 77"),
        4 => hex("DD 04 00 1E 0F 66 0F 63 0F 63 0F 64 0F 3E 0F 63 0F 37 0F 5B 0F 65 0F 3B 0F 63 \
                  0F 63 0F 3C 0F 66 0F 3D F9 F9 77"),
        _ => hex("DD 05 00 0A 30 31 32 33 34 35 36 37 38 39 FD E9 77"),
    })
}

#[test]
fn literal_frames_give_the_documents_values_and_identity_is_read_once() {
    let board = document_board();
    let readings =
        run(&format!("read {} -p jbd --count 3 --interval 0s --format json", board.link));
    let last = &readings.json()[2];
    assert_eq!([&last["voltage_v"], &last["soc_pct"]], [&json!(58.88), &json!(72)]);
    assert_eq!([&last["cell_min_v"], &last["cell_min_number"]], [&json!(3.895), &json!(7)]);
    assert_eq!(last["info"]["model"], "0123456789");
    let asked: Vec<_> = board.received().iter().map(|frame| (frame[1], frame[2])).collect();
    assert_eq!(asked, [3, 4, 5, 3, 4, 3, 4].map(|register| (0xA5, register)));
}

#[test]
fn each_protocol_is_read_over_a_pty_and_over_tcp() {
    for protocol in ["jbd", "npfc", "tongzhu", "jk-can"] {
        for listen in ["pty", "tcp:127.0.0.1:0"] {
            let (_simulator, link) = simulate(&format!("{protocol} --listen {listen} --cells 8"));
            let reading = run(&format!("read {link} -p {protocol} --format json")).json().remove(0);
            assert_eq!(reading["voltage_v"].as_f64().map(f64::round), Some(26.0), "{reading}");
        }
    }
}

#[test]
fn the_text_view_marks_cells_and_words_alarms() {
    let shown = run("read sim:jbd,scenario=overvoltage");
    shown.says(
        0,
        &["▲ highest", "▼ lowest", "█", "charge OFF", "critical: A cell's voltage is too high"],
    );
    assert!(!shown.out.contains('\u{1b}'));
}

#[test]
fn the_text_view_gives_the_time_in_the_users_zone() {
    let mut replay = command("read replay:tests/formats/1/recording.log");
    finish(replay.env("TZ", "UTC0"), b"").says(0, &["2026-12-21 16:19:39"]);
    finish(replay.env("TZ", "JST-9"), b"").says(0, &["2026-12-22 01:19:39"]);
}

#[test]
fn no_color_turns_colours_off() {
    let mut coloured = command("read sim:jbd");
    assert!(finish(coloured.env("CLICOLOR_FORCE", "1"), b"").out.contains('\u{1b}'));
    assert!(!finish(coloured.env("NO_COLOR", "1"), b"").out.contains('\u{1b}'));
}

#[test]
fn csv_has_one_header_and_a_row_a_reading() {
    let table = run("read sim:npfc --count 2 --interval 0 --format csv");
    table.says(0, &["time,protocol,address,voltage_v", "cell_15_v"]);
    assert_eq!(table.out.lines().count(), 3);
}

#[test]
fn each_failure_has_its_own_message_and_a_next_step() {
    let read = |link: &str| run(&format!("read {link} -p jbd --timeout 50ms"));
    read("/dev/ttyNone").says(1, &["does not exist", "hint: plug the adapter in"]);
    read("Cargo.toml").says(1, &["not a serial port", "cellwire decode Cargo.toml"]);
    read(&Device::start(|_| Vec::new()).link).says(1, &["silent", "swap TX and RX"]);
    read(&Device::start(|_| vec![0xF8; 9]).link).says(1, &["garbage", "--baud"]);

    let (_simulator, link) = simulate("jbd");
    let mut holder = Running::start(&format!("read {link} -p jbd --count 0"));
    holder.line();
    read(&link).says(1, &["busy", "close that program"]);
}

#[test]
fn wrong_usage_exits_with_2() {
    run("read sim:jbd -p jdb").says(2, &["choose from jbd"]);
    run("read can:vcan9 -p jbd").says(2, &["serial protocol"]);
    run("read sim:npfc -a 0").says(2, &["addresses 1 to 247"]);
    run("simulate npfc --cells 17").says(2, &["1 to 16 cells"]);
    run("dbc jbd").says(2, &["CAN"]);
}
