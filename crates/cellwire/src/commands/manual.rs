//! `cellwire manual`, which is for packagers.

use crate::Cli;
use crate::failure::Failure;
use clap::CommandFactory;
use clap_mangen::Man;
use std::path::{Path, PathBuf};
use std::{fs, io};

#[derive(clap::Args)]
pub struct Manual {
    /// Where the pages go, such as /usr/local/share/man/man1.
    folder: PathBuf,
}

impl Manual {
    pub fn run(self) -> Result<(), Failure> {
        let mut command = Cli::command().disable_help_subcommand(true);
        command.build();
        let written =
            fs::create_dir_all(&self.folder).and_then(|()| write_pages(&command, &self.folder));
        written.map_err(|error| {
            Failure::new(
                format!("cannot write into {}: {error}", self.folder.display()),
                "name a folder that you may write to",
            )
        })
    }
}

/// Writes a page for `command`, and one for each command under it.
fn write_pages(command: &clap::Command, folder: &Path) -> io::Result<()> {
    // An empty date would be left out, and the fields after it would move up.
    let man = Man::new(command.clone().after_help(None))
        .date(" ")
        .source(concat!("Cellwire ", env!("CARGO_PKG_VERSION")))
        .manual("Cellwire Manual");
    let mut page = Vec::new();
    man.render(&mut page)?;
    if let Some(text) = command.get_after_help() {
        page.extend(verbatim_section(&text.to_string()).bytes());
    }
    fs::write(folder.join(man.get_filename()), page)?;
    let mut shown = command.get_subcommands().filter(|it| !it.is_hide_set());
    shown.try_for_each(|it| write_pages(it, folder))
}

/// What follows the help is laid out in columns, which the generator would run together.
fn verbatim_section(text: &str) -> String {
    let (title, body) = match text.strip_prefix("Examples:\n") {
        Some(examples) => ("EXAMPLES", examples),
        None => ("NOTES", text),
    };
    let escaped = body.replace('\\', r"\e").replace('-', r"\-").replace('\n', "\n\\&");
    format!(".SH {title}\n.nf\n\\&{escaped}\n.fi\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_command_that_help_shows_has_a_page() {
        let folder = tempfile::tempdir().unwrap();
        assert!(Manual { folder: folder.path().join("man1") }.run().is_ok());
        let page = |name| fs::read_to_string(folder.path().join(format!("man1/{name}.1")));
        assert!(page("cellwire").unwrap().contains(".SH EXAMPLES\n.nf\n"));
        assert!(page("cellwire-read").unwrap().contains(r"\-\-listen\-only"));
        assert!(page("cellwire-settings-restore").is_ok());
        assert!(page("cellwire-manual").is_err() && page("cellwire-help").is_err());
    }
}
