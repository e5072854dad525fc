//! `cellwire raw`

use crate::args::{Format, parse_number};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::signals::guarded;
use crate::view::{self, Table};
use crate::writing::Writing;
use serde_json::json;
use std::io::{self, Write};

#[derive(clap::Args)]
pub struct Raw {
    #[command(flatten)]
    connection: Connection,
    /// Whether to read or to write.
    action: Action,
    /// The register or the function, such as 0x24.
    #[arg(value_parser = parse_code)]
    code: u16,
    /// For a write the data, in hex. For a read its arguments, a number for each byte: on Modbus,
    /// the count of registers.
    data: Vec<String>,
    #[command(flatten)]
    writing: Writing,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    Read,
    Write,
}

/// The documents count in hex and people in decimal, and a wrong guess is another register.
fn parse_code(text: &str) -> Result<u16, String> {
    match text.parse::<u16>() {
        Ok(number @ 10..) => {
            Err(format!("write 0x{text} if it is hex, or {number:#04X} if it is decimal"))
        }
        _ => parse_number(text).or_else(|error| u16::from_str_radix(text, 16).or(Err(error))),
    }
}

fn parse_hex(words: &[String]) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for word in words.iter().flat_map(|word| word.split([' ', ':', ','])) {
        let digits = word.strip_prefix("0x").unwrap_or(word).chars().map(|it| it.to_digit(16));
        let digits: Vec<_> = digits.collect::<Option<_>>()?;
        let (pairs, []) = digits.as_chunks() else { return None };
        bytes.extend(pairs.iter().map(|[high, low]| (high << 4 | low) as u8));
    }
    Some(bytes)
}

impl Raw {
    pub async fn run(self) -> Result<(), Failure> {
        match self.action {
            Action::Read => self.read().await,
            Action::Write => {
                let data = parse_hex(&self.data).ok_or_else(|| {
                    Failure::usage("the data is not whole bytes in hex", "write it as in `0E 42`")
                })?;
                self.writing
                    .run(&self.connection, async |pack| pack.plan_raw(self.code, &data).await)
                    .await
            }
        }
    }

    async fn read(&self) -> Result<(), Failure> {
        let arguments =
            self.data.iter().map(|word| parse_number::<u8>(word)).collect::<Result<Vec<_>, _>>();
        let arguments =
            arguments.map_err(|advice| Failure::usage("an argument is not a byte", advice))?;
        let pack = self.connection.open().await?;
        let data = guarded(pack, async |pack| pack.read_raw(self.code, &arguments).await).await?;
        Ok(match self.writing.output.format {
            Format::Text => writeln!(io::stdout(), "{}", view::hex(&data)),
            format => {
                let mut table = Table::new(&["code", "data"]);
                table.push([json!(self.code), json!(view::hex(&data))]);
                table.print(format)
            }
        }?)
    }
}
