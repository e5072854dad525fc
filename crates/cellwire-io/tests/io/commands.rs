//! FETs, clocks and capacities.

use crate::bench::{Bench, ENTER, Fate, LEAVE, statuses};
use crate::support::{hex, json};
use cellwire_io::Error;
use cellwire_io::control::Status::*;
use cellwire_io::proto::jbd::{BasicInfo, Reply};
use cellwire_io::proto::{Milliamps, Millivolts};
use serde_json::json;

#[tokio::test(start_paused = true)]
async fn the_bytes_are_those_of_the_documents() {
    for (protocol, pairs, frames) in [
        ("jbd", "discharge=off", &["DD 5A E1 02 00 02 FF 1B 77"][..]),
        ("jbd", "charge=off discharge=off", &["DD 5A E1 02 00 03 FF 1A 77"]),
        ("jbd", "remaining_ah=50", &[ENTER, "DD 5A E0 02 13 88 FE 83 77", LEAVE]),
        ("tongzhu", "discharge=off", &["7F 10 02 08 41 80 80 26"]),
        ("tongzhu", "discharge=on charge=off", &["7F 10 02 08 41 C0 40 26"]),
        ("tongzhu", "clock=2017-05-12T10:30:50", &["7F 10 02 0C 30 17 05 12 10 30 50 75"]),
        (
            "tongzhu",
            "cycles=1 remaining_ah=12 full_ah=20",
            &["7F 10 02 0C 32 01 00 78 00 C8 00 F0"],
        ),
    ] {
        let bench = Bench::new(protocol, "");
        let report = bench.set(pairs).await.unwrap();
        assert!(
            report.error.is_none() && statuses(&report).iter().all(|it| *it == Confirmed),
            "{report:?}"
        );
        assert_eq!(bench.writes(), frames);
    }
}

#[tokio::test(start_paused = true)]
async fn the_npfc_clock_goes_in_one_frame() {
    let bench = Bench::new("npfc", "");
    assert_eq!(statuses(&bench.set("clock=2031-02-03T04:05:06").await.unwrap()), [Confirmed]);
    let [write] = &bench.writes()[..] else { panic!() };
    assert!(write.starts_with("01 10 00 12 00 04 08 00 04 05 06 00 1F 02 03"), "{write}");
}

#[tokio::test(start_paused = true)]
async fn capacities_that_are_not_named_stay_as_they_are_when_written() {
    let bench = Bench::new("tongzhu", "");
    let mut pack = bench.pack().await;
    let plan = pack.plan(&[("cycles", "5")]).await.unwrap();
    assert_eq!(bench.writes(), [""; 0]);
    bench.tell("7F 10 02 0C 32 01 00 78 00 C8 00 F0");
    assert!(pack.apply(plan).await.error.is_none());
    let state = json(&pack.read().await.unwrap());
    assert_eq!(
        [&state["cycles"], &state["remaining_ah"], &state["full_ah"]],
        [&json!(5), &json!(12.0), &json!(20.0)]
    );
}

const HELD: u16 = 1 << 12;

fn jbd_state(fets: u8, protections: u16, milliamps: i32) -> Vec<u8> {
    let mut info = BasicInfo::default();
    info.voltage = Millivolts(13_200);
    info.fets = fets;
    info.protections = protections;
    info.current = Milliamps(milliamps);
    Reply::BasicInfo(info).emit().unwrap().to_vec()
}

/// The second data byte of 0xE1 for `charge=on` on a board in this state; `None` if it is refused.
async fn holds_for_charge_on(fets: u8, protections: u16, milliamps: i32) -> Option<u8> {
    let frame = jbd_state(fets, protections, milliamps);
    let bench = Bench::new("jbd", "");
    bench.spoil_all("DD A5 03", move || Fate::Answer(frame.clone()));
    match bench.pack().await.plan(&[("charge", "on")]).await {
        Ok(plan) => Some(plan.frames()[0][5]),
        Err(error) => {
            assert!(error.to_string().contains("name both"), "{error}");
            None
        }
    }
}

