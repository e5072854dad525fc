//! The text form of CAN frames that Lawicel (slcan) adapters speak.

use cellwire_proto::CanFrame;

const STANDARD_ID_DIGITS: usize = 3;
const EXTENDED_ID_DIGITS: usize = 8;
const STAMP_DIGITS: usize = 4;

/// Reads a data frame such as `t2F421301`, without its CR. A time stamp after the data is ignored.
pub(crate) fn parse(line: &[u8]) -> Option<CanFrame> {
    let (extended, (id, rest)) = match line {
        [b't', rest @ ..] => (false, rest.split_at_checked(STANDARD_ID_DIGITS)?),
        [b'T', rest @ ..] => (true, rest.split_at_checked(EXTENDED_ID_DIGITS)?),
        _ => return None,
    };
    let (length, rest) = rest.split_at_checked(1)?;
    let mut buffer = [0; 8];
    let data = buffer.get_mut(..number(length)? as usize)?;
    let (digits, stamp) = rest.split_at_checked(2 * data.len())?;
    if !matches!(stamp.len(), 0 | STAMP_DIGITS) || number(stamp).is_none() {
        return None;
    }
    for (byte, pair) in data.iter_mut().zip(digits.chunks(2)) {
        *byte = number(pair)? as u8;
    }
    let id = number(id)?;
    if extended { CanFrame::extended(id, data) } else { CanFrame::standard(id, data) }
}

/// Appends the command that sends `frame`, with its CR.
pub(crate) fn emit(frame: &CanFrame, out: &mut Vec<u8>) {
    let (command, id_digits) =
        if frame.is_extended() { (b'T', EXTENDED_ID_DIGITS) } else { (b't', STANDARD_ID_DIGITS) };
    out.push(command);
    push_number(frame.id(), id_digits, out);
    push_number(frame.data().len() as u32, 1, out);
    for &byte in frame.data() {
        push_number(byte.into(), 2, out);
    }
    out.push(b'\r');
}

/// True for the answer of CANable's firmware to `V`, which is its commit and its repository.
pub(crate) fn is_canable_version(line: &[u8]) -> bool {
    // CANtact is the project that the firmware came from, and its early builds keep that name.
    let is_name = |word: &[u8]| {
        word.eq_ignore_ascii_case(b"canable") || word.eq_ignore_ascii_case(b"cantact")
    };
    line.windows(b"canable".len()).any(is_name)
}

fn number(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |value, &digit| Some(value << 4 | char::from(digit).to_digit(16)?))
}

fn push_number(value: u32, digits: usize, out: &mut Vec<u8>) {
    out.extend((0..digits).rev().map(|place| match (value >> (4 * place)) as u8 & 0xF {
        nibble @ 0..=9 => b'0' + nibble,
        nibble => b'A' + nibble - 10,
    }));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_survive_a_round_trip() {
        for (line, frame) in [
            ("t2F421301", CanFrame::standard(0x2F4, &[0x13, 0x01])),
            ("t0050", CanFrame::standard(5, &[])),
            ("T18F128F48ABABABABABABABAB", CanFrame::extended(0x18F1_28F4, &[0xAB; 8])),
            ("T000002F41FF", CanFrame::extended(0x2F4, &[0xFF])),
        ] {
            assert_eq!(parse(line.as_bytes()), frame, "{line}");
            let mut out = Vec::new();
            emit(&frame.unwrap(), &mut out);
            assert_eq!(out, format!("{line}\r").as_bytes());
        }
    }

    #[test]
    fn a_time_stamp_is_not_data() {
        assert_eq!(parse(b"t2f41d7EA5F"), CanFrame::standard(0x2F4, &[0xD7]));
    }

    #[test]
    fn anything_else_is_refused() {
        for line in ["", "z", "r2F40", "t2F4", "t2F4213", "t2F411301", "t8000", "t2F411G", "t2F49"]
        {
            assert_eq!(parse(line.as_bytes()), None, "{line}");
        }
    }
}
