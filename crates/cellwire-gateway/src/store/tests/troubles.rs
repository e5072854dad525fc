//! A disk that is full, locked, shared or gone. The system tests have a real full disk.

use super::*;
use crate::alarm_log::AlarmLog;
use cellwire_io::proto::{Alarm, AlarmKind, Severity};
use rusqlite::Connection;

/// SQLite reports this limit as it does a full disk.
fn limit_pages(rig: &Rig, pages: u32) {
    rig.database().connection.pragma_update(None, "max_page_count", pages).unwrap();
}

#[test]
fn a_full_disk_loses_no_row_and_shows_no_energy_that_is_not_saved() {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig::start(Some(folder.path()), USUAL);
    rig.charge(5.0);
    rig.record([0]);
    limit_pages(&rig, 1);
    rig.charge(2.0);
    rig.read_at(every(1000, 1000, 4999));
    assert_eq!(rig.keeper.save(), Err(Trouble::Full));
    assert!(rig.problem().contains("the disk is full"), "{}", rig.problem());
    assert_eq!((rig.shown_charge(), rig.times().len()), (Some(5.0), 5000));

    limit_pages(&rig, 100_000);
    rig.keeper.save().unwrap();
    assert_eq!((rig.shown_charge(), rig.problem()), (Some(7.0), String::new()));
    assert_eq!(saved_times(folder.path()), every(1000, 0, 5000));
}

#[test]
fn what_outgrows_the_memory_is_dropped_oldest_first_and_logged() {
    let mut rig = Rig::start(None, USUAL);
    rig.read_at(every(1000, 0, 120_000));
    let lost = rig.site.store.lost.load(Ordering::Relaxed) as i64;
    rig.keeper.save().unwrap();
    let samples = rig.database().samples(PACK, 0..=Millis::MAX, -1).unwrap();
    assert!(lost > 0 && samples[0].follows_gap && !samples[1].follows_gap);
    assert_eq!(rig.times(), every(1000, lost * 1000, 120_000 - lost));
    assert!(rig.logged("deleted")[0].starts_with(&format!("dropped {lost} unsaved rows")));
}

#[test]
fn what_cannot_be_saved_at_the_end_is_logged() {
    let mut rig = Rig::start(None, USUAL);
    rig.record([0]);
    limit_pages(&rig, 1);
    rig.read_at(every(1000, 1000, 500));
    rig.keeper.close();
    // One of them is the report of the full disk.
    assert!(rig.logged("deleted")[0].starts_with("dropped 501 unsaved rows"));
}

#[test]
fn another_programs_lock_is_named_and_loses_no_row() {
    let folder = tempfile::tempdir().unwrap();
    let mut rig = Rig::start(Some(folder.path()), USUAL);
    rig.record([0]);
    let other = Connection::open(Database::path_in(folder.path())).unwrap();
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    rig.read_at([1000]);
    assert_eq!(rig.keeper.save(), Err(Trouble::Locked));
    assert!(rig.problem().contains("another program has locked it"));
    drop(other);
    rig.record([2000]);
    assert_eq!(saved_times(folder.path()), [0, 1000, 2000]);
}

#[test]
fn totals_and_notes_that_cannot_be_read_are_unknown_until_they_can() {
    let folder = tempfile::tempdir().unwrap();
    let rig = Rig::start(Some(folder.path()), USUAL);
    rig.charge(5.0);
    rig.database().set_note("key", "value").unwrap();
    rig.stop();
    let other = Connection::open(Database::path_in(folder.path())).unwrap();
    other.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE").unwrap();

    let mut rig = Rig::start(Some(folder.path()), USUAL);
    rig.charge(2.0);
    assert_eq!(rig.keeper.save(), Err(Trouble::Locked));
    assert!(rig.shown_charge().is_none() && rig.database().note("key").is_err());
    drop(other);
    rig.keeper.save().unwrap();
    assert_eq!(rig.shown_charge(), Some(7.0));
    assert_eq!(rig.database().note("key").unwrap().as_deref(), Some("value"));
}

#[test]
fn a_second_gateway_leaves_the_folder_to_the_first() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = Rig::start(Some(folder.path()), USUAL);
    first.record([0]);
    let mut second = Rig::start(Some(folder.path()), USUAL);
    second.read_at([1000]);
    assert_eq!(second.keeper.save(), Err(Trouble::InUse));
    assert!(salvage(folder.path()).unwrap_err().cause.contains("a gateway is using it"));
    assert_eq!(saved_times(folder.path()), [0]);
}

#[cfg(unix)]
#[test]
fn a_deleted_folder_is_reported_and_made_again_with_the_totals() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    let mut rig = Rig::start(Some(&data), USUAL);
    rig.charge(5.0);
    rig.record([0]);
    std::fs::remove_dir_all(&data).unwrap();
    rig.read_at([1000]);
    assert_eq!(rig.keeper.save(), Err(Trouble::Removed));
    rig.record([2000]);
    rig.stop();

    assert_eq!(saved_times(&data), [1000, 2000]);
    assert!(export(&data, Resolution::Event).0[0].contains("was deleted or replaced"));
    assert_eq!(Database::open_to_read(&data).unwrap().energy(PACK).unwrap().in_wh, 5.0);
}

/// Only a codec can make an alarm, so this changes one of a simulated board.
fn alarm(kind: AlarmKind, severity: Severity) -> Alarm {
    let link = "sim:jbd,scenario=overvoltage".parse().unwrap();
    let mut found = None;
    cellwire_io::rehearse(&link, [Duration::ZERO].into_iter(), |_, reading| {
        found = reading.alarms.as_deref().unwrap().first().copied();
    });
    let mut alarm = found.unwrap();
    alarm.kind = kind;
    alarm.severity = severity;
    alarm.vendor_name = "bit (3)";
    alarm
}

/// Starts a gateway whose pack has these alarms, and returns the events that this makes.
async fn restart_with(data: &Path, alarms: &[Alarm]) -> Vec<String> {
    let rig = Rig::start(Some(data), USUAL);
    let mut lines = Vec::new();
    for event in AlarmLog::load(&rig.site, PACK).await.update(PACK, alarms) {
        lines.push(format!("{} {}", event.kind, event.alarm.as_deref().unwrap_or("?")));
        rig.site.report(event);
    }
    rig.stop();
    lines
}

#[tokio::test]
async fn an_alarm_is_logged_once_and_cleared_across_restarts() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path();
    let low = alarm(AlarmKind::CellUndervoltage, Severity::Warning);
    let tripped = alarm(AlarmKind::CellUndervoltage, Severity::Critical);
    let high = alarm(AlarmKind::CellOvervoltage, Severity::Warning);
    assert_eq!(restart_with(data, &[low]).await, ["alarm cell_undervoltage"]);
    assert_eq!(restart_with(data, &[low, high]).await, ["alarm cell_overvoltage"]);
    assert_eq!(restart_with(data, &[high, low]).await, [""; 0]);
    assert_eq!(
        restart_with(data, &[tripped]).await,
        ["alarm_cleared cell_overvoltage", "alarm cell_undervoltage"]
    );

    // Events of format 1 have only their words.
    let connection = Connection::open(Database::path_in(data)).unwrap();
    connection.execute_batch("UPDATE events SET alarm = NULL").unwrap();
    drop(connection);
    assert_eq!(restart_with(data, &[tripped]).await, [""; 0]);
    assert_eq!(restart_with(data, &[]).await, ["alarm_cleared ?"]);
    assert_eq!(restart_with(data, &[]).await, [""; 0]);
}
