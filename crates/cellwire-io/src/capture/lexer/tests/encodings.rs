use super::*;

#[test]
fn raw_binary_is_told_from_text() {
    let frames: [&[u8]; 7] = [
        b"\xDD\xA5\x03\x00\xFF\xFD\x77",
        b"\xDD\xA5\xAA\x00\xFF\x56\x77",
        b"\x7F\x10\x02\x06\x12\x57",
        b"\x01\x03\x00\x04\x00\x01\xC5\xCB",
        b"\xDD\x05\x00\x0A0123456789\xFD\xE9\x77",
        b"\xDD\x05\x00\x1BA-LONG-MODEL-NAME-4S-100A-X\xFA\x0A\x77",
        b"\x4A\x0D\x4B\x0D\x4C\x0A\x01\x03\x0A\x00\x41\x00\x42\x00\x43\x00\x44\x00\x45\xC5\xCB",
    ];
    for frame in frames {
        for stray in [&b""[..], b"\0\0", b"\xFF\xFE", b"\xFE\xFF", b"\r\n"] {
            for count in [1, 300] {
                let capture = [stray, &frame.repeat(count)].concat();
                let whole = Event::Bytes(Lane::Unlabelled, false, capture.clone());
                assert!(
                    lex(&capture).0 == [(Origin { line: 1, time: None }, whole)],
                    "{count} of {stray:X?} {frame:X?}"
                );
            }
        }
    }
}

#[test]
fn text_may_hold_foreign_bytes() {
    check::<&[u8]>([
        (&b"Ger\xE4t 25\xB0C\nDD\xA0A5 03 00\n"[..], "DDA50300"),
        (
            b"\xB5\xE7\xB3\xD8\n[10:00:01.123]\xB7\xA2\xA1\xFA\xA1\xF3DD A5 03 00 \xA1\xF5",
            ">DDA50300",
        ),
        (b"[10:00:01.123]\xCA\xD5\xA1\xFB\xA1\xF477", "<77"),
        (b"\0\0\0DD A5 03 00\0\n", "DDA50300"),
        (b"\x01\xFF\nDD A5 03 00 FF FD 77\n", "DDA50300FFFD77"),
        (b"\xEF\xBB\xBFDD A5\r\n\xEF\xBB\xBF03 00\rFF FD\n77", "DDA5 0300 FFFD 77"),
    ]);
}

#[test]
fn utf16_needs_no_byte_order_mark() {
    for text in ["\u{FEFF}收←◆DD 03 00\r\n77", "电池\n收←◆DD 03 00\n77\n", "RX DD 03 00\r\n77"]
    {
        check(
            [u16::to_le_bytes, u16::to_be_bytes].map(|order| {
                (text.encode_utf16().flat_map(order).collect::<Vec<_>>(), "<DD0300 <77")
            }),
        );
    }
}

#[test]
fn a_live_pipe_is_not_kept_waiting() {
    let (mut lexer, mut recorder) = (Lexer::default(), Recorder::default());
    lexer.feed(b"DD A5 03\r", &mut recorder);
    assert_eq!(recorder.transcript(), "DDA503");

    let (mut lexer, mut recorder) = (Lexer::default(), Recorder::default());
    lexer.feed(b"\x7F\x10\x02\x06\x12\x57", &mut recorder);
    lexer.idle(&mut recorder);
    assert_eq!(recorder.transcript(), "7F1002061257");
}

#[test]
fn going_idle_splits_no_line() {
    let (mut lexer, mut recorder) = (Lexer::default(), Recorder::default());
    for byte in "\u{FEFF}DD A5 03\n".bytes() {
        assert_eq!(recorder.transcript(), "");
        lexer.feed(&[byte], &mut recorder);
        lexer.idle(&mut recorder);
    }
    assert_eq!(recorder.transcript(), "DDA503");
}

#[test]
fn an_endless_line_yields_all_its_bytes() {
    let bytes: Vec<u8> =
        (0..40_000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 13) as u8).collect();
    for line in [
        hex(&bytes, ""),
        hex(&bytes, " "),
        hex(&bytes, "."),
        format!("RX: {} (40000)", hex(&bytes, ":")),
        format!("RX: {}", hex(&bytes, "")),
        format!("{{0x{}}}", hex(&bytes, ", 0x")),
        format!("0x{}", hex(&bytes, "0x")),
        format!("\\x{}", hex(&bytes, "\\x")),
        format!("b'{}'", bytes.escape_ascii()),
        format!("{} # {}", hex(&bytes, " "), hex(&bytes, " ")),
    ] {
        let found = lex(&line);
        assert!(found.0.len() == 1 && found.only_bytes() == bytes, "{}", &line[..20]);
    }
}
