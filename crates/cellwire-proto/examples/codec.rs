//! Plays both ends of an exchange, with no I/O: `cargo run -p cellwire-proto --example codec`

use cellwire_proto::jbd::{Reply, Request};
use cellwire_proto::{Cells, Error, Millivolts};

fn main() -> Result<(), Error> {
    let request = Request::Cells.emit()?;
    println!("the host sends  {request:02X?}");

    let reply = match Request::parse(&request)? {
        Request::Cells => Reply::Cells(Cells::collect([3301, 3298, 3305].map(Millivolts))?),
        other => Reply::Refused { register: other.register(), status: 0x80 },
    }
    .emit()?;
    println!("the board sends {reply:02X?}");

    if let Reply::Cells(cells) = Reply::parse(&reply)? {
        cells.iter().for_each(|cell| println!("{cell:.3}"));
    }
    Ok(())
}
