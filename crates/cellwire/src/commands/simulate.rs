//! `cellwire simulate`

use crate::args::parse_number;
use crate::failure::Failure;
use crate::view;
use cellwire_io::{Listen, Protocol, Simulator};
use cellwire_sim::{Config, Fault, Scenario};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Simulate {
    /// The protocol to speak.
    #[arg(value_parser = Protocol::named)]
    protocol: &'static Protocol,
    /// Where to listen: pty, tcp:HOST:PORT (port 0 takes a free one), can:NAME or slcan.
    #[arg(long, default_value = "pty")]
    listen: Listen,
    /// The number of cells in series [default: as such packs usually have].
    #[arg(long)]
    cells: Option<u8>,
    /// What the battery goes through.
    #[arg(long, default_value = "cycle", value_parser = scenarios())]
    scenario: Scenario,
    /// A fault: drop, corrupt, garble, late, split, noise or false-header, each with =CHANCE from 0
    /// to 1; delay, swap, restart or idle, each with =TIME; echo; sleep; buffer; on CAN also canable
    /// and alone.
    #[arg(long = "fault", alias = "faults", value_name = "FAULT", value_delimiter = ',')]
    faults: Vec<Fault>,
    /// The same seed gives the same cells and the same faults.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many seconds the battery lives through in one second; 0 stops it.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(..=100_000))]
    speed: u32,
    /// The kind of board, where a protocol has several; a wrong name lists them.
    #[arg(long)]
    variant: Option<String>,
    /// The password that guards the board's settings.
    #[arg(long)]
    password: Option<String>,
    /// Play a pack at each of these addresses.
    #[arg(short, long = "address", value_name = "ADDRESS", value_delimiter = ',')]
    #[arg(value_parser = parse_number::<u8>)]
    addresses: Vec<u8>,
    /// Make bytes take as long as they would at this baud rate. On a pty the host must use it too.
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
}

fn scenarios() -> impl TypedValueParser<Value = Scenario> {
    PossibleValuesParser::new(Scenario::names()).try_map(|name| name.parse::<Scenario>())
}

impl Simulate {
    pub async fn run(self) -> Result<(), Failure> {
        let mut config = Config::default();
        (config.cells, config.scenario, config.variant) = (self.cells, self.scenario, self.variant);
        (config.faults, config.seed, config.speed) = (self.faults, self.seed, self.speed);
        (config.addresses, config.baud, config.password) =
            (self.addresses, self.baud, self.password);
        let simulator = Simulator::bind(self.protocol, &config, &self.listen).await?;
        let link = simulator.link();
        writeln!(io::stdout(), "{link}")?;
        view::note(&format!("try `cellwire read {link} -p {}`; Ctrl-C stops", self.protocol));
        match simulator.run().await? {}
    }
}
