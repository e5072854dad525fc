//! Writing settings, also when things go wrong.

use crate::bench::{Bench, ENTER, Fate, LEAVE, SAVE, statuses};
use crate::support::hex;
use cellwire_io::Error;
use cellwire_io::control::Report;
use cellwire_io::control::Status::{self, *};
use cellwire_io::settings::Backup;
use cellwire_sim::devices;

const RESTART: &str = "DD 5A 0E 02 81 18 FF 57 77";
/// Each edit's old and new line, and the start of its write on a classic and on a newer board.
const EDITS: [(&str, &str, [&str; 2]); 3] = [
    ("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3.6", ["DD 5A 24", "DD 5A FA 05 00 14"]),
    (
        "discharge_overcurrent_a = 150.0",
        "discharge_overcurrent_a = 80.0",
        ["DD 5A 29", "DD 5A FA 05 00 19"],
    ),
    ("balancing = true", "balancing = false", ["DD 5A 2D", "DD 5A FA 05 00 1D"]),
];

async fn toml(bench: &Bench) -> String {
    bench.pack().await.settings().await.unwrap().to_toml()
}

async fn edited(bench: &Bench, edits: &[(&str, &str)]) -> Backup {
    let edit = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    };
    let backup = Backup::parse(edits.iter().fold(toml(bench).await, edit).as_bytes()).unwrap();
    bench.requests();
    backup
}

async fn restore(bench: &Bench, backup: &Backup) -> Result<Report, Error> {
    let mut pack = bench.pack().await;
    let plan = pack.plan_restore(backup).await?;
    Ok(pack.apply(plan).await)
}

#[tokio::test(start_paused = true)]
async fn only_changed_values_are_written_and_the_old_ones_are_saved_first() {
    let bench = Bench::new("jbd", "");
    let backup = edited(&bench, &EDITS.map(|(old, new, _)| (old, new))).await;
    let folder = bench.folder.path().to_owned();
    bench.spoil_all("DD 5A 24", move || {
        let is_backup = |file: std::fs::DirEntry| file.path().extension().unwrap() == "toml";
        assert!(std::fs::read_dir(&folder).unwrap().flatten().any(is_backup));
        Fate::Pass
    });
    let report = restore(&bench, &backup).await.unwrap();
    assert_eq!(statuses(&report), [Confirmed; 3]);
    let changes =
        ["DD 5A 24 02 0E 10 FF BC 77", "DD 5A 29 02 E0 C0 FE 35 77", "DD 5A 2D 02 00 02 FF CF 77"];
    assert_eq!(
        bench.writes(),
        [&[ENTER, LEAVE, ENTER][..], &changes, &[SAVE, ENTER, LEAVE]].concat()
    );

    assert!(restore(&bench, &backup).await.unwrap().outcomes.is_empty());
    assert_eq!(bench.writes(), [ENTER, LEAVE]);
    let undone = restore(&bench, &Backup::load(&report.backup.unwrap()).unwrap()).await.unwrap();
    assert_eq!(statuses(&undone), [Confirmed; 3]);
}

