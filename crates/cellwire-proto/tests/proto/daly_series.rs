//! Daly's replies of several frames, as a capture has them.

use crate::daly::{after, frame, reply};
use crate::support::{be_words, cells, probes, vendor};
use cellwire_proto::daly::Host;
use cellwire_proto::host::{Record, SerialHost};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Padding {
    None,
    Zeros,
    Stale,
}

fn voltages(count: usize, base: i32) -> Vec<i32> {
    (base..).take(count).collect()
}

fn cell_frames(cells: &[i32], first: u8, padding: Padding) -> Vec<Vec<u8>> {
    let count = if padding == Padding::None { cells.len().div_ceil(3) } else { 16 };
    let mut slots = [0x2B67; 3];
    let numbered = (first..).zip(0..count).map(|(number, index)| {
        for (at, slot) in slots.iter_mut().enumerate() {
            let unused = if padding == Padding::Zeros { 0 } else { *slot };
            *slot = cells.get(3 * index + at).map_or(unused, |cell| *cell as u16);
        }
        frame(1, 0x95, &[&[number], &be_words(&slots)[..], &[0x40]].concat())
    });
    numbered.collect()
}

fn status(cells: usize, probes: u8) -> Vec<u8> {
    frame(1, 0x94, &[cells as u8, probes])
}

fn boards() -> impl Iterator<Item = (usize, u8, Padding)> {
    let habits = [Padding::None, Padding::Zeros, Padding::Stale].map(|it| [(0, it), (1, it)]);
    (1..=48).flat_map(move |count| habits.concat().into_iter().map(move |it| (count, it.0, it.1)))
}

#[test]
fn the_count_may_come_before_or_after_the_cells() {
    for board @ (count, first, padding) in boards() {
        let (expected, status) = (voltages(count, 3300), [status(count, 0)]);
        let frames = cell_frames(&expected, first, padding);
        assert_eq!(cells(&after(status.iter().chain(&frames))), expected, "{board:?}");
        assert_eq!(cells(&after(frames.iter().chain(&status))), expected, "{board:?}");
    }
}

#[test]
fn a_lost_frame_gives_the_right_cells_or_none() {
    // Frames 1 to 15 without a blank are just what a board with 43 to 45 cells sends.
    let is_beyond_telling = |board: &_| matches!(board, (43..=45, 0, Padding::Stale));
    for board @ (count, first, padding) in boards().filter(|it| !is_beyond_telling(it)) {
        let expected = voltages(count, 3300);
        for lost in 0..cell_frames(&expected, first, padding).len() {
            let mut frames = cell_frames(&expected, first, padding);
            frames.remove(lost);
            frames.push(status(count, 0));
            let reading = after(&frames);
            if reading.cells.is_some() {
                assert_eq!(cells(&reading), expected, "{board:?} {lost}");
            }
            // Without its last frame, a reply numbered from 1 may as well lack its first.
            let is_needed = lost < count.div_ceil(3);
            assert!(reading.cells.is_some() || is_needed || lost == 15, "{board:?} {lost}");
        }
    }
}

#[test]
fn a_reply_that_is_cut_off_in_its_padding_still_has_its_cells() {
    for count in [4, 16, 24, 33] {
        let expected = voltages(count, 3300);
        let frames = cell_frames(&expected, 1, Padding::Zeros);
        let frames = [&[status(count, 0)], &frames[..11], &frames[14..15]].concat();
        assert_eq!(cells(&after(&frames)), expected);
    }
}

#[test]
fn two_replies_are_never_mixed() {
    let (old, new) = (voltages(16, 3200), voltages(16, 3400));
    let (olds, news) = (cell_frames(&old, 1, Padding::None), cell_frames(&new, 1, Padding::None));
    let (status, request) = ([status(16, 0)], [frame(0x40, 0x95, &[])]);
    assert_eq!(after(&[&status, &olds[..3], &request, &news[3..]].concat()).cells, None);
    assert_eq!(after(&[&status, &olds[..4], &news[1..]].concat()).cells, None);
    for frames in [
        [&status, &olds[..], &news[..2], &news[3..], &news[..1]].concat(),
        [&olds[..], &news[..2], &news[3..], &news[..1], &status].concat(),
    ] {
        assert_eq!(cells(&after(&frames)), old);
    }
    assert_eq!(cells(&after(&[&status, &olds[..], &news[..]].concat())), new);
}

#[test]
fn a_repeated_frame_and_a_dead_last_cell_do_no_harm() {
    let expected = [voltages(15, 3300), vec![0]].concat();
    let frames = cell_frames(&expected, 1, Padding::None);
    let frames = [&[status(16, 0)], &frames[..3], &frames[2..]].concat();
    assert_eq!(cells(&after(&frames)), expected);
}

#[test]
fn the_frame_that_completes_the_cells_shows_them() {
    let (mut host, mut record) = (Host::new(None), Record::default());
    let frames = [vec![status(4, 0)], cell_frames(&voltages(4, 3300), 1, Padding::Zeros)].concat();
    for (at, frame) in frames.iter().enumerate() {
        host.observe(frame, None, &mut record).unwrap();
        assert_eq!(record.values.cells.is_some(), at == 2);
    }
}

#[test]
fn probes_span_frames_and_absent_ones_are_left_out() {
    for [first, second] in [["00", "01"], ["01", "02"]] {
        let frames = [
            reply(0x96, &format!("{first} 3C 00 3D FF 28 27 3E")),
            reply(0x96, &format!("{second} 3F 40 3D FF 28 27 3E")),
            status(4, 9),
        ];
        let reading = after(&frames);
        assert_eq!(probes(&reading.temperatures), [200, 210, 0, -10, 220, 230, 240]);
        assert_eq!(vendor(&reading, "absent_probes"), "2 4");
        assert_eq!(after(&frames[1..]).temperatures, None);
    }
}
