//! Decimal lists, and dumps with short offsets.

use super::*;

#[test]
fn decimal_lists_are_bytes() {
    for list in [
        "[85, 170, 235, 144, 2, 12]",
        "[85,170,235,144,2,12]",
        "[85 170 235 144 2 12]",
        "[85, -86, -21, -112, 2, 12]",
        "uint8_t frame[6] = {85, 170, 235, 144, 2, 12};",
        "Uint8Array(6) [ 85, 170, 235, 144, 2, 12 ]",
        r#"{"type":"Buffer","data":[85,170,235,144,2,12]}"#,
        "12:00:01 onChanged: [85, 170, 235, 144, 2, 12]",
        "[[85, 170, 235], [144, 2, 12]]",
        "[85, 170, 235,\n 144, 2,\n 12]",
        "[\n  85,\n  170,\n  235,\n  144,\n  2,\n  12\n]",
        "RX [85, 170, 235]\nTemps: [21, 22, 9]\nRX [144, 2]\nRX [12]",
    ] {
        assert_eq!(hex(&lex(list).only_bytes(), ""), "55AAEB90020C", "{list}");
    }
    check([
        ("TX: [221, 165, 3]\nRX: [221, 3]\nRX: [13, 12]", ">DDA503 <DD03 <0D0C"),
        ("[85, 170, 256, 144, 2]", "!"),
    ]);
}

#[test]
fn other_lists_are_not() {
    check_all("", &["Cells: [3301, 3302, 3299]", "balancing [0, 0, 1, 0]"]);
    check([("[01, 03, 10]", "010310"), ("RX [1, 2]: DD A5 03", "<DDA503")]);
}

#[test]
fn an_endless_list_yields_all_its_bytes() {
    let bytes: Vec<u8> = (0..40_000_u32).map(|number| (number % 251) as u8).collect();
    assert!(lex(format!("{bytes:?}")).only_bytes() == bytes);
}

#[test]
fn an_offset_like_a_byte_is_no_byte() {
    let bytes: Vec<u8> = (0..=255).chain(0..40).collect();
    for prefix in ["0x", ""] {
        let mut dump = String::new();
        let mut offset = 0;
        // Some tools start a row at each field.
        for row in
            [&bytes[..11], &bytes[11..12], &bytes[12..16]].into_iter().chain(bytes[16..].chunks(16))
        {
            writeln!(dump, "0x{offset:02X}  {prefix}{} ", hex(row, &format!(" {prefix}"))).unwrap();
            offset += row.len();
        }
        assert_eq!(lex(&dump).only_bytes(), bytes, "{dump}");
    }
    check([
        ("0x10  0x02 0x0C 0xBE", "020CBE"),
        ("0x00  0x4E 0x5G\n0x02  0x01 0x21", "! 0121"),
        ("0x10  0x02  0x0C  0xBE", "10020CBE"),
        ("0x370  1E 00 1D 00", "370#1E001D00"),
    ]);
}