#[tokio::test(start_paused = true)]
async fn neighbours_share_a_frame() {
    for (variant, pairs, frame) in [
        ("classic", "cell_overvoltage_delay_s=4 cell_undervoltage_delay_s=3", "DD 5A 3D 02 03 04"),
        (
            "modern",
            "cell_overvoltage_v=3.6 cell_overvoltage_release_v=3.5",
            "DD 5A FA 07 00 14 02 0E 10 0D AC",
        ),
        ("classic", "barcode=VAN", "DD 5A A2 04 03 56 41 4E"),
    ] {
        let bench = Bench::new("jbd", &format!("variant={variant}"));
        assert!(bench.set(pairs).await.unwrap().error.is_none());
        let writes = bench.writes();
        let writes: Vec<_> =
            writes.iter().filter(|it| ![ENTER, LEAVE, SAVE].contains(&&it[..])).collect();
        assert!(writes.len() == 1 && writes[0].starts_with(frame), "{writes:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn settings_are_checked_as_a_whole_before_the_first_write() {
    let bench = Bench::new("jbd", "");
    for (old, new, reason) in [
        (
            "cell_overvoltage_v = 3.65",
            "cell_overvoltage_v = 36.5",
            "line 16: cell_overvoltage_v = 36.5: it must be from 2.0 to 4.45",
        ),
        ("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3650", "from 2.0 to 4.45"),
        ("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3.6505", "steps of 0.001"),
        ("cell_overvoltage_v = 3.65", "cell_overvoltage_v = nan", "plain number"),
        ("cell_overvoltage_v = 3.65", "cell_overvoltage_v = 3.5", "release must be below the trip"),
        (
            "cell_undervoltage_v = 2.5",
            "cell_undervoltage_v = 2.8",
            "release must be above the trip",
        ),
        (
            "charge_undertemperature_c = 0.0",
            "charge_undertemperature_c = 6",
            "release must be above",
        ),
        ("pack_overvoltage_v = 14.8", "pack_overvoltage_v = 29.2", "cell count"),
        ("cell_count = 4", "cell_count = 8", "the board has 4"),
        ("discharge_overcurrent_a = 150.0", "discharge_overcurrent_a = 400", "to 327.67"),
        ("model = \"JBD-SIM", "model = \"Other", "different model"),
    ] {
        let backup = edited(&bench, &[("leds = false", "leds = true"), (old, new)]).await;
        let error = restore(&bench, &backup).await.unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
        assert_eq!(bench.writes(), [ENTER, LEAVE]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_rule_that_the_board_already_breaks_is_a_warning() {
    let bench = Bench::new("jbd", "");
    for request in [ENTER, "DD 5A 25 02 0E 74 FF 57 77", SAVE] {
        bench.tell(request);
    }
    let plan = bench.pack().await.plan(&[("leds", "on")]).await.unwrap();
    assert!(plan.warnings()[0].contains("already has cell_overvoltage_release_v = 3.7"));
    assert!(matches!(bench.set("cell_overvoltage_v=3.66").await, Err(Error::Rejected(_))));
}

#[tokio::test(start_paused = true)]
async fn calibration_goes_only_onto_the_same_board_and_identity_onto_none() {
    let bench = Bench::new("jbd", "");
    let edits = [("shunt_mohm = 0.2", "shunt_mohm = 0.3"), ("cycle_count = 37", "cycle_count = 1")];
    let same = edited(&bench, &edits).await;
    let plan = bench.pack().await.plan_restore(&same).await.unwrap();
    assert_eq!(plan.changes().iter().map(|it| &it.name[..]).collect::<Vec<_>>(), ["shunt_mohm"]);
    // Boards of one batch, with no serial number, cannot be told apart.
    for serial in ["1002", "0"] {
        assert!(bench.set(&format!("serial_number={serial}")).await.unwrap().error.is_none());
        let backup = if serial == "0" { edited(&bench, &edits).await } else { same.clone() };
        let plan = bench.pack().await.plan_restore(&backup).await.unwrap();
        assert!(
            plan.changes().is_empty() && plan.warnings()[0].contains("calibration"),
            "{plan:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_refusal_a_false_acknowledgement_or_an_interruption_leaves_without_saving() {
    let bench = Bench::new("jbd", "");
    let backup = edited(&bench, &EDITS.map(|(old, new, _)| (old, new))).await;
    for answer in ["DD 29 81 00 FF 7F 77", "DD 29 00 00 00 00 77", ""] {
        let mut pack = bench.pack().await;
        let (plan, interrupter) = (pack.plan_restore(&backup).await.unwrap(), pack.interrupter());
        bench.spoil_all("DD 5A 29", move || match answer {
            "" => {
                interrupter.interrupt();
                Fate::Pass
            }
            _ => Fate::Answer(hex(answer)),
        });
        let report = pack.apply(plan).await;
        assert!(
            report.error.is_some() && statuses(&report) == [NotTaken, NotTaken, NotSent],
            "{report:?}"
        );
        let writes = bench.writes();
        assert!(writes.last().unwrap() == LEAVE && !writes.contains(&SAVE.into()), "{writes:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_pack_that_is_dropped_in_factory_mode_still_leaves_it() {
    let (bench, (sender, mut events)) =
        (Bench::new("jbd", ""), tokio::sync::mpsc::unbounded_channel());
    bench.spoil(move |request| match request[1..3] {
        [0xA5, 0x20] | [0x5A, 0x01] => {
            sender.send(request.to_vec()).map_or(Fate::Pass, |()| Fate::LoseReply)
        }
        _ => Fate::Pass,
    });
    let mut pack = bench.pack().await;
    tokio::select! { _ = events.recv() => {}, outcome = pack.settings() => panic!("{outcome:?}") }
    drop(pack);
    assert_eq!(events.recv().await, Some(hex(LEAVE)));
}

#[tokio::test(start_paused = true)]
async fn lost_replies_are_settled_by_reading() {
    let bench = Bench::new("jbd", "");
    bench.spoil(|request| {
        if request[1..3] == [0x5A, 0x24] || request == hex(SAVE) {
            Fate::LoseReply
        } else {
            Fate::Pass
        }
    });
    let report = bench.set("cell_overvoltage_v=3.6").await.unwrap();
    assert!(statuses(&report) == [Confirmed] && report.error.is_none(), "{report:?}");
    assert_eq!(bench.writes().iter().filter(|it| ![ENTER, LEAVE].contains(&&it[..])).count(), 2);
}

#[tokio::test(start_paused = true)]
async fn a_board_that_changed_since_the_plan_is_not_written() {
    let bench = Bench::new("jbd", "");
    let mut pack = bench.pack().await;
    let plan = pack.plan(&[("leds", "on")]).await.unwrap();
    for request in [ENTER, "DD 5A 2D 02 00 02 FF CF 77", SAVE] {
        bench.tell(request);
    }
    let report = pack.apply(plan).await;
    assert!(statuses(&report) == [NotSent] && matches!(report.error, Some(Error::Rejected(_))));
}

#[tokio::test(start_paused = true)]
async fn half_of_a_broken_run_is_never_saved_against_a_rule() {
    let bench = Bench::new("jbd", "variant=no-rollback");
    let pairs = "cell_overvoltage_v=3.4 cell_overvoltage_release_v=3.3";
    bench.spoil_all("DD 5A 25", || Fate::Answer(hex("DD 25 81 00 FF 7F 77")));
    assert_eq!(statuses(&bench.set(pairs).await.unwrap()), [Unsaved, NotTaken]);
    bench.mend();
    assert!(bench.set("leds=on").await.unwrap_err().to_string().contains("broke off"));
    assert_eq!(statuses(&bench.set(pairs).await.unwrap()), [Confirmed]);
}

#[tokio::test(start_paused = true)]
async fn a_raw_write_of_half_a_register_is_not_read_back_as_taken() {
    let bench = Bench::new("jbd", "");
    bench.spoil_all("DD 5A 24", || Fate::Answer(hex("DD 24 00 00 00 00 77")));
    let mut pack = bench.pack().await;
    let plan = pack.plan_raw(0x24, &[0x0E]).await.unwrap();
    assert_eq!(statuses(&pack.apply(plan).await), [NotTaken]);
}

/// What a report may say, given what the line saw of one write.
fn is_truthful(status: Status, write: &str, requests: &[Vec<u8>]) -> bool {
    let sent_at = requests.iter().position(|request| request.starts_with(&hex(write)));
    // The request at which the link was cut got no reply.
    let answered = &requests[..requests.len() - 1];
    let is_saved = answered.contains(&hex(SAVE));
    match (status, sent_at) {
        (NotSent, None) => true,
        (Unknown, Some(at)) => at + 2 > answered.len() || is_saved,
        (Unsaved, Some(at)) => at + 2 <= answered.len() && !is_saved,
        (Confirmed, Some(_)) => is_saved,
        _ => false,
    }
}

#[tokio::test(start_paused = true)]
async fn a_restore_that_is_cut_at_any_step_is_reported_exactly_and_completed_by_a_second_run() {
    for (variant, dialect) in [("classic", 0), ("no-rollback", 0), ("modern", 1)] {
        let config = format!("variant={variant}");
        let mut bench = Bench::new("jbd", &config);
        let backup = edited(&bench, &EDITS.map(|(old, new, _)| (old, new))).await;
        assert!(restore(&bench, &backup).await.unwrap().error.is_none());
        // Most requests read one more setting, and a cut at one of them is like a cut at the next.
        let requests = bench.requests();
        let is_near_write = |step: usize| {
            let near = &requests[step.saturating_sub(4)..requests.len().min(step + 3)];
            near.iter().any(|request| request[1] == 0x5A)
        };
        let steps = (1..=requests.len()).filter(|&step| is_near_write(step) || step % 16 == 0);
        for (step, is_heard) in steps.flat_map(|step| [(step, false), (step, true)]) {
            let case = format!("{variant}, step {step}, heard: {is_heard}");
            bench.renew(devices::jbd(&config.parse().unwrap()).unwrap());
            let mut count = 0;
            bench.spoil(move |_| {
                count += 1;
                if count == step { Fate::Cut { is_heard } } else { Fate::Pass }
            });
            let (first, requests) = (restore(&bench, &backup).await, bench.requests());
            assert!(first.as_ref().map_or(true, |report| report.error.is_some()), "{case}");
            let reported = first.map_or(vec![NotSent; 3], |report| statuses(&report));
            for (status, (.., writes)) in reported.into_iter().zip(EDITS) {
                assert!(is_truthful(status, writes[dialect], &requests), "{case}: {status:?}");
            }

            bench.mend();
            let second = restore(&bench, &backup).await.unwrap();
            assert!(second.error.is_none(), "{case}: {second:?}");
            bench.tell(RESTART);
            let held = toml(&bench).await;
            assert!(EDITS.iter().all(|(_, new, _)| held.contains(&format!("{new} "))), "{case}");
        }
    }
}
