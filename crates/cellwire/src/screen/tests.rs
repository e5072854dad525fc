//! The screen on a test terminal, with a clock that the test holds.

use super::*;
use cellwire_io::proto::host::{CanHost, Record};
use cellwire_io::proto::jk_can::{self, AlarmLevels, CellVoltages, Message};
use cellwire_io::proto::*;
use cellwire_io::{Error, Protocol};
use insta::assert_snapshot;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::style::{Color, Modifier};

const SECOND: Duration = Duration::from_secs(1);
/// All fifteen, at levels 3, 2 and 1 in turn.
const ALL_ALARMS: u32 = 0x1B6D_B6DB;

/// The JK document's example frames, which are also the only way to make alarms and extremes.
fn jk(alarms: u32, cells: Option<CellVoltages>) -> Reading {
    let frames = [
        CanFrame::standard(0x2F4, &[0x13, 0x01, 0xD7, 0x11, 0x33, 0, 0x64, 0]),
        CanFrame::standard(0x4F4, &[0x8C, 0x0A, 0x05, 0x92, 0x09, 0x08, 0, 0]),
        CanFrame::standard(0x5F4, &[0x48, 0x06, 0x2F, 0x01, 0x3F, 0, 0, 0]),
        Message::Alarms(AlarmLevels(alarms)).emit(0).ok(),
        cells.map(|cells| Message::CellVoltages(cells).emit(0).unwrap()),
    ];
    let mut host = jk_can::Host::new(None);
    for frame in frames.iter().flatten() {
        host.observe(frame, None, &mut Record::default()).unwrap();
    }
    host.reading(None).unwrap()
}

/// A pack that reports everything. Its first cell is the highest, and its last the lowest.
fn full(count: u8, alarms: u32) -> Reading {
    let (max, min) = (Millivolts(3345), Millivolts(if count == 1 { 3345 } else { 3290 }));
    let mut reading = jk(alarms, Some(CellVoltages { max, max_number: 1, min, min_number: count }));
    let cells = (1..=count).map(|number| match number {
        1 => max,
        _ if number == count => min,
        _ => Millivolts(3305 + i32::from(number) * 7 % 30),
    });
    reading.voltage = Some(Millivolts(cells.clone().map(|cell| cell.0).sum()));
    (reading.cells, reading.balancing) = (List::collect(cells).ok(), Some(CellSet(0b101)));
    (reading.remaining, reading.full) =
        (Some(MilliampHours(142_800)), Some(MilliampHours(280_000)));
    (reading.cycles, reading.charge_fet, reading.discharge_fet) =
        (Some(37), Some(false), Some(true));
    reading.temperatures = List::from_slice(&[220, 185, -30].map(Decicelsius)).ok();
    reading.mosfet_temperatures = List::from_slice(&[Decicelsius(314)]).ok();
    (reading.protocol, reading.address, reading.vendor) = ("jbd", None, Fields::default());
    reading
}

struct Rig {
    screen: Screen,
    now: Duration,
}

impl Rig {
    fn new(protocol: &str, links: &[&str]) -> Self {
        let protocol = Protocol::named(protocol).unwrap();
        let watched = |link: &&str| Watched::new(&link.parse().unwrap(), protocol, None, SECOND);
        Self {
            screen: Screen::new(links.iter().map(watched).collect(), SECOND, false),
            now: SECOND,
        }
    }

    fn showing(reading: Reading) -> Self {
        let mut rig = Self::new(reading.protocol, &["/dev/ttyUSB0"]);
        rig.run(90, &reading);
        rig
    }

    fn poll(&mut self, pack: usize, outcome: Result<Reading, Error>) {
        let (outcome, took) = (outcome.map(Box::new), Duration::from_millis(84));
        self.screen.update(Update { pack, outcome, took, caution: None }, self.now);
    }

