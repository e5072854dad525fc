//! What the fuzz targets share.

use cellwire_io::Options;
use cellwire_io::capture::{Decoder, Event};
use cellwire_io::output::{write_event_json, write_json};

/// Decodes a capture in pieces of `size` bytes, and writes out all that it holds.
pub fn decode(capture: &[u8], size: usize, options: &Options) {
    let Ok(mut decoder) = Decoder::new(options) else { return };
    let mut json = Vec::new();
    let mut report = |event: &Event<'_>| write_event_json(event, &mut json);
    capture.chunks(size).for_each(|piece| decoder.feed(piece, &mut report));
    decoder.finish(&mut report);
    decoder.readings().iter().for_each(|reading| write_json(reading, &mut json));
    assert!(str::from_utf8(&json).is_ok());
}
