//! Shows a plan, asks, carries it out and reports.

use crate::args::{Format, Output};
use crate::connection::Connection;
use crate::failure::Failure;
use crate::signals::{disturbed, guarded};
use crate::view::style::{BAD, GOOD, STRONG, WARY, paint};
use crate::view::{self, Table, counted};
use cellwire_io::control::{Outcome, Plan, Report, Status};
use cellwire_io::identity::Identity;
use cellwire_io::output::printable;
use cellwire_io::{Error, Pack};
use serde_json::json;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

// The arguments of every command that writes.
#[derive(clap::Args)]
pub struct Writing {
    /// Do not ask.
    #[arg(short, long)]
    yes: bool,
    /// Print the frames, and change nothing.
    #[arg(long)]
    dry_run: bool,
    /// Where the old settings are saved first [default: ~/.local/state/cellwire/backups].
    #[arg(long, value_name = "DIR", env = "CELLWIRE_BACKUP_DIR")]
    backup_dir: Option<PathBuf>,
    #[command(flatten)]
    pub output: Output,
}

impl Writing {
    pub async fn run(
        &self,
        connection: &Connection,
        make_plan: impl AsyncFnOnce(&mut Pack) -> Result<Plan, Error>,
    ) -> Result<(), Failure> {
        let mut options = connection.access.options();
        options.backup_dir = self.backup_dir.clone();
        guarded(connection.open_with(options).await?, async |pack| {
            let progress = view::progress("reading the board");
            pack.remember_holds_in(holds_file(pack)).await;
            let plan = make_plan(pack).await?;
            drop(progress);
            self.carry_out(pack, plan).await
        })
        .await
    }

    async fn carry_out(&self, pack: &mut Pack, plan: Plan) -> Result<(), Failure> {
        plan.warnings().iter().for_each(|warning| view::warn(warning));
        if plan.changes().is_empty() {
            let is_passed_over = plan.warnings().iter().any(|it| it.starts_with("passing over"));
            view::note(match is_passed_over {
                true => "nothing was written: every difference is passed over",
                false => "nothing to write: the board already has these values",
            });
            return Ok(());
        }
        let changes: Vec<_> = plan.changes().iter().map(ToString::to_string).collect();
        let count = counted(changes.len() as u64, "value");
        let label = if self.dry_run { "would change" } else { "will change" };
        view::remark(
            STRONG,
            label,
            &format!("{count} on {}\n{}", target(pack, &plan), changes.join("\n")),
        );
        if self.dry_run {
            return Ok(self.print_frames(&plan)?);
        }
        if !self.yes {
            confirm().await?;
        }
        let progress = view::progress("writing");
        let report = pack.apply(plan).await;
        drop(progress);
        self.conclude(report)
    }

    fn print_frames(&self, plan: &Plan) -> io::Result<()> {
        let mut frames = plan.frames().iter().map(|frame| view::hex(frame));
        if self.output.format == Format::Text {
            return frames.try_for_each(|frame| writeln!(io::stdout(), "{frame}"));
        }
        let mut table = Table::new(&["frame"]);
        frames.for_each(|frame| table.push([json!(frame)]));
        table.print(self.output.format)
    }

    fn conclude(&self, report: Report) -> Result<(), Failure> {
        if let Some(path) = &report.backup {
            view::note(&format!("the old settings are in {}", path.display()));
        }
        if let Some(error) = &report.unsaved_holds {
            view::warn(&format!("the next command may have to name both FETs: {error}"));
        }
        // A closed pipe must not hide a write that failed.
        let printed = self.print_outcomes(&report.outcomes);
        let has = |status| report.outcomes.iter().any(|outcome| outcome.status == status);
        match report.error {
            None => Ok(printed?),
            Some(Error::NotConfirmed) if has(Status::StillOff) => Err(Failure::new(
                "the FET stays off",
                "the board turns it on by itself once nothing else holds it; `cellwire read` shows the alarms",
            )),
            Some(error @ (Error::NotConfirmed | Error::Interrupted)) => {
                Err(Failure::new(error.to_string(), "run the same command again to complete it"))
            }
            Some(Error::Rejected(reasons)) if has(Status::Confirmed) => {
                Err(Failure::new(reasons.join("\n"), "look at the pack, then set what is left"))
            }
            Some(error) => Err(error.into()),
        }
    }

    fn print_outcomes(&self, outcomes: &[Outcome]) -> io::Result<()> {
        if self.output.format == Format::Text {
            return anstream::stdout()
                .write_all(outcomes.iter().map(describe).collect::<String>().as_bytes());
        }
        let mut table = Table::new(&["name", "from", "to", "status", "detail"]);
        for Outcome { change, status, detail, .. } in outcomes {
            table.push([
                json!(change.name),
                json!(change.from),
                json!(change.to),
                json!(status.name()),
                json!(detail),
            ]);
        }
        table.print(self.output.format)
    }
}

/// The battery that a plan is for, and where it is.
fn target(pack: &Pack, plan: &Plan) -> String {
    let link = printable(&pack.link().to_string());
    match plan.board() {
        Some(reading) => format!("{link} ({})", Identity::of(reading)),
        None => link,
    }
}

/// Where the FET holds of the pack on this link are remembered from one run to the next.
fn holds_file(pack: &Pack) -> PathBuf {
    // A file's name may have 255 bytes, and the end of a link tells more than its start.
    const MAX_LINK_CHARACTERS: usize = 200;
    let link = pack.link().to_string();
    let mut name = String::from("link-");
    for character in link.chars().skip(link.chars().count().saturating_sub(MAX_LINK_CHARACTERS)) {
        name.push(if character.is_ascii_alphanumeric() { character } else { '-' });
    }
    if let Some(address) = pack.address() {
        name += &format!("-{address}");
    }
    cellwire_io::state_dir().join("holds").join(name + ".toml")
}

fn describe(outcome: &Outcome) -> String {
    let (style, words) = match outcome.status {
        Status::Confirmed => (GOOD, "written and read back"),
        Status::Acknowledged => (WARY, "accepted; no read can show it"),
        Status::StillOff => (WARY, "released, but still off"),
        Status::Unsaved => (WARY, "written, but not known to be saved"),
        Status::NotTaken => (BAD, "NOT taken"),
        Status::NotSent => (BAD, "not sent"),
        _ => (BAD, "sent, outcome unknown"),
    };
    let detail = outcome.detail.as_ref().map(|detail| format!(": {detail}")).unwrap_or_default();
    format!("{}  {}{detail}\n", outcome.change, paint(style, words))
}

async fn confirm() -> Result<(), Failure> {
    if !io::stdin().is_terminal() {
        return Err(Failure::usage(
            "nothing was written: there is no terminal to ask on",
            "add --yes to write, or --dry-run to see the frames",
        ));
    }
    // What was typed before the question is no answer to it.
    #[cfg(unix)]
    let _ = rustix::termios::tcflush(io::stdin(), rustix::termios::QueueSelector::IFlush);
    let _ = write!(io::stderr(), "Write to the battery? [y/N] ");
    let (sender, answer) = tokio::sync::oneshot::channel();
    std::thread::spawn(move || sender.send(io::stdin().lines().next()));
    let answer = tokio::select! {
        answer = answer => answer.ok().flatten().and_then(Result::ok),
        () = disturbed() => None,
    };
    match answer.unwrap_or_default().trim().to_lowercase().as_str() {
        "y" | "yes" => Ok(()),
        _ => Err(Failure::new("nothing was written", "answer y to write")),
    }
}
