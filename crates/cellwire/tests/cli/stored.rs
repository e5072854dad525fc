//! What a release has stored opens in every later one. The files in `formats` never change.

use crate::support::run;
use std::path::Path;
use tempfile::TempDir;

/// A copy, since opening a database may migrate it.
fn first_formats() -> (TempDir, String) {
    let copy = tempfile::tempdir().unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/1");
    for file in folder.read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    let path = copy.path().display().to_string();
    (copy, path)
}

#[test]
fn a_recording_decodes_and_replays() {
    let (_copy, path) = first_formats();
    let replayed = run(&format!("read replay:{path}/recording.log --count 2 --format json")).json();
    let voltages: Vec<_> = replayed.iter().map(|reading| &reading["voltage_v"]).collect();
    assert_eq!(voltages, [13.22, 13.22]);
    run(&format!("decode {path}/recording.log")).says(0, &["13.22", "JBD-SIM-L4S-100A"]);
}

#[test]
fn a_settings_backup_matches_the_board_that_it_came_from() {
    let (_copy, path) = first_formats();
    let diff = run(&format!("settings diff sim:jbd {path}/settings.toml --format json"));
    assert!(diff.json().is_empty(), "{diff:#?}");
}

#[cfg(feature = "gateway")]
#[test]
fn a_configuration_passes_its_check() {
    let (_copy, path) = first_formats();
    run(&format!("check {path}/gateway.toml")).says(0, &["pack"]);
}

#[cfg(feature = "gateway")]
#[test]
fn a_history_gives_every_row_and_keeps_its_energy_counters() {
    let (_copy, path) = first_formats();
    for kind in ["reading", "minute", "hour", "event"] {
        let export = run(&format!(
            "export --data {path} --resolution {kind} --from 2026-01-01 --to 2027-01-01"
        ));
        let stored = std::fs::read_to_string(format!("{path}/history-{kind}.csv")).unwrap();
        assert_eq!(export.out, stored, "{export:#?}");
    }
    let gateway = crate::gateway::Gateway::start(&format!("serve sim:jk-can --data {path}"));
    let energy =
        gateway.when("packs/sim-jk-can", |pack| pack["energy_in_kwh"].is_number())["energy_in_kwh"]
            .as_f64()
            .unwrap();
    assert!(energy >= 0.0005, "{energy}");
}
