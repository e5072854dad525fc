//! Files with zeroed, garbled and missing pages.

use super::*;
use crate::Error;
use crate::event::{Kind, Severity};
use rusqlite::Connection;
use std::collections::BTreeSet;
use std::fs;
use tempfile::TempDir;

const PAGE: usize = 4096;
const READINGS: i64 = 600;
/// A reading of the test's pack takes more than 40 bytes of a page.
const MAX_READINGS_ON_PAGE: usize = PAGE / 40;

/// The bytes of a history with every kind of page, and its exported readings.
fn sound_history() -> (Vec<u8>, BTreeSet<String>) {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig::start(Some(folder.path()), USUAL);
    for number in 0..200 {
        rig.site.report(Event::now(Some(PACK), Kind::Online, Severity::Info, number.to_string()));
    }
    rig.database().set_note("long", &"note ".repeat(2000)).unwrap();
    rig.charge(1234.5);
    rig.record(every(10_000, 0, READINGS));
    rig.stop();
    let rows = export(folder.path(), Resolution::Reading).0.into_iter().collect();
    (fs::read(Database::path_in(folder.path())).unwrap(), rows)
}

fn folder_with(bytes: &[u8]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(Database::path_in(folder.path()), bytes).unwrap();
    folder
}

fn with_zeroed_page(bytes: &[u8], index: usize) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[index * PAGE..][..PAGE].fill(0);
    bytes
}

/// The readings on the page, by SQLite's own count.
fn readings_on_page(sound: &Path, index: usize) -> usize {
    let sql = "SELECT coalesce(sum(ncell), 0) FROM dbstat WHERE name = 'history' AND pageno = ?";
    let connection = Connection::open(Database::path_in(sound)).unwrap();
    connection.query_row(sql, [index as u32 + 1], |row| row.get::<_, u32>(0)).unwrap() as usize
}

#[test]
fn any_zeroed_page_costs_only_its_own_rows() {
    let (sound, all_rows) = sound_history();
    let sound_folder = folder_with(&sound);
    let mut lost_in_all = 0;
    for index in 0..sound.len() / PAGE {
        let damaged = with_zeroed_page(&sound, index);
        let folder = folder_with(&damaged);
        let (rows, outcome) = export(folder.path(), Resolution::Reading);
        let lost = all_rows.len() - rows.len();
        assert!(rows.iter().all(|row| all_rows.contains(row)), "page {index}");
        assert!(lost <= readings_on_page(sound_folder.path(), index), "page {index}: {lost}");
        assert!(lost == 0 || matches!(outcome, Err(Error::Damaged(_))), "page {index}");
        lost_in_all += lost;

        let account = salvage(folder.path()).unwrap();
        // The last page of the long note points to no other, so nothing shows that it is zeroed.
        if account.contains("is sound") && sound[index * PAGE..].starts_with(b"\0\0\0\0") {
            continue;
        }
        assert!(account.starts_with(&format!("salvaged {} readings", rows.len())), "{account}");
        assert!(fs::read(folder.path().join("history.damaged-1.db")).unwrap() == damaged);
        assert!(salvage(folder.path()).unwrap().contains("is sound"), "page {index}");
        assert_eq!(export(folder.path(), Resolution::Reading).0, rows, "page {index}");
        let energy = Database::open_to_read(folder.path()).unwrap().energy(PACK).unwrap();
        assert_eq!(energy.in_wh, 1234.5, "page {index}");
    }
    // Each reading is on one page.
    assert_eq!(lost_in_all, all_rows.len());
}

#[test]
fn garbled_bytes_leave_a_history_that_is_exported_and_goes_on() {
    let (sound, _) = sound_history();
    // The first 100 bytes say whose file it is, and are believed.
    for (round, start) in (100..sound.len() - 8).step_by(1021).enumerate() {
        let mut damaged = sound.clone();
        for byte in &mut damaged[start..start + 1 + round % 8] {
            *byte = byte.wrapping_add(1 + round as u8);
        }
        let folder = folder_with(&damaged);
        let (_, outcome) = export(folder.path(), Resolution::Reading);
        assert!(matches!(outcome, Ok(_) | Err(Error::Damaged(_))), "at {start}: {outcome:?}");
        let mut rig = Rig::start(Some(folder.path()), USUAL);
        rig.record([DAY]);
        let times = rig.times();
        assert!(times.contains(&DAY), "at {start}");
        assert!(times.len() > READINGS as usize - MAX_READINGS_ON_PAGE, "at {start}");
    }
}

#[test]
fn a_garbled_name_of_a_column_is_damage_too() {
    let (mut bytes, all_rows) = sound_history();
    let name = bytes.windows(9).position(|window| window == b"data BLOB").unwrap();
    bytes[name] = b'x';
    let folder = folder_with(&bytes);
    assert_eq!(export(folder.path(), Resolution::Reading).0.len(), all_rows.len());
    assert!(salvage(folder.path()).unwrap().starts_with("salvaged 600 readings"));
}

