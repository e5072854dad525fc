//! Prints the nanoseconds that framing, checking and decoding a JBD reply take, for the benchmarks.

use cellwire_proto::Error;
use cellwire_proto::host::{Scan, SerialHost};
use cellwire_proto::jbd::{Host, Reply};
use std::hint::black_box;
use std::time::Instant;

const REPLIES: u32 = 200_000;
const ROUNDS: usize = 25;

fn round(stream: &[u8]) -> Result<f64, Error> {
    let start = Instant::now();
    for _ in 0..REPLIES {
        let stream = black_box(stream);
        let Scan::Frame { length, .. } = Host::FRAMING.scan(stream, None) else {
            return Err(Error::Length);
        };
        if black_box(&Reply::parse(&stream[..length])).is_err() {
            return Err(Error::Unexpected);
        }
    }
    Ok(start.elapsed().as_secs_f64() * 1e9 / f64::from(REPLIES))
}

/// The arguments are the reply's bytes, in hex.
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let bytes = std::env::args().skip(1).map(|byte| u8::from_str_radix(&byte, 16));
    let stream = bytes.collect::<Result<Vec<_>, _>>()?;
    let best = (0..ROUNDS).try_fold(f64::MAX, |best, _| round(&stream).map(|it| it.min(best)))?;
    println!("{best:.2}");
    Ok(())
}
