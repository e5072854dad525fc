use super::*;
use cellwire_io::proto::{Cells, Millivolts};
use cellwire_io::{Options, Pack};

async fn reading(simulation: &str) -> Reading {
    let link = format!("sim:{simulation}").parse().unwrap();
    Pack::open(&link, &Options::default()).await.unwrap().read().await.unwrap()
}

fn knowing(reading: &Reading) -> Batteries {
    let mut batteries = Batteries::default();
    for _ in 0..=LEARNING_READINGS {
        assert_eq!(batteries.judge(reading, true), Verdict::Own);
    }
    batteries
}

fn nameless(mut reading: Reading) -> Reading {
    reading.info = Default::default();
    reading
}

fn with_cells(mut reading: Reading, count: usize) -> Reading {
    let cells = Cells::from_slice(&reading.cells.unwrap()[..count]).unwrap();
    reading.voltage = Some(Millivolts(cells.iter().map(|cell| cell.0).sum()));
    reading.cells = Some(cells);
    reading
}

fn difference(verdict: Verdict) -> String {
    match verdict {
        Verdict::Foreign { difference, .. } => difference,
        other => panic!("{other:?}"),
    }
}

#[tokio::test(start_paused = true)]
async fn each_part_of_an_identity_tells_another_battery() {
    for (known, other, expected) in [
        ("jbd", "jbd,cells=8", "its model is JBD-SIM-L8S-100A, not JBD-SIM-L4S-100A"),
        ("jbd", "jbd,seed=2", "its date of manufacture is 2024-05-20, not 2024-05-19"),
        ("jbd", "npfc", "its protocol is npfc, not jbd"),
        ("npfc", "npfc,seed=2", "its serial number is"),
        ("npfc,cells=16", "npfc,cells=8", "its number of cells is 8, not 16"),
    ] {
        let own = reading(known).await;
        let mut batteries = knowing(&own);
        let found = difference(batteries.judge(&reading(other).await, true));
        assert!(found.starts_with(expected), "{found}");
        assert_eq!(batteries.judge(&own, true), Verdict::Own);
        assert_eq!(batteries.replacement, None);
    }
}

#[tokio::test(start_paused = true)]
async fn a_cell_that_drops_out_is_no_other_battery() {
    let whole = reading("npfc,cells=16").await;
    let mut batteries = knowing(&whole);
    assert_eq!(batteries.judge(&with_cells(whole.clone(), 15), true), Verdict::OwnWithoutCells);
    assert_eq!(batteries.judge(&whole, true), Verdict::Own);

    // Without a name it takes a sign of the fault, such as a pack that still has its voltage.
    let whole = nameless(whole);
    let mut smaller = with_cells(whole.clone(), 15);
    difference(knowing(&whole).judge(&smaller, true));
    smaller.voltage = whole.voltage;
    assert_eq!(knowing(&whole).judge(&smaller, true), Verdict::OwnWithoutCells);
}

#[tokio::test(start_paused = true)]
async fn a_board_that_is_asked_has_to_give_its_name() {
    let named = reading("npfc").await;
    let unnamed = nameless(named.clone());
    let mut batteries = knowing(&named);
    assert!(matches!(batteries.judge(&unnamed, true), Verdict::Unsure(_)));
    assert!(matches!(batteries.judge(&unnamed, true), Verdict::Unsure(_)));
    assert!(difference(batteries.judge(&unnamed, true)).contains("does not give"));
    assert_eq!(knowing(&named).judge(&unnamed, false), Verdict::Own);
}

#[tokio::test(start_paused = true)]
async fn a_name_is_learnt_only_at_first() {
    let named = reading("npfc").await;
    let unnamed = nameless(named.clone());
    let mut batteries = Batteries::default();
    assert_eq!(batteries.judge(&unnamed, true), Verdict::Own);
    assert_eq!(batteries.judge(&named, true), Verdict::Own);
    assert_eq!(batteries.known, Some(Identity::of(&named)));
    difference(knowing(&unnamed).judge(&named, true));
}

#[tokio::test(start_paused = true)]
async fn another_master_may_ask_for_only_some_cells() {
    let whole = reading("npfc,cells=16").await;
    let mut some = with_cells(whole.clone(), 4);
    some.voltage = whole.voltage;
    assert_eq!(knowing(&whole).judge(&some, false), Verdict::Own);
}
