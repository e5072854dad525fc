use crate::support::{run, simulate};
use serde_json::json;

#[test]
fn nothing_is_written_without_a_terminal_or_on_a_dry_run() {
    let (_simulator, link) = simulate("jbd");
    run(&format!("set {link} -p jbd discharge=off")).says(2, &["discharge: on → off", "--yes"]);
    run(&format!("raw {link} -p jbd write 0xE1 0002")).says(2, &["--yes"]);
    let dry = run(&format!("set {link} -p jbd discharge=off --dry-run --yes"));
    assert_eq!((dry.status, &dry.out[..]), (0, "DD 5A E1 02 00 02 FF 1B 77\n"));
    let is_on =
        || run(&format!("read {link} -p jbd --format json")).json()[0]["discharge_fet"].clone();
    assert_eq!(is_on(), true);

    let written = run(&format!("set {link} -p jbd discharge=off --yes --format json")).json();
    assert_eq!(
        written,
        [json!({"name": "discharge", "from": "on", "to": "off", "status": "confirmed"})]
    );
    assert_eq!(is_on(), false);
}

#[test]
fn a_backup_is_edited_compared_and_restored() {
    let ((_simulator, link), folder) =
        (simulate("jbd --password 123456"), tempfile::tempdir().unwrap());
    let file = folder.path().join("van.toml");
    let settings = |action: &str| {
        run(&format!("settings {action} {link} {} -p jbd --password 123456", file.display()))
    };
    run(&format!("settings show {link} -p jbd")).says(1, &["factory mode", "--password"]);
    settings("backup").says(0, &["saved"]);
    settings("diff").says(0, &["no differences"]);
    let text = std::fs::read_to_string(&file).unwrap();
    std::fs::write(&file, text.replace("balance_start_v = 3.4", "balance_start_v = 3,45")).unwrap();
    settings("restore --yes").says(1, &["van.toml: line ", "decimal point"]);
    std::fs::write(&file, text.replace("balance_start_v = 3.4", "balance_start_v = 3.45")).unwrap();
    settings("diff").says(0, &["balance_start_v  3.4    3.45"]);
    settings("restore --yes").says(0, &["written and read back", "the old settings are in"]);
    assert_eq!(
        run(&format!("settings show {link} -p jbd --format json")).json()[0]["balance_start_v"],
        3.45
    );
}

#[test]
fn info_shows_identity_and_the_clocks_drift() {
    run("info sim:jbd").says(0, &["JBD-SIM", "2024-05-19", "Cellwire simulator"]);
    run("info sim:npfc").says(0, &["parallel_complete", "in step"]);
    let (_simulator, link) = simulate("tongzhu");
    run(&format!("set {link} -p tongzhu clock=2017-05-12T10:30:50 -y")).says(0, &["read back"]);
    let info = run(&format!("info {link} -p tongzhu --format json")).json().remove(0);
    assert!(info["clock"].as_str().unwrap().starts_with("2017-05-12T10:3"), "{info}");
    assert!(info["clock_drift_s"].as_i64().unwrap() < -250_000_000, "{info}");
}

#[test]
fn history_has_a_row_a_record_or_a_plain_message() {
    assert_eq!(run("history sim:tongzhu --format json").json()[23]["record"], 24);
    assert_eq!(run("history sim:tongzhu --format csv").out.lines().count(), 25);
    run("history sim:tongzhu,variant=empty-log").says(0, &["log is empty"]);
    run("history sim:tongzhu,variant=no-clock").says(0, &["no clock"]);
    run("history sim:jbd").says(0, &["short_circuit"]);
}

#[test]
fn a_command_that_a_protocol_lacks_says_so() {
    run("history sim:npfc").says(2, &["npfc cannot read a history", "cellwire protocols"]);
    run("settings show sim:jk-can").says(2, &["jk-can cannot read settings"]);
    run("set sim:jk-can charge=off -y").says(2, &["jk-can cannot set charge"]);
    let jbd = run("protocols --format json").json().remove(0);
    assert_eq!(
        [&jbd["set"], &jbd["settings"]],
        [&json!(["charge", "discharge", "remaining_ah"]), &json!("write")]
    );
}

#[test]
fn a_register_that_could_be_hex_or_decimal_is_not_guessed() {
    run("raw sim:jbd write 24 0E10 -y").says(2, &["0x24 if it is hex, or 0x18"]);
    assert_eq!(run("raw sim:jbd read 0x24").out, "0E 42\n");
}
