//! `cellwire dbc`

use crate::args::parse_number;
use crate::failure::Failure;
use cellwire_io::Protocol;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Dbc {
    /// A CAN protocol.
    #[arg(value_parser = Protocol::named)]
    protocol: &'static Protocol,
    /// The pack's address, which moves its identifiers.
    #[arg(short, long, value_parser = parse_number::<u8>)]
    address: Option<u8>,
}

impl Dbc {
    pub fn run(self) -> Result<(), Failure> {
        Ok(io::stdout().write_all(self.protocol.dbc(self.address)?.as_bytes())?)
    }
}
