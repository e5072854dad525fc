//! A board's stored settings in real units, and the rules that they should keep.
//!
//! A host reads the board's memory into an [`Image`]. Each [`Setting`] of the image's [`Layout`]
//! is a view of some of its bits, so bits that no setting names are never changed.

mod image;
mod setting;

pub use image::Image;
pub(crate) use setting::{Codec, Field};
pub use setting::{Role, Setting, SettingValue};

/// The settings that one kind of board has.
#[derive(Debug)]
pub struct Layout {
    pub(crate) groups: &'static [Group],
    pub(crate) rules: &'static [Rule],
}

/// A heading, and the settings under it.
pub(crate) type Group = (&'static str, &'static [Setting]);

impl Layout {
    /// The settings under their headings.
    pub fn groups(&self) -> impl Iterator<Item = (&'static str, &'static [Setting])> {
        self.groups.iter().copied()
    }

    /// All settings.
    pub fn settings(&self) -> impl Iterator<Item = &'static Setting> {
        self.groups.iter().flat_map(|(_, settings)| *settings)
    }

    /// The setting with this name.
    pub fn setting(&self, name: &str) -> Option<&'static Setting> {
        self.settings().find(|setting| setting.name == name)
    }

    /// What must hold between settings.
    pub fn rules(&self) -> &'static [Rule] {
        self.rules
    }
}

/// Something that must hold between settings.
#[derive(Debug)]
#[non_exhaustive]
pub struct Rule {
    /// The settings that it concerns.
    pub names: &'static [&'static str],
    /// What it demands, in plain words.
    pub demand: &'static str,
    /// Takes their values in thousandths, and a flag as 0 or 1.
    holds: fn([i64; 4]) -> bool,
}

impl Rule {
    pub(crate) const fn new(
        names: &'static [&'static str],
        demand: &'static str,
        holds: fn([i64; 4]) -> bool,
    ) -> Self {
        Self { names, demand, holds }
    }

    /// The first of two settings must be below the second.
    pub(crate) const fn below(names: &'static [&'static str; 2], demand: &'static str) -> Self {
        Self::new(names, demand, |[low, high, ..]| low < high)
    }

    /// Whether `image` keeps the rule; `None` if one of its values is unknown.
    pub fn is_kept(&self, image: &Image) -> Option<bool> {
        let mut values = [0; 4];
        for (value, name) in values.iter_mut().zip(self.names) {
            *value = match image.layout().setting(name)?.get(image)? {
                SettingValue::Bool(is_on) => is_on.into(),
                other => other.number()?.scaled(3),
            };
        }
        Some((self.holds)(values))
    }
}
