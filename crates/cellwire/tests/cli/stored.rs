//! What a release has stored opens in every later one. The files in `formats` never change.

use crate::support::run;
use std::path::Path;
use tempfile::TempDir;

/// A copy, since opening a database may migrate it.
fn formats(version: u32) -> (TempDir, String) {
    let copy = tempfile::tempdir().unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/formats/{version}"));
    for file in folder.read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    let path = copy.path().display().to_string();
    (copy, path)
}

#[test]
fn a_recording_decodes_and_replays() {
    let (_copy, path) = formats(1);
    let replayed = run(&format!("read replay:{path}/recording.log --count 2 --format json")).json();
    let voltages: Vec<_> = replayed.iter().map(|reading| &reading["voltage_v"]).collect();
    assert_eq!(voltages, [13.22, 13.22]);
    run(&format!("decode {path}/recording.log")).says(0, &["13.22", "JBD-SIM-L4S-100A"]);
}

#[test]
fn a_settings_backup_matches_the_board_that_it_came_from() {
    let (_copy, path) = formats(1);
    let diff = run(&format!("settings diff sim:jbd {path}/settings.toml --format json"));
    assert!(diff.json().is_empty(), "{diff:#?}");
}

#[cfg(feature = "gateway")]
#[test]
fn a_configuration_passes_its_check() {
    let (_copy, path) = formats(1);
    run(&format!("check {path}/gateway.toml")).says(0, &["pack"]);
}

#[cfg(feature = "gateway")]
mod history {
    use super::*;
    use crate::gateway::Gateway;
    use serde_json::json;

    /// Compares the exports with the files that were written when the history was.
    #[track_caller]
    fn assert_has_its_rows(path: &str, flags: &str) {
        for kind in ["reading", "minute", "hour", "event"] {
            let export = run(&format!("export --data {path} --resolution {kind} {flags}"));
            let stored = std::fs::read_to_string(format!("{path}/history-{kind}.csv")).unwrap();
            assert_eq!((export.status, &export.out), (0, &stored), "{export:#?}");
        }
    }

    /// SQLite keeps it in the file's header.
    fn version_of(path: &str) -> u8 {
        std::fs::read(format!("{path}/history.db")).unwrap()[63]
    }

    #[test]
    fn format_1_is_exported_as_it_is_and_migrated_with_every_row_and_total() {
        let (_copy, path) = formats(1);
        let its_day = "--from 2026-12-21T00:00:00Z --to 2026-12-21T17:00:00Z";
        assert_has_its_rows(&path, its_day);
        assert_eq!(version_of(&path), 1);

        let gateway = Gateway::start(&format!("serve sim:jk-can --data {path}"));
        let pack = gateway.when("packs/sim-jk-can", |pack| pack["energy_in_kwh"].is_number());
        assert!(pack["energy_in_kwh"].as_f64() >= Some(0.0005), "{pack}");
        gateway.stop();
        assert_eq!(version_of(&path), 2);
        assert_has_its_rows(&path, its_day);
        // The cells' numbers follow from the list. The rest was not stored.
        run(&format!("export sim-jbd --data {path} --resolution hour --extended")).says(
            0,
            &["readings,soh_pct,full_ah,cycles,cell_min_number,cell_max_number\n", ",4,,,,4,1\n"],
        );
    }

    #[test]
    fn format_2_gives_every_row_and_total() {
        let (_copy, path) = formats(2);
        assert_eq!(version_of(&path), 2);
        assert_has_its_rows(&path, "--extended");
        let gateway = Gateway::start(&format!("serve sim:jk-can --data {path}"));
        let pack = gateway.when("packs/sim-jk-can", |pack| pack["energy_in_kwh"].is_number());
        assert!(pack["energy_in_kwh"].as_f64() >= Some(0.0005), "{pack}");
    }

