use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// Fragments of every format, so that random text gets past the first checks of each.
const FRAGMENTS: &str = "DD|03|7|0x|00000000|0000010|2F4|18F128F4|XX| | |  |\t|\n|\n|\r|:|.|-|,|#|//|/*|*/|*|(|)|[|]|[8]|b'|'|\"|\\|\\x|~|t|can0|1.5|12:00:01|Rx|d|false|CANFD|base dec|Timestamp:|ID:|(0x)|\x1b[|\0|收|len=|(000.1) |{|`|;$COLUMNS=N,O,T,I,d,l,D|1)|DT|170|DLC|Data|0x10  |RX0";

fn jumble() -> impl Strategy<Value = Vec<u8>> {
    let fragment = prop::sample::select(FRAGMENTS.split('|').collect::<Vec<_>>());
    prop::collection::vec(fragment, 0..80)
        .prop_map(|parts| format!("A title\n{}", parts.concat()).into_bytes())
}

fn any_bytes(lengths: std::ops::Range<usize>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), lengths)
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(77),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn any_input_reads_the_same_in_any_chunks(
        capture in prop_oneof![3 => jumble(), 1 => any_bytes(0..2000)],
        size in 1..64_usize,
    ) {
        prop_assert_eq!(lex_in_chunks(&capture, size), lex_in_chunks(&capture, usize::MAX));
    }

    #[test]
    fn any_bytes_after_a_line_of_text_are_survived(garbage in any_bytes(0..2000)) {
        lex([b"A title\n", garbage.as_slice()].concat());
    }

    #[test]
    fn any_payload_survives_a_log_line(
        // Bytes that could pass for decimal numbers are the hard ones.
        payload in prop_oneof![any_bytes(1..24), prop::collection::vec(0..0x30_u8, 1..10)],
        separator in prop::sample::select(&["", " ", ":", ".", "-", ", "]),
        prefix in prop::sample::select(&[
            "[12:00:01][D][uart_debug:114]: <<< ",
            "2026-03-01 10:00:00,123 DEBUG rx (34 bytes): ",
            "[I][bms:123]: [A4:C1:38:0A:0B:0C] Notification received (handle 0x11): ",
            "03-01 10:00:00.123 RX ",
            "Notification handle = 0x0011 value: ",
        ]),
        suffix in prop::sample::select(&["", " (20)", " # note"]),
    ) {
        let line = format!("{prefix}{}{suffix}", hex(&payload, separator));
        prop_assert_eq!(lex(&line).only_bytes(), payload, "{}", line);
    }
}