#[tokio::test(start_paused = true)]
async fn changing_one_jbd_fet_keeps_the_other_as_it_is_or_asks() {
    let (overvoltage, undervoltage) = (1 << 0, 1 << 1);
    for (fets, protections, milliamps, holds) in [
        (0b11, 0, 0, Some(0)),
        (0b10, HELD, -5000, Some(0)),
        // The other FET may be off by the pack's own switch, which must not become a hold.
        (0b00, HELD, 0, None),
        (0b01, HELD, 0, Some(2)),
        (0b00, HELD | overvoltage, 0, None),
        // A passing protection must not become a lasting hold.
        (0b01, undervoltage, 0, Some(0)),
        (0b00, HELD | undervoltage, 0, None),
        // The only FET that is off must be the one that is held.
        (0b01, HELD | undervoltage, 0, Some(2)),
        // A held FET conducts while current flows the other way.
        (0b11, HELD, 5000, Some(2)),
        (0b11, HELD, -5000, Some(0)),
        (0b11, HELD, 0, None),
        // A sensor's offset is no current.
        (0b01, HELD, -10, Some(2)),
        (0b01, 0, 0, None),
    ] {
        let found = holds_for_charge_on(fets, protections, milliamps).await;
        assert_eq!(found, holds, "{fets:02b} {protections:04X} {milliamps}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_hold_is_remembered_for_the_next_run_and_only_for_its_board() {
    let undervoltage = 1 << 1;
    let bench = Bench::new("jbd", "");
    let file = bench.folder.path().join("holds");
    let show = |fets, protections, date| {
        let Ok(Reply::BasicInfo(mut info)) = Reply::parse(&bench.tell("DD A5 03 00 FF FD 77"))
        else {
            panic!()
        };
        info.fets = fets;
        info.protections = protections;
        info.manufactured += date;
        let frame = Reply::BasicInfo(info).emit().unwrap();
        bench.spoil_all("DD A5 03", move || Fate::Answer(frame.to_vec()));
    };
    let plan = async |value| {
        let mut pack = bench.pack().await;
        pack.remember_holds_in(file.clone()).await;
        let plan = pack.plan(&[("charge", value)]).await;
        (pack, plan)
    };
    let (mut pack, off) = plan("off").await;
    assert_eq!(statuses(&pack.apply(off.unwrap()).await), [Confirmed]);

    // The pack runs empty, or its own switch is turned off.
    for protections in [HELD | undervoltage, HELD] {
        show(0b00, protections, 0);
        assert_eq!(plan("on").await.1.unwrap().frames(), [hex("DD 5A E1 02 00 00 FF 1D 77")]);
    }
    show(0b00, HELD, 1);
    assert!(plan("on").await.1.unwrap_err().to_string().contains("name both"));
}

#[tokio::test(start_paused = true)]
async fn a_fet_that_a_protection_keeps_off_is_explained() {
    for protocol in ["jbd", "tongzhu"] {
        let report = Bench::new(protocol, "scenario=overvoltage").set("charge=on").await.unwrap();
        assert_eq!(statuses(&report), [StillOff]);
        assert!(report.outcomes[0].detail.as_ref().unwrap().contains("cell_overvoltage"));
        assert!(matches!(report.error, Some(Error::NotConfirmed)));
    }
}

#[tokio::test(start_paused = true)]
async fn an_acknowledgement_alone_is_no_success() {
    let bench = Bench::new("jbd", "");
    bench.spoil_all("DD 5A E1", || Fate::Answer(hex("DD E1 00 00 00 00 77")));
    let report = bench.set("charge=off").await.unwrap();
    assert!(statuses(&report) == [NotTaken] && report.error.is_some(), "{report:?}");
}

#[tokio::test(start_paused = true)]
async fn a_write_without_a_reply_is_read_back_and_not_repeated() {
    for (protocol, prefix, pairs) in [
        ("jbd", "DD 5A E1", "charge=off"),
        ("tongzhu", "7F 10 02 0C 32", "cycles=9"),
        ("npfc", "01 10", "clock=2030-01-01T00:00:00"),
    ] {
        for (fate, status) in
            [((|| Fate::LoseReply) as fn() -> Fate, Confirmed), (|| Fate::LoseRequest, NotTaken)]
        {
            let bench = Bench::new(protocol, "");
            bench.spoil_all(prefix, fate);
            assert_eq!(statuses(&bench.set(pairs).await.unwrap()), [status], "{protocol}");
            assert_eq!(bench.writes().len(), 1);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_lost_hold_is_not_confirmed_by_a_fet_that_was_off_anyway() {
    let (bench, frame) = (Bench::new("jbd", ""), jbd_state(0b01, 0, 0));
    bench.spoil(move |request| match request[2] {
        0x03 => Fate::Answer(frame.clone()),
        0xE1 => Fate::LoseRequest,
        _ => Fate::Pass,
    });
    assert_eq!(statuses(&bench.set("discharge=off").await.unwrap()), [Unknown]);
}

#[tokio::test(start_paused = true)]
async fn what_cannot_be_done_is_said_before_any_write() {
    for (protocol, settings, pairs, reason) in [
        ("npfc", "", "charge=off", "npfc cannot set charge"),
        ("jbd", "", "clock=now", "jbd cannot set clock"),
        ("jbd", "", "dischrge=off", "did you mean discharge?"),
        ("jbd", "", "charge=of", "give on or off"),
        ("jbd", "", "charge=on charge=off", "twice"),
        ("jbd", "", "remaining_ah=101", "0 to 100.0"),
        ("tongzhu", "variant=no-clock", "charge=off clock=now", "no clock"),
        ("tongzhu", "", "clock=1999-01-01", "2000 to 2099"),
        ("tongzhu", "", "full_ah=50", "name both"),
        ("tongzhu", "", "remaining_ah=1.25", "steps of 0.1"),
        ("tongzhu", "", "cell_overvoltage_v=3.6", "only shown"),
    ] {
        let bench = Bench::new(protocol, settings);
        let error = bench.set(pairs).await.unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
        assert_eq!(bench.writes(), [""; 0]);
    }
}

#[tokio::test(start_paused = true)]
async fn what_is_only_shown_is_never_suggested() {
    for (protocol, pairs) in [("pylontech", "charge=off"), ("tongzhu", "cell_overvoltge_v=3.6")] {
        let error = Bench::new(protocol, "").set(pairs).await.unwrap_err().to_string();
        assert!(error.starts_with(protocol) && !error.contains("did you mean"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn raw_access_is_framed_and_read_back() {
    let bench = Bench::new("jbd", "");
    let mut pack = bench.pack().await;
    assert_eq!(pack.read_raw(0x24, &[]).await.unwrap(), [0x0E, 0x42]);
    assert_eq!(bench.writes(), [ENTER, LEAVE]);
    let plan = pack.plan_raw(0x24, &[0x0E, 0x10]).await.unwrap();
    assert_eq!(plan.changes()[0].to_string(), "0x24: 0E 42 → 0E 10");
    let report = pack.apply(plan).await;
    assert!(statuses(&report) == [Confirmed] && report.backup.is_some(), "{report:?}");

    let bench = Bench::new("npfc", "");
    let mut pack = bench.pack().await;
    let plan = pack.plan_raw(0x19, &[0, 7]).await.unwrap();
    assert_eq!(statuses(&pack.apply(plan).await), [Confirmed]);
    assert_eq!(pack.read_raw(0x19, &[2]).await.unwrap(), [0, 7, 0, 0]);

    let bench = Bench::new("tongzhu", "");
    for function in [0x31, 0x41, 0x51] {
        assert!(matches!(bench.pack().await.read_raw(function, &[]).await, Err(Error::Usage(_))));
    }
    assert!(bench.requests().is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_write_that_tongzhu_reports_as_failed_is_not_taken() {
    let bench = Bench::new("tongzhu", "");
    bench.spoil_all("7F 10 02 08 41", || Fate::Answer(hex("7F 10 02 07 41 02 25")));
    assert_eq!(statuses(&bench.set("charge=off").await.unwrap()), [NotTaken]);
}

#[tokio::test(start_paused = true)]
async fn the_simulated_tongzhu_has_parts_that_agree_and_an_error_reply() {
    let bench = Bench::new("tongzhu", "");
    let message = |function: u8| {
        let reply = bench.tell(&format!("7F 10 02 06 {function:02X} {:02X}", 0x69 - function));
        reply[5..reply.len() - 1].to_vec()
    };
    let (whole, summary) = (message(0x12), message(0x11));
    let (head, tail) = ([0x14, 0x15, 0x16, 0x17].map(message), [0x18, 0x1C].map(message));
    assert!(whole.starts_with(&head.concat()) && whole.ends_with(&tail.concat()));
    assert!(summary.starts_with(&head[..2].concat()) && summary.ends_with(&tail.concat()));
    assert_eq!(bench.tell("7F 10 02 06 13 56"), hex("7F 10 02 06 00 69"));
}
