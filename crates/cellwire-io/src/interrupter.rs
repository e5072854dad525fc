//! Stopping an operation at a safe point.

use crate::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Stops a pack's running or next write, or its reading of settings or history. Unlike dropping
/// the future, this leaves factory mode at once and reports what was written.
#[derive(Clone, Debug, Default)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    /// Asks the operation to end with [`Error::Interrupted`].
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.0.swap(false, Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}
