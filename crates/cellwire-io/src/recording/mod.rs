//! Recordings of a link's traffic: text that `decode` reads and `replay:` plays back.

mod censor;
mod notes;
mod recorder;
mod replay;
#[cfg(test)]
mod tests;

pub(crate) use notes::Note;
pub(crate) use recorder::Recorder;
pub(crate) use replay::Replay;

/// The first line of a recording, before its version.
const MARK: &str = "# cellwire recording ";
const VERSION: u32 = 1;
/// Starts the line that names a pack: its protocol, then any address.
const PACK_MARK: &str = "# pack ";
