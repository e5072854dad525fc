//! Recognises a file by its first bytes: the containers that are read, and the formats that are
//! only named.

use super::container::Format;
use super::{UnsupportedFormat, scan};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// Text or raw bytes.
    Plain,
    Container(Format),
    /// What the file is, and the next step.
    Unsupported(&'static str, &'static str),
}

pub(super) enum Verdict {
    Is(Kind),
    NeedsMore,
}

/// Bytes that must stand at these offsets.
type Signature = &'static [(usize, &'static [u8])];

const PCAPNG: (usize, &[u8]) = (0, b"\x0A\x0D\x0D\x0A");
const ZIP: (usize, &[u8]) = (0, b"PK\x03\x04");
/// Where a zip archive has the name of its first file, and where it has that name's length.
const ZIP_NAME: usize = 30;
const ZIP_NAME_LENGTH: usize = 26;

const UNPACK: &str = "unpack it, and decode the capture that it holds";
const COPY_TEXT: &str = "copy the frames into a text file, and decode that";
const OFFICE: Kind = Kind::Unsupported(
    "a spreadsheet or an office document (xlsx, docx, ods or xls)",
    "save it as CSV or as plain text, and decode that",
);
const MDF: Kind = Kind::Unsupported(
    "an ASAM MDF file (MF4)",
    "convert it with python-can: `can_logconvert capture.mf4 capture.log`",
);

/// The first one that fits counts.
const SIGNATURES: &[(Signature, Kind)] = &[
    (&[(0, b"btsnoop\0")], Kind::Container(Format::Btsnoop)),
    // The header's length follows, which tells it from a text that begins with `LOGGING`.
    (&[(0, b"LOGG"), (6, b"\0\0")], Kind::Container(Format::Blf)),
    (&[(0, b"\xA1\xB2\xC3\xD4")], Kind::Container(Format::Pcap)),
    (&[(0, b"\xD4\xC3\xB2\xA1")], Kind::Container(Format::Pcap)),
    (&[(0, b"\xA1\xB2\x3C\x4D")], Kind::Container(Format::Pcap)),
    (&[(0, b"\x4D\x3C\xB2\xA1")], Kind::Container(Format::Pcap)),
    (&[PCAPNG, (8, b"\x1A\x2B\x3C\x4D")], Kind::Container(Format::Pcapng)),
    (&[PCAPNG, (8, b"\x4D\x3C\x2B\x1A")], Kind::Container(Format::Pcapng)),
    (
        &[ZIP, (ZIP_NAME_LENGTH, b"\x07\0"), (ZIP_NAME, b"version")],
        Kind::Unsupported(
            "a sigrok session (.sr, a zip archive of logic samples)",
            "decode the samples first, as in `sigrok-cli -i FILE -P uart:rx=D0 -B uart=rx | \
             cellwire decode`",
        ),
    ),
    (&[ZIP, (ZIP_NAME, b"[Content_Types].xml")], OFFICE),
    (&[ZIP, (ZIP_NAME, b"_rels/")], OFFICE),
    (&[ZIP, (ZIP_NAME, b"docProps/")], OFFICE),
    (&[ZIP, (ZIP_NAME, b"xl/")], OFFICE),
    (&[ZIP, (ZIP_NAME, b"mimetype")], OFFICE),
    (&[(0, b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1")], OFFICE),
    (
        &[ZIP],
        Kind::Unsupported(
            "a zip archive",
            "unpack it, and decode the capture that it holds; in an Android bug report that is \
             btsnoop_hci.log, under FS/data",
        ),
    ),
    (
        &[(0, b"\x1F\x8B\x08")],
        Kind::Unsupported("a gzip file", "unpack it: `gzip -dc FILE | cellwire decode`"),
    ),
    (
        &[(0, b"\xFD7zXZ\0")],
        Kind::Unsupported("an xz file", "unpack it: `xz -dc FILE | cellwire decode`"),
    ),
    (
        &[(0, b"BZh"), (4, b"1AY&SY")],
        Kind::Unsupported("a bzip2 file", "unpack it: `bzip2 -dc FILE | cellwire decode`"),
    ),
    (
        &[(0, b"\x28\xB5\x2F\xFD")],
        Kind::Unsupported("a zstd file", "unpack it: `zstd -dc FILE | cellwire decode`"),
    ),
    (&[(0, b"\x04\x22\x4D\x18")], Kind::Unsupported("an LZ4 file", UNPACK)),
    (&[(0, b"7z\xBC\xAF\x27\x1C")], Kind::Unsupported("a 7-Zip archive", UNPACK)),
    (&[(0, b"Rar!\x1A\x07")], Kind::Unsupported("a RAR archive", UNPACK)),
    (&[(0, b"MDF     "), (9, b".")], MDF),
    (&[(0, b"UnFinMF ")], MDF),
    (
        &[(0, b"SQLite format 3\0")],
        Kind::Unsupported(
            "an SQLite database",
            "convert python-can's with `can_logconvert capture.db capture.log`; the gateway's \
             history is read by `cellwire export`",
        ),
    ),
    (
        &[(0, b"<SALEAE>")],
        Kind::Unsupported(
            "a Saleae Logic file of samples",
            "add an analyzer in Logic, and export the bytes that it finds as hex",
        ),
    ),
    (&[(0, b"%PDF-")], Kind::Unsupported("a PDF document", COPY_TEXT)),
    (&[(0, b"\x89PNG\r\n\x1A\n")], Kind::Unsupported("a PNG picture", COPY_TEXT)),
    (&[(0, b"\xFF\xD8\xFF"), (6, b"JFIF")], Kind::Unsupported("a JPEG picture", COPY_TEXT)),
    (&[(0, b"\xFF\xD8\xFF"), (6, b"Exif")], Kind::Unsupported("a JPEG picture", COPY_TEXT)),
];

/// Judges the `start` of a file. If that `is_whole` file, there is always a verdict.
pub(super) fn recognise(start: &[u8], is_whole: bool) -> Verdict {
    for &(signature, kind) in SIGNATURES {
        let agrees = signature.iter().all(|&(offset, wanted)| {
            wanted.starts_with(scan::head(scan::tail(start, offset), wanted.len()))
        });
        let is_complete =
            signature.iter().all(|&(offset, wanted)| offset + wanted.len() <= start.len());
        if agrees && is_complete {
            return Verdict::Is(kind);
        }
        if agrees && !is_whole {
            return Verdict::NeedsMore;
        }
    }
    Verdict::Is(Kind::Plain)
}

/// Recognises a line that shows a text to be of a format that cannot be read.
pub(super) fn recognise_line(line: &[u8]) -> Option<UnsupportedFormat> {
    let (name, next_step) = if line.starts_with(b"--- BEGIN:BTSNOOP_LOG_SUMMARY") {
        (
            "the btsnooz summary of an Android bug report",
            "the summary keeps only the start of each packet; set \"Bluetooth HCI snoop log\" to \
             Enabled, record again, and decode the report's btsnoop_hci.log",
        )
    } else if line.starts_with(b"***BUSMASTER") {
        ("a BUSMASTER log", "convert it to ASC with BUSMASTER's format converter")
    } else {
        return None;
    };
    Some(UnsupportedFormat { name: name.into(), next_step })
}