#[test]
fn a_file_that_is_cut_short_gives_the_rows_that_it_has() {
    let (sound, all_rows) = sound_history();
    let folder = folder_with(&sound[..sound.len() - PAGE - 100]);
    assert!(salvage(folder.path()).unwrap().contains("2 pages could not be read"));
    assert!(saved_times(folder.path()).len() >= all_rows.len() - 2 * MAX_READINGS_ON_PAGE);
}

#[test]
fn the_rows_of_the_write_ahead_log_are_salvaged_too() {
    let (sound, _) = sound_history();
    let running = folder_with(&sound);
    let mut rig = Rig::start(Some(running.path()), USUAL);
    rig.record([DAY]);
    // The copy is what a loss of power leaves. The index of packs is the third page.
    let copy = folder_with(&with_zeroed_page(&sound, 2));
    let wal = |folder: &TempDir| folder::wal_of(&Database::path_in(folder.path()));
    fs::copy(wal(&running), wal(&copy)).unwrap();
    assert!(salvage(copy.path()).unwrap().starts_with("salvaged 601 readings"));
    assert_eq!(saved_times(copy.path()).last(), Some(&DAY));
}

#[test]
fn deleted_rows_are_not_salvaged() {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig::start(Some(folder.path()), Retention { reading_days: 1, ..USUAL });
    rig.record(every(60_000, 0, 3000));
    let kept = rig.times();
    rig.stop();
    let path = Database::path_in(folder.path());
    fs::write(&path, with_zeroed_page(&fs::read(&path).unwrap(), 2)).unwrap();
    assert!(salvage(folder.path()).unwrap().starts_with("salvaged 1500 readings"));
    assert_eq!(saved_times(folder.path()), kept);
}

#[test]
fn the_gateway_salvages_by_itself_and_says_what_is_missing() {
    let (sound, _) = sound_history();
    let sound_folder = folder_with(&sound);
    let is_leaf_of_readings = |index: &usize| readings_on_page(sound_folder.path(), *index) > 60;
    let index = (0..sound.len() / PAGE).filter(is_leaf_of_readings).nth(2).unwrap();
    let folder = folder_with(&with_zeroed_page(&sound, index));
    let mut rig = Rig::start(Some(folder.path()), USUAL);
    rig.record([DAY]);

    let times = rig.times();
    assert_eq!(times.len(), 601 - readings_on_page(sound_folder.path(), index));
    let gap = times.windows(2).find(|pair| pair[1] - pair[0] > 10_000).unwrap();
    let [from, to] = [gap[0], gap[1]].map(|time| crate::time::text(START + time));
    let missing = format!("Missing are the readings of rack-a between {from} and {to}");
    assert!(rig.logged("salvaged")[0].contains(&missing), "{:?}", rig.logged("salvaged"));
    assert_eq!((rig.problem(), rig.shown_charge()), (String::new(), Some(1234.5)));
}

#[test]
fn a_kill_during_a_replacement_leaves_a_whole_history() {
    let (sound, _) = sound_history();
    let damaged = with_zeroed_page(&sound, 0);
    let stages: [&[(&str, &[u8])]; 4] = [
        &[("history.db", &sound), ("history.db.draft", &sound[..PAGE])],
        &[("history.db", &damaged), ("history.db.salvaged", &sound)],
        &[("history.damaged-1.db", &damaged), ("history.db.salvaged", &sound)],
        &[("history.db", &sound), ("history.db.compacted", &sound)],
    ];
    for files in stages {
        let folder = tempfile::tempdir().unwrap();
        for (name, bytes) in files {
            fs::write(folder.path().join(name), bytes).unwrap();
        }
        let mut rig = Rig::start(Some(folder.path()), USUAL);
        rig.record([DAY]);
        assert_eq!((rig.times().len(), rig.logged("salvaged").len()), (601, 0));
        assert!(!folder.path().join(files[1].0).exists());
    }
}

#[test]
fn a_newer_or_foreign_file_is_left_as_it_is() {
    let (sound, _) = sound_history();
    let with_byte = |offset: usize| {
        let mut bytes = sound.clone();
        bytes[offset] = 99;
        bytes
    };
    for (bytes, trouble) in [
        ("not a database, but someone's notes".repeat(999).into_bytes(), Trouble::Unsalvageable),
        (with_byte(63), Trouble::Newer(99)),
        (with_byte(68), Trouble::Foreign),
    ] {
        let folder = folder_with(&bytes);
        let mut rig = Rig::start(Some(folder.path()), USUAL);
        assert_eq!(rig.keeper.save(), Err(trouble.clone()));
        rig.stop();
        assert!(salvage(folder.path()).unwrap_err().cause.ends_with(&trouble.to_string()));
        assert!(fs::read(Database::path_in(folder.path())).unwrap() == bytes);
    }
}