    #[test]
    fn wear_and_the_numbers_of_the_cells_are_stored_as_the_board_gave_them() {
        for (protocol, keys) in [
            ("npfc", &["soh_pct", "full_ah", "cycles", "cell_min_number", "cell_max_number"][..]),
            ("jk-can", &["cell_min_number", "cell_max_number"]),
        ] {
            let folder = tempfile::tempdir().unwrap();
            let serve = format!("serve sim:{protocol},speed=0 --data {}", folder.path().display());
            let route = format!("packs/sim-{protocol}");
            let gateway = Gateway::start(&serve);
            let pack = gateway.when(&route, |pack| pack["online"] == true);
            gateway.stop();
            let to = pack["last_seen"].as_str().unwrap();
            let history = Gateway::start(&serve)
                .when(&format!("{route}/history?to={to}"), |history| {
                    history["points"] != json!([])
                });
            for key in keys {
                let stored = history["points"][0][key].as_f64();
                assert!(stored.is_some(), "{key}: {history}");
                assert_eq!(stored, pack["reading"][key].as_f64(), "{key}: {pack}");
            }
        }
    }

    #[test]
    fn a_date_without_dashes_is_a_date() {
        let (_copy, path) = formats(1);
        let rows =
            |range: &str| run(&format!("export --data {path} {range}")).out.lines().count() - 1;
        assert_eq!([rows("--from 20261225"), rows("--from 20261220 --to 20261225")], [0, 7]);
    }

    #[test]
    fn a_damaged_history_of_format_1_is_salvaged_and_kept() {
        let (copy, path) = formats(1);
        let file = copy.path().join("history.db");
        let mut bytes = std::fs::read(&file).unwrap();
        bytes[..4096].fill(0);
        std::fs::write(&file, &bytes).unwrap();
        run(&format!("export --data {path}")).says(1, &["13.71", "7 in all", "cellwire salvage"]);
        run(&format!("salvage --data {path}")).says(0, &["7 readings", "history.damaged-1.db"]);
        assert_has_its_rows(&path, "");
        assert!(std::fs::read(copy.path().join("history.damaged-1.db")).unwrap() == bytes);
        run(&format!("salvage --data {path}")).says(0, &["is sound"]);
        run(&format!("salvage --data {path}/none")).says(1, &["there is no history there"]);
    }
}

#[cfg(feature = "gateway")]
#[test]
fn a_packs_identity_lets_its_own_battery_in_and_no_other() {
    let stored = include_str!("../formats/identity-1/packs/pack-house.json");
    for (board, is_own) in [("jbd", true), ("jbd --seed 2", false)] {
        let folder = tempfile::tempdir().unwrap();
        let data = folder.path().join("data");
        std::fs::create_dir_all(data.join("packs")).unwrap();
        std::fs::write(data.join("packs/pack-house.json"), stored).unwrap();
        run(&format!("accept house --data {}", data.display())).says(0, &["L8S", "L4S"]);

        // What was accepted is neither of the two boards.
        let (_simulator, link) = crate::support::simulate(board);
        let config = format!("[[pack]]\nid = \"house\"\nlink = \"{link}\"\nprotocol = \"jbd\"");
        let gateway = crate::gateway::Gateway::with_config(folder.path(), &config);
        let pack = gateway.when("packs/house", |pack| pack["health"]["polls"].as_u64() > Some(1));
        assert_eq!(pack["online"], is_own, "{pack}");
    }
}

#[cfg(feature = "gateway")]
#[test]
fn remembered_holds_say_what_the_board_cannot() {
    let folder = tempfile::tempdir().unwrap();
    let packs = folder.path().join("data/packs");
    std::fs::create_dir_all(&packs).unwrap();
    let stored = include_str!("../formats/identity-1/packs/pack-house.holds");
    std::fs::write(packs.join("pack-house.holds"), stored).unwrap();
    // With both FETs off, the board does not show which of them is held.
    let (_simulator, link) = crate::support::simulate("jbd --scenario undervoltage --speed 0");
    run(&format!("raw {link} -p jbd write 0xE1 0001 --yes")).says(0, &[]);
    let pack = format!("link = \"{link}\"\nprotocol = \"jbd\"\nallow_control = true");
    let config = format!("[[pack]]\nid = \"house\"\n{pack}");
    let gateway = crate::gateway::Gateway::with_config(folder.path(), &config);
    let pack = gateway.when("packs/house", |pack| pack["online"] == true);
    assert_eq!(pack["reading"]["charge_fet"], false, "{pack}");
    assert_eq!(pack["unknown_holds"], serde_json::json!([]), "{pack}");
}