    /// A reading a second, with a current that ends at the one in `last`.
    fn run(&mut self, seconds: i32, last: &Reading) {
        for left in (0..seconds).rev() {
            let mut reading = last.clone();
            reading.current =
                last.current.map(|it| Milliamps(it.0.saturating_add(left % 45 * 1500)));
            self.now += SECOND;
            self.poll(0, Ok(reading));
        }
    }

    fn fail(&mut self, pack: usize, seconds: u32) {
        for _ in 0..seconds {
            self.now += SECOND;
            self.poll(pack, Err(Error::Codec(cellwire_io::proto::Error::Length)));
        }
    }

    fn press(&mut self, keys: &[KeyCode]) -> &mut Self {
        assert!(keys.iter().all(|&key| self.screen.press(key.into()).is_continue()));
        self
    }

    fn paint(&mut self, width: u16, height: u16) -> TestBackend {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| self.screen.draw(frame.buffer_mut(), self.now)).unwrap();
        terminal.backend().clone()
    }

    fn text(&mut self) -> String {
        self.paint(80, 24).to_string()
    }
}

fn three_packs() -> Rig {
    let mut rig = Rig::new("jbd", &["/dev/ttyUSB0", "tcp:shed:4001", "/dev/ttyUSB1"]);
    rig.poll(2, Ok(full(8, 0)));
    rig.fail(2, 1);
    rig.run(60, &full(4, 0));
    rig.poll(1, Ok(full(16, 0x0020_0043)));
    rig
}

#[test]
fn a_pack() {
    assert_snapshot!(Rig::showing(full(16, 0)).paint(80, 24));
}

#[test]
fn the_most_cells_and_alarms() {
    let mut rig = Rig::showing(full(32, ALL_ALARMS));
    assert_snapshot!(rig.paint(80, 24));
    assert_snapshot!("details", rig.press(&[KeyCode::Char('d')]).paint(80, 24));
    assert!(rig.press(&[KeyCode::Down; 99]).text().contains("discharge_fet"));
}

#[test]
fn a_large_terminal() {
    assert_snapshot!(Rig::showing(full(16, 0x0020_0043)).paint(150, 45));
}

#[test]
fn small_terminals() {
    let mut rig = Rig::showing(full(8, 0x0020_0043));
    let sizes = [(50, 20), (32, 8), (20, 3)];
    assert_snapshot!(sizes.map(|(width, height)| rig.paint(width, height).to_string()).join("\n"));
}

#[test]
fn what_is_not_reported_is_absent() {
    assert_snapshot!(Rig::showing(jk(0, None)).paint(80, 24));
}

#[test]
fn a_lost_link_and_its_gap() {
    let mut rig = Rig::showing(full(4, 0));
    rig.fail(0, 20);
    assert_snapshot!(rig.paint(80, 24));
    rig.run(30, &full(4, 0));
    assert_snapshot!("after_a_gap", rig.paint(80, 24));
}

#[test]
fn several_packs() {
    use KeyCode::*;
    let mut rig = three_packs();
    assert_snapshot!(rig.paint(80, 24));
    for (keys, shown) in [
        (&[Down, Enter][..], "Pack 2/3"),
        (&[Right, Right], "Pack 1/3"),
        (&[], "! see pack 2"),
        (&[Left], "Pack 3/3"),
        (&[Char('o')], "► 3"),
        (&[Char('9'), Char('2')], "Pack 2/3"),
    ] {
        assert!(rig.press(keys).text().contains(shown), "{shown}");
    }
}

#[test]
fn the_instrument() {
    let mut rig = Rig::showing(jk(0, None));
    assert_snapshot!(rig.press(&[KeyCode::Char('i')]).paint(80, 24));
    rig.run(3, &jk(0x0F, None));
    assert_snapshot!("the_instrument_in_alarm", rig.paint(80, 24));
    assert!(rig.paint(30, 6).to_string().contains("AL 2"));
    rig.now += SECOND / 2;
    assert!(!rig.paint(30, 6).to_string().contains("AL"));
    rig.fail(0, 1);
    assert!(rig.paint(30, 6).to_string().contains("--.- V"));
}

