//! Frames that start with `~`.

use super::*;

const FRAME: &str = "~20024642E00202FD33";

#[track_caller]
fn check_frames(count: usize, captures: &[&str]) {
    for capture in captures {
        let capture = capture.replace('@', FRAME);
        let found = lex(&capture).only_bytes();
        let expected = format!("{FRAME}\r").repeat(count);
        assert_eq!(String::from_utf8_lossy(&found), expected, "{capture:?}");
    }
}

#[test]
fn the_line_end_stands_for_the_cr() {
    check_frames(2, &["@\n@\n", "@\r\n@\r\n", "@\r@\r", "@\r\r\n@", "  @ \n\n\t@\n", "@@"]);
}

#[test]
fn a_frame_is_found_among_whatever_a_log_puts_around_it() {
    check_frames(
        1,
        &[
            r#"[12:00:01][D][uart_debug:158]: >>> "@\r""#,
            r"2026-03-01 12:00:01,123 - bms - DEBUG - request: '@\r'",
            r#"{"time":1772359200.5,"tx":"@\\r","port":"COM3"}"#,
            "2026-03-01T12:00:01Z,TX,@,20",
            "12:00:01.123 -> Sent (20 bytes): [@]",
            "(1772359200.120412) TX: @<CR>",
            "send(@); // measurements",
            "| 42 | `@` |",
            "req:   @.",
            "@^M",
            "@␍␊",
            "[12:00:01.123]发→◇@",
        ],
    );
    check_frames(2, &[r"@\r@\r", r#"TX "@\r" RX "@\r\n""#]);
}

#[test]
fn python_literals_may_have_lost_the_cr() {
    check_frames(
        1,
        &[
            r"b'@\r'",
            "-> b'@'",
            r#"bytearray(b"@\x0d")"#,
            "version: b'@'",
            "b'~20024642E002'\nb'02FD33\\r'",
        ],
    );
}

#[test]
fn its_characters_may_be_written_as_hex() {
    let frame = format!("{FRAME}\r");
    let [spaced, colons, joined] = [" ", ":", ""].map(|gap| hex(frame.as_bytes(), gap));
    let lower = joined.to_lowercase();
    check_frames(1, &[&spaced, &format!("RX: {colons}"), &joined, &format!("b'{lower}'")]);
}

#[test]
fn a_frame_goes_on_over_lines_until_it_has_its_length() {
    check_frames(
        2,
        &[
            "~20024642E002\n02FD33\n@",
            "10:00:01 RX: ~20024642E00202\n10:00:02 RX: FD33\n@",
            "<<< \"~20024642E00202F\"\n[I][wifi]: signal 40\n<<< \"D33\\r\"\n@",
        ],
    );
}

#[test]
fn a_frame_that_is_cut_off_takes_nothing_else_for_its_rest() {
    let found = lex(format!("~20024642E00202\nDD A5 03\n~20024642E00202\n{FRAME}")).only_bytes();
    let cut = b"~20024642E00202";
    assert_eq!(found, [cut, &b"\xDD\xA5\x03"[..], cut, FRAME.as_bytes(), b"\r"].concat());
}

#[test]
fn labels_give_the_lane() {
    let transcript = lex(format!(">>> {FRAME}\\r\n<<< {FRAME}\\r")).transcript();
    let digits = hex(format!("{FRAME}\r").as_bytes(), "");
    assert_eq!(transcript, format!(">{digits} <{digits}"));
}
