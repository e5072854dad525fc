//! The framer and the messages of each serial protocol. The first byte chooses one.
#![no_main]

use cellwire_io::output::hex;
use cellwire_io::{Options, Protocol};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [choice, bytes @ ..] = input else { return };
    let mut options = Options::default();
    options.protocol =
        Protocol::all().iter().filter(|it| !it.is_can()).cycle().nth((*choice).into());
    cellwire_fuzz::decode(hex(bytes).as_bytes(), 4096, &options);
});
