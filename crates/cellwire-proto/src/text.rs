//! Text that a device sent.

use core::fmt::{self, Write};
use core::ops::Deref;

/// A short text from a device. It can hold any character, so escape it for its destination.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Text(heapless::String<128>);

impl Text {
    /// Reads a padded field; `None` if it is blank. Bytes that are not UTF-8 become U+FFFD.
    pub(crate) fn from_padded(bytes: &[u8]) -> Option<Self> {
        let is_content = |byte: &u8| !matches!(byte, 0x00 | b' ' | 0xFF);
        let bytes = &bytes[bytes.iter().position(is_content)?..];
        let bytes = bytes.split(|&byte| byte == 0).next()?;
        let bytes = &bytes[..=bytes.iter().rposition(is_content)?];
        let characters = bytes.utf8_chunks().flat_map(|chunk| {
            chunk.valid().chars().chain(chunk.invalid().iter().map(|_| char::REPLACEMENT_CHARACTER))
        });
        let mut text = Self::default();
        for character in characters {
            if text.0.push(character).is_err() {
                break;
            }
        }
        Some(text)
    }

    /// Bytes as hex; `None` if there are too many.
    pub(crate) fn hex(bytes: &[u8]) -> Option<Self> {
        let mut text = Self::default();
        bytes.iter().try_for_each(|byte| write!(text.0, "{byte:02X}")).ok().map(|()| text)
    }

    /// Formats a text; `None` if it is too long.
    pub(crate) fn format(arguments: fmt::Arguments<'_>) -> Option<Self> {
        let mut text = Self::default();
        text.0.write_fmt(arguments).ok().map(|()| text)
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self)
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&**self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn padding_goes_and_foreign_bytes_are_marked() {
        assert_eq!(Text::from_padded(b" AB C \0junk").as_deref(), Some("AB C"));
        assert_eq!(Text::from_padded(b"A\xC3\x28\xFF\xFF").as_deref(), Some("A\u{FFFD}("));
        assert_eq!(Text::from_padded(b"\0\0\xFF "), None);
    }
}
