//! Warns of a current whose sign the board's own state contradicts.

use super::Packs;
use crate::doubt::DOUBTFUL_SIGN;
use cellwire_proto::Reading;

impl Packs {
    /// Checks the final readings, which are what a summary shows. Some boards send the current and
    /// the state in two frames, so no single record can tell.
    pub fn check_signs(&mut self) {
        if self.readings().iter().any(Reading::has_doubtful_sign) {
            self.caution(Some(DOUBTFUL_SIGN));
        }
    }
}