#[test]
fn every_cell_fits_the_usual_terminal_whatever_else_is_wrong() {
    for (count, alarms) in (1..=32).flat_map(|count| [(count, 0), (count, ALL_ALARMS)]) {
        let reading = full(count, alarms);
        let mut rig = Rig::new("jbd", &["/dev/ttyUSB0"]);
        rig.run(2, &reading);
        rig.fail(0, 1);
        let text = rig.text();
        for (number, cell) in (1..).zip(reading.cells.iter().flatten()) {
            assert!(text.contains(&format!("{number:>2} {:.3}", cell.decimal())), "{text}");
        }
        for part in ["━", "Alarms", "W, last 2 min", "Last error", "q quit"] {
            assert!(text.contains(part), "{part}\n{text}");
        }
    }
}

#[test]
fn a_reading_goes_stale_even_if_no_poll_fails() {
    let mut rig = Rig::showing(full(4, 0));
    assert!(rig.text().contains("LIVE") && rig.text().contains("empty in 2 h 31 min"));
    rig.now += 4 * SECOND;
    let text = rig.text();
    assert!(text.contains("STALE") && !text.contains("LIVE") && !text.contains("empty in"));
    let backend = rig.paint(80, 24);
    let mut values = backend.buffer().content[2 * 80..22 * 80].iter();
    assert!(values.all(|cell| cell.fg == Color::Reset && cell.modifier == Modifier::DIM));
}

#[test]
fn a_recording_is_never_live_and_says_when_it_ends() {
    let mut rig = Rig::new("jbd", &["replay:trip.log"]);
    assert!(rig.text().contains("Waiting for the first reading"));
    rig.run(5, &full(4, 0));
    assert!(rig.text().contains("REPLAY"));
    rig.poll(0, Err(Error::Ended));
    rig.now += 600 * SECOND;
    let text = rig.text();
    assert!(text.contains("The recording has ended") && text.contains("0 of 5 polls missed"));
    assert!(!text.contains("no reading"));
}

#[test]
fn a_devices_text_cannot_steer_the_terminal() {
    let mut rig = Rig::new("jbd", &["/dev/ttyUSB0"]);
    rig.poll(0, Err(Error::Rejected(vec!["\x1b[2J".into()])));
    assert!(rig.text().contains("\\u{1b}[2J"));
}

#[test]
fn no_size_and_no_value_makes_it_panic() {
    let wild = |value| {
        let mut reading = full(64, ALL_ALARMS);
        (reading.voltage, reading.current) = (Some(Millivolts(value)), Some(Milliamps(i32::MAX)));
        (reading.soc, reading.remaining) = (Some(Centipercent(value)), Some(MilliampHours(value)));
        reading.cells = List::collect([value, 0, !value].map(Millivolts)).ok();
        reading
    };
    let mut extreme = Rig::showing(wild(i32::MIN));
    extreme.run(2, &wild(i32::MAX));
    let mut waiting = Rig::new("jbd", &["/dev/ttyUSB0"]);
    waiting.fail(0, 1);
    let others = [full(64, ALL_ALARMS), jk(1, None)].map(Rig::showing);
    let mut bare = Rig::new("jbd", &["/dev/ttyUSB0"]);
    bare.run(2, &Reading::default());
    let widths = [0, 1, 2, 7, 14, 29, 45, 78, 121];
    let sizes =
        widths.into_iter().flat_map(|it| [0, 1, 2, 4, 9, 12, 17, 30].map(|rows| (it, rows)));
    for mut rig in [extreme, waiting, bare, three_packs()].into_iter().chain(others) {
        for page in [Page::Overview, Page::Pack, Page::Details, Page::Instrument] {
            rig.screen.page = page;
            for (width, height) in sizes.clone().chain([(u16::MAX, 1), (1, u16::MAX)]) {
                let mut buffer = Buffer::empty(ratatui::layout::Rect::new(0, 0, width, height));
                rig.press(&[KeyCode::Char('c')]);
                rig.screen.draw(&mut buffer, rig.now);
            }
        }
    }
}
