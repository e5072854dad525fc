//! `cellwire settings`

use crate::args::{Format, Output};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::signals::guarded;
use crate::view::style::{FAINT, STRONG, paint};
use crate::view::{self, Table, counted};
use crate::writing::Writing;
use cellwire_io::output::printable;
use cellwire_io::settings::{self, Backup, Difference, SettingValue};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Settings {
    /// Show the board's settings.
    Show {
        #[command(flatten)]
        connection: Connection,
        #[command(flatten)]
        output: Output,
    },
    /// Save them as TOML, which can be edited and restored.
    Backup {
        #[command(flatten)]
        connection: Connection,
        /// The file to write; - for standard output. A file that is there is kept beside it.
        file: PathBuf,
    },
    /// Show where a backup differs from the board.
    Diff {
        #[command(flatten)]
        connection: Connection,
        /// The backup.
        file: PathBuf,
        #[command(flatten)]
        output: Output,
    },
    /// Write the values in which a backup differs.
    Restore {
        #[command(flatten)]
        connection: Connection,
        /// The backup.
        file: PathBuf,
        /// Accept a backup from a different model.
        #[arg(long)]
        allow_other_model: bool,
        #[command(flatten)]
        writing: Writing,
    },
}

impl Settings {
    pub async fn run(self) -> Result<(), Failure> {
        match self {
            Self::Show { connection, output } => show(&read(&connection).await?, output.format),
            Self::Backup { connection, file } => back_up(&read(&connection).await?, &file),
            Self::Diff { connection, file, output } => {
                let backup = Backup::load(&file)?;
                diff(&read(&connection).await?, &backup, output.format)
            }
            Self::Restore { connection, file, allow_other_model, writing } => {
                let backup = Backup::load(&file)?;
                let plan = async |pack: &mut cellwire_io::Pack| match allow_other_model {
                    true => pack.plan_restore_from_any_model(&backup).await,
                    false => pack.plan_restore(&backup).await,
                };
                writing.run(&connection, plan).await
            }
        }
    }
}

async fn read(connection: &Connection) -> Result<settings::Settings, Failure> {
    let pack = connection.open().await?;
    let progress = view::progress("reading the settings");
    let settings = guarded(pack, async |pack| pack.settings().await).await?;
    drop(progress);
    let refused = settings.iter().filter(|(.., value)| value.is_none());
    let refused: Vec<_> = refused.map(|(_, setting, _)| setting.name).collect();
    if !refused.is_empty() {
        view::note(&format!(
            "passed over, as the board refuses or lacks them: {}",
            refused.join(", ")
        ));
    }
    Ok(settings)
}

fn show(settings: &settings::Settings, format: Format) -> Result<(), Failure> {
    settings.warnings().iter().for_each(|warning| view::warn(warning));
    let known =
        settings.iter().filter_map(|(heading, setting, value)| Some((heading, setting, value?)));
    Ok(match format {
        Format::Text => {
            let (mut text, mut last_heading) = (String::new(), "");
            for (heading, setting, value) in known {
                if std::mem::replace(&mut last_heading, heading) != heading {
                    text += &format!("{}\n", paint(STRONG, heading));
                }
                let (value, about) =
                    (printable(&value.to_string()), paint(FAINT, setting.description));
                text += &format!("  {:38}{value:>8}  {about}\n", setting.name);
            }
            anstream::stdout().write_all(text.as_bytes())
        }
        Format::Json => {
            let object: Value =
                known.map(|(_, setting, value)| (setting.name, to_json(value))).collect();
            writeln!(io::stdout(), "{object}")
        }
        Format::Csv => {
            let mut table = Table::new(&["name", "value", "description"]);
            known.for_each(|(_, it, value)| {
                table.push([json!(it.name), to_json(value), json!(it.description)])
            });
            table.print(format)
        }
    }?)
}

fn to_json(value: SettingValue) -> Value {
    match value {
        SettingValue::Text(text) => json!(*text),
        other => other.to_string().parse().unwrap_or_default(),
    }
}

fn back_up(settings: &settings::Settings, file: &Path) -> Result<(), Failure> {
    if file == Path::new("-") {
        return Ok(io::stdout().write_all(settings.to_toml().as_bytes())?);
    }
    if let Some(kept) = settings.save(file)? {
        view::note(&format!("the file that was there is now {}", kept.display()));
    }
    let count = settings.iter().filter(|(.., value)| value.is_some()).count() as u64;
    view::note(&format!("saved {} to {}", counted(count, "setting"), file.display()));
    Ok(())
}

fn diff(settings: &settings::Settings, backup: &Backup, format: Format) -> Result<(), Failure> {
    let differences = settings.compare(backup)?;
    settings.warnings().iter().for_each(|warning| view::warn(warning));
    for objection in settings.objections(backup)? {
        view::warn(&format!("a restore would be refused: {objection}"));
    }
    if differences.is_empty() {
        view::note("no differences: the board has the backup's values");
        return Ok(());
    }
    let mut table = Table::new(&["name", "board", "backup", "passed_over"]);
    for Difference { change, passed_over, .. } in differences {
        table.push([json!(change.name), json!(change.from), json!(change.to), json!(passed_over)]);
    }
    Ok(table.print(format)?)
}
