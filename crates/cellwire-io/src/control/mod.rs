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
mod plan;
mod planning;
mod report;
mod stored;
mod verdict;
mod wanted;

pub use plan::{Change, Plan};
pub use report::{Outcome, Report, Status};

use crate::{Error, Pack};

impl Pack {
    /// Carries out a plan that this pack has made, and reads every write back. It stops at the
    /// first that fails. Before a stored setting changes, the old ones are saved to a file.
    pub async fn apply(&mut self, plan: Plan) -> Report {
        let mut report = Report::of(&plan);
        let work = async {
            let polled = self.writable("write")?;
            if !polled.target.is_same_pack(&plan.target) {
                return Err(Error::Usage("the plan was made for another pack".into()));
            }
            polled.store(&plan, &mut report).await?;
            polled.run_commands(&plan, &mut report).await
        };
        report.error = work.await.err();
        report
    }
}
