//! Changing a battery, in two steps. Planning reads the board and checks the change; the [`Plan`]
//! says what would be written. Only [`Pack::apply`](crate::Pack::apply) writes, and it reads
//! everything back.
//!
//! ```
//! use cellwire_io::control::Status;
//! use cellwire_io::{Options, Pack};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), cellwire_io::Error> {
//! let mut pack = Pack::open(&"sim:jbd".parse()?, &Options::default()).await?;
//! let plan = pack.plan(&[("discharge", "off")]).await?;
//! assert_eq!(plan.changes()[0].to_string(), "discharge: on → off");
//! assert_eq!(plan.frames(), [[0xDD, 0x5A, 0xE1, 0x02, 0x00, 0x02, 0xFF, 0x1B, 0x77]]);
//!
//! let report = pack.apply(plan).await;
//! assert_eq!(report.outcomes[0].status, Status::Confirmed);
//! # Ok(())
//! # }
//! ```

mod commands;
mod holds;
mod plan;
mod planning;
mod report;
mod stored;
mod verdict;
mod wanted;

pub(crate) use holds::HoldMemory;
pub use plan::{Change, Plan};
pub use report::{Outcome, Report, Status};

use crate::identity::Identity;
use crate::{Error, Link, Pack, Protocol};
use cellwire_proto::Reading;
use cellwire_proto::host::Fet;
use std::path::PathBuf;

impl Pack {
    /// Carries out a plan that this pack has made, and reads every write back. It stops at the
    /// first that fails. Before a stored setting changes, the old ones are saved to a file.
    ///
    /// If another battery answers by now, it gets no write, and the error is [`Error::OtherPack`].
    pub async fn apply(&mut self, plan: Plan) -> Report {
        let mut report = Report::of(&plan);
        let work = async {
            let polled = self.writable("write")?;
            if !polled.target.is_same_pack(&plan.target) {
                return Err(Error::Usage("the plan was made for another pack".into()));
            }
            polled.leave().await?;
            polled.expected = plan.board.as_deref().map(Identity::of);
            polled.store(&plan, &mut report).await?;
            polled.run_commands(&plan, &mut report).await
        };
        report.error = work.await.err();
        report
    }

    /// Keeps in `file` which FETs a command holds off, where the board does not show that.
    #[doc(hidden)]
    pub async fn remember_holds_in(&mut self, file: PathBuf) {
        // A simulated board's holds end with this run.
        if let Ok(polled) = self.writable("write")
            && polled.host.sets_both_fets()
            && !matches!(polled.target.link, Link::Sim(..))
        {
            polled.holds = HoldMemory::load(file).await;
        }
    }

    /// Remembers what the reading that was just taken shows of the holds. It gives the FETs whose
    /// hold is still not known, and which a command for the other FET thus has to name.
    #[doc(hidden)]
    pub async fn note_holds(&mut self, reading: &Reading) -> Vec<Fet> {
        let Ok(polled) = self.writable("write") else { return Vec::new() };
        if !polled.host.sets_both_fets() {
            return Vec::new();
        }
        let holds = polled.holds.holds.after(reading, &*polled.host);
        let mut unknown = vec![Fet::Charge, Fet::Discharge];
        unknown.retain(|&fet| holds.get(fet).is_none());
        // A command says so if it cannot save them, and only then does it matter.
        let _ = polled.holds.keep(holds).await;
        unknown
    }
}

impl Protocol {
    /// Fails if the pairs are no command of this protocol, whatever the state of the pack.
    #[doc(hidden)]
    pub fn check_pairs(&self, pairs: &[(&str, &str)]) -> Result<(), Error> {
        wanted::read_pairs(self, pairs).map(drop)
    }
}
