//! Reads a pack: `cargo run -p cellwire-io --example read -- /dev/ttyUSB0`

use cellwire_io::{Error, Options, Pack};

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let link = std::env::args().nth(1).unwrap_or("sim:jbd".into()).parse()?;
    let mut pack = Pack::open(&link, &Options::for_protocol("jbd")?).await?;
    for (number, cell) in (1..).zip(pack.read().await?.cells.iter().flatten()) {
        println!("cell {number}: {cell:.3}");
    }
    Ok(())
}
