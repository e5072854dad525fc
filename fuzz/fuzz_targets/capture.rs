//! Every format of `decode`, with the protocol left to it.
#![no_main]

libfuzzer_sys::fuzz_target!(|capture: &[u8]| {
    cellwire_fuzz::decode(capture, 1 + capture.len() % 61, &Default::default());
});
