//! A device's text stays text.

use crate::support::{hex_line, json};
use cellwire_io::capture::Decoder;
use cellwire_io::output::{CsvReadings, pairs};
use cellwire_io::proto::jbd::Reply;
use cellwire_io::proto::{Cells, Millivolts};
use cellwire_io::{Options, Reading};

fn reading_of(reply: Reply<'_>) -> Reading {
    let mut decoder = Decoder::new(&Options::default()).unwrap();
    decoder.feed(hex_line(&reply.emit().unwrap()).as_bytes(), &mut |_| {});
    decoder.finish(&mut |_| {});
    decoder.readings().remove(0)
}

fn csv(readings: &[Reading]) -> Vec<csv::StringRecord> {
    let mut text = Vec::new();
    CsvReadings::new(&mut text).write(readings).unwrap();
    let reader = csv::ReaderBuilder::new().has_headers(false).from_reader(&text[..]);
    reader.into_records().map(Result::unwrap).collect()
}

#[test]
fn a_hostile_model_name_stays_text() {
    let name = "=cmd|\"x\",\\ \u{1b}[2J\nend";
    let reading = reading_of(Reply::Model(name.as_bytes()));
    assert_eq!(json(&reading)["info"]["model"], name);
    let printable = "=cmd|\"x\",\\ \\u{1b}[2J\\nend";
    assert_eq!(pairs(&reading), [("info.model".into(), printable.into())]);
    assert!(csv(&[reading])[1].iter().any(|field| field == format!("'{printable}")));
}

#[test]
fn csv_has_a_column_for_each_cell_of_the_largest_pack() {
    let pack = |count| {
        reading_of(Reply::Cells(Cells::collect((3300..).take(count).map(Millivolts)).unwrap()))
    };
    let rows = csv(&[pack(2), pack(3)]);
    let column = rows[0].iter().position(|name| name == "cell_3_v").unwrap();
    assert_eq!([&rows[1][column], &rows[2][column]], ["", "3.302"]);
}
