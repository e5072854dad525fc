//! Logs and counters.

use crate::bench::{Bench, Fate};
use crate::support::{hex, json};
use cellwire_io::proto::host::Past;

async fn history(bench: &Bench) -> Vec<String> {
    let mut entries = Vec::new();
    let note = |past: Past<'_>| {
        entries.push(match past {
            Past::Record(record) => json(record)["vendor"]["recorded"].to_string(),
            other => format!("{other:?}"),
        });
    };
    bench.pack().await.history(note).await.unwrap();
    entries
}

#[tokio::test(start_paused = true)]
async fn no_record_is_lost_or_doubled_whatever_befalls_one_request() {
    let bench = Bench::new("tongzhu", "");
    let whole = history(&bench).await;
    assert!(whole.len() == 24 && whole.is_sorted_by(|a, b| a < b), "{whole:?}");
    let fates: [fn() -> Fate; 4] = [
        || Fate::DamageReply,
        || Fate::LoseReply,
        || Fate::LoseRequest,
        || Fate::Answer(hex("7F 10 02 06 00 69")),
    ];
    for (fate, spoilt) in fates.into_iter().flat_map(|fate| [1, 2, 24].map(|nth| (fate, nth))) {
        let mut count = 0;
        bench.spoil(move |request| {
            count += usize::from(request[4] == 0x23);
            if request[4] == 0x23 && count == spoilt { fate() } else { Fate::Pass }
        });
        assert_eq!(history(&bench).await, whole, "request {spoilt}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_damaged_record_gets_the_request_to_read_it_again() {
    let bench = Bench::new("tongzhu", "");
    bench.spoil_all("7F 10 02 07 23 01", || Fate::DamageReply);
    let mut pack = bench.pack().await;
    let interrupter = pack.interrupter();
    let mut seen = 0;
    let stop_after_two = |_: Past<'_>| {
        seen += 1;
        if seen == 2 {
            interrupter.interrupt();
        }
    };
    assert!(pack.history(stop_after_two).await.is_err());
    let steps: Vec<_> =
        bench.requests().iter().filter(|it| it[4] == 0x23).map(|it| it[5]).collect();
    // The first sound reply may be a late one to step 1, so the request is repeated on a quiet line.
    assert_eq!(steps, [0, 1, 2, 2]);
}

#[tokio::test(start_paused = true)]
async fn an_empty_log_and_a_missing_clock_are_told_apart() {
    assert_eq!(history(&Bench::new("tongzhu", "variant=empty-log")).await, [""; 0]);
    assert_eq!(history(&Bench::new("tongzhu", "variant=empty-log,fault=echo")).await, [""; 0]);
    assert_eq!(history(&Bench::new("tongzhu", "variant=no-clock")).await, ["NoClock"]);
}

#[tokio::test(start_paused = true)]
async fn jbd_counters_are_read_without_factory_mode() {
    let bench = Bench::new("jbd", "scenario=overvoltage");
    let counters = history(&bench).await;
    assert_eq!((counters.len(), &counters[3][..]), (11, r#"Counter("cell_overvoltage", 1)"#));
    assert_eq!(bench.writes(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn a_board_that_cannot_read_its_log_is_given_up() {
    let bench = Bench::new("tongzhu", "");
    bench.spoil_all("7F 10 02 07 23", || Fate::Answer(hex("7F 10 02 07 23 FF 46")));
    let mut unreadable = 0;
    let count = |past: Past<'_>| unreadable += usize::from(matches!(past, Past::Unreadable));
    assert!(bench.pack().await.history(count).await.is_err());
    assert_eq!(unreadable, 8);
}

#[tokio::test(start_paused = true)]
async fn an_impossible_time_costs_no_record() {
    let bench = Bench::new("tongzhu", "");
    let mut first = bench.tell("7F 10 02 07 23 00 45");
    let end = first.len() - 1;
    first[6..12].copy_from_slice(&hex("00 00 00 00 05 12"));
    first[end] = first[..end].iter().fold(0, |sum: u8, byte| sum.wrapping_sub(*byte));
    let clock = hex("7F 10 02 0C 22 00 00 00 00 05 12 2A");
    bench.spoil(move |request| match request[4..6] {
        [0x22, _] => Fate::Answer(clock.clone()),
        [0x23, 0] => Fate::Answer(first.clone()),
        _ => Fate::Pass,
    });
    let entries = history(&bench).await;
    assert_eq!((entries.len(), &entries[0][..]), (24, "null"));
}
